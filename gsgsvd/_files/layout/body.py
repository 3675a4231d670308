"""The rows below a header, without empty ones, repeats of the header, or remarks at the end."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._messages import listing, option
from ..._tables.frames import Column
from .cells import Row, tidied, tidy
from .header import TablePosition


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

    def are_odd(self, rows: np.ndarray) -> bool:
        """Say whether equal rows have a cell that no other has, in a column that others fill."""
        for j, column in enumerate(self.columns):
            others = {
                tidy(column.values[code]) for code in np.unique(np.delete(column.codes, rows))
            }
            if others - {""} and self.cell(rows[0], j) not in others:
                return True
        return len(rows) == len(self)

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


@dataclass(frozen=True)
class Body:
    """Turns blocks of a file's rows into frames, indexed by the rows' numbers."""

    source: str  # the file's name, for messages
    unit: str  # "line" or "row"
    note: Callable[[str], None]
    placement: TablePosition

    def blocks(self, rows: Iterator[Row], cells: int) -> Iterator[Block]:
        """Yield rows of any widths as blocks of about so many cells."""
        width = self.placement.width
        while chunk := list(islice(rows, max(1, cells // width))):
            yield Block.of_rows([row if len(row[1]) == width else self._cut(row) for row in chunk])

    def frames(self, blocks: Iterable[Block], names: Sequence[str]) -> Iterator[pd.DataFrame]:
        """Yield the named columns, tidied."""
        placement = self.placement
        where = dict(zip(placement.header.names, placement.positions, strict=True))
        for block in self._without_remarks(map(self._data_rows, blocks)):
            for j in sorted(set(range(len(block.columns))) - set(placement.positions)):
                cells = block.cells(j)
                if (filled := np.flatnonzero(cells != "")).size:
                    raise self._stray(block.numbers[filled[0]], j, cells[filled[0]])
            columns = {name: block.cells(where[name]) for name in names}
            yield pd.DataFrame(columns, pd.Index(block.numbers, name=self.unit), copy=False)

    def _data_rows(self, block: Block) -> Block:
        top, *lower = self.placement.rows
        skipped = [block.rows_like([]), block.rows_like(top)]
        if skipped[1].size and not block.are_odd(skipped[1]):  # tick boxes hold their own names
            skipped.pop()
        elif skipped[1].size:
            self.note("The header is repeated further down; the repeats were skipped.")
            for row in lower:
                skipped.append(np.intersect1d(block.rows_like(row), skipped[-1] + 1))
        rows = np.concat(skipped)
        return block.take(np.delete(np.arange(len(block)), rows)) if rows.size else block

    def _without_remarks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        held: list[Block] = []  # remarks, unless more of the table follows
        for block in blocks:
            end = self._start_of_remarks(block)
            if end:
                yield from held
                held.clear()
                yield block if end == len(block) else block.take(slice(end))
            if end < len(block):
                held.append(block.take(slice(end, None)))
        if held:
            texts = [self._remark(block, i) for block in held for i in range(len(block))]
            self.note(f"Skipped below the table: {listing(texts)}.")

    def _start_of_remarks(self, block: Block) -> int:
        """Return where the rows begin that are one cell of prose each, as "Source: census" is."""
        first, end = self.placement.positions[0], len(block)
        if self.placement.width <= first + 2 or first >= len(block.columns):
            return end
        bare = set(block.rows_like([], start=first + 1).tolist())
        codes = block.columns[first].codes
        # One who broke off after the first question gave an answer that others gave too.
        answers = np.delete(codes, list(bare)) if end - 1 in bare else ()
        while (
            end - 1 in bare
            and re.search(r"[ :]|^[#*(`]|^[-=_]{3}", self._remark(block, end - 1))
            and not (block.cell(end - 1, first) != "" and codes[end - 1] in answers)
        ):
            end -= 1
        return end

    def _remark(self, block: Block, i: int) -> str:
        return "".join(str(block.cell(i, j)) for j in range(self.placement.positions[0] + 1))

    def _cut(self, row: Row) -> Row:
        (number, cells), width = row, self.placement.width
        for j, cell in enumerate(cells[width:], start=width):
            if tidy(cell) != "":
                raise self._stray(number, j, tidy(cell))
        return number, (cells + [""] * width)[:width]

    def _stray(self, number: int, column: int, cell: Any) -> ValueError:
        hint = ", quote any cell that holds the delimiter" if self.unit == "line" else ""
        return ValueError(
            f"{self.source}, {self.unit} {number}: {cell!r} stands in column {column + 1}, which "
            f"has no name. Name it{hint}, or give the header's number with {option('header_row')}."
        )
