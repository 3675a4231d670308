"""The weighted table of the CA family, (Z - rc') / sqrt(rc'), over the active rows and columns."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import HOST, Array, Backend
from ..._solver.operators import Dense, Operator
from ..margins import Margin, PlacedMargin
from .indicator import Indicator
from .profiles import Profiles

GRAM_LEVELS = 4000  # up to here, the Gram matrix of answers is cheaper than iterating over them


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

    def materialised(self) -> Dense:
        """Return the same table held as an array."""
        return Dense(self.backend, self.dense(), subtracted=1.0)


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
        total = self.backend.full((size, size), 0.0)
        row_roots = self._all_row_roots
        for levels, rows in indicator.tiles(self.is_tall, least=1024):
            block = self._block(levels, rows)
            block *= row_roots[:, rows]
            total += block @ block.T if self.is_tall else block.T @ block
        side = self.columns if self.is_tall else self.rows
        return side.narrow(side.narrow(total).T)

    @property
    def _indicator(self) -> Indicator:
        assert isinstance(self.profiles.table, Indicator)
        return self.profiles.table

    @property
    def _all_row_roots(self) -> Array:
        return self.rows.widen(self.row_roots[None, :])

    def _block(self, levels: slice, rows: slice) -> Array:
        """Return part of the table as (levels, rows), its rows unweighted."""
        block = self._indicator.block(levels, rows)
        shares = self.columns.shares[levels, None]
        if self.blanks is not None:
            block += shares * self.blanks.block(levels, rows)
        if self.center:
            block -= shares
        block *= self.columns.inverse_roots[levels, None] * self.profiles.inverse_totals
        return block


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
    products = burt / (weight * np.multiply.outer(columns.divisors, columns.divisors))
    moments = placed.deviations(placed.deviations(products).T)
    if not center:
        moments += np.outer(columns.masses, columns.masses)
    moments *= np.outer(columns.inverse_roots, columns.inverse_roots)
    return np.asarray(placed.narrow(placed.narrow(moments).T))
