"""The partitions of a Dask DataFrame, each with its share of the classes and the weights."""

from importlib import import_module
from operator import attrgetter
from typing import Any

import numpy as np

from .alignment import beside_partitions
from .frames import as_frame, is_dask
from .reader import Reader


def partitions(reader: Reader, frame: Any, y: Any, weights: Any) -> tuple[Reader, list[Any]]:
    """Return the reader of the partitions, and for each the delayed (X, y, weights)."""
    extras = {"y": y if reader.discriminant else None, "sample_weight": weights}
    for name, extra in extras.items():
        # Dask sorts rows by their index unasked, so values in memory could be in any order.
        if not (isinstance(extra, str | None) or is_dask(extra)):
            raise TypeError(
                f"When X comes in chunks, give {name} as a column's name, or a Dask Series."
            )
        if is_dask(extra) and _has_same_rows(frame, extra):
            frame, extras[name] = frame.assign(**{f"__{name}__": extra}), f"__{name}__"
    parts = frame.to_delayed()
    classes, weights = (_cut(extra, parts, name) for name, extra in extras.items())
    if reader.schema is None:  # each is held to the columns that the frame declares, not its own
        aside = tuple(name for name in extras.values() if isinstance(name, str))
        reader = reader.expecting(as_frame(frame._meta, "X"), aside)  # noqa: SLF001
    return reader, list(zip(parts, classes, weights, strict=True))


def _has_same_rows(frame: Any, series: Any) -> bool:
    """Say whether a series is cut from the rows of the frame, so that no labels need be joined."""
    return series.ndim == 1 and "Align" not in type(frame.assign(__probe__=series).expr).__name__


def _cut(series: Any, parts: list[Any], name: str) -> list[Any]:
    """Return a series from another source in pieces that go with the partitions."""
    if not is_dask(series):
        return [series] * len(parts)
    dask = import_module("dask")
    indexes = dask.compute(*(dask.delayed(attrgetter("index"))(part) for part in parts))
    values = series.compute()
    order = beside_partitions(values.index, indexes[0].append(list(indexes[1:])), name)
    values = values if order is None else values.iloc[order]
    ends = np.cumsum([len(index) for index in indexes])
    return [
        dask.delayed(values.iloc[end - len(index) : end].set_axis(index), traverse=False)
        for index, end in zip(indexes, ends, strict=True)
    ]
