"""Data frames of pandas, Polars and PyArrow, read column by column.

narwhals reads them all alike, but has no accessor for category codes, and takes only unique
text as column names. So pandas, whose codes can be had without a copy, is read directly.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .._arrays import to_host
from .._messages import listing


class Column(NamedTuple):
    """A column as its distinct values and a code per row; -1 is a missing answer."""

    values: list[Any]
    codes: np.ndarray
    declared: bool = False  # whether the column's type gave the order of the values


class Frame:
    """The little that is needed of a data frame."""

    def __init__(self, native: Any, name: str) -> None:
        self._native = native
        self.names: list[Any] = list(native.columns)
        self.shape: tuple[int, int] = native.shape
        self.index = native.index if isinstance(native, pd.DataFrame) else None
        if len(set(self.names)) < len(self.names):
            repeated = [label for label, count in Counter(self.names).items() if count > 1]
            raise ValueError(f"{name} has several columns named {listing(repeated)}; rename them.")

    def select(self, names: Sequence[Any]) -> "Frame":
        """Return the named columns, in that order."""
        if list(names) == self.names:
            return self
        where = {name: position for position, name in enumerate(self.names)}
        positions = [where[name] for name in names]
        native = self._native
        return Frame(native[:, positions] if self.index is None else native.iloc[:, positions], "")

    def series(self, name: Any) -> Any:
        """Return one column."""
        return self._native[name]

    def columns(self) -> Iterator[Column]:
        """Yield each column as codes."""
        if self.index is None:
            return (_coded_series(series) for series in self._native.iter_columns())
        return (coded(series.array) for _, series in self._native.items())

    def numeric_names(self) -> list[Any]:
        """Return the names of the columns that hold numbers or truth values."""
        if self.index is None:
            flags = [t.is_numeric() or t == nw.Boolean for t in self._native.schema.dtypes()]
        else:
            flags = [t.kind in "biuf" for t in self._native.infer_objects().dtypes]
        return [name for name, flag in zip(self.names, flags, strict=True) if flag]

    def numbers(self, name: str) -> np.ndarray:
        """Return the frame as a floating array, or name the columns that are not numbers."""
        native, numeric = self._native, set(self.numeric_names())
        others = [label for label in self.names if label not in numeric]
        if others:
            raise ValueError(
                f"{name} must hold numbers, but {listing(others)} does not. Make labels the "
                "index or leave them out; for categories, use MCA."
            )
        types = native.schema.dtypes() if self.index is None else native.dtypes
        precision = np.float32 if {str(t).lower() for t in types} == {"float32"} else np.float64
        if self.index is None:
            return np.asarray(native.select(nw.all().cast(nw.Float64)).to_numpy(), precision)
        return np.asarray(native.to_numpy(dtype=precision, na_value=np.nan))


def as_frame(data: Any, name: str) -> Frame | None:
    """Return `data` as a frame if it is one; a series counts as a frame of one column."""
    if isinstance(data, Frame):
        return data
    if isinstance(data, pd.Series | pd.DataFrame):
        return Frame(pd.DataFrame(data) if isinstance(data, pd.Series) else data, name)
    wrapped: Any = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.Series):
        wrapped = wrapped.to_frame()
    return Frame(wrapped, name) if isinstance(wrapped, nw.DataFrame) else None


def column_or_values(X: Any, argument: Any, name: str) -> Any:
    """Return the column of `X` that an argument names, or the argument if it is no name."""
    if not isinstance(argument, str):
        return argument
    frame = as_frame(X, "X")
    if frame is None or argument not in frame.names:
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
    labels = host_labels(data)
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
    labels = to_host(data)
    is_text = labels.dtype.kind in "US" and isinstance(data, list | tuple)
    return np.array(data, dtype=object) if is_text else labels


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
    return Column(pd.Series(distinct).tolist(), codes)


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
    elif series.dtype.is_integer() or series.dtype.is_float():
        column = coded(answered.to_numpy())
    else:
        column = coded(np.fromiter(answered.to_list(), dtype=object))
    codes = np.full(len(series), -1, dtype=np.int32)
    codes[present] = column.codes
    return column._replace(codes=codes)
