"""Running the solver on a table, with the estimator's groups as groups of its active entries."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arrays import HOST
from ..._messages import option
from ..._solver.decomposition import Decomposition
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
from ..._tables.doubts import Doubt
from ..._tables.grouping import Grouping, Membership, read_membership, with_group_weights
from ..._tables.operators.copies import gram_with_copies, with_copies
from ..blocks.components import Blocks, as_decomposition, find_blocks
from .plan import FitPlan
from .scoring import scoring_of
from .wide import wide_table
from .working_set import run_on_working_set, suits_working_set

_SLOW_VARIABLES = 5000  # from which the rule "auto" is slow, and keeps too many to read


class Solved(NamedTuple):
    """The best decomposition of a table's active entries, and what it was found from."""

    decomposition: Decomposition
    sweep: Sweep | None  # None for blocks
    operator: Operator  # the table with its copies, or a root of its Gram matrix
    spectrum: Spectrum
    rows: Grouping | None  # None if the table has no rows
    columns: Grouping
    blocks: Blocks | None = None


def solve(table: Table, plan: FitPlan) -> Solved:
    """Decompose a table."""
    rows = None if table.rows is None else row_grouping(table, plan.row_groups)
    columns = column_grouping(table, plan.column_groups, plan.group_weights)
    _check_copies(table, plan, columns)
    table = table.with_metric(columns)
    n_rows = table.n_rows if rows is None else len(rows.names)
    if plan.by_blocks:
        blocks = blocks_of(table, plan, columns)
        count = len(blocks.vectors)
        operator, spectrum = _with_spectrum(table, columns, count, True, plan.pseudoinverse)
        assert columns.codes is not None
        found = as_decomposition(blocks, operator, spectrum, n_rows, columns.codes)
        return Solved(found, None, operator, spectrum, rows, columns, blocks)
    count = plan.n_components[-1]
    grid = Grid(
        plan.n_components,
        plan.row_radii(n_rows, count),
        plan.column_radii(len(columns.names), count),
    )
    problem = Problem(
        grid=grid,
        starts=_active_starts(table, plan),
        options=plan.options,
        row_codes=rows.codes if rows else None,
        column_codes=columns.codes,
        scoring=scoring_of(table, columns, plan.reader.discriminant),
    )
    wide = wide_table(table)
    if wide is not None and wide.is_large and suits_working_set(problem, plan.schedule):
        assert table.operator is not None
        operator = with_copies(table.operator, columns)
        spectrum = wide.leading(operator, count, plan.pseudoinverse)
        sweep, found = run_on_working_set(wide, columns, problem, spectrum, plan.schedule)
        return Solved(found, sweep, operator, spectrum, rows, columns)
    _warn_of_slow_rule(table, plan, grid)
    operator, spectrum = _with_spectrum(table, columns, count, grid.is_sparse, plan.pseudoinverse)
    inertias = table.column_inertias
    if columns.points is not None:
        inertias = inertias[columns.points] * columns.weights
    sweep, found = run_grid(problem, operator, spectrum, plan.schedule, inertias)
    if len(grid) > 1 or plan.is_swept or not plan.schedule.only_best:
        sweep = replace(sweep, _column_names=tuple(columns.names.tolist()))
    return Solved(found, sweep, operator, spectrum, rows, columns)


def _warn_of_slow_rule(table: Table, plan: FitPlan, grid: Grid) -> None:
    """Say what to ask for, before a long search among very many variables begins."""
    is_chosen = len(grid.columns.values) > 1 or grid.columns.rule == "signal"
    n_variables = table.columns.n_variables
    if is_chosen and plan.schedule.only_best and n_variables >= _SLOW_VARIABLES:
        Doubt("slow rule", f"{n_variables:,}").warn()


