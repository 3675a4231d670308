"""The starts that are screened: singular vectors, and the table's most telling columns and rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._arrays import Array, Backend, to_host
from ..batch import take, unit
from ..groups import Groups
from ..iteration.alternation import Alternation
from ..operators.operator import Operator
from ..operators.spectrum import FURTHER

_MOST_SCREENED = 14  # per setting and component
_POOL_WORK = 2e9  # entries times vectors, for weighing the pool
_SCREEN_WORK = 4e7  # and for screening one setting
_MOST_POOLED, _LEAST_POOLED, _POOL_CELLS = 1024, 4, 2**22

_Product: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Candidates:
    """Left vectors of length 1, as (tables, candidates, rows); all settings may share one table."""

    singular: Array
    pool: Array
    promise: Array  # of each in the pool: (tables, candidates)
    count: int  # how many of the pool are screened at once

    def for_component(self, basis: Array, k: int, backend: Backend) -> Array:
        """Return each item's candidates, sparing those that its earlier vectors account for."""
        xp, n_items, (n_tables, size, n_rows) = backend.xp, basis.shape[0], self.pool.shape
        singular = self.singular[:, : min(k + 1 + FURTHER, self.singular.shape[1]), :]
        parts = [xp.broadcast_to(singular, (n_items, *singular.shape[1:]))]
        if self.count == size:
            return xp.concat([*parts, xp.broadcast_to(self.pool, (n_items, size, n_rows))], axis=1)
        if n_tables == 1:
            shared = xp.reshape(basis, (-1, n_rows)) @ self.pool[0, ...].T
            shared = xp.reshape(shared, (n_items, k, size))
        else:
            shared = basis @ self.pool.mT
        left = 1 - xp.sum(shared * shared, axis=1)
        chosen = xp.sort(xp.where_largest(self.promise * left * left, self.count), axis=1)
        if n_tables == 1:
            taken = xp.take(self.pool[0, ...], xp.reshape(chosen, (-1,)), axis=0)
            return xp.concat([*parts, xp.reshape(taken, (n_items, -1, n_rows))], axis=1)
        return xp.concat(
            [*parts, xp.take_along_axis(self.pool, chosen[:, :, None], axis=1)], axis=1
        )


def find_candidates(
    table: Operator,
    alternation: Alternation,
    left: Array,
    right: Array,
    inertias: tuple[Array, Array],
) -> Candidates:
    """Return the candidates of a table or a stack, whose singular vectors are given as a stack.

    `inertias` are the squared lengths of the rows and the columns, or None where unknown.
    """
    xp, n_tables = table.backend.xp, left.shape[0]
    sides = [side for side in (alternation.rows, alternation.columns) if side.is_sparse]
    affordable = min(_POOL_WORK / table.cost, _POOL_CELLS / sum(table.shape), _MOST_POOLED)
    screened = int(np.clip(_SCREEN_WORK / table.cost, 2, _MOST_SCREENED))
    most = max(int(min(affordable, screened**3 / 4)), _LEAST_POOLED) // len(sides)
    pools = []
    if alternation.columns.is_sparse:
        images = _images(table, table.times, _heaviest(right, inertias[1], most), 1, n_tables)
        pulls = table.transposed_times(images) / alternation.largest
        pools.append((images, _promise(alternation.columns.groups, pulls, n_tables)))
    if alternation.rows.is_sparse:
        chosen = _heaviest(left, inertias[0], most)
        images = table.times(_images(table, table.transposed_times, chosen, 0, n_tables))
        images = images / alternation.largest
        promise = _promise(alternation.rows.groups, images, n_tables)
        pools.append((unit(table.backend, images), promise))
    pool = xp.concat([xp.reshape(p, (n_tables, -1, table.shape[0])) for p, _ in pools], axis=1)
    promise = xp.concat([promise for _, promise in pools], axis=1)
    return Candidates(left, pool, promise, min(screened, pool.shape[1]))


def _heaviest(vectors: Array, inertias: Array, most: int) -> np.ndarray:
    """Return the entries that rank highest on some singular vector, or by their own inertia."""
    size = vectors.shape[2]
    if size <= most:
        return np.arange(size)
    measures = np.abs(to_host(vectors)).mean(axis=0)
    measures = measures if inertias is None else np.vstack([inertias, measures])
    order = np.argpartition(-measures, most - 1, axis=1)[:, :most]
    ranks = np.argsort(-np.take_along_axis(measures, order, axis=1), axis=1)
    in_turn = np.take_along_axis(order, ranks, axis=1).T.ravel()
    return np.sort(in_turn[np.sort(np.unique(in_turn, return_index=True)[1])[:most]])


def _images(
    table: Operator, product: _Product, entries: np.ndarray, axis: int, times: int
) -> Array:
    """Return some rows or columns of each table, scaled to length 1."""
    backend = table.backend
    marks = backend.indices(entries[:, None]) == backend.arange(table.shape[axis])
    units = backend.xp.astype(marks, backend.dtype)
    return unit(backend, product(take(backend, units, np.tile(np.arange(entries.size), times))))


def _promise(groups: Groups, pulls: Array, n_tables: int) -> Array:
    """Return how strongly each candidate pulls a few groups: fourth powers ignore a wide spread.

    In an MCA every level pulls its own variable alike, so that only its partners count.
    """
    xp, squares = groups.backend.xp, groups.sums(pulls * pulls)
    powers = xp.reshape(xp.inner(squares, squares), (n_tables, -1))
    return powers - 0.99 * xp.min(powers, axis=1, keepdims=True)
