"""A CA: the cases are the events that the table counts, and a draw is a table of new counts."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from ...._arrays import is_sparse
from ...._messages import DataWarning, option, warn
from ...._recognition.numbers import are_whole
from ...._solver.radius_search import Scoring
from ...._tables.counting.tabulation import Table
from ...._tables.grouping import Grouping
from ...._tables.margins import Margin
from ...._tables.reading.samples import Sample
from ...fitting.model import Cases, Model
from ...fitting.parts import Columns, Design
from ...fitting.plan import FitPlan
from ...inference.draws import Half, are_repeated, as_cases, cases_of_rows, multinomial, thinned
from ...inference.held_out import SplitResult, centred, heaped_errors, squared, upper_tail
from ...inference.large_samples import n_nearly_equal, wishart_edge
from ...inference.overdispersion import warn_of_overdispersion
from ...inference.refits import LoneRefitter, Refit, Refitter, RowRefitter, can_be_stacked
from ...inference.training import Training

_MOST_EVENTS = 1e9  # that are permuted; more have power enough for any test


@dataclass(frozen=True)
class EventDesign(Design):
    """Rows and columns that cross-classify events. `Design` documents the methods."""

    takes_chunks: ClassVar[bool] = False

    def scoring(self, table: Table, variables: Columns, grouping: Grouping) -> Scoring:
        return Scoring()

    def cases(self, sample: Sample, table: Table) -> Cases:
        assert table.rows is not None
        return Cases(sample.row_names, table.rows.masses, sample.weights, None)

    def n_dimensions(self, model: Model) -> float:
        return min(self.row_freedom(model), model.variables.freedom(model.columns.margin))

    def chance_eigenvalue(self, model: Model) -> float:
        return wishart_edge(model)

    def can_be_drawn(self, model: Model) -> bool:
        return model.weighing.whole_cells

    def resampled(
        self, training: Training, sample: Sample, generator: np.random.Generator
    ) -> Sample:
        cells = whole_cells(sample.data)
        if are_repeated(training, sample):
            cells = cells * _per_cell(sample, sample.weights)
            sample = replace(sample, weights=None)
        return replace(sample, data=_with_cells(sample.data, multinomial(cells, generator)))

    def halved(
        self, training: Training, sample: Sample, generator: np.random.Generator, held_out: bool
    ) -> tuple[Sample, np.ndarray]:
        repeats, units = cases_of_rows(training, sample)
        cells = whole_cells(sample.data) * _per_cell(sample, repeats)
        half = thinned(cells, generator)
        if held_out:
            half = cells - half
        return replace(sample, data=_with_cells(sample.data, half), weights=units), units

    def drawn_cases(self, sample: Sample, units: np.ndarray) -> list[tuple[Sample, np.ndarray]]:
        return [(sample, units)]

    def to_permute(self, model: Model, training: Training) -> Sample:
        sample, repeats = as_cases(model, training)
        return replace(sample, data=whole_cells(model.variables.cells(sample)) * repeats[:, None])

    def permuted(self, cases: Sample, missing: str, generator: np.random.Generator) -> Sample:
        return replace(cases, data=_independent_table(cases.data, generator))

    def obstacle(self, model: Model, training: Training, cases: Sample) -> str | None:
        return "there are too many counts" if cases.data.sum() > _MOST_EVENTS else None

    def permuted_size(self, model: Model, training: Training) -> tuple[float, float]:
        return training.n_rows, training.n_entries

    def standard_errors(self, model: Model) -> np.ndarray:
        return heaped_errors(model)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        if can_be_stacked(training.n_rows, len(model.columns.names)):
            return RowRefitter
        return LoneRefitter

    def n_extra(self, model: Model) -> int:
        return n_nearly_equal(model)

    def measure(self, model: Model, refit: Refit, half: Half) -> SplitResult:
        return _measure_events(model, refit, half)

    def warn_of_test(self, model: Model, p_values: np.ndarray) -> None:
        warn_of_overdispersion(model, p_values)
        if caveat := model.variables.caveat_about_events(model.weighing):
            warn(caveat, DataWarning)

    def check_events(self, model: Model, sample: Sample | None = None) -> None:
        if sample is not None:
            whole_cells(sample.data)


def _measure_events(model: Model, refit: Refit, half: Half) -> SplitResult:
    """Test, in a CA, the covariance of the events' row and column scores."""
    ((sample, units),) = half.cases()
    counts = sample.data
    total = sample.masses().sum()
    units = units / total
    rows = Margin.of(sample.masses())
    columns = Margin.of(units @ counts)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    f = f * units[:, None]
    covariance = (f * (counts @ g)).sum(axis=0)
    shuffled = (counts.sum(axis=1) @ f**2) * (columns.masses @ g**2)
    observed = (f**2 * (counts @ g**2)).sum(axis=0)
    p_values = upper_tail(covariance, np.maximum(shuffled, observed), 0)
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def whole_cells(counts: Any) -> np.ndarray:
    """Return the stored cells of a table, or refuse one that does not count events."""
    cells = np.asarray(counts.data if is_sparse(counts) else counts, dtype=float)
    if not are_whole(cells):
        raise ValueError(
            f"The cases of a CA are the counted events, so {option('X')} must hold whole counts "
            "for them to be drawn at random; shares and measurements do not say how many there are."
        )
    return cells


def _per_cell(sample: Sample, per_row: Any) -> np.ndarray:
    data = sample.data
    return np.repeat(per_row, np.diff(data.indptr)) if is_sparse(data) else per_row[:, None]


def _with_cells(counts: Any, cells: np.ndarray) -> Any:
    if not is_sparse(counts):
        return cells
    return type(counts)((cells, counts.indices, counts.indptr), counts.shape)


def _independent_table(counts: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a random table with the same margins, which are sorted so that no order matters."""
    margins = [np.rint(counts.sum(axis=axis)).astype(np.int64) for axis in (1, 0)]
    rows, columns = (np.argsort(-m, kind="stable")[: np.count_nonzero(m)] for m in margins)
    table = np.zeros(counts.shape)
    table[np.ix_(rows, columns)] = stats.random_table.rvs(
        margins[0][rows], margins[1][columns], random_state=generator
    )
    return table
