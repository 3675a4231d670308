"""What a cell is, told by its shape in any language: a number, a time, an address or prose."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from .cells import HALF_WIDTH


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d\d){{0,8}}[{thousands}]\d{{3}})+"
    digits = rf"(?:{grouped}|\d++)(?:[{decimal}]\d*+)?|[{decimal}]\d++"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d++)?", re.ASCII)


_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"
_NUMBERS = {".": _number(".", ", " + _APOSTROPHES), ",": _number(",", ". " + _APOSTROPHES)}
_AS_PYTHON = {
    mark: {ord(c): "." if c == mark else None for c in "., " + _APOSTROPHES} for mark in _NUMBERS
}
DECIMAL_MARKS = tuple(_NUMBERS)

_LONGEST = 300  # characters; no number, time or address has more
_CLOCK = re.compile(r"(?<!\d)[0-2]?\d[:h時时시] ?[0-5]\d(?!\d)")
_DAY = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d\D{1,2}[01]?\d\D{1,2}[0-3]?\d"  # 2025-03-01, 2025年3月1日
    r"|[0-3]?\d(?P<mark>[-/.]) ?[0-3]?\d(?P=mark) ?(?:19|20)?\d\d"  # 01.03.2025, 3/1/25
    r"|[0-3]?\d\W{0,2}(?:de )?[^\W\d]{3,12}\W{0,2}(?:de )?(?:19|20)\d\d"  # 1 mars 2025
    r"|[^\W\d]{3,12}\.? [0-3]?\d[a-z]{0,2},? (?:19|20)\d\d)(?!\d)"  # March 1, 2025
)
_ADDRESS = re.compile(
    r"[^@\s]+@[^@\s.]+\.[^@\s]+"  # e-mail
    r"|(?:https?://|www\.)\S+"
    r"|(?:[\d*x]{1,3}\.){3}[\d*x]{1,3}|(?:[\da-f]{0,4}:){3,7}[\da-f]{0,4}"  # IP, perhaps masked
    r"|\+\d[\d ()./-]{7,18}",  # telephone
    re.IGNORECASE,
)
_UNSPACED = re.compile(r"[\u0e00-\u0eff\u3040-\u9fff]{6}")  # scripts that put no gap between words


def parse(cell: Any, decimal: str) -> float:
    """Return a tidied cell as a number under one convention, or NaN if it is none."""
    if not isinstance(cell, str):
        return float(cell)
    if not cell.isascii():
        cell = cell.translate(HALF_WIDTH).replace("\N{MINUS SIGN}", "-")
    cell = cell.removeprefix("'")
    if len(cell) > _LONGEST or not _NUMBERS[decimal].fullmatch(cell):
        return np.nan
    return float(cell.translate(_AS_PYTHON[decimal]))


@lru_cache(maxsize=2**12)
def is_number(cell: Any) -> bool:
    """Say whether a tidied cell is a number under either convention."""
    return any((value := parse(cell, decimal)) == value for decimal in _NUMBERS)


def is_time(cell: Any) -> bool:
    """Say whether a tidied cell is a date, a time of day, or both."""
    if not isinstance(cell, str) or len(cell) > 48:
        return False
    rest, found = _DAY.subn("", cell.translate(HALF_WIDTH))
    rest, clocks = _CLOCK.subn("", rest)
    # What may be left is seconds, a weekday, "p.m." and a zone.
    most = 16 if found or re.search(r"\b(19|20)\d\d\b", rest) else 4
    return bool(found or clocks == 1) and len(re.findall(r"[^\W\d]", rest)) <= most


def is_day(cell: Any) -> bool:
    """Say whether a tidied cell is a date, and not only a time of day."""
    return is_time(cell) and _DAY.search(cell.translate(HALF_WIDTH)) is not None


def is_stamp(cell: Any) -> bool:
    """Say whether a tidied cell is a date with a time of day."""
    return is_day(cell) and _CLOCK.search(cell.translate(HALF_WIDTH)) is not None


def is_address(cell: Any) -> bool:
    """Say whether a tidied cell is an address of e-mail, the web, a computer or a telephone."""
    return isinstance(cell, str) and len(cell) <= _LONGEST and bool(_ADDRESS.fullmatch(cell))


def is_prose(cell: Any) -> bool:
    """Say whether a tidied cell has several words."""
    return isinstance(cell, str) and (cell.count(" ") >= 2 or bool(_UNSPACED.search(cell)))
