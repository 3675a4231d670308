"""XE: a table with a weighted column for each copy of a column, as `grouping.py` describes."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, Backend
from ..._solver.groups import Groups, make_groups
from ..._solver.operators import Dense, Operator
from ..grouping import Grouping


@dataclass(frozen=True)
class Copies:
    """E, on a back end. Its methods take and return vectors as rows."""

    of_points: Groups  # the copies, grouped by the point that they are of
    roots: Array

    def spread(self, vectors: Array) -> Array:
        """Return E'v, for vectors over the points."""
        return self.of_points.spread(vectors) * self.roots

    def collapse(self, vectors: Array) -> Array:
        """Return Eq, for vectors over the copies."""
        return self.of_points.sums(vectors * self.roots)


def copies_of(grouping: Grouping, backend: Backend) -> Copies | None:
    """Return E, or None if it is the identity."""
    if grouping.points is None or grouping.weights is None:
        return None
    of_points = make_groups(backend, grouping.points.size, grouping.points)
    return Copies(of_points, backend.floats(np.sqrt(grouping.weights)))


@dataclass(frozen=True)
class Copied(Operator):
    """XE, for a table that is known by its products."""

    table: Operator
    copies: Copies
    largest_root: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.table.shape[0], self.copies.of_points.size

    @property
    def noise_scale(self) -> float:
        return self.table.noise_scale * self.largest_root

    def times(self, vectors: Array) -> Array:
        return self.table.times(self.copies.collapse(vectors))

    def transposed_times(self, vectors: Array) -> Array:
        return self.copies.spread(self.table.transposed_times(vectors))


def with_copies(table: Operator, grouping: Grouping) -> Operator:
    """Return the table that the solver is to see."""
    copies = copies_of(grouping, table.backend)
    if copies is None:
        return table
    largest_root = float(table.backend.xp.max(copies.roots))
    if isinstance(table, Dense):
        return Dense(table.backend, copies.spread(table.matrix), table.subtracted * largest_root)
    return Copied(table.backend, table, copies, largest_root)


def gram_with_copies(gram: np.ndarray, grouping: Grouping) -> np.ndarray:
    """Return E'GE, for one Gram matrix of the columns or a stack of them."""
    return columns_with_copies(columns_with_copies(gram, grouping).mT, grouping).mT


def columns_with_copies(table: np.ndarray, grouping: Grouping) -> np.ndarray:
    """Return XE, for one host table or a stack of them."""
    if grouping.points is None or grouping.weights is None:
        return table
    return np.asarray(table[..., grouping.points] * np.sqrt(grouping.weights))
