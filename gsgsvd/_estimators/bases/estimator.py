"""What the eight estimators share: fitting, the fitted attributes and scikit-learn's contract."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import wraps
from typing import Any, ClassVar, Literal, Self, TypeAlias, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning, NotFittedError

from ..._arrays import Array, made_current
from ..._docs import documented
from ..._messages import check_choice, check_count, collected_warnings, is_auto, option, warn
from ..._solver.decomposition import Decomposition, Sparsity
from ..._solver.groups import ZERO
from ..._solver.sweeps.results import Sweep
from ..._tables.codebook import Coding
from ..._tables.counting.tallies import Tally
from ..._tables.reading.reader import Reader, missing_codes
from ..._tables.reading.samples import Schema
from ..._tables.weighing import WEIGHT_TYPES
from ..fitting.model import Cloud, Fitted, Model
from ..fitting.parts import Method
from ..fitting.plan import FitPlan
from ..kinds.methods.radii import PlainMethod
from ..results.significance import ChiSquare
from .pipeline import accepted, fit_data, fit_tally

Radius: TypeAlias = Any  # a number, a tuple of them, or None
_Value = TypeVar("_Value")
# These say how to work or how to take new rows, and so may be changed after a fit.
_UNSETTLED = ("handle_unknown", "device", "n_jobs", "max_memory", "random_state")


def _fitted(read: Callable[[Any], _Value]) -> Callable[[Any], _Value]:
    """Read an attribute on the model's device; if chunks cannot be solved yet, it is absent."""

    @wraps(read)
    def attribute(self: "Estimator") -> _Value:
        try:
            model = self._model
        except NotFittedError:
            raise
        except ValueError as error:  # NotFittedError is that, and an AttributeError too
            raise NotFittedError(f"The rows so far cannot be analysed. {error}") from error
        with made_current(model.backend):
            return read(self)

    return attribute


@dataclass(eq=False, repr=False)
class Estimator(BaseEstimator, Fitted):  # type: ignore[misc]
    """The parameters of every estimator, the model that they gave, and its fitted attributes.

    In the discriminant kinds, the rows are the classes. In the MCA kinds, the columns are the
    levels that are not excluded.
    """

    n_components: int | Literal["auto"] = 2
    _: KW_ONLY
    center: bool = True
    supplementary: str = "projection"
    random_state: Any = 0
    device: Any = None

    _method: ClassVar[type[Method]] = PlainMethod

    @documented
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the analysis.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            Counts, or for the MCA kinds a column of labels per variable. It is not modified, and
            an autograd graph is left alone. Chunks suit all kinds but CA.

        Returns
        -------
        self

        Warns
        -----
        DataWarning
            Of empty rows and columns, and of what looks like a total, an id, a name, a
            measurement or a weight. The data are analysed as they are.

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300).data.assign(weight=[1, 2, 3] * 100)
        >>> gsgsvd.MCA().fit(survey, sample_weight="weight").row_scores_.shape
        (300, 2)
        """
        plan = self._plan()
        if self._design.has_classes and isinstance(y, np.ndarray) and y.shape[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected; pass y.ravel()."
            warn(message, DataConversionWarning)
        model, tally = fit_data(plan, X, y, sample_weight)
        self._keep(accepted(model), tally, model.schema)
        return self

    @property
    @_fitted
    def n_components_(self) -> int:
        """The number of components, which "auto" and "blocks" find from the data."""
        return self._model.n_components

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
        model = self._model
        if model.columns.copies is not None:
            return model.backend.floats(model.columns.contributions[model.shown])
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
    def selected_groups_(self) -> list[list[Any]]:
        """For each component, the names of the groups of columns that it keeps."""
        columns = self._model.columns
        is_kept = columns.group_contributions > ZERO
        return [columns.grouping.names[kept].tolist() for kept in is_kept.T]

    @property
    @_fitted
    def selected_rows_(self) -> list[list[Any]]:
        """For each component, the names of the rows that it keeps."""
        rows = self._model.row_cloud()
        return [rows.names[kept].tolist() for kept in (rows.contributions > ZERO).T]

    @property
    @_fitted
    def row_radius_(self) -> "Radius":
        """The row radius that was given or chosen, or one per component; None without sparsity."""
        return self._model.solved.row_radius

    @property
    @_fitted
    def column_radius_(self) -> "Radius":
        """The column radius that was given or chosen; None without sparsity."""
        return self._model.solved.column_radius

    @property
    @_fitted
    def sparsity_(self) -> Sparsity:
        """The figures of fit and sparsity."""
        return self._model.solved.sparsity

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
        test: ChiSquare = self._model.variables.chi_square(self._model)
        return test

    @property
    @_fitted
    def n_iter_(self) -> int:
        """The most iterations that a component took; 1 for a plain SVD."""
        return max(1, int(np.max(self._model.solved.n_iter)))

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

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = True
        tags.input_tags.positive_only = True
        tags.input_tags.sparse = True
        return tags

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

    def _plan(self) -> FitPlan:
        weight_type = getattr(self, "weight_type", "auto")
        check_choice("weight_type", weight_type, WEIGHT_TYPES)
        if not isinstance(self.center, bool | np.bool_):
            raise ValueError(f"center={self.center!r} is not valid; give True or False.")
        is_counted = is_auto(self.n_components)
        counts = () if is_counted else (check_count("n_components", self.n_components),)
        if is_counted and not self.center:
            raise ValueError(
                f"{option('n_components', 'auto')} tests the table against independence, so it "
                "needs center=True."
            )
        check_choice("supplementary", self.supplementary, ("projection", "pseudoinverse"))
        return FitPlan(
            columns=self._columns,
            design=self._design,
            method=PlainMethod(),
            reader=self._reader(),
            coding=self._coding(),
            center=bool(self.center),
            weight_type=weight_type,
            device=self.device,
            pseudoinverse=self.supplementary == "pseudoinverse",
            n_components=counts,
            random_state=self.random_state,
            parameters=self.get_params(deep=False),
        )

    def _coding(self) -> Coding:
        return Coding()

    def _reader(self) -> Reader:
        return Reader(
            owner=type(self).__name__,
            categorical=self._columns.has_levels,
            discriminant=self._design.has_classes,
            indicator_groups=getattr(self, "indicator_groups", None),
            missing_values=missing_codes(getattr(self, "missing_values", None)),
        )
