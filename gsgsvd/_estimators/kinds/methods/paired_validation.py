"""The smallest radii of a PLSC at which the paired scores of held-out rows go together."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...._arrays import HOST, made_current, to_host
from ...._messages import collected_warnings
from ...._solver.options import make_generator
from ...._solver.radii import Radii, one_radius
from ...._solver.spectrum import RankError
from ...._solver.sweeps.results import by_held_out
from ...._tables.counting.pairs import sides_of
from ...._tables.counting.tabulation import Table
from ...._tables.counting.tallies import Tally
from ...._tables.grouping import Membership
from ...._tables.operators.cross import row_root
from ...._tables.reading.samples import Sample
from ...fitting.model import Model
from ...fitting.parts import Columns
from ...fitting.plan import FitPlan, tabulate
from ...fitting.solve import RadiiFor, Solved, groupings, solve_at_radii
from ...inference.draws import weights_of
from ...inference.refits import LoneRefitter, Refitter, Setting, widened
from ...inference.training import Training
from ..designs.pairs import PairDesign, paired_correlations
from .cross_validation import KEPT_PER_SQUARED_RADIUS, N_FOLDS, ChosenMethod
from .radii import RadiiMethod

_LEAST_HELD_OUT = 3  # rows of a fold, since two always correlate perfectly
_N_CANDIDATES = 1000  # groups of a wide table, which each fold's training rows put forward
_MOST_AXES = 16
_TOLERANCE = 1e-4  # of a fit whose correlation is only compared with those of others


@dataclass(frozen=True)
class PairedValidationMethod(RadiiMethod):
    """The paper's method, where a side's radius is "cv". `Method` documents the methods."""

    is_validated: tuple[bool, bool] = (True, True)  # the rows, which are Y, and the columns
    grid_size: int = 8

    def tuned(
        self, plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None
    ) -> FitPlan:
        assert sample is not None
        with collected_warnings(), made_current(table.backend):  # of which the fit itself warns
            sample = sample.moved_to(table.backend)
            folds = _folds(sample, plan.random_state)
            narrow, table, sample, is_cut = _candidates(plan, table, sample, folds)
            narrow = replace(narrow, options=replace(plan.options, tol=_TOLERANCE), device=None)
            narrow = replace(
                narrow, schedule=replace(plan.schedule, only_best=False, progress=False)
            )
            radii = self._radii(narrow, table, is_cut)
            whole = solve_at_radii(table, narrow, *radii)
            assert whole.sweep is not None
            scores = [
                _correlations(narrow, table, sample, folds == fold, radii, len(whole.sweep))
                for fold in range(folds.max() + 1)
            ]
        held_out = np.stack([np.mean(scores, axis=0), stats.sem(scores, axis=0)])
        sweep = by_held_out(whole.sweep, held_out)
        best = sweep.best_params
        chosen = [
            partial(one_radius, best[name], name=name) if is_validated else own
            for name, is_validated, own in zip(
                ("row_radius", "column_radius"), self.is_validated, self._sides, strict=True
            )
        ]
        method = ChosenMethod(chosen[0], chosen[1], free_rows=False, sweep=sweep)
        return replace(plan, method=method)

    def blind_setting(self, model: Model, extra: int) -> Setting:
        return Setting(model.n_components + extra, "cv", "cv")

    def at(self, setting: Setting) -> RadiiMethod:
        return self if isinstance(setting.column_radius, str) else super().at(setting)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        return LoneRefitter

    @property
    def _sides(self) -> tuple[RadiiFor, RadiiFor]:
        return self.row_radii, self.column_radii

    def _radii(self, plan: FitPlan, table: Table, is_cut: tuple[bool, bool]) -> list[RadiiFor]:
        """Return the radii to try. Another rule finds its own once, with the other side dense."""
        free: RadiiFor = partial(one_radius, None, name="radius")
        fitted: Any = (None, None)
        if not all(self.is_validated):
            others = [
                free if cv else own for cv, own in zip(self.is_validated, self._sides, strict=True)
            ]
            found = solve_at_radii(table, plan, *others).decomposition
            fitted = found.row_radius, found.column_radius
        sides: Any = groupings(table, plan)
        return [
            partial(_tried, radius, self.grid_size if cv else 0, cut, len(grouping.names))
            for cv, cut, radius, grouping in zip(
                self.is_validated, is_cut, fitted, sides, strict=True
            )
        ]


def _tried(radius: Any, count: int, is_cut: bool, n_fitted: int, n_groups: int, k: int) -> Radii:
    """Return a side's `count` log-spaced radii, or its one `radius`. A fold may lack groups."""
    if not count:
        return one_radius(radius, n_groups, k, "radius")
    largest = _N_CANDIDATES / KEPT_PER_SQUARED_RADIUS if is_cut else n_fitted
    radii = np.unique(np.geomspace(1, math.sqrt(largest), count)).clip(max=math.sqrt(n_groups))
    return Radii(np.repeat(radii[:, None], k, axis=1), n_groups)


