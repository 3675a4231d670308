"""What a set of numbers is: codes of a scale, a measurement, shares of a whole, or weights."""

import re
from typing import Any

import numpy as np

SCALE_POINTS = 11  # the most that a rating has: from 0 to 10
FEW_LEVELS = 20  # up to here, a variable's values are never too many to be levels
_LEAST_MEASURED = 13  # different numbers, which are a measurement if they are unlike a scale's too
_ROUNDED = 0.015  # how far shares that were rounded for print may miss their whole
_WEIGHT = re.compile(
    r"(?i:weights?\d*$|^weight[\W_]|(^|[\W_])(wt|wgt|wght|poids|gewicht|peso|pond\w*)\d*($|[\W_]))"
)
_FREQUENCY = re.compile(r"freq(uency)?|count", re.IGNORECASE)


def are_whole(values: np.ndarray) -> bool:
    """Say whether all the numbers are whole."""
    return bool((values == np.rint(values)).all())


def are_wholes(sums: np.ndarray) -> bool:
    """Say whether sums of shares are all 1, or all 100, where they are not 0."""
    filled = sums[sums > 0]
    return any(bool((np.abs(filled / whole - 1) < _ROUNDED).all()) for whole in (1, 100))


def exceeds_a_scale(numbers: np.ndarray) -> bool:
    """Say whether different numbers have fractions, or are more than a rating's points.

    That is enough to treat them as numbers where either treatment is allowed.
    """
    return numbers.size > SCALE_POINTS or not are_whole(numbers)


def is_measurement(numbers: np.ndarray) -> bool:
    """Say whether different numbers are many, or rather many and unlike a scale's or years.

    That is enough to warn of them where they are analysed as levels.
    """
    if numbers.size < _LEAST_MEASURED:
        return False
    steps = np.unique(np.diff(np.sort(numbers)).round(9))
    return bool(numbers.size > FEW_LEVELS or steps.size > 3 or 1 < numbers.min() < 1000)


def is_named_weight(name: Any) -> bool:
    """Say whether a column is called what weights are usually called."""
    return isinstance(name, str) and _WEIGHT.search(name) is not None


def looks_like_weights(name: Any, values: np.ndarray, rows: np.ndarray) -> bool:
    """Say whether a variable's numbers, each held by so many `rows`, may be weights.

    A few small whole numbers are the codes of answers, even to a question about weight.
    """
    if values.size < 2 or values.min() < 0:
        return False
    whole = are_whole(values)
    if whole and values.max() < 10 and np.ptp(values) < values.size:
        return False
    if is_named_weight(name) or (whole and _FREQUENCY.fullmatch(str(name))):
        return True
    uneven = values.size > 2 and np.ptp(np.diff(np.sort(values))) > 1e-9
    return bool(not whole and uneven and abs(np.average(values, weights=rows) - 1) < 0.01)
