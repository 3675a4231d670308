"""Data frames of pandas, Polars and PyArrow, read column by column.

narwhals reads them all alike, but has no accessor for category codes, and takes only unique
text as column names. So pandas, whose codes can be had without a copy, is read directly.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .._arrays import backend_of, is_array, is_loader, is_sparse, to_host
from .._messages import listing, option
from .._solver.inputs import rows_on_host

_MOST_EXPANDED = 10**8  # cells of a sparse matrix that is made a frame
_NAMELESS = re.compile(r"__index_level_\d+__")  # what pandas calls an index that it stores


class Column(NamedTuple):
    """A column as its distinct values and a code per row; -1 is a missing answer."""

    values: list[Any]
    codes: np.ndarray
    declared: bool = False  # whether the column's type gave the order of the values


class StoredIndex(NamedTuple):
    """The columns of a table that hold a pandas index, and the labels that they give."""

    columns: tuple[str, ...]
    labels: pd.Index | None


class Frame:
    """The little that is needed of a data frame.

    `index` is its row labels, or None. Columns that store a pandas index are those labels: they
    are not among `names`, though they can still be asked for by name.
    """

    def __init__(self, native: Any, name: str, stored: StoredIndex | None = None) -> None:
        self._native = native
        self._is_pandas = isinstance(native, pd.DataFrame)
        self._groups: Any = None
        if self._is_pandas and native.attrs:
            self._groups = native.attrs.get("column_groups")
            self._native = without_attrs(native)
        columns = list(native.columns)
        self._where = {label: position for position, label in enumerate(columns)}
        if len(self._where) < len(columns):
            repeated = [label for label, count in Counter(columns).items() if count > 1]
            raise ValueError(f"{name} has several columns named {listing(repeated)}; rename them.")
        self._stored = stored or StoredIndex((), None)
        self.names: list[Any] = [label for label in columns if label not in self._stored.columns]
        self.shape: tuple[int, int] = native.shape[0], len(self.names)
        self.index: pd.Index | None = native.index if self._is_pandas else self._stored.labels

    def __contains__(self, name: Any) -> bool:
        return name in self._where

    @property
    def groups(self) -> dict[Any, Any]:
        """The columns that belong together, as a pandas frame's `attrs` declare them."""
        return dict(self._groups) if isinstance(self._groups, Mapping) else {}

    def select(self, names: Sequence[Any]) -> "Frame":
        """Return the named columns, in that order."""
        part = self._part(names)
        if part is self._native and not self._stored.columns:
            return self
        selected = Frame(part, "", StoredIndex((), self.index))
        selected._groups = self._groups
        return selected

    def series(self, name: Any) -> Any:
        """Return one column."""
        return self._native[name]

    def columns(self) -> Iterator[Column]:
        """Yield each column as codes."""
        native = self._part(self.names)
        if self._is_pandas:
            return _pandas_columns(native)
        return (_coded_series(series) for series in native.iter_columns())

    def numeric_names(self) -> list[Any]:
        """Return the names of the columns that hold numbers or truth values."""
        native = self._part(self.names)
        if self._is_pandas:
            flags = [t.kind in "biuf" for t in native.infer_objects().dtypes]
        else:
            flags = [t.is_numeric() or t == nw.Boolean for t in native.schema.dtypes()]
        return [name for name, flag in zip(self.names, flags, strict=True) if flag]

    def measured_names(self) -> list[Any]:
        """Return those of `numeric_names` that hold no truth values."""
        native = self._part(self.names)
        types = native.infer_objects().dtypes if self._is_pandas else native.schema.dtypes()
        truths = {n for n, t in zip(self.names, types, strict=True) if "bool" in str(t).lower()}
        return [name for name in self.numeric_names() if name not in truths]

    def numbers(self, name: str) -> np.ndarray:
        """Return the frame as a floating array, or name the columns that are not numbers."""
        native = self._part(self.names)
        numeric = set(self.numeric_names())
        others = [label for label in self.names if label not in numeric]
        if others:
            raise ValueError(
                f"{name} must hold numbers, but {listing(others)} does not. Make labels the "
                "index or leave them out. For a column per variable, use MCA; for two columns of "
                "categories, or a long table, count them first with pandas.crosstab."
            )
        types = native.dtypes if self._is_pandas else native.schema.dtypes()
        precision = np.float32 if {str(t).lower() for t in types} == {"float32"} else np.float64
        if self._is_pandas:
            return np.asarray(native.to_numpy(dtype=precision, na_value=np.nan))
        return np.asarray(native.select(nw.all().cast(nw.Float64)).to_numpy(), precision)

    def counts(self, name: str) -> Any:
        """Return `numbers`, as a sparse matrix if every column is sparse."""
        types = set(self._native.dtypes) if self._is_pandas else {None}
        sparse = all(isinstance(t, pd.SparseDtype) and t.fill_value == 0 for t in types)
        return self._native.sparse.to_coo() if sparse else self.numbers(name)

    def _part(self, names: Sequence[Any]) -> Any:
        if len(names) == len(self._where) and list(names) == list(self._where):
            return self._native
        positions = [self._where[name] for name in names]
        return self._native.iloc[:, positions] if self._is_pandas else self._native[:, positions]


