"""The files of SPSS and Stata, which label their variables and values, and declare missing ones."""

import re
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option, require
from ..._recognition.labels import is_non_answer
from ..._recognition.numbers import SCALE_POINTS
from ..._remedies import remedy
from ..._tables.coding.levels import sort_labels
from ..layout.cells import tidied, tidy
from ..layout.header import Header
from ..options import ReadingOptions
from .unpacking import check_inflation, most_inflated

_LAYOUT_AT, _WEIGHT_AT = 64, 76  # bytes into the header of an SPSS file
# For each format of dates and times: where its count begins, and the seconds in a unit.
_CLOCKS = {
    r"[AEJS]?DATE|YMDHMS": (datetime(1582, 10, 14), 1.0),
    r"[DM]?TIME": (None, 1.0),
    r"%-?t[cC]HH": (None, 0.001),
    r"%-?t[cC]": (datetime(1960, 1, 1), 0.001),
    r"%-?t?d": (datetime(1960, 1, 1), 86400.0),
}


def program_of(signature: bytes) -> str | None:
    """Return "SPSS" or "Stata" if a file begins as one of theirs does."""
    if signature.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    older = len(signature) > 3 and 102 <= signature[0] <= 115 and signature[1:4] in _STATA_ORDERS
    return "Stata" if older or signature.startswith(b"<stata_dta>") else None


_STATA_ORDERS = (b"\x01\x01\x00", b"\x02\x01\x00")  # of the bytes, after the number of a release


