"""Counts that come in bursts, as words do in documents, and so pass a CA's test too easily."""

import math

import numpy as np

from ..._arrays import to_host
from ..._messages import DataWarning, listing, warn
from ..._tables.counting.dispersion import is_overdispersed
from ..fitting.model import Model
from ..statistics import LEVEL

_LEAST_LEFT = 5  # dimensions beyond the components, from which the cells' own spread is judged
_BEYOND_EDGE = 1.5  # how far many small bursts may carry an eigenvalue past the limit of noise
# A few large ones may carry it further, but not far past the inertia of one row or column.
_FAR_BEYOND_EDGE = 3.3
_BEYOND_POINTS = 1.9


def warn_of_overdispersion(model: Model, p_values: np.ndarray) -> None:
    """Warn of a CA's components that pass the test, but that overdispersed noise would give too.

    What the components leave says how much the cells vary. Noise of that size has eigenvalues up
    to its variance times (sqrt(rows) + sqrt(columns))^2. Or, if a few bursts are large, up to about
    the inertia of the row or the column that has most.
    """
    count = model.n_components
    trivial = int(not model.center)
    m, n = (int(side.margin.active.sum()) - 1 for side in (model.row_cloud(), model.columns))
    left = m - count + trivial, n - count + trivial
    if min(left) < _LEAST_LEFT or (model.weighing.weighted and model.weight_type == "sampling"):
        return
    plain = model.plain_eigenvalues[:count]
    freedom = math.prod(left)
    variance = (model.total_inertia - plain.sum()) / freedom
    dispersion = variance * model.n_events
    if not is_overdispersed(freedom * dispersion, freedom):
        return
    edge = variance * (math.sqrt(m) + math.sqrt(n)) ** 2
    largest = max(
        float((side.masses * to_host(side.distances)).max())
        for side in (model.row_cloud(), model.columns)
    )
    limit = np.clip(_BEYOND_POINTS * largest, _BEYOND_EDGE * edge, _FAR_BEYOND_EDGE * edge)
    if (doubtful := np.flatnonzero((p_values < LEVEL) & (plain < limit))).size:
        warn(
            f"What the components leave varies {dispersion:,.{int(dispersion < 10)}f} times as "
            "much as counts of independent events, and noise of that size would give component "
            f"{listing(doubtful + 1)} too. If the counts come in bursts, as words do in documents, "
            "its p-value is too small.",
            DataWarning,
        )
