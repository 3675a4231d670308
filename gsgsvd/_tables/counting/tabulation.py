"""Counting a sample into the table to decompose, in the form that suits its shape."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._arrays import Backend, backend_of, is_sparse, made_current, to_host
from ..._messages import option, size_text, wording
from ..._solver import spectrum
from ..._solver.inputs import safe_scale
from ..._solver.operators import Operator
from ..codebook import Codebook, Coding, blanks_of
from ..coding.answers import Answers
from ..coding.levels import MOST_VARIABLES, Levels, check_cardinality, is_wide, labels_index
from ..coding.stored import StoredAnswers, as_stored
from ..grouping import Grouping
from ..margins import Margin
from ..operators.indicator import make_indicator
from ..operators.profiles import (
    Profiles,
    coded_profiles,
    count_profiles,
    summed_profiles,
)
from ..operators.residuals import (
    GRAM_LEVELS,
    CodedResiduals,
    Residuals,
    gram_of_burt,
    residual_parts,
)
from ..reading.samples import Sample, Schema
from ..weighing import Weighing, weigh_answers, weigh_counts
from .tallies import Tally, check_block_levels, tally_of

MOST_LEVELS_IN_ALL = 4 * MOST_VARIABLES
_BYTES_PER_LEVEL = 150  # of a fit's masses and scores
KEPT_BURT_LEVELS = 1000  # up to here a fit keeps its Burt table, for `partial_fit` to add to
# And those of the rows that skipped a variable, while they cost next to nothing.
KEPT_GAP_ANSWERS = 10**6
KEPT_GAP_CELLS = 2**19


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table with its margins. Either `operator` or `gram` is there."""

    backend: Backend
    center: bool
    n_rows: int
    schema: Schema
    weighing: Weighing
    total: float  # the grand total of counts, or the total weight of the answering rows
    columns: Margin
    column_distances: np.ndarray  # squared, from the average profile
    codebook: Codebook | None = None  # None for counts
    rows: Margin | None = None  # None, like the next two, if the rows were not kept
    row_names: pd.Index | None = None
    profiles: Profiles | None = None
    operator: Operator | None = None
    gram: np.ndarray | None = None
    stored: StoredAnswers | None = None  # the answers, if a product is a pass over them
    burt: np.ndarray | None = None  # over all the codebook's levels, if blocks are to be found
    sides: tuple["Table", ...] = ()  # the two tables whose cross product this is: X and Y

    @property
    def column_inertias(self) -> np.ndarray:
        """The squared length of each active column of the centred table, without any metric."""
        return np.asarray((self.columns.masses * self.column_distances)[self.columns.active])

    def with_metric(self, grouping: Grouping) -> "Table":
        """Return the table in whose margin each column has the weight of all its copies."""
        if grouping.points is None:
            return self
        metric = np.ones(self.columns.masses.size)
        metric[self.columns.active] = np.bincount(grouping.points, grouping.weights)
        if np.allclose(metric, 1, rtol=0, atol=1e-12):  # overlap alone changes no distance
            return self
        return replace(self, columns=replace(self.columns, metric=metric))


