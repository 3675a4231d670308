"""Factorisations, with the detours that some libraries and devices need."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .backend import Array, Backend, to_host

# Inverting magnifies rounding, so it keeps only what lies well above the level of that.
_INVERSE_MARGIN = 25
_LONGEST_GPU_SVD = 10_000


def rounding_level(backend: Backend, largest: Any, size: int) -> Any:
    """Return the singular value at or below which one is rounding: the one cut-off of a rank.

    `largest` is the first singular value, and `size` the longer side. Errors of one unit in the
    last place, with random signs, add up to about sqrt(size) of them.
    """
    return 4 * backend.eps * size**0.5 * largest


def is_invertible(backend: Backend, values: Array, size: int) -> Array:
    """Return which of a matrix's decreasing singular values are safe to divide by."""
    return values > _INVERSE_MARGIN * rounding_level(backend, values[0], size)


def solve(backend: Backend, matrices: Array, vectors: Array) -> Array:
    """Solve a batch of small systems, which the caller has made positive definite."""
    if vectors.shape[1] == 1:
        return vectors / matrices[:, :, 0]
    if backend.is_mps:  # which has no solver of its own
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
    kept = is_invertible(backend, values, max(matrix.shape))
    inverse = xp.where(kept, 1 / xp.maximum(values, backend.tiny), backend.zero)
    return (right.T * inverse) @ left


def _factor(backend: Backend, name: str, matrix: Array, **options: Any) -> tuple[Array, ...]:
    # MPS has none of them, and cuSOLVER's SVD can fail on a long table.
    is_long_svd = name == "svd" and max(matrix.shape[-2:]) > _LONGEST_GPU_SVD
    if backend.is_mps or (backend.is_gpu and is_long_svd):
        parts = getattr(np.linalg, name)(to_host(matrix), **options)
        return tuple(backend.floats(part) for part in parts)
    if backend.library == "torch" and backend.is_gpu and name == "svd":
        options["driver"] = "gesvd"  # the default, Jacobi's method, is less exact than we assume
    with _checked_status(backend):
        return tuple(getattr(backend.xp.linalg, name)(matrix, **options))


def _checked_status(backend: Backend) -> AbstractContextManager[Any]:
    """Return a context in which a factorisation that fails raises an error: CuPy's would not."""
    errstate = getattr(sys.modules.get("cupyx"), "errstate", None)
    if backend.library != "cupy" or errstate is None:
        return nullcontext()
    context: AbstractContextManager[Any] = errstate(linalg="raise")
    return context
