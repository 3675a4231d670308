"""The paper's non-linear transition formulas: one step of the solver, in extraction order."""

import numpy as np

from ..._arrays import Array
from ..._solver.batch import take, unit
from ..._solver.groups import make_groups
from ..._solver.options import Options
from ..._solver.radii.radii import one_radius
from ..._solver.steps.side import Side
from ..._tables.counting.tables import Table
from ..results.cloud import Cloud
from ..results.model import Model


def transition(model: Model, table: Table, to: str, options: Options) -> Array:
    """Return the scores of one side of `table`, from the model's scores of the other."""
    backend, xp, operator = table.backend, table.backend.xp, table.operator
    assert table.rows is not None and operator is not None
    rows, columns, status = model.row_cloud(), model.columns, model.status
    for name, cloud, margin in (("rows", rows, table.rows), ("columns", columns, table.columns)):
        if not np.array_equal(cloud.margin.active, margin.active):
            raise ValueError(
                f"The transition formulas need a table with the {cloud.margin.active.sum()} {name} "
                f"of the fit, but X gives {margin.active.sum()}. For new rows, use transform."
            )

    def vectors(cloud: Cloud) -> Array:
        weighted = backend.floats(cloud.standard).T * backend.floats(np.sqrt(cloud.margin.masses))
        return take(
            backend, cloud.margin.on(backend).narrow(weighted), np.argsort(status.extraction_order)
        )

    if to == "rows":
        cloud, radius, targets = rows, status.row_radius, operator.times(vectors(columns))
    else:
        cloud, radius, targets = (
            columns,
            status.column_radius,
            operator.transposed_times(vectors(rows)),
        )
    fitted, groups = vectors(cloud), make_groups(backend, targets.shape[1], cloud.grouping.codes)
    radii = one_radius(radius, groups.count, model.n_components, "radius")
    side, steps = Side(groups, radii.is_sparse, options), []
    for k in range(model.n_components):
        constraints = side.constraints(radii.values[:, k], fitted[None, :k, :])
        anchor = fitted[k : k + 1, :] if status.feasible else None
        steps.append(side.single_step(unit(backend, targets[k : k + 1, :]), constraints, anchor))
    placed = cloud.margin.on(backend)
    standard = (
        placed.widen(take(backend, xp.concat(steps), status.extraction_order))
        * placed.inverse_roots
    )
    scores = standard.T * backend.floats(model.singular_values)
    return scores if to == "rows" else xp.take(scores, backend.indices(model.shown), axis=0)