def _folds(sample: Sample, seed: Any) -> np.ndarray:
    """Deal the rows out to the folds, at random; -1 for those of no weight."""
    rows = make_generator(seed).permutation(np.flatnonzero(sample.masses()))
    count = min(N_FOLDS, rows.size // _LEAST_HELD_OUT)
    if count < 2:
        raise ValueError(
            f'A radius of "cv" holds rows out, and needs at least {2 * _LEAST_HELD_OUT}, but there '
            f"are {rows.size} samples. Give numbers as the radii."
        )
    folds = np.full(len(sample.row_names), -1)
    folds[rows] = np.arange(rows.size) % count
    return folds


def _correlations(
    plan: FitPlan,
    table: Table,
    sample: Sample,
    is_held_out: np.ndarray,
    radii: list[RadiiFor],
    n_settings: int,
) -> np.ndarray:
    """Return each setting's mean correlation in one fold, standardised and fitted on the others."""
    training = replace(sample, weights=weights_of(sample) * ~is_held_out)
    try:
        own, _ = tabulate(plan, training, table.codebook)
        solved: Solved = solve_at_radii(own, plan, *radii)
    except RankError:  # so few rows lack the rank, which favours no setting
        return np.zeros(n_settings)
    assert solved.sweep is not None
    fits = [solved.sweep.decomposition(i) for i in range(n_settings)]
    vectors = [f.right_vectors for f in fits], [f.left_vectors for f in fits]
    held_out = sample.take(np.flatnonzero(is_held_out)).moved_to(HOST)
    scores = []
    for kind, side, rows, found in zip(
        _kinds(plan), own.sides, sides_of(held_out), vectors, strict=True
    ):
        margin = side.columns
        weights = widened(np.hstack([to_host(one) for one in found]), margin.active)
        profiles = kind(side.schema, side.codebook).profiles(rows, margin)
        scores.append(profiles.project(margin, weights.T * margin.inverse_roots, center=True))
    correlations = paired_correlations(scores[0], scores[1], held_out.masses())
    return np.asarray(correlations.reshape(n_settings, -1).mean(axis=1))


def _kinds(plan: FitPlan) -> tuple[type[Columns], type[Columns]]:
    assert isinstance(plan.design, PairDesign)
    return plan.columns, plan.design.y_columns


def _candidates(
    plan: FitPlan, table: Table, sample: Sample, folds: np.ndarray
) -> tuple[FitPlan, Table, Sample, tuple[bool, bool]]:
    """Cut each wide table down to its candidates; the last result says whether Y was, and X."""
    assert isinstance(plan.design, PairDesign) and sample.partner is not None
    samples = [replace(sample, partner=None), sample.partner]
    groups = [plan.column_groups, plan.design.y_groups]
    is_cut = [False, False]
    for k, kind in enumerate(_kinds(plan)):
        side = table.sides[k]
        variables = kind(side.schema, side.codebook)
        grouping = variables.grouping(side.columns, groups[k], None)
        if len(grouping.names) <= N_FOLDS * _N_CANDIDATES or not variables.has_levels:
            continue
        membership = grouping.membership(side.columns.active_variables)
        is_wanted = np.zeros(len(membership.names), dtype=bool)
        for inertias in _training_inertias(variables, side, table.sides[1 - k], samples[k], folds):
            is_wanted[np.argsort(-grouping.summed(inertias[:, None])[:, 0])[:_N_CANDIDATES]] = True
        part = membership.taken(is_wanted[membership.groups])
        narrow = variables.part(samples[k], part.variables)
        assert narrow is not None
        samples[k] = narrow
        groups[k] = Membership(np.arange(part.variables.size), part.groups, part.names)
        is_cut[k] = True
    if any(is_cut):
        sample = replace(samples[0], partner=samples[1])
        design = replace(plan.design, y_groups=groups[1], y_codebook=None)
        plan = replace(plan, design=design, column_groups=groups[0], device=None)
        table, _ = tabulate(plan, sample)
    return plan.design.suited_to(plan, table), table, sample, (is_cut[1], is_cut[0])


def _training_inertias(
    variables: Columns, side: Table, other: Table, sample: Sample, folds: np.ndarray
) -> list[np.ndarray]:
    """Return, for each fold, each column's squared covariances with the other table without it."""
    assert other.operator is not None and side.rows is not None
    root = to_host(row_root(other.operator))
    # A few of its leading axes stand for a wide other table.
    root = np.linalg.svd(root, full_matrices=False)[0][:, :_MOST_AXES].T @ root
    weighted = widened(root.T, side.rows.active).T * np.sqrt(side.rows.masses)
    placed = side.columns.on(HOST)
    parts = []
    for fold in range(folds.max() + 1):
        rows = np.flatnonzero(folds == fold)
        profiles = variables.profiles(sample.take(rows).moved_to(HOST))
        sums = placed.deviations(profiles.transposed_times(weighted[:, rows]))
        parts.append(placed.narrow(sums * placed.inverse_roots).astype(np.float32))
    total = sum(parts)
    return [((total - part) ** 2).sum(axis=0) for part in parts]
