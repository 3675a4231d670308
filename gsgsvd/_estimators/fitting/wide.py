"""A table of very many variables, as a working set needs it: searched whole, and solved in part."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._arrays import HOST, to_host
from ..._solver.batch import unit
from ..._solver.lanczos import Lanczos
from ..._solver.operators import Dense, Operator, columns_of
from ..._solver.spectrum import (
    Spectrum,
    check_rank,
    find_spectrum,
    from_left_vectors,
    gram_axes,
    roots_above_rounding,
)
from ..._tables.coding.stored import MANY_VARIABLES, held
from ..._tables.counting.tabulation import Table
from ..._tables.grouping import sums_by
from ..._tables.margins import Margin
from ..._tables.operators.indicator import AnyIndicator, held_indicator
from ..._tables.operators.passes import RowGram, StoredIndicator, stored_indicator
from ..._tables.operators.profiles import coded_profiles
from ..._tables.operators.residuals import GRAM_LEVELS, Residuals, residual_parts
from ..._tables.stores.neighbours import neighbour_links

_WIDTH = 16  # vectors in a pass, which then costs little more than decoding does
_ROUGH_PASSES = 5
_ROUGH_TOLERANCE = 1e-3  # of a residual, whose square is about the error of its eigenvalue
_FEW_ROWS = 128  # up to which XX' takes no longer than a few passes
_CHEAP_GRAM = 2e11  # multiplications
_ALL_EIGENVALUES = 10**6  # levels, up to which a classical fit of an array finds them all
_LARGE_CELLS = 2e7
_MOST_HELD = 2**28  # answers of a working set that are loaded; more are read again at each step


@dataclass(frozen=True)
class WideTable(ABC):
    """A table whose margin of columns has the metric of any group weights."""

    table: Table

    @abstractmethod
    def leading(self, operator: Operator, count: int, complete: bool) -> Spectrum:
        """Return the values, perhaps rough, and left vectors to search from; no right ones."""

    @abstractmethod
    def spectrum(self, operator: Operator, count: int, rough: bool, complete: bool) -> Spectrum:
        """Return what `find_spectrum` does for `operator`, which is the table with its copies."""

    def links(self, count: int) -> np.ndarray | None:
        """Return how closely each variable goes with `count` others, if it can be told quickly."""
        return None

    def lines(self, columns: np.ndarray) -> np.ndarray:
        """Return some columns of X on the host, scaled to length 1, as (columns, rows)."""
        variable_of = self.table.columns.active_variables
        is_in_part = np.isin(variable_of, variable_of[columns])
        marks = columns[:, None] == np.flatnonzero(is_in_part)
        part = self.part(np.unique(variable_of[columns]))
        return to_host(unit(part.backend, part.times(part.backend.floats(marks))))

    @property
    def is_large(self) -> bool:
        """Whether a working set is quicker than the whole table, which screens more starts."""
        assert self.table.operator is not None
        n_rows, n_levels = self.table.operator.shape
        return self.table.columns.n_variables >= MANY_VARIABLES or n_rows * n_levels > _LARGE_CELLS

    @abstractmethod
    def squares(self, left: np.ndarray, rough: bool) -> np.ndarray:
        """Return each variable's squared length in X'p: (variables, k) from (k, rows) vectors."""

    @abstractmethod
    def part(self, variables: np.ndarray) -> Operator:
        """Return the columns of X that belong to some variables."""


def wide_table(table: Table) -> WideTable | None:
    """Return a table as a wide one, if it is."""
    if table.stored is not None:
        return _InPasses(table)
    is_summed = table.codebook is not None and isinstance(table.operator, Dense)
    if is_summed and table.columns.n_variables >= MANY_VARIABLES:
        return _InMemory(table)
    return None


@dataclass(frozen=True)
class _InMemory(WideTable):
    """A table of few rows, such as classes, which is held as an array."""

    def leading(self, operator: Operator, count: int, complete: bool) -> Spectrum:
        values, axes = gram_axes(operator.backend, operator.gram(), operator.noise_scale)
        check_rank(count, values.size)
        return Spectrum(values, axes[: min(max(count, _WIDTH), values.size), :], None, axes)

    def spectrum(self, operator: Operator, count: int, rough: bool, complete: bool) -> Spectrum:
        return find_spectrum(operator, count, rough=rough, complete=complete)

    def squares(self, left: np.ndarray, rough: bool) -> np.ndarray:
        targets = to_host(self._operator.transposed_times(self.table.backend.floats(left)))
        margin = self.table.columns
        return sums_by(margin.active_variables, (targets * targets).T, margin.n_variables)

    def part(self, variables: np.ndarray) -> Operator:
        is_inside = np.isin(self.table.columns.active_variables, variables)
        return columns_of(self._operator, np.flatnonzero(is_inside))

    @property
    def _operator(self) -> Dense:
        assert isinstance(self.table.operator, Dense)
        return self.table.operator


@dataclass(frozen=True)
class _InPasses(WideTable):
    """A table of stored answers."""

    def leading(self, operator: Operator, count: int, complete: bool) -> Spectrum:
        return self._of_rows(operator, count, rough=True, complete=complete)

    def spectrum(self, operator: Operator, count: int, rough: bool, complete: bool) -> Spectrum:
        if complete and operator.is_tall:
            return find_spectrum(operator, count, complete=True)
        n_rows, n_levels = operator.shape
        is_array = self.table.schema.alleles is None
        if is_array and not rough and n_rows <= min(GRAM_LEVELS, n_levels):
            complete |= n_levels <= _ALL_EIGENVALUES  # for the shares of Benzécri and Greenacre
        rows = self._of_rows(operator, count, rough, complete)
        found = from_left_vectors(operator, count, rows.values, rows.left, rows.axes)
        return replace(found, is_rough=rows.is_rough)

    def links(self, count: int) -> np.ndarray | None:
        assert self.table.codebook is not None
        is_answer = self._indicator.in_slots(~self.table.codebook.levels.is_missing) > 0
        return neighbour_links(self._indicator.store, is_answer, count)

    def squares(self, left: np.ndarray, rough: bool) -> np.ndarray:
        gram = self._gram(replace(self.table.columns, metric=None))
        return gram.squares(left, "float32" if rough else self.table.backend.precision)

    def part(self, variables: np.ndarray) -> Operator:
        table = self.table
        assert table.stored is not None and table.codebook is not None and table.rows is not None
        answers = table.stored.of_variables(variables)
        levels = table.codebook.levels.of_variables(variables)
        indicator: AnyIndicator = replace(stored_indicator(answers, levels), is_large=True)
        if variables.size * answers.n_rows <= _MOST_HELD:
            loaded = answers.loaded()
            indicator = held_indicator(loaded, levels)
            if self._indicator.products.native:
                indicator = replace(stored_indicator(held(loaded), levels), is_large=True)
        margin = table.columns.taken(table.codebook.levels.levels_at(variables))
        part = Residuals(*residual_parts(coded_profiles(indicator), table.rows, margin, True))
        # On their own, K' of K variables would have masses K / K' times as large.
        share = variables.size / table.columns.n_variables
        return replace(part, column_roots=part.column_roots / share**0.5)

    def _of_rows(self, operator: Operator, count: int, rough: bool, complete: bool) -> Spectrum:
        """Return the values and the left vectors, from the Gram matrix of the rows."""
        backend = operator.backend
        gram = self._gram(self.table.columns)
        n_rows, n_levels = operator.shape
        width = max(_WIDTH, count + _WIDTH // 2)
        is_cheap = n_rows**2 * n_levels <= _CHEAP_GRAM and n_rows <= min(GRAM_LEVELS, n_levels)
        if complete or is_cheap or n_rows <= max(_FEW_ROWS, 4 * width):
            exact = HOST.with_precision(backend.precision)
            values, axes = gram_axes(exact, exact.floats(gram.matrix()), operator.noise_scale)
            check_rank(count, values.size)
            left = backend.floats(axes[:width])
            return Spectrum(values, left, None, None if operator.is_tall else backend.floats(axes))
        precision = "float32" if rough else backend.precision
        host = HOST.with_precision(precision)
        search = Lanczos(host, n_rows, width, 0.0 if rough else operator.noise_scale)
        product = partial(gram.times, precision=precision)
        if rough:
            pairs = search.run(product, count, _ROUGH_TOLERANCE, _ROUGH_PASSES)
        else:
            pairs = search.converged(product, count, backend.tie)
        values = roots_above_rounding(backend, pairs.values[:count], n_rows, operator.noise_scale)
        check_rank(count, int(np.count_nonzero(values)))
        left = backend.floats(pairs.vectors[:width])
        return Spectrum(values, left, None, is_rough=rough and pairs.residual > 0)

    def _gram(self, columns: Margin) -> RowGram:
        assert self.table.rows is not None
        return RowGram.of(self._indicator, self.table.rows, columns)

    @property
    def _indicator(self) -> StoredIndicator:
        assert self.table.profiles is not None
        assert isinstance(self.table.profiles.table, StoredIndicator)
        return self.table.profiles.table
