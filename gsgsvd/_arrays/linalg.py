"""Factorisations, with the detours that some libraries and devices need."""

from typing import Any

import numpy as np

from .backend import Array, Backend, to_host


def solve(backend: Backend, matrices: Array, vectors: Array) -> Array:
    """Solve a batch of small systems, which the caller has made regular."""
    if backend.library == "torch":
        # `solve` waits for the device to learn whether a matrix was singular.
        return backend.xp.linalg.solve_ex(matrices, vectors[:, :, None])[0][:, :, 0]
    return backend.xp.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]


def eigh(backend: Backend, matrix: Array) -> tuple[Array, Array]:
    """Return a symmetric matrix's eigenvalues, largest first, and its eigenvectors as rows."""
    values, vectors = _factor(backend, "eigh", matrix)
    return backend.xp.flip(values, axis=0), backend.xp.flip(vectors.T, axis=0)


def svd(backend: Backend, matrix: Array) -> tuple[Array, Array, Array]:
    """Return the thin SVD, with the vectors of both sides as rows."""
    left, values, right = _factor(backend, "svd", matrix, full_matrices=False)
    return left.T, values, right


def orthonormal_rows(backend: Backend, rows: Array) -> Array:
    """Return orthonormal rows whose span holds `rows`."""
    return _factor(backend, "qr", rows.T)[0].T


def pinv(backend: Backend, matrix: Array) -> Array:
    """Return the pseudo-inverse, with the same cut-off in every library."""
    xp = backend.xp
    left, values, right = svd(backend, matrix)
    kept = values > 1e2 * backend.eps * max(matrix.shape) ** 0.5 * values[0]
    inverse = xp.where(kept, 1 / xp.maximum(values, backend.tiny), backend.zero)
    return (right.T * inverse) @ left


def _factor(backend: Backend, name: str, matrix: Array, **options: Any) -> tuple[Array, ...]:
    if backend.library == "torch" and backend.device.type == "mps":  # it has none of them
        parts = getattr(np.linalg, name)(to_host(matrix), **options)
        return tuple(backend.floats(part) for part in parts)
    return tuple(getattr(backend.xp.linalg, name)(matrix, **options))
