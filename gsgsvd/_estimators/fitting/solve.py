"""Running the solver on a table, and judging what it found."""

from dataclasses import replace

from ..._arrays import HOST
from ..._messages import DataWarning, warn
from ..._solver.iteration.starts import Starts
from ..._solver.operators.operator import Operator
from ..._solver.operators.spectrum import Spectrum, find_spectrum, gram_axes, gram_root
from ..._solver.results.decomposition import warn_of_trouble
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.runner import run_grid
from ..._tables.counting.tables import Table
from ..results.model import Model
from ..results.status import Status
from .groups import column_grouping, row_grouping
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
    problem = Problem(operator, spectrum, rows.codes if rows else None, columns.codes)
    starts = _active_starts(table, request)
    sweep, found, params = run_grid(problem, grid, starts, request.options, request.schedule)
    status = (found.extraction_order, found.n_iter, found.converged, found.feasible, found.sparsity)
    return Solution(
        problem=problem,
        grid=grid,
        decomposition=found,
        sweep=replace(sweep, _column_names=tuple(columns.names)),
        status=Status(*status, params["row_radius"], params["column_radius"]),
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
