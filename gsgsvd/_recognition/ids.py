"""Whether a column is an id. Every rule for that stands here.

There are three signs: the column's name, values that do not repeat, and numbers that were handed
out in turn. How much is asked of them depends on what follows.

    is_id, is_sure_id     a file's reader sets the column aside (after the tests of `columns.py`)
    ids_among_counts      a fit of counts warns; there, numbers that all differ are no sign
    are_names             a fit of answers warns
    are_too_varied        a fit of answers refuses the variable

Which column labels the rows of a table of counts is a matter of its layout: see `row_labels.py`.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from .labels import Frequencies, is_number, is_prose, mostly, numbers_among
from .numbers import FEW_LEVELS, are_whole

UNNAMED = ("", "Unnamed: 0")
"""What R and pandas leave above a column of row labels."""

_ID_NAME = re.compile(
    r"(?i:^(unnamed: ?\d+|level_\d+|index|row(names?)?|)$|(^|[\W_])(id|uid|uuid|code|nr)$"
    r"|^id[\W_])|[a-z]I[dD]$"
)
_ID_WORD = re.compile(
    r"^(respondent|participant|subject|patient|case|record|user|p)[\W_]?(id|no|num|number)?$"
    r"|^(number|#)$|(^|[\W_])(id|uuid|nr|no|serial)([\W_]|$)",
    re.IGNORECASE,
)
_YEAR_NAME = re.compile(r"year|jahr|ann[eé]e|a[nñ]o|anno|jaar", re.IGNORECASE)
_YEARS = (1500, 2200)
_LEAST_STEPS, BEYOND_CHANCE = 5, 8  # values that make a pattern at all, and one that is no accident
_LEAST_CONSTANT = 4  # rows, which do not all have one large count by chance
_ACCIDENT = 0.05  # the chance below which a constant column is taken for no counts
_MOST_GAPS = 1.5  # the span of serial numbers over their count, if some rows were deleted
LEAST_SHUFFLED = 12  # rows, from which counts are not the numbers 1 to n in some order by chance
_FILLED = 0.9  # of the rows, which an id is given for
_LONG_ID = 1e6  # numbers from here on are too large for answers


class IdName(IntEnum):
    """How much a column's name says that it is an id."""

    NOT = 0
    PERHAPS = 1  # "case" or "no": in a table of words, these are columns like any other
    SURELY = 2


class Repetition(IntEnum):
    """How often a column's values repeat."""

    OFTEN = 0
    SELDOM = 1  # over half of the cells differ
    HARDLY = 2  # 85% do, as people's names would
    NEVER = 3  # but for a few slips in a long column


def id_name(name: Any) -> IdName:
    """Say whether a column is called what ids are called."""
    if not isinstance(name, str):
        return IdName.NOT
    if _ID_NAME.search(name):
        return IdName.SURELY
    return IdName.PERHAPS if _ID_WORD.search(name) else IdName.NOT


def repetition(n_distinct: int, n_cells: float) -> Repetition:
    """Say how often values repeat, if so many cells have so many different ones."""
    if n_distinct >= (0.95 if n_cells > 40 else 1) * n_cells:
        return Repetition.NEVER
    if n_distinct >= 0.85 * n_cells:
        return Repetition.HARDLY
    return Repetition.SELDOM if 2 * n_distinct > n_cells else Repetition.OFTEN


def is_key(values: Frequencies, n_rows: int) -> bool:
    """Say whether nearly every row has a value of its own."""
    filled = sum(values.values())
    return filled >= _FILLED * n_rows and repetition(len(values), filled) == Repetition.NEVER


def is_id(name: str, values: Frequencies, n_rows: int) -> bool:
    """Say whether a column of a file is an id: a key that is neither prose nor a measurement."""
    if not is_key(values, n_rows):
        return False
    if not mostly(is_number, values):
        return not mostly(is_prose, values, 0.5)
    numbers = numbers_among(values)
    least, span = numbers.min(), np.ptp(numbers)
    is_serial = span <= _MOST_GAPS * len(values) or least >= max(_LONG_ID, span)
    return bool(are_whole(numbers) and least >= 0 and (is_serial or id_name(name)))


