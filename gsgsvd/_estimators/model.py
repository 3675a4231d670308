"""Everything that a fit learns, apart from the estimator that made it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import ON_HOST, Array, Backend, to_host
from .._solver.decomposition import Decomposition
from .._solver.results import Sweep
from .._solver.sparsity import ZERO, Sparsity
from .._tables.coding import Codebook
from .._tables.levels import labels_index
from .._tables.margins import Margin
from .._tables.samples import Schema


@dataclass(frozen=True)
class Grouping:
    """The groups in which a side's active entries are kept or dropped."""

    codes: np.ndarray | None  # None if each is its own
    names: pd.Index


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

    def contributions(self) -> np.ndarray:
        """Return each point's share of each component, on the host."""
        return np.asarray(self.margin.masses[:, None] * to_host(self.standard) ** 2)


@dataclass(frozen=True)
class Status:
    """How the solver fared."""

    extraction_order: np.ndarray
    n_iter: np.ndarray
    converged: bool
    feasible: bool
    sparsity: Sparsity
    row_radius: Any
    column_radius: Any


@dataclass(frozen=True)
class Members:
    """The training rows, to which supplementary data are matched."""

    names: pd.Index
    masses: np.ndarray
    weights: np.ndarray | None
    class_of: np.ndarray | None


@dataclass(frozen=True)
class Model:
    """A fitted analysis. `rows` and `members` are None where chunks left nothing of them."""

    backend: Backend
    schema: Schema = field(metadata=ON_HOST)
    codebook: Codebook | None = field(metadata=ON_HOST)
    center: bool
    missing: str
    singular_values: Array
    rows: Cloud | None
    columns: Cloud
    barycentres: Array  # the projections of the classes; None without classes
    status: Status = field(metadata=ON_HOST)
    sweep: Sweep | None = field(metadata=ON_HOST)  # without its best decomposition
    members: Members | None = field(metadata=ON_HOST)
    plain_eigenvalues: np.ndarray = field(metadata=ON_HOST)
    has_all_eigenvalues: bool
    total_inertia: float
    total: float  # of the counts, or of the rows' weights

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
        return (
            self.columns.names
            if self.codebook is None
            else labels_index(self.codebook.levels.variables)
        )

    def variable_contributions(self) -> np.ndarray:
        """Return each variable's share of each component."""
        return self.by_variable(self.columns.contributions())

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of a row per column over each variable's levels."""
        if self.codebook is None:
            return values
        sizes = self.codebook.levels.sizes
        return np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=0)

    def kept(self) -> np.ndarray:
        """Return which variables each component keeps, as (variables, components)."""
        return self.variable_contributions() > ZERO

    def kept_rows(self) -> Cloud:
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
        backend, status = self.backend, self.status

        def vectors(cloud: Cloud | None, power: float) -> Array:
            if cloud is None:
                return backend.full((0, self.n_components), 0.0)
            return cloud.standard * backend.floats(cloud.margin.masses[:, None] ** power)

        return Decomposition(
            self.singular_values,
            vectors(self.rows, 0.5),
            self.without_excluded(vectors(self.columns, 0.5)),
            vectors(self.rows, 1),
            self.without_excluded(vectors(self.columns, 1)),
            status.extraction_order,
            status.n_iter,
            status.converged,
            status.feasible,
            status.sparsity,
        )
