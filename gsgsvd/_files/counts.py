"""A table of counts as people lay it out: with a column of labels, and often with totals."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from .numbers import NumberReader, is_number

_TOTAL = r"(grand |row |column )?(totals?|sum|totale|totaal|totaux|gesamt|summe|insgesamt|合计)"
_PERHAPS = r"all|sub-?total|overall|margin|ensemble"
_LEAST_TOTAL = 100  # of a table in which a row cannot be the others' sum by chance


def is_named_total(label: Any) -> bool:
    """Say whether a label means a total and nothing else."""
    return re.fullmatch(rf"\W*{_TOTAL}\W*", str(label), re.IGNORECASE) is not None


def labels_column(cells: pd.DataFrame, source: str) -> str | None:
    """Return the column of row labels: the first if it is text, else the only one that is."""
    texts = [name for name in cells.columns if _is_text(cells[name])]
    first = cells.columns[0]
    if first in texts:
        return first
    numbers = pd.to_numeric(cells[first].astype(object), errors="coerce").dropna()
    steps = np.unique(np.diff(numbers))
    if len(numbers) > 4 and steps.size == 1 and steps[0] != 0:
        raise ValueError(
            f"{source}: the first column, {first!r}, runs in even steps, like labels. If it is "
            f"labels, pass --id {first!r}; if it is counts, put a column of labels before it."
        )
    return texts[0] if len(texts) == 1 else None


def note_doubts(names: list[str], has_labels: bool, note: Callable[[str], None]) -> None:
    """Say so where numbers may have been taken for labels, or labels for numbers."""
    if not has_labels:
        note(
            f"There are no row labels: {names[0]!r} was read as counts. If it is labels, use --id."
        )
    if all(map(is_number, names)):
        note(f"The columns are named {listing(names)}. If those are counts, add a header above.")


def read_counts(
    cells: pd.DataFrame,
    labels: np.ndarray,
    numbers: NumberReader,
    zeros: frozenset[str],
    totals: Sequence[str],
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the counts and which rows they are, without the `totals` of "row" or "column"."""
    # Totals that are named go unread, as they may be formulas that were never computed.
    rows = np.array(["row" in totals and is_named_total(label) for label in labels])
    columns = [name for name in cells if "column" in totals and is_named_total(name)]
    cells = cells.drop(columns=columns)
    blank = (cells == "").all(axis=1).to_numpy() & ~rows & (not zeros)
    if blank.any():
        numbers.source.note(f"Left out for having no counts at all: row {listing(labels[blank])}.")
    read = np.flatnonzero(~rows & ~blank)
    X = pd.DataFrame(numbers.read(cells.iloc[read], zeros), columns=cells.columns)
    if "column" in totals:
        rows[read], sums = _sums(labels[read], X.to_numpy()), _sums(X.columns, X.to_numpy().T)
        columns, X = [*columns, *X.columns[sums]], X.loc[~rows[read], ~sums]
        if doubtful := [name for name in (*labels[~rows & ~blank], *X) if _hints_at_total(name)]:
            numbers.source.note(
                f"Analysed, though named like totals: {listing(doubtful)}. Remove any that is one."
            )
    found = {"row": labels[rows].tolist(), "column": columns}
    if parts := [f"{side} {listing(names)}" for side, names in found.items() if names]:
        numbers.source.note(
            f"Left out as totals: {'; '.join(parts)}. Pass --keep-totals to analyse them."
        )
    return X, ~rows & ~blank


def _hints_at_total(label: Any) -> bool:
    return re.search(rf"\b({_TOTAL}|{_PERHAPS})\b", str(label), re.IGNORECASE) is not None


def _is_text(cells: "pd.Series[Any]") -> bool:
    """Say whether most filled cells are not numbers; a few are mistakes, to be reported."""
    kinds = [0 if cell == "" else -1 if is_number(cell) else 1 for cell in cells.cat.categories]
    return bool(np.array(kinds)[cells.cat.codes].sum() > 0)


def _sums(labels: Any, counts: np.ndarray) -> np.ndarray:
    """Return which rows are the others' sum, and are called so or stand at an end."""
    totals = counts.sum(axis=0)
    found = np.isclose(2 * counts, totals, rtol=1e-9, atol=0).all(axis=1) & counts.any(axis=1)
    beyond_chance = min(counts.shape) >= 3 and totals.sum() > 2 * _LEAST_TOTAL and found.sum() == 1
    for i in np.flatnonzero(found).tolist():
        found[i] = _hints_at_total(labels[i]) or (beyond_chance and i in (0, len(counts) - 1))
    return np.asarray(found)
