"""New rows and supplementary columns, as profiles over the sides of a fitted model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, Backend, to_host
from ..._messages import DataWarning, listing, warn
from ..._tables.coding.coding import Coding
from ..._tables.guards.new_rows import warn_of_unknown
from ..._tables.operators.profiles import Profiles, coded_profiles, count_profiles
from ..._tables.reading.samples import Sample
from ..results.cloud import Cloud
from ..results.model import Model


@dataclass(frozen=True)
class Points:
    """Profiles that took no part in the fit, and the cloud over whose points they run."""

    profiles: Profiles
    over: Cloud
    names: pd.Index
    center: bool

    def scores(self) -> Array:
        """Return the principal scores, a row per point."""
        maps = self.profiles.backend.floats(self.over.projector).T
        return self.profiles.project(self.over.margin, maps, self.center).T

    def measures(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the orthogonal projections and the squared distances, on the host."""
        maps = self.profiles.backend.floats(self.over.standard).T
        projected, distances = self.profiles.measure(self.over.margin, maps, self.center)
        return to_host(projected).T, to_host(distances)


def new_rows(model: Model, sample: Sample, coding: Coding) -> Points:
    """Return rows with the columns of the fit."""
    if model.codebook is not None:
        indicator = coding.indicator(sample.data, model.codebook.levels, sample.row_names)
        warn_of_unknown(sample, model.codebook.levels, indicator)
        profiles: Profiles = coded_profiles(indicator)
    else:
        profiles = counted(sample.backend, sample.data, model.columns, sample.row_names, "row")
    return Points(profiles, model.columns, sample.row_names, model.center)


def counted(backend: Backend, counts: Any, over: Cloud, names: pd.Index, what: str) -> Profiles:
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
