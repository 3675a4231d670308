"""The held-out test of the discriminant kinds."""

from typing import NamedTuple

import numpy as np

from ...results.model import Model
from ..draws import Half
from ..refit import Refit
from .scores import centred, margins, profiles_of
from .verdict import FAINT, Verdict, ratio, squared, upper_tail


class _Moments(NamedTuple):
    """Sums over each class's cases of powers of their mass m and score s; (classes, components)."""

    m_s: np.ndarray
    m2: np.ndarray
    m2_s: np.ndarray
    m2_s2: np.ndarray
    m3: np.ndarray
    m3_s3: np.ndarray


def measure_classes(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test the covariance of the rows' scores with the scores f of their classes."""
    rows, columns, total = margins(model, half)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    sums = _moments(model, half, g, len(f), total)
    covariance = (f * sums.m_s).sum(axis=0)
    shuffled = (f**2 * sums.m2).sum(axis=0) * sums.m2_s2.sum(axis=0) / sums.m2.sum(axis=0)
    shuffled /= max(1 - sums.m2[:, 0].sum(), FAINT)  # (n - 1) / n, for the centring
    variance = np.maximum(shuffled, (f**2 * _within(sums, rows.masses[:, None])).sum(axis=0))
    third = (f**3 * sums.m3).sum(axis=0) * sums.m3_s3.sum(axis=0) / sums.m3.sum(axis=0)
    p_values = upper_tail(covariance, variance, ratio(third, variance**1.5))
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def _moments(model: Model, half: Half, g: np.ndarray, n_classes: int, total: float) -> _Moments:
    sums = np.zeros((len(_Moments._fields), n_classes, g.shape[1]))
    for sample, units in half.cases():
        assert sample.classes is not None and sample.weights is not None
        s, of_row = profiles_of(model, sample).times(g.T).T, sample.masses()[:, None] / total
        m = of_row * (units / sample.weights)[:, None]
        for by_class, term in zip(sums, (s, m, m * s, m * s**2, m**2, m**2 * s**3), strict=True):
            for k, values in enumerate(np.broadcast_to(of_row * term, s.shape).T):
                by_class[:, k] += np.bincount(sample.classes.codes, values, n_classes)
    return _Moments(*sums)


def _within(sums: _Moments, masses: np.ndarray) -> np.ndarray:
    """Return the variance of each class's sum, from the spread about its mean.

    The mean of n cases is shrunk by 1 / n, or a class of one would have no spread at all.
    """
    h = ratio(sums.m2, masses**2)
    means = ratio(sums.m_s, masses) * (1 - h)
    return np.asarray((sums.m2_s2 - 2 * means * sums.m2_s + means**2 * sums.m2) / (1 - h + h**3))
