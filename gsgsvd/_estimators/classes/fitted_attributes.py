"""The fitted attributes of every estimator, read off its model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
from sklearn.exceptions import NotFittedError

from ..._arrays import Array, made_current
from ..._solver.results.decomposition import Decomposition
from ..._solver.results.sparsity import ZERO, Sparsity
from ..._solver.results.sweep import Sweep
from ..results.cloud import Cloud
from ..results.model import Model
from ..results.significance import ChiSquare, chi_square

Radius: TypeAlias = Any  # a number, a tuple of them, or None
_Value = TypeVar("_Value")


def _fitted(read: Callable[[Any], _Value]) -> Callable[[Any], _Value]:
    """Read an attribute on the model's device; if chunks cannot be solved yet, it is absent."""

    @wraps(read)
    def attribute(self: "FittedAttributes") -> _Value:
        try:
            model = self._model
        except NotFittedError:
            raise
        except ValueError as error:  # NotFittedError is that, and an AttributeError too
            raise NotFittedError(f"The rows so far cannot be analysed. {error}") from error
        with made_current(model.backend):
            return read(self)

    return attribute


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
    @_fitted
    def singular_values_(self) -> Array:
        """The singular values, decreasing."""
        return self._model.singular_values

    @property
    @_fitted
    def eigenvalues_(self) -> Array:
        """The squared singular values: the inertia of each component."""
        return self._model.singular_values**2

    @property
    @_fitted
    def explained_inertia_ratio_(self) -> Array:
        """Each eigenvalue over the total inertia."""
        return self.eigenvalues_ / self.total_inertia_

    @property
    @_fitted
    def total_inertia_(self) -> float:
        """The sum of squares of the weighted table."""
        return self._model.total_inertia

    @property
    @_fitted
    def row_scores_(self) -> Array:
        """The principal scores of the rows, (n_rows, n_components)."""
        return self.row_standard_scores_ * self.singular_values_

    @property
    @_fitted
    def column_scores_(self) -> Array:
        """The principal scores of the columns, (n_columns, n_components)."""
        return self.column_standard_scores_ * self.singular_values_

    @property
    @_fitted
    def row_standard_scores_(self) -> Array:
        """The row scores scaled to an inertia of 1, as in an asymmetric map."""
        return self._model.row_cloud().standard

    @property
    @_fitted
    def column_standard_scores_(self) -> Array:
        """The column scores scaled to an inertia of 1."""
        return self._model.without_excluded(self._model.columns.standard)

    @property
    @_fitted
    def row_masses_(self) -> Array:
        """Each row's share of the table."""
        return self._masses(self._model.row_cloud())

    @property
    @_fitted
    def column_masses_(self) -> Array:
        """Each column's share of the table."""
        return self._model.without_excluded(self._masses(self._model.columns))

    @property
    @_fitted
    def row_contributions_(self) -> Array:
        """Each row's fraction of each component."""
        return self.row_masses_[:, None] * self.row_standard_scores_**2

    @property
    @_fitted
    def column_contributions_(self) -> Array:
        """Each column's fraction of each component."""
        return self.column_masses_[:, None] * self.column_standard_scores_**2

    @property
    @_fitted
    def row_names_(self) -> list[Any]:
        """The labels of the rows; their positions, if the input had none."""
        return list(self._model.row_cloud().names)

    @property
    @_fitted
    def column_names_(self) -> list[Any]:
        """The labels of the columns; for levels, (variable, value) pairs."""
        return list(self._model.columns.names[self._model.shown])

    @property
    @_fitted
    def selected_(self) -> list[list[Any]]:
        """For each component, the names of the variables, or columns of counts, that it keeps."""
        return [self._model.variable_names[kept].tolist() for kept in self._model.selected().T]

    @property
    @_fitted
    def selected_rows_(self) -> list[list[Any]]:
        """For each component, the names of the rows that it keeps."""
        rows = self._model.row_cloud()
        return [rows.names[kept].tolist() for kept in (rows.contributions() > ZERO).T]

    @property
    @_fitted
    def row_radius_(self) -> "Radius":
        """The row radius that was given or chosen, or one per component; None without sparsity."""
        return self._model.status.row_radius

    @property
    @_fitted
    def column_radius_(self) -> "Radius":
        """The column radius that was given or chosen; None without sparsity."""
        return self._model.status.column_radius

    @property
    @_fitted
    def sparsity_(self) -> Sparsity:
        """The figures of fit and sparsity."""
        return self._model.status.sparsity

    @property
    @_fitted
    def decomposition_(self) -> Decomposition:
        """The decomposition of the table of residuals."""
        return self._model.decomposition()

    @property
    @_fitted
    def sweep_(self) -> Sweep:
        """The sweep that chose the radii; there only after "auto"."""
        if self._model.sweep is None:
            raise AttributeError('sweep_ is there only after a fit with a radius of "auto".')
        return replace(self._model.sweep, _top=self.decomposition_)

    @property
    @_fitted
    def chi_square_(self) -> ChiSquare:
        """The statistic, dof and p-value of the test of independence; NaN for a table of shares."""
        if self._model.codebook is not None:
            raise AttributeError(
                "chi_square_ is for tables of counts; an indicator table has no such test."
            )
        return chi_square(self._model)

    @property
    @_fitted
    def n_iter_(self) -> int:
        """The most iterations that a component took; 1 for a plain SVD."""
        return max(1, int(np.max(self._model.status.n_iter)))

    @property
    @_fitted
    def weight_type_(self) -> str:
        """How the weights were read: "frequency", as rows without weights are, or "sampling"."""
        return self._model.weight_type

    @property
    @_fitted
    def sample_size_(self) -> float:
        """The number of cases that the rows are worth in a test, by `weight_type_`."""
        return self._model.sample_size

    def _masses(self, cloud: Cloud) -> Array:
        return self._model.backend.floats(cloud.margin.masses.copy())
