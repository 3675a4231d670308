"""What one label is, by its shape: a number, a time, an address, prose, or no answer at all."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
"""Translates the wide forms that East Asian keyboards type to plain letters and digits."""

MISSING_MARKS = frozenset({"na", "n/a", "#n/a", "nan", "none", "null", "\\n", "-", ".", "?"})
"""What programs write for an empty cell, in lower case."""

# What people say instead of an answer, as `plain` spells it, perhaps after a code as in "9. DK".
_NON_ANSWER = re.compile(
    r"(-?\d+\W+)?("
    r"(i )?(do not|don.?t|can'?t|cannot) (know|say|remember|choose)\b.*|dk( ?/.*)?|not sure|unsure"
    r"|(i'?d |i )?(would )?(prefer|rather) not\b.*|refus(e|ed|al)( to .*)?|declined?( to .*)?"
    r"|(not applicable|does(n't| not) apply|no (answer|opinion|response))\b.*|n[./]?a"
    r"|not (stated|answered|asked)|unknown|skipped|missing|\(missing\))"
)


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
_LOOKED_AT = 300  # different cells, by which a column is judged

Frequencies: TypeAlias = Mapping[Any, int]
"""How often each value stands in a column, in the order of first appearance."""

_LONGEST = 300  # characters; no number, time or address has more
_CLOCK = re.compile(r"(?<!\d)[0-2]?\d[:h時时시] ?[0-5]\d(?!\d)")
# A date in digits with its whole year. The other forms of `_DAY` could be something else by chance.
_CERTAIN_DAY = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")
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


def is_day(cell: Any, *, certainly: bool = False) -> bool:
    """Say whether a cell is a date, not only a time of day; `certainly`, enough to refuse it."""
    if certainly:
        return _CERTAIN_DAY.match(str(cell)) is not None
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


def plain(label: Any) -> str:
    """Return a label as text without case, odd spacing or a full stop; 1.0 is "1"."""
    label = int(label) if isinstance(label, float) and label.is_integer() else label
    text = str(label).casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").replace("_", " ")
    return " ".join(text.split()).removesuffix(".")


def is_missing_mark(label: Any) -> bool:
    """Say whether a label is what some program writes for an empty cell."""
    return str(label).casefold() in MISSING_MARKS


def is_non_answer(label: Any) -> bool:
    """Say whether a label stands for no answer: a missing mark, a refusal or "Don't know".

    "None" is left out, since it is also the first step of many scales.
    """
    text = plain(label)
    return text != "none" and (is_missing_mark(label) or _NON_ANSWER.fullmatch(text) is not None)


def are_codes(values: list[Any]) -> list[bool]:
    """Say which of a variable's values are words for no answer, or numbers far off its scale."""
    numbers = [as_number(value) for value in values]
    known = sorted({number for number in numbers if number is not None})
    scale = [number for number in known if number >= 0]
    while len(scale) > 1 and re.fullmatch(r"9*[6-9]|6+|7+|8+", f"{scale[-1]:.0f}"):
        scale.pop()  # the usual codes: 8, 9, 77, 98, 99, 999
    rest = [number for number in known if scale and number > scale[-1]]
    while rest and rest[0] <= scale[-1] + max(np.diff(scale).max(initial=1), 1):
        scale.append(rest.pop(0))  # the scale itself goes on, as from 5 to 6 and 7
    # A scale that goes on below 0, or is symmetric about it, has no negative codes but beyond that.
    lowest = -scale[-1] if scale and all(-number in known for number in scale) else 0
    while lowest - 1 in known and 0 in known:
        lowest -= 1
    below = [n for n in known if n < lowest and len(scale) > 1]
    return [
        number in rest + below or (isinstance(value, str) and is_non_answer(value))
        for value, number in zip(values, numbers, strict=True)
    ]


def as_number(value: Any) -> float | None:
    """Return a whole number of a code's size, also if it is written as text."""
    value = value.item() if isinstance(value, np.number) else value
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,9}", value):
        return float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < 1e9 and value % 1 == 0 else None


def mostly(test: Callable[[Any], bool], values: Frequencies, share: float = 0.9) -> bool:
    """Say whether so many of a column's different cells pass a test, missing marks aside."""
    some = [value for value in islice(values, _LOOKED_AT) if not is_missing_mark(value)]
    return sum(map(test, some)) >= share * len(some) > 0


def numbers_among(values: Frequencies) -> np.ndarray:
    """Return those of a column's different cells that are numbers, under either convention."""
    cells = list(islice(values, 100 * _LOOKED_AT))
    points = np.array([parse(cell, ".") for cell in cells])
    for k in np.flatnonzero(np.isnan(points)).tolist():
        points[k] = parse(cells[k], ",")
    return np.asarray(points[np.isfinite(points)])
