"""The paper's method, in which each side has a radius; and the plain SVD, in which none has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ...._arrays import Array, to_host
from ...._messages import warn
from ...._solver.batch import unit
from ...._solver.decomposition import troubles
from ...._solver.groups import make_groups
from ...._solver.operators import Operator
from ...._solver.radii import one_radius
from ...._solver.steps.side import SideStep
from ...._solver.sweeps.results import missed_counts
from ...._tables.counting.tabulation import Table
from ...._tables.diagnostics import Diagnostic
from ...fitting.model import Model
from ...fitting.parts import Method
from ...fitting.plan import FitPlan
from ...fitting.solve import RadiiFor, Solved, solve_at_radii
from ...inference.refits import Refitter, Setting
from ...inference.training import Training
from ...new_data.transition import fitted_vectors
from ...results.tables import selection_figures

_UNEQUAL = 10  # the ratio of two groups' sizes, from which their sizes decide which is kept
_FREE: RadiiFor = partial(one_radius, None, name="radius")


@dataclass(frozen=True)
class RadiiMethod(Method):
    """One component after another, each within its radii. `Method` documents the methods."""

    row_radii: RadiiFor = _FREE
    column_radii: RadiiFor = _FREE
    free_rows: bool = True
    chosen_radii: tuple[bool, bool] = (False, False)
    n_settings: int = 1
    is_swept: bool = False  # whether a sweep chooses the radii, and so is a result itself

    def solve(self, table: Table, plan: FitPlan) -> Solved:
        return solve_at_radii(table, plan, self.row_radii, self.column_radii)

    def diagnose(self, table: Table, solved: Solved, plan: FitPlan) -> Iterator[Diagnostic]:
        """Yield groups so unequal that the largest will be kept, and counts that were missed."""
        found = solved.decomposition
        is_unweighted = plan.column_groups is not None and plan.group_weights is None
        is_unweighted &= plan.coding.sets is None  # which are balanced
        if is_unweighted and found.column_radius is not None:
            sizes = solved.columns.membership(table.columns.active_variables).sizes
            if sizes.max() >= _UNEQUAL * sizes.min():
                yield Diagnostic("unequal groups", f"from {sizes.min():,} to {sizes.max():,}")
        assert solved.sweep is not None
        for text in missed_counts(solved.sweep, found):
            yield Diagnostic("other", text)

    def accepted(self, model: Model) -> Model:
        if self.is_swept:
            assert model.sweep is not None
            model.sweep._best_position()  # refuses a grid without a sound setting
            return model
        for message, category in troubles(model.solved, model.plan.options):
            warn(message, category, "solver")
        return replace(model, sweep=None)

    def summary_figures(self, model: Model) -> dict[str, Any]:
        return selection_figures(model)

    def transition(self, model: Model, table: Table, operator: Operator, to: str) -> Array:
        """Take one step of the solver for each component, orthogonal to the fit's earlier ones."""
        backend = table.backend
        left = fitted_vectors(model, model.row_cloud(), backend)
        right = fitted_vectors(model, model.columns, backend)
        if to == "rows":
            fitted = left
            targets = operator.times(right)
            codes = model.row_cloud().grouping.codes
            radius = model.solved.row_radius
        else:
            fitted = right
            targets = operator.transposed_times(left)
            codes = model.columns.grouping.codes
            radius = model.solved.column_radius
        groups = make_groups(backend, targets.shape[1], codes)
        radii = one_radius(radius, groups.count, model.n_components, "radius")
        side = SideStep(groups, radii.is_sparse, model.plan.options)
        steps = []
        for k in range(model.n_components):
            constraints = side.constraints(radii.values[:, k], fitted[None, :k, :])
            centre = fitted[k : k + 1, :] if model.solved.feasible else None
            steps.append(side.alone(unit(backend, targets[k : k + 1, :]), constraints, centre))
        return backend.xp.concat(steps)

    def setting(self, model: Model, extra: int = 0) -> Setting:
        """Return the fitted radii; further components get those of the last."""
        radii = [model.solved.row_radius, model.solved.column_radius]
        longer = [(*r, *r[-1:] * extra) if isinstance(r, tuple) else r for r in radii]
        return Setting(model.n_components + extra, *longer)

    def at(self, setting: Setting) -> "RadiiMethod":
        return RadiiMethod(
            row_radii=partial(one_radius, setting.row_radius, name="row_radius"),
            column_radii=partial(one_radius, setting.column_radius, name="column_radius"),
            free_rows=setting.row_radius is None,
        )

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        return model.design.refitter(model, training, plan)

    def classical(self) -> "PlainMethod":
        return PlainMethod()

    def alone(self, model: Model) -> tuple[list[Setting], np.ndarray]:
        radii = [model.solved.row_radius, model.solved.column_radius]
        settings = [
            Setting(1, *(r[k] if isinstance(r, tuple) else r for r in radii))
            for k in model.solved.extraction_order.tolist()
        ]
        return settings, to_host(model.singular_values).astype(float)


@dataclass(frozen=True)
class PlainMethod(RadiiMethod):
    """The classical analysis."""

    is_sparse: ClassVar[bool] = False

    def summary_figures(self, model: Model) -> dict[str, Any]:
        return model.design.summary_figures(model)
