"""From a user's file to what an estimator takes: counts or answers, labels, classes and weights."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import listing
from .._tables.levels import Levels, sort_labels
from .counts import is_named_total, labels_column, note_doubts, read_counts
from .layout import recoded, tidy
from .numbers import NumberReader
from .sources import Source
from .spellings import Spellings

_UNNAMED = ("", "Unnamed: 0")  # what R and pandas leave above a column of row labels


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
        roles, source, start = self.roles, self.source, 1
        spellings = Spellings(roles.na, roles.keep_case, self.levels)
        numbers = NumberReader(source, roles.decimal)
        for frame in source.frames() if self.categorical else [concatenated([*source.frames()])]:
            names = self._analysed(frame)
            labels = self._labels(frame, start)
            start += len(frame)
            if self.categorical:
                X, kept = self._answers(frame, names, spellings)
            else:
                X, kept = self._counts(frame, names, labels, numbers)
            aside = self._aside(frame[kept], spellings, numbers)
            y, by, weights = (None if v is None else pd.Series(v, labels[kept]) for v in aside)
            yield Data(X.set_axis(labels[kept]), y, by, weights)
        for line in spellings.notes():
            source.note(line)

    def _find(self, frame: pd.DataFrame, name: Any, owner: str) -> str:
        """Return the column of that name, or else the only one that differs from it in case."""
        wanted = str(tidy(name))
        if wanted in frame.columns:
            return wanted
        near = [found for found in frame.columns if found.casefold() == wanted.casefold()]
        if len(near) != 1:
            raise ValueError(
                f"{self.source.path} has no column {name!r}, which {owner} names; its columns are "
                f"{listing(frame.columns)}."
            )
        return near[0]

    def _role(self, frame: pd.DataFrame, flag: str) -> str | None:
        name = getattr(self.roles, flag)
        return None if name is None else self._find(frame, name, f"--{flag}")

    def _analysed(self, frame: pd.DataFrame) -> dict[Any, str]:
        """Settle `id_column`, and return the file's column for each name that is analysed."""
        aside = {self._role(frame, flag) for flag in ("id", "classes", "by", "weights")}
        aside |= {self._find(frame, name, "--drop") for name in self.roles.drop}
        wanted = {name: self._find(frame, name, "the model") for name in self.expected or ()}
        rest = [name for name in frame.columns if name not in {*aside, *wanted.values()}]
        self.id_column = self._role(frame, "id")
        if self.id_column is None and rest and rest[0] in (*_UNNAMED, self.source.index):
            self.id_column = rest[0]
        elif self.id_column is None and rest and not self.categorical:
            first = rest[0] if rest[0] == frame.columns[0] else None
            self.id_column = first if wanted else labels_column(frame[rest], str(self.source.path))
        rest = [name for name in rest if name != self.id_column]
        if not wanted and len(rest) < 2:
            raise ValueError(
                f"{self.source.path} leaves fewer than two columns to analyse, of "
                f"{listing(frame.columns)}. If its cells run together, give the --delimiter."
            )
        if wanted and not self.categorical and rest:
            self.source.note(f"Not in the model, so left out: column {listing(rest)}.")
        return wanted or {name: name for name in rest}

    def _labels(self, frame: pd.DataFrame, start: int) -> pd.Index:
        if self.id_column is None:
            return pd.RangeIndex(start, start + len(frame), name="row")
        name = "row" if self.id_column in _UNNAMED else self.id_column
        labels: pd.Index = pd.Index(frame[self.id_column].to_numpy(object), dtype=object)
        return labels.rename(name)

    def _answers(
        self, frame: pd.DataFrame, names: dict[Any, str], spellings: Spellings
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """Return the answers and which rows they are, without a last row of totals."""
        first, kept = frame.iloc[:, 0], np.ones(len(frame), dtype=bool)
        last = first.iloc[-1]
        if is_named_total(last) and (first == last).sum() == 1 and not self.roles.keep_totals:
            self.source.note(f"Left out as totals: row {last!r}. Pass --keep-totals to analyse it.")
            frame, kept[-1] = frame.iloc[:-1], False
        columns = {name: spellings.column(name, frame[found]) for name, found in names.items()}
        return pd.DataFrame(columns), kept

    def _counts(
        self, frame: pd.DataFrame, names: dict[Any, str], labels: pd.Index, numbers: NumberReader
    ) -> tuple[pd.DataFrame, np.ndarray]:
        roles, first = self.roles, frame.iloc[:, 0].to_numpy(object)
        cells = frame[list(names.values())].set_axis(pd.Index(list(names)), axis=1)
        if self.expected is None:
            cells = without_empty_columns(cells, (cells == "").all(), self.source.note)
            note_doubts(cells.columns.tolist(), self.id_column is not None, self.source.note)
        totals = [] if roles.keep_totals else ["row"] if self.expected else ["row", "column"]
        zeros = frozenset({"", *roles.na} if roles.empty_as_zero else ())
        # "Total" may stand in a first column that is not the labels, such as that of the classes.
        texts = np.where([is_named_total(cell) for cell in first], first, labels.to_numpy(object))
        return read_counts(cells, texts, numbers, zeros, totals)

    def _aside(self, frame: pd.DataFrame, spellings: Spellings, numbers: NumberReader) -> list[Any]:
        """Return the classes, the groups and the weights."""
        classes, by, weights = (self._role(frame, flag) for flag in ("classes", "by", "weights"))
        found: list[Any] = [None, None, None]
        if classes is not None:
            found[0] = spellings.column(classes, frame[classes])
            if found[0].isna().any():
                raise ValueError(
                    f"{self.source.path}, {frame.index.name} {frame.index[found[0].isna()][0]} has "
                    f"no class in {classes!r}; give it one, or remove the row."
                )
        if by is not None:
            found[1] = spellings.column(by, frame[by])
        if weights is not None:
            found[2] = numbers.read(frame[[weights]], None)[:, 0]
        return found


def without_empty_columns(
    frame: pd.DataFrame, empty: "pd.Series[bool]", note: Callable[[str], None]
) -> pd.DataFrame:
    """Return a frame without the columns that are `empty`, and say which those were."""
    if empty.all():
        raise ValueError(f"Nothing is filled in under {listing(frame.columns)}.")
    if empty.any():
        note(f"Left out as empty: column {listing(frame.columns[empty])}.")
    return frame.loc[:, ~empty]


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
