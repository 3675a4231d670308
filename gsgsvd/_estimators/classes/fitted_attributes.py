"""The fitted attributes of every estimator, read off its model."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._solver.results.decomposition import Decomposition
from ..._solver.results.sparsity import ZERO, Sparsity
from ..._solver.results.sweep import Sweep
from ..results.cloud import Cloud
from ..results.diagnostics import ChiSquare, chi_square
from ..results.model import Model


class FittedAttributes(ABC):
    """Arrays are in the library, device and floating type of the training data.

    In the discriminant kinds, the rows are the classes. In the MCA kinds, the columns are the
    levels that are not excluded.
    """

    @property
    @abstractmethod
    def _model(self) -> Model:
        """The fit, which `Estimator` keeps."""

    @property
    def singular_values_(self) -> Array:
        """The singular values, decreasing."""
        return self._model.singular_values

    @property
    def eigenvalues_(self) -> Array:
        """The squared singular values: the inertia of each component."""
        return self._model.singular_values**2

    @property
    def explained_inertia_ratio_(self) -> Array:
        """Each eigenvalue over the total inertia."""
        return self.eigenvalues_ / self.total_inertia_

    @property
    def total_inertia_(self) -> float:
        """The sum of squares of the weighted table."""
        return self._model.total_inertia

    @property
    def row_scores_(self) -> Array:
        """The principal scores of the rows, (n_rows, n_components)."""
        return self.row_standard_scores_ * self.singular_values_

    @property
    def column_scores_(self) -> Array:
        """The principal scores of the columns, (n_columns, n_components)."""
        return self.column_standard_scores_ * self.singular_values_

    @property
    def row_standard_scores_(self) -> Array:
        """The row scores scaled to an inertia of 1, as in an asymmetric map."""
        return self._model.row_cloud().standard

    @property
    def column_standard_scores_(self) -> Array:
        """The column scores scaled to an inertia of 1."""
        return self._model.without_excluded(self._model.columns.standard)

    @property
    def row_masses_(self) -> Array:
        """Each row's share of the table."""
        return self._masses(self._model.row_cloud())

    @property
    def column_masses_(self) -> Array:
        """Each column's share of the table."""
        return self._model.without_excluded(self._masses(self._model.columns))

    @property
    def row_contributions_(self) -> Array:
        """Each row's fraction of each component."""
        return self.row_masses_[:, None] * self.row_standard_scores_**2

    @property
    def column_contributions_(self) -> Array:
        """Each column's fraction of each component."""
        return self.column_masses_[:, None] * self.column_standard_scores_**2

    @property
    def row_names_(self) -> list[Any]:
        """The labels of the rows; their positions, if the input had none."""
        return list(self._model.row_cloud().names)

    @property
    def column_names_(self) -> list[Any]:
        """The labels of the columns; for levels, (variable, value) pairs."""
        return list(self._model.columns.names[self._model.shown])

    @property
    def selected_(self) -> list[list[Any]]:
        """For each component, the names of the variables, or columns of counts, that it keeps."""
        return [self._model.variable_names[kept].tolist() for kept in self._model.selected().T]

    @property
    def selected_rows_(self) -> list[list[Any]]:
        """For each component, the names of the rows that it keeps."""
        rows = self._model.row_cloud()
        return [rows.names[kept].tolist() for kept in (rows.contributions() > ZERO).T]

    @property
    def row_radius_(self) -> Any:
        """The row radius that was given or chosen; None without sparsity."""
        return self._model.status.row_radius

    @property
    def column_radius_(self) -> Any:
        """The column radius that was given or chosen; None without sparsity."""
        return self._model.status.column_radius

    @property
    def sparsity_(self) -> Sparsity:
        """The figures of fit and sparsity."""
        return self._model.status.sparsity

    @property
    def decomposition_(self) -> Decomposition:
        """The decomposition of the table of residuals."""
        return self._model.decomposition()

    @property
    def sweep_(self) -> Sweep:
        """The sweep that chose the radii; there only after "auto"."""
        if self._model.sweep is None:
            raise AttributeError('sweep_ is there only after a fit with a radius of "auto".')
        return replace(self._model.sweep, _top=self.decomposition_)

    @property
    def chi_square_(self) -> ChiSquare:
        """The statistic, degrees of freedom and p-value of the test of independence; for counts."""
        if self._model.codebook is not None:
            raise AttributeError(
                "chi_square_ is for tables of counts; an indicator table has no such test."
            )
        return chi_square(self._model)

    @property
    def n_iter_(self) -> int:
        """The most iterations that a component took; 1 for a plain SVD."""
        return max(1, int(np.max(self._model.status.n_iter)))

    def _masses(self, cloud: Cloud) -> Array:
        return self._model.backend.floats(cloud.margin.masses.copy())