def is_sure_id(name: str, values: Frequencies, is_first: bool) -> bool:
    """Say whether an id is sure enough to mark an export. In a few rows, answers may all differ."""
    return len(values) > FEW_LEVELS or is_first or bool(id_name(name))


def can_label_rows(values: Frequencies, n_rows: int) -> bool:
    """Say whether every row has a value of its own. Unlike `is_key`, this allows no slip."""
    return len(values) == n_rows


def are_names(n_levels: int, n_rows: int) -> bool:
    """Say whether a variable has another level in nearly every row."""
    return n_levels >= BEYOND_CHANCE and repetition(n_levels, n_rows) >= Repetition.HARDLY


def are_too_varied(n_levels: int, n_rows: int) -> bool:
    """Say whether a variable has many levels, and most rows one of their own."""
    return n_levels > FEW_LEVELS and repetition(n_levels, n_rows) >= Repetition.SELDOM


def ids_among_counts(names: Sequence[Any], counts: np.ndarray) -> list[Any]:
    """Return the names of the columns that look like ids, years, a saved index or a constant."""
    n_rows, found = len(counts), _patterned(counts)
    if found.sum() > max(1, len(names) // 3):  # a table that was made by a rule
        found[:] = False
    for j, name in enumerate(names):
        column, sign = counts[:, j], id_name(name)
        if sign == IdName.SURELY:
            # In a long file an id repeats. It is then told from a word that is spelt like one by
            # never being 0, and by an underscore, which no word has.
            found[j] |= (np.unique(column).size == n_rows > 2) or (column.min() > 0 and "_" in name)
        elif sign == IdName.PERHAPS and n_rows >= BEYOND_CHANCE:
            # The numbers must also be in order, or closer together than counts would be.
            is_orderly = (np.diff(column) > 0).all() or np.ptp(column) < column.min() / 10
            found[j] |= is_orderly and np.unique(column).size == n_rows
        elif isinstance(name, str) and _YEAR_NAME.fullmatch(name):
            found[j] |= _YEARS[0] <= column.min() and column.max() <= _YEARS[1]
    return [name for name, is_odd in zip(names, found, strict=True) if is_odd]


def runs_in_even_steps(numbers: np.ndarray) -> bool:
    """Say whether several numbers rise or fall by one step, as row numbers and years do."""
    steps = np.diff(numbers)
    return bool(numbers.size >= _LEAST_STEPS and steps[0] != 0 and (steps == steps[0]).all())


def _patterned(counts: np.ndarray) -> np.ndarray:
    """Return which columns run in even steps, stand still, or number the rows in any order."""
    n_rows, found = len(counts), np.zeros(counts.shape[1], dtype=bool)
    if n_rows < _LEAST_CONSTANT:
        return found
    steps, is_long = np.diff(counts[:BEYOND_CHANCE], axis=0), n_rows >= BEYOND_CHANCE
    for j in np.flatnonzero((steps == steps[0]).all(axis=0)).tolist():
        column = counts[:, j]
        is_constant = (column == column[0]).all() and _is_no_accident(column[0], *counts.shape)
        found[j] = is_constant or ((is_long or j == 0) and runs_in_even_steps(column))
    if n_rows >= LEAST_SHUFFLED:
        for j in np.flatnonzero(np.ptp(counts, axis=0) == n_rows - 1).tolist():
            found[j] |= bool((np.diff(np.sort(counts[:, j])) == 1).all())
    return found


def _is_no_accident(count: float, n_rows: int, n_columns: int) -> bool:
    """Say whether no column of true counts is likely to have this one in every row."""
    if count in (0, 1):
        return False
    # Poisson counts meet their mean c about once in sqrt(2 pi c) tries.
    by_chance = n_columns * (2 * np.pi * max(float(count), 1)) ** ((1 - n_rows) / 2)
    is_rare = count >= 10 or count % 1 > 0 or (count > 0 and by_chance < _ACCIDENT)
    return bool(is_rare or n_rows >= BEYOND_CHANCE)
