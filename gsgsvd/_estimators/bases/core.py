"""What every estimator shares: the model that it holds, and its eigenvalues."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ..._arrays import Array, made_current
from ..._messages import collected_warnings
from ..._solver.decomposition import Decomposition, Sparsity
from ..._solver.sweeps.results import Sweep
from ..._tables.counting.tallies import Tally
from ..._tables.reading.samples import Schema
from ..fitting.model import Fitted, Model
from ..fitting.plan import FitPlan
from .pipeline import accepted, fit_tally

_Value = TypeVar("_Value")


# These say how to work or how to take new rows, and so may be changed after a fit.
_UNSETTLED = ("handle_unknown", "device", "n_jobs", "max_memory", "random_state")


def fitted_attribute(read: Callable[[Any], _Value]) -> Callable[[Any], _Value]:
    """Read an attribute on the model's device; if chunks cannot be solved yet, it is absent."""

    @wraps(read)
    def attribute(self: "Core") -> _Value:
        try:
            model = self._model
        except NotFittedError:
            raise
        except ValueError as error:  # NotFittedError is that, and an AttributeError too
            raise NotFittedError(f"The rows so far cannot be analysed. {error}") from error
        with made_current(model.backend):
            return read(self)

    return attribute


class Core(BaseEstimator, Fitted):  # type: ignore[misc]
    """A model, once there is one, and what can be read of any."""

    random_state: Any
    device: Any

    @property
    @fitted_attribute
    def n_components_(self) -> int:
        """The number of components, which "auto" and "blocks" find from the data."""
        return self._model.n_components

    @property
    @fitted_attribute
    def singular_values_(self) -> Array:
        """The singular values, decreasing."""
        return self._model.singular_values

    @property
    @fitted_attribute
    def eigenvalues_(self) -> Array:
        """The squared singular values: the inertia of each component."""
        return self._model.singular_values**2

    @property
    @fitted_attribute
    def explained_inertia_ratio_(self) -> Array:
        """Each eigenvalue over the total inertia."""
        return self.eigenvalues_ / self.total_inertia_

    @property
    @fitted_attribute
    def total_inertia_(self) -> float:
        """The sum of squares of the weighted table."""
        return self._model.total_inertia

    @property
    @fitted_attribute
    def sparsity_(self) -> Sparsity:
        """The figures of fit and sparsity."""
        return self._model.solved.sparsity

    @property
    @fitted_attribute
    def decomposition_(self) -> Decomposition:
        """The decomposition of the table of residuals."""
        return self._model.decomposition()

    @property
    @fitted_attribute
    def sweep_(self) -> Sweep:
        """The sweep that chose the radii; there only after "auto"."""
        if self._model.sweep is None:
            raise AttributeError('sweep_ is there only after a fit with a radius of "auto".')
        return replace(self._model.sweep, _top=self.decomposition_)

    @property
    @fitted_attribute
    def n_iter_(self) -> int:
        """The most iterations that a component took; 1 for a plain SVD."""
        return max(1, int(np.max(self._model.solved.n_iter)))

    @property
    @fitted_attribute
    def weight_type_(self) -> str:
        """How the weights were read: "frequency", as rows without weights are, or "sampling"."""
        return self._model.weight_type

    @property
    @fitted_attribute
    def sample_size_(self) -> float:
        """The number of cases that the rows are worth in a test, by `weight_type_`."""
        return self._model.sample_size

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if isinstance(state.get("_fitted"), Model) and state["_tally"] is not None:
            self.__dict__["_tally"] = replace(state["_tally"], home=state["_fitted"].backend)

    def __dir__(self) -> list[str]:
        # To list only the attributes that are there, each is read; but that would solve chunks.
        names = [name for name in object.__dir__(self) if name != "_model"]
        if isinstance(vars(self).get("_fitted"), FitPlan):
            return names
        with collected_warnings():
            return [name for name in names if hasattr(self, name)]

    def _keep(self, fitted: Model | FitPlan, tally: Tally | None, schema: Schema) -> None:
        """Hold a model, or the plan by which `tally` is to be solved when it is first asked for."""
        self._fitted = fitted
        self._tally = tally
        schema.describe(self)
        for name in ("validation_", "stability_", "clusters_"):  # which spoke of the fit before
            self.__dict__.pop(name, None)

    def _fitted_plan(self) -> FitPlan:
        model = self._model
        plan = model.plan
        now = {name: getattr(self, name) for name in _UNSETTLED if name in plan.parameters}
        coding = replace(plan.coding, handle_unknown=now.get("handle_unknown", "error"))
        return replace(
            plan,
            coding=coding.suited_to(model.schema.alleles is not None),
            device=self.device,
            random_state=self.random_state,
            starts=replace(plan.starts, random_state=self.random_state),
            schedule=replace(
                plan.schedule, max_memory=now.get("max_memory"), n_jobs=now.get("n_jobs")
            ),
            parameters=plan.parameters | now,
        )

    @property
    def _model(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")
        fitted = self._fitted
        if isinstance(fitted, FitPlan):
            assert self._tally is not None
            self._fitted = fitted = accepted(fit_tally(fitted, self._tally))
        return fitted
