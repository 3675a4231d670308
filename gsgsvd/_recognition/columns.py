"""What a column of a file is, if it is no question: ids, times, addresses, free text or amounts."""

from itertools import islice

import numpy as np

from .ids import BEYOND_CHANCE, Repetition, is_id, is_key, repetition
from .labels import (
    Frequencies,
    is_address,
    is_day,
    is_number,
    is_prose,
    is_stamp,
    is_time,
    mostly,
    numbers_among,
)
from .numbers import FEW_LEVELS, SCALE_POINTS, are_whole
from .ticks import tick_separator

IDS, TIMES, ADDRESSES, FREE_TEXT = "ids", "times", "addresses", "free text"
CONSTANT, MEASUREMENTS = "the same in every row", "measurements"

MOST_LEVELS = 1000  # of one variable, unless `max_levels` says otherwise
_TICKS_LOOKED_AT = 3000  # different cells, in which a separator is looked for
_SERIAL_DAYS = (36_526, 55_000)  # the years 2000 to 2050, as a spreadsheet counts them
_LONGEST_FIELDWORK = 1000  # days


def certain_kind(name: str, values: Frequencies, n_rows: int) -> str | None:
    """Return what a column is, if it cannot be a question in any file."""
    filled, distinct = sum(values.values()), len(values)
    is_varied = distinct > MOST_LEVELS or (filled >= BEYOND_CHANCE and _seldom_repeat(values))
    if distinct == filled > 2 and (mostly(is_stamp, values) or mostly(is_address, values)):
        is_varied = True
    if not (is_varied or distinct > FEW_LEVELS):
        return FREE_TEXT if _are_comments(values, n_rows) else None
    if mostly(is_time if is_varied else is_day, values):  # the hours of a day may be levels
        return TIMES
    if mostly(is_address, values):
        return ADDRESSES
    are_numbers = mostly(is_number, values)
    if not are_numbers and separator_of(values):
        return None
    if is_id(name, values, n_rows):
        return IDS
    if are_numbers:
        return TIMES if is_key(values, n_rows) and _are_serial_times(values) else None
    is_written = _is_free_text(values) if distinct > FEW_LEVELS else _are_comments(values, n_rows)
    return FREE_TEXT if is_written or is_key(values, n_rows) else None


def likely_kind(values: Frequencies, n_rows: int) -> str | None:
    """Return what a column is in a survey's export, by signs that a clean file shows by chance."""
    filled, distinct = sum(values.values()), len(values)
    if distinct == 1 and filled >= n_rows:
        return CONSTANT
    if mostly(is_address, values):
        return ADDRESSES
    if mostly(is_number, values):
        return MEASUREMENTS if distinct > FEW_LEVELS and are_amounts(values) else None
    if mostly(is_time, values):
        is_varied = distinct > min(filled - 1, FEW_LEVELS)
        return TIMES if is_varied or mostly(is_day, values) else None
    once = list(values.values()).count(1)
    is_sparse = 2 * filled <= n_rows and (distinct > 1 or filled == 1)
    are_write_ins = 2 * once > filled or (10 * filled <= n_rows and 2 * once >= distinct)
    is_varied = distinct > FEW_LEVELS and _seldom_repeat(values)
    is_written = (is_sparse and are_write_ins) or is_varied or (once > 3 and _is_free_text(values))
    return FREE_TEXT if is_written else None


def are_amounts(values: Frequencies) -> bool:
    """Say whether a column has numbers of which most differ, as many as a long scale or more."""
    return len(values) >= SCALE_POINTS and _seldom_repeat(values) and mostly(is_number, values)


def are_all_numbers(values: Frequencies) -> bool:
    """Say whether a column has values, and every one is a number."""
    return bool(values) and all(map(is_number, values))


def separator_of(values: Frequencies) -> str | None:
    """Return the separator, if the column holds lists of ticks."""
    some = dict(islice(values.items(), _TICKS_LOOKED_AT))
    return tick_separator(list(some), some.values())


def _seldom_repeat(values: Frequencies) -> bool:
    return repetition(len(values), sum(values.values())) >= Repetition.SELDOM


def _is_free_text(values: Frequencies) -> bool:
    """Say whether nearly every text was written once, and many have several words."""
    once = {value: 1 for value, count in values.items() if count == 1}
    return len(once) >= 0.8 * len(values) > 0 and mostly(is_prose, once, 0.5)


def _are_comments(values: Frequencies, n_rows: int) -> bool:
    """Say whether a few rows have a text, and hardly two of them the same."""
    is_sparse = len(values) > 3 and 3 * sum(values.values()) <= n_rows
    return is_sparse and _is_free_text(values) and separator_of(values) is None


def _are_serial_times(values: Frequencies) -> bool:
    """Say whether numbers are times as a spreadsheet holds them: days, with fractions."""
    numbers = numbers_among(values)
    is_recent = _SERIAL_DAYS[0] < numbers.min() < _SERIAL_DAYS[1]
    return bool(is_recent and np.ptp(numbers) < _LONGEST_FIELDWORK and not are_whole(numbers))