@dataclass(frozen=True)
class Tabulation:
    """How to make a table."""

    backend: Backend
    center: bool
    coding: Coding
    rows_are_free: bool  # whether the Burt table can stand in for the rows
    codebook: Codebook | None = None  # levels to use instead of the data's own
    for_blocks: bool = False

    def of_sample(self, sample: Sample) -> tuple[Table, Tally | None]:
        """Return the table of rows in memory, and a tally that more rows could be added to."""
        check_weights(sample.weights)
        shape = len(sample.row_names), len(sample.schema.names)
        if shape[0] == 1 or (shape[1] == 1 and not isinstance(sample.data, Answers)):
            size = wording(
                python=f"X has {shape[0]} sample(s) and {shape[1]} feature(s)",
                command=f"The table has {shape[0]} row(s) and {shape[1]} column(s)",
            )
            raise spectrum.RankError(
                f"{size}, so its rank is 0; an analysis needs at least two rows and two columns."
            )
        if isinstance(sample.data, Answers):
            _check_total(len(sample.data.levels))
        if sample.classes is not None:
            tally = tally_of(sample, self.backend, self.coding.max_levels)
            return self.of_tally(tally), tally
        if isinstance(sample.data, Answers):
            return self._of_answers(sample)
        return self._of_counts(sample, weigh_counts(sample.data, sample.weights)), None

    def of_products(self, sample: Sample) -> Table:
        """Return the table of rows in memory, with the operator of its products."""
        return replace(self, rows_are_free=False).of_sample(sample)[0]

    def of_tally(self, tally: Tally) -> Table:
        """Return the table of sums by class, or the one that a Burt table stands for."""
        weight = float(tally.weights.sum())
        check_weights(tally.weights)
        if tally.classes is not None and np.count_nonzero(tally.weights) < 2:
            only = tally.classes[tally.weights.argmax()]
            raise ValueError(
                f"{option('y')} has 1 class with any weight, {only!r}; give at least two."
            )
        if tally.levels is None:
            names = labels_index(tally.classes)
            return self._of_counts(
                Sample(tally.home, tally.matrix, tally.schema, names), tally.weighing
            )
        codebook = self._codebook(tally.levels, tally.totals, tally.n_rows)
        tally = tally.aligned(codebook.levels, tally.classes)
        table = self._of_levels(codebook, tally.weighing, tally.schema, tally.n_rows)
        columns = table.columns
        if tally.classes is None:
            gram = gram_of_burt(tally.matrix, weight, columns, self.center)
            return replace(table, gram=gram, burt=tally.matrix if self.for_blocks else None)
        profiles = summed_profiles(self.backend, tally.matrix, tally.weights, columns.n_variables)
        rows = Margin.of(tally.weights)
        return self._dense(
            replace(table, rows=rows, row_names=labels_index(tally.classes), profiles=profiles)
        )

    def _of_counts(self, sample: Sample, weighing: Weighing) -> Table:
        backend = self.backend
        counts = sample.data
        sparse = is_sparse(counts)
        with made_current(home := backend_of(counts)):
            largest = float(counts.data.max(initial=0) if sparse else home.xp.max(counts))
            # Rescaling copies a sparse table, so it waits until squares could leave the range.
            scale = 1.0 if sparse and 1e-6 < largest < 1e12 else safe_scale(largest)
            counts = counts if scale == 1 else counts / scale
        profiles = count_profiles(backend, counts if sparse else backend.floats(counts))
        ones = backend.full((1, counts.shape[1]), 1.0)
        weights = np.ones(counts.shape[0]) if sample.weights is None else sample.weights
        totals = to_host(profiles.table.times(ones)[0, :]).astype(float) * weights
        if not totals.any():
            name = wording(python="X", command="The table")
            raise ValueError(f"{name} has no counts: every cell with any weight is zero.")
        rows = Margin.of(totals)
        masses = profiles.transposed_times(backend.floats(rows.masses)[None, :])[0, :]
        columns = Margin.of(to_host(masses).astype(float))
        if sample.weights is not None and not columns.active.all():  # weightless rows may use them
            profiles = count_profiles(
                backend, counts if sparse else backend.floats(counts), columns
            )
        table = Table(
            backend=backend,
            center=self.center,
            n_rows=totals.size,
            schema=sample.schema,
            weighing=weighing,
            total=float(totals.sum()) * scale,
            columns=columns,
            column_distances=np.empty(0),
            rows=rows,
            row_names=sample.row_names,
            profiles=profiles,
        )
        if not sparse:
            return self._dense(table)
        per_row = rows.masses * to_host(profiles.inverse_totals).astype(float) ** 2
        distances = (counts.power(2).T @ per_row) * columns.inverse_roots**4 - columns.active
        operator = Residuals(*residual_parts(profiles, rows, columns, self.center))
        return replace(table, column_distances=np.maximum(distances, 0), operator=operator)

    def _of_answers(self, sample: Sample) -> tuple[Table, Tally | None]:
        backend = self.backend
        answers = sample.data.moved_to(self.backend)
        n_rows = answers.n_rows
        n_levels = len(answers.levels)
        check_cardinality(answers.levels, self.coding.max_levels)
        if self.for_blocks:
            check_block_levels(answers.levels)
        small = n_rows * n_levels * min(n_rows, n_levels) <= spectrum.DIRECT_WORK
        stored = None if small or self.for_blocks or not self.center else as_stored(answers)
        if stored is not None:
            return self._of_stored(replace(sample, data=stored)), None
        answers = answers.loaded("A fit that is not centred")
        by_burt = self.rows_are_free and not small and n_levels <= min(n_rows, GRAM_LEVELS)
        weights = np.ones(n_rows) if sample.weights is None else sample.weights
        rows = Margin.of(weights)
        tally = None
        is_kept = self.rows_are_free and n_levels <= KEPT_BURT_LEVELS
        if by_burt or is_kept or self.for_blocks:
            few = n_rows * len(answers.levels.variables) <= KEPT_GAP_ANSWERS
            averaged = self.coding.missing == "average" and self.codebook is None
            cells = KEPT_GAP_CELLS if is_kept and few and averaged else 0
            tally = tally_of(replace(sample, data=answers), backend, self.coding.max_levels, cells)
        if by_burt and tally is not None:
            table = self.of_tally(tally)
        else:
            weighing = tally.weighing if tally else _weighed(answers, sample.weights)
            table = self._of_seen_levels(answers, weighing, sample.schema)
        assert table.codebook is not None
        if self.for_blocks and tally is not None and not by_burt:
            table = replace(table, burt=tally.aligned(table.codebook.levels, None).matrix)
        assert table.codebook is not None
        profiles = coded_profiles(make_indicator(answers, table.codebook.levels))
        table = replace(table, rows=rows, row_names=sample.row_names, profiles=profiles)
        if not by_burt:
            assert table.codebook is not None
            parts = residual_parts(profiles, rows, table.columns, self.center)
            operator = CodedResiduals(*parts, blanks_of(answers, table.codebook.levels))
            table = replace(table, operator=operator.materialised() if small else operator)
        return table, tally if is_kept else None

    def _of_stored(self, sample: Sample) -> Table:
        """Return the table of answers that are read in passes, after the one that counts them."""
        answers = sample.data
        table = self._of_seen_levels(answers, _weighed(answers, sample.weights), sample.schema)
        assert table.codebook is not None
        rows = Margin.of(sample.masses())
        profiles = coded_profiles(make_indicator(answers, table.codebook.levels))
        return replace(
            table,
            rows=rows,
            row_names=sample.row_names,
            profiles=profiles,
            operator=Residuals(*residual_parts(profiles, rows, table.columns, self.center)),
            stored=answers,
        )

    def _of_seen_levels(self, answers: Answers, weighing: Weighing, schema: Schema) -> Table:
        """Return the columns of a table, from the weighing of all the levels that were seen."""
        codebook = self._codebook(answers.levels, weighing.column_weights, answers.n_rows)
        weighing = weighing.picked(answers.levels.positions_of(codebook.levels))
        return self._of_levels(codebook, weighing, schema, answers.n_rows)

    def _of_levels(
        self, codebook: Codebook, weighing: Weighing, schema: Schema, n_rows: int
    ) -> Table:
        """Return the columns of a table of answers, which has no rows yet."""
        if codebook.scaling is not None or (self.codebook and is_wide(codebook.levels)):
            # A variable without answers has no weight. A resample of very many has some of those.
            columns = codebook.partial_margin(weighing.column_weights)
        else:
            columns = codebook.margin(weighing.column_weights)
        return Table(
            backend=self.backend,
            center=self.center,
            n_rows=n_rows,
            schema=schema,
            weighing=weighing,
            total=weighing.weight,
            columns=columns,
            column_distances=_level_distances(columns, weighing.column_weights / weighing.weight),
            codebook=codebook,
        )

    def _dense(self, table: Table) -> Table:
        """Return the table with its residuals held as an array."""
        assert table.profiles is not None and table.rows is not None
        backend = self.backend
        columns = table.columns
        residuals = Residuals(*residual_parts(table.profiles, table.rows, columns, self.center))
        operator = residuals.materialised()
        centred = operator.matrix if self.center else replace(residuals, center=True).dense()
        inertias = residuals.columns.widen(backend.xp.sum(centred * centred, axis=0)[None, :])
        distances = to_host(inertias)[0] * columns.inverse_roots**2
        return replace(table, column_distances=distances, operator=operator)

    def _codebook(self, seen: Levels, totals: np.ndarray, n_rows: int) -> Codebook:
        return self.codebook or self.coding.codebook(seen, totals, n_rows)


