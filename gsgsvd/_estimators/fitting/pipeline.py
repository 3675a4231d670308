"""One fit: read and code the rows, count them into a table, solve it, describe the solution."""

from dataclasses import replace
from typing import Any

from ..._arrays import Backend, backend_of, is_loader, made_current
from ..._messages import warn
from ..._solver.decomposition import troubles
from ..._tables.coding.coding import Codebook
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.doubts import Doubt
from ..._tables.guards import doubts_about_sample
from ..._tables.reading.samples import Sample
from ..._tables.reading.streams import is_stream, map_chunks
from ..inference.counting import count_components
from ..results.model import Model, cases_of
from .describe import describe
from .doubts import doubts_about_gaps, doubts_about_model, doubts_about_weights
from .plan import FitPlan, tabulate
from .solve import solve


def fit_data(plan: FitPlan, X: Any, y: Any, weights: Any) -> tuple[Model, Tally | None]:
    """Return the model of what a user passed, and counts that more rows could be added to."""
    if is_loader(X) and not (plan.reader.categorical or plan.reader.discriminant):
        batches = map_chunks(lambda batch: batch, X)  # a CA needs its whole table
        X = backend_of(batches[0]).xp.concat(batches, axis=0)
    if is_stream(X):
        counted = plan.counter().count(X, y, weights)
        return fit_tally(plan, counted), counted
    sample = plan.reader.read(X, y, weights)
    plan = plan.suited_to(sample.schema, getattr(sample.data, "levels", None))
    with made_current(sample.backend):
        doubts = tuple(doubts_about_sample(sample))
    model, tally = fit_sample(plan, sample)
    with made_current(sample.backend):
        doubts += tuple(doubts_about_gaps(model, sample))
    return _with_doubts(plan, model, doubts), tally and replace(tally, doubts=doubts)


def fit_tally(plan: FitPlan, tally: Tally) -> Model:
    """Return the model of rows that were counted in chunks."""
    plan = plan.suited_to(tally.schema, tally.levels)
    tabulation = plan.tabulation(tally.home, tally.matrix.size)
    with made_current(tabulation.backend):
        table = tabulation.of_tally(tally)
    model = fit_table(_with_count(plan, table, tally, None), table, tally, tally.home)
    return _with_doubts(plan, model, tally.doubts)


def fit_sample(
    plan: FitPlan, sample: Sample, codebook: Codebook | None = None
) -> tuple[Model, Tally | None]:
    """Return the model of rows in memory and their counts, with no doubts raised about them."""
    table, tally = tabulate(plan, sample, codebook)
    model = fit_table(_with_count(plan, table, tally, sample), table, tally, sample.backend)
    return replace(model, cases=cases_of(sample, table)), tally


def fit_table(plan: FitPlan, table: Table, tally: Tally | None, home: Backend) -> Model:
    """Return the model of a table, with its arrays at `home`."""
    with made_current(table.backend):
        model = describe(plan, table, tally, solve(table, plan))
    with made_current(home):
        return home.adopt(model)


def accepted(model: Model, plan: FitPlan) -> Model:
    """Return a model as an estimator keeps it, after saying what went wrong with its result."""
    if plan.is_swept:
        assert model.sweep is not None
        model.sweep._best_position()  # refuses a grid without a sound setting
    else:
        for message, category in troubles(model.solved, plan.options):
            warn(message, category, "solver")
    for doubt in model.result_doubts:
        doubt.warn()
    return model if plan.is_swept else replace(model, sweep=None)


def _with_doubts(plan: FitPlan, model: Model, about_rows: tuple[Doubt, ...]) -> Model:
    """Return the model with all doubts about its data, after warning of those that are not mild."""
    is_indicator = plan.reader.indicator_groups is not None
    allowed = plan.coding.max_levels is not None
    doubts = (*about_rows, *doubts_about_model(model, allowed, is_indicator))
    if plan.weight_type == "auto":
        doubts += tuple(doubts_about_weights(model))
    for doubt in doubts:
        doubt.warn()
    return replace(model, doubts=doubts)


def _with_count(plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None) -> FitPlan:
    """Return the plan with a number of components; a search for blocks finds that itself."""
    if plan.n_components or plan.by_blocks:
        return plan
    return replace(plan, n_components=(count_components(plan, table, tally, sample),))
