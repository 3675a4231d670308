"""What some of the estimators add: categories, fitting in chunks, and sparsity."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._arrays import Array, made_current, to_host
from ..._docs import documented
from ..._messages import check_count, is_auto, option
from ..._solver.decomposition import Decomposition
from ..._solver.options import Options
from ..._solver.radii import (
    Radii,
    check_no_radii,
    checked_counts,
    component_counts,
    count_name,
    counted_radii,
    many_radii,
    one_radius,
    sized_radii,
)
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._solver.sweeps.results import Sweep, with_finish
from ..._tables.codebook import Coding
from ..._tables.grouping import check_group_weights
from ..fitting.parts import Columns, Method
from ..fitting.plan import FitPlan
from ..fitting.solve import RadiiFor
from ..kinds.columns.answers import AnswerColumns
from ..kinds.methods.blocks import BlockMethod
from ..kinds.methods.cross_validation import CrossValidatedMethod
from ..kinds.methods.radii import RadiiMethod
from ..new_data.projection import likeliest_levels
from ..results import tables
from .analysis import Analysis
from .pipeline import fit_data


@dataclass(eq=False, repr=False, kw_only=True)
class CategoricalMixin(Analysis):
    """The rules for answers."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    indicator_groups: Any = None

    _columns: ClassVar[type[Columns]] = AnswerColumns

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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = False
        tags.input_tags.sparse = False
        return tags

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
        plan = self._plan()
        tally = vars(self).get("_tally")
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

    _method: ClassVar[type[Method]] = RadiiMethod
    _has_blocks: ClassVar[bool] = False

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
        selection_sizes: Sequence[int | Sequence[int]] | None = None,
        spacing: str = "linear",
        checkpoint: Any = None,
        progress: Any = "auto",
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
            As in `gsgsvd.sweep`. "auto" follows the estimator: its radius of "auto", "blocks" or
            "cv" is `grid_size` radii, and any other is that one alone.

        Returns
        -------
        Sweep
        """
        plan = self._plan()
        counts = plan.n_components if n_components is None else component_counts(n_components)
        sides = []
        for side, radii in (("row", row_radii), ("column", column_radii)):
            given = partial(many_radii, radii, name=f"{side}_radii", spacing=spacing)
            sides.append(self._radii(side, counts, spacing) if is_auto(radii) else given)
        if selection_sizes is not None:
            check_no_radii(None if is_auto(column_radii) else column_radii)
            sides[1] = partial(sized_radii, selection_sizes)
        own = self._radii_method(counts)
        method = replace(
            own,
            row_radii=sides[0],
            column_radii=sides[1],
            free_rows=own.free_rows if is_auto(row_radii) else row_radii is None,
            n_settings=max(plan.method.n_settings, self.grid_size),
        )
        schedule = replace(
            plan.schedule,
            criterion=criterion or self.criterion,
            only_best=False,
            checkpoint=checkpoint,
            progress=progress,
        )
        starts = Starts(self.init, self.n_init, self.random_state)  # which blocks do without
        plan = replace(plan, n_components=counts, method=method, starts=starts, schedule=schedule)
        model, _ = fit_data(plan, X, y, sample_weight)
        assert model.sweep is not None
        home = model.backend

        def at_home(found: Decomposition) -> Decomposition:
            with made_current(home):
                return home.adopt(found)

        with made_current(home):
            return replace(with_finish(model.sweep, at_home), _top=model.decomposition())

    def group_table(self) -> pd.DataFrame:
        """Return a row per group of columns: its size, weight, contributions and selection.

        Returns
        -------
        pandas.DataFrame
            `weight` is the mean weight of the group's variables, which is 1 unless groups overlap
            or have `group_weights`. A variable in no group is a group of its own.

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300, 6, variables_per_trait=3)
        >>> groups = {"first": survey.planted[0], "second": survey.planted[1]}
        >>> model = gsgsvd.SparseMCA(1, column_groups=groups, n_selected=1).fit(survey.data)
        >>> list(model.group_table())
        ['n_variables', 'weight', 'contribution_1', 'selected_1']
        """
        return tables.group_table(self._model)

    def _plan(self) -> FitPlan:
        plan = super()._plan()
        check_count("grid_size", self.grid_size, least=2)
        group_weights = getattr(self, "group_weights", None)
        check_group_weights(group_weights)
        method = self._radii_method(plan.n_components)
        if _is_cv(self.column_radius):
            method = self._cross_validated()
        return replace(
            plan,
            method=method,
            row_groups=self.row_groups,
            column_groups=self.column_groups,
            group_weights=group_weights,
            starts=Starts(self.init, self.n_init, self.random_state),
            options=Options(self.projection, self.priority, self.tol, self.max_iter),
            schedule=Schedule(self.criterion, self.max_memory, self.n_jobs, only_best=True),
        )

    def _radii_method(self, counts: tuple[int, ...]) -> RadiiMethod:
        n_swept = self._is_swept("row") + self._is_swept("column")
        return RadiiMethod(
            row_radii=self._radii("row", counts),
            column_radii=self._radii("column", counts),
            free_rows=self.row_radius is None and self.n_selected_rows is None,
            chosen_radii=(self._is_chosen("row"), self._is_chosen("column")),
            n_settings=self.grid_size**n_swept,
            is_swept=n_swept > 0,
        )

    def _cross_validated(self) -> RadiiMethod:
        """Return the method of "cv". Rows that were left at their default are dense."""
        radius = None if is_auto(self.row_radius) else self.row_radius
        if isinstance(radius, str) or self.n_selected_rows is not None:
            raise ValueError(
                f"{option('column_radius', 'cv')} chooses the columns alone. Leave the rows at "
                f"their default, or give {option('row_radius')} a number."
            )
        return CrossValidatedMethod.of(radius, self.grid_size)

    def _is_chosen(self, side: str) -> bool:
        """Say whether the data choose a side's radius, by a rule or to meet a count."""
        is_rule = isinstance(getattr(self, f"{side}_radius"), str)
        return is_rule or getattr(self, count_name(side)) is not None

    def _is_swept(self, side: str) -> bool:
        return is_auto(getattr(self, f"{side}_radius")) and getattr(self, count_name(side)) is None

    def _radii(self, side: str, counts: tuple[int, ...], spacing: str = "linear") -> RadiiFor:
        """Return how to get a side's radii, for these numbers of components if they are known."""
        radius = getattr(self, f"{side}_radius")
        n_kept = getattr(self, count_name(side))
        for name, value in ((f"{side}_radius", radius), (count_name(side), n_kept)):
            if not counts and np.ndim(value):
                raise ValueError(
                    f"{option(name, value)} has a value per component, so {option('n_components')} "
                    "must be their number, and not auto."
                )
        if _is_blocks(radius) and not (side == "column" and self._has_blocks):
            raise ValueError(
                f"{option(f'{side}_radius', 'blocks')} does not apply here: blocks are made of the "
                f"variables of an MCA without classes. Try {option(f'{side}_radius', 'signal')}."
            )
        if n_kept is not None:
            checked_counts(n_kept, radius, counts[-1] if counts else 1, side)
            return partial(_counted_radii, n_kept, side)
        if _is_cv(radius) and not (side == "column" and self._design.has_classes):
            raise ValueError(
                f"{option(f'{side}_radius', 'cv')} does not apply here: it chooses the radius of "
                "the columns by how well classes are predicted, so it is for DiSCA and DiMCA."
            )
        if is_auto(radius) or _is_blocks(radius) or _is_cv(radius):
            return partial(many_radii, self.grid_size, name="grid_size", spacing=spacing)
        return partial(one_radius, radius, name=f"{side}_radius")


