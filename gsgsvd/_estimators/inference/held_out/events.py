"""The held-out test of a CA, whose cases are the counted events."""

import numpy as np

from ...._tables.counting.margins import Margin
from ...results.model import Model
from ..draws import Half
from ..refit import Refit
from .scores import centred
from .verdict import Verdict, squared, upper_tail


def measure_events(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test, in a CA, the covariance of the events' row and column scores."""
    ((sample, units),) = half.cases()
    counts, total = sample.data, sample.masses().sum()
    units = units / total
    rows, columns = Margin.of(sample.masses()), Margin.of(units @ counts)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    f = f * units[:, None]
    covariance = (f * (counts @ g)).sum(axis=0)
    shuffled = (counts.sum(axis=1) @ f**2) * (columns.masses @ g**2)
    observed = (f**2 * (counts @ g**2)).sum(axis=0)
    p_values = upper_tail(covariance, np.maximum(shuffled, observed), 0)
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)
