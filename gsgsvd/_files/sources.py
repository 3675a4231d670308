"""A user's file of any supported format, as frames of tidied cells."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import pandas as pd

from .formats.delimited import Delimited
from .formats.labelled import Labelled, program_of
from .formats.parquet import Parquet
from .formats.unpacking import Unpacker
from .formats.workbook import Workbook
from .layout.header import Header, HeaderSearch
from .names import ColumnNames
from .options import ReadingOptions

CHUNK_CELLS = 4_000_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip file, or Excel's older container


@dataclass(frozen=True)
class Source:
    """The table in a file. It can be read any number of times."""

    name: str  # for messages
    note: Callable[[str], None]  # told of everything that was guessed, skipped or merged
    table: Delimited | Workbook | Parquet | Labelled
    missing: frozenset[str] = frozenset()  # the cells that the user calls missing
    _met: set[str] = field(default_factory=set)

    @property
    def header(self) -> Header:
        """What the file says about its columns."""
        return self.table.header

    @cached_property
    def names(self) -> ColumnNames:
        """Finds the columns that a user names."""
        return ColumnNames(self.header, self.name)

    @property
    def is_columnar(self) -> bool:
        """Whether a column costs nothing unless it is asked for."""
        return isinstance(self.table, Parquet | Labelled)

    @property
    def told_gaps(self) -> Mapping[str, int]:
        """How many of each column's empty cells were missing codes, of which a note has told."""
        return self.table.emptied if isinstance(self.table, Labelled) else {}

    @property
    def delimiter(self) -> str | None:
        """That of a text file."""
        return self.table.delimiter if isinstance(self.table, Delimited) else None

    def questions(self, names: Mapping[Any, Sequence[Any]]) -> dict[Any, str]:
        """Return the wording of the variables that each of the file's columns has become."""
        known = self.header.questions
        return {new: known[old] for old, some in names.items() if old in known for new in some}

    def want_codes(self, names: Iterable[str]) -> None:
        """Have these columns read as their numbers, where a file has labels for those."""
        if isinstance(self.table, Labelled):
            self.table.as_codes.update(names)

    def has_met(self, cells: frozenset[str]) -> bool:
        """Say whether any of these `missing` cells has been read so far."""
        codes = self.table.matched if isinstance(self.table, Labelled) else ()
        return not cells.isdisjoint([*self._met, *codes])

    def frames(self, names: Sequence[str]) -> Iterator[pd.DataFrame]:
        """Yield chunks of categorical columns, indexed by their lines or rows in the file."""
        is_empty = True
        for frame in self.table.frames(names, CHUNK_CELLS):
            is_empty = False
            for _, cells in frame.items() if self.missing else ():
                self._met.update(self.missing.intersection(map(str, cells.cat.categories)))
            yield frame
        if is_empty:
            raise ValueError(f"{self.name} has a header, but no rows.")


@dataclass(frozen=True)
class File:
    """A plain file, inflated if it was compressed."""

    name: str
    path: Path

    def source(self, options: ReadingOptions, note: Callable[[str], None], counts: bool) -> Source:
        """Find the table in it, whose format is told by its content; it may be of `counts`."""
        name, path = self.name, self.path
        with path.open("rb") as file:
            signature = file.read(16)
        unit = "row" if signature.startswith(_WORKBOOKS) else "line"
        rows = (options.header_row, options.header_rows)
        missing = options.missing
        search = HeaderSearch(name, unit, note, *rows, counts, missing, options.header_cells)
        table: Delimited | Workbook | Parquet | Labelled
        if signature.startswith(b"PAR1"):
            table = Parquet(path, name)
        elif program := program_of(signature):
            table = Labelled(path, name, program, note, options)
        elif unit == "row":
            table = Workbook(path, search, options.sheet)
        else:
            table = Delimited(path, search, options.encoding, options.delimiter)
        return Source(name, note, table, missing)


@contextmanager
def opened(origin: Path | IO[Any], max_inflation: int | None) -> Iterator[File]:
    """Yield a file, or a stream's content, as one that lasts until the block ends."""
    name = str(origin) if isinstance(origin, Path) else "The input"
    with ExitStack() as stack:
        yield File(name, Unpacker(name, stack, max_inflation).plain_file(origin))
