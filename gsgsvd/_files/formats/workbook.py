"""One sheet of a workbook. The others are not read."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..._messages import listing, option, require
from ..layout.body import Body
from ..layout.cells import tidy
from ..layout.header import SAMPLE_ROWS, HeaderSearch


class Workbook:
    """The named sheet, or else the only visible one that holds a table."""

    def __init__(self, path: Path, search: HeaderSearch, sheet: str | None) -> None:
        calamine = require("python_calamine", "files", "Reading a workbook")
        try:
            with path.open("rb") as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            chosen = _chosen(calamine, book, sheet, search.source)
        except calamine.CalamineError as error:
            raise ValueError(
                f"{search.source} is not a workbook that can be read: {error}."
            ) from error
        self._rows = list(enumerate(chosen.to_python(skip_empty_area=False), start=1))
        filled = (row for row in self._rows if any(tidy(cell) != "" for cell in row[1]))
        placement = search.place(list(islice(filled, SAMPLE_ROWS)))
        self.header = placement.header
        self._body = Body(search.source, "row", search.note, placement)

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells of the sheet."""
        rows = islice(self._rows, self._body.placement.start - 1, None)
        return self._body.frames(self._body.blocks(rows, cells), names)


def _chosen(calamine: Any, book: Any, sheet: str | None, source: str) -> Any:
    if sheet is not None and sheet not in book.sheet_names:
        raise ValueError(f"{source} has no sheet {sheet!r}; it has {listing(book.sheet_names)}.")
    if sheet is not None or len(book.sheet_names) == 1:
        return book.get_sheet_by_name(sheet or book.sheet_names[0])
    visible = calamine.SheetVisibleEnum.Visible
    shown, tables = [entry.name for entry in book.sheets_metadata if entry.visible == visible], {}
    for position, name in enumerate(shown):
        try:
            found = book.get_sheet_by_name(name)
        except calamine.CalamineError:  # it may be the one that is meant, so the user must say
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
    return tables.get(name) or book.get_sheet_by_name(name)
