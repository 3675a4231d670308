"""Numbers as people write them: with a decimal point or comma, and separators of thousands."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import option
from ..._recognition.labels import DECIMAL_MARKS, is_missing_mark, is_number, parse
from ..._remedies import remedy
from ..layout.cells import codes_of
from ..sources import Source


@dataclass
class NumberReader:
    """Reads columns of numbers, all under one convention, which the first to show it settles."""

    source: Source
    decimal: str | None = None

    def read(self, frame: pd.DataFrame, zeros: frozenset[str] | None) -> np.ndarray:
        """Return categorical columns as an array. Counts have `zeros`, the cells that mean 0."""
        readings = {
            decimal: _table(frame, decimal, zeros or ())
            for decimal in ([self.decimal] if self.decimal else DECIMAL_MARKS)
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

    # Whether the cells are measurements. In a file delimited by commas, 1.234 is then a fraction.
    expects_fractions = False

    def measurements(self, cells: "pd.Series[Any]", missing: Iterable[str]) -> np.ndarray:
        """Return one column as numbers, with NaN where it is empty or `missing`."""
        gaps = {"", *missing}
        known = np.array([str(cell) not in gaps for cell in cells.cat.categories])[codes_of(cells)]
        values = np.full(len(cells), np.nan)
        values[known] = self.read(cells[known].to_frame(), None)[:, 0]
        return values

    def lenient(self, frame: pd.DataFrame, zeros: frozenset[str]) -> np.ndarray:
        """Return columns as an array, with NaN for what is no number."""
        marks = [self.decimal] if self.decimal else DECIMAL_MARKS
        return min((_table(frame, mark, zeros) for mark in marks), key=lambda t: np.isnan(t).sum())

    def _settle(
        self, frame: pd.DataFrame, differ: np.ndarray, readings: dict[str, np.ndarray]
    ) -> None:
        """Refuse cells like 1.234, unless commas delimit the file and these are 1,234."""
        place, cell = self._first(frame, differ)
        point, comma = (readings[mark][differ][0] for mark in ".,")
        if self.expects_fractions and self.source.delimiter == "," and "," not in cell:
            return
        if not (self.source.delimiter == "," and "," in cell):
            raise ValueError(
                f"{place}: {cell!r} could be {point:.10g} or {comma:.10g}. Say which with "
                f"{option('decimal', 'point')} or {option('decimal', 'comma')}."
            )
        self.source.note(f"Commas were read as separating thousands: {cell!r} is {point:.10g}.")

    def _not_a_number(
        self, frame: pd.DataFrame, bad: np.ndarray, decimal: str, are_counts: bool
    ) -> ValueError:
        place, cell = self._first(frame, bad)
        as_zero = option("empty_as_zero", True)
        if cell == "":
            advice = f"; if empty counts are zeros, pass {as_zero}" if are_counts else ""
            return ValueError(f"{place} is empty. Fill it in{advice}.")
        if are_counts and is_missing_mark(cell):
            return ValueError(
                f"{place}: {cell!r} is not a count. Remove its row, or {option('drop')} the "
                f"column; if it means zero, pass {option('na', cell)} {as_zero}."
            )
        if is_number(cell):
            mark = "point" if decimal == "." else "comma"
            return ValueError(f"{place}: {cell!r} is not a number with a decimal {mark}; mend it.")
        advice = f", or {remedy('text among counts')}" if are_counts else ""
        return ValueError(f"{place}: {cell!r} is not a number. Mend it{advice}.")

    def _first(self, frame: pd.DataFrame, where: np.ndarray) -> tuple[str, str]:
        i, j = np.argwhere(where)[0].tolist()
        place = (
            f"{self.source.name}, {frame.index.name} {frame.index[i]}, column {frame.columns[j]!r}"
        )
        return place, str(frame.iat[i, j])


def is_text(cells: "pd.Series[Any]") -> bool:
    """Say whether most filled cells are not numbers; a few are mistakes, to be reported."""
    kinds = [0 if cell == "" else -1 if is_number(cell) else 1 for cell in cells.cat.categories]
    return bool(np.array(kinds)[codes_of(cells)].sum() > 0)


def _table(frame: pd.DataFrame, decimal: str, zeros: Container[str]) -> np.ndarray:
    table, known = np.empty(frame.shape, order="F"), dict[Any, float]()
    for j, (_, cells) in enumerate(frame.items()):
        values = cells.cat.categories.tolist()
        for cell in values:  # counts repeat from column to column, and are parsed once
            if cell not in known:
                known[cell] = 0.0 if str(cell) in zeros else parse(cell, decimal)
        table[:, j] = np.array([known[cell] for cell in values]).take(codes_of(cells))
    return table
