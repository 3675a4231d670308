"""What every estimator says of its fit, as labelled tables."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..._arrays import HOST, backend_of, made_current, to_host
from ..._docs import documented
from ..._solver.inputs import check_table_shape, numbers
from ..._tables.coding.levels import labels_index
from ..._tables.reading.alignment import is_default
from ..._tables.reading.frames import as_frame, computed
from ..._tables.reading.samples import Sample
from ..._tables.reading.schema import Schema
from ..._tables.reading.streams import is_stream, map_chunks
from ..new_data import supplementary
from ..results import diagnostics
from .with_projections import WithProjections


@dataclass(eq=False, repr=False)
class WithTables(WithProjections):
    """Results as pandas frames. A figure of component k is in the column `name_k`."""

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
            return diagnostics.summary(self._model, self._sparse)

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
            parts: list[pd.DataFrame] = map_chunks(partial(self.row_table, scaling=scaling), X)
            is_numbered = all(is_default(part.index) for part in parts)
            return pd.concat(parts, ignore_index=is_numbered)
        X = computed(X)
        with made_current(model.backend if X is None else backend_of(X)):
            if X is None:
                return diagnostics.cloud_table(model, model.row_cloud(), scaling)
            return diagnostics.points_table(model, self._rows(X), scaling)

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
                return diagnostics.cloud_table(model, model.columns, scaling)
        if self._categorical:
            return self.level_table(X, scaling=scaling)
        sample = self._read_beside(X, categorical=False)
        with made_current(sample.backend):
            columns = supplementary.count_columns(model, sample)
            return diagnostics.points_table(model, columns, scaling)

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
        model, sample = self._model, self._read_beside(X, categorical=True)
        with made_current(sample.backend):
            levels = supplementary.category_columns(model, sample, self._fitted_coding())
            return diagnostics.level_table(model, levels, scaling)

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
        model, sample = self._model, None if X is None else self._read_beside(X, categorical=True)
        with made_current((sample or model).backend):
            if sample is None:
                return diagnostics.variable_table(model)
            levels = supplementary.category_columns(model, sample, self._fitted_coding())
            return diagnostics.supplementary_variable_table(levels)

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
        model, X = self._model, computed(X)
        frame = as_frame(X, "X")
        values = to_host(numbers(X, "X") if frame is None else frame.numbers("X")).astype(float)
        values = values[:, None] if values.ndim == 1 else values
        check_table_shape(values.shape, "X")
        names = frame.names if frame else list(range(values.shape[1]))
        index = None if frame is None else frame.index
        rows = pd.RangeIndex(len(values)) if index is None else index
        sample = Sample(HOST, values, Schema(tuple(names), False), rows, labelled=index is not None)
        correlations = supplementary.correlations(model, sample)
        return diagnostics.correlation_table(labels_index(names), correlations)
