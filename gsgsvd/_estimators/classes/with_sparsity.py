"""What the sparse estimators add: radii, groups and sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from ..._messages import check_count
from ..._solver.iteration.starts import Starts
from ..._solver.options import Options
from ..._solver.results.sweep import Sweep
from ..._solver.sweeps.grid import component_counts, many_radii, one_radius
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
    init: Any = "svd"
    n_init: int = 1
    tol: float | None = None
    max_iter: int = 1000
    max_memory: int | None = None
    n_jobs: int | None = None

    _sparse: ClassVar[bool] = True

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

        The arguments are those of `fit` and of `gsgsvd.sweep`. Each one left out follows the
        estimator: a radius of "auto" is `grid_size` radii, and any other is that one alone.
        `set_params(**sweep.best_params)` adopts the result.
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
            free_rows=self.row_radius is None if _is_auto(row_radii) else row_radii is None,
            n_settings=max(request.n_settings, self.grid_size),
            schedule=replace(request.schedule, criterion=criterion or self.criterion),
        )
        model, _ = fit_data(replace(plan, request=request), X, y, sample_weight)
        assert model.sweep is not None
        return replace(model.sweep, _top=model.decomposition())

    def _request(self) -> Request:
        request = super()._request()
        check_count("grid_size", self.grid_size, least=2)
        n_searched = _is_auto(self.row_radius) + _is_auto(self.column_radius)
        return replace(
            request,
            row_radii=self._radii("row", request.counts[-1]),
            column_radii=self._radii("column", request.counts[-1]),
            free_rows=self.row_radius is None,
            searches=n_searched > 0,
            n_settings=self.grid_size**n_searched,
            row_groups=self.row_groups,
            column_groups=self.column_groups,
            starts=Starts(self.init, self.n_init, self.random_state),
            options=Options(self.projection, self.priority, self.tol, self.max_iter),
            schedule=Schedule(self.criterion, self.max_memory, self.n_jobs),
        )

    def _radii(self, side: str, n_components: int) -> RadiiFor:
        radius = getattr(self, f"{side}_radius")
        if _is_auto(radius):
            return partial(many_radii, self.grid_size, n_components=n_components, name="grid_size")
        return partial(one_radius, radius, n_components=n_components, name=f"{side}_radius")


def _is_auto(radius: Any) -> bool:
    return isinstance(radius, str) and radius == "auto"