def without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a view of a frame without its `attrs`, which pandas copies into every part of it."""
    bare = frame.copy(deep=False)
    bare.attrs = {}
    return bare


def is_dask(data: Any) -> bool:
    """Say whether `data` is a Dask DataFrame or Series, without importing Dask."""
    return hasattr(type(data), "to_delayed") and hasattr(type(data), "divisions")


def computed(data: Any) -> Any:
    """Return a Dask collection, or the rows of a `DataLoader`, in memory; all else as it is."""
    if is_loader(data):
        return joined_batches(data)[0]
    return data.compute() if hasattr(type(data), "__dask_graph__") else data


def as_frame(data: Any, name: str) -> Frame | None:
    """Return `data` as a frame if it is one; a series counts as a frame of one column."""
    if isinstance(data, Frame):
        return data
    data = computed(data) if is_dask(data) or is_loader(data) else data
    if isinstance(data, pd.Series | pd.DataFrame):
        return Frame(pd.DataFrame(data) if isinstance(data, pd.Series) else data, name)
    data = plain_arrow(data)
    wrapped: Any = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.Series):
        return Frame(wrapped.to_frame(), name)
    return (
        Frame(wrapped, name, stored_index(wrapped)) if isinstance(wrapped, nw.DataFrame) else None
    )


def frame_of(data: Any, name: str) -> Frame:
    """Return a frame, a series or an array as a frame."""
    data = computed(data)
    if is_sparse(data):
        if data.shape[0] * data.shape[1] > _MOST_EXPANDED:
            raise ValueError(
                f"{name} is sparse, and at {data.shape[0]:,} x {data.shape[1]:,} too large to be "
                "described column by column. Give the columns that matter, as a frame."
            )
        data = data.toarray()
    frame = as_frame(data, name) or as_frame(
        pd.DataFrame(to_host(data) if is_array(data) else data), name
    )
    assert frame is not None
    return frame


def declared_kinds(frame: Frame, as_categories: Any, as_numbers: Any) -> dict[Any, str]:
    """Return the columns that a user has declared to be "categories" or "numbers"."""
    kinds: dict[Any, str] = {}
    for kind, given in (("categories", as_categories), ("numbers", as_numbers)):
        names = [given] if isinstance(given, str) else list(given or ())
        flag = option(f"as_{kind}")
        if absent := [name for name in names if name not in frame]:
            raise ValueError(
                f"{flag} names {listing(absent)}, which is not among {listing(frame.names)}."
            )
        if both := [name for name in names if name in kinds]:
            raise ValueError(f"{listing(both)} cannot be both categories and numbers.")
        kinds |= dict.fromkeys(names, kind)
    numeric = set(frame.numeric_names())
    if texts := [name for name in kinds if kinds[name] == "numbers" and name not in numeric]:
        raise ValueError(f"{option('as_numbers')} names {listing(texts)}, which holds no numbers.")
    return kinds


def column_or_values(X: Any, argument: Any, name: str) -> Any:
    """Return the column of `X` that an argument names, or the argument if it is no name."""
    if not isinstance(argument, str):
        return argument
    frame = as_frame(X, "X")
    if frame is None or argument not in frame:
        raise ValueError(f"{name}={argument!r} is not a column of X; give a value per row instead.")
    return frame.series(argument)


def read_column(data: Any, name: str) -> Column:
    """Return a series, vector or sequence of labels as codes."""
    if isinstance(data, nw.Series):
        return _coded_series(data)
    if isinstance(data, pd.Categorical):
        return coded(data)
    frame = as_frame(data, name)
    if frame is not None and frame.shape[1] == 1:
        return next(frame.columns())
    labels = host_labels(computed(data))
    labels = labels[:, 0] if labels.shape[1:] == (1,) else labels
    if labels.ndim != 1:
        raise ValueError(
            f"{name} has shape {labels.shape}; it should be a 1d array, a label per row."
        )
    return coded(labels)


def host_labels(data: Any) -> np.ndarray:
    """Return labels as a NumPy array, without turning the numbers among text into text."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.array(None), data.data.astype(object))
    if isinstance(data, list | tuple):  # as text, every label would take the room of the longest
        data = rows_on_host(data)
        labels = np.array(data, dtype=object)
        if any(isinstance(label, str | bytes) for label in labels.flat):
            return labels
    return to_host(data)


