"""From a user's file to what an estimator takes: counts or answers, labels, classes and weights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import listing
from .._tables.levels import MISSING_LABEL, Levels, sort_labels
from .layout import recoded, tidy
from .numbers import NumberReader, is_number
from .sources import Source
from .spellings import Spellings
from .totals import find_totals, is_named_total


@dataclass(frozen=True)
class Roles:
    """The columns that are not analysed, and how cells are read: the command's flags."""

    id: str | None = None
    classes: str | None = None
    by: str | None = None
    weights: str | None = None
    drop: Sequence[str] = ()
    na: Sequence[str] = ()
    keep_case: bool = False
    keep_totals: bool = False
    empty_as_zero: bool = False
    decimal: str | None = None


class Data(NamedTuple):
    """Rows of a file; the last three are None where no column was named for them."""

    X: pd.DataFrame
    y: "pd.Series[Any] | None"
    by: "pd.Series[Any] | None"
    weights: "pd.Series[Any] | None"


@dataclass
class TableReader:
    """Reads a file for a fit, or, given the `expected` columns and levels, for a fitted model."""

    source: Source
    roles: Roles
    categorical: bool
    expected: Sequence[Any] | None = None
    levels: Levels | None = None
    id_column: str | None = field(default=None, init=False)  # as given or found

    def chunks(self) -> Iterator[Data]:
        """Yield answers a chunk at a time; counts come as one, since their totals need all rows."""
        roles, frames = self.roles, self.source.frames()
        spellings = Spellings(roles.na, roles.keep_case)
        for name, values in (
            zip(self.levels.variables, self.levels.values, strict=True) if self.levels else ()
        ):
            spellings.expect(name, [value for value in values if value is not None])
        numbers = NumberReader(str(self.source.path), self.source.note, roles.decimal)
        start = 1
        for frame in frames if self.categorical else [concatenated(list(frames))]:
            numbers.comma_delimited = (
                self.source.text is not None and self.source.text.delimiter == ","
            )
            yield self._data(frame, start, spellings, numbers)
            start += len(frame)
        for line in spellings.notes():
            self.source.note(line)

    def _data(
        self, frame: pd.DataFrame, start: int, spellings: Spellings, numbers: NumberReader
    ) -> Data:
        roles = self.roles
        named = {
            "--id": roles.id,
            "--classes": roles.classes,
            "--by": roles.by,
            "--weights": roles.weights,
        }
        id_, classes, by, weights = (
            None if name is None else self._find(frame, name, flag) for flag, name in named.items()
        )
        aside = {id_, classes, by, weights, *(self._find(frame, n, "--drop") for n in roles.drop)}
        names = [name for name in frame.columns if name not in aside]
        self.id_column = id_ if id_ is not None else self._labels_column(frame, names)
        names = self._analysed(frame, [name for name in names if name != self.id_column])
        labels: pd.Index = pd.RangeIndex(start, start + len(frame), name="row")
        if self.id_column is not None:
            labels = pd.Index(frame[self.id_column].astype(object), name=self.id_column or "row")
        if self.categorical:
            X = pd.DataFrame(
                {wanted: spellings.column(wanted, frame[found]) for wanted, found in names.items()}
            )
        else:
            X, kept = self._counts(frame, names, labels, numbers)
            frame, labels = frame[kept], labels[kept]
        groups = [
            None if name is None else pd.Series(spellings.column(name, frame[name]), labels)
            for name in (classes, by)
        ]
        if groups[0] is not None and groups[0].isna().any():
            place = frame.index[int(groups[0].isna().to_numpy().argmax())]
            raise ValueError(
                f"{self.source.path}, {frame.index.name} {place} has no class in {classes!r}; give "
                "it one, or remove the row."
            )
        if groups[1] is not None:
            groups[1] = groups[1].astype(object).fillna(MISSING_LABEL)
        masses = (
            None if weights is None else pd.Series(numbers.read(frame[[weights]])[:, 0], labels)
        )
        return Data(X.set_axis(labels), groups[0], groups[1], masses)

    def _find(self, frame: pd.DataFrame, name: Any, flag: str) -> str:
        """Return the column of that name, or else the only one that differs from it in case."""
        wanted = str(tidy(name))
        if wanted in frame.columns:
            return wanted
        near = [found for found in frame.columns if found.casefold() == wanted.casefold()]
        if len(near) != 1:
            raise ValueError(
                f"{self.source.path} has no column {name!r}, which {flag} names; its columns are "
                f"{listing(frame.columns)}."
            )
        return near[0]

    def _labels_column(self, frame: pd.DataFrame, names: list[str]) -> str | None:
        """Return the first column if it holds row labels: it has no name, or is text among counts."""
        if not names or names[0] in map(str, self.expected or ()):
            return None
        first, cells = names[0], frame[names[0]]
        if first in ("", "Unnamed: 0"):
            return first
        if self.categorical:
            return None
        numeric = np.array([cell == "" or is_number(cell) for cell in cells.cat.categories])
        if numeric[cells.cat.codes].mean() <= 0.5:
            return first
        steps = np.unique(np.diff(pd.to_numeric(cells.astype(object), errors="coerce").dropna()))
        if len(cells) > 3 and steps.size == 1 and steps[0] != 0:
            raise ValueError(
                f"{self.source.path}: the first column, {first!r}, rises or falls evenly, like "
                f"labels. If it is labels, pass --id {first!r}; if counts, put a column of labels first."
            )
        return None

    def _analysed(self, frame: pd.DataFrame, names: list[str]) -> dict[Any, str]:
        """Return the file's column for each name under which one is analysed."""
        if self.expected is not None:
            return {name: self._find(frame, name, "the model") for name in self.expected}
        if not self.categorical:
            empty = [name for name in names if (frame[name] == "").all()]
            if empty:
                self.source.note(f"Left out as empty: column {listing(empty)}.")
            names = [name for name in names if name not in empty]
        if len(names) < 2:
            raise ValueError(
                f"{self.source.path} leaves {len(names)} column to analyse, of {listing(frame.columns)}. "
                "If its cells run together, give the --delimiter."
            )
        return {name: name for name in names}

    def _counts(
        self, frame: pd.DataFrame, names: dict[Any, str], labels: pd.Index, numbers: NumberReader
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the counts without their totals, and which rows are kept."""
        roles, note, sought = self.roles, self.source.note, not self.roles.keep_totals
        # A total's own cells may be anything, such as formulas that were never computed.
        named = np.array(
            [sought and is_named_total(label) for label in _leading_text(frame, labels)]
        )
        dropped = [n for n in names if sought and self.expected is None and is_named_total(n)]
        names = {wanted: found for wanted, found in names.items() if wanted not in dropped}
        cells = frame[list(names.values())]
        blank = (cells == "").all(axis=1).to_numpy() & ~named & (not roles.empty_as_zero)
        if blank.any():
            note(f"Left out for having no counts at all: row {listing(labels[blank])}.")
        kept = ~named & ~blank
        zeros = frozenset({"", *roles.na} if roles.empty_as_zero else ())
        X = pd.DataFrame(numbers.read(cells[kept], zeros), columns=pd.Index(list(names)))
        if sought and self.expected is None:
            rows, columns = (
                find_totals(labels[kept].tolist(), X.to_numpy()),
                find_totals(list(X), X.to_numpy().T),
            )
            named[np.flatnonzero(kept)[rows]] = True
            dropped, X = [*dropped, *X.columns[columns]], X.loc[~rows, ~columns]
        totals = {"row": _leading_text(frame, labels)[named].tolist(), "column": dropped}
        if found := [f"{side} {listing(items)}" for side, items in totals.items() if items]:
            note(f"Left out as totals: {'; '.join(found)}. Pass --keep-totals to analyse them.")
        return X, kept & ~named


def _leading_text(frame: pd.DataFrame, labels: pd.Index) -> np.ndarray:
    """Return each row's label or, where the first cell says "Total", that."""
    first = frame.iloc[:, 0].astype(object).to_numpy()
    return np.where([is_named_total(cell) for cell in first], first, labels.to_numpy(object))


def concatenated(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return chunks of categorical columns as one frame, still categorical."""
    if len(frames) == 1:
        return frames[0]
    columns = {}
    for name in frames[0]:
        parts = [frame[name].cat for frame in frames]
        order = list(dict.fromkeys(value for part in parts for value in part.categories))
        order = order if parts[0].ordered else sort_labels(order)
        codes = [recoded(p.codes.to_numpy(), [*p.categories, None], order).codes for p in parts]
        columns[name] = pd.Categorical.from_codes(np.concat(codes), pd.Index(order, dtype=object))
    return pd.DataFrame(columns, frames[0].index.append([frame.index for frame in frames[1:]]))


def joined(chunks: Iterable[Data]) -> Data:
    """Return chunks of answers as one."""
    frames, *others = zip(*chunks, strict=True)
    y, by, weights = (None if parts[0] is None else pd.concat(parts) for parts in others)
    return Data(concatenated(frames), y, by, weights)
