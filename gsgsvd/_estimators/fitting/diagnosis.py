"""What a user should know of the data and of the components. It is found after the fit."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import to_host
from ..._messages import listing
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.diagnostics import Diagnostic
from ..._tables.guards import (
    diagnose_sample,
)
from ..._tables.reading.samples import Sample
from ..._tables.weighing import like_a_population
from .model import Model, point_names
from .parts import Columns
from .plan import FitPlan
from .solve import Solved

_NEARLY_ONE = {"float64": 1e-9, "float32": 2e-6}


def diagnose(model: Model, sample: Sample | None, tally: Tally | None) -> Iterator[Diagnostic]:
    """Yield the diagnostics of the data: of rows in memory, or of chunks that were counted."""
    samples = [None] if sample is None else model.design.tables_of(sample)
    if sample is not None:
        for own in model.design.tables_of(sample):
            yield from diagnose_sample(own)
    elif tally is not None:  # older releases kept a first chunk's dispersion among them
        yield from (found for found in tally.diagnostics if found.kind != "bursts")
    if tally is not None and model.dispersion > 1:
        yield Diagnostic("bursts", f"{tally.dispersion[0]:,.1f}", mild=True)
    for side, rows in zip(model.tables, samples, strict=True):
        yield from side.variables.diagnose(side, rows)
    if model.plan.weight_type == "auto" and _are_like_a_population(model):
        yield Diagnostic("population", f"{model.weighing.weight:,.0f}")


def diagnose_result(table: Table, solved: Solved, plan: FitPlan) -> Iterator[Diagnostic]:
    """Yield the components that say nothing, and what was asked for but not found."""
    yield from _disconnection(table, solved, plan.variables_of(table))
    if solved.spectrum.is_rough:
        yield Diagnostic("rough", "", mild=True)
    yield from plan.method.diagnose(table, solved, plan)
    yield from plan.design.diagnose(table, solved)


def _are_like_a_population(model: Model) -> bool:
    """Say whether weights that were read as frequencies are unlikely to be any."""
    weighing = model.weighing
    if model.weight_type != "frequency":
        return False
    # Where nearly every possible pattern of answers has a row, large frequencies are no surprise.
    if model.variables.log_patterns < np.log(2 * weighing.n_rows):
        return False
    return like_a_population(weighing.n_rows, weighing.weight, weighing.size("sampling"))


def _disconnection(table: Table, solved: Solved, variables: Columns) -> Iterator[Diagnostic]:
    """Yield a diagnostic that names a small part of the table, if no count links it to the rest."""
    margin = table.columns
    spectrum = solved.spectrum
    if solved.columns.points is not None or margin.variable_masses is not None or table.sides:
        return  # an eigenvalue of 1 then means nothing special
    n_ones = np.count_nonzero(spectrum.values > 1 - _NEARLY_ONE[table.backend.precision])
    # The levels of a lone variable are never linked.
    if n_ones <= (0 if table.center else 1) or len(variables.variable_names) == 1:
        return
    # A vector of eigenvalue 1 is constant on each part, and furthest from 0 on a small one.
    roots = np.sqrt(margin.masses[margin.active])
    right = spectrum.right
    if right is None:
        right = solved.operator.transposed_times(spectrum.left)
    vectors = to_host(right)[:n_ones].astype(float)
    scores = (vectors - np.outer(vectors @ roots, roots)) / roots
    scores = scores[np.abs(scores).max(axis=1).argmax()]
    inside = np.zeros(margin.masses.size, dtype=bool)
    inside[margin.active] = np.isclose(scores, scores[np.abs(scores).argmax()], rtol=1e-2)
    labels = point_names(variables.names[inside], variables.has_levels)
    part = f"{variables.point_noun} {listing(labels)}"
    if table.profiles is not None and table.rows is not None and table.row_names is not None:
        marks = table.backend.floats(inside[None, :])
        rows = (to_host(table.profiles.times(marks))[0] > 0.5) & table.rows.active
        part = f"row {listing(table.row_names[rows])} and {part}"
    yield Diagnostic("disconnected", part)
