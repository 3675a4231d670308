"""Tables as the solver sees them: two products with a batch of vectors, held as rows."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._arrays import Array, Backend, SparseMatrix, linalg, to_host
from .inputs import finite_floats, safe_scale

_BLOCK_CELLS = 2**22  # of the products that are held at once while a Gram matrix is built
_SHORTEST_GRAM = 128  # a side this short takes no more products than an iterative start
_LONGEST_DENSE_GRAM = 2000  # an array's takes one product, and up to here its `eigh` is quick
_SPARSE_LINE_COST = 8  # the overhead of a row or column in a sparse product, in stored entries


@dataclass(frozen=True)
class Operator(ABC):
    """A table X. A new kind of table needs only its shape and the two products."""

    backend: Backend

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""

    @abstractmethod
    def times(self, vectors: Array) -> Array:
        """Return X q for each row q of `vectors`."""

    @abstractmethod
    def transposed_times(self, vectors: Array) -> Array:
        """Return X'p for each row p of `vectors`."""

    @property
    def noise_scale(self) -> float:
        """The size of what was subtracted to make X, below whose rounding X counts as zero."""
        return 0.0

    @property
    def is_tall(self) -> bool:
        """Whether the columns are the shorter side."""
        return self.shape[0] >= self.shape[1]

    def at_work(self) -> AbstractContextManager[Any]:
        """Return the context in which to iterate: that of the table which this one wraps."""
        return nullcontext() if self._inner is None else self._inner.at_work()

    @property
    def cost(self) -> int:
        """The entries that a product with one vector goes through."""
        inner = self._inner
        if isinstance(inner, SparseMatrix):
            return int(inner.host.nnz) + _SPARSE_LINE_COST * sum(self.shape)
        return self.shape[0] * self.shape[1] if inner is None else inner.cost

    @property
    def _inner(self) -> "Operator | SparseMatrix | None":
        parts = (getattr(self, field.name) for field in fields(self))
        return next((part for part in parts if isinstance(part, Operator | SparseMatrix)), None)

    def inertias(self) -> tuple[Any, Any]:
        """Return the squared lengths of the rows and the columns, on the host, if that is cheap."""
        return None, None

    def of_items(self, index: Array) -> "Operator":
        """Return the table of some items of a batch: this one, which they all share."""
        return self

    def across(self, vectors: Array) -> Array:
        """Take vectors of the shorter side to the longer."""
        return self.times(vectors) if self.is_tall else self.transposed_times(vectors)

    def back(self, vectors: Array) -> Array:
        """Take vectors of the longer side to the shorter."""
        return self.transposed_times(vectors) if self.is_tall else self.times(vectors)

    def dense(self) -> Array:
        """Return the table as an array."""
        rows = self.across(self.backend.eye(min(self.shape)))
        return rows.T if self.is_tall else rows

    def gram(self) -> Array:
        """Return the Gram matrix of the shorter side, X'X or XX'."""
        size = min(self.shape)
        eye = self.backend.eye(min(self.shape))
        step = max(1, _BLOCK_CELLS // max(self.shape))
        blocks = (eye[i : min(i + step, size), :] for i in range(0, size, step))
        return self.backend.xp.concat([self.back(self.across(block)) for block in blocks], axis=0)

    @property
    def gram_is_cheap(self) -> bool:
        """Whether `gram` costs less than finding the leading singular vectors by iteration."""
        return min(self.shape) <= _SHORTEST_GRAM


@dataclass(frozen=True)
class Dense(Operator):
    """A table held as an array."""

    matrix: Array
    subtracted: float = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @property
    def noise_scale(self) -> float:
        return self.subtracted

    def times(self, vectors: Array) -> Array:
        return vectors @ self.matrix.T

    def transposed_times(self, vectors: Array) -> Array:
        return vectors @ self.matrix

    def inertias(self) -> tuple[Any, Any]:
        rows, columns = (
            to_host(self.backend.xp.vecdot(m, m)) for m in (self.matrix, self.matrix.T)
        )
        return rows, columns

    def dense(self) -> Array:
        return self.matrix

    def gram(self) -> Array:
        return self.matrix.T @ self.matrix if self.is_tall else self.matrix @ self.matrix.T

    @property
    def gram_is_cheap(self) -> bool:
        return min(self.shape) <= _LONGEST_DENSE_GRAM


@dataclass(frozen=True)
class Sparse(Operator):
    """A table held as a sparse matrix."""

    matrix: SparseMatrix

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.host.shape[0], self.matrix.host.shape[1]

    def times(self, vectors: Array) -> Array:
        return self.matrix.times(vectors)

    def transposed_times(self, vectors: Array) -> Array:
        return self.matrix.transposed_times(vectors)

    def inertias(self) -> tuple[Any, Any]:
        squares = self.matrix.host.power(2)
        return squares.sum(axis=1), squares.sum(axis=0)


@dataclass(frozen=True)
class Stack(Operator):
    """Tables of one shape. A batch of vectors holds equally many for each table, in order."""

    matrices: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrices.shape[1], self.matrices.shape[2]

    def times(self, vectors: Array) -> Array:
        return self._product(vectors, self.matrices.mT)

    def transposed_times(self, vectors: Array) -> Array:
        return self._product(vectors, self.matrices)

    def of_items(self, index: Array) -> Operator:
        return Stack(self.backend, self.backend.xp.take(self.matrices, index, axis=0))

    def _product(self, vectors: Array, matrices: Array) -> Array:
        xp = self.backend.xp
        (count, inner, outer) = matrices.shape
        return xp.reshape(xp.matmul(xp.reshape(vectors, (count, -1, inner)), matrices), (-1, outer))


@dataclass(frozen=True)
class _SomeColumns(Operator):
    table: Operator
    positions: Array
    places: Array  # for each of the table's columns, its place among these
    is_inside: Array  # 1 for those, and 0 for the others

    @property
    def shape(self) -> tuple[int, int]:
        return self.table.shape[0], self.positions.shape[0]

    def times(self, vectors: Array) -> Array:
        return self.table.times(self.backend.xp.take(vectors, self.places, axis=1) * self.is_inside)

    def transposed_times(self, vectors: Array) -> Array:
        return self.backend.xp.take(self.table.transposed_times(vectors), self.positions, axis=1)


def columns_of(table: Operator, positions: np.ndarray) -> Operator:
    """Return the table of some columns."""
    backend = table.backend
    index = backend.indices(positions)
    if isinstance(table, Dense):
        return Dense(backend, backend.xp.take(table.matrix, index, axis=1), table.subtracted)
    back = np.zeros(table.shape[1], dtype=int)
    back[positions] = np.arange(positions.size)
    is_inside = backend.floats(np.isin(np.arange(back.size), positions))
    return _SomeColumns(backend, table, index, backend.indices(back), is_inside)


@dataclass(frozen=True)
class Metric:
    """The symmetric square root of a metric and its inverse: vectors, matrices, or None for I."""

    root: Array = None
    inverse_root: Array = None
    scale: float = 1.0  # by which `root` was divided, to keep the weighted table in range

    def weigh(self, vectors: Array) -> Array:
        """Return each row of `vectors` times the root."""
        return _times(vectors, self.root)

    def unweigh(self, vectors: Array) -> Array:
        """Return each row of `vectors` times the inverse root."""
        return _times(vectors, self.inverse_root)


@dataclass(frozen=True)
class _Weighted(Operator):
    inner: Operator
    rows: Metric
    columns: Metric

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    def times(self, vectors: Array) -> Array:
        return self.rows.weigh(self.inner.times(self.columns.weigh(vectors)))

    def transposed_times(self, vectors: Array) -> Array:
        return self.columns.weigh(self.inner.transposed_times(self.rows.weigh(vectors)))


def weighted(operator: Operator, rows: Metric, columns: Metric) -> Operator:
    """Return the table sqrt(M) X sqrt(W)."""
    if rows.root is None and columns.root is None:
        return operator
    if isinstance(operator, Dense):
        return Dense(operator.backend, rows.weigh(columns.weigh(operator.matrix).T).T)
    return _Weighted(operator.backend, operator, rows, columns)


def make_metric(backend: Backend, metric: Any, size: int, name: str) -> Metric:
    """Check a user's metric, a vector or a positive definite matrix, and return its roots."""
    if metric is None:
        return Metric()
    xp = backend.xp
    metric = finite_floats(backend, metric, name)
    if tuple(metric.shape) not in ((size,), (size, size)):
        raise ValueError(
            f"{name} has shape {tuple(metric.shape)}; give a vector of {size} weights or a "
            f"{size} x {size} matrix."
        )
    if metric.ndim == 1:
        weights = to_host(metric)
        if weights.min() <= 0:
            raise ValueError(
                f"{name} is not positive definite: entry {weights.argmin()} is {weights.min()}. "
                "Give weights above 0, and leave out what should have none."
            )
        scale = safe_scale(float(weights.max()) ** 0.5)
        return Metric(xp.sqrt(metric) / scale, 1 / xp.sqrt(metric), scale)
    skew = float(xp.max(xp.abs(metric - metric.T)))
    if skew > backend.eps**0.5 * float(xp.max(xp.abs(metric))):
        raise ValueError(
            f"{name} is not symmetric: it differs from its transpose by {skew:.3g}. Give a "
            "symmetric positive definite matrix."
        )
    values, vectors = linalg.eigh(backend, (metric + metric.T) / 2)
    if float(values[-1]) <= linalg.rounding_level(backend, abs(float(values[0])), size):
        raise ValueError(
            f"{name} is not positive definite: its smallest eigenvalue is {float(values[-1]):.3g}. "
            "Add a small multiple of the identity, or give another matrix."
        )
    roots = xp.sqrt(values)
    scale = safe_scale(float(values[0]) ** 0.5)
    return Metric((vectors.T * (roots / scale)) @ vectors, (vectors.T / roots) @ vectors, scale)


def _times(vectors: Array, factor: Array) -> Array:
    if factor is None:
        return vectors
    return vectors * factor if factor.ndim == 1 else vectors @ factor
