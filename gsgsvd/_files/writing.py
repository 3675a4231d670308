"""Labelled tables as CSV in which a user's text cannot become a spreadsheet's formula."""

import re
from collections.abc import Iterable
from typing import Any, TextIO

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(tables: Iterable[pd.DataFrame], file: TextIO) -> None:
    """Write the chunks of one table, with their index, under one header."""
    for number, table in enumerate(tables):
        flat = table.reset_index(allow_duplicates=True)
        for j, dtype in enumerate(flat.dtypes):
            if dtype.kind not in "biuf":
                flat.isetitem(j, flat.iloc[:, j].astype(object).map(_inert).to_numpy())
        header = [_inert(str(name)) for name in flat.columns] if number == 0 else False
        flat.to_csv(file, index=False, header=header, lineterminator="\n")


def _inert(cell: Any) -> Any:
    """Put an apostrophe, which spreadsheets take for "this is text", before what would run."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
