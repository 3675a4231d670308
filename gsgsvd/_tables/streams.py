"""Data that come in pieces: an iterator of chunks, or the partitions of a Dask DataFrame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from .._arrays import choose_backend, made_current
from .._messages import progress
from .frames import as_frame
from .levels import check_cardinality
from .samples import Reader
from .tallies import Tally, tally_of

_NO_ROWS = "X gave no rows; an iterator of chunks can be read only once."


def is_dask(data: Any) -> bool:
    """Say whether `data` is a Dask DataFrame or Series, without importing Dask."""
    return hasattr(data, "to_delayed") and hasattr(data, "divisions")


def is_stream(data: Any) -> bool:
    """Say whether `data` is chunks of rows rather than the rows themselves."""
    if isinstance(data, list | tuple):
        return bool(data) and hasattr(data[0], "columns") and as_frame(data[0], "X") is not None
    return isinstance(data, Iterator) or is_dask(data)


@dataclass(frozen=True)
class Counter:
    """Counts chunks of rows. It is small and holds only names, so it can go to a worker."""

    reader: Reader
    device: Any
    max_levels: int | None

    def add(self, tally: Tally | None, X: Any, y: Any, weights: Any) -> Tally | None:
        """Return `tally` with one more chunk; a chunk without rows adds nothing."""
        if _is_empty(X):
            return tally
        reader = self.reader if tally is None else replace(self.reader, schema=tally.schema)
        sample = reader.read(X, y, weights)
        backend = choose_backend(sample.backend, self.device)
        with made_current(backend):
            return self.merge(tally, tally_of(sample, backend, self.max_levels))

    def merge(self, first: Tally | None, second: Tally | None) -> Tally | None:
        """Return the tally of both."""
        if first is None or second is None:
            return first or second
        tally = first.merged(second)
        if tally.levels is not None:
            check_cardinality(tally.levels, self.max_levels)
        return tally

    def count(self, chunks: Any, y: Any, weights: Any) -> Tally:
        """Return the tally of a whole stream."""
        tally = (
            self._count_partitions(chunks, y, weights)
            if is_dask(chunks)
            else self._count_chunks(chunks, y, weights)
        )
        if tally is None:
            raise ValueError(_NO_ROWS)
        return tally

    def _count_chunks(self, chunks: Any, y: Any, weights: Any) -> Tally | None:
        _check_names(y, weights, "or yield (X, y, sample_weight) tuples")
        tally = None
        with progress(None, "Counting chunks") as advance:
            for chunk in chunks:
                parts = chunk if isinstance(chunk, tuple) else (chunk,)
                tally = self.add(tally, *parts, *(y, weights)[len(parts) - 1 :])
                advance(1)
        return tally

    def _count_partitions(self, frame: Any, y: Any, weights: Any) -> Tally | None:
        delayed = import_module("dask").delayed
        extras = []
        for name, extra in (("__y__", y), ("__sample_weight__", weights)):
            # As a column, a series is certain to be cut into the same partitions.
            frame = frame.assign(**{name: extra}) if is_dask(extra) else frame
            extras.append(name if is_dask(extra) else extra)
        _check_names(extras[0], extras[1], "or a Dask Series")
        tallies = [delayed(self.add)(None, part, *extras) for part in frame.to_delayed()]
        while len(tallies) > 1:
            pairs = zip(tallies[::2], [*tallies[1::2], None], strict=False)
            tallies = [delayed(self.merge)(*pair) for pair in pairs]
        tally: Tally | None = tallies[0].compute()
        return tally


def map_chunks(function: Callable[[Any], Any], chunks: Any) -> list[Any]:
    """Return `function` of each chunk that has rows, in order."""

    def apply(chunk: Any) -> Any:
        return None if _is_empty(chunk) else function(chunk)

    if is_dask(chunks):
        dask = import_module("dask")
        results = dask.compute(*(dask.delayed(apply)(part) for part in chunks.to_delayed()))
    else:
        results = [apply(chunk) for chunk in chunks]
    kept = [result for result in results if result is not None]
    if not kept:
        raise ValueError(_NO_ROWS)
    return kept


def _is_empty(chunk: Any) -> bool:
    return tuple(getattr(chunk, "shape", ()))[:1] == (0,)


def _check_names(y: Any, weights: Any, alternative: str) -> None:
    for name, value in (("y", y), ("sample_weight", weights)):
        if not isinstance(value, str | None):
            raise TypeError(
                f"When X comes in chunks, give {name} as a column's name, {alternative}."
            )
