"""What the eight estimators share: fitting, and the scikit-learn contract."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning, NotFittedError

from ..._docs import documented
from ..._messages import check_choice, check_count, collected_warnings, warn
from ..._solver.radii.radii import one_radius
from ..._tables.coding.coding import Coding
from ..._tables.counting.tallies import Tally
from ..._tables.counting.weighing import WEIGHT_TYPES
from ..._tables.reading.reader import Reader
from ..._tables.reading.schema import Schema
from ..fitting.pipeline import fit_data, fit_tally
from ..fitting.plan import Plan
from ..fitting.request import Request
from ..fitting.solve import accepted
from ..results.model import Model
from .fitted_attributes import FittedAttributes


@dataclass(eq=False, repr=False)
class Estimator(FittedAttributes, BaseEstimator):  # type: ignore[misc]
    """The parameters of every estimator, and the model that they gave."""

    n_components: int = 2
    _: KW_ONLY
    center: bool = True
    supplementary: str = "projection"
    random_state: Any = 0
    device: Any = None

    _categorical: ClassVar[bool] = False
    _discriminant: ClassVar[bool] = False
    _sparse: ClassVar[bool] = False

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
        if self._discriminant and isinstance(y, np.ndarray) and y.shape[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected; pass y.ravel()."
            warn(message, DataConversionWarning)
        model, tally = fit_data(plan, X, y, sample_weight)
        self._keep(accepted(model, plan.request), tally, model.schema)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = True
        tags.input_tags.categorical = tags.input_tags.allow_nan = self._categorical
        tags.input_tags.positive_only = tags.input_tags.sparse = not self._categorical
        return tags

    def __dir__(self) -> list[str]:
        # scikit-learn reads every attribute, to list only those that are there.
        if isinstance(vars(self).get("_fitted"), Plan):
            return [name for name in object.__dir__(self) if name != "_model"]
        with collected_warnings():
            return list(super().__dir__())

    def _keep(self, fitted: Model | Plan, tally: Tally | None, schema: Schema) -> None:
        """Hold a model, or the plan by which `tally` is to be solved when it is first asked for."""
        self._fitted = fitted
        self._tally = tally
        schema.describe(self)
        for name in ("validation_", "stability_"):  # which spoke of the fit before
            self.__dict__.pop(name, None)

    @property
    def _model(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")
        fitted = self._fitted
        if isinstance(fitted, Plan):
            assert self._tally is not None
            self._fitted = fitted = accepted(fit_tally(fitted, self._tally), fitted.request)
        return fitted

    def _plan(self) -> Plan:
        """Check the parameters, and return them as they are now."""
        weight_type = getattr(self, "weight_type", "auto")
        check_choice("weight_type", weight_type, WEIGHT_TYPES)
        if not isinstance(self.center, bool | np.bool_):
            raise ValueError(f"center={self.center!r} is not valid; give True or False.")
        return Plan(
            request=self._request(),
            reader=self._reader(),
            coding=self._coding(),
            center=bool(self.center),
            weight_type=weight_type,
            device=self.device,
        )

    def _request(self) -> Request:
        """Return the parameters that concern the solver, in its terms."""
        count = check_count("n_components", self.n_components)
        check_choice("supplementary", self.supplementary, ("projection", "pseudoinverse"))
        free = partial(one_radius, None, n_components=count, name="radius")
        return Request((count,), free, free, pseudoinverse=self.supplementary == "pseudoinverse")

    def _coding(self) -> Coding:
        return Coding()

    def _reader(self, schema: Schema | None = None) -> Reader:
        groups = getattr(self, "indicator_groups", None)
        return Reader(type(self).__name__, self._categorical, self._discriminant, groups, schema)
