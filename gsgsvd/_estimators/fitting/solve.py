"""Running the solver on a table, with the estimator's groups as groups of its active entries."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import HOST
from ..._solver.decomposition import Decomposition
from ..._solver.inputs import group_codes, label_list
from ..._solver.operators import Operator
from ..._solver.radii import Grid
from ..._solver.spectrum import Spectrum, find_spectrum, gram_axes, gram_root
from ..._solver.starts import Starts
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.results import Sweep
from ..._solver.sweeps.runner import run_grid
from ..._tables.coding.levels import labels_index
from ..._tables.counting.tabulation import Table
from ..._tables.counting.weighing import weight_reading
from ..._tables.reading.alignment import per_name
from ..blocks.components import Blocks, as_decomposition, find_blocks
from ..results.model import Grouping
from .plan import FitPlan
from .scoring import scoring_of


class Solved(NamedTuple):
    """The best decomposition of a table's active entries, and what it was found from."""

    decomposition: Decomposition
    sweep: Sweep | None  # None for blocks
    operator: Operator  # the table, or a root of its Gram matrix
    spectrum: Spectrum
    rows: Grouping | None  # None if the table has no rows
    columns: Grouping
    blocks: Blocks | None = None


def solve(table: Table, plan: FitPlan) -> Solved:
    """Decompose a table."""
    rows = None if table.rows is None else row_grouping(table, plan.row_groups)
    columns = column_grouping(table, plan.column_groups)
    n_rows = table.n_rows if rows is None else len(rows.names)
    if plan.by_blocks:
        blocks = blocks_of(table, plan, columns)
        operator, spectrum = _with_spectrum(table, len(blocks.vectors), True, plan.pseudoinverse)
        assert columns.codes is not None
        found = as_decomposition(blocks, operator, spectrum, n_rows, columns.codes)
        return Solved(found, None, operator, spectrum, rows, columns, blocks)
    count = plan.n_components[-1]
    grid = Grid(
        plan.n_components,
        plan.row_radii(n_rows, count),
        plan.column_radii(len(columns.names), count),
    )
    operator, spectrum = _with_spectrum(table, count, grid.is_sparse, plan.pseudoinverse)
    problem = Problem(
        grid=grid,
        starts=_active_starts(table, plan),
        options=plan.options,
        row_codes=rows.codes if rows else None,
        column_codes=columns.codes,
        scoring=scoring_of(table, columns, plan.reader.discriminant),
    )
    inertias = (table.columns.masses * table.column_distances)[table.columns.active]
    sweep, found = run_grid(problem, operator, spectrum, plan.schedule, inertias)
    sweep = replace(sweep, _column_names=tuple(columns.names))
    return Solved(found, sweep, operator, spectrum, rows, columns)


def blocks_of(table: Table, plan: FitPlan, columns: Grouping) -> Blocks:
    """Return the blocks of a table of answers: as many as the plan asks for, or as there are."""
    assert table.burt is not None and table.codebook is not None
    n_cases = table.weighing.size(weight_reading(table.weighing.whole_weights, plan.weight_type))
    count = plan.n_components[-1] if plan.n_components else None
    return find_blocks(table.burt, table.total, n_cases, table.codebook, columns.codes, count)


def _with_spectrum(
    table: Table, count: int, rough: bool, complete: bool
) -> tuple[Operator, Spectrum]:
    if table.operator is not None:
        spectrum = find_spectrum(table.operator, count, rough=rough, complete=complete)
        return table.operator, spectrum
    # The Burt table was counted exactly, so its root is taken in double precision on any device.
    return table.backend.adopt(gram_root(HOST, *gram_axes(HOST, table.gram, 1.0), count))


def _active_starts(table: Table, plan: FitPlan) -> Starts:
    starts = plan.starts
    if not starts.are_given or table.rows is None:
        return starts
    given = starts.given(table.backend, table.rows.masses.size, plan.n_components[-1])
    return replace(starts, init=table.rows.on(table.backend).narrow(given).T)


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
