"""What the estimators of mixed data add: numbers beside categories, and sets of variables."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..._arrays import Array, made_current, to_host
from ..._docs import documented
from ..._tables.codebook import Coding
from ..._tables.counting.mixed import read_sets
from ..._tables.grouping import Membership
from ..._tables.reading.reader import Reader
from ..fitting.parts import Columns, Design
from ..fitting.plan import FitPlan
from ..kinds.columns.mixed import MixedColumns
from ..kinds.designs.rows import RowDesign
from ..results import mixed
from .core import fitted_attribute
from .mixins import CategoricalMixin, ChunksMixin


@dataclass(eq=False, repr=False, kw_only=True)
class MixedMixin(CategoricalMixin, ChunksMixin):
    """Numbers beside categories."""

    numeric: Any = "auto"
    weight_type: str = "auto"
    missing_values: Any = None

    _columns: ClassVar[type[Columns]] = MixedColumns
    _design: ClassVar[Design] = RowDesign()
    _title: ClassVar[str] = "factor analysis of mixed data"

    @property
    @fitted_attribute
    def numeric_(self) -> list[Any]:
        """The names of the columns that were analysed as numbers."""
        return self._model.variables.number_names

    def correlation_table(self, X: Any = None) -> pd.DataFrame:
        """Return the signed correlations of numbers with the row scores.

        Parameters
        ----------
        X : frame, series or array, optional
            Supplementary numbers, with a row per training row. By default, the analysed numbers.

        Returns
        -------
        pandas.DataFrame
            Rows are weighted by their masses. Those that lack a number are left out of its figure.

        Examples
        --------
        >>> import gsgsvd
        >>> list(gsgsvd.FAMD().fit(gsgsvd.datasets.make_mixed().data).correlation_table())
        ['correlation_1', 'correlation_2']
        """
        if X is not None:
            return super().correlation_table(X)
        with made_current(self._model.backend):
            return mixed.number_table(self._model)

    @documented
    def level_table(self, X: Any = None, *, scaling: str = "principal") -> pd.DataFrame:
        """Return the scores, cos2 and v-tests of the levels of categories.

        Parameters
        ----------
        X : frame, series or array, optional
            Supplementary categories, with a row per training row. By default, the analysed ones.

        Returns
        -------
        pandas.DataFrame
            Analysed levels also have `mean_k`, the mean principal score of their rows. That is
            where a level lies on the map of the rows. If gaps are averaged, it is measured from the
            mean of those who answered.

        Examples
        --------
        >>> import gsgsvd
        >>> list(gsgsvd.FAMD(1).fit(gsgsvd.datasets.make_mixed().data).level_table())
        ['frequency', 'score_1', 'contribution_1', 'cos2_1', 'v_test_1', 'mean_1']
        """
        if X is not None:
            return super().level_table(X, scaling=scaling)
        with made_current(self._model.backend):
            return mixed.analysed_level_table(self._model, scaling)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = False  # numbers are its usual input
        tags.input_tags.string = True
        return tags

    def _plan(self) -> FitPlan:
        if isinstance(self.center, bool | np.bool_) and not self.center:
            raise ValueError("center=False has no meaning here: a z-score is always centred.")
        if self.indicator_groups is not None:
            raise ValueError(
                "indicator_groups has no meaning here: a 0/1 column would be taken for a number. "
                "Give each category as one column of labels."
            )
        return super()._plan()

    def _coding(self) -> Coding:
        return replace(super()._coding(), keeps_unanswered=True)

    def _reader(self) -> Reader:
        return replace(super()._reader(), numeric=() if self.numeric is None else self.numeric)


@dataclass(eq=False, repr=False, kw_only=True)
class SetsMixin(MixedMixin):
    """Sets of variables, each of which is divided by its own first singular value."""

    sets: Any = None

    _title: ClassVar[str] = "multiple factor analysis"

    def set_table(self) -> pd.DataFrame:
        """Return a row per set: its size, its own first eigenvalue, and its contributions.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> mixed = gsgsvd.datasets.make_mixed()
        >>> sets = {"first": mixed.data.columns[:4], "rest": mixed.data.columns[4:]}
        >>> list(gsgsvd.MFA(1, sets=sets).fit(mixed.data).set_table())
        ['n_variables', 'first_eigenvalue', 'contribution_1', 'selected_1']
        """
        with made_current(self._model.backend):
            return mixed.set_table(self._model, self._fitted_sets())

    def partial_scores(self, X: Any) -> dict[Any, Array]:
        """Return the scores of rows as each set alone sees them.

        The mean of a row's partial scores is its score in `transform`.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        dict
            For each set, an array of shape (n_rows, n_components).

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_mixed().data
        >>> model = gsgsvd.MFA(sets={"first": X.columns[:4], "rest": X.columns[4:]}).fit(X)
        >>> parts = model.partial_scores(X)
        >>> bool(abs((parts["first"] + parts["rest"]) / 2 - model.transform(X)).max() < 1e-9)
        True
        """
        model = self._model
        sets = self._fitted_sets()
        count = model.n_components
        set_of = sets.groups[model.columns.margin.variable_of]
        projector = to_host(model.columns.projector) * len(sets.names)
        maps = np.hstack([projector * (set_of == k)[:, None] for k in range(len(sets.names))])
        scores = self._row_scores(X, "partial_scores", maps)
        return {name: scores[:, k * count : (k + 1) * count] for k, name in enumerate(sets.names)}

    def _fitted_sets(self) -> Membership:
        return read_sets(self._model.plan.coding.sets, self._model.variable_names)

    def _coding(self) -> Coding:
        return replace(super()._coding(), sets=self.sets)

    def _plan(self) -> FitPlan:
        plan = super()._plan()
        if isinstance(plan.column_groups, str) and plan.column_groups == "sets":
            return replace(plan, column_groups=self.sets)
        return plan
