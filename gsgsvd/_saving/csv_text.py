"""Labelled tables as CSV in which a user's text cannot become a spreadsheet's formula."""

import re
from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-(\d++(\.\d*+)?|\.\d++)([eE][+-]?\d++)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_CELLS = 500_000  # that are text at one time


def write_csv(tables: Iterable[pd.DataFrame], file: TextIO) -> None:
    """Write the chunks of one table, with their index, under one header."""
    for number, table in enumerate(tables):
        flat = table.reset_index(allow_duplicates=True)
        if number == 0:
            file.write(",".join(_text(str(name)) for name in flat.columns) + "\n")
        size = max(1, _CELLS // flat.shape[1])
        for start in range(0, len(flat), size):
            file.write(_lines(flat.iloc[start : start + size]))


def _lines(table: pd.DataFrame) -> str:
    columns = [_texts(cells) for _, cells in table.items()]
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _texts(cells: "pd.Series[Any]") -> list[str]:
    if cells.dtype == np.float64:
        # The scores of a sparse fit take few values, and each is spelt once.
        codes, bits = pd.factorize(np.ascontiguousarray(cells).view(np.int64))
        spelt = [repr(value) if value == value else "" for value in bits.view(np.float64).tolist()]
        return list(np.array(spelt, dtype=object)[codes].tolist())
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biu":
        return list(map(str, cells.tolist()))
    values = cells.to_numpy() if cells.dtype.kind == "f" else cells.astype(object)
    if isinstance(values, pd.Series) and _are_plain(texts := values.tolist()):
        return texts
    gaps = cells.isna().tolist()
    return ["" if gap else _text(value) for value, gap in zip(values, gaps, strict=True)]


def _are_plain(cells: list[Any]) -> bool:
    """Say at once whether all the cells are text that is written as it is, as ids are."""
    try:
        text = "\0".join(["", *cells])
    except TypeError:
        return False
    return not _NEEDS_QUOTES.search(text) and not re.search(r"\0[\s=+\-@]", text)


def _text(cell: Any) -> str:
    """Put an apostrophe, which spreadsheets take for "this is text", before what would run."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    text = f"'{cell}" if is_formula else str(cell)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
