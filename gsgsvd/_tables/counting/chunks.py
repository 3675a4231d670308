"""Counting rows that come in pieces: an iterator of chunks, or a Dask DataFrame's partitions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import choose_backend, made_current
from ..._messages import progress
from ..codebook import Coding
from ..coding.levels import check_cardinality
from ..frames import as_frame, is_dask
from ..guards import diagnose_sample
from ..reading.alignment import beside_partitions
from ..reading.reader import Reader
from ..reading.samples import Sample
from ..reading.streams import (
    NO_ROWS,
    is_empty,
    is_stream,
    parts_of_chunks,
    repeat_warnings,
    with_warnings,
)
from .tallies import MOST_GAP_CELLS, Tally, check_block_levels, tally_of

_AT_ONCE = 8  # partitions that are read together, and so are in memory together
_Counted = tuple[Tally | None, list[Warning]]


@dataclass(frozen=True)
class ChunkCounter:
    """Counts chunks of rows. It is small and holds only names, so it can go to a worker."""

    reader: Reader
    device: Any
    coding: Coding
    for_blocks: bool = False

    def add(self, tally: Tally | None, X: Any, y: Any, weights: Any) -> Tally | None:
        """Return `tally` with one more chunk, or stream of them; no rows add nothing."""
        reader = replace(self.reader, schema=tally.schema, fitting=True) if tally else self.reader
        if is_stream(X):
            return self.merge(tally, replace(self, reader=reader).count(X, y, weights))
        return self.merge(tally, self._tally(reader, X, y, weights, reader.schema is None))

    def merge(self, first: Tally | None, second: Tally | None) -> Tally | None:
        """Return the tally of both."""
        if first is None or second is None:
            return first or second
        tally = first.merged(second)
        if tally.levels is not None:
            check_cardinality(tally.levels, self.coding.max_levels)
            if self.for_blocks:
                check_block_levels(tally.levels)
        return tally

    def count(self, chunks: Any, y: Any, weights: Any) -> Tally:
        """Return the tally of a whole stream."""
        count = self._count_partitions if is_dask(chunks) else self._count_chunks
        tally = count(chunks, y, weights)
        if tally is None:
            raise ValueError(NO_ROWS)
        return tally

    def _tally(self, reader: Reader, X: Any, y: Any, weights: Any, first: bool) -> Tally | None:
        if is_empty(X):
            return None
        sample = reader.read(X, y, weights)
        if self.for_blocks:
            check_block_levels(sample.data.levels)
        backend = choose_backend(sample.backend, self.device, sample.n_entries)
        is_averaged = self.coding.missing == "average" or self.reader.numeric is not None
        gap_cells = MOST_GAP_CELLS if is_averaged else 0
        with made_current(backend):
            tally = tally_of(sample, backend, self.coding.max_levels, gap_cells)
        with made_current(sample.backend):
            # Of many small chunks, some would have a column that looks odd by chance.
            return replace(tally, diagnostics=tuple(diagnose_sample(sample, columns_too=first)))

    def _count_chunks(self, chunks: Any, y: Any, weights: Any) -> Tally | None:
        tally = None
        caught = []
        with progress(None, "Counting chunks") as advance:
            for arguments in _triples(chunks, y, weights):
                tally, more = with_warnings(self.add, tally, *arguments)
                caught += more
                advance(1)
        repeat_warnings(caught)
        return tally

    def _count_partitions(self, frame: Any, y: Any, weights: Any) -> Tally | None:
        delayed = import_module("dask").delayed
        reader, parts = partitions(self.reader, frame, y, weights)
        counts = [
            delayed(with_warnings)(self._tally, reader, *arguments, k == 0)
            for k, arguments in enumerate(parts)
        ]
        nothing: _Counted = (None, [])
        while len(counts) > 1:
            pairs = zip(counts[::2], [*counts[1::2], nothing], strict=False)
            counts = [delayed(self._merge_counted)(*pair) for pair in pairs]
        counted: _Counted = counts[0].compute()
        repeat_warnings(counted[1])
        return counted[0]

    def _merge_counted(self, first: _Counted, second: _Counted) -> _Counted:
        return self.merge(first[0], second[0]), first[1] + second[1]


def samples_of(reader: Reader, chunks: Any, y: Any, weights: Any) -> Iterator[Sample]:
    """Yield the chunks of a stream that have rows, read as they are for a fit."""
    if not is_dask(chunks):
        for X, *others in _triples(chunks, y, weights):
            if not is_empty(X):
                sample = reader.read(X, *others)
                reader = replace(reader, schema=sample.schema)
                yield sample
        return
    dask = import_module("dask")
    (reader, parts) = partitions(reader, chunks, y, weights)
    for start in range(0, len(parts), _AT_ONCE):
        tasks = [dask.delayed(_read)(reader, *part) for part in parts[start : start + _AT_ONCE]]
        yield from filter(None, dask.compute(*tasks))


def _read(reader: Reader, X: Any, y: Any, weights: Any) -> Sample | None:
    return None if is_empty(X) else reader.read(X, y, weights)


def _triples(chunks: Any, y: Any, weights: Any) -> Iterator[tuple[Any, ...]]:
    for name, value in (("y", y), ("sample_weight", weights)):
        if not isinstance(value, str | None):
            raise TypeError(
                f"When X comes in chunks, give {name} as a column's name, or yield "
                "(X, y, sample_weight) tuples."
            )
    for parts in parts_of_chunks(chunks):
        yield *parts, *(y, weights)[len(parts) - 1 :]


def partitions(reader: Reader, frame: Any, y: Any, weights: Any) -> tuple[Reader, list[Any]]:
    """Return the reader of a Dask frame's partitions, and each one's delayed (X, y, weights)."""
    extras = {"y": y if reader.discriminant else None, "sample_weight": weights}
    for name, extra in extras.items():
        # Dask sorts rows by their index unasked, so values in memory could be in any order.
        if not (isinstance(extra, str | None) or is_dask(extra)):
            raise TypeError(
                f"When X comes in chunks, give {name} as a column's name, or a Dask Series."
            )
    # Unoptimised, a series that was cut from the frame shares its tasks, and so its order of rows.
    parts = frame.to_delayed(optimize_graph=not any(map(is_dask, extras.values())))
    classes, weights = (_cut(extra, parts, name) for name, extra in extras.items())
    if reader.schema is None:  # each is held to the columns that the frame declares, not its own
        aside = tuple(name for name in extras.values() if isinstance(name, str))
        empty = import_module("dask.dataframe.utils").make_meta(frame)
        reader = reader.expecting(as_frame(empty, "X"), aside)
    return reader, list(zip(parts, classes, weights, strict=True))


def _cut(series: Any, parts: list[Any], name: str) -> list[Any]:
    """Return a Dask series in pieces that go with the partitions."""
    if not is_dask(series):
        return [series] * len(parts)
    dask = import_module("dask")
    own = series.to_delayed(optimize_graph=False)
    labels = ([dask.delayed(attrgetter("index"))(part) for part in side] for side in (parts, own))
    indexes, own_indexes = dask.compute(*labels)
    if len(own) == len(parts) and all(map(pd.Index.equals, indexes, own_indexes)):
        return list(own)
    values = series.compute()
    order = beside_partitions(values.index, indexes[0].append(list(indexes[1:])), name)
    values = values if order is None else values.iloc[order]
    ends = np.cumsum([len(index) for index in indexes])
    return [
        dask.delayed(values.iloc[end - len(index) : end].set_axis(index), traverse=False)
        for index, end in zip(indexes, ends, strict=True)
    ]
