"""What every estimator does with data that it was not fitted on: the ways to and from scores."""

from dataclasses import dataclass, replace
from typing import Any

from sklearn import get_config
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from ..._arrays import Array, backend_of, is_array, made_current
from ..._docs import documented
from ..._messages import check_choice
from ..._tables.coding.coding import Coding
from ..._tables.operators.profiles import inverse
from ..._tables.reading.frames import computed, host_labels
from ..._tables.reading.reader import Reader
from ..._tables.reading.samples import Sample
from ..._tables.reading.streams import is_stream, map_chunks
from ..new_data import points, supplementary
from ..new_data.export import torch_module
from ..new_data.reconstruction import estimated_rows
from ..new_data.transition import transition
from .estimator import Estimator


@dataclass(eq=False, repr=False)
class WithProjections(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):  # type: ignore[misc]
    """Scores as arrays."""

    @documented
    def transform(self, X: Any, *, scaling: str = "principal") -> Array:
        """Return the scores of rows.

        With free rows, the training data give `row_scores_`; with sparse rows this is the nearest
        linear map, without the exact zeros. Gradients flow through a dense tensor of counts.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            Rows like the fit's. Columns are matched by name, and levels by value.

        Returns
        -------
        array of shape (n_rows, n_components)
            In the library and on the device of `X`.

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(300).data
        >>> gsgsvd.MCA().fit(X[:200]).transform(X[200:]).shape
        (100, 2)
        """
        return self._scaled(self._row_scores(X, "transform"), scaling)

    @documented
    def transform_columns(self, X: Any, *, scaling: str = "principal") -> Array:
        """Return the scores of supplementary columns of counts, or of variables' levels.

        A level lies at the mean of its members' standard scores. `column_table(X)` gives the same
        with labels.

        Parameters
        ----------
        X : frame, series or array
            Of the kind that `fit` takes, with a row per training row; in the discriminant kinds,
            a row per class will also do. Rows are matched by label where both sides have them.

        Returns
        -------
        array of shape (n_columns, n_components)

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> gsgsvd.MCA().fit(survey.data).transform_columns(survey.classes).shape
        (3, 2)
        """
        model, sample = self._model, self._read_beside(X, self._categorical)
        with made_current(sample.backend):
            if self._categorical:
                levels = supplementary.category_columns(model, sample, self._fitted_coding())
                return self._scaled(sample.backend.floats(levels.scores()), scaling)
            return self._scaled(supplementary.count_columns(model, sample).scores(), scaling)

    @documented
    def inverse_transform(self, scores: Any) -> Array:
        """Return the least-squares estimate of the rows that have the given scores.

        With as many components as the rank and no sparsity, it is exact.

        Returns
        -------
        array of shape (n_rows, n_columns)
            For counts, the rows' profiles. For categories, each level's 0/1 column, which
            `likeliest_levels` turns into answers.

        Examples
        --------
        >>> import gsgsvd
        >>> model = gsgsvd.CA().fit([[30, 10, 10], [5, 40, 5], [10, 10, 80]])
        >>> model.inverse_transform(model.row_scores_[:1]).round(2)
        array([[0.6, 0.2, 0.2]])
        """
        return estimated_rows(self._model, scores)

    @documented
    def transition(
        self, X: Any, y: Any = None, *, to: str = "rows", sample_weight: Any = None
    ) -> Array:
        """Apply the paper's non-linear transition formulas to a table shaped like the fit's.

        On the training data that returns `row_scores_` and `column_scores_`, zeros and all. The
        formulas need a whole table: for new rows, use `transform`.

        Parameters
        ----------
        X : frame, array or sparse matrix
            As for `fit`, with the fit's rows and columns.
        to : {"rows", "columns"}
            The side whose scores are derived from the fitted scores of the other.

        Returns
        -------
        array of shape (n_rows, n_components) or (n_columns, n_components)

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(300).data
        >>> model = gsgsvd.SparseMCA(column_radius=1.6).fit(X)
        >>> bool(abs(model.transition(X, to="columns") - model.column_scores_).max() < 1e-6)
        True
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
            table, _ = replace(tabulation, center=model.center, rows_are_free=False).of_sample(
                sample
            )
            return sample.backend.floats(transition(model, table, to, plan.request.options))

    def to_torch(self) -> Any:
        """Return the fitted projection as a `torch.nn.Module` that computes `transform`.

        It takes counts, an indicator table, or answers: as their values if all levels are
        numbers, else as each level's position within its variable in `column_table()`. A
        variable's excluded levels follow the others, in their own order. NaN is a missing answer.

        Returns
        -------
        torch.nn.Module
            Its tensors are buffers, so it follows `.to()`, `state_dict` and `torch.export`.

        Examples
        --------
        >>> import gsgsvd, torch
        >>> counts = torch.tensor([[30.0, 10, 10], [5, 40, 5], [10, 10, 80]])
        >>> model = gsgsvd.CA().fit(counts)
        >>> torch.allclose(model.to_torch()(counts), model.transform(counts), atol=1e-6)
        True
        """
        model, is_indicator = self._model, getattr(self, "indicator_groups", None) is not None
        with made_current(model.backend):
            return torch_module(model, self._fitted_coding(), is_indicator)

    @property
    def _n_features_out(self) -> int:
        return int(self.singular_values_.shape[0])

    def _fitted_coding(self) -> Coding:
        return replace(self._coding(), missing=self._model.missing, exclude=None)

    def _rows(self, X: Any, track: bool = False) -> points.Points:
        reader = replace(self._reader(self._model.schema), discriminant=False)
        return points.new_rows(self._model, reader.read(X, track=track), self._fitted_coding())

    def _row_scores(self, X: Any, method: str) -> Array:
        home = self._model.backend
        if is_stream(X):
            parts = map_chunks(lambda chunk: self._row_scores(chunk, method), X)
            with made_current(backend_of(parts[0])):
                return backend_of(parts[0]).xp.concat(parts, axis=0)
        X = computed(X)
        backend = backend_of(X)
        elsewhere = is_array(X) and (backend.library, backend.device) != (home.library, home.device)
        if elsewhere and get_config()["array_api_dispatch"]:  # scikit-learn's rule, while it is on
            raise ValueError(
                f"Inputs passed to {type(self).__name__}.{method}() must use the same namespace "
                f"and the same device as those passed to fit(): {home.library} on {home.device}."
            )
        with made_current(backend):
            return self._rows(X, track=True).scores()

    def _read_beside(self, X: Any, categorical: bool) -> Sample:
        """Read supplementary columns; a vector is one column."""
        X = host_labels(X) if isinstance(X, list | tuple) else computed(X)
        with made_current(backend_of(X)):
            X = X[:, None] if is_array(X) and X.ndim == 1 else X
        return Reader(type(self).__name__, categorical).read(X)

    def _scaled(self, scores: Array, scaling: str) -> Array:
        check_choice("scaling", scaling, ("principal", "standard"))
        if scaling == "principal":
            return scores
        backend = backend_of(scores)
        with made_current(backend):
            return scores * inverse(backend, backend.floats(self._model.singular_values))