@dataclass
class Labelled:
    """A `.sav` or `.dta` file. Values become their labels, in the order of their codes."""

    path: Path
    name: str
    program: str
    note: Callable[[str], None]
    options: ReadingOptions

    def __post_init__(self) -> None:
        about = self._read(metadataonly=True)[1]
        labels = {name: tidy(text) for name, text in about.column_names_to_labels.items()}
        questions = {name: text for name, text in labels.items() if text not in ("", name)}
        sets = {
            variable: tidy(entry.get("label")) or name.lstrip("$")
            for name, entry in (about.mr_sets or {}).items()
            for variable in map(str.casefold, entry["variable_list"])
        }
        groups = {name: sets[name.casefold()] for name in labels if name.casefold() in sets}
        self.header = Header(list(about.column_names), questions, groups=groups)
        self.as_codes: set[str] = set()  # the columns that are wanted as numbers, without labels
        self.matched: set[str] = set()  # the codes of `options.missing` that were met
        self.emptied = Counter[str]()  # the missing codes met in each column
        self._check_size(about)
        if (weight := self._declared_weight(about)) and not self.options.weights:
            advice = remedy("declared weight", name=weight, flag=option("weights", weight))
            self.note(f"The file declares {weight!r} as its weight. To use it, {advice}.")

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells."""
        # Dates are converted here, once the missing codes among them are known.
        data, about = self._read(
            usecols=list(names), user_missing=True, disable_datetime_conversion=True
        )
        gaps: dict[tuple[bool, str], Counter[str]] = defaultdict(Counter)
        columns = {name: self._cells(data[name], about, gaps) for name in names}
        self.emptied = sum(gaps.values(), Counter[str]())
        for (declared, text), found in gaps.items():
            why = f", as the file declares; {option('as_is', True)} keeps it" if declared else ""
            self.note(
                f"Read as missing: {text} ({found.total():,} times), in {listing(found)}{why}."
            )
        frame = pd.DataFrame(columns, pd.RangeIndex(1, len(data) + 1, name="row"))
        size = max(1, cells // len(names))
        for start in range(0, len(frame), size):
            yield frame.iloc[start : start + size]

    def _check_size(self, about: Any) -> None:
        """Refuse a file that is compressed within, as a `.zsav` is, and inflates too far."""
        packed, limit = self.path.stat().st_size, self.options.max_inflation
        width = max(sum(about.variable_storage_width.values()), 1)
        n_rows = about.number_rows
        if n_rows is None:  # SPSS need not say how many
            most = most_inflated(packed, limit) // width + 1
            n_rows = len(self._read(usecols=about.column_names[:1], row_limit=most)[0])
        check_inflation(self.name, n_rows * width, packed, limit)

    def _declared_weight(self, about: Any) -> str | None:
        """Return the variable that SPSS weights by. Its header gives the place, in 8-byte units."""
        if self.program != "SPSS":
            return None
        with self.path.open("rb") as file:
            header = file.read(_WEIGHT_AT + 4)
        order = "<" if header[_LAYOUT_AT] else ">"
        (place,) = struct.unpack_from(f"{order}i", header, _WEIGHT_AT)
        widths = (-(-about.variable_storage_width[name] // 8) for name in about.column_names)
        starts = zip(about.column_names, accumulate(widths, initial=1), strict=False)
        return next((name for name, start in starts if start == place), None)

    def _cells(
        self, column: "pd.Series[Any]", about: Any, gaps: dict[tuple[bool, str], Counter[str]]
    ) -> pd.Categorical:
        name = str(column.name)
        codes, distinct = pd.factorize(column)
        labels = {tidy(k): tidy(v) for k, v in about.variable_value_labels.get(name, {}).items()}
        found = [tidy(value) for value in distinct.tolist()]
        counts = dict(zip(found, np.bincount(codes + 1)[1:].tolist(), strict=True))
        values, valid = sort_labels(list(counts)), []
        for value in values:
            declared = not self.options.as_is and _is_declared_missing(value, name, about)
            if value != "" and (declared or str(value) in self.options.missing):
                text = f"{value!r}, {labels[value]!r}" if labels.get(value) else repr(value)
                gaps[declared, text][name] += counts[value]
                self.matched.add(str(value))
            else:
                valid.append(value)
        # A measurement may have labels for a few values, such as 89 for "89 or older".
        bare = [value for value in valid if not labels.get(value)]
        if name in self.as_codes or len(bare) > SCALE_POINTS:
            is_kept = (v in labels and is_non_answer(labels[v]) for v in valid)
            labels = {v: labels[v] for v in compress(valid, is_kept)}
        form = about.original_variable_types.get(name) or ""
        cells = {value: labels.get(value) or _as_time(value, form) for value in valid}
        # Two codes stay two levels, even if one has the other's label or number.
        times = Counter(map(str, [*labels.values(), *(v for v in valid if not labels.get(v))]))
        cells |= {
            v: f"{cells[v]} ({v})" for v in valid if labels.get(v) and times[str(cells[v])] > 1
        }
        where = {value: code for code, value in enumerate(values)}
        lookup = np.array([*(where[value] for value in found), -1])
        is_scale = any(value in labels for value in valid)
        return tidied(lookup[codes], [cells.get(value, "") for value in values]).set_ordered(
            is_scale
        )

    def _read(self, **options: Any) -> tuple[pd.DataFrame, Any]:
        library = require("pyreadstat", "files", f"Reading a file of {self.program}")
        read = library.read_sav if self.program == "SPSS" else library.read_dta
        try:
            data, about = read(str(self.path), encoding=self.options.encoding, **options)
        except (library.ReadstatError, library.PyreadstatError, UnicodeError) as error:
            raise ValueError(
                f"{self.name} is not a file of {self.program} that can be read: {error}. If its "
                f"text is at fault, give the {option('encoding')}."
            ) from error
        return data, about


def _is_declared_missing(value: Any, name: str, about: Any) -> bool:
    if value in about.missing_user_values.get(name, ()):  # Stata's .a to .z
        return True
    return any(
        isinstance(value, str) == isinstance(span["lo"], str) and span["lo"] <= value <= span["hi"]
        for span in about.missing_ranges.get(name, ())
    )


def _as_time(value: Any, form: str) -> Any:
    """Return a number as the date or the time that its format makes it, if it can be one."""
    clock = next((clock for pattern, clock in _CLOCKS.items() if re.match(pattern, form)), None)
    if clock is None or isinstance(value, str):
        return value
    start, seconds = clock
    try:
        span = timedelta(seconds=value * seconds)
        return span if start is None else start + span
    except OverflowError:
        return value
