"""The ways between rows and scores: the linear map, its inverse, and the transition formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, Backend, backend_of, made_current, to_host
from ..._messages import DataWarning, listing, warn
from ..._solver.batch import take, unit
from ..._solver.groups import make_groups
from ..._solver.inputs import finite_floats, numbers
from ..._solver.radii import one_radius
from ..._solver.steps.side import SideStep
from ..._tables.coding.coding import Coding
from ..._tables.coding.levels import labels_index
from ..._tables.counting.tabulation import Table
from ..._tables.guards import rows_with_gaps, warn_of_unknown
from ..._tables.operators.copies import copies_of, with_copies
from ..._tables.operators.profiles import Profiles, coded_profiles, count_profiles
from ..._tables.reading.frames import computed
from ..._tables.reading.samples import Sample
from ..blocks.components import left_vectors
from ..fitting.plan import FitPlan
from ..fitting.solve import blocks_of
from ..results.model import Cloud, Model


@dataclass(frozen=True)
class SupplementaryPoints:
    """Profiles that took no part in the fit, and the cloud over whose points they run."""

    profiles: Profiles
    over: Cloud
    names: pd.Index
    center: bool

    def scores(self, maps: np.ndarray | None = None) -> Array:
        """Return the principal scores, a row per point; or the scores under other `maps`."""
        maps = self.profiles.backend.floats(self.over.projector if maps is None else maps).T
        return self.profiles.project(self.over.margin, maps, self.center).T

    def measures(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the orthogonal projections and the squared distances, on the host."""
        maps = self.over.axes(self.profiles.backend).T
        projected, distances = self.profiles.measure(self.over.margin, maps, self.center)
        return to_host(projected).T, to_host(distances)


_DISTANCES_AT_ONCE = 2**20  # between rows and classes


def new_rows(model: Model, sample: Sample, coding: Coding) -> SupplementaryPoints:
    """Return rows with the columns of the fit."""
    if model.codebook is not None:
        indicator = coding.indicator(sample.data, model.codebook.levels, sample.row_names)
        warn_of_unknown(sample, model.codebook.levels, indicator)
        if model.is_wide and coding.missing == "average":
            for doubt in rows_with_gaps(indicator, sample.row_names):
                doubt.warn()
        profiles: Profiles = coded_profiles(indicator)
    else:
        profiles = profiles_of_counts(
            sample.backend, sample.data, model.columns, sample.row_names, "row"
        )
    return SupplementaryPoints(profiles, model.columns, sample.row_names, model.center)


def profiles_of_counts(
    backend: Backend, counts: Any, over: Cloud, names: pd.Index, what: str
) -> Profiles:
    """Return the profiles of new rows or columns of counts, and warn of those that are empty."""
    profiles = count_profiles(backend, counts, over.margin)
    if not over.margin.active.all():
        stray = to_host(profiles.table.times(backend.floats(~over.margin.active)[None, :]))[0] > 0
        if stray.any() and what == "row":
            warn(
                f"Row {listing(names[stray])} has counts in columns that were empty in the fit "
                f"({listing(over.names[~over.margin.active])}); those counts are left out.",
                DataWarning,
            )
    empty = to_host(profiles.inverse_totals == 0)
    if empty.any():
        warn(f"The empty {what} {listing(names[empty])} gets zero scores.", DataWarning)
    return profiles


def estimated_rows(model: Model, scores: Any) -> Array:
    """Return the least-squares profiles, or 0/1 rows, over the columns that are not excluded."""
    standard, margin = _standard(model, scores), model.columns.margin
    backend = backend_of(standard)
    with made_current(model.backend):
        projected = model.without_excluded(model.columns.projected)
    with made_current(backend):
        shares = backend.floats(margin.masses[model.shown] * margin.n_variables)
        return (standard @ backend.floats(projected).T + float(model.center)) * shares


def likeliest_levels(model: Model, scores: Any) -> pd.DataFrame:
    """Return the level of each variable whose 0/1 column has the largest estimate."""
    assert model.codebook is not None
    levels, margin = model.codebook.levels, model.columns.margin
    standard, projected = to_host(_standard(model, scores)), to_host(model.columns.projected)
    ends, answers = np.cumsum(levels.sizes), []
    for values, start, end in zip(levels.values, ends - levels.sizes, ends, strict=True):
        shares = margin.masses[start:end] * margin.n_variables
        estimates = (standard @ projected[start:end].T + float(model.center)) * shares
        out = model.codebook.excluded[start:end]
        if shares[out].any():  # they have no scores, so they share what the others leave
            rest = 1 - estimates[:, ~out].sum(axis=1, keepdims=True)
            estimates[:, out] = rest * shares[out] / shares[out].sum()
        # Of levels that tie, the first is taken on every back end.
        codes = (estimates >= estimates.max(axis=1, keepdims=True) - model.backend.tie).argmax(1)
        named = labels_index(value for value in values if value is not None)
        answers.append(pd.Categorical.from_codes(np.where(codes < len(named), codes, -1), named))
    index = scores.index if isinstance(scores, pd.DataFrame) else None
    frame = pd.DataFrame(dict(enumerate(answers)), index)
    return frame.set_axis(labels_index(levels.variables), axis=1)


