"""New rows and supplementary columns, as profiles over the sides of a fitted model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, Backend, is_sparse, sparse_indicator, to_host
from ..._messages import DataWarning, listing, warn
from ..._tables.answers import Answers
from ..._tables.classes import Classes, same_labels
from ..._tables.coding import Coding
from ..._tables.levels import Levels, labels_index
from ..._tables.profiles import Profiles, coded_profiles, count_profiles
from ..._tables.samples import Sample
from ..._tables.tallies import class_sums
from ..results.cases import Cases
from ..results.cloud import Cloud
from ..results.model import Model


@dataclass(frozen=True)
class Points:
    """Profiles that took no part in the fit, and the cloud over whose points they run."""

    profiles: Profiles
    over: Cloud
    names: pd.Index
    center: bool
    levels: Levels | None = None  # for categories, which also have
    shares: np.ndarray | None = None  # each level's share of the total weight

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
        profiles: Profiles = coded_profiles(coding.indicator(sample.data, model.codebook.levels))
    else:
        profiles = _counted(sample.backend, sample.data, model.columns, sample.row_names, "row")
    return Points(profiles, model.columns, sample.row_names, model.center)


def count_columns(model: Model, sample: Sample) -> Points:
    """Return supplementary columns of counts."""
    sample, cases = matched_rows(model, sample)
    backend, counts = sample.backend, sample.data
    if cases.class_of is not None:
        classes = Classes(tuple(model.row_cloud().names), cases.class_of)
        counts = backend.floats(class_sums(backend, counts, classes, cases.weights))
    elif cases.weights is not None:
        weights = cases.weights[:, None]
        counts = (
            (counts * weights).tocsr() if is_sparse(counts) else counts * backend.floats(weights)
        )
    names, rows = labels_index(sample.schema.names), model.row_cloud()
    table = counts.T.tocsr() if is_sparse(counts) else counts.T
    return Points(_counted(backend, table, rows, names, "column"), rows, names, model.center)


def category_columns(model: Model, sample: Sample, coding: Coding) -> Points:
    """Return the levels of supplementary variables, each as the profile of its members."""
    sample, cases = matched_rows(model, sample)
    answers: Answers = sample.data
    seen, rows = answers.levels, model.row_cloud()
    positions = to_host(answers.codes).T + (np.cumsum(seen.sizes) - seen.sizes)
    table = sparse_indicator(positions, len(seen), cases.masses)
    if cases.class_of is not None:
        table = sparse_indicator(cases.class_of[:, None], len(rows.names)).T @ table
    totals = table.sum(axis=0)
    levels = coding.codebook(seen, totals, answers.n_rows).levels
    order = seen.positions_of(levels)
    profiles = count_profiles(sample.backend, table.T.tocsr()[order], rows.margin)
    return Points(profiles, rows, levels.index(), model.center, levels, totals[order])


def matched_rows(model: Model, sample: Sample) -> tuple[Sample, Cases]:
    """Return supplementary data in the order of the training rows, or of the classes."""
    rows, cases, names = model.row_cloud(), model.cases, sample.row_names
    by_class, labelled = model.barycentres is not None, model.schema.named
    if by_class and (cases is None or len(names) != len(cases.names)):
        expected = f"{len(rows.names)} classes" + (f" or {len(cases.names)} rows" if cases else "")
        cases, labelled = Cases(rows.names, rows.margin.masses, None, None), True
    else:
        assert cases is not None
        expected = f"{len(cases.names)} rows"
    if len(names) != len(cases.names):
        raise ValueError(
            f"X has {len(names)} rows, but must have one for each of the fit's {expected}."
        )
    if not (labelled and sample.labelled) or names.equals(cases.names):
        return sample, cases
    if same_labels(names, cases.names):
        return sample.take(names.get_indexer(cases.names)), cases
    if _is_positional(names) or _is_positional(cases.names):
        return sample, cases
    strangers = names.difference(cases.names, sort=False)
    raise ValueError(
        f"The row labels of X do not match the fit's ({listing(strangers) or 'some repeat'}); use "
        "the same labels, or pass an array to match by position."
    )


def _is_positional(names: pd.Index) -> bool:
    return isinstance(names, pd.RangeIndex) and names.start == 0 and names.step == 1


def _counted(backend: Backend, counts: Any, over: Cloud, names: pd.Index, what: str) -> Profiles:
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
