"""What the designs share when they measure a refit on the cases that had no say in it.

Each test is of a sum over cases whose mean is 0 if the answers, or the classes, are shuffled. Its
variance is taken both under that shuffle and from the cases as they are, and the larger is used.
The first guards against rare levels; the second against weights that go with the answers, rows of
unequal size, answers that are missing together, and the spread that other components bring.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._arrays import HOST, to_host
from ..._tables.margins import Margin
from ..fitting.model import Model
from ..statistics import ratio
from .draws import Half

FAINT = 1e-9  # a share of a component's own scale, below which only rounding is left


class SplitResult(NamedTuple):
    """For each component: its eigenvalue on the held-out half, that under chance, and p."""

    held_out: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray


def squared(
    value: np.ndarray, variance: np.ndarray, offset: Any, norm: np.ndarray, p_values: np.ndarray
) -> SplitResult:
    """Return a singular value as an eigenvalue; one of the wrong sign explains nothing."""
    held_out = np.maximum(value + offset, 0) ** 2
    chance = variance + offset**2
    return SplitResult(quotient(held_out, norm), quotient(chance, norm), p_values)


def upper_tail(value: np.ndarray, variance: np.ndarray, skew: Any) -> np.ndarray:
    """Return the chance of so large a value, by the gamma curve with this variance and skew."""
    z = quotient(value, np.sqrt(variance))
    shape = 4 / np.maximum(skew, 1e-3) ** 2
    leaning = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))
    return np.where(variance > 0, np.maximum(leaning, special.ndtr(-z)), 1.0)


def quotient(above: Any, below: np.ndarray) -> np.ndarray:
    """Return the quotients, and 0 where there is nothing to divide by."""
    return ratio(above, below, below > 0)


def column_margin(model: Model, half: Half) -> tuple[Margin, float]:
    """Return the margin of the half's columns, and its whole mass."""
    totals = np.zeros(len(model.columns.names))
    whole = 0.0
    for sample, _ in half.cases():
        totals += model.variables.totals(sample)
        whole += float(sample.masses().sum())
    return model.variables.margin(totals), whole


def centred(
    standard: np.ndarray, margin: Margin, center: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return scores centred on the half, the mean that the analysis leaves in, and |q|^2."""
    placed = margin.on(HOST)
    deviations = placed.centre(standard.T).T
    varies = margin.masses @ deviations**2 > FAINT * (margin.masses @ standard**2)
    # Sparse rows and columns, and a variable with an excluded level, have a zero of their own.
    whole = np.abs(placed.centre(1.0 * margin.active[None, :])).T < FAINT
    whole &= center and margin.variable_of is not None
    norm = (margin.masses * margin.active) @ np.where(whole, deviations, standard) ** 2
    return deviations * varies, margin.masses @ standard * (not center), norm


def heaped_errors(model: Model) -> np.ndarray:
    """Return each singular value's standard error, over that under independence.

    A strong component heaps the counts up in some cells, which then vary more than in permuted
    tables. So a weaker one is judged in the table that the stronger ones reconstruct.
    """
    clouds = [model.row_cloud().on_host(slice(None)), model.columns.on_host(slice(None))]
    rows, columns = ((side.standard.T * side.masses) @ side.standard**2 for side in clouds)
    variances = 1 + to_host(model.singular_values).astype(float) @ np.triu(rows * columns, 1)
    return np.asarray(np.sqrt(np.maximum(variances, 1)))
