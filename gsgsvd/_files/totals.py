"""Rows and columns of totals in a table of counts."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

_SURELY = r"(grand |row |column )?(totals?|sum|totale|totaal|totaux|gesamt|summe|insgesamt|итого)"
_PERHAPS = r"all|overall|margin|ensemble|合计|总计|合計"


def is_named_total(label: Any) -> bool:
    """Say whether a label means a total and nothing else."""
    return re.fullmatch(rf"\W*{_SURELY}\W*", str(label), re.IGNORECASE) is not None


def find_totals(labels: Sequence[Any], counts: np.ndarray) -> np.ndarray:
    """Return which rows of `counts` are totals: by their names, or by being the others' sum.

    Under any other name, a row must stand at one end and match in at least three columns and
    rows, which is beyond chance.
    """
    found = np.array([is_named_total(label) for label in labels])
    rest = counts[~found].sum(axis=0)
    adds_up = np.isclose(2 * counts, rest, rtol=1e-9, atol=0).all(axis=1) & counts.any(axis=1)
    for i in np.flatnonzero(adds_up & ~found):
        named = re.search(rf"\b({_SURELY}|{_PERHAPS})\b", str(labels[i]), re.IGNORECASE)
        large = np.count_nonzero(rest) >= 3 and np.count_nonzero(counts[~found].any(axis=1)) > 3
        found[i] = named is not None or (large and i in (0, len(labels) - 1) and rest.sum() > 100)
    return found
