"""Sparse matrices of SciPy, CuPy and PyTorch behind one pair of products."""

import importlib
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import array_api_compat as compat
import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from .backend import Array, Backend, to_host

_ENTRIES_PER_THREAD = 500_000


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


class SparseMatrix:
    """A SciPy CSR array, copied once to a back end, that multiplies batches of vectors."""

    def __init__(self, matrix: Any, backend: Backend) -> None:
        self.host = matrix.astype(backend.precision, copy=False)
        self.backend = backend
        self._on_device = backend.library == "cupy" or (
            backend.library == "torch" and backend.device.type != "mps"
        )

    def moved_to(self, backend: Backend) -> Self:
        """Return the same matrix on another back end."""
        return self if backend == self.backend else type(self)(self.host, backend)

    def times(self, vectors: Array) -> Array:
        """Return the matrix times each row of `vectors`, as rows."""
        return self._product(self._forward, vectors)

    def transposed_times(self, vectors: Array) -> Array:
        """Return the transpose times each row of `vectors`, as rows."""
        return self._product(self._backward, vectors)

    def at_work(self) -> AbstractContextManager[Any]:
        """Return a context for many products in a row.

        Between its calls BLAS keeps its threads spinning, on the very cores that the products
        need. So it gets one thread meanwhile.
        """
        if self._on_device or self._n_threads < 2 or _thread_count() < 2:
            return nullcontext()
        context: AbstractContextManager[Any] = threadpool_limits(1, "blas")
        return context

    @cached_property
    def _n_threads(self) -> int:
        most = self.host.nnz // _ENTRIES_PER_THREAD
        return int(min(most, _thread_count())) if most > 1 else 1

    @cached_property
    def _forward(self) -> Any:
        return self._placed(self.host)

    @cached_property
    def _backward(self) -> Any:
        # A product with a transposed CSR matrix is slower, and on CUDA varies from run to run.
        return self._placed(self.host.T.tocsr())

    def _placed(self, matrix: Any) -> Any:
        return _upload(matrix, self.backend) if self._on_device else _bands(matrix, self._n_threads)

    def _product(self, matrix: Any, vectors: Array) -> Array:
        if self._on_device:
            return (matrix @ vectors.T).T
        columns = np.ascontiguousarray(to_host(vectors).T)
        if len(matrix) == 1:
            parts = [matrix[0] @ columns]
        else:
            with ThreadPoolExecutor(len(matrix)) as pool:  # SciPy releases the interpreter's lock
                parts = list(pool.map(lambda band: band @ columns, matrix))
        return self.backend.floats(np.ascontiguousarray(np.concat(parts).T))


def _bands(matrix: Any, count: int) -> list[Any]:
    """Return views of a CSR array's rows, one per thread; their number changes no result."""
    if count < 2:
        return [matrix]
    inner = np.searchsorted(matrix.indptr, np.arange(1, count) * (matrix.nnz // count))
    bands = []
    for first, last in pairwise([0, *inner.tolist(), matrix.shape[0]]):
        start, end = matrix.indptr[first], matrix.indptr[last]
        # Set afterwards, since the constructor copies a small part of a large array.
        band = type(matrix)((last - first, matrix.shape[1]), dtype=matrix.dtype)
        band.data, band.indices = matrix.data[start:end], matrix.indices[start:end]
        band.indptr = matrix.indptr[first : last + 1] - start
        bands.append(band)
    return bands


def _thread_count() -> int:
    """Return as many threads as BLAS uses, which joblib, Dask and OMP_NUM_THREADS all limit."""
    pools = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    return int(min(pools, default=os.cpu_count() or 1))


def _upload(matrix: Any, backend: Backend) -> Any:
    if backend.library == "cupy":
        with backend.place:
            return importlib.import_module("cupyx.scipy.sparse").csr_matrix(matrix)
    parts = [backend.move(part) for part in (matrix.indptr, matrix.indices, matrix.data)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sparse CSR tensor support is in beta")
        torch = importlib.import_module("torch")
        return torch.sparse_csr_tensor(*parts, size=matrix.shape, check_invariants=False)
