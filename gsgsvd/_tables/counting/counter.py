"""Counting rows that come in pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from ..._arrays import choose_backend, made_current
from ..._messages import progress
from ..coding.coding import Coding
from ..coding.levels import check_cardinality
from ..guards.samples import doubts_about_sample
from ..reading.frames import is_dask
from ..reading.partitions import partitions
from ..reading.reader import Reader
from ..reading.samples import Sample
from ..reading.streams import NO_ROWS, is_empty, is_stream, repeat_warnings, with_warnings
from .tallies import MOST_GAP_CELLS, Tally, tally_of

_AT_ONCE = 8  # partitions that are read together, and so are in memory together
_Counted = tuple[Tally | None, list[Warning]]


@dataclass(frozen=True)
class Counter:
    """Counts chunks of rows. It is small and holds only names, so it can go to a worker."""

    reader: Reader
    device: Any
    coding: Coding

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
        backend = choose_backend(sample.backend, self.device, sample.n_entries)
        gap_cells = MOST_GAP_CELLS if self.coding.missing == "average" else 0
        with made_current(backend):
            tally = tally_of(sample, backend, self.coding.max_levels, gap_cells)
        with made_current(sample.backend):
            # Of many small chunks, some would have a column that looks odd by chance.
            return replace(tally, doubts=tuple(doubts_about_sample(sample, columns_too=first)))

    def _count_chunks(self, chunks: Any, y: Any, weights: Any) -> Tally | None:
        tally, caught = None, []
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
    dask, (reader, parts) = import_module("dask"), partitions(reader, chunks, y, weights)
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
    for chunk in chunks:
        parts = chunk if isinstance(chunk, tuple) else (chunk,)
        yield *parts, *(y, weights)[len(parts) - 1 :]