class BlocksMixin(SparseMixin):
    """What `SparseMCA` adds: blocks of variables, like the scales of a questionnaire."""

    _has_blocks: ClassVar[bool] = True

    def scale_table(self) -> pd.DataFrame:
        """Return a row per block, for a fit with `column_radius="blocks"`.

        Returns
        -------
        pandas.DataFrame
            `n_variables`; `alpha`, which is Cronbach's alpha of the block's optimally scaled
            variables; and `correlation_k`, the correlation of its `scale_scores` with block k's.

        Examples
        --------
        >>> import gsgsvd
        >>> model = gsgsvd.SparseMCA("auto").fit(gsgsvd.datasets.make_survey().data)
        >>> list(model.scale_table())
        ['n_variables', 'alpha', 'correlation_1', 'correlation_2']
        """
        table = self._model.method.scale_table(self._model)
        if table is None:
            raise _no_blocks("scale_table")
        return table

    def scale_scores(self, X: Any) -> Array:
        """Return each row's score on each block, from that block's variables alone.

        Unlike those of `transform`, these scores are correlated, as the blocks are. On the training
        data each has a mean of 0 and a variance of 1.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        array of shape (n_rows, n_components)
            In the library and on the device of `X`.

        Examples
        --------
        >>> import gsgsvd
        >>> X = gsgsvd.datasets.make_survey().data
        >>> gsgsvd.SparseMCA("auto").fit(X).scale_scores(X).std(axis=0).round(6)
        array([1., 1.])
        """
        model = self._model
        if model.block_gram is None:
            raise _no_blocks("scale_scores")
        maps = to_host(model.columns.standard) / np.sqrt(np.diag(model.block_gram))
        return self._row_scores(X, "scale_scores", maps)

    def _plan(self) -> FitPlan:
        plan = replace(super()._plan(), counts_blocks=True)
        is_implied = not plan.n_components and self._is_swept("column")
        if not (_is_blocks(self.column_radius) or is_implied):
            return plan
        for name, is_given in (
            ("row_radius", self.row_radius is not None),
            ("n_selected_rows", self.n_selected_rows is not None),
            ("center", not self.center),
        ):
            if is_given:
                raise ValueError(
                    f"{option(name, getattr(self, name))} does not go with blocks, which are "
                    f"centred and keep every row. Leave it out, or give {option('column_radius')} "
                    "another value."
                )
        return replace(plan, method=BlockMethod(), starts=Starts())


def _no_blocks(method: str) -> ValueError:
    return ValueError(
        f'{method}() describes blocks; fit with column_radius="blocks" or n_components="auto".'
    )


def _is_cv(radius: Any) -> bool:
    return isinstance(radius, str) and radius == "cv"


def _is_blocks(radius: Any) -> bool:
    return isinstance(radius, str) and radius == "blocks"


def _counted_radii(n_kept: Any, side: str, n_groups: int, n_components: int) -> Radii:
    return counted_radii(checked_counts(n_kept, None, n_components, side), side, n_groups)
