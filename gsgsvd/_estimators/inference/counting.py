"""How many components a table holds: its blocks, or its leading real and above-average axes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import HOST, made_current
from ..._messages import collected_warnings
from ..._solver.spectrum import RankError
from ..._solver.starts import Starts
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.reading.samples import Sample
from ..fitting.describe import describe
from ..fitting.plan import FitPlan, tabulate
from ..fitting.solve import blocks_of, column_grouping, solve
from ..results.model import Model
from ..results.significance import LEVEL, chance_eigenvalue, dimensions
from .draws import counts_events
from .permutations import PermutationTest
from .splits import held_out_test
from .training import training_of

_MOST_COMPONENTS = 10
_QUICK_LEVELS = 1500  # up to which blocks are found in about a second
_N_SPLITS = 5  # of the held-out test, as in `validate`


def count_components(
    plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None
) -> int:
    """Return the number of a table's blocks or components; `sample` has its rows, if any."""
    if plan.counts_blocks:
        return len(blocks_of(table, plan, column_grouping(table, plan.column_groups)).vectors)

    classical = partial(classical_fit, plan, table, tally)
    try:
        plain, model = classical(_MOST_COMPONENTS)
    except RankError as error:
        if error.rank < 2:
            return 1
        plain, model = classical(error.rank)
    count = _n_above_average(model)
    if count < 2:
        return 1
    is_countable = sample is not None and not (
        counts_events(sample) and not model.weighing.whole_cells
    )
    if sample is None or not is_countable:
        return _by_eigenvalues(model)
    plain, model = classical(count)
    with collected_warnings():  # about the data, of which the fit itself warns
        training = training_of(plain, model, sample)
        held_out = held_out_test(plain, model, training, _N_SPLITS, plan.random_state, None)
        test = PermutationTest(plain, model, training)
        p_values, _ = test.sharpened(held_out.p_values, plan.random_state, None, None)
    return max(1, int(np.cumprod(p_values < LEVEL).sum()))


def classical_fit(
    plan: FitPlan, table: Table, tally: Tally | None, count: int
) -> tuple[FitPlan, Model]:
    """Return the plan and the model of so many components without sparsity."""
    plain = replace(plan.with_radii(count, None, None), starts=Starts())
    with made_current(table.backend):
        return plain, describe(plain, table, tally, solve(table, plain))


def likely_count(
    plan: FitPlan, model: Model, tally: Tally | None, rows: tuple[Any, Any, Any] | None
) -> int:
    """Return about what "auto" would count, quickly, for a model that was given its number.

    `rows` are the arguments of its `fit`, if they are at hand and few.
    """
    if not model.center:
        return 1
    by_blocks = plan.counts_blocks and len(model.columns.names) <= _QUICK_LEVELS
    plan = replace(plan, n_components=(), device=None, by_blocks=False, counts_blocks=by_blocks)
    if by_blocks and tally is not None:
        table = plan.tabulation(HOST, 0).of_tally(HOST.adopt(tally))
        return count_components(plan, table, tally, None)
    # The eigenvalues of an MCA say what its test would; and no test adds to those above average.
    is_mca = model.codebook is not None and model.barycentres is None
    is_settled = is_mca or _n_above_average(model) <= model.n_components
    if rows is None or (is_settled and model.has_all_eigenvalues and not by_blocks):
        return _by_eigenvalues(model)
    sample = plan.reader.read(*rows).moved_to(HOST)
    return count_components(plan, *tabulate(plan, sample, model.codebook), sample)


def _by_eigenvalues(model: Model) -> int:
    """Count without the rows, by the law that the eigenvalues of a large table of noise follow."""
    leading = model.plain_eigenvalues[: _n_above_average(model)]
    return max(1, int(np.count_nonzero(leading > chance_eigenvalue(model))))


def _n_above_average(model: Model) -> int:
    """Return how many of the known classical eigenvalues exceed the mean of all, up to 10."""
    n_rows, n_columns = dimensions(model)
    if model.codebook is not None and model.barycentres is None:
        n_rows = model.weighing.n_rows - 1
    mean = model.total_inertia / min(n_rows, n_columns) * (1 + model.backend.eps**0.5)
    return int(np.count_nonzero(model.plain_eigenvalues[:_MOST_COMPONENTS] > mean))
