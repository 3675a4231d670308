"""The table of counts that two sets of categorical columns make, or that a long table lists."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._messages import listing, option
from ..._recognition.numbers import are_whole
from ..._recognition.totals import JOINT, Lines, confirmed_by_sums, find_totals, named_totals
from ..._tables.diagnostics import Diagnostic
from ..._tables.weighing import effective_size, like_a_population, weight_reading
from ..layout.cells import codes_of
from ..layout.header import Header
from ..names import ColumnNames, RowNames
from ..options import ReadingOptions
from ..row_reader import Data
from ..sources import Source
from .count_reader import note_totals

_DENSE_CELLS, _DENSE_SHARE = 1_000_000, 0.2  # a larger and emptier table stays sparse


class Crossing:
    """The columns that `rows` and `columns` name, to be read as answers and then crossed."""

    def __init__(self, source: Source, options: ReadingOptions) -> None:
        if not (options.rows and options.columns):
            raise ValueError(
                f"A table is made by crossing, so give both {option('rows')} and "
                f"{option('columns')}."
            )
        for role in ("id", "by", "classes", "as_categories", "as_numbers"):
            if getattr(options, role):
                raise ValueError(
                    f"{option(role)} does not go with {option('rows')}: the rows of a crossed "
                    "table are not the file's."
                )
        if options.counts is not None and options.weights is not None:
            raise ValueError(f"Give {option('counts')} or {option('weights')}, not both.")
        self._source, self._options, names = source, options, source.names
        self.rows, self.columns = (names.every(getattr(options, s), s) for s in ("rows", "columns"))
        self._counts = (
            options.weights if options.counts is None else names.one(options.counts, "counts")
        )
        used = [*self.rows, *self.columns, *filter(None, [self._counts])]
        if len(set(used)) < len(used):
            raise ValueError(
                f"{option('rows')}, {option('columns')} and {option('counts')} must name different "
                f"columns, not {listing(used)}."
            )
        self.left_out: list[str] = []  # sentences, for a report
        # A supplementary name is a further variable, or else a column of the crossed table.
        self._variables = [name for name in options.supplementary if names.matching(name)]

    @property
    def options(self) -> ReadingOptions:
        """How to read the file's lines."""
        return replace(
            self._options,
            keep=[*self.rows, *self.columns],
            drop=(),
            weights=self._counts,
            supplementary=self._variables,
            supplementary_row=(),
            drop_row=(),
            as_is=True,
        )

    def table(self, lines: Data, expected: Sequence[Any] | None = None) -> Data:
        """Return the table of the lines; for a model, with its `expected` columns."""
        lines = lines._replace(X=self._unmerged(lines.X))
        X, note = lines.X, self._source.note
        known = X.notna().all(axis=1).to_numpy()
        if not known.any():
            raise ValueError(f"No line of {self._source.name} has all of {listing(X.columns)}.")
        if not known.all():
            count = np.count_nonzero(~known)
            self.left_out.append(f"Left out for a missing answer: {count:,} of the file's rows.")
            note(self.left_out[-1])
            lines = lines.take(np.flatnonzero(known))
        weights = np.ones(len(lines.X)) if lines.weights is None else lines.weights.to_numpy()
        if lines.weights is not None and self._options.counts is None:
            weights = self._as_cases(weights)
        at, rows = _combined(lines.X[self.rows])
        codes, columns = _combined(lines.X[self.columns])
        counts = sparse.csr_array((weights, (at, codes)), (len(rows), len(columns)))
        if expected is not None:
            return Data(self._for_model(counts, rows, columns, expected))
        has_more = len(self._source.header.names) > X.shape[1]
        if has_more and lines.weights is None and counts.max() == 1:
            note(
                "No pair occurs twice, as in a long table, and each was counted once. If a column "
                f"has their counts, name it with {option('counts')}."
            )
        (active, extra), (kept, beside) = self._roles(counts, rows, columns)
        parts = [_frame(counts, rows, columns, active, beside, dense=True)] if beside.any() else []
        for name, cells in () if lines.supplementary is None else lines.supplementary.items():
            parts.append(_further(cells, str(name), at, weights, rows)[active])
        return Data(
            _frame(counts, rows, columns, active, kept),
            supplementary=pd.concat(parts, axis=1) if parts else None,
            supplementary_rows=_frame(counts, rows, columns, extra, kept) if extra.any() else None,
        )

    def _as_cases(self, weights: np.ndarray) -> np.ndarray:
        """Return weights that add up to the number of cases, as a table's tests suppose."""
        reading = weight_reading(are_whole(weights), self._options.weight_type)
        size = effective_size(weights)
        if reading == "sampling" and weights.any():
            self._source.note(
                f"The sampling weights were scaled to add up to an effective {size:,.0f} rows. If "
                f"they are numbers of cases, name them with {option('counts')} instead."
            )
            return np.asarray(weights * (size / weights.sum()))
        if self._options.weight_type == "auto" and like_a_population(
            weights.size, weights.sum(), size
        ):
            self._source.note(Diagnostic("population", f"{weights.sum():,.0f}").message())
        return weights

    def _unmerged(self, X: pd.DataFrame) -> pd.DataFrame:
        """Fill in the labels that a long table writes only on the first of their lines."""
        for name in () if self._options.counts is None or X.empty else X.columns:
            filled = X[name].notna()
            if filled.iloc[0] and filled.mean() <= 0.75 and X[name].dropna().is_unique:
                self._source.note(f"An empty cell of {name!r} was read as the label above it.")
                X = X.assign(**{name: X[name].ffill()})
        return X

    def _roles(self, counts: Any, rows: pd.Index, columns: pd.Index) -> list[tuple[Any, Any]]:
        """Return the active and the supplementary rows, and the same of the columns."""
        options, name = self._options, self._source.name
        totals = [self._totals(rows, counts), self._totals(columns, counts.T)]
        note_totals(totals[0], totals[1], self._source.note)
        chosen = []
        for role in ("drop_row", "supplementary_row"):
            wanted = RowNames(getattr(options, role), role)
            chosen.append(wanted.among(rows))
            wanted.check(name)
        if chosen[0].any():
            self.left_out.append(f"Left out by name: row {listing(rows[chosen[0]])}.")
        texts = pd.Index(list(map(str, columns)))
        names = ColumnNames(Header(texts.tolist()), f"The table of {name}")
        levels = [entry for entry in options.supplementary if entry not in self._variables]
        unwanted = [entry for entry in options.drop if not self._source.names.matching(entry)]
        kept, dropped, beside = (
            texts.isin(names.every(entries, role))
            for entries, role in (
                (options.keep, "keep"),
                (unwanted, "drop"),
                (levels, "supplementary"),
            )
        )
        return [
            (totals[0].inner & ~chosen[0] & ~chosen[1], chosen[1] & ~chosen[0]),
            (totals[1].inner & ~dropped & ~beside & (kept | (not kept.any())), beside & ~dropped),
        ]

    def _totals(self, labels: pd.Index, counts: Any) -> Lines:
        texts, none = labels.to_numpy(object), np.zeros(len(labels), dtype=bool)
        # Without a column of counts each line is a case, and "Total" is an answer like any other.
        if self._options.keep_totals or self._options.counts is None or _is_large(counts):
            return Lines(texts, none, none)
        named = confirmed_by_sums(named_totals(texts), counts.toarray())
        found = find_totals(texts, counts.toarray(), [~named])
        return Lines(texts, named | found.totals, found.subtotals)

    def _for_model(
        self, counts: Any, rows: pd.Index, columns: pd.Index, expected: Sequence[Any]
    ) -> pd.DataFrame:
        where = {str(label).casefold(): j for j, label in enumerate(expected)}
        where |= {str(label): j for j, label in enumerate(expected)}
        to = np.array([where.get(str(c), where.get(str(c).casefold(), -1)) for c in columns])
        if (to < 0).any():
            self._source.note(f"Not in the model, so left out: column {listing(columns[to < 0])}.")
        known = np.flatnonzero(to >= 0)
        moves = sparse.csr_array(
            (np.ones(known.size), (known, to[known])), (to.size, len(expected))
        )
        inner = ~named_totals(rows) | (self._options.keep_totals or self._options.counts is None)
        names = pd.Index(list(expected), dtype=object)
        return _frame(counts @ moves, rows, names, inner, np.ones(len(names), dtype=bool))


