"""Running the solver on a table, and judging what it found."""

from dataclasses import replace

import numpy as np

from ..._arrays import HOST
from ..._messages import DataWarning, warn
from ..._solver.operators.operator import Operator
from ..._solver.operators.spectrum import Spectrum, find_spectrum, gram_axes, gram_root
from ..._solver.radii.signal import Signal
from ..._solver.results.decomposition import warn_of_trouble
from ..._solver.starts.starts import Starts
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.runner import run_grid
from ..._tables.counting.tables import Table
from ..results.cloud import Grouping
from ..results.model import Model
from ..results.status import Status
from .groups import column_grouping, row_grouping
from .notes import disconnection, lone_variables
from .request import Request
from .solution import Solution


def solve(table: Table, request: Request) -> Solution:
    """Decompose a table."""
    rows = None if table.rows is None else row_grouping(table, request.row_groups)
    columns = column_grouping(table, request.column_groups)
    grid = Grid(
        request.counts,
        request.row_radii(table.n_rows if rows is None else len(rows.names)),
        request.column_radii(len(columns.names)),
    )
    operator, spectrum = _with_spectrum(table, grid, request.pseudoinverse)
    inertias = (table.columns.masses * table.column_distances)[table.columns.active]
    signal = _signal(table, columns, request.has_classes)
    problem = Problem(
        operator, spectrum, rows.codes if rows else None, columns.codes, signal, inertias
    )
    starts = _active_starts(table, request)
    sweep, found, notes = run_grid(problem, grid, starts, request.options, request.schedule)
    notes = (*disconnection(table, problem), *notes)
    if signal.variables is not None and grid.columns.is_sparse:
        notes += tuple(lone_variables(table, found))
    status = (found.extraction_order, found.n_iter, found.converged, found.feasible, found.sparsity)
    return Solution(
        problem=problem,
        grid=grid,
        decomposition=found,
        sweep=replace(sweep, _column_names=tuple(columns.names)),
        status=Status(*status, found.row_radius, found.column_radius, notes),
        rows=rows,
        columns=columns,
    )


def accepted(model: Model, request: Request) -> Model:
    """Return a model as an estimator keeps it, after saying what went wrong with it."""
    if request.searches:
        assert model.sweep is not None
        model.sweep._best_position()  # refuses a grid without a sound setting
    else:
        warn_of_trouble(model.status.converged, model.status.feasible, request.options)
    for note in model.status.notes:
        warn(note, DataWarning)
    return model if request.searches else replace(model, sweep=None)


def _signal(table: Table, columns: Grouping, has_classes: bool) -> Signal:
    margin = table.columns
    codes = np.arange(margin.active.sum()) if columns.codes is None else columns.codes
    sizes = np.bincount(codes).astype(float)
    if margin.variable_of is None:
        return Signal(freedom=sizes if has_classes else None)
    _, firsts = np.unique(margin.variable_of[margin.active], return_index=True)
    variables = np.bincount(codes[firsts]).astype(float)
    return Signal(freedom=sizes - variables) if has_classes else Signal(variables)


def _with_spectrum(table: Table, grid: Grid, complete: bool) -> tuple[Operator, Spectrum]:
    count = grid.counts[-1]
    if table.operator is not None:
        spectrum = find_spectrum(table.operator, count, rough=grid.is_sparse, complete=complete)
        return table.operator, spectrum
    # The Burt table was counted exactly, so its root is taken in double precision on any device.
    return table.backend.adopt(gram_root(HOST, *gram_axes(HOST, table.gram, 1.0), count))


def _active_starts(table: Table, request: Request) -> Starts:
    starts = request.starts
    if not starts.are_given or table.rows is None:
        return starts
    given = starts.given(table.backend, table.rows.masses.size, request.counts[-1])
    return replace(starts, init=table.rows.on(table.backend).narrow(given).T)
