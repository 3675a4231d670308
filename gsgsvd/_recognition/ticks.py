"""Answers to "tick all that apply", which an export joins into one cell."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

from .scales import scale_order

SEPARATORS = (";", "|", "\n", ",")
_MOST_OPTIONS = 60  # that a guess allows, write-ins aside
_MOST_JUDGED = 2000  # different cells, the commonest first
_NUMBER = re.compile(r"[-+]?(\d+(,\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)")


def tick_separator(values: Sequence[Any], counts: Iterable[float]) -> str | None:
    """Return the separator of a column of tick lists, given its distinct values, or else None.

    Lists are told from "Yes, often", "Paris, France", free text and decimal commas by this: a few
    options make up nearly all the ticks, and come back in other company and in other places.
    """
    pairs = heapq.nlargest(_MOST_JUDGED, zip(values, counts, strict=True), key=itemgetter(1))
    cells = {cell_text(value): float(count) for value, count in pairs if count > 0}
    for separator in SEPARATORS:
        if not any(separator in cell for cell in cells):
            continue
        if separator == "," and all(_NUMBER.fullmatch(cell) for cell in cells):
            continue
        if _are_lists([pieces(cell, separator) for cell in cells], list(cells.values())):
            return separator
    return None


def find_options(values: Iterable[Any], separator: str) -> list[str]:
    """Return the options that the lists hold, in order."""
    lists = [pieces(cell_text(value), separator) for value in values]
    follows, precedes = defaultdict(set), defaultdict(set)
    for ticks in lists:
        for first, second in pairwise(["", *ticks, ""]):
            follows[first].add(second)
            precedes[second].add(first)
    options = set()
    for ticks in lists:
        joined: list[str] = []
        for first, second in pairwise(["", *ticks]):
            # "Radio, television or film" is one option: its tail never stands anywhere else.
            bound = follows[first] == {second} and precedes[second] == {first}
            if separator.strip() == "," and first and bound and _goes_on(joined[-1], second):
                joined[-1] += f", {second}"
            else:
                joined.append(second)
        options.update(joined)
    return scale_order(options) or sorted(options)


def ticked(values: Iterable[Any], separator: str, options: Collection[str]) -> list[set[str]]:
    """Return what each cell ticks; of `options` that hold the separator, the longest is taken."""
    commas = (option.count(",") for option in options if separator.strip() == ",")
    most, cells = 1 + max(commas, default=0), []
    for value in values:
        parts, found, start = pieces(cell_text(value), separator), set(), 0
        while start < len(parts):
            ends = range(min(start + most, len(parts)), start + 1, -1)
            end = next((end for end in ends if ", ".join(parts[start:end]) in options), start + 1)
            found.add(", ".join(parts[start:end]))
            start = end
        cells.append(found)
    return cells


def pieces(cell: str, separator: str) -> list[str]:
    """Split a cell at the separators that are outside brackets."""
    parts: list[str] = []
    for part in cell.split(separator):
        if parts and parts[-1].count("(") > parts[-1].count(")") and cell.count(")"):
            parts[-1] += separator + part
        else:
            parts.append(part)
    return [part.strip() for part in parts if part.strip()]


def cell_text(value: Any) -> str:
    """Return a cell as text; a lone code may have been read as a number."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _goes_on(start: str, piece: str) -> bool:
    return start[0].isupper() and piece[0].islower()


def _are_lists(lists: list[list[str]], counts: list[float]) -> bool:
    several = [ticks for ticks in lists if len(ticks) > 1]
    company = Counter(option for ticks in lists for option in set(ticks))
    common = {option for option, count in company.items() if count > 1}
    if not several or len(common) > _MOST_OPTIONS:
        return False
    weighted = list(zip(lists, counts, strict=True))
    usual = sum(count * len(common.intersection(ticks)) for ticks, count in weighted)
    if usual < 0.8 * sum(count * len(ticks) for ticks, count in weighted):
        return False
    alone = {ticks[0] for ticks in lists if len(ticks) == 1}
    moves = {ticks[0] for ticks in several} & {option for t in several for option in t[1:]}
    return bool(moves) or all(alone.issuperset(ticks) for ticks in several)
