"""Answers as people type them: one level for its several spellings, and what counts as missing."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import counted, first_few, listing, option
from ..._recognition.labels import HALF_WIDTH, MISSING_MARKS
from ..._tables.coding.levels import sort_labels
from ..layout.cells import codes_of, recoded, tidy
from ..names import some_columns
from ..options import ReadingOptions

# Not "007" or "+60", which are codes, nor "1,000", which is ambiguous.
_PLAIN_NUMBER = re.compile(r"-?(0([.,]\d+)?|[1-9]\d*([.,](\d\d?|\d{4,}))?)", re.ASCII)
_CODE_LIST = re.compile(r"\d+(, ?\d+)+", re.ASCII)
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+", re.ASCII)
_MOST_NAMED = 6
_LONGEST_NUMBER = 40  # characters; anything longer is a code


class Spellings:
    """The levels met so far in each column, kept from one chunk to the next.

    The `fitted` levels of a model are matched first, whatever their types. The columns of `lists`
    hold ticks, so their commas are no decimal marks.
    """

    def __init__(
        self,
        options: ReadingOptions,
        fitted: Mapping[Any, Iterable[Any]] | None = None,
        lists: Iterable[Any] = (),
    ) -> None:
        self._missing, self._keep_case = {"", *options.missing}, options.keep_case
        self._decimal = options.decimal_mark
        self._are_lists = dict.fromkeys(lists, True)
        self._levels: dict[Any, dict[Any, Any]] = defaultdict(dict)  # by their keys
        self._exact: dict[Any, dict[Any, Any]] = defaultdict(dict)
        self._parsers: dict[Any, Callable[[Any], Any]] = {}
        self._met: dict[tuple[Any, Any], dict[Any, None]] = defaultdict(dict)
        self._gaps: dict[str, Counter[Any]] = defaultdict(Counter)
        for name, levels in (fitted or {}).items():
            self._expect(name, [level for level in levels if level is not None])

    def column(self, name: Any, cells: "pd.Series[Any]") -> pd.Categorical:
        """Return tidied cells as levels, each in its most frequent spelling."""
        values, codes = cells.cat.categories.tolist(), codes_of(cells)
        counts, levels = np.bincount(codes, minlength=len(values)), [None] * len(values)
        used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
        self._settle_commas(name, [values[i] for i in used])
        for i in used:
            text = str(values[i])
            if text in self._missing:
                self._gaps[text][name] += int(counts[i])
            elif text in self._exact[name]:
                levels[i] = self._exact[name][text]
            else:
                key = self._key(name, values[i], self._keep_case or bool(cells.cat.ordered))
                levels[i] = self._levels[name].setdefault(
                    key, text if isinstance(key, str) else key
                )
                self._met[name, levels[i]][text] = None
        order = [level for level in dict.fromkeys(levels) if level is not None]
        if cells.cat.ordered:
            return recoded(codes, levels, order).as_ordered()
        return recoded(codes, levels, sort_labels(order))

    def explain_gaps(self, name: Any, count: int | None = None) -> None:
        """Leave so many of a column's empty cells, or all, out of the notes."""
        gaps = self._gaps[""]
        gaps -= Counter({name: gaps[name] if count is None else count})

    def notes(self) -> Iterator[str]:
        """Yield what was merged, what was read as missing, and what perhaps should have been."""
        yield from self._about_spellings()
        yield from self._about_gaps()

    def _about_spellings(self) -> Iterator[str]:
        merged = [
            f"{listing(others)} with {level!r} in {name!r}"
            for (name, level), texts in self._met.items()
            if len(texts) > 1 or isinstance(level, str)
            if (others := [text for text in texts if text != str(level)])
        ]
        if merged:
            yield (
                f"Spellings were merged: {first_few(merged, _MOST_NAMED, '; ')}. Pass "
                f"{option('keep_case', True)} to keep them apart."
            )
        twins = [
            f"{level!r} and {short!r} in {name!r}"
            for name, level in self._met
            if isinstance(level, str) and (short := level.rstrip(".,;!")) != level
            if (name, short) in self._met
        ]
        if twins:
            listed = first_few(twins, _MOST_NAMED, "; ")
            yield f"Kept apart, though only punctuation differs: {listed}."
        decimals = [name for name, is_list in self._are_lists.items() if not is_list]
        if decimals and self._decimal is None:
            yield (
                f"Commas were read as decimal marks in {listing(decimals)}. If they separate the "
                f"codes of ticks, pass {option('decimal', 'point')}."
            )

    def _about_gaps(self) -> Iterator[str]:
        for text, gaps in self._gaps.items():
            total = gaps.total()
            what = f"{text!r} ({total:,} times)" if text else counted(total, "empty cell")
            if total:
                yield f"Read as missing: {what}, in {some_columns(gaps)}."
        alike = MISSING_MARKS | {text.casefold() for text in self._missing}
        doubtful = dict.fromkeys(lv for _, lv in self._met if str(lv).casefold() in alike)
        if doubtful:
            yield (
                f"Read as real answers, not as missing: {listing(doubtful)}. To change that, pass "
                f"{option('na', next(iter(doubtful)))}."
            )

    def _expect(self, name: Any, levels: list[Any]) -> None:
        if any(isinstance(level, str) and _CODE_LIST.fullmatch(level) for level in levels):
            self._are_lists[name] = True
        for level in levels:
            self._exact[name] |= dict.fromkeys(_written_forms(level), level)
            if isinstance(level, timedelta | np.timedelta64):
                self._parsers[name] = pd.Timedelta
            elif isinstance(level, datetime | np.datetime64):
                self._parsers[name] = _instant
            self._levels[name].setdefault(self._key(name, tidy(level), self._keep_case), level)

    def _settle_commas(self, name: Any, values: list[Any]) -> None:
        """Decide whether a column's "1,10" is a number or a list of two codes."""
        if self._keep_case or self._are_lists.get(name) or not _with_commas(values):
            return
        is_list = are_code_lists(values, self._decimal)
        if self._are_lists.setdefault(name, is_list) != is_list:
            raise ValueError(
                f"Column {name!r} holds lists of codes, but its first rows were read as numbers "
                f"with a decimal comma; pass {option('decimal', 'point')}."
            )

    def _key(self, name: Any, cell: Any, exact: bool) -> Any:
        """Return what a cell's spellings share. Levels that a file declares are `exact`."""
        if not isinstance(cell, str):
            return cell
        if name in self._parsers:  # each program has its own way to write a time
            try:
                return self._parsers[name](cell)
            except (ValueError, OverflowError):
                return cell
        cell = cell if cell.isascii() else cell.translate(HALF_WIDTH)
        is_list = "," in cell and self._are_lists.get(name)
        if len(cell) <= _LONGEST_NUMBER and not is_list and _PLAIN_NUMBER.fullmatch(cell):
            number = int(cell) if cell.lstrip("-").isdigit() else float(cell.replace(",", "."))
            return cell if exact and str(tidy(number)) != cell else tidy(number)
        return cell if exact else cell.casefold()


