"""Factorisations, with the detours that some libraries and devices need."""

from typing import Any

import numpy as np

from .backend import Array, Backend, to_host


def solve(backend: Backend, matrices: Array, vectors: Array) -> Array:
    """Solve a batch of small systems, which the caller has made positive definite."""
    count, size = vectors.shape
    if size == 1:
        return vectors / matrices[:, :, 0]
    # NumPy and MPS take the systems one by one.
    if backend.is_mps or (backend.is_host and size <= 6 and count >= 60 * size):
        return eliminate(backend, matrices, vectors)
    if backend.library == "torch":
        # `solve` waits for the device to learn whether a matrix was singular.
        return backend.xp.linalg.solve_ex(matrices, vectors.unsqueeze(2))[0].squeeze(2)
    return backend.xp.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]


def eliminate(backend: Backend, matrices: Array, vectors: Array) -> Array:
    """Solve positive definite systems by Gauss-Jordan elimination, all at once and unpivoted."""
    xp, (count, size) = backend.xp, vectors.shape
    rows = xp.empty((size, size + 1, count), dtype=backend.dtype, device=backend.place)
    rows[:, :size, :], rows[:, size, :] = xp.permute_dims(matrices, (1, 2, 0)), vectors.T
    for k in range(size):
        pivot = rows[k, k + 1 :, :] / rows[k, k, :]
        rows[:, k + 1 :, :] -= rows[:, k : k + 1, :] * pivot
        rows[k, k + 1 :, :] = pivot
    return rows[:, size, :].T


def eigh(backend: Backend, matrix: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, largest first, and eigenvectors as rows, of symmetric matrices."""
    values, vectors = _factor(backend, "eigh", matrix)
    return backend.xp.flip(values, axis=-1), backend.xp.flip(vectors.mT, axis=-2)


def svd(backend: Backend, matrix: Array) -> tuple[Array, Array, Array]:
    """Return the thin SVD of a matrix or a stack, with the vectors of both sides as rows."""
    left, values, right = _factor(backend, "svd", matrix, full_matrices=False)
    return left.mT, values, right


def orthonormal_rows(backend: Backend, rows: Array) -> Array:
    """Return orthonormal rows whose span holds `rows`."""
    return _factor(backend, "qr", rows.mT)[0].mT


def pinv(backend: Backend, matrix: Array) -> Array:
    """Return the pseudo-inverse, with the same cut-off in every library."""
    xp = backend.xp
    left, values, right = svd(backend, matrix)
    kept = values > 1e2 * backend.eps * max(matrix.shape) ** 0.5 * values[0]
    inverse = xp.where(kept, 1 / xp.maximum(values, backend.tiny), backend.zero)
    return (right.T * inverse) @ left


def _factor(backend: Backend, name: str, matrix: Array, **options: Any) -> tuple[Array, ...]:
    if backend.is_mps:  # it has none of them
        parts = getattr(np.linalg, name)(to_host(matrix), **options)
        return tuple(backend.floats(part) for part in parts)
    return tuple(getattr(backend.xp.linalg, name)(matrix, **options))
