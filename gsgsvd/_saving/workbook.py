"""Labelled tables as the sheets of one workbook, in which a user's text stays text."""

import io
import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from .._messages import require
from .._solver.inputs import is_missing

MOST_LINES = 20_000  # of a sheet; a longer table is slow to write, and nobody reads it
_MOST_COLUMNS = 16_384  # Excel's limits
_LONGEST_TEXT = 32_767
_WIDTHS = (11, 45)  # of a column, in characters


def fits_a_sheet(table: pd.DataFrame) -> bool:
    """Say whether a table is small enough for the workbook."""
    return len(table) <= MOST_LINES and table.shape[1] + table.index.nlevels <= _MOST_COLUMNS


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table, with its index, to the sheet of its name."""
    xlsxwriter = require("xlsxwriter", "files", "The workbook")
    content = io.BytesIO()  # so that a full disk gives the error of any other file
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            flat = table.reset_index(allow_duplicates=True)
            sheet.freeze_panes(1, table.index.nlevels)
            columns = [cells.tolist() for _, cells in flat.items()]
            for j, title in enumerate(map(str, flat.columns)):
                texts = [title, *(cell for cell in columns[j][:100] if isinstance(cell, str))]
                sheet.set_column(j, j, min(max(_WIDTHS[0], *map(len, texts)) + 1, _WIDTHS[1]))
                sheet.write_string(0, j, title, bold)
            for i, row in enumerate(zip(*columns, strict=True), 1):
                for j, cell in enumerate(row):
                    if type(cell) in (float, int) and math.isfinite(cell) and abs(cell) < 1e15:
                        sheet.write_number(i, j, cell)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(i, j, cell)
                    elif not is_missing(cell):  # and never as a formula or a link
                        sheet.write_string(i, j, str(cell)[:_LONGEST_TEXT])
    path.write_bytes(content.getvalue())