def coded(values: Any) -> Column:
    """Return a NumPy vector or a pandas array as codes."""
    if isinstance(values, pd.Categorical):
        return Column(values.categories.tolist(), values.codes, declared=True)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError as error:
        raise TypeError(
            f"A label argument must be a string, a number or another hashable value: {error}."
        ) from error
    is_plain = isinstance(distinct, np.ndarray) and distinct.dtype.kind in "biuf"
    return Column((distinct if is_plain else pd.Series(distinct)).tolist(), codes)


def _pandas_columns(frame: pd.DataFrame) -> Iterator[Column]:
    bare = frame.copy(deep=False)
    bare.columns = pd.RangeIndex(frame.shape[1])  # since labels of text are slow to look up
    dtype = None
    values = []
    for _, series in bare.items():
        array = series.array
        if not isinstance(array, pd.Categorical):
            yield coded(array)
            continue
        if array.dtype is not dtype:  # thousands of columns may share one
            dtype = array.dtype
            values = array.categories.tolist()
        yield Column(values, array.codes, declared=True)


def _coded_series(series: Any) -> Column:
    # Nulls first: PyArrow turns a null in a dictionary column into a real category.
    present = ~series.is_null().to_numpy()
    answered = series.drop_nulls()
    ordered = nw.is_ordered_categorical(series)
    if ordered or series.dtype in (nw.String, nw.Categorical):
        declared = series.cat.get_categories().drop_nulls() if ordered else None
        try:
            values = (answered.unique() if declared is None else declared).to_list()
            text = answered.cast(nw.String)
            positions = text.replace_strict(values, list(range(len(values))), return_dtype=nw.Int32)
            column = Column(values, positions.to_numpy(), ordered)
        except (TypeError, ValueError, NotImplementedError):  # categories that are not text
            column = coded(np.array(answered.to_list(), dtype=object))
    elif series.dtype.is_float() or (series.dtype.is_integer() and "128" not in str(series.dtype)):
        column = coded(answered.to_numpy())
    else:
        column = coded(np.fromiter(answered.to_list(), dtype=object))
    codes = np.full(len(series), -1, dtype=np.int32)
    codes[present] = column.codes
    return column._replace(codes=codes)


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
    pa = sys.modules["pyarrow"]
    kind = column.type
    if not (pa.types.is_dictionary(kind) and kind.value_type in views):
        return column.cast(views[kind]) if kind in views else column
    plain = views[kind.value_type]
    parts = [
        pa.DictionaryArray.from_arrays(c.indices, c.dictionary.cast(plain), ordered=kind.ordered)
        for c in column.chunks
    ]
    return pa.chunked_array(parts, pa.dictionary(kind.index_type, plain, kind.ordered))


def batch_part(part: Any) -> Any:
    """Return a part of a loader's batch; a dict of columns becomes a frame."""
    if not isinstance(part, Mapping):
        return part
    return pd.DataFrame({name: host_labels(column) for name, column in part.items()})


def joined_batches(loader: Any) -> list[Any]:
    """Return all that a `DataLoader` gives, as its rows and then any classes and weights."""
    batches = [batch if isinstance(batch, list | tuple) else [batch] for batch in loader]
    if not batches:
        raise ValueError("The DataLoader gave no rows.")
    joined = []
    for parts in zip(*batches, strict=True):
        if isinstance(parts[0], Mapping):
            joined.append(pd.concat(map(batch_part, parts), ignore_index=True))
        elif is_array(parts[0]):
            joined.append(backend_of(parts[0]).xp.concat(parts, axis=0))
        else:  # labels of text, which come as a sequence
            joined.append(np.concat([host_labels(part) for part in parts]))
    return joined
