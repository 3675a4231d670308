"""Closing in on the best radii by ever finer lattices, each of which is one batch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """The least and the largest radii, each as (items, 2)."""

    low: np.ndarray
    high: np.ndarray
    downward: bool  # whether a better radius may lie just below the best so far


def best_within(
    span: Span, passes: tuple[int, ...], merits_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return each item's best radii, from lattices that close in on them.

    `merits_of` takes (items, points, 2) radii to the figures that rank them, the weightiest first.
    """
    low, high, items = span.low, span.high, np.arange(len(span.low))
    best, merit, varies = high, None, np.asarray((low < high).any(axis=0))
    for points in passes:
        tried = _lattice(low, high, [points if flag else 1 for flag in varies])
        merits = merits_of(tried)
        if merit is not None:
            tried = np.concat([tried, best[:, None]], axis=1)
            merits = np.concat([merits, merit[:, :, None]], axis=2)
        top = np.lexsort(merits[::-1])[:, -1]
        best, merit = tried[items, top], merits[:, items, top]
        step = (high / low) ** (1 / (points - 1 if points > 3 else 4))  # three points halve a span
        low = np.maximum(best / step**span.downward, span.low)
        high = np.minimum(best * step, span.high)
    return best


def _lattice(low: np.ndarray, high: np.ndarray, points: list[int]) -> np.ndarray:
    """Return (items, points, 2) radii, evenly spaced in the logarithm on each side."""
    places = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in points)), axis=2).reshape(-1, 2)
    return np.where(places == 1, high[:, None], low[:, None] * (high / low)[:, None] ** places)
