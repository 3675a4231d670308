"""The rows that are read from a file, and what reading answers and reading counts share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._messages import listing, option
from .._recognition.ids import UNNAMED
from .answers.spellings import Spellings
from .counts.numbers import NumberReader
from .layout.cells import concatenated
from .names import RowNames
from .options import ReadingOptions
from .roles import Roles
from .sources import Source


class Data(NamedTuple):
    """Rows of a file. All but `X` are None where no option asked for them."""

    X: pd.DataFrame
    y: "pd.Series[Any] | None" = None
    by: pd.DataFrame | None = None
    weights: "pd.Series[Any] | None" = None
    supplementary: pd.DataFrame | None = None
    answered: "pd.Series[bool] | None" = None  # whether a new row meets the fit's `min_answered`
    supplementary_rows: pd.DataFrame | None = None  # the only part with other rows than `X`

    def take(self, rows: np.ndarray) -> "Data":
        """Return some of the rows of `X`, with what belongs to them."""
        parts: list[Any] = [None if part is None else part.iloc[rows] for part in self[:-1]]
        return Data._make([*parts, self.supplementary_rows])


def joined_chunks(chunks: Iterable[Data]) -> Data:
    """Return chunks as one."""
    return Data._make(map(_end_to_end, zip(*chunks, strict=True)))


def _end_to_end(parts: tuple[Any, ...]) -> Any:
    if parts[0] is None or isinstance(parts[0], pd.DataFrame):
        return None if parts[0] is None else concatenated(parts)
    return concatenated([part.to_frame() for part in parts]).iloc[:, 0]


def without_empty_columns(
    frame: pd.DataFrame, empty: "pd.Series[bool]", note: Callable[[str], None]
) -> pd.DataFrame:
    """Return a frame without the columns that are `empty`, and say which those were."""
    if empty.all():
        raise ValueError(f"Nothing is filled in under {listing(frame.columns)}.")
    if not empty.any():
        return frame
    note(f"Left out as empty: column {listing(frame.columns[empty])}.")
    return frame.loc[:, ~empty]


@dataclass
class RowReader:
    """A file, and what each of its columns is for."""

    source: Source
    options: ReadingOptions
    roles: Roles

    def __post_init__(self) -> None:
        self.numbers = NumberReader(self.source, self.options.decimal_mark)
        self.numbers.expects_fractions = self.options.is_mixed
        self.dropped = RowNames(self.options.drop_row, "drop_row")
        self.extra = RowNames(self.options.supplementary_row, "supplementary_row")

    def labels(self, frame: pd.DataFrame, start: int = 1) -> pd.Index:
        """Return the row labels; without a column of them, numbers from `start`."""
        column = self.roles.id
        if column is None:
            return pd.RangeIndex(start, start + len(frame), name="row")
        labels: pd.Index = pd.Index(frame[column].to_numpy(object), dtype=object)
        return labels.rename("row" if column in UNNAMED else column)

    def beside(self, X: pd.DataFrame, frame: pd.DataFrame, spellings: Spellings) -> Data:
        """Return `X` with the classes, groups and weights that its rows have in `frame`."""
        roles, data = self.roles, Data(X)
        if roles.classes is not None:
            classes = spellings.column(roles.classes, frame[roles.classes])
            if classes.isna().any():
                raise ValueError(
                    f"{self.source.name}, {frame.index.name} {frame.index[classes.isna()][0]} has "
                    f"no class in {roles.classes!r}; give it one, or remove the row."
                )
            data = data._replace(y=pd.Series(classes, X.index, name=roles.classes))
        if roles.by:
            groups = {name: spellings.column(name, frame[name]) for name in roles.by}
            data = data._replace(by=pd.DataFrame(groups, X.index))
        if roles.weights is not None:
            weights = self._weights(frame[[roles.weights]])
            data = data._replace(weights=pd.Series(weights, X.index, name=roles.weights))
        return data

    def finish(self, spellings: Spellings) -> None:
        """Say what was noticed on the way, and refuse the name of a row that never came."""
        self.dropped.check(self.source.name)
        self.extra.check(self.source.name)
        options, has_met = self.options, self.source.has_met
        for entry in options.na:
            if entry not in options.fitted_na and not has_met(options.cells_of(entry)):
                self.source.note(f"{option('na', entry)} matches no cell of the columns in use.")
        for line in spellings.notes():
            self.source.note(line)

    @property
    def left_out(self) -> list[str]:
        """What a report says of the rows that were dropped by name."""
        return [f"Left out by name: row {listing(self.dropped.met)}."] if self.dropped.met else []

    @property
    def zeros(self) -> frozenset[str]:
        """The cells that stand for a count of 0."""
        return frozenset({"", *self.options.missing} if self.options.empty_as_zero else ())

    def _weights(self, cells: pd.DataFrame) -> Any:
        zeros = None if self.options.counts is None else self.zeros
        weights = self.numbers.read(cells, zeros)[:, 0]
        if (weights < 0).any():
            row = int(np.argmax(weights < 0))
            raise ValueError(
                f"{self.source.name}, {cells.index.name} {cells.index[row]}, column "
                f"{cells.columns[0]!r} is {weights[row]:g}, but must be 0 or more."
            )
        return weights
