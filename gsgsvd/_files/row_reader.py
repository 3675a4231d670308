"""What reading answers and reading counts share: row labels, classes, groups and weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from .answers.spellings import Spellings
from .counts.numbers import NumberReader
from .data import Data
from .names import RowNames
from .options import ReadingOptions
from .roles import UNNAMED, Roles
from .sources import Source


@dataclass
class RowReader:
    """A file, and what each of its columns is for."""

    source: Source
    options: ReadingOptions
    roles: Roles

    def __post_init__(self) -> None:
        self.numbers = NumberReader(self.source, self.options.decimal_mark)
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
        for line in spellings.notes():
            self.source.note(line)

    @property
    def left_out(self) -> list[str]:
        """What a report says of the rows that were dropped by name."""
        return [f"Left out by name: row {listing(self.dropped.met)}."] * bool(self.dropped.met)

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
