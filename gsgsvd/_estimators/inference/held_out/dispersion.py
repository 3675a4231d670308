"""Counts that come in bursts, which both halves of a split share whether or not they mean much."""

import math

import numpy as np
from scipy import special

from ...._messages import DataWarning, listing, warn
from ...results.model import Model

_LEAST_LEFT = 5  # dimensions beyond the components, from which the cells' own spread is judged
_LEAST_DISPERSION = 1.2
_BEYOND_EDGE = 1.5  # how far a few large bursts may carry an eigenvalue past the limit of noise


def warn_of_bursts(model: Model, p_values: np.ndarray) -> None:
    """Warn of a CA's components that pass the test, but that overdispersed noise would give too.

    What the components leave says how much the cells vary. Noise of that size has eigenvalues up
    to its variance times (sqrt(rows) + sqrt(columns))^2.
    """
    count, trivial = model.n_components, int(not model.center)
    m, n = (int(side.margin.active.sum()) - 1 for side in (model.row_cloud(), model.columns))
    left = m - count + trivial, n - count + trivial
    if min(left) < _LEAST_LEFT or (model.weighing.weighted and model.weight_type == "sampling"):
        return
    plain, freedom = model.plain_eigenvalues[:count], math.prod(left)
    variance = (model.total_inertia - plain.sum()) / freedom
    dispersion = variance * model.n_events
    if not (
        dispersion > _LEAST_DISPERSION and special.chdtrc(freedom, freedom * dispersion) < 1e-3
    ):
        return
    edge = variance * (math.sqrt(m) + math.sqrt(n)) ** 2
    doubtful = np.flatnonzero((p_values < 0.05) & (plain < _BEYOND_EDGE * edge))
    if doubtful.size:
        warn(
            f"The cells vary {dispersion:.2g} times as much as counts of independent events, and "
            f"noise of that size would give component {listing(doubtful + 1)} too. If the counts "
            "come in bursts, as words do in documents, its p-value is too small.",
            DataWarning,
        )
