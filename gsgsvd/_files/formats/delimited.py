"""A CSV or TSV file, whatever its encoding, delimiter and line ending."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, TextIO, TypeAlias

import pandas as pd

from ..._messages import option
from ..layout.body import Block, Body
from ..layout.cells import Row, tidy
from ..layout.header import SAMPLE_ROWS, HeaderSearch
from .dialects import declared_delimiter, find_delimiter, find_encoding
from .regular_text import RegularText

_MOST_CHARACTERS = 2**25  # of a block
_PADDING = re.compile(r'(?<=[^\x00-\x1f])\0++(?=[,;|\t"\n])|\0++\Z')  # as fixed widths leave it

Read: TypeAlias = Callable[[int], bytes]
"""Returns about so much of a file, and on to a line's end: so, for 0, one line."""

_LINE = re.compile(rb"[^\r\n]*\r?\n?")


class Delimited:
    """A text file. Python's `csv` says what it means; regular stretches are parsed faster."""

    def __init__(
        self, path: Path, search: HeaderSearch, encoding: str | None, delimiter: str | None
    ) -> None:
        self._path, self._name, self._note = path, search.source, search.note
        self._encoding = encoding or find_encoding(path, self._name, self._note)
        with self._opened() as file:
            lines = list(islice(file, SAMPLE_ROWS))
            ending = file.newlines
        # Finding the encoding has checked every byte, so UTF-8 need not be decoded again.
        self._is_raw = not encoding and self._encoding == "utf-8" and ending in ("\n", "\r\n")
        if any("\0" in _PADDING.sub("", line) for line in lines if "\0" in line):
            raise ValueError(
                f"{self._name} holds binary data; save it as CSV, TSV, Excel, Parquet, SPSS or "
                "Stata."
            )
        declared = declared_delimiter(lines[0]) if lines else None
        self.delimiter = delimiter or declared or find_delimiter(self._name, lines)
        with self._opened() as file:
            rows = self._rows(islice(file, int(bool(declared)), None), 1 + bool(declared))
            filled = (row for row, _ in rows if any(tidy(cell) != "" for cell in row[1]))
            placement = search.place(list(islice(filled, SAMPLE_ROWS)))
        self.header = placement.header
        self._body = Body(self._name, "line", self._note, placement)
        last = lines[-(len(lines) + 1) // 2 :]
        raw = (len(line.encode()) + (ending == "\r\n") for line in last)
        self._cell_length = (
            sum(raw if self._is_raw else map(len, last)) / len(last) / placement.width
        )

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells of the file."""
        return self._body.frames(self._blocks(cells), names)

    def _blocks(self, cells: int) -> Iterator[Block]:
        size = min(int(cells * self._cell_length) + 1, _MOST_CHARACTERS)
        line = self._body.placement.start
        with self._reading() as read:
            for _ in range(line - 1):
                read(0)
            while data := whole_rows(read, size):
                regular = RegularText.of(data, self.delimiter)
                if regular is not None and (block := regular.block(line)) is not None:
                    for number, lines in regular.rows_of_several_lines(line):
                        self._check_quotes(lines, number)
                    yield block
                    line += regular.n_lines
                    continue
                lines = as_text(data)
                # A quoted cell may run on beyond this stretch, and is then read to its end.
                beyond = chain.from_iterable(map(as_text, iter(partial(read, 0), b"")))
                rows, line = self._rows_up_to(chain(lines, beyond), line, line + len(lines))
                yield from self._body.blocks(iter(rows), 2 * cells)

    def _rows_up_to(self, lines: Iterable[str], line: int, stop: int) -> tuple[list[Row], int]:
        """Return the rows that begin before line `stop`, and the number of the next line."""
        rows = []
        for row, following in self._rows(lines, line):
            rows.append(row)
            if following >= stop:
                return rows, following
        return rows, stop

    def _rows(self, lines: Iterable[str], line: int) -> Iterator[tuple[Row, int]]:
        """Yield each row, and the number of the line after it."""
        raw: list[str] = []

        def cleaned() -> Iterator[str]:
            for text in lines:
                raw.append(text.lstrip("\ufeff").rstrip("\x1a\0"))
                yield raw[-1]

        try:
            for cells in csv.reader(cleaned(), delimiter=self.delimiter, skipinitialspace=True):
                if len(raw) > 1:
                    self._check_quotes(raw, line)
                yield (line, cells), line + len(raw)
                line += len(raw)
                raw.clear()
        except csv.Error as error:
            raise self._unclosed(line, error) from error

    def _check_quotes(self, lines: list[str], line: int) -> None:
        """Refuse a cell that has swallowed whole rows, as one does after a stray quote."""
        delimiter = self.delimiter
        row = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        parts = (part for cell in row for part in cell.split("\n")[1:])
        if not any(part.count(delimiter) >= max(len(row) - 1, 2) for part in parts):
            return
        try:
            next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise self._unclosed(line, "a quoted cell runs on into the rows below") from error
        self._note(
            f"A quoted cell runs from line {line} to line {line + len(lines) - 1}, and was read as "
            "one. If those lines are rows, remove its quotes."
        )

    def _unclosed(self, line: int, problem: object) -> ValueError:
        return ValueError(
            f"{self._name}, line {line}: {problem}; look for a quote that is not closed."
        )

    @contextmanager
    def _reading(self) -> Iterator[Read]:
        with self._opened() as file:
            yield partial(undecoded, file.buffer) if self._is_raw else partial(transcoded, file)

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        try:
            file = self._path.open(encoding=self._encoding)  # which makes all line endings one
        except LookupError as error:
            raise ValueError(
                f"{option('encoding', self._encoding)} is not known; try utf-8 or cp1252."
            ) from error
        try:
            with file:
                yield file
        except UnicodeError as error:
            raise ValueError(
                f"{self._name} is not valid {self._encoding} text; give its encoding with "
                f"{option('encoding')}."
            ) from error


def transcoded(file: TextIO, size: int) -> bytes:
    """Read lines in any encoding."""
    return (file.read(size) + file.readline()).encode()


def undecoded(file: BinaryIO, size: int) -> bytes:
    """Read lines that are known to be in UTF-8."""
    start = file.tell()
    file.seek(start + size)
    size += len(next(_LINE.finditer(file.readline()))[0])
    file.seek(start)
    data = file.read(size)
    if b"\r" not in data:
        return data
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def whole_rows(read: Read, size: int) -> bytes:
    """Read lines up to an end outside quotes, if one is near."""
    parts = [read(size)]
    quotes = parts[0].count(b'"') if b'"' in parts[0] else 0
    while quotes % 2 and len(parts) < SAMPLE_ROWS - 1 and parts[-1]:
        parts.append(read(0))
        quotes += parts[-1].count(b'"')
    return b"".join(parts)


def as_text(data: bytes) -> list[str]:
    """Split at newlines alone; `str.splitlines` knows further ones, which a cell may hold."""
    *whole, last = data.decode().split("\n")
    return [f"{line}\n" for line in whole] + ([last] if last else [])
