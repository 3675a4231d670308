"""Finding the table among the rows of a file: its header, and what stands above and below it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._messages import listing

Row: TypeAlias = tuple[int, list[Any]]
"""A row's number in its file, and its cells."""

HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
"""Translates the wide forms that East Asian keyboards type to plain letters and digits."""

_SAMPLE_ROWS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))


def tidy(cell: Any) -> Any:
    """Return a cell as a number, or as one line of text without stray spaces; "" if empty."""
    if isinstance(cell, str) and cell.isascii() and cell.isprintable():  # nearly every cell
        return " ".join(cell.split())
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    if isinstance(cell, bool | date | time | timedelta):
        return str(cell)
    if isinstance(cell, int | float):
        return "" if cell != cell else int(cell) if float(cell).is_integer() else cell
    text = "" if cell is None else unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE)
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def tidied(codes: np.ndarray, values: list[Any]) -> pd.Categorical:
    """Return the cells `values[codes]` tidied, where the code -1 is an empty cell."""
    return recoded(codes, [*map(tidy, values), ""])


def recoded(codes: np.ndarray, values: list[Any], order: list[Any] | None = None) -> pd.Categorical:
    """Return `values[codes]` as categories; values may repeat, and None is missing."""
    order = [v for v in dict.fromkeys(values) if v is not None] if order is None else order
    where = {value: code for code, value in enumerate(order)}
    lookup = np.array([where.get(value, -1) for value in values], dtype=np.int32)
    return pd.Categorical.from_codes(lookup[codes], pd.Index(order, dtype=object))


def check_names(names: list[str], source: str) -> None:
    """Refuse a header in which a name stands twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{source} has several columns named {listing(repeated)}; rename them.")


@dataclass
class Layout:
    """Reads rows of cells as frames, indexed by the rows' numbers."""

    source: str  # the file's name, for messages
    unit: str  # "line" or "row"
    header_row: int | None
    note: Callable[[str], None]

    def frames(self, rows: Iterator[Row], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the table in chunks of about so many cells."""
        rows = (row for row in rows if any(tidy(cell) != "" for cell in row[1]))
        sample = list(islice(rows, _SAMPLE_ROWS))
        if len(sample) < 2:
            raise ValueError(f"{self.source} has no table: it needs a header and rows below it.")
        start, header, first = self._header(sample)
        if start:
            title = " ".join(str(cell) for cell in map(tidy, sample[0][1]) if cell != "")
            self.note(
                f"The header is {self.unit} {sample[start][0]}; {title!r} above it was skipped."
            )
        kept = [j for j, name in enumerate(header) if name or j == first]
        check_names([header[j] for j in kept], self.source)
        body = self._body(chain(sample[start + 1 :], rows), sample[start][1], len(header), first)
        while chunk := list(islice(body, max(1, cells // len(header)))):
            numbers = pd.Index([number for number, _ in chunk], name=self.unit)
            table = np.array([row for _, row in chunk], dtype=object)
            columns = [tidied(*_factorized(table[:, j])) for j in range(len(header))]
            for j in sorted(set(range(len(header))) - set(kept)):
                filled = np.flatnonzero(columns[j] != "")
                if filled.size:
                    raise self._stray(numbers[filled[0]], j, columns[j][filled[0]])
            yield pd.DataFrame({header[j]: columns[j] for j in kept}, index=numbers)

    def _header(self, sample: list[Row]) -> tuple[int, list[str], int]:
        """Return the header's place in the sample, its names, and the table's first column."""
        filled = [{j for j, cell in enumerate(row) if tidy(cell) != ""} for _, row in sample]
        lower = filled[len(filled) // 3 :]
        counts = Counter(j for cells in lower for j in cells)
        used = sorted(j for j, count in counts.items() if 2 * count >= len(lower)) or [min(counts)]
        for start, (number, row) in enumerate(sample):
            names = [str(tidy(cell)) for cell in row]
            # R leaves out the name of its column of row labels, so the others stand one too early.
            firsts = [cells[0] for _, cells in sample[start + 1 :]]
            short = len(row) == used[-1] > 1 and all(names) and self.unit == "line"
            if short and len(set(firsts)) == len(firsts) and self.header_row in (None, number):
                names = ["", *names]
                self.note("The header is one name short, so the first column is the row labels.")
            absent = [j for j in used[1:] or used if j >= len(names) or not names[j]]
            if number == self.header_row or (self.header_row is None and not absent):
                return start, names, min(used[0], *filled[start])
            if self.header_row is None and len(filled[start]) > max(2, len(used) / 2):
                raise ValueError(
                    f"{self.source}, {self.unit} {number} looks like the header, but column "
                    f"{absent[0] + 1} has no name there. Name it, or give the header's number "
                    "with --header-row."
                )
        raise ValueError(
            f"{self.source} has no header where one was expected; give the number of its "
            f"{self.unit} with --header-row."
        )

    def _body(
        self, rows: Iterator[Row], header: list[Any], width: int, first: int
    ) -> Iterator[Row]:
        """Yield rows of the header's width, without repeats of it or the remarks at the end."""
        remarks: list[Row] = []
        for number, row in rows:
            if row == header:
                self.note("The header is repeated further down; the repeats were skipped.")
                continue
            if len(row) != width:
                for j, cell in enumerate(row[width:], start=width):
                    if tidy(cell) != "":
                        raise self._stray(number, j, tidy(cell))
                row = (row + [""] * width)[:width]
            if width > first + 2 and row[-1] == "" and _is_remark(row, first):
                remarks.append((number, row))
                continue
            yield from remarks
            remarks.clear()
            yield number, row
        if remarks:
            texts = ("".join(map(str, row)).strip() for _, row in remarks)
            self.note(f"Skipped below the table: {listing(texts)}.")

    def _stray(self, number: int, column: int, cell: Any) -> ValueError:
        hint = ", quote any cell that holds the delimiter" if self.unit == "line" else ""
        return ValueError(
            f"{self.source}, {self.unit} {number}: {cell!r} stands in column {column + 1}, which "
            f"has no name. Name it{hint}, or give the header's number with --header-row."
        )


def _factorized(cells: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    codes, values = pd.factorize(cells)
    return codes, values.tolist()


def _is_remark(row: list[Any], first: int) -> bool:
    """Say whether a row is one cell of prose, such as "Source: census"."""
    if any(cell != "" and tidy(cell) != "" for cell in row[first + 1 :]):
        return False
    return re.search(r"[ :]|^[#*(]", "".join(map(str, row)).strip()) is not None
