"""Supplementary data of mixed kinds, sorted out and described by a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._tables.reading.frames import Column, as_frame
from .view import View

_MOST_CODES = 10  # whole numbers with no more values than this stand for categories


@dataclass(frozen=True)
class Supplements:
    """The tables of an estimator's methods for supplementary data; None where there are none."""

    levels: pd.DataFrame | None = None  # of categories: `level_table`
    variables: pd.DataFrame | None = None  # of the same: `variable_table`
    numbers: pd.DataFrame | None = None  # `correlation_table`
    columns: pd.DataFrame | None = None  # of counts: `column_table`
    rows: pd.DataFrame | None = None  # `row_table`
    answered: "pd.Series[float] | None" = None  # the share of the rows that have each number

    @classmethod
    def of(cls, view: View, columns: Any = None, rows: Any = None) -> "Supplements":
        """Describe a frame with a row per fitted row, and one with the fit's columns."""
        estimator, tables = view.estimator, dict[str, Any]()
        kinds = {} if columns is None else by_kind(view, columns)
        if "categories" in kinds:
            tables["levels"] = estimator.level_table(kinds["categories"])
            tables["variables"] = estimator.variable_table(kinds["categories"])
        if "numbers" in kinds:
            tables["numbers"] = estimator.correlation_table(kinds["numbers"])
            known = ~np.isnan(kinds["numbers"].numbers("supplementary"))
            tables["answered"] = pd.Series(known.mean(axis=0), tables["numbers"].index)
        if "counts" in kinds:
            tables["columns"] = estimator.column_table(kinds["counts"])
        return cls(**tables, rows=None if rows is None else estimator.row_table(rows))


def by_kind(view: View, data: Any) -> dict[str, Any]:
    """Split a frame into its "categories", its "numbers" and, beside counts, its "counts"."""
    frame = as_frame(data, "supplementary") or as_frame(pd.DataFrame(data), "supplementary")
    assert frame is not None
    numeric, kinds = set(frame.numeric_names()), dict[str, list[Any]]()
    for name, column in zip(frame.names, frame.columns(), strict=True):
        kinds.setdefault(_kind(view, column) if name in numeric else "categories", []).append(name)
    return {kind: frame.select(names) for kind, names in kinds.items()}


def _kind(view: View, column: Column) -> str:
    values = np.array(column.values)
    if values.dtype == bool or not values.size:
        return "categories"
    if view.is_categorical:
        return (
            "categories" if values.dtype.kind in "iu" and values.size <= _MOST_CODES else "numbers"
        )
    return "counts" if values.min() >= 0 and column.codes.min() >= 0 else "numbers"
