"""Fast parsing of text that every parser reads alike: rows of one width, and quotes by the book."""

import codecs
import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._tables.frames import Column
from ..layout.body import Block

_QUOTE, _NEWLINE = ord('"'), ord("\n")


@dataclass(frozen=True)
class RegularText:
    """Whole rows in UTF-8, and where each of those that are not empty lies."""

    data: bytes
    delimiter: str
    quotes: np.ndarray  # positions
    bounds: np.ndarray  # (rows, 2): the first byte, and the newline after the last
    lines: np.ndarray  # (rows, 2): the first and the last, from 0
    n_lines: int

    @classmethod
    def of(cls, data: bytes, delimiter: str) -> Self | None:
        """Return the text's rows, or None if parsers could disagree on them."""
        is_odd = b"\0" in data or data.startswith(codecs.BOM_UTF8)
        if is_odd or not delimiter.isascii() or delimiter == " ":
            return None
        data = data if data.endswith(b"\n") else data + b"\n"
        octets = np.frombuffer(data, dtype=np.uint8)
        quotes = np.flatnonzero(octets == _QUOTE) if b'"' in data else np.empty(0, dtype=int)
        is_edge = np.isin(np.arange(256), [ord(delimiter), _NEWLINE, _QUOTE])
        # A cell's quotes stand at its edges, or doubled. Before the first byte comes the last.
        if quotes.size % 2 or not (
            is_edge[octets[quotes[::2] - 1]].all() and is_edge[octets[quotes[1::2] + 1]].all()
        ):
            return None
        newlines = np.flatnonzero(octets == _NEWLINE)
        last = np.flatnonzero(np.searchsorted(quotes, newlines) % 2 == 0)
        lines = np.column_stack([np.append(0, last[:-1] + 1), last])
        bounds = np.column_stack([np.append(0, newlines[last[:-1]] + 1), newlines[last]])
        lengths = bounds[:, 1] - bounds[:, 0]
        if not 0 < lengths.max() < csv.field_size_limit():
            return None
        return cls(data, delimiter, quotes, bounds[lengths > 0], lines[lengths > 0], newlines.size)

    def block(self, line: int) -> Block | None:
        """Return the cells, where `line` is the number of the first; None if widths differ."""
        width = len(next(csv.reader(self._lines_of(0), delimiter=self.delimiter)))
        columns = self._by_library(width)
        if columns is None or len(columns[0].codes) != len(self.lines):
            return None
        return Block(line + self.lines[:, 0], columns)

    def rows_of_several_lines(self, line: int) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the lines of each row in which a cell holds a newline."""
        for i in np.flatnonzero(self.lines[:, 0] != self.lines[:, 1]).tolist():
            yield line + int(self.lines[i, 0]), self._lines_of(i)

    def _lines_of(self, row: int) -> list[str]:
        text = self.data[slice(*self.bounds[row])].decode()
        return [f"{line}\n" for line in text.split("\n")]

    def _by_library(self, width: int) -> list[Column] | None:
        try:
            import pyarrow.csv
        except ImportError:
            return self._by_pandas(width)
        return self._by_arrow(pyarrow, width)

    def _by_arrow(self, arrow: Any, width: int) -> list[Column] | None:
        names, coded = [str(j) for j in range(width)], arrow.dictionary(arrow.int32(), arrow.utf8())
        several = bool((self.lines[:, 0] != self.lines[:, 1]).any())
        # Pieces of a few thousand rows stay in the cache; each has its own dictionaries.
        piece = max(2**21, 2000 * len(self.data) // len(self.lines))
        try:
            table = arrow.csv.read_csv(
                arrow.py_buffer(self.data),
                arrow.csv.ReadOptions(column_names=names, block_size=piece),
                arrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=several),
                arrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, coded), check_utf8=False
                ),
            )
        except arrow.ArrowInvalid:
            return None
        arrays = (column.chunk(0) for column in table.combine_chunks().columns)
        return [Column(a.dictionary.to_pylist(), a.indices.to_numpy()) for a in arrays]

    def _by_pandas(self, width: int) -> list[Column] | None:
        marks = np.flatnonzero(np.frombuffer(self.data, dtype=np.uint8) == ord(self.delimiter))
        quoted = np.diff(np.searchsorted(marks, self.quotes))[::2].sum()
        # pandas refuses a row that is too long, but would fill in one that is too short.
        if width < 2 or marks.size - quoted != (width - 1) * len(self.lines):
            return None
        options: dict[str, Any] = {"header": None, "na_filter": False, "low_memory": False}
        try:
            frame = pd.read_csv(io.BytesIO(self.data), sep=self.delimiter, dtype=object, **options)
        except ValueError:
            return None
        coded = (pd.factorize(cells.to_numpy()) for _, cells in frame.items())
        return [Column(values.tolist(), codes) for codes, values in coded]