def _check_copies(table: Table, plan: FitPlan, columns: Grouping) -> None:
    if columns.points is None:
        return
    what = f"{option('group_weights')} and overlapping groups"
    if plan.by_blocks:
        raise ValueError(
            f"{what} do not go with blocks, which give each variable to one component. Give "
            f"{option('n_selected')}, or a number as {option('column_radius')}."
        )
    if not table.center:
        raise ValueError(
            f"{what} weigh the deviations from independence, so they need center=True."
        )


def blocks_of(table: Table, plan: FitPlan, columns: Grouping) -> Blocks:
    """Return the blocks of a table of answers: as many as the plan asks for, or as there are."""
    assert table.burt is not None and table.codebook is not None
    n_cases = table.weighing.size(weight_reading(table.weighing.whole_weights, plan.weight_type))
    count = plan.n_components[-1] if plan.n_components else None
    groups = columns.codes
    if columns.points is not None:  # blocks that are only counted, and have no use for copies
        groups = column_grouping(table, Membership.of_each(table.codebook.levels.names)).codes
    return find_blocks(table.burt, table.total, n_cases, table.codebook, groups, count)


def _with_spectrum(
    table: Table, columns: Grouping, count: int, rough: bool, complete: bool
) -> tuple[Operator, Spectrum]:
    if table.operator is None:
        assert table.gram is not None
        # The Burt table was counted exactly, so its root is in double precision on any device.
        gram = gram_with_copies(table.gram, columns)
        scale = 1.0 if columns.weights is None else float(columns.weights.max()) ** 0.5
        return table.backend.adopt(gram_root(HOST, *gram_axes(HOST, gram, scale), count))
    operator = with_copies(table.operator, columns)
    wide = wide_table(table)
    if wide is None:
        return operator, find_spectrum(operator, count, rough=rough, complete=complete)
    spectrum = wide.spectrum(operator, count, rough, complete)
    if rough:  # the solver takes thousands of products, so the answers are loaded if they can be
        operator = with_copies(wide.part(np.arange(table.columns.n_variables)), columns)
    return operator, spectrum


def _active_starts(table: Table, plan: FitPlan) -> Starts:
    starts = plan.starts
    if not starts.are_given or table.rows is None:
        return starts
    given = starts.given(table.backend, table.rows.masses.size, plan.n_components[-1])
    return replace(starts, init=table.rows.on(table.backend).narrow(given).T)


def row_grouping(table: Table, groups: Any) -> Grouping:
    """Return the groups of the rows, or of the classes."""
    assert table.rows is not None and table.row_names is not None
    active = table.rows.active
    if groups is None:
        return Grouping(None, table.row_names if active.all() else table.row_names[active])
    membership = read_membership(groups, table.row_names, "row_groups", "row")
    if membership.weights is not None:
        raise ValueError(f"{option('row_groups')} lists a row twice; only columns may overlap.")
    return membership.grouping(np.flatnonzero(active))


def column_grouping(table: Table, groups: Any, weights: Any = None) -> Grouping:
    """Return the groups of the columns; a variable's levels always stay together."""
    if table.codebook is None:
        names = labels_index(table.schema.names)
        per = "column"
    else:
        names = table.codebook.levels.names
        per = "variable"
    declared = table.schema.groups
    if groups is None and declared and any(name in declared for name in names):
        groups = _completed(declared, names)
    if groups is None and weights is None and table.codebook is None:
        return Grouping(None, names[table.columns.active])
    if not isinstance(groups, Membership):  # as it is in a refit
        groups = with_group_weights(read_membership(groups, names, "column_groups", per), weights)
    grouping: Grouping = groups.grouping(table.columns.active_variables)
    return grouping


def _completed(declared: dict[Any, Any], names: pd.Index) -> list[Any]:
    """Return the groups that a frame declared; any other column is a group of its own."""
    alone = {name for name in names if name not in declared}
    joined = {
        name: f"{group} (all)" if group in alone else group for name, group in declared.items()
    }
    return [joined.get(name, name) for name in names]
