"""What one split says of the components, and how a sum becomes a p-value."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...results import significance

FAINT = 1e-9  # a share of a component's own scale, below which only rounding is left


class Verdict(NamedTuple):
    """For each component: its eigenvalue on the held-out half, that under chance, and p."""

    held_out: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray


def squared(
    value: np.ndarray, variance: np.ndarray, offset: Any, norm: np.ndarray, p_values: np.ndarray
) -> Verdict:
    """Return a singular value as an eigenvalue; one of the wrong sign explains nothing."""
    held_out, chance = np.maximum(value + offset, 0) ** 2, variance + offset**2
    return Verdict(ratio(held_out, norm), ratio(chance, norm), p_values)


def upper_tail(value: np.ndarray, variance: np.ndarray, skew: Any) -> np.ndarray:
    """Return the chance of so large a value, by the gamma curve with this variance and skew."""
    z, shape = ratio(value, np.sqrt(variance)), 4 / np.maximum(skew, 1e-3) ** 2
    leaning = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))
    return np.where(variance > 0, np.maximum(leaning, special.ndtr(-z)), 1.0)


def ratio(above: Any, below: np.ndarray) -> np.ndarray:
    """Return the quotients, and 0 where there is nothing to divide by."""
    return significance.ratio(above, below, below > 0)
