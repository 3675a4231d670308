"""Headers of several rows: headings over sub-headings, or names over wording and a tool's codes."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, zip_longest

from ..._recognition.labels import is_missing_mark, is_number, is_prose, is_time

MOST_ROWS = 5
_JUDGED_COLUMNS = 300
_FILLERS = {"response", "open-ended response"}  # SurveyMonkey's, below a question without parts
_IMPORT_ID = re.compile(r"\{\W*ImportId\b")  # Qualtrics' last row of the header
_MOST_NOVELTY = 0.35  # in a column where more answers stand once, a new one says nothing
_CHANCE = 0.01


@dataclass(frozen=True)
class HeaderRows:
    """Rows of tidied text, read as a header."""

    rows: list[list[str]]
    counts: bool = False
    first: int = 0  # the table's first column

    @cached_property
    def are_joined(self) -> bool:
        """Whether the first row needs the others to tell the columns apart."""
        tops = [cells[0] for cells in self._columns[self.first :] if any(cells)]
        tops = tops if self._columns[self.first][0] or not tops else tops[1:] or tops
        return len(self.rows) > 1 and (not all(tops) or len(set(tops)) < len(tops))

    @cached_property
    def names(self) -> list[str]:
        """The name of each column; "" for none."""
        if not self.are_joined:
            return [cells[0] for cells in self._columns]
        if self.counts:  # over the row labels, each row of the header says what it holds itself
            paths = [path[-1:] if j == self.first else path for j, path in enumerate(self.paths)]
            return [" / ".join(path) for path in paths]
        sizes = Counter(path[0] for path in self.paths if path)
        fillers = {path[-1].casefold() for path in self.paths if path and sizes[path[0]] == 1}
        return [
            " - ".join(path[:1] + [p for p in path[1:] if p.casefold() not in fillers | _FILLERS])
            for path in self.paths
        ]

    @cached_property
    def paths(self) -> list[list[str]]:
        """The headings of each column, from the top; a merged cell stands over all of its span."""
        carried, paths = [""] * len(self.rows), []
        for cells in self._columns:
            level = next((i for i, cell in enumerate(cells) if cell), None)
            if level is not None:
                carried[level:] = cells[level:]
            paths.append([] if level is None else list(filter(None, carried)))
        return paths

    def unnamed(self, used: list[int]) -> list[int]:
        """Return which of these columns lack a name; the first, of row labels, needs none."""
        return [j for j in used[1:] or used if j >= len(self.names) or not self.names[j]]

    def are_complete(self, used: list[int]) -> bool:
        """Say whether each column has a name of its own."""
        names = list(filter(None, self.names))
        return not self.unnamed(used) and len(set(names)) == len(names)

    def remarks(self) -> dict[str, list[str]]:
        """Return what stands below the first row, for each name."""
        below = zip(self.names, (cells[1:] for cells in self._columns), strict=True)
        return {name: list(filter(None, cells)) for name, cells in below if cells}

    def questions(self) -> dict[str, str]:
        """Return the wording that stands below names."""
        remarks = {} if self.are_joined or self.counts else self.remarks()
        times = Counter(text for texts in remarks.values() for text in set(texts))
        questions: dict[str, str] = {}
        for name, texts in remarks.items():
            for text in texts[:1]:
                is_filler = 2 * times[text] > max(len(remarks), 2) or text.casefold() in _FILLERS
                if text != name and not is_filler and not text.startswith("{"):
                    questions[name] = text
        return questions

    def spans(self) -> dict[str, str]:
        """Return the heading of each column that shares one."""
        pairs = zip(self.names, self.paths, strict=True) if self.are_joined else ()
        return {name: path[0] for name, path in pairs if path and path[0] != name}

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip_longest(*self.rows, fillvalue=""))


def continues_header(
    above: HeaderRows, used: list[int], rows: list[list[str]], missing: set[str], known: set[str]
) -> bool:
    """Say whether the first of `rows` belongs to the header, by how it differs from the others."""
    row, rest = rows[0], rows[1:]
    filled = list(filter(None, row))
    if sum(cell in known for cell in filled) > max(0.8 * len(filled), 1):
        return True
    if any(_IMPORT_ID.match(cell) for cells in rows[:2] for cell in cells[:1]):
        return True
    if all(is_missing_mark(cell) for cell in filled):  # dashes, where units would stand
        return _Evidence.of([""] * len(row), rest, missing).empty_keys > 0 and not all(row)
    incomplete = not above.are_complete(used)
    if above.counts and _names_the_labels(above, row, rest):
        return True
    if incomplete and _repeats_under_headings(above, row):
        return not _repeats_under_headings(above, rest[0])
    stands_alone = HeaderRows([row]).are_complete(used) and all(row[used[0] : used[0] + 1])
    if above.counts and stands_alone and len(above.unnamed(used)) == 1:
        return False  # it may as well be the whole header, below a line of remarks
    # Further rows of the header would blur what a column is like.
    found = _Evidence.of(row, rest[2:] if len(rest) >= 10 else rest, missing)
    if incomplete and found.empty_keys and (above.counts or not found.natives):
        return True
    if not found.strangers or len(found.strangers) < 4 * found.natives:
        return False
    # One who refuses every question is strange too, but gives the same answer throughout.
    varied = len(set(found.strangers)) >= max(2, 0.6 * len(found.strangers))
    varied |= all(len(cell) > 40 or cell.endswith("?") for cell in found.strangers)
    is_filler = all(cell.casefold() in _FILLERS for cell in found.strangers)
    # A rare first row is strange as well, so the cells must also look like a heading's.
    is_worded = 2 * found.worded >= len(found.strangers)
    return (
        (varied and found.chance < _CHANCE and (is_worded or incomplete))
        or found.empty_keys > 0
        or is_filler
    )


def is_unlike_the_rest(rows: list[list[str]], missing: set[str]) -> bool:
    """Say whether the first row has, in every column that can tell, a cell that no other has."""
    found = _Evidence.of(rows[0], rows[1:], missing)
    return len(found.strangers) > 2 and not found.natives and found.chance < _CHANCE


@dataclass
class _Evidence:
    """How a row differs from those below it."""

    strangers: list[str]  # its cells that are unlike their columns
    natives: int = 0  # those that are like them
    worded: int = 0  # the strangers that stand over numbers, or are wordy beside the answers
    chance: float = 1.0  # of so many strangers in a row of data
    empty_keys: int = 0  # its gaps in columns that identify every other row

    @classmethod
    def of(cls, row: list[str], rest: list[list[str]], missing: set[str]) -> "_Evidence":
        found = cls([])
        columns = zip_longest(*(cells[:_JUDGED_COLUMNS] for cells in [row, *rest]), fillvalue="")
        for cell, *column in columns:
            if not cell:
                found.empty_keys += all(column) and len(set(column)) == len(column) > 1
            elif cell not in missing and not is_missing_mark(cell):
                found.weigh(cell, Counter(text.casefold() for text in column if text))
        return found

    def weigh(self, cell: str, column: Counter[str]) -> None:
        size = column.total()
        if not size:
            return
        if cell.casefold() in column:  # which says nothing of a tick box: it holds its own name
            self.natives += len(column) > 1
            return
        are_figures = sum(n for text, n in column.items() if _is_figure(text)) >= 0.9 * size
        if are_figures and _is_figure(cell):
            self.natives += 1
            return
        novelty = (1 + (0 if are_figures else list(column.values()).count(1))) / (size + 1)
        if novelty <= _MOST_NOVELTY:
            self.strangers.append(cell)
            self.chance *= novelty
            is_wordy = is_prose(cell) and cell.count(" ") > max(t.count(" ") for t in column) / 2
            self.worded += are_figures or cell.endswith("?") or (is_wordy and len(cell) > 12)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _repeats_under_headings(above: HeaderRows, row: list[str]) -> bool:
    """Say whether a row has the same different cells under two headings, as years do."""
    paths = HeaderRows([*above.rows, row]).paths
    spans = [
        tuple(path[-1] for path in span)
        for heading, span in groupby(paths, lambda path: path[:-1])
        if heading
    ]
    wide = [span for span in spans if len(set(span)) == len(span) > 1]
    return 2 * len(set(wide)) <= len(wide) > 0


def _names_the_labels(above: HeaderRows, row: list[str], rest: list[list[str]]) -> bool:
    """Say whether a row only names the row labels, as pandas writes below several headings."""
    return (
        len(above.rows) > 1 and _is_bare(row, above) and not any(_is_bare(r, above) for r in rest)
    )


def _is_bare(row: list[str], above: HeaderRows) -> bool:
    """Say whether a row is empty under every name of the header's last row but the first."""
    named = [j for j, cell in enumerate(above.rows[-1]) if cell][1:]
    return bool(named) and not any(row[named[0] :])
