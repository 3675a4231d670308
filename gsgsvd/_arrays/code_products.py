"""The two products of a block of coded answers, as primitives.

Codes have the shape (variables, rows), and are all below `span`. The 0/1 table that they stand
for has a column for each variable and code, whether or not any row has that code.
"""

from importlib import import_module
from typing import Any

import numpy as np

from .backend import HOST, Array, Backend
from .shortcuts import is_usable

MOST_CODES = 16
"""The largest `span` that the products are meant for."""


def sums_by_code(backend: Backend, codes: Array, vectors: Array, span: int, native: bool) -> Array:
    """Return the sums of (rows, k) vectors over the rows with each code: (variables, span, k)."""
    if native:
        return _kernels().sums_by_code(codes, vectors, span)
    xp = backend.xp
    sums = [xp.astype(codes == code, backend.dtype) @ vectors for code in range(span)]
    return xp.stack(sums, axis=1)


def sums_by_row(backend: Backend, codes: Array, values: Array, native: bool) -> Array:
    """Return each row's sum of the (variables, span, k) values of its codes: (rows, k)."""
    if native:
        return _kernels().sums_by_row(codes, values)
    total = backend.full((codes.shape[1], values.shape[2]), 0.0)
    for code in range(values.shape[1]):
        total += backend.xp.astype(codes == code, backend.dtype).T @ values[:, code, :]
    return total


def has_native_products(backend: Backend) -> bool:
    """Say whether the products may be called with `native`. On the host, asking imports Numba."""
    return backend.is_host and is_usable("products of codes", _agrees)


def _kernels() -> Any:
    return import_module(".numba_codes", __package__)


def _agrees() -> bool:
    generator = np.random.default_rng(0)
    codes = generator.integers(3, size=(7, 90), dtype=np.int8)
    vectors = generator.standard_normal((90, 1))
    sums = sums_by_code(HOST, codes, vectors, 3, native=False)
    scores = sums_by_row(HOST, codes, sums, native=False)
    native_sums = sums_by_code(HOST, codes, vectors, 3, native=True)
    native_scores = sums_by_row(HOST, codes, sums, native=True)
    return np.allclose(native_sums, sums) and np.allclose(native_scores, scores)
