"""Cells without the accidents of typing, and columns of them as categories."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._tables.coding.levels import sort_labels

Row: TypeAlias = tuple[int, list[Any]]
"""A row's number in its file, and its cells."""


_MOST_CACHED = 127  # categories
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))


def tidy(cell: Any) -> Any:
    """Return a cell as a number, or as one line of text without stray spaces; "" if empty."""
    if isinstance(cell, str) and cell.isascii() and cell.isprintable():  # nearly every cell
        return " ".join(cell.split())
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    if isinstance(cell, bool | date | time | timedelta):
        return str(cell)
    if isinstance(cell, int | float):
        return int(cell) if isinstance(cell, int) or cell.is_integer() else cell
    text = unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE)
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def tidied(codes: np.ndarray, values: Sequence[Any]) -> pd.Categorical:
    """Return the cells `values[codes]` tidied, where the code -1 is an empty cell."""
    if len(values) > _MOST_CACHED and _are_tidy(values):  # as ids are, which seldom repeat
        gap = [] if "" in values else [""]
        empty = len(values) if gap else values.index("")
        return _categorical(np.where(codes < 0, empty, codes), [*values, *gap])
    return recoded(codes, [*map(tidy, values), ""])


def _are_tidy(values: Sequence[Any]) -> bool:
    """Say at once whether all the cells are plain text, and different."""
    try:
        text = "|".join(["", *values, ""])
    except TypeError:
        return False
    is_plain = text.isascii() and text.isprintable()
    is_trimmed = not any(gap in text for gap in ("  ", "| ", " |"))
    return is_plain and is_trimmed and len(set(values)) == len(values)


def recoded(codes: np.ndarray, values: list[Any], order: list[Any] | None = None) -> pd.Categorical:
    """Return `values[codes]` as categories; values may repeat, and None is missing."""
    order = [v for v in dict.fromkeys(values) if v is not None] if order is None else order
    return _categorical(_lookup(values, order).take(codes), order)


def tally(cells: "pd.Series[Any]") -> dict[Any, int]:
    """Return how often each value of a categorical column stands in it, but for empty cells."""
    values = cells.cat.categories.tolist()
    counts = np.bincount(codes_of(cells).astype(int) + 1, minlength=len(values) + 1)[1:].tolist()
    return {value: n for value, n in zip(values, counts, strict=True) if n and value != ""}


def codes_of(cells: "pd.Series[Any]") -> np.ndarray:
    """Return the codes of a categorical column, without a copy."""
    array: Any = cells.array
    return np.asarray(array.codes)


def concatenated(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return chunks as one frame, in which categorical columns are still so."""
    if len(frames) == 1:
        return frames[0]
    columns = {name: _end_to_end([frame[name].array for frame in frames]) for name in frames[0]}
    index = frames[0].index.append([frame.index for frame in frames[1:]])
    return pd.DataFrame(columns, index, copy=False)


def _end_to_end(parts: list[Any]) -> Any:
    if not isinstance(parts[0], pd.Categorical):
        return np.concat([part.to_numpy() for part in parts])
    values = [part.categories.tolist() for part in parts]
    order = list(dict.fromkeys(value for some in values for value in some))
    order = order if parts[0].ordered else sort_labels(order)
    lookup = _lookup([value for some in values for value in (*some, None)], order)
    lookups = np.split(lookup, np.cumsum([len(some) + 1 for some in values[:-1]]))
    codes = np.concat([here.take(part.codes) for here, part in zip(lookups, parts, strict=True)])
    return _categorical(codes, order, bool(parts[0].ordered))


def _lookup(values: list[Any], order: list[Any]) -> np.ndarray:
    where = {value: code for code, value in enumerate(order)}
    dtype = np.int8 if len(order) < 127 else np.int32
    return np.array([where.get(value, -1) for value in values], dtype=dtype)


def _categorical(codes: np.ndarray, order: list[Any], ordered: bool = False) -> pd.Categorical:
    # Making a type costs more than filling it, and the same few serve every column and chunk.
    make = _type if len(order) > _MOST_CACHED else _cached_type
    return pd.Categorical.from_codes(codes, dtype=make(ordered, *order), validate=False)


def _type(ordered: bool, *order: Any) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(order, dtype=object, tupleize_cols=False), ordered)


_cached_type = lru_cache(maxsize=256, typed=True)(_type)
