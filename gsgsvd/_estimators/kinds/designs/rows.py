"""An MCA: each row is a case, and under chance its variables have nothing to do with each other."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...._arrays import to_host
from ...._solver.groups import ZERO
from ...._solver.radius_search import Scoring
from ...._tables.coding.stored import MANY_VARIABLES, StoredAnswers
from ...._tables.counting.tabulation import Table
from ...._tables.counting.tallies import Tally
from ...._tables.diagnostics import Diagnostic
from ...._tables.grouping import Grouping, sums_by
from ...._tables.operators.residuals import GRAM_LEVELS
from ...._tables.reading.samples import Sample
from ...fitting.gaps import answered_variances
from ...fitting.model import Cases, Model
from ...fitting.parts import Columns
from ...fitting.plan import FitPlan
from ...fitting.scoring import AnswerScoring, mean_weights
from ...fitting.solve import Solved
from ...inference.draws import Half, are_answered, as_cases, weights_of
from ...inference.held_out import FAINT, SplitResult, centred, column_margin, quotient, upper_tail
from ...inference.large_samples import n_nearly_equal, wishart_edge
from ...inference.refits import (
    BurtRefitter,
    LoneRefitter,
    Refit,
    Refitter,
    RowRefitter,
    TableRefitter,
    can_be_stacked,
)
from ...inference.training import Training
from ...results.tables import corrected_shares
from ...statistics import LEVEL
from .cases import RELATED_WEIGHTS, CaseDesign, are_related, is_expanded, shuffled

_MADE_BY = 0.5  # the contribution from which one row, or one tick list, makes a component


@dataclass(frozen=True)
class RowDesign(CaseDesign):
    """A row for each case, with several variables. `Design` documents the methods."""

    law_is_close: ClassVar[bool] = True

    def scoring(self, table: Table, variables: Columns, grouping: Grouping) -> Scoring:
        sizes = grouping.membership(table.columns.active_variables).sizes.astype(float)
        margin = table.columns
        if margin.variable_masses is None:
            n_in_all = margin.n_active_variables
            return AnswerScoring(n_in_all, sizes, mean_weights(grouping), grouping.weights)
        # Alone, a variable of mixed data has its mass as its eigenvalue.
        masses = margin.variable_masses[margin.active]
        if grouping.points is not None:
            masses = masses[grouping.points] * grouping.weights
        return AnswerScoring(1, sizes, mean_weights(replace(grouping, weights=masses)), masses)

    def cases(self, sample: Sample, table: Table) -> Cases:
        assert table.rows is not None
        return Cases(sample.row_names, table.rows.masses, sample.weights, None)

    def completed(self, model: Model, table: Table, tally: Tally | None) -> Model:
        if (model.answered_shares() == 1).all():
            return model
        return replace(model, answered_variances=answered_variances(model, table, tally))

    def diagnose(self, table: Table, solved: Solved) -> Iterator[Diagnostic]:
        if solved.decomposition.column_radius is not None:
            yield from _lone_variables(table, solved)

    def summary_figures(self, model: Model) -> dict[str, Any]:
        return corrected_shares(model)

    def row_freedom(self, model: Model) -> float:
        return max(model.sample_size - 1, 1.0)

    def n_dimensions(self, model: Model) -> float:
        return min(model.weighing.n_rows - 1, model.variables.freedom(model.columns.margin))

    def chance_eigenvalue(self, model: Model) -> float:
        return wishart_edge(model)

    def strata(self, sample: Sample) -> np.ndarray:
        return np.zeros(len(sample.row_names), np.int8)

    def to_permute(self, model: Model, training: Training) -> Sample:
        if model.solved.row_radius is None:
            return super().to_permute(model, training)
        return as_cases(model, training)[0]  # the rows have radii and groups, and so stay

    def permuted(self, cases: Sample, missing: str, generator: np.random.Generator) -> Sample:
        """Permute each variable alone. Averaged gaps stay, since they may fall together anyway."""
        movable = are_answered(cases.data, missing) & (weights_of(cases) > 0)
        data = cases.data.rearranged(lambda values, own: shuffled(values, movable[own], generator))
        return replace(cases, data=data)

    def obstacle(self, model: Model, training: Training, cases: Sample) -> str | None:
        if is_expanded(training) and model.solved.row_radius is not None:
            return "sparse rows have frequency weights"
        if len(model.variables.limited_lists(model, training.pieces)):
            return "a tick list limits how many options are ticked"
        masses = cases.masses()
        pairs = [(masses, codes) for codes in model.variables.labels_of_rows(cases)]
        return RELATED_WEIGHTS if are_related(cases, pairs) else None

    def permuted_size(self, model: Model, training: Training) -> tuple[float, float]:
        n_rows, n_entries = super().permuted_size(model, training)
        if model.solved.row_radius is None:  # the Burt table stands in for more rows
            n_rows = min(n_rows, len(model.columns.names))
        return n_rows, n_entries

    def standard_errors(self, model: Model) -> np.ndarray:
        return np.ones(model.n_components)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        n_columns = len(model.columns.names)
        is_small = can_be_stacked(training.n_rows, n_columns)
        if training.in_memory:
            (sample,) = training.pieces
            is_stored = isinstance(sample.data, StoredAnswers) and not is_small
            if is_stored or len(model.variable_names) >= MANY_VARIABLES:
                return LoneRefitter  # which goes in passes, and on a working set
        is_tall = n_columns <= min(training.n_rows, GRAM_LEVELS)
        if plan.method.free_rows and (is_tall or not training.in_memory):
            return BurtRefitter
        if not is_small:
            return LoneRefitter
        return TableRefitter if model.variables.is_standardised else RowRefitter

    def n_extra(self, model: Model) -> int:
        return n_nearly_equal(model)

    def measure(self, model: Model, refit: Refit, half: Half) -> SplitResult:
        lists = model.variables.limited_lists(model, half.training.pieces)
        return _measure_answers(model, refit, half, lists)

    def untested(self, model: Model, training: Training, p_values: np.ndarray) -> dict[int, str]:
        reasons = {}
        lists = model.variables.limited_lists(model, training.pieces)
        if len(lists):
            is_within = (lists @ model.columns.contributions).max(axis=0) > _MADE_BY
            for k in np.flatnonzero(is_within & (p_values >= LEVEL)).tolist():
                reasons[k + 1] = "it lies within one tick list, whose options go together by design"
        if model.rows is not None:
            parts = model.rows.contributions
            if model.row_weights is not None and model.weight_type == "frequency":
                parts = parts / np.maximum(model.row_weights, 1)[:, None]
            for k in np.flatnonzero((parts.max(axis=0) > _MADE_BY) & (p_values < LEVEL)).tolist():
                reasons[k + 1] = "a single row makes it"
        return dict(sorted(reasons.items()))


def _lone_variables(table: Table, solved: Solved) -> Iterator[Diagnostic]:
    """Yield a diagnostic if some component of a sparse MCA keeps one variable."""
    assert table.codebook is not None
    names = table.codebook.levels.variables
    owners = table.columns.active_variables
    if solved.columns.points is not None:
        owners = owners[solved.columns.points]
    right = to_host(solved.decomposition.right_vectors)
    is_used = right.any(axis=1)
    shares = sums_by(owners[is_used], right[is_used] ** 2, len(names))
    lone = np.flatnonzero(np.count_nonzero(shares > ZERO, axis=0) == 1)
    if lone.size:
        which = "; ".join(f"component {k + 1} keeps {names[shares[:, k].argmax()]!r}" for k in lone)
        yield Diagnostic("lone", which)


class _AnswerMoments(NamedTuple):
    """Sums over the cases, each with its mass m; the last axis is the components."""

    variance: np.ndarray  # of the scores
    variances: np.ndarray  # of each question's part
    pairs: np.ndarray  # m^2 times the squared products of the parts of two different questions
    m2: float  # 1 / n, for n cases of equal weight


def _measure_answers(model: Model, refit: Refit, half: Half, lists: np.ndarray) -> SplitResult:
    """Test how far the variance of an MCA's scores exceeds the sum of their parts' variances.

    A row's score has one part for each question, and each of the `limited_lists` is one question.
    """
    columns, total = column_margin(model, half)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    variables = model.variables.standardised_on(sample for sample, _ in half.cases())
    sums = _answer_moments(variables, half, g.T / columns.divisors, total, lists)
    # Products of the variances of two, and of three, different questions, from their power sums.
    p1, p2, p3 = ((sums.variances**power).sum(axis=0) for power in (1, 2, 3))
    twos = p1**2 - p2
    threes = p1**3 - 3 * p1 * p2 + 2 * p3
    spread = 2 * np.maximum(twos * sums.m2, sums.pairs) / max(1 - sums.m2, FAINT)
    spread *= twos > FAINT * p1**2  # a lone question goes with no other
    skew = quotient(2 * threes * np.sqrt(spread), twos**2)
    held_out, chance = (quotient(value + g_mean**2, g_norm) for value in (sums.variance, p1))
    return SplitResult(held_out, chance, upper_tail(sums.variance - p1, spread, skew))


def _answer_moments(
    variables: Columns, half: Half, parts: np.ndarray, total: float, lists: np.ndarray
) -> _AnswerMoments:
    """Return the sums, given the part that each level adds to a score."""
    count, n_levels = parts.shape
    alone = parts * ~lists.any(axis=0)
    variance = np.zeros(count)
    pairs = np.zeros(count)
    m2 = 0.0
    shares = np.zeros(n_levels)
    of_lists = np.zeros((len(lists), count))
    for sample, units in half.cases():
        table = variables.marks(sample)
        masses = sample.masses() / total
        scores, squares, fourths = variables.powers(sample, alone)
        for k, levels in enumerate(lists):
            part = table.times(parts * levels)
            scores = scores + part
            squares = squares + part**2
            fourths = fourths + part**4
            of_lists[k] += part**2 @ masses
        variance += scores**2 @ masses
        pairs += (squares**2 - fourths) @ (masses * units / total)
        m2 += masses @ units / total
        shares += table.transposed_times(masses[None, :])[0]
    variances = np.concat([variables.by_variable((alone**2 * shares).T), of_lists])
    return _AnswerMoments(variance, variances, pairs, m2)
