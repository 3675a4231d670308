"""Answers as people type them: one level for its several spellings, and what counts as missing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from .._tables.levels import Levels, sort_labels
from .layout import HALF_WIDTH, recoded, tidy

LIKE_MISSING = frozenset({"na", "n/a", "#n/a", "nan", "none", "null", "\\n", "-", ".", "?"})
# Not "007" or "+60", which are codes, nor "1,000", which is ambiguous.
_PLAIN_NUMBER = re.compile(r"-?(0([.,]\d+)?|[1-9]\d*([.,](\d\d?|\d{4,}))?)", re.ASCII)


class Spellings:
    """The levels met so far in each column, kept from one chunk to the next."""

    def __init__(self, missing: Iterable[str], keep_case: bool, fitted: Levels | None) -> None:
        self._missing, self._keep_case = {"", *missing}, keep_case
        self._levels: dict[str, dict[Any, Any]] = defaultdict(dict)  # by their keys
        self._exact: dict[str, dict[Any, Any]] = defaultdict(dict)  # those of a fitted model
        self._met: dict[tuple[str, Any], dict[Any, None]] = defaultdict(dict)
        self._gaps: dict[str, Counter[str]] = defaultdict(Counter)
        for name, level in fitted or ():  # so that cells match these, whatever their types
            if level is not None:
                self._exact[name] |= dict.fromkeys(_written_forms(level), level)
                self._levels[name].setdefault(self._key(tidy(level)), level)

    def column(self, name: str, cells: "pd.Series[Any]") -> pd.Categorical:
        """Return tidied cells as levels, each in its most frequent spelling."""
        values, codes = cells.cat.categories.tolist(), cells.cat.codes.to_numpy()
        counts, levels = np.bincount(codes, minlength=len(values)), [None] * len(values)
        for i in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
            text, key = str(values[i]), self._key(values[i])
            if text in self._missing:
                self._gaps[text][name] += int(counts[i])
            elif text in self._exact[name]:
                levels[i] = self._exact[name][text]
            else:
                levels[i] = self._levels[name].setdefault(
                    key, text if isinstance(key, str) else key
                )
                self._met[name, levels[i]][text] = None
        order = [level for level in dict.fromkeys(levels) if level is not None]
        if cells.cat.ordered:
            return recoded(codes, levels, order).as_ordered()
        return recoded(codes, levels, sort_labels(order))

    def notes(self) -> Iterator[str]:
        """Yield what was merged, what was read as missing, and what perhaps should have been."""
        merged = [
            f"{listing(others)} with {level!r} in {name!r}"
            for (name, level), texts in self._met.items()
            if len(texts) > 1 or isinstance(level, str)
            if (others := [text for text in texts if text != str(level)])
        ]
        if merged:
            more = f", and {len(merged) - 6:,} more" if len(merged) > 6 else ""
            yield (
                f"Spellings were merged: {'; '.join(merged[:6])}{more}. Pass --keep-case to keep "
                "them apart."
            )
        for text, gaps in self._gaps.items():
            total = gaps.total()
            what = (
                f"{text!r} ({total:,} times)"
                if text
                else f"{total:,} empty cell{'s' * (total > 1)}"
            )
            yield f"Read as missing: {what}, in {listing(gaps)}."
        doubtful = dict.fromkeys(lv for _, lv in self._met if str(lv).casefold() in LIKE_MISSING)
        if doubtful:
            yield (
                f"Read as real answers, not as missing: {listing(doubtful)}. To change that, pass "
                f"--na {next(iter(doubtful))}."
            )

    def _key(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        cell = cell.translate(HALF_WIDTH)
        if _PLAIN_NUMBER.fullmatch(cell):
            number = int(cell) if cell.lstrip("-").isdigit() else float(cell.replace(",", "."))
            return cell if self._keep_case and str(tidy(number)) != cell else tidy(number)
        return cell if self._keep_case else cell.casefold()


def _written_forms(level: Any) -> list[str]:
    """Return the texts that a level of a model fitted in Python has in a file."""
    single = isinstance(level, float) and abs(level) < 1e30 and float(np.float32(level)) == level
    return [str(np.float32(level) if single else level), str(tidy(level))]
