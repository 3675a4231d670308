"""What users ask of a fitted estimator: projections, tables and views."""

from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from ..._arrays import HOST, Array, backend_of, is_array, made_current, to_host
from ..._messages import check_choice, collected_warnings
from ..._solver.inputs import check_table_shape, finite_floats, numbers
from ..._tables.coding import Coding
from ..._tables.frames import as_frame, computed
from ..._tables.levels import labels_index
from ..._tables.profiles import inverse
from ..._tables.reader import Reader
from ..._tables.samples import Sample
from ..._tables.schema import Schema
from ..._tables.streams import is_stream, map_chunks
from ..new_data import points, supplementary
from ..new_data.export import torch_module
from ..new_data.transition import transition
from ..results import diagnostics
from ..results.model import Model
from .estimator import Estimator


@dataclass(eq=False, repr=False)
class Analysis(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):  # type: ignore[misc]
    """The methods that all eight estimators have."""

    def transform(self, X: Any, *, scaling: str = "principal") -> Array:
        """Return the scores of rows, (n_rows, n_components), in the library and device of `X`.

        Columns are matched by name and levels by value. With free rows, the training data give
        `row_scores_`; with sparse rows this is the nearest linear map, without the exact zeros.
        Gradients flow through a dense tensor of counts. Chunks, or a Dask DataFrame, are
        projected one at a time. `scaling="standard"` divides by the singular values.
        """
        return self._scaled(self._row_scores(X, "transform"), scaling)

    def transform_columns(self, X: Any, *, scaling: str = "principal") -> Array:
        """Return the scores of supplementary columns of counts, or of variables' levels.

        `X` is of the kind that `fit` takes, and has a row per training row; in the discriminant
        kinds, a row per class will also do. `column_table(X)` gives the same with labels.
        """
        sample = self._read_beside(X, self._categorical)
        with made_current(sample.backend):
            if self._categorical:
                levels = supplementary.category_columns(self._model, sample, self._fitted_coding())
                return self._scaled(sample.backend.floats(levels.scores()), scaling)
            return self._scaled(supplementary.count_columns(self._model, sample).scores(), scaling)

    def inverse_transform(self, scores: Any) -> Array:
        """Return the least-squares estimate of the rows that have the given principal scores.

        For counts that is their profiles; for categories, each level's 0/1 column. With as
        many components as the rank and no sparsity, it is exact.
        """
        model, scores = self._model, numbers(computed(scores), "scores")
        if scores.ndim != 2 or scores.shape[1] != model.n_components:
            raise ValueError(
                f"scores has shape {tuple(scores.shape)}; give {model.n_components} per row."
            )
        backend, margin = backend_of(scores), model.columns.margin
        with made_current(backend):
            standard = self._scaled(
                finite_floats(backend, scores, "scores", track=True), "standard"
            )
            deviations = (
                standard @ backend.floats(model.without_excluded(model.columns.projected)).T
            )
            shares = backend.floats(margin.masses[model.shown] * margin.n_variables)
            return (deviations + float(model.center)) * shares

    def transition(
        self, X: Any, y: Any = None, *, to: str = "rows", sample_weight: Any = None
    ) -> Array:
        """Apply the paper's non-linear transition formulas to a table shaped like the fit's.

        `to="rows"` derives row scores from the fitted column scores, and `"columns"` the reverse.
        On the training data that returns `row_scores_` and `column_scores_`, zeros and all. The
        formulas need a whole table: for new rows, use `transform`.
        """
        check_choice("to", to, ("rows", "columns"))
        model, plan = self._model, self._plan()
        sample = self._reader(model.schema).read(X, y, sample_weight)
        tabulation = plan.tabulation(sample.backend, sample.n_entries, model.codebook)
        with made_current(sample.backend):
            if model.codebook is not None:
                self._fitted_coding().indicator(sample.data, model.codebook.levels)
            sample = supplementary.in_training_order(model, sample)
        with made_current(tabulation.backend):
            table, _ = replace(tabulation, rows_are_free=False).of_sample(sample)
            return sample.backend.floats(transition(model, table, to, plan.request.options))

    def summary(self) -> pd.DataFrame:
        """Return a row per component: its eigenvalue and share of the inertia.

        Sparse kinds add what each keeps; MCA adds the shares of Benzécri and Greenacre; tables
        of counts add the chi-square test of the whole table.
        """
        return diagnostics.summary(self._model, self._sparse)

    def row_table(self, X: Any = None, *, scaling: str = "principal") -> pd.DataFrame:
        """Return the rows' masses, scores, contributions and cos2; or new rows' scores and cos2."""
        if X is None:
            return diagnostics.cloud_table(self._model, self._model.row_cloud(), scaling)
        if is_stream(X):
            return pd.concat(map_chunks(lambda chunk: self.row_table(chunk, scaling=scaling), X))
        with made_current(backend_of(X := computed(X))):
            return diagnostics.points_table(self._model, self._rows(X), scaling)

    def column_table(self, X: Any = None, *, scaling: str = "principal") -> pd.DataFrame:
        """Return the same as `row_table` for the columns, or the supplementary columns `X`.

        Levels also have v-tests.
        """
        if X is None:
            return diagnostics.cloud_table(self._model, self._model.columns, scaling)
        if self._categorical:
            return self.level_table(X, scaling=scaling)
        sample = self._read_beside(X, categorical=False)
        with made_current(sample.backend):
            columns = supplementary.count_columns(self._model, sample)
            return diagnostics.points_table(self._model, columns, scaling)

    def level_table(self, X: Any, *, scaling: str = "principal") -> pd.DataFrame:
        """Return scores, cos2 and v-tests of the levels of supplementary categorical variables."""
        with made_current(backend_of(X := computed(X))):
            return diagnostics.level_table(self._model, self._categories(X), scaling)

    def variable_table(self, X: Any = None) -> pd.DataFrame:
        """Return the variables' contributions, eta2 and selection; or the eta2 of those in `X`."""
        if X is None:
            return diagnostics.variable_table(self._model)
        with made_current(backend_of(X := computed(X))):
            return diagnostics.supplementary_variable_table(self._categories(X))

    def correlation_table(self, X: Any) -> pd.DataFrame:
        """Return the correlations of supplementary numeric variables with the row scores.

        Rows are weighted by their masses; those with NaN are left out of that variable's figure.
        """
        model, frame = self._model, as_frame(X := computed(X), "X")
        values = to_host(numbers(X, "X") if frame is None else frame.numbers("X")).astype(float)
        values = values[:, None] if values.ndim == 1 else values
        check_table_shape(values.shape, "X")
        names = frame.names if frame else list(range(values.shape[1]))
        index = None if frame is None else frame.index
        rows = pd.RangeIndex(len(values)) if index is None else index
        sample = Sample(HOST, values, Schema(tuple(names), False), rows, labelled=index is not None)
        correlations = supplementary.correlations(model, sample)
        return diagnostics.correlation_table(labels_index(names), correlations)

    def to_torch(self) -> Any:
        """Return the fitted projection as a `torch.nn.Module` that computes `transform`.

        It takes counts, an indicator table, or answers: as their values if all levels are
        numbers, else as each level's position within its variable in `column_table()`. Its
        tensors are buffers, so it follows `.to()`, `state_dict` and `torch.export`.
        """
        is_indicator = getattr(self, "indicator_groups", None) is not None
        return torch_module(self._model, self._fitted_coding(), is_indicator)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        text: str = super().__repr__(N_CHAR_MAX)
        return f"{text} <{self._headline()}>" if self._is_solved else text

    def _repr_html_inner(self) -> str:
        if not self._is_solved:
            return str(super()._repr_html_inner())
        with collected_warnings():
            table = self.summary().to_html(float_format="{:.4g}".format)
        return f"<div><p><code>{escape(repr(self))}</code></p>{table}</div>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        html = (
            {"text/html": self._repr_html_inner()} if get_config()["display"] == "diagram" else {}
        )
        return {"text/plain": repr(self), **html}

    def _headline(self) -> str:
        model = self._model
        share = float(to_host(self.explained_inertia_ratio_).sum())
        text = f"fitted: {share:.1%} of the inertia"
        if not self._sparse:
            return text
        kept = " + ".join(str(count) for count in model.selected().sum(axis=0))
        what = "variables" if self._categorical else "columns"
        return f"{text}, keeps {kept} of {len(model.variable_names)} {what}"

    @property
    def _is_solved(self) -> bool:
        return isinstance(vars(self).get("_fitted"), Model)

    @property
    def _n_features_out(self) -> int:
        return int(self.singular_values_.shape[0])

    def _fitted_coding(self) -> Coding:
        return replace(self._coding(), missing=self._model.missing, exclude=None)

    def _read_rows(self, X: Any, track: bool = False) -> Sample:
        return replace(self._reader(self._model.schema), discriminant=False).read(X, track=track)

    def _rows(self, X: Any, track: bool = False) -> points.Points:
        return points.new_rows(self._model, self._read_rows(X, track), self._fitted_coding())

    def _row_scores(self, X: Any, method: str) -> Array:
        home = self._model.backend
        if is_stream(X):
            parts = map_chunks(lambda chunk: self._row_scores(chunk, method), X)
            with made_current(backend_of(parts[0])):
                return backend_of(parts[0]).xp.concat(parts, axis=0)
        backend = backend_of(X := computed(X))
        elsewhere = is_array(X) and (backend.library, backend.device) != (home.library, home.device)
        if elsewhere and get_config()["array_api_dispatch"]:  # scikit-learn's rule, while it is on
            raise ValueError(
                f"Inputs passed to {type(self).__name__}.{method}() must use the same namespace "
                f"and the same device as those passed to fit(): {home.library} on {home.device}."
            )
        with made_current(backend):
            return self._rows(X, track=True).scores()

    def _categories(self, X: Any) -> supplementary.SupplementaryLevels:
        sample = self._read_beside(X, categorical=True)
        return supplementary.category_columns(self._model, sample, self._fitted_coding())

    def _read_beside(self, X: Any, categorical: bool) -> Sample:
        """Read supplementary columns; a vector is one column."""
        if isinstance(X, list | tuple) and np.ndim(X) == 1:
            X = [[value] for value in X]
        X = computed(X)
        X = X[:, None] if is_array(X) and X.ndim == 1 else X
        return Reader(type(self).__name__, categorical).read(X)

    def _scaled(self, scores: Array, scaling: str) -> Array:
        check_choice("scaling", scaling, ("principal", "standard"))
        backend = backend_of(scores)
        if scaling == "principal":
            return scores
        with made_current(backend):
            return scores * inverse(backend, backend.floats(self._model.singular_values))
