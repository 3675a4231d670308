"""Taking the totals and subtotals out of one side of a table of counts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._messages import listing, option
from ..._tables.guards.totals import hints_at_total, is_named_total, total_lines
from .subtotals import subtotals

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
    joined = labels.copy()
    for view in map(np.flatnonzero, views):
        totals[view] = total_lines(labels[view], counts[view]) if view.size else False
        if totals.any():
            break
        # Beside subtotals, a grand total at either end is only half of the others' sum.
        for rows in (view, view[:-1], view[1:]) if view.size > 3 else ():
            found, parents = subtotals(labels[rows], counts[rows])
            rest = np.setdiff1d(view, rows[found])
            grand = total_lines(labels[rest], counts[rest])
            if found.any() and (rows.size == view.size or grand[~np.isin(rest, rows)].all()):
                parts[rows[found]], totals[rest[grand]] = True, True
                if len(set(labels[rest])) < rest.size:
                    for row, heads in zip(rows, parents, strict=True):
                        joined[row] = JOINT.join(map(str, labels[[*rows[heads], row]]))
                return Lines(joined, totals, parts)
    return Lines(joined, totals, parts)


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
