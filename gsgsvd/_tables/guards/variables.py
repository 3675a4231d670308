"""Doubts about categorical variables, which their levels and counts are enough to raise."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from ..coding.codebook import Codebook
from ..coding.levels import FEW_LEVELS
from ..counting.weighing import Weighing
from .columns import looks_like_weights
from .doubt import Doubt

_RARE_SHARE, _RARE_ROWS = 0.05, 2.5
_FEWEST_NAMES = 8  # different values, below which they may well be the answers of a few people
_MOST_NAMED = 6


def doubts_about_variables(
    codebook: Codebook, weighing: Weighing, named: bool, allowed: bool
) -> Iterator[Doubt]:
    """Yield the variables that look like something else; `max_levels` has `allowed` many values."""
    levels = codebook.levels
    # In a frame any variable may be the weights; otherwise only one with many levels is odd.
    least = 2 if named and not weighing.weighted else _FEWEST_NAMES
    for k in np.flatnonzero(levels.sizes >= least).tolist():
        name, values = levels.variables[k], [v for v in levels.values[k] if v is not None]
        rows = weighing.column_rows[levels.starts[k] : levels.starts[k] + len(values)]
        numbers = _numbers(values)
        if numbers is not None and least == 2 and looks_like_weights(name, numbers, rows):
            yield Doubt("weight", repr(name))
        elif len(values) >= _FEWEST_NAMES and len(values) >= 0.85 * weighing.n_rows:
            yield Doubt("name", repr(name), mild=allowed)
        elif numbers is not None and _is_measurement(numbers):
            are_codes = not named and numbers.min() in (0, 1) and numbers.max() <= numbers.size
            mild = allowed or levels.declared[k] or bool(are_codes)
            yield Doubt("measurement", f"{name!r} has {len(values):,}", mild)


def rare_levels(
    codebook: Codebook, weighing: Weighing, reading: str, contributions: np.ndarray
) -> Iterator[Doubt]:
    """Yield the levels of only a row or two; the doubt is mild unless they make a component."""
    is_frequency = reading == "frequency" and weighing.whole_weights
    cases = weighing.column_weights if is_frequency else weighing.column_rows
    limit = min(_RARE_ROWS, _RARE_SHARE * (weighing.weight if is_frequency else weighing.n_rows))
    rare = np.flatnonzero((cases > 0) & (cases < limit) & ~codebook.excluded)
    levels, mild = codebook.levels, bool(contributions[rare].sum(axis=0).max() < 0.75)
    if rare.size and mild:  # a blank is no typing mistake, so it matters only if it makes an axis
        rare = rare[np.array([value is not None for _, value in levels])[rare]]
    if rare.size:
        parts = contributions[rare]
        first, labels = (
            rare[np.argsort(-parts.max(axis=1).round(6), kind="stable")],
            levels.labels(),
        )
        names = [
            f"{levels.variables[levels.variable_of[j]]}={labels[j]}" for j in first[:_MOST_NAMED]
        ]
        more = f" and {rare.size - _MOST_NAMED:,} more" if rare.size > _MOST_NAMED else ""
        yield Doubt("rare", ", ".join(names) + more, mild)


def _numbers(values: list[Any]) -> np.ndarray | None:
    """Return values as floats, unless some are not numbers or all are small enough to be codes."""
    if len(values) < _FEWEST_NAMES and all(type(v) is int and v < 10 for v in values):
        return None
    if len(values) > FEW_LEVELS and all(isinstance(value, str | Decimal) for value in values):
        with suppress(ValueError):  # as when a file is read with dtype=str
            values = [float(value) for value in values]
    if not all(isinstance(value, int | float) and abs(value) < 1e300 for value in values):
        return None
    return np.array(values, dtype=float)


def _is_measurement(numbers: np.ndarray) -> bool:
    """Say whether there are many numbers, or rather many that are unlike a scale's or years."""
    steps = np.unique(np.diff(np.sort(numbers)).round(9))
    is_odd = steps.size > 3 or 1 < numbers.min() < 1000
    return bool(numbers.size > FEW_LEVELS or (numbers.size > 12 and is_odd))
