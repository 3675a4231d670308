"""One sheet of a workbook. The others are not read."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from ..._messages import listing, option, require
from ..layout.body import Body
from ..layout.cells import tidy
from ..layout.header import SAMPLE_ROWS, HeaderSearch

_MOST_EMPTY_CELLS = 10_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')


class Workbook:
    """The named sheet, or else the only visible one that holds a table."""

    def __init__(self, path: Path, search: HeaderSearch, sheet: str | None) -> None:
        calamine = require("python_calamine", "files", "Reading a workbook")
        try:
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            chosen = _chosen(calamine, book, path, sheet, search.source)
        except calamine.CalamineError as error:
            raise ValueError(
                f"{search.source} is not a workbook that can be read: {error}."
            ) from error
        rows = enumerate(chosen.to_python(skip_empty_area=False), start=1)
        self._rows = [row for row in rows if row[1].count("") < len(row[1])]
        filled = (row for row in self._rows if any(tidy(cell) != "" for cell in row[1]))
        placement = search.place(list(islice(filled, SAMPLE_ROWS)))
        self.header = placement.header
        self._body = Body(search.source, "row", search.note, placement)

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells of the sheet."""
        rows = (row for row in self._rows if row[0] >= self._body.placement.start)
        return self._body.frames(self._body.blocks(rows, cells), names)


def _check_extent(path: Path, sheet: str, source: str) -> None:
    """Refuse a sheet that is nearly all empty, for every cell up to its last would take memory."""
    filled = _FILLED_CELL.findall(_small_sheet(path, sheet))
    column = max((letters for letters, _ in filled), key=lambda c: (len(c), c), default=b"")
    row = max((int(number) for _, number in filled), default=0)
    width = sum((letter - ord("@")) * 26**k for k, letter in enumerate(reversed(column)))
    if row * width - len(filled) > _MOST_EMPTY_CELLS:
        raise ValueError(
            f"The sheet {sheet!r} of {source} reaches to {column.decode()}{row}, but is nearly "
            "empty. Delete the stray cells beyond its table, or save the table as CSV."
        )


def _small_sheet(path: Path, sheet: str) -> bytes:
    """Return the XML of a sheet; nothing if it is large, damaged, or in another format."""
    try:
        with zipfile.ZipFile(path) as archive:
            book, links = (
                ElementTree.fromstring(archive.read(f"xl/{part}"))
                for part in ("workbook.xml", "_rels/workbook.xml.rels")
            )
            entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet)
            link = next(link for link in links if link.get("Id") in entry.attrib.values())
            member = archive.getinfo(posixpath.join("/xl", link.attrib["Target"]).lstrip("/"))
            return archive.read(member) if member.file_size < _MOST_EMPTY_CELLS else b""
    except (
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        LookupError,
        StopIteration,
        RuntimeError,
    ):
        return b""


def _chosen(calamine: Any, book: Any, path: Path, sheet: str | None, source: str) -> Any:
    def load(name: str) -> Any:
        _check_extent(path, name, source)
        return book.get_sheet_by_name(name)

    if sheet is not None and sheet not in book.sheet_names:
        raise ValueError(f"{source} has no sheet {sheet!r}; it has {listing(book.sheet_names)}.")
    if sheet is not None or len(book.sheet_names) == 1:
        return load(sheet or book.sheet_names[0])
    visible = calamine.SheetVisibleEnum.Visible
    shown, tables = [entry.name for entry in book.sheets_metadata if entry.visible == visible], {}
    for position, name in enumerate(shown):
        try:
            found = load(name)
        except (calamine.CalamineError, ValueError):  # it may be the one that is meant
            found = None
        if found is None or min(found.height, found.width) > 1:
            tables[name] = found
        if len(tables) > 1:
            later = listing(shown[position + 1 :])
            perhaps = f", and perhaps on {later}" if later else ""
            raise ValueError(
                f"{source} has tables on the sheets {listing(tables)}{perhaps}; choose one with "
                f"{option('sheet')}."
            )
    name = next(iter(tables), book.sheet_names[0])
    return tables.get(name) or load(name)
