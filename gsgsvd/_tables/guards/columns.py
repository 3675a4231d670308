"""Columns of numbers that are not what they are taken for: ids, a saved index, weights."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..counting.weighing import are_whole

_IDENTIFIER = re.compile(
    r"(?i:^(unnamed: ?\d+|level_\d+|index|row(names?)?|)$|(^|[\W_])(id|uid|code|nr)$|^id[\W_])"
    r"|[a-z]I[dD]$"
)
_CASE = re.compile(
    r"(respondent|participant|subject|patient|case|record|serial|user|p)[\W_]?(id|no|num|number)?"
    r"|no\.?|number|#",
    re.IGNORECASE,
)
_YEAR = re.compile(r"year|jahr|ann[eé]e|a[nñ]o|anno|jaar", re.IGNORECASE)
_WEIGHT = re.compile(
    r"(?i:weights?\d*$|^weight[\W_]|(^|[\W_])(wt|wgt|wght|poids|gewicht|peso|pond\w*)\d*($|[\W_]))"
)
_FREQUENCY = re.compile(r"freq(uency)?|count", re.IGNORECASE)
_BEYOND_CHANCE = 8  # rows, from which counts do not fall into a pattern by themselves


def identifier_columns(names: Sequence[Any], counts: np.ndarray) -> list[Any]:
    """Return the names of the columns that look like ids, years, a saved index or a constant."""
    n_rows = len(counts)
    patterned = _patterned(counts)
    if patterned.sum() > max(1, len(names) // 3):  # a table that was made by a rule
        patterned[:] = False
    for j, name in enumerate(names):
        if isinstance(name, str) and _IDENTIFIER.search(name):
            # An id may repeat, in a long file; a word that is spelt like one is mostly absent.
            distinct = np.unique(counts[:, j]).size
            patterned[j] |= (distinct == n_rows > 2) or (counts[:, j].min() > 0 and "_" in name)
        elif isinstance(name, str) and _CASE.fullmatch(name) and n_rows >= _BEYOND_CHANCE:
            # These are words too, so the numbers must be in order, or closer than counts would be.
            column = counts[:, j]
            is_serial = (np.diff(column) > 0).all() or np.ptp(column) < column.min() / 10
            patterned[j] |= is_serial and np.unique(column).size == n_rows
        elif isinstance(name, str) and _YEAR.fullmatch(name):
            patterned[j] |= counts[:, j].min() >= 1500 and counts[:, j].max() <= 2200
    return [name for name, odd in zip(names, patterned, strict=True) if odd]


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


def _patterned(counts: np.ndarray) -> np.ndarray:
    """Return which columns run in even steps, stand still, or number the rows in any order."""
    n_rows, found = len(counts), np.zeros(counts.shape[1], dtype=bool)
    if n_rows < 5:
        return found
    steps = np.diff(counts[:_BEYOND_CHANCE], axis=0)
    for j in np.flatnonzero((steps == steps[0]).all(axis=0)).tolist():
        step, is_even = steps[0, j], (np.diff(counts[:, j]) == steps[0, j]).all()
        is_constant = step == 0 and counts[0, j] not in (0, 1) and n_rows >= _BEYOND_CHANCE
        found[j] = is_even and (is_constant or (step != 0 and (n_rows >= _BEYOND_CHANCE or j == 0)))
    if n_rows >= 12:
        for j in np.flatnonzero(np.ptp(counts, axis=0) == n_rows - 1).tolist():
            found[j] |= bool((np.diff(np.sort(counts[:, j])) == 1).all())
    return found