def _weighed(answers: Answers, weights: np.ndarray | None) -> Weighing:
    """Return the weighing of answers that are not counted into a Burt table."""
    table = make_indicator(answers.moved_to(answers.backend.with_precision("float64")))
    scale = 1.0 if weights is None else float(weights.max())
    shares = np.ones(answers.n_rows) if weights is None else weights / scale
    totals = to_host(table.transposed_times(table.backend.floats(shares)[None, :]))[0]
    return weigh_answers(table, weights, totals.astype(float) * scale)


def _level_distances(columns: Margin, shares_of_rows: np.ndarray) -> np.ndarray:
    """Return 1/p - 1 for a level and 1 for a number, times the share of rows that answered."""
    inverse_frequencies = columns.inverse_roots**2 / columns.divisors
    return np.asarray(shares_of_rows * np.maximum(1 - columns.shares, 0) * inverse_frequencies**2)


def check_weights(weights: np.ndarray | None) -> None:
    if weights is not None and not weights.any():
        raise ValueError(
            f"{option('sample_weight')} is zero for every row; give some row a weight above zero."
        )


def _check_total(n_levels: int) -> None:
    if n_levels > MOST_LEVELS_IN_ALL:
        raise ValueError(
            f"The data have {n_levels:,} levels, above the limit of {MOST_LEVELS_IN_ALL:,}; their "
            f"masses and scores would take {size_text(_BYTES_PER_LEVEL * n_levels)}. Use fewer "
            "variables."
        )
