"""Small formulas that several tests and tables share. They know no model."""

import numpy as np
from scipy import special
from scipy.optimize import linear_sum_assignment

from .._messages import DataWarning, option, warn

LEVEL = 0.05  # of every test
_KISH_MARGIN = 1.25  # how far the variance of a mean may exceed what Kish's N supposes


def p_of_explained(share: float, freedom: float, n_cases: float) -> float:
    """Return the p-value of an η² or an r², by the F test of a model with so many parameters."""
    left = n_cases - 1 - freedom
    return (
        float(special.betainc(left / 2, freedom / 2, max(1 - share, 0)))
        if min(left, freedom) > 0
        else 1.0
    )


def ratio(top: np.ndarray, bottom: np.ndarray, defined: np.ndarray) -> np.ndarray:
    """Return the quotients that are `defined`, and 0 for the others."""
    return np.where(defined, top / np.where(defined, bottom, 1), 0)


def usable_sizes(sizes: np.ndarray | float, size: float) -> np.ndarray:
    """Return the sizes, or NaN if the whole sample has less than two cases."""
    if size >= 2 - 1e-9:
        return np.asarray(sizes)
    warn(
        f"The weights are worth {size:.3g} cases in all, so the tests are NaN. If they are not "
        f"numbers of cases, pass {option('weight_type', 'sampling')}.",
        DataWarning,
    )
    return np.full(np.shape(sizes), np.nan)


def v_tests(z_means: np.ndarray, shares: np.ndarray, sizes: np.ndarray, size: float) -> np.ndarray:
    """Return the z-scores of means of `shares` of `sizes` cases, in a sample of `size` in all."""
    odds = ratio(shares, 1 - shares, shares < 1 - 1e-12)
    return np.asarray(
        z_means * np.sqrt(odds * np.maximum(usable_sizes(sizes, size) - 1, 0))[:, None]
    )


def beyond_kish(supposed: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Return the variance of a weighted mean, for a v-test under sampling weights.

    Kish's N supposes that the weights do not go with the values. Where the variance that is
    `observed` clearly exceeds the one that is so `supposed`, it takes its place.
    """
    return np.asarray(np.maximum(supposed, observed / _KISH_MARGIN))


def best_matches(likeness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each of a fit's components with another one of a refit, given (fit, refit) likenesses.

    The results are the position of each one's match, and the likeness of the two.
    """
    own, match = linear_sum_assignment(likeness, maximize=True)
    return match, likeness[own, match]
