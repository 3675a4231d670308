"""The weighted table of the CA family, (Z - rc') / sqrt(rc'), over the active rows and columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import HOST, Array, Backend
from ..._solver.operators.operator import Dense, Operator, Sparse
from ..counting.margins import Margin, PlacedMargin
from .indicator import Indicator
from .profiles import Profiles

GRAM_LEVELS = 4000  # up to here, the Gram matrix of answers is cheaper than iterating over them
_PART_CELLS = 2**25  # of a part of a table of answers, which is held as an array


@dataclass(frozen=True)
class Residuals(Operator):
    """The table as products with the profiles, centred and weighted on the way."""

    profiles: Profiles
    rows: PlacedMargin
    columns: PlacedMargin
    row_roots: Array  # the square roots of the active masses
    column_roots: Array
    center: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.row_roots.shape[0], self.column_roots.shape[0]

    @property
    def noise_scale(self) -> float:
        return 1.0

    def times(self, vectors: Array) -> Array:
        maps = self.columns.centre(self.columns.widen(vectors / self.column_roots))
        scores = self.rows.narrow(self.profiles.times(maps))
        if not self.center:
            scores = scores + (vectors @ self.column_roots)[:, None]
        return scores * self.row_roots

    def transposed_times(self, vectors: Array) -> Array:
        sums = self.profiles.transposed_times(self.rows.widen(vectors * self.row_roots))
        result = self.columns.narrow(self.columns.deviations(sums)) / self.column_roots
        if not self.center:
            result = result + (vectors @ self.row_roots)[:, None] * self.column_roots
        return result

    def dense(self) -> Array:
        deviations = self.columns.narrow(self.columns.deviations(self.profiles.dense()))
        table = self.rows.narrow(deviations.T).T / self.column_roots
        return (table if self.center else table + self.column_roots) * self.row_roots[:, None]

    def part(self, rows: np.ndarray | None, columns: np.ndarray | None) -> Operator | None:
        table, backend = self.profiles.table, self.backend
        if not isinstance(table, Sparse):
            return None
        all_rows, all_columns = self.rows.positions(rows), self.columns.positions(columns)
        left, right = (
            _taken(backend, self.row_roots, rows),
            _taken(backend, self.column_roots, columns),
        )
        scale = left * _taken(backend, self.profiles.inverse_totals, all_rows)
        sparse = Sparse(backend, table.matrix.part(all_rows, all_columns))
        return _CountsPart(backend, sparse, scale, left * float(self.center), right)

    def materialised(self) -> Dense:
        """Return the same table held as an array."""
        return Dense(self.backend, self.dense(), subtracted=1.0)


@dataclass(frozen=True)
class _CountsPart(Operator):
    """Some rows and columns of the residuals of sparse counts: scaled, less a table of rank 1."""

    counts: Sparse
    row_scale: Array
    row_roots: Array  # zeros, if nothing is taken away
    column_roots: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.counts.shape

    @property
    def noise_scale(self) -> float:
        return 1.0

    def times(self, vectors: Array) -> Array:
        sums = self.counts.times(vectors / self.column_roots) * self.row_scale
        return sums - (vectors @ self.column_roots)[:, None] * self.row_roots

    def transposed_times(self, vectors: Array) -> Array:
        sums = self.counts.transposed_times(vectors * self.row_scale) / self.column_roots
        return sums - (vectors @ self.row_roots)[:, None] * self.column_roots


@dataclass(frozen=True)
class CodedResiduals(Residuals):
    """The table of answers, whose Gram matrix is summed over blocks of it."""

    blanks: Indicator | None  # marks, at each level, the rows whose answer was filled in

    @property
    def gram_is_cheap(self) -> bool:
        return min(self.shape) <= GRAM_LEVELS

    def gram(self) -> Array:
        indicator = self._indicator
        size = indicator.shape[1 if self.is_tall else 0]
        total, row_roots = self.backend.full((size, size), 0.0), self._all_row_roots
        for levels, rows in indicator.tiles(self.is_tall, least=1024):
            block = self._block(levels, rows)
            block *= row_roots[:, rows]
            total += block @ block.T if self.is_tall else block.T @ block
        side = self.columns if self.is_tall else self.rows
        return side.narrow(side.narrow(total).T)

    def part(self, rows: np.ndarray | None, columns: np.ndarray | None) -> Operator | None:
        backend, n_rows = self.backend, self._indicator.shape[0]
        if n_rows * (self.shape[1] if columns is None else len(columns)) > _PART_CELLS:
            return None
        levels = self.columns.positions(columns)
        block = self._block(slice(None) if levels is None else backend.indices(levels), slice(None))
        block *= self._all_row_roots
        return Dense(backend, _taken(backend, block.T, self.rows.positions(rows)), subtracted=1.0)

    @property
    def _indicator(self) -> Indicator:
        assert isinstance(self.profiles.table, Indicator)
        return self.profiles.table

    @property
    def _all_row_roots(self) -> Array:
        return self.rows.widen(self.row_roots[None, :])

    def _block(self, levels: Any, rows: slice) -> Array:
        """Return the table as (levels, rows), its rows unweighted; `levels` may be positions."""
        xp = self.backend.xp

        def chosen(array: Array) -> Array:
            return (
                array[levels, ...] if isinstance(levels, slice) else xp.take(array, levels, axis=0)
            )

        def marks(table: Indicator) -> Array:
            part = replace(
                table, variable_of=chosen(table.variable_of), code_of=chosen(table.code_of)
            )
            return part.block(slice(None), rows)

        block, shares = marks(self._indicator), chosen(self.columns.shares)[:, None]
        if self.blanks is not None:
            block += shares * marks(self.blanks)
        if self.center:
            block -= shares
        block *= chosen(self.columns.inverse_roots)[:, None] * self.profiles.inverse_totals
        return block


def _taken(backend: Backend, array: Array, positions: np.ndarray | None) -> Array:
    return (
        array if positions is None else backend.xp.take(array, backend.indices(positions), axis=0)
    )


def residual_parts(
    profiles: Profiles, rows: Margin, columns: Margin, center: bool
) -> tuple[Backend, Profiles, PlacedMargin, PlacedMargin, Array, Array, bool]:
    """Return the fields that both kinds of residual table share."""
    backend = profiles.backend
    left, right = (backend.floats(np.sqrt(side.masses[side.active])) for side in (rows, columns))
    return (backend, profiles, rows.on(backend), columns.on(backend), left, right, center)


def gram_of_burt(burt: np.ndarray, weight: float, columns: Margin, center: bool) -> np.ndarray:
    """Return X'X from the Burt table of rows whose weights add up to `weight`."""
    placed = columns.on(HOST)
    moments = placed.deviations(placed.deviations(burt / (weight * columns.n_variables**2)).T)
    if not center:
        moments += np.outer(columns.masses, columns.masses)
    moments *= np.outer(columns.inverse_roots, columns.inverse_roots)
    return np.asarray(placed.narrow(placed.narrow(moments).T))
