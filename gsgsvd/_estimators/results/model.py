"""Everything that a fit learns, apart from the estimator that made it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import ON_HOST, Array, Backend, backend_of, made_current, to_host
from ..._messages import check_choice
from ..._recognition.numbers import are_wholes
from ..._solver.decomposition import ZERO, Decomposition
from ..._solver.sweeps.results import Sweep
from ..._tables.coding.coding import Codebook
from ..._tables.coding.levels import is_wide
from ..._tables.counting.margins import Margin
from ..._tables.counting.tabulation import Table
from ..._tables.counting.weighing import Weighing
from ..._tables.doubts import Doubt
from ..._tables.grouping import Grouping, sums_by
from ..._tables.operators.profiles import inverse
from ..._tables.reading.samples import Sample, Schema


@dataclass(frozen=True)
class Cloud:
    """The rows or the columns, as points. Arrays have a row per point, inactive ones included."""

    names: pd.Index = field(metadata=ON_HOST)
    margin: Margin = field(metadata=ON_HOST)
    grouping: Grouping = field(metadata=ON_HOST)
    standard: Array  # standard scores, with the exact zeros
    projected: Array  # the profiles' orthogonal projections on the other side's axes
    projector: Array  # T, which takes a profile over this side to scores
    distances: Array  # squared, of the profiles from the origin
    # (copies, components): Q, where groups overlap or have weights.
    copies: np.ndarray | None = field(default=None, metadata=ON_HOST)

    @property
    def masses(self) -> np.ndarray:
        """Each point's share of the table."""
        return self.margin.masses

    @property
    def contributions(self) -> np.ndarray:
        """Each point's share of each component, on the host."""
        if self.copies is None or self.grouping.points is None:
            return np.asarray(self.masses[:, None] * to_host(self.standard) ** 2)
        points = np.flatnonzero(self.margin.active)[self.grouping.points]
        return sums_by(points, self.copies**2, self.masses.size)

    @property
    def group_contributions(self) -> np.ndarray:
        """Each group's share of each component."""
        if self.copies is None:
            return self.grouping.summed(self.contributions[self.margin.active])
        return self.grouping.summed(self.copies**2)

    def axes(self, backend: Backend) -> Array:
        """Return the map from a profile over these points to its orthogonal projections."""
        standard = backend.floats(self.standard)
        metric = self.margin.metric
        return standard if metric is None else standard * backend.floats(metric[:, None])

    def labels(self, positions: Any) -> list[Any]:
        """Return the labels to show for some points."""
        return point_names(self.names[positions], self.margin.variable_of is not None)

    def on_host(self, shown: Any) -> "Cloud":
        """Return the points at the positions `shown`, with NumPy arrays."""
        owners = self.margin.variable_of
        owners = None if owners is None else owners[shown]
        metric = None if self.margin.metric is None else self.margin.metric[shown]
        margin = Margin(self.masses[shown], self.margin.active[shown], owners, metric)
        arrays = (self.standard, self.projected, self.projector, self.distances)
        parts = (to_host(array)[shown] for array in arrays)
        return replace(Cloud(self.names[shown], margin, self.grouping, *parts), copies=self.copies)


@dataclass(frozen=True)
class Cases:
    """The training rows, to which supplementary data are matched."""

    names: pd.Index
    masses: np.ndarray
    weights: np.ndarray | None
    class_of: np.ndarray | None


def cases_of(sample: Sample, table: Table) -> Cases:
    """Return the cases of a sample, whose table has a row for each of them or for each class."""
    assert table.rows is not None
    if sample.classes is None:
        return Cases(sample.row_names, table.rows.masses, sample.weights, None)
    with made_current(sample.backend):
        masses = sample.masses()
    return Cases(sample.row_names, masses / masses.sum(), sample.weights, sample.classes.codes)


