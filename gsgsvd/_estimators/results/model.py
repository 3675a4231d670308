"""Everything that a fit learns, apart from the estimator that made it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._arrays import ON_HOST, Array, Backend
from ..._solver.results.decomposition import Decomposition
from ..._solver.results.sparsity import ZERO
from ..._solver.results.sweep import Sweep
from ..._tables.coding.codebook import Codebook
from ..._tables.coding.levels import labels_index
from ..._tables.counting.weighing import Weighing
from ..._tables.guards.doubt import Doubt
from ..._tables.reading.schema import Schema
from .cases import Cases
from .cloud import Cloud
from .status import Status


@dataclass(frozen=True, kw_only=True)
class Model:
    """A fitted analysis. `rows` and `cases` are None where chunks left nothing of them."""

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
    doubts: tuple[Doubt, ...] = field(default=(), metadata=ON_HOST)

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
            status.row_radius,
            status.column_radius,
        )
