"""The one way to a component's p-value, for `validate` and for the number of components.

The held-out test runs first, since it is quick. It is also cautious, so the permutation test
follows unless the result is already clear.
"""

from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import HOST
from ..._messages import collected_warnings, option
from ..._solver.starts import Starts
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally, tally_of
from ..fitting.describe import fit_table
from ..fitting.model import Model
from ..fitting.plan import FitPlan, tabulate
from ..statistics import LEVEL
from .continuations import continued
from .permutations import PermutationTest
from .splits import HeldOut, held_out_test
from .training import Training

N_SPLITS = 5
# A held-out p-value below this needs no permutations. It adds at most as much to any test's level.
_DECISIVE = 0.001


class PValues(NamedTuple):
    """What the tests say of each component."""

    p_values: np.ndarray
    held_out: HeldOut
    n_permutations: int  # the most that any p-value rests on


def p_values(
    model: Model,
    training: Training,
    seed: Any,
    n_splits: int = N_SPLITS,
    n_permutations: int | None = None,
    n_jobs: int | None = None,
) -> PValues:
    """Test every component. A number of permutations asks for that test alone, and 0 for none."""
    test = PermutationTest(model, training)
    held_out = held_out_test(model, training, n_splits, seed, n_jobs)
    if n_permutations and (obstacle := test.obstacle()):
        raise ValueError(
            f"The permutation test does not suit these data: {obstacle}. Leave out "
            f"{option('n_permutations')} for the held-out test."
        )
    evidence = _with_permutations(test, held_out, seed, n_permutations, n_jobs)
    passes = evidence.p_values < LEVEL
    is_doubtful = passes & (continued(model) >= 0)
    if not is_doubtful.any():
        return evidence
    # A component that continues an earlier one is new only if the table has a further dimension.
    # So it gets at least the p-value of the first classical component that no other accounts for.
    if n_permutations is None and not test.runs_unasked:  # so that one kind of test is used
        n_permutations = 0
    with collected_warnings():  # about the data, of which the fit itself warns
        plan = classical_plan(model.plan, int(passes.sum()))
        classical = fit_table(plan, *_table_of(plan, model, training))
        further = p_values(classical, training, seed, n_splits, n_permutations, n_jobs)
    bounded = evidence.p_values.copy()
    bounded[is_doubtful] = np.fmax(bounded[is_doubtful], further.p_values[-is_doubtful.sum() :])
    return PValues(bounded, held_out, max(evidence.n_permutations, further.n_permutations))


def classical_plan(plan: FitPlan, count: int) -> FitPlan:
    """Return the plan of so many components without sparsity."""
    return replace(plan.for_refit(plan.method.classical(), count), starts=Starts())


def _with_permutations(
    test: PermutationTest, held_out: HeldOut, seed: Any, count: int | None, n_jobs: int | None
) -> PValues:
    first = held_out.p_values
    if count is None:
        wanted = ~(first < _DECISIVE)
    else:
        wanted = np.full(first.size, count > 0)
    if not wanted.any() or (count is None and not test.runs_unasked):
        return PValues(first, held_out, 0)
    permuted, n_tables = test.p_values(wanted, seed, n_jobs, count)
    found = np.where(wanted, permuted, first)
    if count is None:
        # A later component is compared with the permuted tables' first, which has no power for a
        # contrast within a small group of rows. So that test does not overrule the held-out one.
        is_found = (first < LEVEL) & (np.arange(first.size) > 0)
        found[is_found] = np.minimum(found, first)[is_found]
    return PValues(found, held_out, n_tables)


def _table_of(plan: FitPlan, model: Model, training: Training) -> tuple[Table, Tally | None]:
    """Return the table of the training data. Chunks are counted one by one."""
    if training.in_memory:
        (sample,) = training.pieces
        return tabulate(plan, sample, model.codebook)
    tallies = (tally_of(piece, HOST, plan.coding.max_levels) for piece in training.pieces)
    tally = reduce(Tally.merged, tallies)
    return plan.tabulation(HOST, 0, model.codebook).of_tally(tally), tally
