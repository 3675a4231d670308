"""The header of a table: where it stands, how many rows it has, and the names that they give."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from ..._messages import listing, option
from .cells import Row, tidy
from .header_rows import MOST_ROWS, HeaderRows, continues_header, is_unlike_the_rest

SAMPLE_ROWS = 200
"""The header is looked for among so many rows."""


@dataclass(frozen=True)
class Header:
    """What a file says about its columns."""

    names: list[str]
    questions: dict[str, str] = field(default_factory=dict)  # the wording of some
    spans: dict[str, str] = field(default_factory=dict)  # the heading that some have in common
    remarks: dict[str, list[str]] = field(default_factory=dict)  # all that stands below each name
    index: str | None = None  # the row labels, if the file says which they are
    groups: dict[str, str] = field(default_factory=dict)  # the declared question of tick boxes


@dataclass(frozen=True)
class TablePosition:
    """Where a table stands among the rows of its file."""

    header: Header
    positions: list[int]  # of the named columns
    width: int
    rows: list[list[str]]  # those of the header
    start: int  # the number of the first row below them


@dataclass(frozen=True)
class HeaderSearch:
    """The options for finding a header."""

    source: str  # the file's name, for messages
    unit: str  # "line" or "row"
    note: Callable[[str], None]
    header_row: int | None = None
    header_rows: int | None = None
    counts: bool = False  # whether the table is of counts
    missing: Collection[str] = ()
    known: Sequence[str] = ()  # cells that stood below the names in an earlier file

    def place(self, sample: list[Row]) -> TablePosition:
        """Find the header among the first rows that are not empty."""
        if len(sample) < 2:
            raise ValueError(f"{self.source} has no table: it needs a header and rows below it.")
        cells = [[str(tidy(cell)) for cell in row] for _, row in sample]
        used = _used_columns(cells)
        start = self._first_names(sample, cells, used)
        first = min(used[0], next(j for j, cell in enumerate(cells[start]) if cell))
        raw = cells[start]
        if self._is_short(cells, start, used):
            self.note("The header is one name short, so the first column is the row labels.")
            cells[start], first = ["", *raw], 0
        top, stop = self._extent(cells, start, used)
        if stop >= len(sample):
            raise ValueError(f"{self.source} has a header, but no rows.")
        rows = HeaderRows(cells[top:stop], self.counts, first)
        if self.header_row is None and (absent := rows.unnamed(used)):
            raise ValueError(
                f"{self.source}, {self.unit} {sample[start][0]} looks like the header, but column "
                f"{absent[0] + 1} has no name there. Name it, or give the header's number with "
                f"{option('header_row')}; if it has several {self.unit}s, {option('header_rows')}."
            )
        self._tell(sample, top, stop, rows.are_joined)
        if self.header_rows is None and is_unlike_the_rest(cells[stop:], {*self.missing}):
            self.note(
                f"{self.unit.capitalize()} {sample[stop][0]} is unlike all the others. If it "
                f"belongs to the header, pass {option('header_rows', stop - top + 1)}."
            )
        positions = [j for j, name in enumerate(rows.names) if name or j == first]
        names = [rows.names[j] for j in positions]
        if not self.counts and len(set(names)) < len(names):
            # In a file without a header, most of the supposed names come again in their columns.
            again = [
                any(row[j : j + 1] == [rows.names[j]] for row in cells[stop:]) for j in positions
            ]
            names = names if 2 * sum(again) > len(again) else self._numbered(names)
        check_names(names, self.source)
        header = Header(names, rows.questions(), rows.spans(), rows.remarks())
        written = [raw if i == start else cells[i] for i in range(top, stop)]
        return TablePosition(header, positions, len(rows.names), written, sample[stop][0])

    def _numbered(self, names: list[str]) -> list[str]:
        """Tell apart the questions of an online form, which may ask one in several places."""
        seen, numbered = Counter[str](), []
        for name in names:
            seen[name] += 1
            numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        if new := [name for name in numbered if name not in seen]:
            self.note(f"Repeated names were numbered: {listing(new)}.")
        return numbered

    def _first_names(self, sample: list[Row], cells: list[list[str]], used: list[int]) -> int:
        """Return the first row that names the columns, or most of them."""
        for start, (number, _) in enumerate(sample):
            row = cells[start]
            if number == self.header_row:
                return start
            if self.header_row is None and (
                not HeaderRows([row]).unnamed(used)
                or sum(map(bool, row)) > max(2, len(used) / 2)
                or self._is_short(cells, start, used)
            ):
                return start
        raise ValueError(
            f"{self.source} has no header where one was expected; give the number of its "
            f"{self.unit} with {option('header_row')}."
        )

    def _is_short(self, cells: list[list[str]], start: int, used: list[int]) -> bool:
        """Say whether R wrote the header: it leaves out the name of its column of row labels."""
        if not (len(cells[start]) == used[-1] > 1 and all(cells[start]) and self.unit == "line"):
            return False
        firsts = [row[0] for row in cells[start + 1 :]]
        return len(set(firsts)) == len(firsts)

    def _extent(self, cells: list[list[str]], start: int, used: list[int]) -> tuple[int, int]:
        """Return the first row of the header, and the first below it."""
        if self.header_rows is not None:
            return start, start + self.header_rows
        stop = start + 1
        while stop < min(start + MOST_ROWS, len(cells) - 1):
            above = HeaderRows(cells[start:stop], self.counts)
            if not continues_header(above, used, cells[stop:], {*self.missing}, {*self.known}):
                break
            stop += 1
        # Headings that span many columns fill so few cells that they were taken for a title.
        for top in range(start, max(stop - MOST_ROWS, 0) - 1, -1):
            if HeaderRows(cells[top:stop], self.counts).are_complete(used):
                return top, stop
            if self.header_row is not None:
                break
        return start, stop

    def _tell(self, sample: list[Row], top: int, stop: int, joined: bool) -> None:
        unit, first, last = self.unit, sample[top][0], sample[stop - 1][0]
        if top:
            title = " ".join(str(cell) for cell in map(tidy, sample[0][1]) if cell != "")
            self.note(f"The header is {unit} {first}; {title!r} above it was skipped.")
        if stop - top > 1 and self.header_rows is None:
            what = "their names were joined" if joined else f"the names are {unit} {first}"
            self.note(
                f"{unit.capitalize()}s {first} to {last} were read as the header; {what}. If only "
                f"the first is a header, pass {option('header_rows', 1)}."
            )


def check_names(names: list[str], source: str) -> None:
    """Refuse a header in which a name stands twice."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"{source} has several columns named {listing(repeated)}; rename them.")


def _used_columns(cells: list[list[str]]) -> list[int]:
    """Return the columns that are mostly filled, well below any title."""
    lower = cells[len(cells) // 3 :]
    counts = Counter(j for row in lower for j, cell in enumerate(row) if cell)
    return sorted(j for j, count in counts.items() if 2 * count >= len(lower)) or [min(counts)]
