"""Finding the columns and rows that a user names, exactly or by a pattern."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import translate
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing, option
from .._recoding.short_names import short_labels
from .layout.cells import tidy
from .layout.header import Header


class ColumnNames:
    """A column answers to its name, and else to its wording, its short label or its heading."""

    def __init__(self, header: Header, source: str) -> None:
        self._header, self._source, self._exact = header, source, set(header.names)

    def matching(self, wanted: Any) -> list[str]:
        """Return the columns that a name or a pattern stands for, in the file's order."""
        text, names = str(tidy(wanted)), self._header.names
        if text in self._exact:
            return [text]
        for is_meant in _readings(text):
            found = [name for name in names if is_meant(name)] or [
                name for name in names if any(map(is_meant, self._aliases[name]))
            ]
            if found:
                return found
        return self._range(text)

    def _range(self, text: str) -> list[str]:
        """Return the columns from one to another, as in "Q1:Q9"; a name may hold a colon too."""
        names = self._header.names
        for colon in (match.start() for match in re.finditer(":", text)):
            ends = text[:colon].strip(), text[colon + 1 :].strip()
            first, last = map(self._called, ends)
            if all(ends) and first and last:
                places = [names.index(name) for name in (*first, *last)]
                return names[min(places) : max(places) + 1]
        return []

    def every(self, wanted: Iterable[Any], owner: str) -> list[str]:
        """Return the columns that an option names; each of its entries must name some."""
        found = [self.matching(entry) or self._refuse(entry, option(owner)) for entry in wanted]
        return list(dict.fromkeys(name for names in found for name in names))

    def one(self, wanted: Any, owner: str) -> str:
        """Return the one column that an option names."""
        found = self.every([wanted], owner)
        if len(found) > 1:
            raise ValueError(
                f"{option(owner, wanted)} names {listing(found)}, but takes one column."
            )
        return found[0]

    def fitted(self, name: Any) -> str:
        """Return the column that has a model's name, but perhaps for its case."""
        text = str(tidy(name))
        if text in self._exact:
            return text
        near = [found for found in self._header.names if found.casefold() == text.casefold()]
        return near[0] if len(near) == 1 else self._refuse(name, "the model")[0]

    def _called(self, text: str) -> list[str]:
        if text in self._exact:
            return [text]
        known = ((name, (name, *self._aliases[name])) for name in self._header.names)
        return [name for name, texts in known if text.casefold() in map(str.casefold, texts)]

    def _refuse(self, name: Any, owner: str) -> list[str]:
        raise ValueError(
            f"{self._source} has no column {name!r}, which {owner} names; its columns are "
            f"{listing(self._header.names)}."
        )

    @cached_property
    def _aliases(self) -> dict[str, list[str]]:
        header = self._header
        short = short_labels([*header.names, *header.questions.values()])
        aliases = {}
        for name in header.names:
            question, heading = header.questions.get(name), header.spans.get(name)
            part = heading and name[len(heading) + 3 :]
            known = (question, short.get(name), short.get(question), heading, part)
            aliases[name] = [alias for alias in known if alias]
        return aliases


class RowNames:
    """The rows that an option names, in a file that may come in chunks."""

    def __init__(self, wanted: Sequence[str], owner: str) -> None:
        self._wanted, self._owner = [str(tidy(text)) for text in wanted], owner
        self._unmet = dict.fromkeys(self._wanted)
        self._seen: list[Any] = []
        self.met: dict[Any, None] = {}  # the labels that were named

    def among(self, labels: Iterable[Any] | pd.Index) -> np.ndarray:
        """Return which of these rows are named."""
        labels = labels if isinstance(labels, pd.Index) else pd.Index(list(labels), dtype=object)
        chosen, self._seen = np.zeros(len(labels), dtype=bool), labels[:4].tolist()
        texts = list(map(str, labels)) if self._wanted else []
        for text in self._wanted:
            for is_meant in (text.__eq__, *_readings(text)):
                found = np.fromiter(map(bool, map(is_meant, texts)), dtype=bool, count=len(texts))
                if found.any():
                    chosen |= found
                    self._unmet.pop(text, None)
                    break
        self.met |= dict.fromkeys(labels[chosen])
        return chosen

    def check(self, source: str) -> None:
        """Refuse a name that no row had."""
        if self._unmet:
            raise ValueError(
                f"{source} has no row {listing(self._unmet)}, which {option(self._owner)} names; "
                f"its rows have labels such as {listing(self._seen)}."
            )


def some_columns(names: Collection[Any]) -> str:
    """Return the names of columns for a note; only their number, where they quote questions."""
    text = listing(names)
    return text if len(names) == 1 or len(text) <= 160 else f"{len(names):,} columns"


def _readings(text: str) -> Iterator[Any]:
    """Yield tests of a name, from the strictest. Brackets are first taken as themselves."""
    yield lambda name: name.casefold() == text.casefold()
    if re.search(r"[*?[]", text):
        for pattern in dict.fromkeys((text.replace("[", "[[]"), text)):
            for flags in (0, re.IGNORECASE):
                yield re.compile(translate(pattern), flags).match
