"""The table of numbers beside categories: a 0/1 column for a level, and z-scores for a number.

Its Burt table is *extended*. It crosses the 0/1 marks of all the levels, in which a number marks
the rows that have it, and after those the z-scores. Another scaling is then a linear map of it.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np

from ..._arrays import Array, Backend, to_host
from ..._solver.operators import Operator
from ..coding.answers import Answers
from ..coding.levels import Levels
from ..coding.mixed import COPIES, Dosages, MixedAnswers
from ..coding.stored import from_store
from ..margins import Margin
from ..scaling import Scaling
from ..stores.bed import CALLS
from ..stores.store import spans
from .indicator import Indicator, held_indicator
from .passes import StoredIndicator, stored_indicator
from .profiles import Profiles, distance_parts

_CANCELLED = 1e-12  # of a mean square, below which the variance left in it is rounding
_VECTORS_AT_ONCE = 32
_HOST_CELLS = 2**18  # of a block of z-scores: what a cache holds, or keeps a GPU busy
_DEVICE_CELLS = 2**22
_LEAST_ROWS = 64


@dataclass(frozen=True)
class MixedTable(Operator):
    """Z, with a column for each level and each number."""

    marks: Operator  # the 0/1 table, in which a number marks the rows that have it

    @abstractmethod
    def powered(self, exponent: int) -> "MixedTable":
        """Return the table of the powers of its cells."""


@dataclass(frozen=True)
class _Held(MixedTable):
    categories: Indicator | None
    numbers: Array  # (numbers, rows), as they were given
    scaling: Scaling
    is_number: np.ndarray  # (columns,)
    exponent: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.numbers.shape[1], self.is_number.size

    @property
    def cost(self) -> int:
        return self.shape[0] * self.shape[1]

    def times(self, vectors: Array) -> Array:
        of_numbers = self._taken(vectors, np.flatnonzero(self.is_number))
        sums = self.backend.xp.concat([of_numbers @ block for _, block in self.blocks()], axis=1)
        if self.categories is None:
            return sums
        return sums + self.categories.times(self._taken(vectors, np.flatnonzero(~self.is_number)))

    def transposed_times(self, vectors: Array) -> Array:
        sums = reduce(add, (vectors[:, rows] @ block.T for rows, block in self.blocks()))
        if self.categories is None:
            return sums
        return self._in_order(self.categories.transposed_times(vectors), sums)

    def dense(self) -> Array:
        z_scores = self._cells(slice(None)).T
        if self.categories is None:
            return z_scores
        return self._in_order(self.categories.dense(), z_scores)

    def powered(self, exponent: int) -> "_Held":
        return replace(self, exponent=exponent)

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield the z-scores of some rows at a time, so that the numbers are never copied whole."""
        n_rows, width = self.shape
        cells = _HOST_CELLS if self.backend.is_host else _DEVICE_CELLS
        for rows in spans(0, n_rows, max(_LEAST_ROWS, cells // width)):
            yield rows, self._cells(rows)

    def _cells(self, rows: slice) -> Array:
        z_scores = self.scaling.z_scores(self.backend, self.numbers[:, rows])
        return z_scores if self.exponent == 1 else z_scores**self.exponent

    def _taken(self, vectors: Array, columns: np.ndarray) -> Array:
        return self.backend.xp.take(vectors, self.backend.indices(columns), axis=1)

    def _in_order(self, of_levels: Array, of_numbers: Array) -> Array:
        both = self.backend.xp.concat([of_levels, of_numbers], axis=1)
        return self._taken(both, np.argsort(np.argsort(self.is_number, kind="stable")))


@dataclass(frozen=True)
class _InStore(MixedTable):
    """Dosages, whose every product is one pass over their store."""

    calls: StoredIndicator
    values: np.ndarray  # (variables, span): the cell that each code stands for

    @property
    def shape(self) -> tuple[int, int]:
        return self.calls.shape[0], len(self.values)

    def times(self, vectors: Array) -> Array:
        given = to_host(vectors)
        used = np.flatnonzero(given.any(axis=0))  # only those variables are read
        if not used.size:
            return self.backend.full((len(given), self.shape[0]), 0.0)
        store = self.calls.store
        if used.size < len(self.values):
            store = store.part(used)
        totals = []
        for part in _in_batches(given[:, used]):
            values = self.values[used, :, None] * part.T[:, None, :]
            job = self.calls.job("Scoring the rows", self.calls.products.by_row, values)
            totals.append(store.run(job).total.T)
        return self.backend.floats(np.concat(totals))

    def transposed_times(self, vectors: Array) -> Array:
        sums = []
        for part in _in_batches(to_host(vectors)):
            work = partial(self.calls.products.by_variable, np.ascontiguousarray(part.T))
            job = self.calls.job("Summing the variants", work, self.values)
            sums.append(self.calls.store.run(job).by_variable.T)
        return self.backend.floats(np.concat(sums))

    def powered(self, exponent: int) -> "_InStore":
        return replace(self, values=self.values**exponent)


def _in_batches(vectors: np.ndarray) -> list[np.ndarray]:
    return np.split(vectors, range(_VECTORS_AT_ONCE, len(vectors), _VECTORS_AT_ONCE))


@dataclass(frozen=True)
class MixedProfiles(Profiles):
    """The rows of a mixed table. Each variable has a mass of its own, and no row is divided."""

    table: MixedTable
    variable_masses: Array  # (columns,)

    def times(self, vectors: Array) -> Array:
        return self.table.times(vectors * self.variable_masses)

    def transposed_times(self, vectors: Array) -> Array:
        return self.table.transposed_times(vectors) * self.variable_masses

    def dense(self) -> Array:
        return self.table.dense() * self.variable_masses

    def _times_with_distances(self, margin: Margin, vectors: Array) -> tuple[Array, Array]:
        parts = self.backend.floats(distance_parts(margin)[None, :]) * self.variable_masses
        return self.times(self._centred(margin, vectors)), self.table.powered(2).times(parts)[0, :]


def mixed_table(answers: Answers, levels: Levels, scaling: Scaling) -> MixedTable:
    """Return the table of mixed answers, or of dosages, with a column for each of `levels`."""
    backend = answers.backend
    marks = mixed_marks(answers, levels)
    if isinstance(answers, Dosages):
        values = (COPIES - scaling.means[:, None]) * scaling.inverse_deviations[:, None]
        return _InStore(backend, marks, _calls(answers), np.nan_to_num(values))
    assert isinstance(answers, MixedAnswers)
    categories = None
    if not levels.holds_numbers.all():
        own = levels.of_variables(np.flatnonzero(~levels.holds_numbers))
        categories = held_indicator(answers.categories(), own)
    return _Held(backend, marks, categories, answers.numbers, scaling, levels.is_number)


def mixed_marks(answers: Answers, levels: Levels) -> Operator:
    """Return the 0/1 table, in which a number marks the rows that have it."""
    if not isinstance(answers, Dosages):
        return held_indicator(answers, levels)
    calls = _calls(answers)
    values = np.tile(np.isfinite(COPIES) * 1.0, (len(levels.variables), 1))
    return _InStore(answers.backend, calls, calls, values)


def scaling_of(answers: Answers, weights: np.ndarray | None) -> Scaling:
    """Return the scaling of the numbers among some answers."""
    if isinstance(answers, MixedAnswers):
        return Scaling.of(answers.backend, answers.numbers, weights)
    assert isinstance(answers, Dosages)
    calls = _calls(answers.moved_to(answers.backend.with_precision("float64")))
    masses = np.ones(answers.n_rows) if weights is None else weights
    counts = to_host(calls.transposed_times(masses[None, :])).reshape(-1, len(CALLS))
    is_call = np.isfinite(COPIES)
    totals = counts @ is_call
    shares = counts[:, is_call] / np.where(totals > 0, totals, 1)[:, None]
    means = shares @ COPIES[is_call]
    variances = (shares * (COPIES[is_call] - means[:, None]) ** 2).sum(axis=1)
    return Scaling.without_rounding(means, np.sqrt(variances), totals)


def _calls(dosages: Dosages) -> StoredIndicator:
    calls = from_store(dosages.backend, dosages.codes, CALLS, dosages.levels.variables)
    return stored_indicator(calls, calls.levels)


def extended_burt(
    answers: Answers, levels: Levels, scaling: Scaling, weights: np.ndarray | None
) -> np.ndarray:
    """Return the extended Burt table over some levels, on the host."""
    wide: Backend = answers.backend.with_precision("float64")
    answers = answers.loaded("A Burt table").moved_to(wide)
    assert isinstance(answers, MixedAnswers)
    marks = held_indicator(answers, levels)
    burt = marks.burt(weights)
    if not scaling.means.size:
        return burt
    # Levels whose rows are all the rows, as most numbers' are, share one sum.
    is_whole = np.diag(burt) == (answers.n_rows if weights is None else -1)
    some = wide.indices(np.flatnonzero(~is_whole))
    xp = wide.xp
    marks = replace(
        marks,
        variable_of=xp.take(marks.variable_of, some),
        code_of=xp.take(marks.code_of, some, axis=0),
    )
    across = np.zeros((scaling.means.size, len(burt)))
    within = np.zeros((scaling.means.size,) * 2)
    for rows, z_scores in _Held(
        wide, marks, None, answers.numbers, scaling, levels.is_number
    ).blocks():
        weighted = z_scores if weights is None else z_scores * wide.floats(weights[rows])
        across[:, ~is_whole] += to_host(weighted @ marks.block(slice(None), rows).T)
        across[:, is_whole] += to_host(xp.sum(weighted, axis=1))[:, None]
        within += to_host(weighted @ z_scores.T)
    return np.block([[burt, across.T], [across, within]])


def rescaled(
    burt: np.ndarray, levels: Levels, factors: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    """Return an extended Burt table in which each z has become factor * z + shift."""
    size = len(levels)
    marks = np.flatnonzero(levels.is_number)
    burt = burt.copy()
    for table in (burt, burt.T):
        table[size:] = factors[:, None] * table[size:] + shifts[:, None] * table[marks]
    return burt


def cell_positions(levels: Levels) -> np.ndarray:
    """Return where each column of Z stands in an extended Burt table."""
    is_number = levels.is_number
    return np.where(is_number, is_number.size + np.cumsum(is_number) - 1, np.arange(is_number.size))


def standard_burt(burt: np.ndarray, levels: Levels) -> np.ndarray:
    """Return Z'Z from an extended Burt table, with the numbers standardised on its own rows."""
    size = len(levels)
    if len(burt) == size:
        return burt
    marks = np.flatnonzero(levels.is_number)
    scores = np.arange(size, len(burt))
    weights = burt[marks, marks]
    totals = np.where(weights > 0, weights, 1)
    means = burt[marks, scores] / totals
    squares = burt[scores, scores] / totals
    variances = squares - means**2
    deviations = np.sqrt(np.where(variances > _CANCELLED * squares, variances, 0))
    factors = Scaling(means, deviations, weights).inverse_deviations
    positions = cell_positions(levels)
    burt = rescaled(burt, levels, factors, -means * factors)
    return np.asarray(burt[np.ix_(positions, positions)])
