"""Columns that are not questions, told by their cells: ids, times, addresses and free text."""

import re
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ..._estimators.recoding.ticks import tick_separator
from ..._tables.coding.levels import FEW_LEVELS, MOST_LEVELS
from ..layout.cells import LIKE_MISSING
from ..layout.shapes import is_address, is_day, is_number, is_prose, is_stamp, is_time, parse

IDS, TIMES, ADDRESSES, FREE_TEXT = "ids", "times", "addresses", "free text"
_LEAST_ROWS = 8  # among fewer, an ordinary answer may differ in every row
_LOOKED_AT = 300  # different cells of a column
_DAYS = (36_526, 55_000)  # the years 2000 to 2050, as a spreadsheet counts them
_NAMED_ID = re.compile(r"(?i:(^|[\W_])(id|uuid|nr|no|serial)([\W_]|$))|[a-z](Id|ID)$|^#$")

Tally = Mapping[Any, int]
"""How often each value stands in a column, in the order of first appearance."""


def kind_of(name: str, values: Tally, n_rows: int, is_first: bool) -> str | None:
    """Return what a column is, if it cannot be a question in any file."""
    filled, distinct = sum(values.values()), len(values)
    seldom_repeats = distinct > MOST_LEVELS or (2 * distinct > filled >= _LEAST_ROWS)
    if distinct == filled > 2 and (mostly(is_stamp, values) or mostly(is_address, values)):
        seldom_repeats = True
    if not (seldom_repeats or distinct > FEW_LEVELS):
        return FREE_TEXT if _are_comments(values, n_rows) else None
    if mostly(is_time if seldom_repeats else is_day, values):  # the hours of a day may be levels
        return TIMES
    if mostly(is_address, values):
        return ADDRESSES
    is_key = filled >= 0.9 * n_rows and distinct >= (0.95 if filled > 40 else 1) * filled
    if mostly(is_number, values):
        return _kind_of_numbers(values, is_first or is_named_id(name)) if is_key else None
    if separator_of(values):
        return None
    if is_key and not mostly(is_prose, values, 0.5):
        return IDS
    is_written = is_free_text(values) if distinct > FEW_LEVELS else _are_comments(values, n_rows)
    return FREE_TEXT if is_key or is_written else None


def is_named_id(name: str) -> bool:
    """Say whether a column is called what ids are called."""
    return _NAMED_ID.search(name) is not None


def is_free_text(values: Tally) -> bool:
    """Say whether nearly every text was written once, and many have several words."""
    once = {value: 1 for value, count in values.items() if count == 1}
    return len(once) >= 0.8 * len(values) > 0 and mostly(is_prose, once, 0.5)


def is_measurement(values: Tally, most_levels: int) -> bool:
    """Say whether a column is all numbers, and has fractions or too many for a scale."""
    if not values or not all(map(is_number, values)):
        return False
    return len(values) > most_levels or any(_number(value) % 1 for value in values)


def separator_of(values: Tally) -> str | None:
    """Return the separator, if the column holds lists of ticks."""
    some = dict(islice(values.items(), 10 * _LOOKED_AT))
    return tick_separator(list(some), some.values())


def mostly(test: Callable[[Any], bool], values: Tally, share: float = 0.9) -> bool:
    """Say whether so many of a column's different cells pass a test."""
    some = [v for v in islice(values, _LOOKED_AT) if str(v).casefold() not in LIKE_MISSING]
    return sum(map(test, some)) >= share * len(some) > 0


def _are_comments(values: Tally, n_rows: int) -> bool:
    """Say whether a few rows have a text, and hardly two of them the same."""
    is_sparse = len(values) > 3 and 3 * sum(values.values()) <= n_rows
    return is_sparse and is_free_text(values) and separator_of(values) is None


def _kind_of_numbers(values: Tally, where_ids_stand: bool) -> str | None:
    """Return what numbers that all differ are, if they were handed out and not measured."""
    numbers = np.array([_number(value) for value in islice(values, 100 * _LOOKED_AT)])
    numbers = numbers[np.isfinite(numbers)]
    least, span = numbers.min(), np.ptp(numbers)
    if (numbers % 1).any():
        return TIMES if _DAYS[0] < least < _DAYS[1] and span < 1000 else None
    is_serial = where_ids_stand or span <= 1.5 * len(values) or least >= max(1e6, span)
    return IDS if is_serial and least >= 0 else None


def _number(cell: Any) -> float:
    value = parse(cell, ".")
    return value if value == value else parse(cell, ",")
