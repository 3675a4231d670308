"""From a solution to a model: its vectors as two clouds of points, and what their tests need."""

from dataclasses import replace

import numpy as np

from ..._arrays import HOST, to_host
from ..._tables.counting.tables import Table
from ..._tables.counting.tallies import Tally
from ..results.model import Model
from .placement import Placement
from .plan import Plan
from .solution import Solution


def describe(plan: Plan, table: Table, tally: Tally | None, solution: Solution) -> Model:
    """Return the model, which is on the table's back end and has no cases yet."""
    placement = Placement(table, solution, plan.request.pseudoinverse)
    columns, spectrum = placement.columns(solution.columns), solution.problem.spectrum
    inertias = table.columns.masses * table.columns.active * to_host(columns.distances)
    barycentres = None
    if plan.reader.discriminant:
        assert table.profiles is not None
        barycentres = table.profiles.project(table.columns, columns.projector.T, table.center).T
    model = Model(
        backend=table.backend,
        schema=table.schema,
        codebook=table.codebook,
        center=table.center,
        missing=plan.coding.missing,
        singular_values=solution.decomposition.singular_values,
        rows=placement.rows(solution.rows, columns) if solution.rows else None,
        columns=columns,
        barycentres=barycentres,
        status=solution.status,
        sweep=solution.sweep,
        cases=None,
        plain_eigenvalues=spectrum.values**2,
        has_all_eigenvalues=table.gram is not None or spectrum.axes is not None,
        total_inertia=float(inertias.sum()),
        total=table.total,
        weighing=table.weighing,
        weight_type=table.weighing.reading(plan.weight_type),
    )
    if model.codebook is None:
        return model
    if tally is not None and tally.classes is not None:
        return replace(model, class_sums=tally.aligned(model.codebook.levels, None).matrix)
    if (model.answered_shares() == 1).all():
        return model
    return replace(model, answered_variances=_answered_variances(model, table, tally))


def _answered_variances(model: Model, table: Table, tally: Tally | None) -> np.ndarray | None:
    """Return the variance of the standard row scores among those who answered each variable."""
    if model.rows is not None and table.profiles is not None:
        scores, xp = model.rows.standard.T, table.backend.xp
        weighted = scores * table.backend.floats(model.rows.margin.masses)
        sums = table.profiles.transposed_times(xp.concat([weighted, weighted * scores]))
        both = model.by_variable(to_host(sums).T.astype(float)) * table.columns.n_variables
        first, second = np.split(both, 2, axis=1)
    elif tally is not None and tally.gaps is not None:
        first, second = _moments_from_counts(model, tally)
    else:
        return None
    shares = model.answered_shares()[:, None]
    return np.asarray(second / shares - (first / shares) ** 2)


def _moments_from_counts(model: Model, tally: Tally) -> tuple[np.ndarray, np.ndarray]:
    """Return the first two moments of centred scores: those of all, less those who skipped."""
    assert model.codebook is not None
    margin, values = model.columns.margin, to_host(model.singular_values)
    maps = margin.on(HOST).centre(to_host(model.columns.projector).T.astype(float))
    maps = maps / (margin.n_variables * np.where(values > 0, values, 1)[:, None])
    counts = tally.aligned(model.codebook.levels, None)

    def moments(burt: np.ndarray) -> np.ndarray:
        return np.stack([maps @ np.diag(burt), (maps @ burt * maps).sum(axis=1)])

    found = np.tile(moments(counts.matrix), (margin.n_variables, 1, 1))
    for variable, burt in (counts.gaps or {}).items():
        found[variable] -= moments(burt)
    return found[:, 0] / model.total, found[:, 1] / model.total
