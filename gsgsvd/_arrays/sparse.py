"""Telling the sparse matrices of SciPy, CuPy and PyTorch, and bringing them to one form."""

from typing import Any

import array_api_compat as compat
import numpy as np

from .backend import to_host


def is_sparse(data: Any) -> bool:
    """Say whether `data` is a sparse matrix of SciPy, CuPy or PyTorch."""
    if compat.is_torch_array(data):
        return str(data.layout) != "torch.strided"
    return type(data).__module__.startswith(("scipy.sparse", "cupyx.scipy.sparse"))


def sparse_to_host(data: Any) -> Any:
    """Return a two-dimensional sparse matrix as a SciPy CSR array without repeated entries."""
    from scipy import sparse

    if compat.is_torch_array(data):
        entries = data.detach().to_sparse_coo().coalesce()
        position = tuple(to_host(entries.indices()))
        data = sparse.coo_array((to_host(entries.values()), position), shape=tuple(data.shape))
    elif type(data).__module__.startswith("cupyx"):
        data = data.get()
    if data.dtype.kind in "biu":  # before repeated entries are summed, which could overflow
        data = _as_floats(data)
    matrix = sparse.csr_array(data)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def sparse_indicator(positions: np.ndarray, size: int, weights: np.ndarray | None = None) -> Any:
    """Return a SciPy CSR array with a row for each row of `positions`, and 1 at each of them.

    A position of -1 marks nothing. `weights` replaces the ones, row by row.
    """
    from scipy import sparse

    marked = positions >= 0
    per_row = marked.sum(axis=1)
    data = np.ones(per_row.sum()) if weights is None else np.repeat(weights, per_row)
    starts = np.concat([[0], np.cumsum(per_row)])
    return sparse.csr_array((data, positions[marked], starts), shape=(len(positions), size))


def _as_floats(data: Any) -> Any:
    if data.format == "coo":
        return type(data)((data.data.astype("float64"), (data.row, data.col)), shape=data.shape)
    data = data.tocsr()
    return type(data)((data.data.astype("float64"), data.indices, data.indptr), shape=data.shape)
