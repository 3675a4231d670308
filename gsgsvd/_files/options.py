"""How a file is to be read. The command's flags and `read_table`'s arguments have these names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .._messages import option
from .layout.cells import tidy

# What may follow a whole code. Three zeros may not, since 99,000 is another number.
_ZEROS = ["", *(mark + "0" * n for mark in ".," for n in (1, 2, 4, 5, 6))]
_LONGEST_RANGE = 10_000


@dataclass(frozen=True)
class ReadingOptions:
    """Names may be patterns. Whatever is None is found from the file."""

    # The roles of columns and rows
    id: str | None = None
    classes: str | None = None
    weights: str | None = None
    by: Sequence[str] = ()
    keep: Sequence[str] = ()
    drop: Sequence[str] = ()
    supplementary: Sequence[str] = ()
    supplementary_row: Sequence[str] = ()
    drop_row: Sequence[str] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    counts: str | None = None
    bin: Sequence[str] = ()  # columns that will be cut, and so are read as numbers
    split: Sequence[str] = ()  # columns of lists, which are no numbers
    as_categories: Sequence[str] = ()  # supplementary columns whose numbers are codes
    as_numbers: Sequence[str] = ()  # and those that are numbers, however few their values
    weight_type: str = "auto"
    # Whether measurements are analysed as numbers; and the columns that are so, or are not.
    is_mixed: bool = False
    numbers: Sequence[str] = ()
    categories: Sequence[str] = ()

    # The cells
    na: Sequence[str] = ()
    keep_case: bool = False
    keep_totals: bool = False
    empty_as_zero: bool = False
    decimal: str | None = None  # "point" or "comma"
    as_is: bool = False
    max_levels: int | None = None
    # Whether the rows go to a user as a frame, and not to a fit. Measurements then stay numbers, a
    # single column will do, and the order of a scale shows without a note.
    for_frame: bool = False

    # The file
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    header_rows: int | None = None
    header_cells: Sequence[str] = ()  # what stood below the names in the file of a fit
    max_inflation: int | None = None
    fitted_na: Sequence[str] = ()  # the entries of `na` that come from a fit, and need not match

    @cached_property
    def missing(self) -> frozenset[str]:
        """The cells that `na` names."""
        return frozenset().union(*map(self.cells_of, self.na))

    def cells_of(self, entry: str) -> frozenset[str]:
        """Return the cells that one entry of `na` names: a text, a code or a range such as 97..99.

        A code is matched by its value, as a level is: 99 is 99.0.
        """
        texts = {entry, tidy(entry)}
        if ends := re.fullmatch(r"(-?\d{1,15}) ?\.\. ?(-?\d{1,15})", tidy(entry)):
            low, high = sorted(map(int, ends.groups()))
            if high - low > _LONGEST_RANGE:
                raise ValueError(
                    f"{option('na', entry)} spans more than {_LONGEST_RANGE:,} codes; give a "
                    "shorter range."
                )
            texts |= set(map(str, range(low, high + 1)))
        codes = (re.fullmatch(r"(-?\d+)([.,]00?)?", text) for text in texts if not self.keep_case)
        return frozenset(texts | {code[1] + zeros for code in codes if code for zeros in _ZEROS})

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` names."""
        return None if self.decimal is None else {"point": ".", "comma": ","}[self.decimal]


@dataclass(frozen=True)
class RecodingOptions:
    """How the answers are to be recoded, in the words of the command's flags."""

    order: Sequence[list[str]] = ()
    bin: Sequence[str] = ()  # each "COLUMN" or "COLUMN=N"
    split: Sequence[str] = ()  # each "COLUMN" or "COLUMN=SEPARATOR"
    rename: Sequence[str] = ()  # each "OLD=NEW"
    pool_rare: float | None = None
    min_answered: float | None = None
