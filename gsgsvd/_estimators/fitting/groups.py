"""An estimator's `row_groups` and `column_groups`, as groups of the table's active entries."""

from typing import Any

import numpy as np
import pandas as pd

from ..._solver.inputs import group_codes, label_list
from ..._tables.coding.levels import labels_index
from ..._tables.counting.tables import Table
from ..._tables.reading.alignment import per_name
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
    margin, declared = table.columns, table.schema.groups
    if groups is None and any(name in declared for name in names):
        groups = _completed(declared, names)
    return _grouping(groups, names, margin.variable_of, margin.active, ("column_groups", per))


def _completed(declared: dict[Any, Any], names: pd.Index) -> list[Any]:
    """Return the groups that a frame declared; any other column is a group of its own."""
    alone = {name for name in names if name not in declared}
    joined = {
        name: f"{group} (all)" if group in alone else group for name, group in declared.items()
    }
    return [joined.get(name, name) for name in names]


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
        labels = per_name(groups, names, *words)
        codes = group_codes(labels, len(names), *words)
        names = labels_index(dict.fromkeys(label_list(labels)))
    used, codes = np.unique(
        (codes if name_of is None else codes[name_of])[active], return_inverse=True
    )
    return Grouping(codes, names[used])
