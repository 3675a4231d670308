"""What some of the estimators add: categories, fitting in chunks, and sparsity."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import pandas as pd

from ..._docs import documented
from ..._messages import check_count
from ..._solver.options import Options
from ..._solver.radii import (
    checked_counts,
    component_counts,
    count_name,
    counted_radii,
    many_radii,
    one_radius,
)
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._solver.sweeps.results import Sweep
from ..._tables.coding.coding import Coding
from ..fitting.pipeline import fit_data
from ..fitting.plan import FitPlan, RadiiFor
from ..new_data.projection import likeliest_levels
from .analysis import Analysis


@dataclass(eq=False, repr=False, kw_only=True)
class CategoricalMixin(Analysis):
    """The rules for answers."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    indicator_groups: Any = None

    _categorical: ClassVar[bool] = True

    @documented
    def likeliest_levels(self, scores: Any) -> pd.DataFrame:
        """Return the answers that go best with the given scores.

        Of each variable, that is the level with the largest estimate in `inverse_transform`.
        Excluded levels share what the others leave, by their frequencies.

        Returns
        -------
        pandas.DataFrame
            A categorical column per variable; NaN where no answer is likeliest.

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(100, 4, variables_per_trait=2).data
        >>> model = gsgsvd.MCA(8).fit(X)  # all the components, so nothing is lost
        >>> bool((model.likeliest_levels(model.transform(X)).to_numpy() == X.to_numpy()).all())
        True
        """
        return likeliest_levels(self._model, scores)

    def _coding(self) -> Coding:
        return Coding(self.missing, self.handle_unknown, self.exclude, self.max_levels)


class ChunksMixin(Analysis):
    """Fitting a chunk at a time."""

    @documented
    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, classes: Any = None
    ) -> Self:
        """Add a chunk of rows; the result is that of one fit to all the rows so far.

        Only counts are kept. The analysis is solved when a result is first asked for, with the
        parameters as they were at this call; a chunk without rows renews those alone.

        Parameters
        ----------
        X : frame, array, sparse matrix, iterator of chunks or Dask DataFrame
            More rows, with the columns of the first. Levels and classes may first appear in
            any chunk.
        classes : ignored
            scikit-learn's classifiers need it; these do not.

        Returns
        -------
        self

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey(300).data
        >>> model = gsgsvd.MCA().partial_fit(X[:100]).partial_fit(X[100:])
        >>> bool(abs(model.eigenvalues_ - gsgsvd.MCA().fit(X).eigenvalues_).max() < 1e-12)
        True
        """
        plan, tally = self._plan(), vars(self).get("_tally")
        counter = plan.counter()
        if self.__sklearn_is_fitted__() and tally is None:
            raise ValueError(
                f"This {type(self).__name__} has no counts to add to: it was fitted at once, to "
                "many levels or with sparse rows. Use partial_fit on a new one instead."
            )
        tally = counter.add(tally, X, y, sample_weight)
        if tally is not None:
            self._keep(deepcopy(plan), tally, tally.schema)  # lists in it may be changed meanwhile
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class SparseMixin(Analysis):
    """Radii, groups and the solver's options."""

    row_radius: Any = "auto"
    column_radius: Any = "auto"
    row_groups: Any = None
    column_groups: Any = None
    grid_size: int = 20
    criterion: str | None = None
    projection: str = "exact"
    priority: str = "sparsity"
    init: Any = "auto"
    n_init: int = 1
    tol: float | None = None
    max_iter: int = 1000
    max_memory: int | None = None
    n_jobs: int | None = None
    n_selected: Any = None
    n_selected_rows: Any = None

    _sparse: ClassVar[bool] = True

    @documented
    def sweep(
        self,
        X: Any,
        y: Any = None,
        *,
        n_components: int | Sequence[int] | None = None,
        row_radii: Any = "auto",
        column_radii: Any = "auto",
        criterion: str | None = None,
        sample_weight: Any = None,
    ) -> Sweep:
        """Fit a grid of settings to the data, and leave the estimator as it is.

        Every setting is fitted, however large the table. `set_params(**sweep.best_params)` adopts
        the result.

        Parameters
        ----------
        X : frame, array or chunks
            As for `fit`.
        n_components : int or sequence of int, optional
            The numbers of components to compare; by default, the estimator's.
        row_radii, column_radii : "auto", int, sequence or None
            As in `gsgsvd.sweep`. "auto" follows the estimator: its radius of "auto" is `grid_size`
            radii, and any other is that one alone.

        Returns
        -------
        Sweep
        """
        plan = self._plan()
        counts = plan.n_components if n_components is None else component_counts(n_components)
        sides = []
        for side, radii in (("row", row_radii), ("column", column_radii)):
            given = partial(many_radii, radii, n_components=counts[-1], name=f"{side}_radii")
            sides.append(self._radii(side, counts[-1]) if _is_auto(radii) else given)
        plan = replace(
            plan,
            n_components=counts,
            row_radii=sides[0],
            column_radii=sides[1],
            free_rows=plan.free_rows if _is_auto(row_radii) else row_radii is None,
            n_settings=max(plan.n_settings, self.grid_size),
            schedule=replace(plan.schedule, criterion=criterion or self.criterion, only_best=False),
        )
        model, _ = fit_data(plan, X, y, sample_weight)
        assert model.sweep is not None
        return replace(model.sweep, _top=model.decomposition())

    def _plan(self) -> FitPlan:
        plan = super()._plan()
        check_count("grid_size", self.grid_size, least=2)
        n_swept = self._is_swept("row") + self._is_swept("column")
        return replace(
            plan,
            row_radii=self._radii("row", plan.n_components[-1]),
            column_radii=self._radii("column", plan.n_components[-1]),
            free_rows=self.row_radius is None and self.n_selected_rows is None,
            is_swept=n_swept > 0,
            n_settings=self.grid_size**n_swept,
            row_groups=self.row_groups,
            column_groups=self.column_groups,
            starts=Starts(self.init, self.n_init, self.random_state),
            options=Options(self.projection, self.priority, self.tol, self.max_iter),
            schedule=Schedule(self.criterion, self.max_memory, self.n_jobs, only_best=True),
        )

    def _is_swept(self, side: str) -> bool:
        return _is_auto(getattr(self, f"{side}_radius")) and getattr(self, count_name(side)) is None

    def _radii(self, side: str, n_components: int) -> RadiiFor:
        radius, count = getattr(self, f"{side}_radius"), getattr(self, count_name(side))
        if count is not None:
            return partial(counted_radii, checked_counts(count, radius, n_components, side), side)
        if _is_auto(radius):
            return partial(many_radii, self.grid_size, n_components=n_components, name="grid_size")
        return partial(one_radius, radius, n_components=n_components, name=f"{side}_radius")


def _is_auto(radius: Any) -> bool:
    return isinstance(radius, str) and radius == "auto"
