"""A PLSC: each row is a case in two tables, which under chance have nothing to do with each other.

The table that is decomposed has the columns of Y as its rows, as a DiMCA's has the classes.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._arrays import Array, to_host
from ...._messages import option
from ...._solver.decomposition import Decomposition
from ...._solver.radius_search import Scoring
from ...._tables.codebook import Codebook
from ...._tables.counting.pairs import cross_table, side_tables, sides_of
from ...._tables.counting.tabulation import Table, Tabulation
from ...._tables.counting.tallies import Tally
from ...._tables.grouping import Grouping, read_membership
from ...._tables.operators.profiles import inverse
from ...._tables.reading.samples import Sample
from ...._tables.weighing import weight_reading
from ...fitting.gaps import answered_variances
from ...fitting.model import Cases, Cloud, Model
from ...fitting.parts import Columns
from ...fitting.plan import FitPlan
from ...inference.draws import Half, weights_of
from ...inference.held_out import SplitResult, quotient, squared, upper_tail
from ...inference.refits import LoneRefitter, Refit, Refitter, TableRefitter, can_be_stacked
from ...inference.training import Training
from .cases import RELATED_WEIGHTS, CaseDesign, are_related
from .rows import RowDesign


@dataclass(frozen=True, eq=False)
class PairDesign(CaseDesign):
    """Two tables of the same cases. `Design` documents the methods."""

    y_columns: type[Columns]
    y_groups: Any = None
    y_codebook: Codebook | None = None  # once a fit has frozen it

    takes_chunks = False

    def tabulated(
        self, tabulation: Tabulation, plan: FitPlan, sample: Sample
    ) -> tuple[Table, None]:
        x, y = self.side_tables(tabulation, sample)
        return cross_table(sample, x, y, self.y_columns(y.schema, y.codebook).names), None

    def side_tables(self, tabulation: Tabulation, sample: Sample) -> tuple[Table, Table]:
        """Return the weighted tables of X and of Y, given how to make that of X."""
        assert sample.partner is not None
        coding = tabulation.coding.suited_to(sample.partner.schema.alleles is not None)
        codebook = self.y_codebook
        of_y = self.y_columns.tabulation(tabulation.backend, True, coding, False, codebook)
        return side_tables(sample, (tabulation, of_y))

    def tables_of(self, sample: Sample) -> tuple[Sample, ...]:
        return sides_of(sample)

    def suited_to(self, plan: FitPlan, table: Table) -> FitPlan:
        """Freeze the levels of Y, and give the groups of its columns as those of the rows."""
        x, y = table.sides
        _grouping(plan.columns, x, plan.column_groups, "x_groups")
        grouping = _grouping(self.y_columns, y, self.y_groups, "y_groups")
        codes = None
        if grouping.codes is not None and len(grouping.names) < grouping.codes.size:
            codes = np.zeros(y.columns.masses.size, dtype=int)
            codes[y.columns.active] = grouping.codes
        return replace(plan, design=replace(self, y_codebook=y.codebook), row_groups=codes)

    def side_plans(self, plan: FitPlan) -> tuple[FitPlan, FitPlan]:
        """Return the plans by which each table is read and described alone."""
        assert plan.reader.partner is not None
        own = replace(plan, design=RowDesign(), row_groups=None)
        x = replace(own, reader=replace(plan.reader, partner=None))
        return x, replace(own, reader=plan.reader.partner, columns=self.y_columns)

    def scoring(self, table: Table, variables: Columns, grouping: Grouping) -> Scoring:
        return Scoring()

    def completed(self, model: Model, table: Table, tally: Tally | None) -> Model:
        x, y = table.sides
        x_plan, y_plan = self.side_plans(model.plan)
        y_grouping = _grouping(self.y_columns, y, self.y_groups, "y_groups")
        y_solved = replace(model.solved, column_radius=model.solved.row_radius)
        sides = (
            _side_model(x_plan, x, model.columns.standard, model.columns.grouping, model.solved),
            _side_model(y_plan, y, model.row_cloud().standard, y_grouping, y_solved),
        )
        return replace(model, sides=sides)

    def cases(self, sample: Sample, table: Table) -> Cases:
        assert table.sides[0].rows is not None
        return Cases(sample.row_names, table.sides[0].rows.masses, sample.weights, None)

    def with_cases(self, model: Model, sample: Sample, table: Table) -> Model:
        cases = self.cases(sample, table)
        sides = [
            replace(side, cases=replace(cases, weights=own.weights))
            for side, own in zip(model.sides, sides_of(sample), strict=True)
        ]
        return replace(model, cases=cases, sides=tuple(sides))

    def n_dimensions(self, model: Model) -> float:
        freedom = (side.variables.freedom(side.columns.margin) for side in model.sides)
        return min(model.weighing.n_rows - 1, *freedom)

    def chance_eigenvalue(self, model: Model) -> float:
        """Return infinity: that depends on the correlations within each table, and has no law."""
        return np.inf

    def n_rows(self, model: Model, training: Training) -> int:
        return len(model.row_cloud().names)

    def strata(self, sample: Sample) -> np.ndarray:
        return np.zeros(len(sample.row_names), np.int8)

    def permuted(self, cases: Sample, missing: str, generator: np.random.Generator) -> Sample:
        """Permute the rows of Y, whole."""
        assert cases.partner is not None
        order = np.arange(len(cases.row_names))
        used = np.flatnonzero(weights_of(cases))
        order[used] = generator.permutation(used)
        return replace(cases, partner=cases.partner.take(order))

    def obstacle(self, model: Model, training: Training, cases: Sample) -> str | None:
        assert cases.partner is not None
        if cases.weights is None:
            return None
        labels = model.sides[1].variables.labels_of_rows(cases.partner)
        pairs = [(cases.weights, codes) for codes in labels]
        return RELATED_WEIGHTS if are_related(cases, pairs) else None

    def permuted_size(self, model: Model, training: Training) -> tuple[float, float]:
        return self.n_rows(model, training), super().permuted_size(model, training)[1]

    def standard_errors(self, model: Model) -> np.ndarray:
        return np.ones(model.n_components)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        is_small = can_be_stacked(self.n_rows(model, training), len(model.columns.names))
        return TableRefitter if is_small else LoneRefitter

    def measure(self, model: Model, refit: Refit, half: Half) -> SplitResult:
        """Test the covariance of each pair of scores."""
        ((sample, units),) = half.cases()
        assert refit.left is not None
        masses = sample.masses() / sample.masses().sum()
        x, y = (
            _standardised_scores(side.variables, own, masses, standard)
            for side, own, standard in zip(
                model.sides, sides_of(sample), (refit.columns, refit.rows), strict=True
            )
        )
        covariance = (x * y) @ masses
        squares = masses**2 * units / weights_of(sample)  # summed over the cases in a row
        x_variance = x**2 @ masses
        y_variance = y**2 @ masses
        shuffled = x_variance * y_variance * squares.sum()
        variance = np.maximum(shuffled, (x * y - covariance[:, None]) ** 2 @ squares)
        skews = quotient((x**3 @ masses) * (y**3 @ masses), (x_variance * y_variance) ** 1.5)
        p_values = upper_tail(covariance, variance, skews * np.sqrt(squares.sum()))
        return squared(covariance, shuffled, 0, np.ones(covariance.size), p_values)


def paired_correlations(x: np.ndarray, y: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return the weighted correlation of each pair of (components, rows) scores; 0 if constant."""
    masses = masses / masses.sum()
    sizes = (x**2 @ masses) * (y**2 @ masses)
    x = x - (x @ masses)[:, None]
    y = y - (y @ masses)[:, None]
    spread = (x**2 @ masses) * (y**2 @ masses)
    return quotient((x * y) @ masses, np.sqrt(spread * (spread > 1e-24 * sizes))).clip(-1, 1)


