"""Values as JSON and plain arrays, so that loading a file never runs code.

Anything that JSON lacks is an object with one key, its tag: a record of `schema.py`, an array,
or one of the plain types here. These tags are part of the format too.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import HOST, Backend, is_array, to_host
from .._tables.coding.levels import Mark, labels_index
from .schema import RECORDS, VERSION, Field


def _frame(index: pd.Index, names: pd.Index, columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)


# For each tag: the type, the value as a list of simpler ones, and the way back. Subtypes first.
_SIMPLE: dict[str, tuple[Any, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "float": (float, lambda v: [repr(v)], float),
    "tuple": (tuple, list, lambda *items: items),
    "set": (set, lambda v: sorted(v, key=repr), lambda *items: set(items)),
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
    "mark": (Mark, lambda v: [v.value], Mark),
    "backend": (Backend, lambda v: [v.precision], HOST.with_precision),
    "series": (pd.Series, lambda v: [v.tolist(), v.index], pd.Series),
    "frame": (
        pd.DataFrame,
        lambda v: [v.index, v.columns, [column.to_numpy() for _, column in v.items()]],
        _frame,
    ),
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


def _is_plain(items: list[Any]) -> bool:
    """Say whether a list is its own JSON, as most labels are: there may be millions."""
    return set(map(type, items)) <= {str, int}


class Encoder:
    """Turns a value into JSON's types, and collects its arrays."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        # Each array is held, so that its id stays its own.
        self._seen: dict[int, tuple[str, Any]] = {}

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
            return value if _is_plain(value) else [self(item) for item in value]
        for tag, record in RECORDS.items():
            if isinstance(value, record.kind):
                current = (f for f in record.fields if f.until >= VERSION)
                return {tag: {f.name: self(getattr(value, f.held)) for f in current}}
        if is_array(value) and to_host(value).dtype.kind != "O":
            name, _ = self._seen.setdefault(id(value), (f"array_{len(self._seen)}", value))
            self.arrays[name] = to_host(value)
            return {"array": name}
        for tag, (kind, parts, _) in _SIMPLE.items():
            if isinstance(value, kind):
                return {tag: self(parts(value))}
        for method in ("to_pylist", "to_list", "tolist"):  # groups as a column of another library
            if hasattr(value, "__len__") and hasattr(value, method):
                return self(getattr(value, method)())
        raise TypeError(
            f"Cannot save {value!r}, a {type(value).__name__}; use labels that are text, numbers, "
            "dates or tuples of those."
        )


class Decoder:
    """Turns the JSON of a file of some version back into values; `array` fetches one by name."""

    def __init__(self, version: int, array: Callable[[str], np.ndarray]) -> None:
        self.version = version
        self.array = array

    def __call__(self, node: Any) -> Any:
        """Return the value that an `Encoder` turned into `node`."""
        if isinstance(node, list):
            return node if _is_plain(node) else [self(item) for item in node]
        if not isinstance(node, dict):
            return node
        ((tag, content),) = node.items()
        if tag == "array":
            return self.array(content)
        if tag in RECORDS:
            record = RECORDS[tag]
            stored = {name: self(value) for name, value in content.items()}
            return record.build(**self.migrated(record.fields, stored))
        return _SIMPLE[tag][2](*self(content))

    def migrated(self, fields: Sequence[Field], stored: Mapping[str, Any]) -> dict[str, Any]:
        """Return stored fields by their names in memory, with those that came later filled in."""
        expected = {field.name for field in fields if field.since <= self.version <= field.until}
        if odd := expected ^ set(stored):
            raise ValueError(f"the field {min(odd)!r} is absent or unknown")

        def value(field: Field) -> Any:
            if field.name in stored:
                return stored[field.name]
            return field.before(stored) if callable(field.before) else field.before

        return {field.held: value(field) for field in fields if field.until >= VERSION}
