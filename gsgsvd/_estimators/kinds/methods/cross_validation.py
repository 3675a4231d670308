"""The column radius that predicts the classes of held-out rows, with as few variables as it can."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import stats

from ...._arrays import made_current
from ...._messages import collected_warnings, option
from ...._solver.options import make_generator
from ...._solver.radii import Radii, one_radius
from ...._solver.sweeps.results import Sweep, around_fit, by_held_out
from ...._tables.coding.stored import MANY_VARIABLES
from ...._tables.counting.tabulation import Table
from ...._tables.counting.tallies import Tally
from ...._tables.reading.samples import Sample
from ...fitting.describe import fit_table
from ...fitting.model import Model
from ...fitting.plan import FitPlan, tabulate
from ...fitting.solve import Solved, groupings, solve_at_radii
from ...inference.draws import weights_of
from ...inference.p_values import classical_plan
from ...inference.refits import ClassRefitter, LoneRefitter, Refitter, Setting, make_refitter
from ...inference.training import Training, training_of
from .radii import RadiiMethod

N_FOLDS = 5
# Of a wide table, the folds are fitted on the groups that differ most between the classes of any
# fold's training rows. The radii then stop where they would keep about as many.
_N_CANDIDATES = 3000
KEPT_PER_SQUARED_RADIUS = 3


@dataclass(frozen=True)
class CrossValidatedMethod(RadiiMethod):
    """The paper's method at `column_radius="cv"`. `Method` documents the methods."""

    row_radius: Any = None
    grid_size: int = 20

    @classmethod
    def of(cls, row_radius: Any, grid_size: int) -> "CrossValidatedMethod":
        """Return the method for a given row radius, which tries so many column radii."""
        return cls(
            row_radii=partial(one_radius, row_radius, name="row_radius"),
            free_rows=row_radius is None,
            chosen_radii=(False, True),
            n_settings=N_FOLDS * grid_size,
            is_swept=True,
            row_radius=row_radius,
            grid_size=grid_size,
        )

    def tuned(
        self, plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None
    ) -> FitPlan:
        if sample is None:
            raise ValueError(
                f"{option('column_radius', 'cv')} holds rows out, but chunks leave none. Fit the "
                f"rows in memory, or give {option('n_selected')}."
            )
        plain = classical_plan(plan, plan.n_components[-1])
        with collected_warnings():  # about the data, of which the fit itself warns
            folds = _folds(sample, plan.random_state)
            n_groups = len(groupings(table, plan)[1].names)
            largest = math.sqrt(n_groups)
            if n_groups >= MANY_VARIABLES and (part := _candidates(plain, table, sample, folds)):
                plain, sample = part
                table, tally = tabulate(plain, sample)
                largest = math.sqrt(_N_CANDIDATES / KEPT_PER_SQUARED_RADIUS)
            radii = np.unique(np.geomspace(1, largest, self.grid_size)).tolist()
            model = replace(fit_table(plain, table, tally), plan=replace(plain, starts=plan.starts))
            scores = self._accuracies(model, sample, folds, radii)
            held_out = np.stack([scores.mean(axis=0), stats.sem(scores, axis=0)])
            sweep = self._sweep(model.plan, table, radii, held_out, n_groups)
        radius = sweep.best_params["column_radius"]
        chosen = partial(one_radius, radius, name="column_radius")
        return replace(
            plan, method=ChosenMethod(self.row_radii, chosen, self.free_rows, sweep=sweep)
        )

    def blind_setting(self, model: Model, extra: int) -> Setting:
        return Setting(model.n_components + extra, self.row_radius, "cv")

    def at(self, setting: Setting) -> RadiiMethod:
        return self if isinstance(setting.column_radius, str) else super().at(setting)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        if not training.in_memory:
            raise TypeError(
                f"With {option('column_radius', 'cv')}, each half chooses its own radius. That "
                "needs the rows in memory, and not in chunks."
            )
        return LoneRefitter

    def _accuracies(
        self, model: Model, sample: Sample, folds: np.ndarray, radii: list[float]
    ) -> np.ndarray:
        """Return the (folds, radii) shares of rows that a fit to the other folds gets right."""
        training = training_of(model.plan, model, sample)
        (sample,) = training.pieces
        weights = weights_of(sample)
        sample = replace(sample, weights=weights)
        numbers = range(folds.max() + 1)
        draws = [[replace(sample, weights=weights * (folds != fold))] for fold in numbers]
        setting = Setting(model.n_components, self.row_radius, radii)
        refits = iter(
            make_refitter(model, training, self.n_settings, setting, ClassRefitter)(draws)
        )
        scores = np.zeros((len(draws), len(radii)))
        for fold in numbers:
            held_out = [sample.take(np.flatnonzero(folds == fold))]
            for position, refit in enumerate(islice(refits, len(radii))):
                if refit is not None and (shares := model.design.accuracy(model, refit, held_out)):
                    scores[fold, position] = shares[0]
        return scores

    def _sweep(
        self, plan: FitPlan, table: Table, radii: list[float], held_out: np.ndarray, n_groups: int
    ) -> Sweep:
        """Return the fits to all the rows at each radius, ranked by their held-out accuracy."""
        values = np.repeat(np.array(radii)[:, None], plan.n_components[-1], axis=1)
        plan = replace(plan, schedule=replace(plan.schedule, only_best=False))
        with made_current(table.backend):
            solved = solve_at_radii(table, plan, self.row_radii, lambda *_: Radii(values, n_groups))
        assert solved.sweep is not None
        return by_held_out(solved.sweep, held_out)


@dataclass(frozen=True)
class ChosenMethod(RadiiMethod):
    """The fit at the radius that was chosen, with the sweep that chose it."""

    sweep: Sweep | None = None

    def solve(self, table: Table, plan: FitPlan) -> Solved:
        solved = super().solve(table, plan)
        assert self.sweep is not None and solved.sweep is not None
        return solved._replace(sweep=around_fit(self.sweep, solved.sweep))


def _folds(sample: Sample, seed: Any) -> np.ndarray:
    """Deal the rows of each class out to the folds, at random; -1 for those of no weight."""
    assert sample.classes is not None
    with made_current(sample.backend):
        rows = make_generator(seed).permutation(np.flatnonzero(sample.masses()))
    rows = rows[np.argsort(sample.classes.codes[rows], kind="stable")]
    folds = np.full(len(sample.row_names), -1)
    folds[rows] = np.arange(rows.size) % N_FOLDS
    return folds


def _candidates(
    plan: FitPlan, table: Table, sample: Sample, folds: np.ndarray
) -> tuple[FitPlan, Sample] | None:
    """Return the plan and the sample of the groups of most inertia in any fold's training rows."""
    membership = groupings(table, plan)[1].membership(table.columns.active_variables)
    is_wanted = np.zeros(len(membership.names), dtype=bool)
    variables = plan.variables_of(table)
    for fold in range(folds.max() + 1):
        weighted = replace(sample, weights=weights_of(sample) * (folds != fold))
        own, _ = tabulate(plan, weighted, table.codebook)
        inertias = variables.by_variable(own.columns.masses * own.column_distances)
        is_wanted[np.argsort(-membership.summed(inertias[:, None])[:, 0])[:_N_CANDIDATES]] = True
    part = membership.taken(is_wanted[membership.groups])
    kept, positions = np.unique(part.variables, return_inverse=True)
    narrow = variables.part(sample, kept)
    if narrow is None:
        return None
    groups = replace(part, variables=positions)
    return replace(plan, column_groups=groups, group_weights=None), narrow
