"""What the sparse estimators add: radii, groups and sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from ..._docs import documented
from ..._messages import check_count
from ..._solver.options import Options
from ..._solver.radii.radii import (
    checked_counts,
    component_counts,
    count_name,
    counted_radii,
    many_radii,
    one_radius,
)
from ..._solver.results.sweep import Sweep
from ..._solver.starts.starts import Starts
from ..._solver.sweeps.schedule import Schedule
from ..fitting.pipeline import fit_data
from ..fitting.request import RadiiFor, Request
from .analysis import Analysis


@dataclass(eq=False, repr=False, kw_only=True)
class WithSparsity(Analysis):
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
        request = plan.request
        counts = request.counts if n_components is None else component_counts(n_components)
        sides = []
        for side, radii in (("row", row_radii), ("column", column_radii)):
            given = partial(many_radii, radii, n_components=counts[-1], name=f"{side}_radii")
            sides.append(self._radii(side, counts[-1]) if _is_auto(radii) else given)
        request = replace(
            request,
            counts=counts,
            row_radii=sides[0],
            column_radii=sides[1],
            free_rows=request.free_rows if _is_auto(row_radii) else row_radii is None,
            n_settings=max(request.n_settings, self.grid_size),
            schedule=replace(
                request.schedule, criterion=criterion or self.criterion, only_best=False
            ),
        )
        model, _ = fit_data(replace(plan, request=request), X, y, sample_weight)
        assert model.sweep is not None
        return replace(model.sweep, _top=model.decomposition())

    def _request(self) -> Request:
        request = super()._request()
        check_count("grid_size", self.grid_size, least=2)
        n_searched = self._is_swept("row") + self._is_swept("column")
        return replace(
            request,
            row_radii=self._radii("row", request.counts[-1]),
            column_radii=self._radii("column", request.counts[-1]),
            free_rows=self.row_radius is None and self.n_selected_rows is None,
            has_classes=self._discriminant,
            searches=n_searched > 0,
            n_settings=self.grid_size**n_searched,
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
