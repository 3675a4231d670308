"""Everything that a fit learns, apart from the estimator that made it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from ..._arrays import ON_HOST, Array, Backend, backend_of, made_current, to_host
from ..._messages import check_choice
from ..._solver.decomposition import Decomposition
from ..._solver.groups import ZERO
from ..._solver.sweeps.results import Sweep
from ..._tables.codebook import Codebook
from ..._tables.coding.levels import NUMBER_LABEL
from ..._tables.diagnostics import Diagnostic
from ..._tables.grouping import Grouping, sums_by
from ..._tables.margins import Margin
from ..._tables.operators.profiles import inverse
from ..._tables.reading.samples import Schema
from ..._tables.weighing import Weighing
from .parts import Columns, Design, Method
from .plan import FitPlan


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
        margin = self.margin.picked(shown)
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


@dataclass(frozen=True, kw_only=True)
class Model:
    """A fitted analysis. `rows` and `cases` are None where chunks left nothing of them."""

    plan: FitPlan = field(default=cast(FitPlan, None), metadata=ON_HOST)  # a file has none
    backend: Backend
    schema: Schema = field(metadata=ON_HOST)
    codebook: Codebook | None = field(metadata=ON_HOST)
    center: bool
    missing: str
    solved: Decomposition  # without its vectors, which the clouds hold as scores
    rows: Cloud | None
    columns: Cloud
    barycentres: Array = None  # (classes, components): their projections
    sweep: Sweep | None = field(metadata=ON_HOST)  # without its best decomposition
    cases: Cases | None = field(metadata=ON_HOST)
    plain_eigenvalues: np.ndarray = field(metadata=ON_HOST)
    has_all_eigenvalues: bool
    is_rough: bool = False  # whether they come from a few passes, and may be too low
    total_inertia: float
    total: float  # of the counts, or of the rows' weights
    weighing: Weighing = field(metadata=ON_HOST)
    weight_type: str  # "frequency" or "sampling", as the weights were read
    dispersion: float = 1.0  # of a DiSCA's rows within their classes, over independent events'
    # (classes, levels): the weighted counts of a discriminant MCA.
    class_sums: np.ndarray | None = field(default=None, metadata=ON_HOST)
    # (variables, components): of the standard row scores among those who answered, if some did not.
    answered_variances: np.ndarray | None = field(default=None, metadata=ON_HOST)
    # (components, components): the covariances of the blocks' plain scores; None for other rules.
    block_gram: np.ndarray | None = field(default=None, metadata=ON_HOST)
    # Of a cross product: its two tables, each as a model whose components are its own scores.
    sides: tuple["Model", ...] = ()
    diagnostics: tuple[Diagnostic, ...] = field(default=(), metadata=ON_HOST)  # about the data
    result_diagnostics: tuple[Diagnostic, ...] = field(default=(), metadata=ON_HOST)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # `torch.load(map_location=...)` moves the tensors, and not the name of their device.
        self.__dict__.update(state)
        if "solved" in state:
            self.__dict__["backend"] = backend_of(self.solved.singular_values)

    @cached_property
    def variables(self) -> Columns:
        """What the columns are."""
        return self.plan.columns(self.schema, self.codebook)

    @property
    def tables(self) -> tuple["Model", ...]:
        """The model of each table of data: the two `sides`, or this one."""
        return self.sides or (self,)

    @property
    def design(self) -> Design:
        """What the rows are."""
        return self.plan.design

    @property
    def method(self) -> Method:
        """How the components were found."""
        return self.plan.method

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
        return self.variables.n_events(self)

    @property
    def row_weights(self) -> np.ndarray | None:
        """The weights of the table's own rows; None if they have none, as classes do not."""
        if self.cases is None or self.cases.class_of is not None:
            return None
        return self.cases.weights

    def answered_shares(self) -> np.ndarray:
        """Return the share of the weight that answered each variable, or has a level for not."""
        shares = self.by_variable(self.weighing.column_weights) / self.weighing.weight
        is_averaged = np.asarray(self.schema.is_number or False) | (self.missing == "average")
        return np.where((shares < 1 - 1e-9) & (shares > 0) & is_averaged, shares, 1.0)

    @property
    def n_components(self) -> int:
        """The number of components."""
        return int(self.singular_values.shape[0])

    @property
    def shown(self) -> np.ndarray:
        """The positions of the columns that are not excluded."""
        return self.variables.shown

    @property
    def variable_names(self) -> pd.Index:
        """The names of what is kept or dropped: variables of answers, or columns of counts."""
        return self.variables.variable_names

    @property
    def needed_variables(self) -> np.ndarray | None:
        """The variables that new rows must have: of a wide table the kept ones, or else None."""
        return self.kept_variables if self.variables.is_wide else None

    @cached_property
    def kept_variables(self) -> np.ndarray | None:
        """The only categorical variables that a row's scores depend on; None for all."""
        assert self.codebook is not None
        levels = np.flatnonzero(to_host(self.columns.projector).any(axis=1))
        variables = np.unique(self.codebook.levels.variable_of[levels])
        return variables if 0 < variables.size < len(self.variable_names) else None

    def of_variables(self, variables: np.ndarray) -> "Model":
        """Return a model of some variables alone, which is only good for scoring rows."""
        assert self.codebook is not None
        levels = self.codebook.levels
        positions = levels.levels_at(variables)
        codebook = self.codebook.of_variables(variables)
        columns = self.columns.on_host(positions)
        # A profile gives each of K variables 1 / K, and will now give each of fewer more.
        projector = columns.projector
        if columns.margin.variable_masses is None:
            projector = projector * (variables.size / len(levels.variables))
        columns = replace(columns, margin=self.columns.margin.taken(positions), projector=projector)
        schema = self.schema.of_variables(variables)
        return replace(self, schema=schema, codebook=codebook, columns=columns)

    def variable_contributions(self) -> np.ndarray:
        """Return each variable's share of each component."""
        return self.by_variable(self.columns.contributions)

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of a row per column over each variable's levels."""
        return self.variables.by_variable(values)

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


