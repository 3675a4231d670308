"""What every estimator does once it is fitted: project new data, and give labelled tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from ..._arrays import HOST, Array, backend_of, is_array, made_current, to_host
from ..._docs import documented
from ..._messages import check_choice, collected_warnings
from ..._solver.inputs import check_table_shape, numbers
from ..._tables.codebook import Coding
from ..._tables.coding.levels import labels_index
from ..._tables.frames import as_frame, computed
from ..._tables.reading.alignment import is_default
from ..._tables.reading.reader import Reader, as_table
from ..._tables.reading.samples import Sample, Schema
from ..._tables.reading.streams import is_stream, map_chunks
from ..fitting.model import Model
from ..inference.arguments import fitted
from ..new_data import supplementary
from ..new_data.export import as_asked
from ..new_data.projection import SupplementaryPoints, estimated_rows, new_rows
from ..new_data.transition import transition
from ..results import tables
from ..results.supplements import described_components
from ..results.view import View
from .estimator import Estimator


@dataclass(eq=False, repr=False)
class Analysis(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):  # type: ignore[misc]
    """The estimators of one table. In their results, component k has the columns `name_k`."""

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
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        output = output or get_config()["transform_output"]
        if output == "pandas" and is_stream(X):  # whose labels scikit-learn cannot see
            return _joined(map_chunks(partial(self._labelled_scores, scaling=scaling), X))
        scores = self._model.scaled(self._row_scores(X, "transform"), scaling)
        return scores if output == "default" else to_host(scores)

    @documented
    def fit_transform(
        self, X: Any, y: Any = None, *, scaling: str = "principal", **fit_params: Any
    ) -> Array:
        """Fit the analysis, and return `transform` of the same rows.

        Parameters
        ----------
        X : frame, array, sparse matrix or Dask DataFrame
            As for `fit`.
        fit_params : dict
            The further arguments of `fit`, such as `sample_weight`.

        Returns
        -------
        array of shape (n_rows, n_components)
        """
        check_choice("scaling", scaling, ("principal", "standard"))
        return self.fit(X, y, **fit_params).transform(X, scaling=scaling)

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
        model = self._model
        sample = self._read_beside(X, self._columns.has_levels)
        with made_current(sample.backend):
            scores = model.variables.supplementary_scores(model, sample, self._fitted_coding())
            return model.scaled(scores, scaling)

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
        plan, model = fitted(self, "transition")
        sample = replace(plan.reader, schema=model.schema).read(X, y, sample_weight)
        tabulation = plan.tabulation(sample.backend, sample.n_entries, model.codebook)
        with made_current(sample.backend):
            model.variables.check_rows(sample, plan.coding)
            sample = supplementary.in_training_order(model, sample)
        with made_current(tabulation.backend):
            tabulation = replace(tabulation, center=model.center, rows_are_free=False)
            table, _ = tabulation.of_sample(sample)
            return sample.backend.floats(transition(model, table, to))

    def to_torch(self, dtype: Any = None, trainable: bool = False) -> Any:
        """Return the fitted projection as a `torch.nn.Module` that computes `transform`.

        It takes counts, an indicator table, or answers: as their values if all levels are
        numbers, else as each level's position within its variable in `column_table()`. A
        variable's excluded levels follow the others, in their own order. NaN is a missing answer.
        Genotypes are given as `Genotypes.to_numpy` has them, with the variants of the fit.
        A batch may also be a dict of columns. Only the variables that are kept are looked at.

        Parameters
        ----------
        dtype : torch.dtype, optional
            The module's type, which the scores of integer answers have; by default, PyTorch's.
            Rows of floats get scores of their own type, unless this is coarser.
        trainable : bool
            Whether the loadings are parameters. Those that are zero stay zero.

        Returns
        -------
        torch.nn.Module
            It follows `.to()`, `state_dict` and `torch.export`, and can stand before any layer.

        Examples
        --------
        >>> import gsgsvd, torch
        >>> counts = torch.tensor([[30.0, 10, 10], [5, 40, 5], [10, 10, 80]])
        >>> model = gsgsvd.CA().fit(counts)
        >>> torch.allclose(model.to_torch()(counts), model.transform(counts), atol=1e-6)
        True
        """
        model = self._model
        with made_current(model.backend):
            return as_asked(
                model.variables.torch_module(model, self._fitted_coding()), dtype, trainable
            )

    def summary(self) -> pd.DataFrame:
        """Return a row per component: its eigenvalue and share of the inertia.

        Returns
        -------
        pandas.DataFrame
            Sparse kinds add what each keeps; MCA adds the shares of Benzécri and Greenacre;
            tables of counts add the chi-square test of the whole table.

        Examples
        --------
        >>> import gsgsvd
        >>> model = gsgsvd.CA().fit([[30, 10, 10], [5, 40, 5], [10, 10, 80]])
        >>> model.summary()["share"].round(2).tolist()
        [0.63, 0.37]
        """
        with made_current(self._model.backend):
            return tables.summary(self._model)

    @documented
    def row_table(self, X: Any = None, *, scaling: str = "principal") -> pd.DataFrame:
        """Return the rows' masses, scores, contributions and cos2; or new rows' scores and cos2.

        Parameters
        ----------
        X : frame, array or chunks, optional
            New rows, as for `transform`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> model = gsgsvd.CA(1).fit([[30, 10, 10], [5, 40, 5], [10, 10, 80]])
        >>> list(model.row_table())
        ['mass', 'score_1', 'contribution_1', 'cos2_1']
        """
        model = self._model
        if is_stream(X):
            return _joined(map_chunks(partial(self.row_table, scaling=scaling), X))
        X = model.plan.reader.at_hand(X)
        with made_current(model.backend if X is None else backend_of(X)):
            if X is None:
                return tables.cloud_table(model, model.row_cloud(), scaling)
            return tables.points_table(model, self._rows(X), scaling)

    @documented
    def column_table(self, X: Any = None, *, scaling: str = "principal") -> pd.DataFrame:
        """Return the same as `row_table` for the columns. Levels also have v-tests.

        Parameters
        ----------
        X : frame, series or array, optional
            Supplementary columns, as for `transform_columns`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> table = gsgsvd.MCA(1).fit(gsgsvd.datasets.make_survey(300).data).column_table()
        >>> list(table.loc["q1"])
        ['mass', 'score_1', 'contribution_1', 'cos2_1', 'v_test_1']
        """
        model = self._model
        if X is None:
            with made_current(model.backend):
                return tables.cloud_table(model, model.columns, scaling)
        sample = self._read_beside(X, self._columns.has_levels)
        with made_current(sample.backend):
            coding = self._fitted_coding()
            return model.variables.supplementary_table(model, sample, coding, scaling)

    @documented
    def level_table(self, X: Any, *, scaling: str = "principal") -> pd.DataFrame:
        """Return scores, cos2 and v-tests of the levels of supplementary categorical variables.

        A level lies at the mean of its members' standard scores. Its v-test is a z-score against
        as many rows drawn at random.

        Parameters
        ----------
        X : frame, series or array
            A column of labels per variable, and a row per training row or per class.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> list(gsgsvd.MCA(1).fit(survey.data).level_table(survey.classes))
        ['frequency', 'score_1', 'cos2_1', 'v_test_1']
        """
        model = self._model
        sample = self._read_beside(X, categorical=True)
        with made_current(sample.backend):
            levels = supplementary.category_columns(model, sample, self._fitted_coding())
            return tables.level_table(model, levels, scaling)

    def variable_table(self, X: Any = None) -> pd.DataFrame:
        """Return the variables' contributions, eta2 and selection; or the eta2 of those in `X`.

        Parameters
        ----------
        X : frame, series or array, optional
            Supplementary categorical variables, as for `level_table`.

        Returns
        -------
        pandas.DataFrame
            A DiMCA adds each variable's chi-square test against the classes.

        Examples
        --------
        >>> import gsgsvd
        >>> list(gsgsvd.MCA(1).fit(gsgsvd.datasets.make_survey(300).data).variable_table())
        ['n_levels', 'mass', 'contribution_1', 'eta2_1', 'selected_1']
        """
        model = self._model
        if X is None:
            with made_current(model.backend):
                return model.variables.variable_table(model)
        sample = self._read_beside(X, categorical=True)
        with made_current(sample.backend):
            levels = supplementary.category_columns(model, sample, self._fitted_coding())
            return tables.supplementary_variable_table(levels)

    def correlation_table(self, X: Any) -> pd.DataFrame:
        """Return the correlations of supplementary numeric variables with the row scores.

        Parameters
        ----------
        X : frame, series or array
            A row per training row or per class. Rows are weighted by their masses; those with
            NaN are left out of that variable's figure.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> list(gsgsvd.MCA().fit(survey.data).correlation_table(survey.traits))
        ['correlation_1', 'correlation_2']
        """
        model = self._model
        X = computed(X)
        frame = as_frame(X, "X")
        values = to_host(numbers(X, "X") if frame is None else frame.numbers("X")).astype(float)
        values = values[:, None] if values.ndim == 1 else values
        check_table_shape(values.shape, "X")
        names = frame.names if frame else list(range(values.shape[1]))
        index = None if frame is None else frame.index
        rows = pd.RangeIndex(len(values)) if index is None else index
        sample = Sample(HOST, values, Schema(tuple(names), False), rows, labelled=index is not None)
        correlations = supplementary.correlations(model, sample)
        return tables.correlation_table(labels_index(names), correlations)

    @documented
    def describe_components(
        self, X: Any, *, as_categories: Any = (), as_numbers: Any = ()
    ) -> pd.DataFrame:
        """Say how strongly each variable goes with each component, under the fit's weights.

        Parameters
        ----------
        X : frame or array
            Analysed or supplementary variables, with a row per training row. Text is categories,
            and in the MCA kinds so are integers with at most 11 values.

        Returns
        -------
        pandas.DataFrame
            A row per component and variable, with the smallest `p_value` first. Categories have
            `eta2` and an F test, and numbers a `correlation`. For a column of counts, that is the
            correlation of its shares of the rows. `only_ranks` marks the analysed variables: they
            made the components, so their p-values are no tests.

        Examples
        --------
        >>> import gsgsvd
        >>> wines, cultivar = gsgsvd.datasets.load_wine()
        >>> table = gsgsvd.MCA().fit(wines).describe_components(wines.assign(cultivar=cultivar))
        >>> table.loc[1].index[:2].tolist()
        ['cultivar', 'flavanoids']
        """
        return described_components(View(self), X, as_categories, as_numbers)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        text: str = super().__repr__(N_CHAR_MAX)
        return f"{text} <{self._headline()}>" if self._is_solved else text

    @property
    def _repr_html_(self) -> Callable[[], str]:
        diagram: Callable[[], str] = super()._repr_html_  # absent if the user has switched it off
        return self._summary_html if self.__sklearn_is_fitted__() else diagram

    def _summary_html(self) -> str:
        table = ""
        if self._is_solved:  # showing chunks must not solve them, which may be slow or fail
            with collected_warnings():
                table = self.summary().to_html(float_format="{:.4g}".format)
        return f"<div><p><code>{escape(repr(self))}</code></p>{table}</div>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        html = {"text/html": self._repr_html_()} if hasattr(self, "_repr_html_") else {}
        return {"text/plain": repr(self), **html}

    def _headline(self) -> str:
        model = self._model
        share = float(to_host(self.explained_inertia_ratio_).sum())
        text = f"fitted: {share:.1%} of the inertia"
        if not model.method.is_sparse:
            return text
        kept = " + ".join(str(count) for count in model.selected().sum(axis=0))
        return (
            f"{text}, keeps {kept} of {len(model.variable_names)} {model.variables.variable_noun}s"
        )

    @property
    def _is_solved(self) -> bool:
        return isinstance(vars(self).get("_fitted"), Model)

    @property
    def _n_features_out(self) -> int:
        return int(self.singular_values_.shape[0])

    def _fitted_coding(self) -> Coding:
        """Return the rules for new rows and supplementary variables, of which none is excluded."""
        return replace(self._fitted_plan().coding, exclude=None)

    def _labelled_scores(self, X: Any, scaling: str) -> pd.DataFrame:
        scores = to_host(self._model.scaled(self._row_scores(X, "transform"), scaling))
        return pd.DataFrame(scores, X.index if isinstance(X, pd.DataFrame) else None)

    def _row_reader(self) -> Reader:
        return replace(self._model.plan.reader, schema=self._model.schema, discriminant=False)

    def _rows(self, X: Any) -> SupplementaryPoints:
        return new_rows(self._model, self._row_reader().read(X), self._fitted_coding())

    def _scores(self, X: Any, maps: np.ndarray | None) -> Array:
        """Return the scores of rows. Of a wide table, only the variables that matter are read."""
        model = self._model
        reader = self._row_reader()
        needed = model.needed_variables
        if needed is not None and maps is None and reader.indicator_groups is None:
            reader = replace(reader, wanted=needed)
            model = model.of_variables(needed)
        return new_rows(model, reader.read(X, track=True), self._fitted_coding()).scores(maps)

    def _row_scores(self, X: Any, method: str, maps: np.ndarray | None = None) -> Array:
        home = self._model.backend
        if is_stream(X):
            parts = map_chunks(lambda chunk: self._row_scores(chunk, method, maps), X)
            first = backend_of(parts[0])  # the chunks may lie on several devices
            with made_current(first):
                return first.xp.concat([first.move(part) for part in parts], axis=0)
        X = self._row_reader().at_hand(X)
        backend = backend_of(X)
        elsewhere = is_array(X) and (backend.library, backend.device) != (home.library, home.device)
        if elsewhere and get_config()["array_api_dispatch"]:  # scikit-learn's rule, while it is on
            raise ValueError(
                f"Inputs passed to {self._model.plan.reader.owner}.{method}() must use the same "
                f"namespace and the same device as those passed to fit(): "
                f"{home.library} on {home.device}."
            )
        with made_current(backend):
            return self._scores(X, maps)

    def _read_beside(self, X: Any, categorical: bool) -> Sample:
        """Read supplementary columns; a vector is one column."""
        missing = self._model.plan.reader.missing_values
        return Reader(type(self).__name__, categorical, missing_values=missing).read(as_table(X))


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the tables of chunks as one, whose rows are numbered anew if they had no labels."""
    return pd.concat(parts, ignore_index=all(is_default(part.index) for part in parts))
