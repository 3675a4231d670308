"""Bootstrap regions of the rows or the columns of a CA."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._arrays import to_host
from ..._messages import check_choice, option
from ..classes.analysis import Analysis
from ..results.cloud import Cloud
from .arguments import fitted
from .cluster import Cluster
from .draws import whole_cells
from .regions import Regions, regions_of
from .training import training_data


def point_regions(
    estimator: Analysis,
    X: Any,
    side: str = "rows",
    *,
    level: float = 0.95,
    n_boot: int = 200,
    sample_weight: Any = None,
    random_state: Any = None,
) -> Regions:
    """Return the regions of a CA's rows or columns, in principal scores; empty ones have none.

    A point's events are redrawn and its profile projected, while the axes stay as fitted. So on a
    sparse side the means are those of `transform`, without the exact zeros.
    """
    check_choice("side", side, ("rows", "columns"))
    plan, model = fitted(estimator, "point_regions")
    if plan.reader.categorical or plan.reader.discriminant:
        raise TypeError(
            f"Only the rows and columns of a CA count events, not those of {plan.reader.owner}; "
            "for groups of its rows, use confidence_regions."
        )
    with training_data(plan, model, X, None, sample_weight) as training:
        (sample,) = training.pieces
    whole_cells(sample.data)
    weights = np.ones(training.n_rows) if sample.weights is None else sample.weights
    counts, rows = sparse.csr_array(sample.data), model.row_cloud()
    if side == "columns" and training.n_rows != len(rows.names):
        raise ValueError(
            f"{option('X')} has {training.n_rows:,} rows, but the columns' regions need the fit's "
            f"{len(rows.names):,}."
        )
    repeats = weights if training.reading == "frequency" else weights > 0
    counts = sparse.csr_array(counts * repeats[:, None])
    if side == "rows":
        names, over, masses = sample.row_names, model.columns, np.ones(counts.shape[1])
    else:
        names, over, counts = model.columns.names, rows, counts.T.tocsr()
        masses = np.ones(weights.size) if training.reading == "frequency" else weights
    seed = estimator.random_state if random_state is None else random_state
    clusters = _clusters(counts, names, over, masses, model.center)
    return regions_of(clusters, len(names), level, n_boot, seed)


def _clusters(
    counts: Any, names: pd.Index, over: Cloud, masses: np.ndarray, center: bool
) -> Iterator[Cluster]:
    """Yield each row of `counts` as its events, each at the place of its column."""
    places = to_host(over.projector).astype(float)
    places = places - center * over.margin.masses @ places
    for name, start, end in zip(names, counts.indptr, counts.indptr[1:], strict=False):
        cells, at = counts.data[start:end], counts.indices[start:end]
        used = (cells > 0) & over.margin.active[at]
        if used.any():
            yield Cluster(name, places[at[used]], masses[at[used]], cells[used], None)
