"""The delimiter of a text file."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from ..._messages import option

_DELIMITERS = "\t;|,"


class _Guess(NamedTuple):
    delimiter: str
    width: int  # the usual number of cells
    start: int  # the first row that has about that many
    steady: float  # the share of the rows from there on that have it


def declared_delimiter(line: str) -> str | None:
    """Return the delimiter of Excel's first line "sep=;"."""
    match = re.fullmatch(r'\ufeff?"?sep=(.)"?\n?', line, re.IGNORECASE)
    return match[1] if match else None


def find_delimiter(name: str, lines: list[str]) -> str:
    """Return the delimiter that splits the first lines evenly into the most cells."""
    guesses = [guess for d in _DELIMITERS if (guess := _guess(lines, d)).width > 1]
    steady = [guess for guess in guesses if guess.steady >= 0.9] or guesses
    if not steady:
        return ","
    best = max(steady, key=lambda guess: (guess.width, -guess.start))
    for other in steady:
        # Decimal commas can split the rows of numbers evenly, but not the header above them.
        if best.delimiter == "," and other.start < best.start and other.steady >= 0.9:
            return other.delimiter
        if other != best and other[1:] == best[1:]:
            raise ValueError(
                f"{name} could be split at {best.delimiter!r} or at {other.delimiter!r}; say which "
                f"with {option('delimiter')}."
            )
    return best.delimiter


def _guess(lines: list[str], delimiter: str) -> _Guess:
    try:
        rows = csv.reader(filter(str.strip, lines), delimiter=delimiter, skipinitialspace=True)
        widths = [len(row) for row in rows]
    except csv.Error:
        widths = []
    if not widths:
        return _Guess(delimiter, 0, 0, 0.0)
    width = max(Counter(widths).items(), key=lambda entry: entry[::-1])[0]
    start = next(i for i, found in enumerate(widths) if found >= max(width - 1, min(width, 2)))
    return _Guess(
        delimiter, width, start, (widths[start + 1 :].count(width) + 1) / (len(widths) - start)
    )
