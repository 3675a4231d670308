"""How many components a table holds: its blocks, or its leading real and above-average axes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import HOST
from ..._messages import collected_warnings, counted
from ..._solver.spectrum import RankError
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.diagnostics import Diagnostic
from ..._tables.reading.samples import Sample
from ..fitting.block_search import blocks_of
from ..fitting.describe import fit_table
from ..fitting.model import Model
from ..fitting.plan import FitPlan, tabulate
from ..fitting.solve import groupings
from ..statistics import LEVEL
from .p_values import classical_plan, p_values
from .training import Training, training_of

MOST_COMPONENTS = 10
_QUICK_LEVELS = 1500  # up to which blocks are found in about a second


def count_components(
    plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None
) -> tuple[int, tuple[Diagnostic, ...]]:
    """Return the number of a table's components, and what may make it differ from another fit's.

    `sample` has the table's rows, unless they came in chunks.
    """
    if plan.counts_blocks:
        return len(blocks_of(table, plan, groupings(table, plan)[1]).vectors), ()
    try:
        model = fit_table(classical_plan(plan, MOST_COMPONENTS), table, tally)
    except RankError as error:
        if error.rank < 2:
            return 1, ()
        model = fit_table(classical_plan(plan, error.rank), table, tally)
    n_large = _n_above_average(model)
    if n_large < 2:
        return 1, ()
    if sample is None:
        count = _n_confirmed(model, None)
        subject = counted(count, "component") + (" was" if count == 1 else " were")
        return count, (Diagnostic("count from sums", subject),)
    if not model.design.can_be_drawn(model):
        return _n_confirmed(model, None), ()
    model = fit_table(classical_plan(plan, n_large), table, tally)
    with collected_warnings():  # about the data, of which the fit itself warns
        return _n_confirmed(model, training_of(model.plan, model, sample)), ()


def likely_count(model: Model, tally: Tally | None, rows: tuple[Any, Any, Any] | None) -> int:
    """Return about what "auto" would count, quickly, for a model that was given its number.

    `rows` are the arguments of its `fit`, if they are at hand and few.
    """
    if not model.center:
        return 1
    by_blocks = model.plan.counts_blocks and len(model.columns.names) <= _QUICK_LEVELS
    plan = replace(
        model.plan.for_refit(model.method.classical(), None), device=None, counts_blocks=by_blocks
    )
    if by_blocks and tally is not None:
        table = plan.tabulation(HOST, 0).of_tally(HOST.adopt(tally))
        return count_components(plan, table, tally, None)[0]
    by_sums = _n_confirmed(model, None)
    # No test adds to the components that are above average.
    is_settled = _n_above_average(model) <= max(model.n_components, by_sums)
    is_settled |= model.design.law_is_close
    if rows is None or (is_settled and model.has_all_eigenvalues and not by_blocks):
        return by_sums
    sample = plan.reader.read(*rows).moved_to(HOST)
    return count_components(plan, *tabulate(plan, sample, model.codebook), sample)[0]


def _n_confirmed(model: Model, training: Training | None) -> int:
    """The rule: the leading classical components that are above average and beyond chance.

    Chance is judged by the tests of `validate` or, without rows, by the law of a large sample.
    """
    n_large = _n_above_average(model)
    if training is None:
        is_real = model.plain_eigenvalues > model.design.chance_eigenvalue(model)
    else:
        is_real = p_values(model, training, model.plan.random_state).p_values < LEVEL
    return max(1, int(np.cumprod(is_real[:n_large]).sum()))


def _n_above_average(model: Model) -> int:
    """Return how many of the known classical eigenvalues exceed the mean of all, up to 10."""
    mean = model.total_inertia / model.design.n_dimensions(model) * (1 + model.backend.eps**0.5)
    return int(np.count_nonzero(model.plain_eigenvalues[:MOST_COMPONENTS] > mean))
