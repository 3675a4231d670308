"""The starts that are screened: singular vectors, and the table's most telling columns and rows."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, Backend, to_host
from ..batch import unit
from ..groups import Groups
from ..iteration.alternation import Alternation
from ..operators.operator import Operator
from ..operators.spectrum import FURTHER

_MOST_SCREENED = 28  # per setting
_MOST_LATER = 16  # after the first component; half that if both sides are sparse
_FEW = 4  # screened, on a table so large that each product counts
_POOL_WORK = 2e9  # entries times vectors, for weighing the pool
_SCREEN_WORK = 4e7  # and for screening one setting
_MOST_POOLED, _LEAST_POOLED, _POOL_CELLS = 1024, 4, 2**22


@dataclass(frozen=True)
class Candidates:
    """Left vectors of length 1, as (tables, candidates, rows); all settings may share one table."""

    singular: Array
    pool: Array
    promise: Array  # of each in the pool: (tables, candidates)
    count: int  # how many of the pool are screened for the first component
    later_count: int  # and for each later one

    def for_component(self, basis: Array, k: int, backend: Backend) -> Array:
        """Return each item's candidates, sparing those that its earlier vectors account for."""
        xp, n_items, (n_tables, size, n_rows) = backend.xp, basis.shape[0], self.pool.shape
        n_singular = self.singular.shape[1]
        # The k-th singular vector has been the first start. A large table affords its neighbours.
        near = range(k + 1 + FURTHER) if self.count > _FEW else (k - 1, k + 1)
        others = [self.singular[:, j : j + 1, :] for j in near if j != k and j in range(n_singular)]
        parts = [xp.broadcast_to(vector, (n_items, 1, n_rows)) for vector in others]
        count = self.later_count if k else self.count
        if count == size:
            return xp.concat([*parts, xp.broadcast_to(self.pool, (n_items, size, n_rows))], axis=1)
        if n_tables == 1:
            shared = xp.reshape(basis, (-1, n_rows)) @ self.pool[0, ...].T
            shared = xp.reshape(shared, (n_items, k, size))
        else:
            shared = basis @ self.pool.mT
        left = 1 - xp.sum(shared * shared, axis=1)
        chosen = xp.sort(xp.where_largest(self.promise * left * left, count), axis=1)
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
        images = _lines(table, _heaviest(right, inertias[1], most), 1)
        pulls = table.transposed_times(images) / alternation.largest
        pools.append((images, _promise(alternation.columns.groups, pulls, n_tables)))
    if alternation.rows.is_sparse:
        images = table.times(_lines(table, _heaviest(left, inertias[0], most), 0))
        images = images / alternation.largest
        promise = _promise(alternation.rows.groups, images, n_tables)
        pools.append((unit(table.backend, images), promise))
    pool = xp.concat([xp.reshape(p, (n_tables, -1, table.shape[0])) for p, _ in pools], axis=1)
    promise = xp.concat([promise for _, promise in pools], axis=1)
    count = min(screened, pool.shape[1])
    later_count = min(count, _MOST_LATER // len(sides))
    return Candidates(left, pool, promise, count, later_count)


def _heaviest(vectors: Array, inertias: Array, most: int) -> np.ndarray:
    """Return each table's entries that rank highest on a leading vector, or by their inertia."""
    n_tables, _, size = vectors.shape
    if size <= most:
        return np.tile(np.arange(size), (n_tables, 1))
    chosen = []
    for measures in np.abs(to_host(vectors))[:, : 1 + FURTHER]:
        measures = measures if inertias is None else np.vstack([inertias, measures])
        tops = np.argpartition(-measures, most - 1, axis=1)[:, :most]
        ranks = np.argsort(-np.take_along_axis(measures, tops, axis=1), axis=1)
        in_turn = np.take_along_axis(tops, ranks, axis=1).T.ravel()
        chosen.append(sorted(list(dict.fromkeys(in_turn.tolist()))[:most]))
    return np.array(chosen)


def _lines(table: Operator, entries: np.ndarray, axis: int) -> Array:
    """Return some rows or columns of each table, scaled to length 1."""
    backend, product = table.backend, table.times if axis else table.transposed_times
    marks = backend.indices(entries.reshape(-1, 1)) == backend.arange(table.shape[axis])
    return unit(backend, product(backend.xp.astype(marks, backend.dtype)))


def _promise(groups: Groups, pulls: Array, n_tables: int) -> Array:
    """Return how strongly each candidate pulls a few groups: fourth powers ignore a wide spread.

    In an MCA every level pulls its own variable alike, so that only its partners count.
    """
    xp, squares = groups.backend.xp, groups.sums(pulls * pulls)
    powers = xp.reshape(xp.inner(squares, squares), (n_tables, -1))
    return powers - 0.99 * xp.min(powers, axis=1, keepdims=True)
