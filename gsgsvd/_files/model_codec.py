"""Values as JSON and plain arrays, so that loading a file never runs code.

Anything that JSON lacks is an object with one key, its tag. The tags, and the field names of
the records, are the file format: docs/saved-models.md says what a change to them requires.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import HOST, Backend, is_array, to_host
from .._estimators.results.cases import Cases
from .._estimators.results.cloud import Cloud, Grouping
from .._estimators.results.model import Model
from .._estimators.results.status import Status
from .._solver.results.decomposition import Decomposition
from .._solver.results.ranking import Ranking
from .._solver.results.sparsity import Record, Sparsity
from .._solver.results.sweep import Sweep
from .._solver.sweeps.grid import Grid, Radii
from .._tables.coding import Codebook
from .._tables.levels import Levels, labels_index
from .._tables.margins import Margin
from .._tables.samples import Schema
from .._tables.tallies import Tally

_RECORDS: dict[str, Any] = {
    "cloud": Cloud,
    "codebook": Codebook,
    "decomposition": Decomposition,
    "grid": Grid,
    "grouping": Grouping,
    "levels": Levels,
    "margin": Margin,
    "members": Cases,
    "model": Model,
    "radii": Radii,
    "ranking": Ranking,
    "record": Record,
    "schema": Schema,
    "sparsity": Sparsity,
    "status": Status,
    "sweep": Sweep,
    "tally": Tally,
}
_STORED, _HELD = {"cases": "members"}, {"members": "cases"}
_TAGS = {record: tag for tag, record in _RECORDS.items()}

# For each tag: the type, the value as a list of simpler ones, and the way back. Subtypes first.
_SIMPLE: dict[str, tuple[Any, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "float": (float, lambda v: [repr(v)], float),
    "tuple": (tuple, list, lambda *items: items),
    "set": (set, list, lambda *items: set(items)),
    "range": (range, lambda v: [v.start, v.stop, v.step], range),
    "dict": (
        Mapping,
        lambda v: [list(v), list(v.values())],
        lambda k, v: dict(zip(k, v, strict=True)),
    ),
    "bytes": (bytes, lambda v: [v.hex()], bytes.fromhex),
    "decimal": (Decimal, lambda v: [str(v)], Decimal),
    "datetime": (datetime, lambda v: [v.isoformat()], pd.Timestamp),
    "date": (date, lambda v: [v.isoformat()], date.fromisoformat),
    "time": (time, lambda v: [v.isoformat()], time.fromisoformat),
    "timedelta": (timedelta, lambda v: [pd.Timedelta(v).value], pd.Timedelta),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], pd.Interval),
    "period": (pd.Period, lambda v: [str(v.start_time), v.freqstr], pd.Period),
    "backend": (Backend, lambda v: [v.precision], HOST.with_precision),
    "series": (pd.Series, lambda v: [v.tolist(), v.index], pd.Series),
    "categorical": (pd.Categorical, lambda v: [v.tolist()], pd.Categorical),
    "range_index": (
        pd.RangeIndex,
        lambda v: [v.start, v.stop, v.step, v.name],
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "multi_index": (
        pd.MultiIndex,
        lambda v: [list(v.levels), list(v.codes), list(v.names)],
        lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    ),
    "index": (
        pd.Index,
        lambda v: [v.tolist(), v.name],
        lambda v, name: labels_index(v).rename(name),
    ),
    "labels": (np.ndarray, lambda v: v.tolist(), lambda *items: np.fromiter(items, dtype=object)),
}


class Encoder:
    """Turns a value into JSON's types, and collects its arrays."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._seen: dict[
            int, tuple[str, Any]
        ] = {}  # holds each array, so that its id stays its own

    def __call__(self, value: Any) -> Any:
        """Return `value` in JSON's types."""
        value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
        if isinstance(value, str | int | None) or (
            isinstance(value, float) and math.isfinite(value)
        ):
            return value
        if value is pd.NA or value is pd.NaT:
            return {"float": ["nan"]}
        if isinstance(value, list):
            return [self(item) for item in value]
        if type(value) in _TAGS:
            record: Any = value
            names = getattr(record, "_fields", None) or [f.name for f in dataclasses.fields(record)]
            return {_TAGS[type(value)]: {_STORED.get(n, n): self(getattr(value, n)) for n in names}}
        if is_array(value) and to_host(value).dtype.kind != "O":
            name, _ = self._seen.setdefault(id(value), (f"array_{len(self._seen)}", value))
            self.arrays[name] = to_host(value)
            return {"array": name}
        for tag, (kind, parts, _) in _SIMPLE.items():
            if isinstance(value, kind):
                return {tag: self(parts(value))}
        raise TypeError(
            f"Cannot save {value!r}, a {type(value).__name__}; use labels that are text, numbers, "
            "dates or tuples of those."
        )


def decode(node: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Return the value that an `Encoder` turned into `node`."""
    if isinstance(node, list):
        return [decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag == "array":
        return arrays[content]
    if tag in _RECORDS:
        return _RECORDS[tag](
            **{_HELD.get(n, n): decode(field, arrays) for n, field in content.items()}
        )
    return _SIMPLE[tag][2](*decode(content, arrays))
