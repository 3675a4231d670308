"""One fit: read the rows, count them into a table, solve and describe it, and diagnose the data."""

from dataclasses import replace
from typing import Any

from ..._arrays import is_loader, made_current
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.diagnostics import OF_ROWS, Diagnostic
from ..._tables.frames import joined_batches
from ..._tables.reading.samples import Sample
from ..._tables.reading.streams import is_stream
from ..fitting.describe import fit_table
from ..fitting.diagnosis import diagnose
from ..fitting.model import Model
from ..fitting.plan import FitPlan, tabulate
from ..inference.n_components import count_components


def fit_data(plan: FitPlan, X: Any, y: Any, weights: Any) -> tuple[Model, Tally | None]:
    """Return the model of what a user passed, and counts that more rows could be added to."""
    if is_loader(X) and not plan.design.takes_chunks:
        X = joined_batches(X)[0]
    if is_stream(X):
        counted = plan.counter().count(X, y, weights)
        return fit_tally(plan, counted), counted
    sample = plan.reader.read(X, y, weights)
    plan = plan.suited_to(sample.schema, getattr(sample.data, "levels", None))
    table, tally = tabulate(plan, sample)
    model = _fitted(plan, table, tally, sample)
    if tally is not None:
        of_rows = tuple(found for found in model.diagnostics if found.kind in OF_ROWS)
        tally = replace(tally, diagnostics=of_rows)
    return model, tally


def fit_tally(plan: FitPlan, tally: Tally) -> Model:
    """Return the model of rows that were counted in chunks."""
    plan = plan.suited_to(tally.schema, tally.levels)
    tabulation = plan.tabulation(tally.home, tally.matrix.size)
    with made_current(tabulation.backend):
        table = tabulation.of_tally(tally)
    return _fitted(plan, table, tally, None)


def accepted(model: Model) -> Model:
    """Return a model as an estimator keeps it, after saying what went wrong with its result."""
    model = model.method.accepted(model)
    for diagnostic in model.result_diagnostics:
        diagnostic.warn()
    return model


def _fitted(plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None) -> Model:
    """Return the model, with its arrays where the rows were. Chunks leave no `sample`."""
    plan = plan.design.suited_to(plan, table)
    about_count: tuple[Diagnostic, ...] = ()
    if not (plan.n_components or plan.method.finds_count):
        count, about_count = count_components(plan, table, tally, sample)
        plan = replace(plan, n_components=(count,))
    model = fit_table(plan.method.tuned(plan, table, tally, sample), table, tally)
    model = replace(model, plan=plan)
    if sample is not None:
        home = sample.backend
        model = plan.design.with_cases(model, sample, table)
    else:
        assert tally is not None
        home = tally.home
    with made_current(home):
        model = home.adopt(model)
        diagnostics = (*diagnose(model, sample, tally), *about_count)
    for diagnostic in diagnostics:
        diagnostic.warn()
    return replace(model, diagnostics=diagnostics)
