"""Rows and columns of counts that are the totals of others."""

import re
from typing import Any

import numpy as np

from ..counting.weighing import are_whole, are_wholes

_TOTAL = r"(grand |row |column )?(totals?|sum|totale|totaal|totaux|gesamt|summe|insgesamt|合计)"
_PERHAPS = r"all|sub-?total|overall|margin|ensemble"
_NAMED = re.compile(rf"\W*{_TOTAL}\W*", re.IGNORECASE)
_HINT = re.compile(rf"(?<![^\W_])({_TOTAL}|{_PERHAPS})(?![^\W_])", re.IGNORECASE)
_LEAST_TOTAL = 100  # of a table in which a row cannot be the others' sum by chance
_MOST_TOTALS = 100
_ROUNDING = 0.01  # how far a total of rounded cells may miss their sum


def is_named_total(label: Any) -> bool:
    """Say whether a label means a total and nothing else."""
    return _NAMED.fullmatch(str(label)) is not None


def hints_at_total(label: Any) -> bool:
    """Say whether a label has a word that totals and subtotals often have."""
    return _HINT.search(str(label)) is not None


def total_lines(labels: Any, counts: np.ndarray) -> np.ndarray:
    """Return which rows are the others' sum, and are called so or stand at an end."""
    totals = counts.sum(axis=0)
    found = _equal(2 * counts, totals) & counts.any(axis=1)
    # Shares have no size to go by, but neither are they equal by chance.
    is_large = totals.sum() > 2 * _LEAST_TOTAL or not are_whole(counts)
    beyond_chance = min(counts.shape) >= 3 and is_large and found.sum() == 1
    for i in np.flatnonzero(found).tolist():
        found[i] = hints_at_total(labels[i]) or (beyond_chance and i in (0, len(counts) - 1))
    return np.asarray(found)


def likely_totals(labels: Any, counts: np.ndarray) -> np.ndarray:
    """Return `total_lines`, and the rows whose name and counts both suggest a total or subtotal.

    A name alone is not enough: in a table of words, "sum" and "all" are columns like any other.
    """
    found, last = total_lines(labels, counts), len(counts) - 1
    named = (i for i, label in enumerate(labels) if isinstance(label, str | tuple))
    hinted = [i for i in named if hints_at_total(labels[i]) and counts[i].any()]
    if len(hinted) > _MOST_TOTALS:  # the word is a part of all their names
        hinted = [i for i in hinted if i in (0, last)]
    for i in hinted:
        is_largest = is_named_total(labels[i]) and (counts[i] >= counts).all()
        # Under rows of shares, the margin is their average and not their sum.
        is_average = i == last and not are_whole(counts) and are_wholes(counts.sum(axis=1))
        runs = (np.cumsum(side, axis=0)[1:] for side in (counts[:i][::-1], counts[i + 1 :]))
        found[i] |= is_largest or is_average or any(_equal(run, counts[i]).any() for run in runs)
    totals = counts.sum(axis=0)
    is_half = np.abs(2 * counts - totals).sum(axis=1) < _ROUNDING * counts.sum(axis=1)
    found[hinted] |= is_half[hinted]
    if min(counts.shape) >= 4 and totals.sum() > 10 * _LEAST_TOTAL:  # then anywhere, by any name
        found |= is_half & (np.abs(2 * counts - totals) <= np.sqrt(len(counts))).all(axis=1)
    if min(counts.shape) >= 3:  # margins on both sides are no chance, however small the counts
        found[last] |= all(_equal(2 * t[-1:], t.sum(axis=0))[0] for t in (counts, counts.T))
    return found


def _equal(rows: np.ndarray, row: np.ndarray) -> np.ndarray:
    tolerance = max(1e-9, 8 * float(np.finfo(np.result_type(rows, np.float32)).eps))
    return np.asarray((np.abs(rows - row) <= tolerance * row).all(axis=1))
