"""Running the solver on a table at a grid of radii, whole or on a working set."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._arrays import HOST
from ..._messages import option
from ..._solver.decomposition import Decomposition
from ..._solver.operators import Operator
from ..._solver.radii import Grid, Radii
from ..._solver.spectrum import Spectrum, find_spectrum, gram_axes, gram_root
from ..._solver.starts import Starts
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.results import Sweep
from ..._solver.sweeps.runner import run_grid
from ..._tables.counting.tabulation import Table
from ..._tables.diagnostics import Diagnostic
from ..._tables.grouping import Grouping, read_membership
from ..._tables.operators.copies import gram_with_copies, with_copies
from ..blocks.components import Blocks
from .plan import FitPlan
from .wide import wide_table
from .working_set import run_on_working_set, suits_working_set

_SLOW_VARIABLES = 5000  # from which the rule "auto" is slow, and keeps too many to read


RadiiFor: TypeAlias = Callable[[int, int], Radii]
"""Gives a side's radii once the numbers of its groups and of the components are known."""


class Solved(NamedTuple):
    """The best decomposition of a table's active entries, and what it was found from."""

    decomposition: Decomposition
    sweep: Sweep | None  # None for blocks
    operator: Operator  # the table with its copies, or a root of its Gram matrix
    spectrum: Spectrum
    rows: Grouping | None  # None if the table has no rows
    columns: Grouping
    blocks: Blocks | None = None


def groupings(table: Table, plan: FitPlan) -> tuple[Grouping | None, Grouping]:
    """Return the groups of the active rows, if the table has rows, and of the active columns."""
    rows = None
    if table.rows is not None:
        rows = row_grouping(table, plan.row_groups)
    variables = plan.variables_of(table)
    return rows, variables.grouping(table.columns, plan.column_groups, plan.group_weights)


def solve_at_radii(
    table: Table,
    plan: FitPlan,
    row_radii: RadiiFor,
    column_radii: RadiiFor,
) -> Solved:
    """Return the best decomposition among the radii of the two sides."""
    rows, columns = groupings(table, plan)
    if columns.points is not None and not table.center:
        raise ValueError(
            f"{option('group_weights')} and overlapping groups weigh the deviations from "
            "independence, so they need center=True."
        )
    table = table.with_metric(columns)
    n_rows = table.n_rows if rows is None else len(rows.names)
    count = plan.n_components[-1]
    grid = Grid(
        plan.n_components, row_radii(n_rows, count), column_radii(len(columns.names), count)
    )
    problem = Problem(
        grid=grid,
        starts=_active_starts(table, plan),
        options=plan.options,
        row_codes=rows.codes if rows else None,
        column_codes=columns.codes,
        scoring=plan.design.scoring(table, plan.variables_of(table), columns),
    )
    wide = wide_table(table)
    if wide is not None and wide.is_large and suits_working_set(problem, plan.schedule):
        assert table.operator is not None
        operator = with_copies(table.operator, columns)
        spectrum = wide.leading(operator, count, plan.pseudoinverse)
        sweep, found = run_on_working_set(wide, columns, problem, spectrum, plan.schedule)
        return Solved(found, sweep, operator, spectrum, rows, columns)
    _warn_of_slow_rule(table, plan, grid)
    operator, spectrum = with_spectrum(table, columns, count, grid.is_sparse, plan.pseudoinverse)
    inertias = table.column_inertias
    if columns.points is not None:
        inertias = inertias[columns.points] * columns.weights
    sweep, found = run_grid(problem, operator, spectrum, plan.schedule, inertias)
    if len(grid) > 1 or not plan.schedule.only_best:
        sweep = replace(sweep, _column_names=tuple(columns.names.tolist()))
    return Solved(found, sweep, operator, spectrum, rows, columns)


def _warn_of_slow_rule(table: Table, plan: FitPlan, grid: Grid) -> None:
    """Say what to ask for, before a long search among very many variables begins."""
    is_chosen = len(grid.columns.values) > 1 or grid.columns.rule == "signal"
    n_variables = table.columns.n_variables
    if is_chosen and plan.schedule.only_best and n_variables >= _SLOW_VARIABLES:
        Diagnostic("slow rule", f"{n_variables:,}").warn()


def with_spectrum(
    table: Table, columns: Grouping, count: int, rough: bool, complete: bool
) -> tuple[Operator, Spectrum]:
    """Return the table as the solver is to see it, and its plain SVD; see `find_spectrum`."""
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
