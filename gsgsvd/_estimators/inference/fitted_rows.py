"""Whether data that a user passes are those that were fitted. Every caller asks here."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._arrays import made_current, sparse_indicator, to_host
from ..._messages import collected_warnings
from ..._tables.coding.coding import Coding
from ..._tables.operators.indicator import make_indicator
from ..._tables.reading.samples import Sample
from ..new_data.projection import new_rows
from ..results.model import Model

_COMPARED = 300  # rows, spread over the data, by which their order is checked
_CLOSE = 1e-3


def is_fitted_data(model: Model, pieces: Iterable[Sample]) -> bool:
    """Say whether rows on the host are the fit's, in any order: as many, with the same totals."""
    totals, n_rows, fitted = np.zeros(len(model.columns.names)), 0, model.weighing
    for sample in pieces:
        if are_fitted_rows(model, sample):
            return True
        used = np.ones(len(sample.row_names)) if sample.weights is None else np.sign(sample.weights)
        if model.codebook is None:
            totals += used @ sample.data
        else:
            totals += make_indicator(sample.data, model.codebook.levels).transposed_times(
                used[None]
            )[0]
        n_rows += int(used.sum())
    return n_rows == fitted.n_rows and np.allclose(totals, fitted.column_rows, rtol=1e-5)


def are_fitted_rows(model: Model, sample: Sample) -> bool:
    """Say whether rows are the fit's, each in its place, by where they project."""
    cases = model.cases
    if cases is None or len(cases.names) != len(sample.row_names):
        return False
    cloud, used = model.row_cloud(), np.flatnonzero(cases.masses > 0)
    wanted = to_host(cloud.projected)
    rows = used if cases.class_of is not None else used[:: max(1, used.size // _COMPARED)]
    with collected_warnings(), made_current(sample.backend):
        lenient = Coding(missing="average", handle_unknown="average")
        found = new_rows(model, sample.take(rows), lenient).measures()[0]
    if cases.class_of is None:
        wanted = wanted[rows]
    else:  # only the classes were kept, each at the mean of its rows
        members = sparse_indicator(cases.class_of[rows, None], len(wanted), cases.masses[rows])
        found, wanted = members.T @ found, wanted * cloud.masses[:, None]
    return bool(np.abs(found - wanted).max() <= _CLOSE * np.abs(wanted).max())


def with_fitted_weights(model: Model, sample: Sample) -> Sample:
    """Give the fit's own rows the weights that they had, unless they come with others."""
    cases, names = model.cases, sample.row_names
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
