"""What the eight estimators share: fitting, and the scikit-learn contract."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning, NotFittedError

from ..._arrays import Backend, choose_backend, made_current
from ..._messages import DataWarning, check_choice, check_count, listing, warn
from ..._solver.results.decomposition import warn_of_trouble
from ..._solver.sweeps.grid import one_radius
from ..._tables.coding import Coding
from ..._tables.levels import labels_index
from ..._tables.margins import Margin
from ..._tables.samples import Reader, Sample, Schema
from ..._tables.streams import Counter, is_stream
from ..._tables.tables import Table, Tabulation
from ..._tables.tallies import Tally
from ..fitting.request import Request
from ..fitting.solve import fit_model
from ..results.cases import Cases
from ..results.model import Model
from .fitted_attributes import FittedAttributes


@dataclass(eq=False, repr=False)
class Estimator(FittedAttributes, BaseEstimator):  # type: ignore[misc]
    """The parameters of every estimator, and the way from data to a model."""

    n_components: int = 2
    _: KW_ONLY
    center: bool = True
    supplementary: str = "projection"
    random_state: Any = 0
    device: Any = None

    _categorical: ClassVar[bool] = False
    _discriminant: ClassVar[bool] = False
    _sparse: ClassVar[bool] = False

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the analysis.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            Counts, or for the MCA kinds a column of labels per variable. It is not modified, and
            an autograd graph is left alone. Chunks suit all kinds but CA.
        y : labels or str, optional
            The class of each row, or the name of that column; only the discriminant kinds use it.
        sample_weight : array or str, optional
            A weight per row, or the name of that column. Weights count as frequencies.
        """
        request = self._request()
        model, tally = self._learn(X, y, sample_weight, request)
        self._keep(self._checked(model), tally, model.schema)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = True
        tags.input_tags.categorical = tags.input_tags.allow_nan = self._categorical
        tags.input_tags.positive_only = tags.input_tags.sparse = not self._categorical
        return tags

    def _keep(self, model: Model | None, tally: Tally | None, schema: Schema) -> None:
        self._fitted: Model | None = model
        self._tally = tally
        schema.describe(self)
        for name in ("validation_", "stability_"):  # which spoke of the fit before
            vars(self).pop(name, None)

    @property
    def _model(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first.")
        if self._fitted is None:  # chunks were added, and are solved when first asked for
            assert self._tally is not None
            self._fitted = self._checked(self._solve_tally(self._tally, self._request()))
        return self._fitted

    def _request(self) -> Request:
        """Check the parameters, and return them in the solver's terms."""
        count = check_count("n_components", self.n_components)
        check_choice("supplementary", self.supplementary, ("projection", "pseudoinverse"))
        if not isinstance(self.center, bool | np.bool_):
            raise ValueError(f"center={self.center!r} is not valid; give True or False.")
        self._coding()
        free = partial(one_radius, None, n_components=count, name="radius")
        return Request((count,), free, free, pseudoinverse=self.supplementary == "pseudoinverse")

    def _coding(self) -> Coding:
        return Coding()

    def _reader(self, schema: Schema | None = None) -> Reader:
        groups = getattr(self, "indicator_groups", None)
        return Reader(type(self).__name__, self._categorical, self._discriminant, groups, schema)

    def _counter(self, request: Request) -> Counter:
        """Return what counts chunks, if this analysis can do without its rows."""
        if not (self._categorical or self._discriminant):
            raise TypeError(
                f"{type(self).__name__} needs its whole table; pass a large one as a sparse matrix."
            )
        if not self._discriminant and not request.rows_are_free:
            raise ValueError(
                "A fit from chunks keeps nothing per row, so it needs row_radius=None and no "
                "vectors in init."
            )
        return Counter(self._reader(), self.device, self._coding().max_levels)

    def _learn(self, X: Any, y: Any, weights: Any, request: Request) -> tuple[Model, Tally | None]:
        if self._discriminant and isinstance(y, np.ndarray) and y.shape[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected; pass y.ravel()."
            warn(message, DataConversionWarning)
        if is_stream(X):
            tally = self._counter(request).count(X, y, weights)
            return self._solve_tally(tally, request), tally
        return self._solve_sample(self._reader().read(X, y, weights), request)

    def _tabulation(self, home: Backend, request: Request) -> Tabulation:
        by_burt = request.rows_are_free and not request.pseudoinverse
        return Tabulation(
            choose_backend(home, self.device), bool(self.center), self._coding(), by_burt
        )

    def _solve_sample(
        self, sample: Sample, request: Request, **changes: Any
    ) -> tuple[Model, Tally | None]:
        tabulation = replace(self._tabulation(sample.backend, request), **changes)
        with made_current(tabulation.backend):
            table, tally = tabulation.of_sample(sample)
            _warn_of_empties(table, None if self._discriminant else sample.weights)
            model = self._solve(table, request, sample.backend)
            return replace(model, cases=_cases(sample, table)), tally

    def _solve_tally(self, tally: Tally, request: Request) -> Model:
        tabulation = self._tabulation(tally.home, request)
        with made_current(tabulation.backend):
            table = tabulation.of_tally(tally)
            _warn_of_empties(table, None)
            return self._solve(table, request, tally.home)

    def _solve(self, table: Table, request: Request, home: Backend) -> Model:
        model = fit_model(table, request, self._coding().missing)
        if self._discriminant:
            assert table.profiles is not None
            scores = table.profiles.project(table.columns, model.columns.projector.T, table.center)
            model = replace(model, barycentres=scores.T)
        return home.adopt(model)

    def _checked(self, model: Model) -> Model:
        """Return a model as the estimator keeps it, after saying what went wrong with it."""
        warn_of_trouble(model.status.converged, model.status.feasible, self._request().options)
        return replace(model, sweep=None)


def _cases(sample: Sample, table: Table) -> Cases:
    assert table.rows is not None
    if sample.classes is None:
        return Cases(sample.row_names, table.rows.masses, sample.weights, None)
    masses = sample.masses()
    return Cases(sample.row_names, masses / masses.sum(), sample.weights, sample.classes.codes)


def _warn_of_empties(table: Table, weights: np.ndarray | None) -> None:
    if table.codebook is not None or table.rows is None or table.row_names is None:
        return
    columns = labels_index(table.schema.names), table.columns
    if message := empties_message((table.row_names, table.rows), columns, weights):
        warn(message, DataWarning)


def empties_message(
    rows: tuple[pd.Index, Margin], columns: tuple[pd.Index, Margin], weights: np.ndarray | None
) -> str | None:
    """Name the rows and columns of counts that are empty, but for rows without weight."""
    empty = {
        "row": rows[0][~rows[1].active & (True if weights is None else weights > 0)],
        "column": columns[0][~columns[1].active],
    }
    parts = [f"{side} {listing(names)}" for side, names in empty.items() if len(names)]
    return f"Empty, so given zero mass and zero scores: {'; '.join(parts)}." if parts else None
