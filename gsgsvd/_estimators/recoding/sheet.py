"""A frame or an array as the columns of a survey, each coded once and only if it is needed."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import is_sparse
from ..._solver.inputs import check_table_shape
from ..._tables.reading.alignment import beside_rows
from ..._tables.reading.classes import read_weights
from ..._tables.reading.frames import Column, as_frame, column_or_values, computed, host_labels
from ..._tables.reading.reader import Reader
from ..._tables.reading.schema import Schema
from ..._tables.reading.streams import is_stream

GROUPS = "column_groups"  # the key in a frame's `attrs`


class Sheet:
    """The columns of the input, under the names that the fit had if there was one."""

    def __init__(self, X: Any, schema: Schema | None = None, optional: Collection[Any] = ()):
        if is_stream(X) or is_sparse(X) or isinstance(X, str):
            raise TypeError(
                "Recoder takes a frame or a dense array in memory, not sparse data, chunks or a "
                "path. For chunks, fit it to a sample and transform each."
            )
        frame = as_frame(X, "X")
        self.named = frame is not None
        if frame is None:
            values = host_labels(computed(X))
            check_table_shape(values.shape, "X")
            if values.dtype.kind == "c":
                raise ValueError(f"Complex data not supported: X has the type {values.dtype}.")
            frame = as_frame(pd.DataFrame(values), "X")
        assert frame is not None
        if schema is not None:
            by_name = self.named and schema.named
            lacking = {name for name in optional if by_name and name not in frame.names}
            schema = Schema(tuple(n for n in schema.names if n not in lacking), by_name)
        self._frame = Reader("Recoder", categorical=True, schema=schema).aligned(frame)
        self.names = list(self._frame.names if schema is None else schema.names)
        self.index = pd.RangeIndex(frame.shape[0]) if frame.index is None else frame.index
        self.groups = frame.groups
        self._found = dict(zip(self.names, self._frame.names, strict=True))
        self._columns: dict[Any, Column] = {}

    def column(self, name: Any) -> Column:
        """Return a column as its distinct values and codes."""
        if name not in self._columns:
            self._columns[name] = next(self._frame.select([self._found[name]]).columns())
        return self._columns[name]

    def is_ordered(self, name: Any) -> bool:
        """Say whether a column's type makes it a scale."""
        series = self._frame.series(self._found[name])
        if isinstance(series, pd.Series):
            return bool(getattr(series.dtype, "ordered", False))
        return self.column(name).declared

    def untouched(self, name: Any) -> Any:
        """Return a column's values in a form that pandas takes."""
        series = self._frame.series(self._found[name])
        if isinstance(series, pd.Series):
            return series.array
        if series.dtype.is_float():
            return series.to_numpy()
        values, codes, declared = self.column(name)
        if declared:
            return pd.Categorical.from_codes(codes, pd.Index(values), ordered=True)
        return pd.Series([*values, None] if codes.min() < 0 else values).array.take(codes)

    def weights(self, sample_weight: Any) -> np.ndarray | None:
        """Return the rows' weights, given as values or as the name of a column."""
        if sample_weight is None:
            return None
        sample_weight = beside_rows(sample_weight, self._frame, "sample_weight")
        values = column_or_values(self._frame, sample_weight, "sample_weight")
        return read_weights(values, len(self.index))

    def answered(self, questions: list[Any], least: float | None) -> np.ndarray:
        """Return which rows answered at least the share `least` of the questions."""
        counts = np.zeros(len(self.index), dtype=np.int32)
        for name in questions if least else ():
            counts += self.column(name).codes >= 0
        return counts >= (least or 0) * len(questions) - 1e-9
