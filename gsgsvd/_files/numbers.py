"""Numbers as people write them: with a decimal point or comma, and separators of thousands."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .layout import HALF_WIDTH
from .sources import Source
from .spellings import LIKE_MISSING


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d\d)*[{thousands}]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"
_PATTERNS = {".": _pattern(".", ", " + _APOSTROPHES), ",": _pattern(",", ". " + _APOSTROPHES)}


def parse(cell: Any, decimal: str) -> float:
    """Return a tidied cell as a number under one convention, or NaN if it is none."""
    if not isinstance(cell, str):
        return float(cell)
    cell = cell.translate(HALF_WIDTH).replace("\N{MINUS SIGN}", "-").removeprefix("'")
    if not _PATTERNS[decimal].fullmatch(cell):
        return np.nan
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", cell).replace(",", "."))


def is_number(cell: Any) -> bool:
    """Say whether a tidied cell is a number under either convention."""
    return not all(np.isnan(parse(cell, decimal)) for decimal in _PATTERNS)


@dataclass
class NumberReader:
    """Reads columns of numbers, all under one convention, which the first to show it settles."""

    source: Source
    decimal: str | None = None

    def read(self, frame: pd.DataFrame, zeros: frozenset[str] | None) -> np.ndarray:
        """Return categorical columns as an array. Counts have `zeros`, the cells that mean 0."""
        readings = {
            decimal: np.column_stack([_column(frame[name], decimal, zeros or ()) for name in frame])
            for decimal in ([self.decimal] if self.decimal else _PATTERNS)
        }
        decimal = min(readings, key=lambda mark: int(np.isnan(readings[mark]).sum()))
        values = readings[decimal]
        if np.isnan(values).any():
            raise self._not_a_number(frame, np.isnan(values), decimal, zeros is not None)
        if len(readings) == 1:
            return values
        differ = readings["."] != readings[","]
        if differ.any() and not any(np.isnan(reading).any() for reading in readings.values()):
            self._settle(frame, differ, readings)
        if differ.any():
            self.decimal = decimal
        return values

    def _settle(
        self, frame: pd.DataFrame, differ: np.ndarray, readings: dict[str, np.ndarray]
    ) -> None:
        """Refuse cells like 1.234, unless commas delimit the file and these are 1,234."""
        place, cell = self._first(frame, differ)
        point, comma = (readings[mark][differ][0] for mark in ".,")
        text = self.source.text
        if not (text and text.delimiter == "," and "," in cell):
            raise ValueError(
                f"{place}: {cell!r} could be {point:.10g} or {comma:.10g}. Say which with "
                "--decimal point or --decimal comma."
            )
        self.source.note(f"Commas were read as separating thousands: {cell!r} is {point:.10g}.")

    def _not_a_number(
        self, frame: pd.DataFrame, bad: np.ndarray, decimal: str, are_counts: bool
    ) -> ValueError:
        place, cell = self._first(frame, bad)
        if cell == "":
            remedy = "; if empty counts are zeros, pass --empty-as-zero" * are_counts
            return ValueError(f"{place} is empty. Fill it in{remedy}.")
        if are_counts and cell.casefold() in LIKE_MISSING:
            return ValueError(
                f"{place}: {cell!r} is not a count. Remove its row, or --drop the column; if it "
                f"means zero, pass --na {cell} --empty-as-zero."
            )
        if is_number(cell):
            mark = "point" if decimal == "." else "comma"
            return ValueError(f"{place}: {cell!r} is not a number with a decimal {mark}; mend it.")
        remedy = ", or set the column aside with --id, --by or --drop; for categories, use mca"
        return ValueError(f"{place}: {cell!r} is not a number. Mend it{remedy * are_counts}.")

    def _first(self, frame: pd.DataFrame, where: np.ndarray) -> tuple[str, str]:
        i, j = np.argwhere(where)[0].tolist()
        place = (
            f"{self.source.path}, {frame.index.name} {frame.index[i]}, column {frame.columns[j]!r}"
        )
        return place, str(frame.iat[i, j])


def _column(cells: "pd.Series[Any]", decimal: str, zeros: Container[str]) -> np.ndarray:
    values = [0.0 if cell in zeros else parse(cell, decimal) for cell in cells.cat.categories]
    return np.asarray(np.array(values)[cells.cat.codes])
