"""The partitions of a Dask DataFrame, each with its share of the classes and the weights."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from .frames import as_frame, computed, is_dask
from .reader import Reader


def partitions(reader: Reader, frame: Any, y: Any, weights: Any) -> tuple[Reader, list[Any]]:
    """Return the reader of the partitions, and for each the delayed (X, y, weights)."""
    extras = {"y": y if reader.discriminant else None, "sample_weight": weights}
    for name, extra in extras.items():
        if is_dask(extra) and _has_same_rows(frame, extra):
            frame, extras[name] = frame.assign(**{f"__{name}__": extra}), f"__{name}__"
    parts = frame.to_delayed()
    classes, weights = (_cut(extra, parts, name) for name, extra in extras.items())
    if reader.schema is None:  # each is held to the columns that the frame declares, not its own
        aside = tuple(name for name in extras.values() if isinstance(name, str))
        reader = reader.expecting(as_frame(frame._meta, "X"), aside)
    return reader, list(zip(parts, classes, weights, strict=True))


def _has_same_rows(frame: Any, series: Any) -> bool:
    """Say whether a series is cut from the rows of the frame, so that no labels need be joined."""
    return series.ndim == 1 and "Align" not in type(frame.assign(__probe__=series).expr).__name__


def _cut(values: Any, parts: list[Any], name: str) -> list[Any]:
    """Return values for each partition, by position: an index may start afresh in each."""
    if isinstance(values, str | None):
        return [values] * len(parts)
    dask, values = import_module("dask"), computed(values)
    ends = np.cumsum(dask.compute(*(dask.delayed(len)(part) for part in parts)))
    if len(values) != ends[-1]:
        raise ValueError(
            f"{name} has {len(values)} values, but X has {ends[-1]} rows; give one per row."
        )
    rows = values.iloc if isinstance(values, pd.Series | pd.DataFrame) else values
    pieces = (rows[start:end] for start, end in zip([0, *ends[:-1]], ends, strict=True))
    return [dask.delayed(piece, traverse=False) for piece in pieces]
