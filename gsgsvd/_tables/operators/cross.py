"""The cross product Zy' D Zx of two tables with the same rows."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, linalg, to_host
from ..._solver.operators import Dense, Operator
from ..margins import Margin
from .profiles import Profiles

_MOST_FORMED = 2**23  # cells, beyond which a cross product is formed only if that is cheaper
_BLOCK_CELLS = 2**23


@dataclass(frozen=True)
class CrossProduct(Operator):
    """Y'X, known by the products of its two weighted tables. Its rows are the columns of Y."""

    x: Operator
    y: Operator

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.shape[1], self.x.shape[1]

    @property
    def noise_scale(self) -> float:
        return 1.0

    @property
    def cost(self) -> int:
        return self.x.cost + self.y.cost

    def at_work(self) -> AbstractContextManager[Any]:
        return max(self.x, self.y, key=lambda table: table.cost).at_work()

    def times(self, vectors: Array) -> Array:
        return self.y.transposed_times(self.x.times(vectors))

    def transposed_times(self, vectors: Array) -> Array:
        return self.x.transposed_times(self.y.times(vectors))

    def dense(self) -> Array:
        if self.is_tall:
            return self.y.transposed_times(self.x.dense().T).T
        return self.x.transposed_times(self.y.dense().T)

    def inertias(self) -> tuple[Any, Any]:
        return squares_along(self.y, row_root(self.x)), squares_along(self.x, row_root(self.y))


def cross_product(x: Operator, y: Operator) -> Operator:
    """Return Y'X: as an array, unless that would be large, and larger than its two tables."""
    product = CrossProduct(x.backend, x, y)
    cells = product.shape[0] * product.shape[1]
    if cells > max(_MOST_FORMED, x.shape[0] * sum(product.shape) // 8):
        return product
    return Dense(x.backend, product.dense(), subtracted=1.0)


def row_root(table: Operator) -> Array:
    """Return as few (vectors, rows) as give the table's inner products between its rows."""
    if table.is_tall:
        return table.dense().T
    values, vectors = linalg.eigh(table.backend, table.gram())
    xp = table.backend.xp
    return xp.sqrt(xp.maximum(values, table.backend.zero))[:, None] * vectors


def squares_along(table: Operator, vectors: Array) -> np.ndarray:
    """Return the sum over (k, rows) vectors v of the squares of X'v, on the host."""
    count = vectors.shape[0]
    step = max(1, _BLOCK_CELLS // table.shape[1])
    total = np.zeros(table.shape[1])
    for start in range(0, count, step):
        sums = table.transposed_times(vectors[start : min(start + step, count), :])
        total += to_host(table.backend.xp.sum(sums * sums, axis=0))
    return total


@dataclass(frozen=True)
class CrossProfiles(Profiles):
    """The columns of Y, each as a profile over those of X. `inverse_totals` is 1 / sqrt(mass)."""

    rows: Margin
    columns: Margin
    distances: np.ndarray  # squared

    def measure(self, margin: Margin, maps: Array, center: bool) -> tuple[Array, Array]:
        return self._times_with_distances(margin, maps)

    def _times_with_distances(self, margin: Margin, vectors: Array) -> tuple[Array, Array]:
        backend = self.backend
        weighted = self.columns.on(backend).narrow(vectors * backend.floats(margin.masses**0.5))
        scores = self.rows.on(backend).widen(self.table.times(weighted)) * self.inverse_totals
        return scores, backend.floats(self.distances)
