"""Consecutive rows of a file, held as each column's distinct cells and a code per row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._tables.reading.frames import Column
from .cells import Row, tidied, tidy


@dataclass(frozen=True)
class Block:
    """Cells as the file has them. Only those that are asked for are tidied."""

    numbers: np.ndarray  # of the rows, in their file
    columns: list[Column]

    @classmethod
    def of_rows(cls, rows: Sequence[Row]) -> Self:
        """Return rows of one width as a block."""
        table = np.array([cells for _, cells in rows], dtype=object)
        columns = [Column(v.tolist(), codes) for codes, v in map(pd.factorize, table.T)]
        return cls(np.array([number for number, _ in rows]), columns)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Any) -> "Block":
        """Return some of the rows."""
        return Block(self.numbers[rows], [c._replace(codes=c.codes[rows]) for c in self.columns])

    def cells(self, j: int) -> pd.Categorical:
        """Return a column, tidied; one beyond the last is empty."""
        if j >= len(self.columns):
            return tidied(np.full(len(self), -1), [])
        return tidied(self.columns[j].codes, self.columns[j].values)

    def cell(self, i: int, j: int) -> Any:
        """Return one cell, tidied."""
        return tidy(self.columns[j].values[self.columns[j].codes[i]])

    def rows_like(self, texts: Sequence[str], start: int = 0) -> np.ndarray:
        """Return the rows that read as `texts` and then are empty, from column `start` on."""
        rows = np.arange(len(self))
        # The columns with the fewest different cells rule out most rows, at the least cost.
        for j in sorted(range(start, len(self.columns)), key=lambda j: len(self.columns[j].values)):
            values, codes = self.columns[j].values, self.columns[j].codes[rows]
            wanted, same = texts[j] if j < len(texts) else "", np.zeros(len(values), dtype=bool)
            used = np.flatnonzero(np.bincount(codes))
            same[used] = [str(tidy(values[code])) == wanted for code in used.tolist()]
            rows = rows[same[codes]]
            if not rows.size:
                break
        return rows
