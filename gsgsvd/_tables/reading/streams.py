"""Data that come in pieces: an iterator of chunks, or the partitions of a Dask DataFrame."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from ..._arrays import is_array, is_loader
from ..._messages import collected_warnings, warn
from ..frames import as_frame, batch_part, is_dask

NO_ROWS = "X gave no rows; an iterator of chunks can be read only once."


def is_stream(data: Any) -> bool:
    """Say whether `data` is chunks of rows rather than the rows themselves."""
    if isinstance(data, list | tuple):
        first = data[0] if data else None
        first = first[0] if isinstance(first, tuple) and first else first
        is_frame = hasattr(first, "columns") and as_frame(first, "X") is not None
        return is_frame or getattr(first, "ndim", 0) == 2
    is_reader = is_loader(data) or hasattr(data, "read_next_batch")
    return isinstance(data, Iterator) or is_dask(data) or is_reader


def parts_of_chunks(chunks: Any) -> Iterator[tuple[Any, ...]]:
    """Yield each chunk as (X,), (X, y) or (X, y, sample_weight).

    A `DataLoader` gives those as lists. One such batch may also stand alone, if it cannot be taken
    for chunks of one table.
    """
    is_batch = _is_batch(chunks) and len({_shape(part) for part in chunks}) > 1
    for chunk in [tuple(chunks)] if is_batch else chunks:
        parts = chunk if isinstance(chunk, tuple) or _is_batch(chunk) else (chunk,)
        yield tuple(map(batch_part, parts))


def _is_batch(parts: Any) -> bool:
    if not isinstance(parts, list | tuple) or not 0 < len(parts) <= 3:
        return False
    shapes = list(map(_shape, parts))
    return len(shapes[0]) == 2 and all(shape[:1] == shapes[0][:1] for shape in shapes)


def _shape(part: Any) -> tuple[int, ...]:
    """Return the shape of an array, or of labels of text, which a loader gives as a sequence."""
    if isinstance(part, list | tuple):
        return (len(part),)
    if isinstance(part, Mapping):
        return len(next(iter(part.values()), ())), len(part)
    return tuple(part.shape) if is_array(part) else ()


def map_chunks(function: Callable[[Any], Any], chunks: Any) -> list[Any]:
    """Return `function` of each chunk that has rows, in order."""

    def apply(chunk: Any) -> Any:
        return None if is_empty(chunk) else function(chunk)

    if is_dask(chunks):
        dask = import_module("dask")
        tasks = (dask.delayed(with_warnings)(apply, part) for part in chunks.to_delayed())
        results, caught = zip(*dask.compute(*tasks), strict=True)
        repeat_warnings([warning for part in caught for warning in part])
    else:
        results = tuple(apply(parts[0]) for parts in parts_of_chunks(chunks))
    kept = [result for result in results if result is not None]
    if not kept:
        raise ValueError(NO_ROWS)
    return kept


def with_warnings(function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[Warning]]:
    """Return a call's result with its warnings, which a worker would show to nobody."""
    with collected_warnings() as caught:
        return function(*arguments), caught


def repeat_warnings(caught: list[Warning]) -> None:
    """Give each of the warnings once."""
    for message, category in dict.fromkeys((str(warning), type(warning)) for warning in caught):
        warn(message, category)


def is_empty(chunk: Any) -> bool:
    """Say whether a chunk has no rows."""
    return tuple(getattr(chunk, "shape", ()))[:1] == (0,)
