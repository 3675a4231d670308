"""Rare levels, joined so that they cannot make an axis of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

RARE = "(rare)"
_RATING_STEPS = range(4, 12)


def rare_levels(shares: Mapping[Any, float], least: float) -> list[Any]:
    """Return the levels whose share is under `least`, rounding aside."""
    return [level for level, share in shares.items() if share < least * (1 - 1e-9)]


def neighbour_pools(
    ranked: Sequence[Any], shares: Mapping[Any, float], least: float
) -> list[list[Any]]:
    """Return the runs of a scale that are joined: the rarest with its smaller neighbour, in turn.

    Two levels always remain, since one alone would say nothing.
    """
    runs, sizes = [[level] for level in ranked], [round(shares[level], 12) for level in ranked]
    while len(runs) > 2 and rare_levels(dict(enumerate(sizes)), least):
        rarest = sizes.index(min(sizes))
        beside = [k for k in (rarest - 1, rarest + 1) if 0 <= k < len(runs)]
        k = min(rarest, min(beside, key=sizes.__getitem__))
        runs[k : k + 2] = [runs[k] + runs[k + 1]]
        sizes[k : k + 2] = [round(sizes[k] + sizes[k + 1], 12)]
    return [run for run in runs if len(run) > 1]


def rating(levels: Sequence[Any]) -> list[Any]:
    """Return the run of numbers that make a rating, whose two ends must not be pooled together."""
    numbers = sorted(v for v in levels if isinstance(v, int | float) and float(v).is_integer())
    run = [number for k, number in enumerate(numbers) if number == numbers[0] + k]
    return run if len(run) in _RATING_STEPS else []


def run_label(run: Sequence[Any]) -> str:
    """Return the name of joined neighbours."""
    return f"{run[0]} {'/' if len(run) == 2 else 'to'} {run[-1]}"
