"""The files of SPSS and Stata, which label their variables and values, and declare missing ones."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option, require
from ..._tables.coding.levels import sort_labels
from ..layout.cells import tidied, tidy
from ..layout.header import Header
from ..options import ReadingOptions
from .unpacking import check_inflation, most_inflated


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
        self.header = Header(list(about.column_names), questions)
        self.emptied = Counter[str]()  # the missing codes met in each column
        self._check_size(about)

    def frames(self, names: Sequence[str], cells: int) -> Iterator[pd.DataFrame]:
        """Yield the named columns, in chunks of about so many cells."""
        data, about = self._read(usecols=list(names), user_missing=True)
        gaps: dict[tuple[bool, str], Counter[str]] = defaultdict(Counter)
        columns = {name: self._cells(data.pop(name), about, gaps) for name in names}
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

    def _cells(
        self, column: "pd.Series[Any]", about: Any, gaps: dict[tuple[bool, str], Counter[str]]
    ) -> pd.Categorical:
        name = str(column.name)
        codes, distinct = pd.factorize(column)
        labels = {tidy(k): tidy(v) for k, v in about.variable_value_labels.get(name, {}).items()}
        found = [tidy(value) for value in distinct.tolist()]
        counts = dict(zip(found, np.bincount(codes + 1)[1:].tolist(), strict=True))
        values, times = sort_labels(list(counts)), Counter(labels.values())
        cells = []
        for value in values:
            label = labels.get(value, "")
            declared = not self.options.as_is and _is_declared_missing(value, name, about)
            if value != "" and (declared or str(value) in self.options.missing):
                text = f"{value!r}, {label!r}" if label else repr(value)
                gaps[declared, text][name] += counts[value]
                cells.append("")
            else:  # two codes under one label stay two levels
                cells.append(f"{label} ({value})" if times[label] > 1 and label else label or value)
        where = {value: code for code, value in enumerate(values)}
        lookup = np.array([*(where[value] for value in found), -1])
        # A measurement may have labels for its missing codes alone.
        is_scale = any(v in labels for v, cell in zip(values, cells, strict=True) if cell != "")
        return tidied(lookup[codes], cells).set_ordered(is_scale)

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
