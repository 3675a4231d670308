"""From a table of counts as people lay it out, with labels and totals, to its inner cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option
from ..._recognition.ids import UNNAMED
from ..._recognition.labels import is_number
from ..._recognition.totals import (
    JOINT,
    Lines,
    confirmed_by_sums,
    find_totals,
    hinted_totals,
    named_totals,
    suspected_totals,
)
from ..answers.spellings import Spellings
from ..layout.cells import concatenated
from ..roles import check_width
from ..row_reader import Data, RowReader, without_empty_columns
from .numbers import is_text
from .row_labels import MOST_KEYS, label_columns, label_paths, long_table_advice

_SHARES = re.compile(rf"{JOINT}(%[^/]*|[^/]*%\W*|(percent|pourcent|prozent|porcent)\w*)$", re.I)


@dataclass(kw_only=True)
class CountReader(RowReader):
    """Reads all the rows at once, since totals need them; `for_model`, with a model's columns."""

    for_model: bool = False

    def read(self) -> Data:
        """Return the table. Afterwards `roles` holds the column of labels that was found."""
        source, spellings = self.source, Spellings(self.options)
        wanted = {*self.roles.needed, *self.roles.unused}
        # A total may hold a column that was dropped, so that is read where it comes for free.
        names = [name for name in source.header.names if name in wanted or not source.is_columnar]
        frame = concatenated([*source.frames(names)])
        labels = self._labels(frame)
        unread, blank = self._unread_rows(frame, labels)
        cells, columns = self._columns(frame, ~unread & ~blank & ~self.extra.among(labels))
        X, rows = self._rows(cells, labels, unread, blank)
        note_totals(rows, columns, source.note)
        active, extra = self._chosen(labels, rows, ~unread & ~blank)
        if not (self.for_model or self.options.keep_totals):
            _note_suspected_totals(X[active], source.note)
        data = self.beside(X[active], frame[active], spellings)
        beside = {
            name: self._beside(frame[name][active], spellings) for name in self.roles.supplementary
        }
        self.finish(spellings)
        return data._replace(
            supplementary=pd.DataFrame(beside, data.X.index) if beside else None,
            supplementary_rows=X[extra] if extra.any() else None,
        )

    def _labels(self, frame: pd.DataFrame) -> pd.Index:
        """Return the row labels, and take their columns from those that are analysed."""
        roles, source = self.roles, self.source
        free = {*roles.unused, *(() if self.for_model else roles.analysed)}
        rest = [name for name in frame.columns if name in free]
        if not self.for_model:
            self._refuse_long(frame[[n for n in frame if n in free or n == roles.id]])
        found = []
        if roles.id is None and rest and not self.for_model:
            found = label_columns(frame[rest], source.name)
        elif roles.id is None and rest and rest[0] == source.header.names[0]:
            is_nested = is_text(frame[rest[0]])
            found = (
                label_columns(frame[[*rest, *roles.analysed.values()]], "")
                if is_nested
                else rest[:1]
            )
            found = [name for name in found if name in free]
        analysed = {name: own for name, own in roles.analysed.items() if own not in found}
        self.roles = replace(roles, analysed=analysed, id=found[0] if len(found) == 1 else roles.id)
        if self.for_model and (others := [name for name in rest if name not in found]):
            source.note(f"Not in the model, so left out: column {listing(others)}.")
        if_long = (
            f"If this is a long table, cross it with {option('rows')}, {option('columns')} and "
            f"{option('counts')}."
        )
        may_be_long = len(analysed) <= MOST_KEYS and not (self.for_model or roles.classes)
        if may_be_long and len(found) == 1 and 2 * frame[found[0]].nunique() <= len(frame):
            source.note(f"The row labels in {found[0]!r} repeat. {if_long}")
        if len(found) < 2:
            return self.labels(frame)
        source.note(f"The row labels were joined from the columns {listing(found)}. {if_long}")
        texts = [JOINT.join(path) for path in label_paths(frame[found])]
        return pd.Index(texts, dtype=object, name=JOINT.join(filter(None, found)) or "row")

    def _refuse_long(self, cells: pd.DataFrame) -> None:
        label = self.roles.id
        if label in UNNAMED and not is_text(cells[label]):  # only the numbers of the lines
            cells, label = cells.drop(columns=label), None
        advice = long_table_advice(cells)
        if advice is None or self.options.as_is:
            return
        if label is not None and sum(is_text(cells[name]) for name in cells) < 2:
            self.source.note(advice)  # the user has said which the labels are
        else:
            raise ValueError(f"{self.source.name}: {advice}")

    def _unread_rows(self, frame: pd.DataFrame, labels: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that are called totals, and those that have no counts to read."""
        named = np.zeros(len(frame), dtype=bool)
        # Such totals may be formulas that were never computed. Their name may stand in a first
        # column that is not the labels, such as that of the classes.
        if not self.options.keep_totals:
            named = named_totals(labels) | named_totals(frame.iloc[:, 0].to_numpy(object))
        cells = frame[list(self.roles.analysed.values())]
        if named.any():
            named = confirmed_by_sums(named, self.numbers.lenient(cells, self.zeros))
        blank = np.zeros(len(frame), dtype=bool)
        if not self.zeros and cells.shape[1]:
            blank = np.logical_and.reduce(
                [(column == "").to_numpy() for _, column in cells.items()]
            )
        dropped = self.dropped.among(labels)
        if dropped.any():  # one that holds numbers may be a part of a total, and is left out later
            counts = self.numbers.lenient(cells[dropped], self.zeros)
            blank[dropped] |= np.isnan(counts).any(axis=1)
        named &= ~self.extra.among(labels)
        return named, blank & ~named

    def _columns(self, frame: pd.DataFrame, rows: np.ndarray) -> tuple[pd.DataFrame, Lines]:
        """Return the cells to analyse, and which columns are totals."""
        roles, note = self.roles, self.source.note
        cells = frame[list(roles.analysed.values())].set_axis(
            pd.Index(list(roles.analysed)), axis=1
        )
        nothing = Lines(np.empty(0, dtype=object), *np.zeros((2, 0), dtype=bool))
        if self.for_model:
            return cells, nothing
        check_width(cells.columns.tolist(), self.source)
        is_named = named_totals(cells.columns) & (not self.options.keep_totals)
        cells = without_empty_columns(cells, (cells == "").all() & ~is_named, note)
        shares = [n for n in cells if n in self.source.header.spans and _SHARES.search(n)]
        shares = [name for name in shares if name not in roles.insisted]
        if 0 < len(shares) < cells.shape[1]:
            note(f"Set aside as percentages: {listing(shares)}. {option('keep')} overrules that.")
            frame, cells = frame.drop(columns=shares), cells.drop(columns=shares)
        self._note_doubts(cells.columns.tolist())
        if self.options.keep_totals:
            return cells, nothing
        lines = self._total_columns(frame[rows], cells.columns)
        return cells.drop(columns=lines.labels[~lines.inner]), lines

    def _total_columns(self, frame: pd.DataFrame, analysed: pd.Index) -> Lines:
        roles = self.roles
        frame = frame.drop(
            columns=[roles.id, roles.classes, roles.weights, *roles.by], errors="ignore"
        )
        names, counts = frame.columns.to_numpy(object), self.numbers.lenient(frame, self.zeros).T
        is_analysed, named = frame.columns.isin(analysed), named_totals(names)
        named = confirmed_by_sums(named, np.where((is_analysed | named)[:, None], counts, np.nan))
        usable = ~np.isnan(counts).any(axis=1) & ~named
        found = find_totals(names, counts, _views(usable & is_analysed, usable))
        return Lines(names, (found.totals | named) & is_analysed, found.subtotals & is_analysed)

    def _rows(
        self, cells: pd.DataFrame, labels: pd.Index, named: np.ndarray, blank: np.ndarray
    ) -> tuple[pd.DataFrame, Lines]:
        """Return the counts under their final labels, and which rows are totals."""
        texts, read = labels.to_numpy(object), ~named & ~blank
        if not read.any():
            raise ValueError(f"{self.source.name} has no row of counts.")
        counts = np.zeros(cells.shape)
        counts[read] = self.numbers.read(cells[read], self.zeros)
        lines = Lines(texts, named, np.zeros_like(named))
        if not self.options.keep_totals:
            apart = self.dropped.among(labels) | self.extra.among(labels)
            found = find_totals(texts, counts, _views(read, read & ~apart))
            # Among new rows, one may be the sum of two others by chance or by design.
            is_known = found.subtotals.any() or not self.for_model
            lines = replace(found, totals=found.totals | named) if is_known else lines
        lines = self._under_headings(lines, blank & ~self.dropped.among(labels), read & lines.inner)
        if (lines.labels != texts).any():
            labels = pd.Index(lines.labels, dtype=object, name=labels.name)
        return pd.DataFrame(counts, labels, cells.columns), lines

    def _under_headings(self, lines: Lines, blank: np.ndarray, inner: np.ndarray) -> Lines:
        """Join labels that repeat to the rows without counts that stand above them."""
        if not blank.any():
            return lines
        labels = lines.labels
        self.source.note(f"Left out for having no counts at all: row {listing(labels[blank])}.")
        above = np.maximum.accumulate(np.where(blank, np.arange(blank.size), -1))
        if len(set(labels[inner])) == inner.sum() or (above[inner] < 0).any():
            return lines
        joined = labels.copy()
        joined[inner] = [f"{labels[above[i]]}{JOINT}{labels[i]}" for i in np.flatnonzero(inner)]
        return replace(lines, labels=joined)

    def _chosen(
        self, labels: pd.Index, rows: Lines, read: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the active rows and the supplementary ones; a row answers to either label."""
        dropped, extra = (
            n.among(labels) | n.among(rows.labels) for n in (self.dropped, self.extra)
        )
        active = read & rows.inner & ~dropped & ~extra
        if not active.any():
            raise ValueError(f"{self.source.name} leaves no row to analyse.")
        return active, read & extra & ~dropped

    def _beside(self, cells: "pd.Series[Any]", spellings: Spellings) -> Any:
        """Return a supplementary column: categories, counts, or numbers that cannot be counts."""
        codes = self.source.names.every(self.options.as_categories, "as_categories")
        if is_text(cells) or cells.name in codes:
            return spellings.column(cells.name, cells)
        values = self.numbers.measurements(cells, self.options.missing)
        is_declared = cells.name in self.source.names.every(self.options.as_numbers, "as_numbers")
        if is_declared or (((values < 0) | (values % 1 > 0)).any() and not self.zeros):
            return values
        return self.numbers.read(cells.to_frame(), self.zeros)[:, 0]

    def _note_doubts(self, names: list[str]) -> None:
        """Say so where numbers may have been taken for labels, or labels for numbers."""
        if self.roles.id is None and names[0] == self.source.header.names[0]:
            self.source.note(
                f"There are no row labels: {names[0]!r} was read as counts. If it is labels, use "
                f"{option('id')}."
            )
        if all(map(is_number, names)):
            self.source.note(
                f"The columns are named {listing(names)}. If those are counts, add a header above."
            )


def _views(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    return [first] if (first == second).all() else [first, second]


def note_totals(rows: Lines, columns: Lines, note: Callable[[str], None]) -> None:
    """Say what was left out."""
    for kind in ("totals", "subtotals"):
        sides = {"row": rows, "column": columns}
        found = {side: lines.labels[getattr(lines, kind)] for side, lines in sides.items()}
        if parts := [f"{side} {listing(names)}" for side, names in found.items() if names.size]:
            note(
                f"Left out as {kind}: {'; '.join(parts)}. Pass {option('keep_totals', True)} to "
                "analyse them."
            )


def _note_suspected_totals(X: pd.DataFrame, note: Callable[[str], None]) -> None:
    """Point out lines that are analysed, though their names or their sums are those of totals."""
    named, summed = list[Any](), list[Any]()
    for labels, counts in ((X.index, X.to_numpy()), (X.columns, X.to_numpy().T)):
        is_named = hinted_totals(labels)
        named += labels[is_named].tolist()
        summed += labels[suspected_totals(labels.to_numpy(object), counts) & ~is_named].tolist()
    if named:
        note(f"Analysed, though named like totals: {listing(named)}. Remove any that is one.")
    if summed:
        note(
            f"Analysed, though the sum of others: {listing(summed)}. Leave out any that is "
            "a subtotal."
        )
