"""What is peculiar to Arrow's tables: their many containers and types, and a stored index."""

import re
import sys
from typing import Any, NamedTuple

import pandas as pd

_NAMELESS = re.compile(r"__index_level_\d+__")  # what pandas calls an index that it stores


class StoredIndex(NamedTuple):
    """The columns of a table that hold a pandas index, and the labels that they give."""

    columns: tuple[str, ...]
    labels: pd.Index | None


def plain_arrow(data: Any) -> Any:
    """Return PyArrow's data in the containers and types that all of its functions take."""
    if not type(data).__module__.startswith("pyarrow"):
        return data
    pa = sys.modules["pyarrow"]
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    if isinstance(data, pa.Array | pa.ChunkedArray):
        column = pa.chunked_array([data]) if isinstance(data, pa.Array) else data
        return _without_views(column, views)
    if isinstance(data, pa.RecordBatch | pa.Table):
        columns = [plain_arrow(column) for column in data.columns]
        return pa.Table.from_arrays(columns, data.schema.names, metadata=data.schema.metadata)
    return data


def stored_index(frame: Any) -> StoredIndex:
    """Return the pandas index that a narwhals frame has brought along, if it has."""
    schema = getattr(frame.to_native(), "schema", None)
    entries = (getattr(schema, "pandas_metadata", None) or {}).get("index_columns", [])
    names = [n for n in frame.columns if n in entries or _NAMELESS.fullmatch(str(n))]
    if names:
        values = [frame[name].to_list() for name in names]
        shown = [None if _NAMELESS.fullmatch(name) else name for name in names]
        labels = pd.MultiIndex.from_arrays(values, names=shown)
        return StoredIndex(tuple(names), labels if len(names) > 1 else labels.get_level_values(0))
    # A range is only described, and the description outlives a sort or a filter of the rows.
    return StoredIndex((), None)


def _without_views(column: Any, views: dict[Any, Any]) -> Any:
    pa, kind = sys.modules["pyarrow"], column.type
    if not (pa.types.is_dictionary(kind) and kind.value_type in views):
        return column.cast(views[kind]) if kind in views else column
    plain = views[kind.value_type]
    parts = [
        pa.DictionaryArray.from_arrays(c.indices, c.dictionary.cast(plain), ordered=kind.ordered)
        for c in column.chunks
    ]
    return pa.chunked_array(parts, pa.dictionary(kind.index_type, plain, kind.ordered))
