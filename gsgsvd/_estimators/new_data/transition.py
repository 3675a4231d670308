"""The paper's non-linear transition formulas: the scores of one side, from those of the other."""

import numpy as np

from ..._arrays import Array, Backend
from ..._solver.batch import take
from ..._tables.counting.tabulation import Table
from ..._tables.operators.copies import copies_of, with_copies
from ..fitting.model import Cloud, Model


def transition(model: Model, table: Table, to: str) -> Array:
    """Return the scores of the "rows" or the "columns" of a table that is shaped like the fit's."""
    backend = table.backend
    assert table.rows is not None and table.operator is not None
    clouds = {"rows": model.row_cloud(), "columns": model.columns}
    for name, margin in (("rows", table.rows), ("columns", table.columns)):
        fitted = clouds[name].margin.active
        if not np.array_equal(fitted, margin.active):
            raise ValueError(
                f"The transition formulas need a table with the {fitted.sum()} {name} of the fit, "
                f"but X gives {margin.active.sum()}. For new rows, use transform."
            )
    operator = with_copies(table.operator, model.columns.grouping)
    found = model.method.transition(model, table, operator, to)
    cloud = clouds[to]
    if (copies := copies_of(cloud.grouping, backend)) is not None:
        found = copies.collapse(found)
    placed = cloud.margin.on(backend)
    found = take(backend, found, model.solved.extraction_order)
    standard = placed.widen(found) * placed.inverse_roots
    if cloud.margin.metric is not None:
        standard = standard / backend.floats(cloud.margin.metric)
    scores = standard.T * backend.floats(model.singular_values)
    if to == "rows":
        return scores
    return backend.xp.take(scores, backend.indices(model.shown), axis=0)


def fitted_vectors(model: Model, cloud: Cloud, backend: Backend) -> Array:
    """Return P or Q, as (components, active entries) in the order of extraction."""
    if cloud.copies is not None:
        vectors = backend.floats(cloud.copies).T
    else:
        weighted = backend.floats(cloud.standard).T * backend.floats(np.sqrt(cloud.masses))
        vectors = cloud.margin.on(backend).narrow(weighted)
    return take(backend, vectors, np.argsort(model.solved.extraction_order))
