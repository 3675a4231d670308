"""An estimator's `row_groups` and `column_groups`, as groups of the table's active entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing
from ..._solver.inputs import group_codes, label_list
from ..._tables.levels import labels_index
from ..._tables.tables import Table
from ..results.cloud import Grouping


def row_grouping(table: Table, groups: Any) -> Grouping:
    """Return the groups of the rows, or of the classes."""
    assert table.rows is not None and table.row_names is not None
    return _grouping(groups, table.row_names, None, table.rows.active, ("row_groups", "row"))


def column_grouping(table: Table, groups: Any) -> Grouping:
    """Return the groups of the columns; a variable's levels always stay together."""
    if table.codebook is None:
        names, per = labels_index(table.schema.names), "column"
    else:
        names, per = labels_index(table.codebook.levels.variables), "variable"
    margin = table.columns
    return _grouping(groups, names, margin.variable_of, margin.active, ("column_groups", per))


def _grouping(
    groups: Any,
    names: pd.Index,
    name_of: np.ndarray | None,
    active: np.ndarray,
    words: tuple[str, str],
) -> Grouping:
    if groups is None and name_of is None:
        return Grouping(None, names if active.all() else names[active])
    codes: Any = np.arange(len(names))
    if groups is not None:
        labels = _labels(groups, names, words)
        codes = group_codes(labels, len(names), *words)
        names = labels_index(dict.fromkeys(label_list(labels)))
    used, codes = np.unique(
        (codes if name_of is None else codes[name_of])[active], return_inverse=True
    )
    return Grouping(codes, names[used])


def _labels(groups: Any, names: pd.Index, words: tuple[str, str]) -> Any:
    """Return a label per name; a mapping, or a series with a real index, is matched by name."""
    if isinstance(groups, pd.Series) and not (
        isinstance(groups.index, pd.RangeIndex) or groups.index.equals(names)
    ):
        groups = groups.to_dict()
    if not isinstance(groups, Mapping):
        return groups
    absent = [name for name in names if name not in groups]
    if absent:
        raise ValueError(
            f"{words[0]} has no group for {listing(absent)}; give every {words[1]} one."
        )
    return [groups[name] for name in names]
