"""Doubts that take the rows themselves to raise: totals, and columns that are not counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import is_sparse, to_host
from ..._messages import listing
from ..coding.answers import Answers
from ..counting.weighing import are_whole
from ..reading.samples import Sample
from .columns import identifier_columns, is_named_weight
from .doubt import Doubt
from .totals import is_named_total, likely_totals

_MOST_CELLS = 250_000  # of a table that is searched whole; a larger one has totals at its ends
_MOST_ROWS = 200  # that a column of a larger table is judged by
_FEWEST_ROWS = 10  # in which a column does not equal the weights by chance


def doubts_about_sample(sample: Sample, columns_too: bool = True) -> Iterator[Doubt]:
    """Yield the doubts about a sample's rows, and about its columns of counts."""
    last = sample.row_names[-1]
    if columns_too and (twins := _twins_of_weights(sample)):
        yield Doubt("weight", listing(twins))
    if isinstance(sample.data, Answers):
        if is_named_total(last):
            yield Doubt("total", f"row {last!r}")
        return
    names, odd = list(sample.schema.names), []
    # A small array is typed by hand, and falls into patterns; a frame has names to go by.
    if not is_sparse(sample.data) and (sample.schema.named or len(sample.row_names) >= 12):
        n_rows = min(len(sample.row_names), max(_MOST_ROWS, _MOST_CELLS // len(names)))
        odd = identifier_columns(names, to_host(sample.data[:n_rows, :]))
        if odd and columns_too:
            yield Doubt("identifier", listing(odd))
        if columns_too and sample.weights is None and (weights := _weight_columns(sample)):
            odd = odd + weights
            yield Doubt("weight", listing(weights))
    rows, columns = _totals(sample, set(odd))
    found = {"row": rows, "column": columns if columns_too else []}
    if parts := [f"{side} {listing(labels)}" for side, labels in found.items() if labels]:
        yield Doubt("total", "; ".join(parts))


def _twins_of_weights(sample: Sample) -> list[Any]:
    """Return the columns that hold the weights, as after `fit(X, sample_weight=X["w"])`."""
    data, names = sample.data, sample.schema.names
    if sample.weights is None or not sample.schema.named or is_sparse(data):
        return []
    weights = sample.weights[:_MOST_ROWS]
    if weights.size < _FEWEST_ROWS or weights.min() in (0, weights.max()):
        return []
    if not isinstance(data, Answers):
        same = (to_host(data[: weights.size, :]) == weights[:, None]).all(axis=0)
        return [names[j] for j in np.flatnonzero(same)]
    codes, given = to_host(data.codes[:, : weights.size]), weights.tolist()
    return [
        name
        for name, values, own in zip(data.levels.variables, data.levels.values, codes, strict=True)
        if all(values[code] == weight for code, weight in zip(own, given, strict=True))
    ]


def _weight_columns(sample: Sample) -> list[Any]:
    """Return the columns that are called weights, and are not like the counts of that word."""
    named = [
        (n, sample.data[:, j]) for j, n in enumerate(sample.schema.names) if is_named_weight(n)
    ]
    return [name for name, column in named if not are_whole(column) or column.min() >= 100]


def _totals(sample: Sample, odd: set[Any]) -> tuple[list[Any], list[Any]]:
    """Return the labels of the rows and of the columns that are totals, `odd` columns aside."""
    data, rows, names = sample.data, sample.row_names, sample.schema.names
    if len(rows) * len(names) > _MOST_CELLS:
        return _ends(sample, 1, rows), _ends(sample, 0, names)
    kept = [j for j, name in enumerate(names) if name not in odd]
    if not kept:
        return [], []
    counts = (data.toarray() if is_sparse(data) else to_host(data))[:, kept]
    counts = counts if counts.max() < 1e30 else counts / counts.max()
    sides = (rows.tolist(), counts), ([names[j] for j in kept], counts.T)
    first, second = (
        [labels[i] for i in np.flatnonzero(likely_totals(labels, table))] for labels, table in sides
    )
    return first, second


def _ends(sample: Sample, axis: int, labels: Any) -> list[Any]:
    """Return the first or last label of a side, if it has as large a share as a total has."""
    data = sample.data
    sums = to_host(
        data.sum(axis=axis) if is_sparse(data) else sample.backend.xp.sum(data, axis=axis)
    )
    total = float(sums.sum(dtype=float))
    return [
        labels[i]
        for i in (0, len(sums) - 1)
        if (is_named_total(labels[i]) and sums[i] > total / 4)
        or (len(sums) > 2 and abs(2 * float(sums[i]) - total) < 1e-7 * total)
    ]
