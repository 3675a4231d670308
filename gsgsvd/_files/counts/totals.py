"""Taking the totals and subtotals out of one side of a table of counts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option
from ..._tables.guards.totals import hints_at_total, is_named_total, total_lines
from .subtotals import agree, subtotals, sums_of_runs

JOINT = " / "
"""What stands between the parts of a joined label."""


@dataclass(frozen=True)
class Lines:
    """The rows, or the columns, of a table."""

    labels: np.ndarray  # joined to their headings, where they would otherwise repeat
    totals: np.ndarray  # which of them are totals
    subtotals: np.ndarray

    @property
    def inner(self) -> np.ndarray:
        """Which are neither."""
        return np.asarray(~(self.totals | self.subtotals))


def named_totals(labels: Iterable[Any]) -> np.ndarray:
    """Return which lines are called a total, in any part of a joined label."""
    parts = (str(label).split(JOINT) for label in labels)
    return np.array([any(map(is_named_total, some)) for some in parts], dtype=bool)


def find_totals(labels: np.ndarray, counts: np.ndarray, views: Sequence[np.ndarray]) -> Lines:
    """Find the lines that add up others.

    A total may or may not hold the lines that the user set apart, so each of the `views` is a
    choice of lines to try.
    """
    totals, parts = np.zeros((2, len(labels)), dtype=bool)
    for view in map(np.flatnonzero, views):
        totals[view] = total_lines(labels[view], counts[view]) if view.size else False
        if totals.any():
            break
        if view.size > 3 and (lines := _with_subtotals(labels, counts, view)):
            return lines
    return Lines(labels, totals, parts)


def _with_subtotals(labels: np.ndarray, counts: np.ndarray, view: np.ndarray) -> Lines | None:
    """Find the subtotals among some lines, and a grand total at either end of them."""
    totals, parts = np.zeros((2, len(labels)), dtype=bool)
    for rows, grand in ((view[:-1], view[-1]), (view[1:], view[0]), (view, None)):
        found, parents = subtotals(labels[rows], counts[rows])
        inner = rows[~found]
        if not found.any() or not (
            grand is None or agree(counts[inner].sum(axis=0), counts[grand])
        ):
            continue
        parts[rows[found]], joined = True, labels.copy()
        totals[view] = view == grand
        if len(set(labels[inner])) < inner.size:
            for row, heads in zip(rows, parents, strict=True):
                joined[row] = JOINT.join(map(str, labels[[*rows[heads], row]]))
        return Lines(joined, totals, parts)
    return None


def note_totals(rows: Lines, columns: Lines, note: Callable[[str], None]) -> None:
    """Say what was left out."""
    for kind in ("totals", "subtotals"):
        sides = {"row": rows, "column": columns}
        found = {side: lines.labels[getattr(lines, kind)] for side, lines in sides.items()}
        if parts := [f"{side} {listing(names)}" for side, names in found.items() if names.size]:
            note(
                f"Left out as {kind}: {'; '.join(parts)}. Pass {option('keep_totals', True)} to "
                "analyse them."
            )


def note_doubtful_totals(labels: Sequence[Any], note: Callable[[str], None]) -> None:
    """Point out lines that are analysed, though their names say that they should not be."""
    if doubtful := [label for label in labels if hints_at_total(label)]:
        note(f"Analysed, though named like totals: {listing(doubtful)}. Remove any that is one.")


def note_doubtful_sums(X: pd.DataFrame, note: Callable[[str], None]) -> None:
    """Point out lines that are analysed, though they add up their neighbours."""
    counts = X.to_numpy()
    for labels, side in ((X.index, counts), (X.columns, counts.T)):
        found = (sums_of_runs(side) > 0) | (sums_of_runs(side[::-1])[::-1] > 0)
        if found.any():
            note(
                f"Analysed, though the sum of its neighbours: {listing(labels[found])}. Leave out "
                "any that is a subtotal."
            )