def are_code_lists(values: Collection[Any], decimal: str | None) -> bool:
    """Say whether a column's cells like "1,10" list codes, and are not numbers."""
    tails = [text.partition(",")[2] for text in _with_commas(values)]
    # Numbers are written to one length, or else without zeros at the end.
    tens = {tail for tail in tails if re.fullmatch(r"\d0", tail)}
    uneven = bool(tens) and (len(set(map(len, tails))) > 1 or not tens.isdisjoint(values))
    is_list = bool(tails) and (decimal == "." or any("," in tail for tail in tails))
    return is_list or (uneven and decimal is None)


def _with_commas(values: Iterable[Any]) -> list[str]:
    texts = [v for v in values if isinstance(v, str) and "," in v and _CODE_LIST.fullmatch(v)]
    return [text for text in texts if not _THOUSANDS.fullmatch(text)]


def _instant(text: str) -> pd.Timestamp:
    """Read only the ISO form, since 01/02/2025 is another day in another country."""
    return pd.Timestamp(datetime.fromisoformat(text))


def _written_forms(level: Any) -> list[str]:
    """Return the texts that a level of a model fitted in Python has in a file."""
    single = isinstance(level, float) and abs(level) < 1e30 and float(np.float32(level)) == level
    return [str(np.float32(level) if single else level), str(tidy(level))]
