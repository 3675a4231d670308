"""From a table to a model: run the solver, then place its vectors as two clouds of points."""

from dataclasses import replace

from ..._arrays import HOST, to_host
from ..._solver.iteration.starts import Starts
from ..._solver.operators.operator import Operator
from ..._solver.operators.spectrum import Spectrum, find_spectrum, gram_axes, gram_root
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.runner import run_grid
from ..._tables.tables import Table
from ..results.model import Model
from ..results.status import Status
from .groups import column_grouping, row_grouping
from .placement import Placement
from .request import Request


def fit_model(table: Table, request: Request, missing: str) -> Model:
    """Decompose a table. The model is on the table's back end, and has no cases yet."""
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
    placement = Placement(table, problem, found, grid, request.pseudoinverse)
    column_cloud = placement.columns(columns)
    inertias = table.columns.masses * table.columns.active * to_host(column_cloud.distances)
    status = (found.extraction_order, found.n_iter, found.converged, found.feasible, found.sparsity)
    return Model(
        backend=table.backend,
        schema=table.schema,
        codebook=table.codebook,
        center=table.center,
        missing=missing,
        singular_values=found.singular_values,
        rows=placement.rows(rows, column_cloud) if rows else None,
        columns=column_cloud,
        barycentres=None,
        status=Status(*status, params["row_radius"], params["column_radius"]),
        sweep=replace(sweep, _column_names=tuple(columns.names)),
        cases=None,
        plain_eigenvalues=spectrum.values**2,
        has_all_eigenvalues=table.gram is not None or spectrum.axes is not None,
        total_inertia=float(inertias.sum()),
        total=table.total,
    )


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
