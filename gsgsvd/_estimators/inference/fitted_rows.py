"""Whether data that a user passes are those that were fitted. Every caller asks here."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._arrays import made_current, sparse_indicator, to_host
from ..._messages import collected_warnings
from ..._tables.codebook import Coding
from ..._tables.reading.samples import Sample
from ..fitting.model import Model
from ..new_data.projection import new_rows

_COMPARED = 300  # rows, spread over the data, by which their order is checked
_CLOSE = 1e-3


def is_fitted_data(model: Model, pieces: Iterable[Sample]) -> bool:
    """Say whether rows on the host are the fit's, in any order: as many, with the same totals."""
    if model.sides:
        parts = zip(*map(model.design.tables_of, pieces), strict=True)
        return all(map(is_fitted_data, model.sides, parts))
    totals = np.zeros(len(model.columns.names))
    n_rows = 0
    fitted = model.weighing
    for sample in pieces:
        if are_fitted_rows(model, sample):
            return True
        used = np.ones(len(sample.row_names)) if sample.weights is None else np.sign(sample.weights)
        totals += model.variables.marks(sample).transposed_times(used[None])[0]
        n_rows += int(used.sum())
    if n_rows != fitted.n_rows or not np.allclose(totals, fitted.column_rows, rtol=1e-5):
        return False
    return _has_fitted_means(model, pieces)


def _has_fitted_means(model: Model, pieces: Iterable[Sample]) -> bool:
    """Say whether any numbers have the fit's means, which their totals do not show."""
    if model.codebook is None or model.codebook.scaling is None:
        return True
    other = model.variables.standardised_on(pieces).codebook
    assert other is not None and other.scaling is not None
    return bool(np.abs(other.scaling.change_to(model.codebook.scaling)[1]).max(initial=0) <= _CLOSE)


def are_fitted_rows(model: Model, sample: Sample) -> bool:
    """Say whether rows are the fit's, each in its place, by where they project."""
    if model.sides:
        return all(map(are_fitted_rows, model.sides, model.design.tables_of(sample)))
    cases = model.cases
    if cases is None or len(cases.names) != len(sample.row_names):
        return False
    cloud = model.row_cloud()
    used = np.flatnonzero(cases.masses > 0)
    wanted = to_host(cloud.projected)
    rows = used if cases.class_of is not None else used[:: max(1, used.size // _COMPARED)]
    with collected_warnings(), made_current(sample.backend):
        lenient = Coding(missing="average", handle_unknown="average")
        found = new_rows(model, sample.take(rows), lenient).measures()[0]
    if cases.class_of is None:
        return bool(np.abs(found - wanted[rows]).max() <= _CLOSE * np.abs(wanted[rows]).max())
    # Only the classes were kept, each at the mean of its rows.
    reach = _CLOSE * np.abs(wanted * cloud.masses[:, None]).max()
    return meet_centres(found, cases.masses[rows], cases.class_of[rows], wanted, reach)


def meet_centres(
    scores: np.ndarray, masses: np.ndarray, codes: np.ndarray, centres: np.ndarray, reach: float
) -> bool:
    """Say whether the rows of each group have its centre as their mean.

    `reach` bounds a group's distance from its (groups, components) centre, times its share.
    """
    members = sparse_indicator(codes[:, None], len(centres), masses / masses.sum())
    return bool(np.abs(members.T @ (scores - centres[codes])).max() <= reach)


def with_fitted_weights(model: Model, sample: Sample) -> Sample:
    """Give the fit's own rows the weights that they had, unless they come with others."""
    cases = model.cases
    names = sample.row_names
    if sample.weights is not None or cases is None or cases.weights is None:
        return sample
    if are_fitted_rows(model, sample):
        return replace(sample, weights=cases.weights)
    if names.is_unique and len(names) == len(cases.names) and cases.names.is_unique:
        places = names.get_indexer(
            cases.names
        )  # the rows may be in another order, under their labels
        if places.min() >= 0 and are_fitted_rows(model, sample.take(places)):
            return replace(sample, weights=cases.weights[np.argsort(places)])
    return sample
