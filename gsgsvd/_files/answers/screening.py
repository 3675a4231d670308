"""Sorting the columns of a survey's export into questions, tick boxes and what is set aside."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ..._messages import listing, option, wording
from ..._tables.coding.levels import FEW_LEVELS
from ..layout.header import Header
from ..layout.shapes import is_address, is_day, is_number, is_time
from ..names import some_columns
from ..options import ReadingOptions
from ..roles import Roles
from . import kinds
from .kinds import Tally
from .tools import tool_columns

_TOOLS_OWN, _CONSTANT, _NUMBERS = "the survey tool's own", "the same in every row", "measurements"
_PART = re.compile(r"(?<=.)(?:[_/.:]| - | ?\[)[^_/.:[]{1,200}$")  # of a question, as in "Q4_2"


@dataclass(frozen=True, kw_only=True)
class Screening:
    """What was found of the columns that would be analysed."""

    is_export: bool = False  # whether guesses go further than they would in a clean file
    aside: dict[str, str] = field(default_factory=dict)  # with the reason for each
    boxes: dict[str, str] = field(default_factory=dict)  # tick boxes, with their questions
    lists: list[str] = field(default_factory=list)  # of ticks
    constant: list[str] = field(default_factory=list)  # in a clean file, which keeps them
    doubtful: dict[str, str] = field(default_factory=dict)  # likewise, with what they hold
    id: str | None = None
    is_numeric: bool = False  # whether the file is no survey at all

    def notes(self) -> Iterator[str]:
        """Yield what was set aside or reread, with the option that undoes it."""
        if self.is_numeric:
            remedy = wording(python='pass kind="counts"', command="use ca or disca")
            yield f"Most columns hold numbers that seldom repeat. If they are counts, {remedy}."
        by_reason = defaultdict(list)
        for name, reason in self.aside.items():
            by_reason[reason].append(name)
        if by_reason:
            parts = "; ".join(f"{listing(names, 20)} ({why})" for why, names in by_reason.items())
            labels = f" {self.id!r} labels the rows." * (self.id is not None)
            yield (
                f"Set aside: {parts}.{labels} To analyse any, name it with {option('keep')} among "
                f"the others, or pass {option('as_is', True)}."
            )
        if numbers := by_reason.get(_NUMBERS):
            yield wording(
                python=f"Once kept, {listing(numbers)} can be binned, or be weights.",
                command=f"To use {listing(numbers)}, pass --bin, --supplementary or --weights.",
            )
        if self.boxes:
            yield (
                f"Read as tick boxes, where empty means no: {some_columns(self.boxes)}. Pass "
                f"{option('as_is', True)} to read empty as missing."
            )
        if self.constant:
            yield (
                f"{some_columns(self.constant)} is the same in every row, and only lowers the "
                f"eigenvalues; {option('drop')} leaves it out."
            )
        for name, kind in self.doubtful.items():
            yield f"{name!r} holds {kind}, each a level; {option('drop', name)} leaves it out."
        if self.lists and not self.is_export:
            remedy = wording(python="Recoder(split=...)", command=option("split", self.lists[0]))
            yield (
                f"{listing(self.lists)} looks like lists of ticks, and each list is a level; "
                f"{remedy} makes a variable of each option."
            )


@dataclass(frozen=True)
class Screen:
    """Judges columns by the first rows of a file."""

    header: Header
    roles: Roles
    options: ReadingOptions
    tallies: Mapping[str, Tally]
    n_rows: int
    is_whole: bool  # whether those are all its rows

    def run(self, whole: Callable[[list[str]], tuple[Mapping[str, Tally], int]]) -> Screening:
        """Screen the columns; `whole` tallies some of them over the file, and counts its rows."""
        if self.options.as_is:
            return Screening()
        tallies, first = self.tallies, self.header.names[0]
        free = [name for name in self.roles.analysed if self._is_free(name)]
        if 2 * sum(_are_amounts(tallies[name], 10) for name in free) > len(self.roles.analysed):
            return Screening(is_numeric=True)
        found = {n: kinds.kind_of(n, tallies[n], self.n_rows, n == first) for n in free}
        is_telling = any(self._is_telling(name, kind) for name, kind in found.items())
        if is_telling or self.options.keep or any(self.header.remarks.values()):
            # A sorted file can have one value throughout its first rows.
            return self._of_export(found, *whole([n for n in tallies if len(tallies[n]) < 2]))
        constant = [name for name in free if [*tallies[name].values()] == [self.n_rows]]
        lists = [name for name in free if self._is_list(name)]
        signs = {n: _reason_in_export(tallies[n], self.n_rows) for n in free if n not in lists}
        doubtful = {n: why for n, why in signs.items() if why in (kinds.TIMES, kinds.ADDRESSES)}
        return Screening(lists=lists, constant=constant * self.is_whole, doubtful=doubtful)

    def _is_telling(self, name: str, kind: str | None) -> bool:
        """Say whether a column marks an export. In a few rows, an answer may differ in each."""
        if kind != kinds.IDS or len(self.tallies[name]) > FEW_LEVELS:
            return kind is not None
        return name == self.header.names[0] or kinds.is_named_id(name)

    def _of_export(
        self, found: dict[str, str | None], simple: Mapping[str, Tally], n_rows: int
    ) -> Screening:
        """Go on from the kinds that were `found`; `simple` columns are tallied over all rows."""
        own, boxes = tool_columns(self.header), self._boxes(simple, n_rows)
        lists = [name for name in self.tallies if not found.get(name) and self._is_list(name)]
        aside: dict[str, str] = {}
        for name, reason in found.items():
            if reason is None and name in own:
                reason = _TOOLS_OWN
            elif reason is None and name not in lists and name not in boxes:
                seen = (
                    (simple[name], n_rows) if name in simple else (self.tallies[name], self.n_rows)
                )
                reason = _reason_in_export(*seen)
            aside |= {name: reason} if reason else {}
        ids = [name for name, kind in aside.items() if kind == kinds.IDS and self._is_key(name)]
        return Screening(
            is_export=True,
            aside=aside,
            boxes={name: question for name, question in boxes.items() if name not in aside},
            lists=[name for name in lists if name not in aside],
            id=ids[0] if ids and self.roles.id is None else None,
        )

    def _is_free(self, name: str) -> bool:
        """Say whether a column may be set aside; to raise the limit of levels is to keep it."""
        limit = self.options.max_levels
        allowed = limit is not None and FEW_LEVELS < len(self.tallies[name]) <= limit
        return name not in self.roles.insisted and not allowed

    def _is_list(self, name: str) -> bool:
        return len(self.tallies[name]) > 3 and kinds.separator_of(self.tallies[name]) is not None

    def _is_key(self, name: str) -> bool:
        return len(self.tallies[name]) == self.n_rows

    def _boxes(self, tallies: Mapping[str, Tally], n_rows: int) -> dict[str, str]:
        """Return the columns that hold one mark or nothing, beside others of the same question."""
        header, marked = self.header, {}
        for name, values in tallies.items():
            if len(values) == 1 and sum(values.values()) < n_rows:
                mark = next(iter(values))
                is_named = not is_number(mark) and mark in name + header.questions.get(name, "")
                marked[name] = header.spans.get(name) or _PART.sub("", name), is_named
        sizes = Counter(question for question, _ in marked.values())
        return {
            name: question
            for name, (question, is_named) in marked.items()
            if question != name and (is_named or sizes[question] > 1)
        }


def _are_amounts(values: Tally, most_levels: int) -> bool:
    """Say whether a column has numbers of which most differ, too many to be levels."""
    is_varied = len(values) > most_levels and 2 * len(values) > sum(values.values())
    return is_varied and kinds.mostly(is_number, values)


def _reason_in_export(values: Tally, n_rows: int) -> str | None:
    """Return why a column is no question, by signs that a clean file could show by chance."""
    filled, distinct = sum(values.values()), len(values)
    if distinct == 1 and filled >= n_rows:
        return _CONSTANT
    if kinds.mostly(is_address, values):
        return kinds.ADDRESSES
    if kinds.mostly(is_number, values):
        return _NUMBERS if _are_amounts(values, FEW_LEVELS) else None
    is_sparse = 2 * filled <= n_rows and (distinct > 1 or filled == 1)
    if kinds.mostly(is_time, values):
        return (
            kinds.TIMES
            if distinct > min(filled - 1, FEW_LEVELS) or kinds.mostly(is_day, values)
            else None
        )
    once = list(values.values()).count(1)
    written_in = is_sparse and (
        2 * once > filled or (10 * filled <= n_rows and 2 * once >= distinct)
    )
    written_in |= 2 * distinct > max(filled, 2 * FEW_LEVELS)
    return kinds.FREE_TEXT if written_in or (once > 3 and kinds.is_free_text(values)) else None
