"""The sparse matrices of SciPy, CuPy and PyTorch, behind one pair of products."""

import importlib
import warnings
from contextlib import AbstractContextManager
from functools import cache, cached_property, reduce
from itertools import pairwise
from operator import iadd
from typing import Any, NamedTuple, Self

import array_api_compat as compat
import numpy as np

from .backend import Array, Backend, to_host
from .threads import cores_for, map_in_threads, thread_count

_BAND_ENTRIES = 500_000  # the least share of a product that is worth a thread
_MOST_BANDS = 8  # each adds a partial result to sum
_FEW_VECTORS = 3  # up to here, SciPy is quicker with one at a time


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
        values = to_host(entries.values())
        values = values.astype("float32") if values.dtype == "float16" else values  # SciPy has none
        data = sparse.coo_array((values, position), shape=tuple(data.shape))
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


class _Band(NamedTuple):
    """A stretch of the longer side: one thread's share of a product."""

    span: slice
    matrix: Any  # CSR, (its part of the longer side, the shorter side)
    transposed: Any  # CSC, on the same arrays


class SparseMatrix:
    """A SciPy CSR array, copied once to a back end, that multiplies batches of vectors."""

    def __init__(self, matrix: Any, backend: Backend) -> None:
        self.host = matrix.astype(backend.precision, copy=False)
        self.backend = backend
        self._on_device = backend.library in ("cupy", "torch") and not backend.is_mps
        self._is_tall = matrix.shape[0] >= matrix.shape[1]

    def moved_to(self, backend: Backend) -> Self:
        """Return the same matrix on another back end."""
        return self if backend == self.backend else type(self)(self.host, backend)

    def times(self, vectors: Array) -> Array:
        """Return the matrix times each row of `vectors`, as rows."""
        if self._on_device:
            return (self._forward @ vectors.T).T
        return self._on_host(vectors, to_longer=self._is_tall)

    def transposed_times(self, vectors: Array) -> Array:
        """Return the transpose times each row of `vectors`, as rows."""
        if self._on_device:
            return (self._backward @ vectors.T).T
        return self._on_host(vectors, to_longer=not self._is_tall)

    def native(self) -> Any:
        """Return the matrix in its library's own sparse type; SciPy's, if the device has none."""
        return self._forward if self._on_device else self.host

    def at_work(self) -> AbstractContextManager[Any]:
        """Return a context for many products in a row."""
        return cores_for(self._n_threads)

    @cached_property
    def _forward(self) -> Any:
        return _upload(self.host, self.backend)

    @cached_property
    def _backward(self) -> Any:
        # On CUDA, a product with a transposed CSR matrix is slow, and rounds least repeatably.
        return _upload(self.host.T.tocsr(), self.backend)

    @cached_property
    def _n_threads(self) -> int:
        return 1 if self._on_device else thread_count(len(self._bands))

    @cached_property
    def _bands(self) -> list[_Band]:
        """Cut by the matrix alone, so that the number of threads changes no sum.

        Both products walk along the longer side. So only vectors of the shorter side, which a
        cache is likelier to hold, are visited at random.
        """
        matrix = self.host if self._is_tall else self.host.T.tocsr()
        count = min(max(matrix.nnz // _BAND_ENTRIES, 1), _MOST_BANDS)
        inner = np.searchsorted(matrix.indptr, np.arange(1, count) * (matrix.nnz // count))
        return [_band(matrix, *ends) for ends in pairwise([0, *inner.tolist(), matrix.shape[0]])]

    def _on_host(self, vectors: Array, to_longer: bool) -> Array:
        given = to_host(vectors)
        if to_longer:
            result = np.empty((len(given), max(self.host.shape)), self.host.dtype)
            # Laid out once as SciPy wants them, and not again for each band.
            given = given if len(given) <= _FEW_VECTORS else np.asfortranarray(given)

            def fill(band: _Band) -> None:
                result[:, band.span] = _product(band.matrix, given)

            map_in_threads(fill, self._bands, self._n_threads)
            return self.backend.floats(result)
        parts = map_in_threads(
            lambda band: _product(band.transposed, given[:, band.span]),
            self._bands,
            self._n_threads,
        )
        return self.backend.floats(np.ascontiguousarray(reduce(iadd, parts)))


def _product(matrix: Any, vectors: np.ndarray) -> Any:
    if 1 < len(vectors) <= _FEW_VECTORS:
        return np.stack([matrix @ vector for vector in vectors])
    return (matrix @ vectors.T).T


def _band(matrix: Any, first: int, last: int) -> _Band:
    from scipy import sparse

    start, end, shape = matrix.indptr[first], matrix.indptr[last], (last - first, matrix.shape[1])
    both = sparse.csr_array(shape), sparse.csc_array(shape[::-1])
    for band in both:  # set afterwards, since the constructors copy a small part of a large array
        band.data, band.indices = matrix.data[start:end], matrix.indices[start:end]
        band.indptr = matrix.indptr[first : last + 1] - start
    return _Band(slice(first, last), *both)


def _upload(matrix: Any, backend: Backend) -> Any:
    if backend.library == "cupy":
        with backend.place:
            return importlib.import_module("cupyx.scipy.sparse").csr_matrix(matrix)
    parts = [backend.move(part) for part in (matrix.indptr, matrix.indices, matrix.data)]
    return _torch_with_csr().sparse_csr_tensor(
        *parts, size=matrix.shape, device=backend.place, check_invariants=False
    )


@cache
def _torch_with_csr() -> Any:
    """Return PyTorch, once it has said unheard what it says once: that CSR tensors are in beta."""
    torch = importlib.import_module("torch")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        torch.eye(1, device="cpu").to_sparse_csr()
    return torch
