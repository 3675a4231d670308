"""Whether a row of counts is the total of others. Every rule for that stands here.

`find_totals` gives the totals and subtotals that are sure enough for a reader of files to leave
out. `suspected_totals` gives those and the ones with weaker signs, of which a fit warns. For the
columns of a table, pass its transpose.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .numbers import are_whole, are_wholes

JOINT = " / "
"""What stands between the parts of a joined label."""

_TOTAL = r"(grand |row |column )?(totals?|sum|totale|totaal|totaux|gesamt|summe|insgesamt|合计)"
_PERHAPS = r"^\W*all|(?<= / )all|overall|margin|ensemble"  # "All ages", but not "Not at all"
_NAMED = re.compile(rf"\W*{_TOTAL}\W*", re.IGNORECASE)
_STRONG_HINT, _HINT = (
    re.compile(rf"(?<![^\W_])({words})(?![^\W_])", re.IGNORECASE)
    for words in (f"{_TOTAL}|sub-?total", f"{_TOTAL}|sub-?total|{_PERHAPS}")
)
# The counts from which one row is not the sum of all the others, or of its neighbours, by chance.
_LEAST_TOTAL, _LEAST_SUBTOTAL = 100, 30
_MOST_TOTALS = 100  # if more rows are named like totals, the word is a part of all their names
_MOST_COMPARED = 200  # rows, among which any may be the sum of any others
_MOST_DEPTH = 4  # of subtotals within subtotals
_SLACK = 0.1  # how far a row that is called a total may fall short of two of its parts
_ROUNDING = 0.01  # how far a total of rounded cells may miss their sum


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


def is_named_total(label: Any) -> bool:
    """Say whether a label means a total and nothing else."""
    return _NAMED.fullmatch(str(label)) is not None


def hinted_totals(labels: Iterable[Any], strongly: bool = False) -> np.ndarray:
    """Return which labels have a word that totals often have; `strongly`, one for a total."""
    words = _STRONG_HINT if strongly else _HINT
    hints = (isinstance(label, str | tuple) and words.search(str(label)) for label in labels)
    return np.fromiter(map(bool, hints), dtype=bool)


def confirmed_by_sums(named: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return which of the rows that are `named` totals have numbers like a total's.

    The name alone is not enough: Total is also a brand. The numbers need not add up, since totals
    may be rounded, hold rows that are not listed, or be formulas that were never computed (NaN).
    """
    found, inner = named.copy(), np.flatnonzero(~named & ~np.isnan(counts).all(axis=1))
    counts = counts[:, ~np.isnan(counts[inner]).all(axis=0)]
    parts = np.nan_to_num(counts[inner])
    if not parts.size or are_wholes(parts.sum(axis=1)):  # under shares, a total is their average
        return found
    largest = parts.max(axis=0)
    for i in np.flatnonzero(named & (counts > 0).any(axis=1)).tolist():
        row, place = np.nan_to_num(counts[i], nan=np.inf), int(np.searchsorted(inner, i))
        runs = [
            run for run in (parts[max(place - 2, 0) : place][::-1], parts[place:][:2]) if len(run)
        ]
        found[i] = (row >= largest).all() or any(
            _agree(run[0], row) or (len(run) > 1 and (row >= (1 - _SLACK) * run.sum(axis=0)).all())
            for run in runs
        )
    return found


def find_totals(
    labels: np.ndarray, counts: np.ndarray, views: Sequence[np.ndarray] | None = None
) -> Lines:
    """Find the rows that add up others.

    A total may or may not hold the rows that the user set apart, so each of the `views` is a
    choice of rows to try.
    """
    # With two counts to a row, a sum is often met by chance.
    hinted = hinted_totals(labels, strongly=counts.shape[1] < 3)
    totals, parts = np.zeros((2, len(labels)), dtype=bool)
    for view in map(np.flatnonzero, [~totals] if views is None else views):
        totals[view] = _grand_totals(hinted[view], counts[view]) if view.size else False
        if totals.any():
            break
        if view.size > 3 and (lines := _with_subtotals(labels, hinted, counts, view)):
            return lines
    return Lines(labels, totals, parts)


