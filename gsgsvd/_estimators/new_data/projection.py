"""The ways between rows and scores: the linear map, and its inverse."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, Backend, backend_of, made_current, to_host
from ..._arrays.devices import exact_backend
from ..._messages import DataWarning, listing, warn
from ..._solver.inputs import finite_floats, numbers
from ..._tables.codebook import Coding
from ..._tables.coding.levels import labels_index
from ..._tables.frames import computed
from ..._tables.operators.profiles import Profiles, count_profiles
from ..._tables.reading.samples import Sample
from ..fitting.model import Cloud, Model


@dataclass(frozen=True)
class SupplementaryPoints:
    """Profiles that took no part in the fit, and the cloud over whose points they run."""

    profiles: Profiles
    over: Cloud
    names: pd.Index
    center: bool
    home: Backend  # where scores go, which may be coarser than the profiles are

    def scores(self, maps: np.ndarray | None = None) -> Array:
        """Return the principal scores, a row per point; or the scores under other `maps`."""
        maps = self.profiles.backend.floats(self.over.projector if maps is None else maps).T
        scores = self.profiles.project(self.over.margin, maps, self.center).T
        return self.home.floats(scores, track=True)

    def measures(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the orthogonal projections and the squared distances, on the host."""
        maps = self.over.axes(self.profiles.backend).T
        projected, distances = self.profiles.measure(self.over.margin, maps, self.center)
        return to_host(projected).T, to_host(distances)


_DISTANCES_AT_ONCE = 2**20  # between rows and classes


def new_rows(model: Model, sample: Sample, coding: Coding) -> SupplementaryPoints:
    """Return rows with the columns of the fit."""
    home = sample.backend
    if exact_backend(home) != home:
        sample = sample.moved_to(exact_backend(home))
    profiles = model.variables.new_profiles(sample, coding, model.columns)
    return SupplementaryPoints(profiles, model.columns, sample.row_names, model.center, home)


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
    standard = _standard(model, scores)
    margin = model.columns.margin
    backend = backend_of(standard)
    with made_current(model.backend):
        projected = model.without_excluded(model.columns.projected)
    with made_current(backend):
        frequencies = backend.floats(margin.frequencies[model.shown])
        expected = backend.floats(margin.shares[model.shown] > 0) * float(model.center)
        exact = exact_backend(backend)
        products = exact.floats(standard, track=True) @ exact.floats(projected).T
        estimates = (backend.floats(products, track=True) + expected) * frequencies
        return model.variables.in_units(estimates)


def likeliest_levels(model: Model, scores: Any) -> pd.DataFrame:
    """Return the level of each variable whose 0/1 column has the largest estimate."""
    assert model.codebook is not None
    levels = model.codebook.levels
    margin = model.columns.margin
    standard = to_host(_standard(model, scores))
    projected = to_host(model.columns.projected)
    ends = np.cumsum(levels.sizes)
    frequencies = margin.frequencies
    estimated: Iterator[Any] = iter(())
    if (scaling := model.codebook.scaling) is not None:
        estimated = iter(
            (standard @ projected[levels.is_number].T * scaling.deviations + scaling.means).T
        )
    answers = []
    for values, start, end in zip(levels.values, ends - levels.sizes, ends, strict=True):
        if levels.is_number[start]:
            answers.append(next(estimated))
            continue
        shares = frequencies[start:end]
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


def nearest_classes(scores: Array, barycentres: Array, present: np.ndarray) -> Array:
    """Return the position of each row's nearest class, among those that are `present`."""
    backend = exact_backend(backend_of(scores))
    xp = backend.xp
    centres = backend.floats(barycentres)
    scores = backend.floats(scores)
    offsets = xp.sum(centres * centres, axis=1) + backend.floats(np.where(present, 0, np.inf))
    tie = backend.tie * xp.max(xp.abs(centres)) ** 2
    step = 1 + _DISTANCES_AT_ONCE // centres.shape[0]

    def nearest(rows: Array) -> Array:
        distances = offsets - 2 * rows @ centres.T
        # Sparsity can put classes at one point; the first of them is taken on every back end.
        near = distances <= xp.min(distances, axis=1, keepdims=True) + tie
        return xp.argmax(xp.astype(near, xp.int8), axis=1)

    n_rows = scores.shape[0]
    return xp.concat(
        [nearest(scores[i : min(i + step, n_rows), :]) for i in range(0, n_rows, step)]
    )