def _combined(cells: pd.DataFrame) -> tuple[np.ndarray, pd.Index]:
    """Return each line's place among the combinations of levels that occur, and their labels."""
    codes = np.zeros(len(cells), dtype=np.int64)
    for _, column in cells.items():
        joint = codes * len(column.cat.categories) + codes_of(column)
        _, first, codes = np.unique(joint, return_index=True, return_inverse=True)
    levels = cells.iloc[first].astype(object).to_numpy().tolist()
    labels = [some[0] if len(some) == 1 else JOINT.join(map(str, some)) for some in levels]
    return codes, pd.Index(labels, dtype=object, name=JOINT.join(map(str, cells.columns)))


def _further(
    cells: "pd.Series[Any]", name: str, at: np.ndarray, weights: np.ndarray, rows: pd.Index
) -> pd.DataFrame:
    """Return the counts of a supplementary variable's levels in each row."""
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        raise ValueError(
            f"{name!r} is a number, which cannot be crossed with the rows; add "
            f"{option('bin', name)}."
        )
    known = cells.notna().to_numpy()
    codes, levels = _combined(cells[known].to_frame())
    counts = sparse.csr_array((weights[known], (at[known], codes)), (len(rows), len(levels)))
    return pd.DataFrame(counts.toarray(), rows, [f"{name}={level}" for level in levels])


def _is_large(counts: Any) -> bool:
    size = counts.shape[0] * counts.shape[1]
    return bool(size > _DENSE_CELLS and counts.nnz < _DENSE_SHARE * size)


def _frame(
    counts: Any,
    rows: pd.Index,
    columns: pd.Index,
    in_rows: np.ndarray,
    in_columns: np.ndarray,
    dense: bool = False,
) -> pd.DataFrame:
    part = counts[np.flatnonzero(in_rows)][:, np.flatnonzero(in_columns)]
    labels = rows[in_rows], columns[in_columns]
    if dense or not _is_large(part):
        return pd.DataFrame(part.toarray(), *labels)
    # Of floats, pandas would take the cells that are not stored for NaN.
    frame: pd.DataFrame = pd.DataFrame.sparse.from_spmatrix(part, *labels)  # type: ignore[attr-defined]
    return frame.fillna(0.0)
