"""Where to cut numbers into levels of similar size, and what to call those levels."""

from decimal import ROUND_CEILING, Context, Decimal
from itertools import pairwise
from typing import Any

import numpy as np

_MOST_CANDIDATES = 1000
_EXACT_DIGITS = 12  # a cut with no more digits than this stands in its label as it is


def find_cuts(
    column: np.ndarray, n_bins: int, name: Any, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest value of each level but the last, and the bounds between the levels.

    A bound is that value, or a shorter number between it and the next. Labels quote the bounds
    in full, so each is true of every value in its level.
    """
    if np.isinf(column).any():
        raise ValueError(f"Column {name!r} of X holds infinity; replace it with a number or NaN.")
    weights = np.ones(column.size) if weights is None else weights
    known = ~np.isnan(column) & (weights > 0)
    values, codes = np.unique(column[known], return_inverse=True)
    ends = _even_ends(np.cumsum(np.bincount(codes, weights[known])), n_bins)
    bounds = [_bound(values[end], values[end + 1]) for end in ends]
    return values[ends].astype(float), np.array(bounds, dtype=float)


def bin_codes(column: np.ndarray, bounds: Any) -> np.ndarray:
    """Return the level of each value, and -1 for NaN."""
    levels = np.searchsorted(np.asarray(bounds, dtype=column.dtype), column)
    return np.where(np.isnan(column), -1, levels)


def bin_labels(bounds: Any) -> list[str]:
    """Return the names of the levels, such as "<=2", "(2, 4]" and ">4"."""
    texts = [_text(float(bound)) for bound in bounds]
    if not texts:
        return ["all"]
    between = [f"({low}, {high}]" for low, high in pairwise(texts)]
    return [f"<={texts[0]}", *between, f">{texts[-1]}"]


def _even_ends(below: np.ndarray, n_bins: int) -> np.ndarray:
    """Return where the most even levels end, by dynamic programming on the cumulative sizes."""
    places = np.arange(below.size)
    if below.size > _MOST_CANDIDATES:
        steps = np.linspace(0, below[-1], _MOST_CANDIDATES // n_bins * n_bins + n_bins + 1)
        places = np.searchsorted(below, steps[1:])
        places = np.unique(np.concat([places, np.maximum(places - 1, 0)]).clip(max=below.size - 1))
        below = below[places]
    sizes = below[:, None] - below[None, :]
    joins = np.where(sizes > 0, sizes**2, np.inf)  # of a level that ends at a row, after a column
    cost, choices = below**2, []
    for _ in range(min(n_bins, below.size) - 1):
        totals = joins + cost
        cost = totals.min(axis=1)
        # The first of those that tie, whatever rounding the scale of the weights brings.
        choices.append((totals <= cost[:, None] * (1 + 1e-13)).argmax(axis=1))
    ends = [below.size - 1]
    for choice in reversed(choices):
        ends.append(choice[ends[-1]])
    return places[ends[:0:-1]]


def _bound(cut: Any, following: Any) -> float:
    written = Decimal(str(cut + 0))  # the shortest digits in the value's own precision
    if len(written.normalize().as_tuple().digits) > _EXACT_DIGITS and not float(cut).is_integer():
        for digits in range(6, 17):
            bound = float(Context(digits, ROUND_CEILING).plus(written))
            if bound < following:
                return bound
    return float(written)


def _text(bound: float) -> str:
    short = f"{bound:g}"
    return short if float(short) == bound else repr(bound).removesuffix(".0")