@dataclass(frozen=True, kw_only=True)
class Model:
    """A fitted analysis. `rows` and `cases` are None where chunks left nothing of them."""

    backend: Backend
    schema: Schema = field(metadata=ON_HOST)
    codebook: Codebook | None = field(metadata=ON_HOST)
    center: bool
    missing: str
    solved: Decomposition  # without its vectors, which the clouds hold as scores
    rows: Cloud | None
    columns: Cloud
    barycentres: Array  # the projections of the classes; None without classes

    sweep: Sweep | None = field(metadata=ON_HOST)  # without its best decomposition
    cases: Cases | None = field(metadata=ON_HOST)
    plain_eigenvalues: np.ndarray = field(metadata=ON_HOST)
    has_all_eigenvalues: bool
    total_inertia: float
    total: float  # of the counts, or of the rows' weights
    weighing: Weighing = field(metadata=ON_HOST)
    weight_type: str  # "frequency" or "sampling", as the weights were read
    # (classes, levels): the weighted counts of a discriminant MCA.
    class_sums: np.ndarray | None = field(default=None, metadata=ON_HOST)
    # (variables, components): of the standard row scores among those who answered, if some did not.
    answered_variances: np.ndarray | None = field(default=None, metadata=ON_HOST)
    # (components, components): the covariances of the blocks' plain scores; None for other rules.
    block_gram: np.ndarray | None = field(default=None, metadata=ON_HOST)
    doubts: tuple[Doubt, ...] = field(default=(), metadata=ON_HOST)  # about the data
    result_doubts: tuple[Doubt, ...] = field(default=(), metadata=ON_HOST)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # `torch.load(map_location=...)` moves the tensors, and not the name of their device.
        self.__dict__.update(state)
        if "solved" in state:
            self.__dict__["backend"] = backend_of(self.solved.singular_values)

    @property
    def singular_values(self) -> Array:
        """The singular values, decreasing."""
        return self.solved.singular_values

    def scaled(self, scores: Array, scaling: str) -> Array:
        """Return principal scores of any back end as they are, or as standard scores."""
        check_choice("scaling", scaling, ("principal", "standard"))
        if scaling == "principal":
            return scores
        backend = backend_of(scores)
        with made_current(backend):
            return scores * inverse(backend, backend.floats(self.singular_values))

    def standard_map(self) -> np.ndarray:
        """Return the map from a row's profile to its standard scores, on the host."""
        return np.asarray(self.scaled(to_host(self.columns.projector).astype(float), "standard"))

    @property
    def sample_size(self) -> float:
        """The number of cases that the rows are worth in a test."""
        return self.weighing.size(self.weight_type)

    @property
    def n_events(self) -> float:
        """The same for the events that a table counts; NaN for a table of shares."""
        if self.codebook is None and self.weighing.holds_shares:
            return np.nan
        if self.codebook is not None or self.weight_type == "frequency":
            return self.sample_size if self.codebook else self.total
        return float(self.weighing.sizes("sampling", np.zeros(len(self.columns.names), int))[0])

    @property
    def dispersion(self) -> float:
        """How many times as much as independent events a DiSCA's rows vary within their classes."""
        return max((doubt.dispersion for doubt in self.doubts), default=1.0)

    @property
    def doubt_about_events(self) -> str:
        """Why a table's cells may not be the `n_events` cases that its tests count; or nothing."""
        weighing = self.weighing
        if self.codebook is not None or weighing.holds_shares:
            return ""
        if not weighing.whole_cells:
            return (
                "The cells have fractions, so the chi-square test holds only if they are weighted "
                "counts of cases. It does not hold for percentages or means."
            )
        totals = weighing.column_rows
        are_hundreds = totals.sum() > weighing.n_filled  # and not ones, as in an indicator table
        if are_hundreds and (weighing.rows_are_wholes or are_wholes(totals)):
            return (
                "Each row, or each column, adds up to 100. If the cells are percentages, no test "
                "holds: analyse the counts."
            )
        return ""

    def answered_shares(self) -> np.ndarray:
        """Return the share of the weight that answered each variable, or has a level for not."""
        shares = self.by_variable(self.weighing.column_weights) / self.weighing.weight
        return np.where((shares < 1 - 1e-9) & (self.missing == "average"), shares, 1.0)

    @property
    def n_components(self) -> int:
        """The number of components."""
        return int(self.singular_values.shape[0])

    @property
    def shown(self) -> np.ndarray:
        """The positions of the columns that are not excluded."""
        if self.codebook is None:
            return np.arange(len(self.columns.names))
        return np.flatnonzero(~self.codebook.excluded)

    @property
    def variable_names(self) -> pd.Index:
        """The names of what is kept or dropped: variables of answers, or columns of counts."""
        return self.columns.names if self.codebook is None else self.codebook.levels.names

    @property
    def is_wide(self) -> bool:
        """Whether the variables are genotypes, or as many as genotypes are."""
        if self.codebook is None:
            return False
        return self.schema.alleles is not None or is_wide(self.codebook.levels)

    @cached_property
    def needed_variables(self) -> np.ndarray | None:
        """The only variables of a wide table that a row's scores depend on; None for all."""
        if not self.is_wide:
            return None
        assert self.codebook is not None
        levels = np.flatnonzero(to_host(self.columns.projector).any(axis=1))
        variables = np.unique(self.codebook.levels.variable_of[levels])
        return variables if 0 < variables.size < len(self.variable_names) else None

    def of_variables(self, variables: np.ndarray) -> "Model":
        """Return a model of some variables alone, which is only good for scoring rows."""
        assert self.codebook is not None
        levels = self.codebook.levels
        positions = levels.levels_at(variables)
        codebook = Codebook(levels.of_variables(variables), self.codebook.excluded[positions])
        columns = self.columns.on_host(positions)
        # A profile gives each of K variables 1 / K, and will now give each of fewer more.
        projector = columns.projector * (variables.size / len(levels.variables))
        columns = replace(columns, margin=self.columns.margin.taken(positions), projector=projector)
        schema = self.schema.of_variables(variables)
        return replace(self, schema=schema, codebook=codebook, columns=columns)

    def variable_contributions(self) -> np.ndarray:
        """Return each variable's share of each component."""
        return self.by_variable(self.columns.contributions)

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of a row per column over each variable's levels."""
        if self.codebook is None:
            return values
        return np.add.reduceat(values, self.codebook.levels.starts, axis=0)

    def selected(self) -> np.ndarray:
        """Return which variables each component keeps, as (variables, components)."""
        return self.variable_contributions() > ZERO

    def row_cloud(self) -> Cloud:
        """Return the rows, or say why there are none."""
        if self.rows is None:
            raise AttributeError(
                "A fit from chunks keeps nothing per row. Get row scores from transform(X), and "
                "their diagnostics from row_table(X)."
            )
        return self.rows

    def without_excluded(self, array: Array) -> Array:
        """Return the rows of a columns' array that users see."""
        if len(self.shown) == array.shape[0]:
            return array
        return self.backend.xp.take(array, self.backend.indices(self.shown), axis=0)

    def decomposition(self) -> Decomposition:
        """Return the decomposition of the residual table; without rows, its left side is empty."""
        backend = self.backend

        def vectors(cloud: Cloud | None, power: float) -> Array:
            if cloud is None:
                return backend.full((0, self.n_components), 0.0)
            return cloud.standard * backend.floats(cloud.margin.masses[:, None] ** power)

        copies = self.columns.copies
        if copies is None:
            right = self.without_excluded(vectors(self.columns, 0.5))
        elif len(copies) > self.columns.margin.active.sum():
            right = backend.floats(copies)
        else:
            right = self.without_excluded(
                self.columns.margin.on(backend).widen(backend.floats(copies).T).T
            )
        return replace(
            self.solved,
            left_vectors=vectors(self.rows, 0.5),
            right_vectors=right,
            left_generalized=vectors(self.rows, 1),
            right_generalized=self.without_excluded(vectors(self.columns, 1)),
        )


def point_names(names: pd.Index, are_levels: bool) -> list[Any]:
    """Return labels to show; a level is "variable=value"."""
    return [f"{variable}={value}" for variable, value in names] if are_levels else names.tolist()


def without_vectors(found: Decomposition) -> Decomposition:
    """Return a decomposition as a model keeps it."""
    return replace(
        found, left_vectors=None, right_vectors=None, left_generalized=None, right_generalized=None
    )