class Fitted(ABC):
    """An estimator, as the layers below the estimators see it."""

    # The parts of the analysis. A sparse estimator sets up its method from its parameters.
    _columns: ClassVar[type[Columns]]
    _design: ClassVar[Design]
    _method: ClassVar[type[Method]]
    _title: ClassVar[str] = ""  # of an analysis that is no correspondence analysis

    @property
    def _sides(self) -> tuple[Any, ...]:
        """An estimator for each table, if there are two."""
        return ()

    @property
    @abstractmethod
    def _model(self) -> Model:
        """The model; reading it solves any chunks that were only counted."""

    @abstractmethod
    def _plan(self) -> FitPlan:
        """Check the parameters, and return them as they are now."""

    @abstractmethod
    def _fitted_plan(self) -> FitPlan:
        """Return the model's plan, with the options that may be changed after a fit."""


def point_names(names: pd.Index, are_levels: bool) -> list[Any]:
    """Return labels to show; a level is "variable=value"."""
    if not are_levels:
        return names.tolist()
    return [level_name(name, value) for name, value in names]


def level_name(variable: Any, value: Any, sign: str = "=") -> str:
    """Return a level with its variable. A bin such as ">2" brings its own sign."""
    if value == NUMBER_LABEL:
        return f"{variable}"
    if isinstance(value, str) and value.startswith(("<", ">", "≤", "≥")):
        return f"{variable} {value}"
    return f"{variable}{sign}{value}"


def without_vectors(found: Decomposition) -> Decomposition:
    """Return a decomposition as a model keeps it."""
    return replace(
        found, left_vectors=None, right_vectors=None, left_generalized=None, right_generalized=None
    )
