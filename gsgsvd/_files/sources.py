"""A user's file of any supported format, as frames of tidied cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._messages import listing, require
from .._tables.frames import read_column
from .delimited import Delimited, open_delimited
from .layout import Layout, Row, check_names, tidied, tidy

CHUNK_CELLS = 1_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip file, or Excel's older container


@dataclass
class Source:
    """A file and the options for reading it. It can be read any number of times."""

    path: Path
    note: Callable[[str], None]  # told of everything that was guessed, skipped or merged
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    text: Delimited | None = field(default=None, init=False)
    index: str | None = field(default=None, init=False)  # the row labels, if the file says which

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield chunks of categorical columns, indexed by their lines or rows in the file."""
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{self.path} is not a regular file; give a saved table.")
        with self.path.open("rb") as file:
            signature = file.read(4)
        if signature == b"PAR1":
            frames = self._parquet()
        elif signature in _WORKBOOKS:
            layout = Layout(str(self.path), "row", self.header_row, self.note)
            frames = layout.frames(self._worksheet(), CHUNK_CELLS)
        else:
            self.text = self.text or open_delimited(
                self.path, self.encoding, self.delimiter, self.note
            )
            layout = Layout(str(self.path), "line", self.header_row, self.note)
            frames = layout.frames(self.text.rows(), CHUNK_CELLS)
        first = next(frames, None)
        if first is None:
            raise ValueError(f"{self.path} has a header, but no rows.")
        yield first
        yield from frames

    def _worksheet(self) -> Iterator[Row]:
        calamine = require("python_calamine", "files", "Reading a workbook")
        try:
            with self.path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        except calamine.CalamineError as error:
            raise ValueError(f"{self.path} is not a workbook that can be read: {error}.") from error
        visible = calamine.SheetVisibleEnum.Visible
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        tables = [name for name in shown if min(sheets[name].height, sheets[name].width) > 1]
        if self.sheet is not None and self.sheet not in sheets:
            raise ValueError(f"{self.path} has no sheet {self.sheet!r}; it has {listing(sheets)}.")
        if self.sheet is None and len(tables) > 1:
            raise ValueError(
                f"{self.path} has tables on the sheets {listing(tables)}; choose one with --sheet."
            )
        chosen = sheets[self.sheet or (tables or list(sheets))[0]]
        return enumerate(chosen.to_python(skip_empty_area=False), start=1)

    def _parquet(self) -> Iterator[pd.DataFrame]:
        arrow = require("pyarrow", "files", "Reading Parquet")
        try:
            with require("pyarrow.parquet", "files", "Reading Parquet").ParquetFile(
                self.path
            ) as file:
                yield from self._batches(arrow, file)
        except arrow.ArrowException as error:
            raise ValueError(
                f"{self.path} is not a Parquet file that can be read: {error}"
            ) from error

    def _batches(self, arrow: Any, file: Any) -> Iterator[pd.DataFrame]:
        # pandas stores an index last, under a name of its own if it had none.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        stored = sorted(file.schema_arrow.names, key=lambda name: name not in index)
        names = ["" if name == "__index_level_0__" else tidy(name) for name in stored]
        check_names(names, str(self.path))
        self.index, start = names[0] if index == stored[:1] else None, 1
        for batch in file.iter_batches(max(1, CHUNK_CELLS // len(names))):
            columns = {n: _cells(arrow, batch[key]) for n, key in zip(names, stored, strict=True)}
            yield pd.DataFrame(columns, pd.RangeIndex(start, start + len(batch), name="row"))
            start += len(batch)


def _cells(arrow: Any, values: Any) -> pd.Categorical:
    if arrow.types.is_nested(values.type):
        values = arrow.array([str(value or "") for value in values.to_pylist()])
    column = read_column(arrow.chunked_array([values]), "a column")
    return tidied(column.codes, column.values).set_ordered(column.declared)