def _standardised_scores(
    variables: Columns, sample: Sample, masses: np.ndarray, standard: np.ndarray
) -> np.ndarray:
    """Return the (components, rows) scores of a half, standardised and centred on itself."""
    variables = variables.standardised_on([sample])
    margin = variables.margin(variables.totals(sample))
    scores = variables.profiles(sample).project(margin, standard.T, center=True)
    return np.asarray(scores - (scores @ masses)[:, None])


def _grouping(kind: type[Columns], table: Table, groups: Any, parameter: str) -> Grouping:
    variables = kind(table.schema, table.codebook)
    if isinstance(groups, dict | list | tuple):  # so that an error names the right parameter
        groups = read_membership(groups, variables.variable_names, parameter, "variable")
    grouping = variables.grouping(table.columns, groups, None)
    if grouping.points is not None:
        raise ValueError(
            f"{option(parameter)} lists a variable twice; in a PLSC groups cannot overlap."
        )
    return grouping


def _side_model(
    plan: FitPlan, table: Table, standard: Array, grouping: Grouping, solved: Decomposition
) -> Model:
    """Return one table as a model. Its singular values are the deviations of its own scores."""
    assert table.profiles is not None and table.rows is not None and table.row_names is not None
    assert table.operator is not None
    backend = table.backend
    xp = backend.xp
    margin = table.columns
    scores, distances = table.profiles.measure(margin, standard.T, center=True)
    masses = backend.floats(table.rows.masses)
    deviations = xp.sqrt((scores * scores) @ masses)
    left = scores * inverse(backend, deviations)[:, None]
    placed = margin.on(backend)
    weighted = table.rows.on(backend).narrow(left * xp.sqrt(masses))
    projected = placed.widen(table.operator.transposed_times(weighted)) * placed.inverse_roots
    names = plan.variables_of(table).names
    lengths = backend.floats(table.column_distances)
    each_row = Grouping(None, table.row_names[table.rows.active])
    model = Model(
        plan=replace(plan, coding=plan.coding.suited_to(table.schema.alleles is not None)),
        backend=backend,
        schema=table.schema,
        codebook=table.codebook,
        center=True,
        missing=plan.coding.missing,
        solved=replace(solved, singular_values=deviations, row_radius=None),
        rows=Cloud(table.row_names, table.rows, each_row, left.T, scores.T, left.T, distances),
        columns=Cloud(names, margin, grouping, standard, projected.T, standard, lengths),
        sweep=None,
        cases=None,
        plain_eigenvalues=to_host(deviations).astype(float) ** 2,
        has_all_eigenvalues=False,
        total_inertia=float(table.column_inertias.sum()),
        total=table.total,
        weighing=table.weighing,
        weight_type=weight_reading(table.weighing.whole_weights, plan.weight_type),
    )
    if not (table.schema.is_number and (model.answered_shares() < 1).any()):
        return model
    return replace(model, answered_variances=answered_variances(model, table, None))