def suspected_totals(labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return which rows `find_totals` finds, and those whose counts only suggest a total.

    A name alone is not enough: in a table of words, "sum" and "all" are columns like any other.
    """
    found, last = ~find_totals(labels, counts).inner, len(counts) - 1
    found |= (_sums_of_runs(counts) > 0) | (_sums_of_runs(counts[::-1])[::-1] > 0)
    if len(counts) <= _MOST_COMPARED:
        found |= _distant_sums(counts)
    hinted = np.flatnonzero(hinted_totals(labels) & counts.any(axis=1)).tolist()
    if len(hinted) > _MOST_TOTALS:
        hinted = [i for i in hinted if i in (0, last)]
    for i in hinted:
        is_largest = is_named_total(labels[i]) and (counts[i] >= counts).all()
        # Under rows of shares, the margin is their average and not their sum.
        is_average = i == last and not are_whole(counts) and are_wholes(counts.sum(axis=1))
        found[i] |= is_largest or is_average or _sums_a_run(counts, i, range(i))
    totals = counts.sum(axis=0)
    is_half = np.abs(2 * counts - totals).sum(axis=1) < _ROUNDING * counts.sum(axis=1)
    found[hinted] |= is_half[hinted]
    if min(counts.shape) >= 4 and totals.sum() > 10 * _LEAST_TOTAL:  # then anywhere, by any name
        found |= is_half & (np.abs(2 * counts - totals) <= np.sqrt(len(counts))).all(axis=1)
    if min(counts.shape) >= 3:  # margins on both sides are no chance, however small the counts
        found[last] |= all(_agree(t.sum(axis=0), 2 * t[-1]) for t in (counts, counts.T))
    return np.asarray(found)


def totals_at_the_ends(labels: Any, sums: np.ndarray) -> list[Any]:
    """Return the first or last label of a table too large to search, if its sum is a total's."""
    total = float(sums.sum(dtype=float))
    return [
        labels[i]
        for i in (0, len(sums) - 1)
        if (is_named_total(labels[i]) and sums[i] > total / 4)
        or (len(sums) > 2 and abs(2 * float(sums[i]) - total) < 1e-7 * total)
    ]


def _grand_totals(hinted: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return which rows are the others' sum, and are called so or stand at an end."""
    totals = counts.sum(axis=0)
    found = _agree(2 * counts, totals)
    # Shares have no size to go by, but neither are they equal by chance.
    is_large = totals.sum() > 2 * _LEAST_TOTAL or not are_whole(counts)
    at_an_end = np.isin(np.arange(len(counts)), (0, len(counts) - 1))
    is_beyond_chance = min(counts.shape) >= 3 and is_large and found.sum() == 1
    return np.asarray(found & (hinted | (at_an_end & is_beyond_chance)))


def _with_subtotals(
    labels: np.ndarray, hinted: np.ndarray, counts: np.ndarray, view: np.ndarray
) -> Lines | None:
    """Find the subtotals among some lines, and a grand total at either end of them."""
    totals, parts = np.zeros((2, len(labels)), dtype=bool)
    for rows, grand in ((view[:-1], view[-1]), (view[1:], view[0]), (view, None)):
        found, parents = _subtotals(hinted[rows], counts[rows])
        inner = rows[~found]
        if not found.any() or not (
            grand is None or _agree(counts[inner].sum(axis=0), counts[grand])
        ):
            continue
        parts[rows[found]], joined = True, labels.copy()
        totals[view] = view == grand
        if len(set(labels[inner])) < inner.size:
            for row, heads in zip(rows, parents, strict=True):
                joined[row] = JOINT.join(map(str, labels[[*rows[heads], row]]))
        return Lines(joined, totals, parts)
    return None


def _subtotals(named: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """Return which rows are subtotals, and for each row those that hold it, from the outermost.

    Either most rows lie under a subtotal, as in a pivot table, or the subtotal is named as one.
    """
    n_rows = len(counts)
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
        lengths = _sums_of_runs(counts[::step])[::step]
        if np.count_nonzero(lengths) > 1 and 2 * lengths.sum() >= n_rows:
            parents = [[] for _ in range(n_rows)]
            for head in np.flatnonzero(lengths).tolist():
                for row in range(head + step, head + step * (lengths[head] + 1), step):
                    parents[row].append(head)
            return lengths > 0, parents
    found = np.zeros(n_rows, dtype=bool)
    above: list[int] = []
    for i in range(n_rows if named.any() else 0):
        found[i] = named[i] and _sums_a_run(counts, i, above)
        above += [] if found[i] else [i]
    return found, [[] for _ in range(n_rows)]


def _sums_of_runs(counts: np.ndarray) -> np.ndarray:
    """Return how many of the next rows each row is the sum of; 0 unless several, beyond chance."""
    totals = counts.sum(axis=1)
    below = np.cumsum(totals)
    last = np.searchsorted(below, below + totals * (1 - 1e-9)).clip(max=totals.size - 1)
    lengths = np.zeros(totals.size, dtype=int)
    is_close = np.isclose(below[last] - below, totals, rtol=1e-9, atol=0)
    for i in np.flatnonzero(is_close & (totals >= _LEAST_SUBTOTAL)).tolist():
        run = counts[i + 1 : last[i] + 1]
        is_several = np.count_nonzero(run.any(axis=1)) > 1 and np.count_nonzero(counts[i]) > 2
        lengths[i] = len(run) * (is_several and _agree(run.sum(axis=0), counts[i]))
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
            bool(members) and bool(_agree(self._counts[members].sum(axis=0), self._counts[head]))
        )


def _sums_a_run(counts: np.ndarray, i: int, above: Sequence[int]) -> bool:
    """Say whether row i is the sum of two or more rows next to it: of those `above`, or below."""
    most = counts[i].sum() * (1 - 1e-6)
    for run in (reversed(above), range(i + 1, len(counts))):
        sums = np.zeros_like(counts[i])
        for length, row in enumerate(islice(run, _MOST_COMPARED), 1):
            sums += counts[row]
            if length > 1 and _agree(sums, counts[i]):
                return True
            if sums.sum() > most:
                break
    return False


def _distant_sums(counts: np.ndarray) -> np.ndarray:
    """Return which rows, beyond chance, are the sum of any two rows or of a run anywhere else."""
    # One number stands for each row: a mixture of its counts, which adds up as they do.
    mixed = counts @ np.sqrt(np.arange(2.0, counts.shape[1] + 2) + np.pi)
    first, second = np.triu_indices(len(counts), 1)
    ends = np.cumsum(mixed)
    sums = np.concat([mixed[first] + mixed[second], ends[second] - ends[first] + mixed[first]])
    # A count of n is met by chance about once in sqrt(n) tries, and there are many tries.
    is_telling = np.log1p(np.abs(counts)).sum(axis=1) / 2 > np.log(100.0 * len(counts) ** 3)
    found, order = np.zeros(len(counts), dtype=bool), np.argsort(sums)
    lows, highs = (np.searchsorted(sums[order], mixed * (1 + e)) for e in (-1e-9, 1e-9))
    for i in np.flatnonzero(is_telling & (highs > lows)).tolist():
        for k in order[lows[i] : highs[i]][:_MOST_DEPTH].tolist():
            a, b = first[k % first.size], second[k % first.size]
            parts = counts[[a, b]] if k < first.size else counts[a : b + 1]
            # Tables that were made by a rule have rows that are multiples of others.
            is_varied = np.linalg.matrix_rank(parts) > 1
            found[i] |= is_varied and _agree(parts.sum(axis=0), counts[i])
    return found if 2 * found.sum() < found.size else np.zeros_like(found)


def _agree(sums: np.ndarray, line: np.ndarray) -> Any:
    """Say whether sums equal a line that is not empty, but for rounding."""
    tolerance = max(1e-9, 8 * float(np.finfo(np.result_type(sums, np.float32)).eps))
    return (np.abs(sums - line) <= tolerance * np.abs(line)).all(axis=-1) & line.any()


def _is_beyond_chance(counts: np.ndarray, found: np.ndarray) -> bool:
    """Say whether some heading has several rows: pairs of equal rows are no outline."""
    return bool(2 * found.sum() < found.size and counts[~found].sum() >= _LEAST_SUBTOTAL)