def _standard(model: Model, scores: Any) -> Array:
    scores = numbers(computed(scores), "scores")
    if scores.ndim != 2 or scores.shape[1] != model.n_components:
        raise ValueError(
            f"scores has shape {tuple(scores.shape)}; give {model.n_components} per row."
        )
    backend = backend_of(scores)
    with made_current(backend):
        return model.scaled(finite_floats(backend, scores, "scores", track=True), "standard")


def transition(model: Model, table: Table, to: str, plan: FitPlan) -> Array:
    """Return the scores of one side of `table`, from the model's scores of the other.

    These are the paper's non-linear transition formulas: one step of the solver for each component,
    in extraction order. For blocks it is the rule's own step to that side.
    """
    backend, operator, order = table.backend, table.operator, model.solved.extraction_order
    assert table.rows is not None and operator is not None
    rows, columns = model.row_cloud(), model.columns
    for name, cloud, margin in (("rows", rows, table.rows), ("columns", columns, table.columns)):
        if not np.array_equal(cloud.margin.active, margin.active):
            raise ValueError(
                f"The transition formulas need a table with the {cloud.margin.active.sum()} {name} "
                f"of the fit, but X gives {margin.active.sum()}. For new rows, use transform."
            )

    operator = with_copies(operator, columns.grouping)

    def vectors(cloud: Cloud) -> Array:
        if cloud.copies is not None:
            return take(backend, backend.floats(cloud.copies).T, np.argsort(order))
        weighted = backend.floats(cloud.standard).T * backend.floats(np.sqrt(cloud.masses))
        return take(backend, cloud.margin.on(backend).narrow(weighted), np.argsort(order))

    cloud, left, right = rows if to == "rows" else columns, vectors(rows), vectors(columns)
    if model.block_gram is not None and to == "rows":
        found = left_vectors(operator, right)
    elif model.block_gram is not None:
        found = _matching_blocks(table, plan, columns, to_host(right))
    elif to == "rows":
        found = _steps(model, cloud, model.solved.row_radius, left, operator.times(right), plan)
    else:
        targets = operator.transposed_times(left)
        found = _steps(model, cloud, model.solved.column_radius, right, targets, plan)
    if (copies := copies_of(cloud.grouping, backend)) is not None:
        found = copies.collapse(found)
    placed = cloud.margin.on(backend)
    standard = placed.widen(take(backend, found, order)) * placed.inverse_roots
    if cloud.margin.metric is not None:
        standard = standard / backend.floats(cloud.margin.metric)
    scores = standard.T * backend.floats(model.singular_values)
    return scores if to == "rows" else backend.xp.take(scores, backend.indices(model.shown), axis=0)


def _steps(
    model: Model, cloud: Cloud, radius: Any, fitted: Array, targets: Array, plan: FitPlan
) -> Array:
    """Return the step of each target, orthogonal to the `fitted` vectors before it."""
    backend = backend_of(targets)
    groups = make_groups(backend, targets.shape[1], cloud.grouping.codes)
    radii = one_radius(radius, groups.count, model.n_components, "radius")
    side, steps = SideStep(groups, radii.is_sparse, plan.options), []
    for k in range(model.n_components):
        constraints = side.constraints(radii.values[:, k], fitted[None, :k, :])
        centre = fitted[k : k + 1, :] if model.solved.feasible else None
        steps.append(side.alone(unit(backend, targets[k : k + 1, :]), constraints, centre))
    return backend.xp.concat(steps)


def _matching_blocks(table: Table, plan: FitPlan, columns: Cloud, fitted: np.ndarray) -> Array:
    """Return the table's own block that is nearest to each fitted one, with that one's sign."""
    vectors = blocks_of(table, plan, columns.grouping).vectors
    cosines = fitted @ vectors.T
    nearest = np.abs(cosines).argmax(axis=1)
    signs = np.sign(np.take_along_axis(cosines, nearest[:, None], axis=1))
    return table.backend.floats(vectors[nearest] * signs)


def nearest_classes(scores: Array, barycentres: Array, present: np.ndarray) -> Array:
    """Return the position of each row's nearest class, among those that are `present`."""
    backend = backend_of(scores)
    xp, centres, scores = backend.xp, backend.floats(barycentres), backend.floats(scores)
    offsets = xp.sum(centres * centres, axis=1) + backend.floats(np.where(present, 0, np.inf))
    tie, step = (
        backend.tie * xp.max(xp.abs(centres)) ** 2,
        1 + _DISTANCES_AT_ONCE // centres.shape[0],
    )

    def nearest(rows: Array) -> Array:
        distances = offsets - 2 * rows @ centres.T
        # Sparsity can put classes at one point; the first of them is taken on every back end.
        near = distances <= xp.min(distances, axis=1, keepdims=True) + tie
        return xp.argmax(xp.astype(near, xp.int8), axis=1)

    n_rows = scores.shape[0]
    return xp.concat(
        [nearest(scores[i : min(i + step, n_rows), :]) for i in range(0, n_rows, step)]
    )
