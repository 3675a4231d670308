"""Subtotals, told by their sums: lines that add up the run of lines below or above them."""

from typing import Any

import numpy as np

from ..._tables.guards.totals import hints_at_total

_MOST_DEPTH = 4
_LEAST_TOTAL = 30  # of a table in which sums do not agree by chance


def subtotals(labels: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """Return which rows are subtotals, and for each row those that hold it, from the outermost.

    Either most rows lie under a subtotal, as in a pivot table, or the subtotal is named as one.
    """
    n_rows = len(counts)
    named = np.array([hints_at_total(label) for label in labels], dtype=bool)
    for order in (np.arange(n_rows), np.arange(n_rows)[::-1]):
        for depth in range(_MOST_DEPTH, 0, -1):
            parents = _Outline(counts[order]).parents(depth)
            if parents is None:
                continue
            found = np.zeros(n_rows, dtype=bool)
            found[order[[head for heads in parents for head in heads]]] = True
            if named[found].all() or _is_beyond_chance(counts, found):
                return found, [order[parents[i]].tolist() for i in order]
    for step in (1, -1):
        lengths = sums_of_runs(counts[::step])[::step]
        if np.count_nonzero(lengths) > 1 and 2 * lengths.sum() >= n_rows:
            parents = [[] for _ in range(n_rows)]
            for head in np.flatnonzero(lengths).tolist():
                for row in range(head + step, head + step * (lengths[head] + 1), step):
                    parents[row].append(head)
            return lengths > 0, parents
    found = np.zeros(n_rows, dtype=bool)
    for i in np.flatnonzero(named).tolist():
        runs = (counts[:i][~found[:i]][::-1], counts[i + 1 :])
        found[i] = any(agree(np.cumsum(run, axis=0)[1:], counts[i]).any() for run in runs)
    return found, [[] for _ in range(n_rows)]


def sums_of_runs(counts: np.ndarray) -> np.ndarray:
    """Return how many of the next rows each row is the sum of; 0 unless several, beyond chance."""
    totals = counts.sum(axis=1)
    below = np.cumsum(totals)
    last = np.searchsorted(below, below + totals * (1 - 1e-9)).clip(max=totals.size - 1)
    lengths = np.zeros(totals.size, dtype=int)
    is_close = np.isclose(below[last] - below, totals, rtol=1e-9, atol=0)
    for i in np.flatnonzero(is_close & (totals >= _LEAST_TOTAL)).tolist():
        run = counts[i + 1 : last[i] + 1]
        is_several = np.count_nonzero(run.any(axis=1)) > 1 and np.count_nonzero(counts[i]) > 2
        lengths[i] = len(run) * (is_several and agree(run.sum(axis=0), counts[i]))
    return lengths


class _Outline:
    """Rows read as headings, each followed by the rows that add up to it."""

    def __init__(self, counts: np.ndarray) -> None:
        self._counts, self._totals = counts, counts.sum(axis=1).tolist()
        self._parents: list[list[int]] = []

    def parents(self, depth: int) -> list[list[int]] | None:
        """Return each row's headings, if all the rows make an outline so deep."""
        self._parents.clear()
        heads = 0
        while len(self._parents) < len(self._totals):
            heads += 1
            if not self._read(depth, []):
                return None
        return self._parents if heads > 1 else None

    def _read(self, depth: int, above: list[int]) -> bool:
        """Take the next row, and `depth` levels of rows under it."""
        head, totals, members = len(self._parents), self._totals, list[int]()
        self._parents.append(above)
        left = totals[head]
        while depth and (row := len(self._parents)) < len(totals):
            is_empty_last = depth == 1 and totals[row] == 0
            if left <= 1e-9 * totals[head] and members and not is_empty_last:
                break
            if not self._read(depth - 1, [*above, head]):
                return False
            members.append(row)
            left -= totals[row]
        return not depth or (
            bool(members) and bool(agree(self._counts[members].sum(axis=0), self._counts[head]))
        )


def agree(sums: np.ndarray, line: np.ndarray) -> Any:
    """Say whether sums equal a line that is not empty, but for rounding."""
    return np.isclose(sums, line, rtol=1e-9, atol=0).all(axis=-1) & line.any()


def _is_beyond_chance(counts: np.ndarray, found: np.ndarray) -> bool:
    """Say whether some heading has several rows: pairs of equal rows are no outline."""
    return bool(2 * found.sum() < found.size and counts[~found].sum() >= _LEAST_TOTAL)
