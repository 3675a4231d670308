"""A sparse matrix on any back end, behind one pair of products."""

import importlib
import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, reduce
from itertools import pairwise
from operator import iadd
from typing import Any, NamedTuple, Self

import numpy as np

from .backend import Array, Backend, to_host
from .threads import cores_for, map_in_threads, thread_count

_BAND_ENTRIES, _MOST_BANDS = 500_000, 8
_FEW_VECTORS = 3  # up to here, SciPy is quicker with one at a time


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

    def part(self, rows: np.ndarray | None, columns: np.ndarray | None) -> Self:
        """Return some rows and columns, None being all."""
        matrix = self.host if rows is None else self.host[rows]
        part = type(self)(matrix if columns is None else matrix[:, columns], self.backend)
        # Asked while this one is at work, BLAS would say that there is one thread.
        vars(part)["_n_threads"] = self._n_threads
        return part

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

    def at_work(self) -> AbstractContextManager[Any]:
        """Return a context for many products in a row."""
        return cores_for(self._n_threads)

    @cached_property
    def _forward(self) -> Any:
        return _upload(self.host, self.backend)

    @cached_property
    def _backward(self) -> Any:
        # On CUDA, a product with a transposed CSR matrix varies from run to run.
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
    with _ignoring("Sparse CSR tensor support is in beta"):
        torch = importlib.import_module("torch")
        return torch.sparse_csr_tensor(*parts, size=matrix.shape, check_invariants=False)


@contextmanager
def _ignoring(message: str) -> Iterator[None]:
    """Ignore one warning.

    `warnings.catch_warnings` swaps the whole list of filters, and so loses or leaks those of
    other threads. This adds one entry to the list, and takes the same entry out.
    """
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(message), UserWarning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        filters.remove(entry)
