"""How many components a table holds: its leading classical ones that are real and above average."""

from dataclasses import replace

import numpy as np

from ..._arrays import made_current
from ..._messages import collected_warnings
from ..._solver.spectrum import RankError
from ..._solver.starts import Starts
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.reading.samples import Sample
from ..fitting.describe import describe
from ..fitting.plan import FitPlan
from ..fitting.solve import solve
from ..results.model import Model
from ..results.significance import LEVEL, chance_eigenvalue, dimensions
from .draws import counts_events
from .permutations import PermutationTest
from .splits import held_out_test
from .training import training_of

MOST_COMPONENTS = 10
_N_SPLITS = 5  # of the held-out test, as in `validate`


def count_components(
    plan: FitPlan, table: Table, tally: Tally | None, sample: Sample | None
) -> int:
    """Return the number of components of a table, from 1 to 10; `sample` has its rows, if any."""

    def classical(count: int) -> tuple[FitPlan, Model]:
        plain = replace(plan.with_radii(count, None, None), starts=Starts())
        with made_current(table.backend):
            return plain, describe(plain, table, tally, solve(table, plain))

    try:
        plain, model = classical(MOST_COMPONENTS)
    except RankError as error:
        if error.rank < 2:
            return 1
        plain, model = classical(error.rank)
    count = n_above_average(model)
    if count < 2:
        return 1
    is_countable = sample is not None and not (
        counts_events(sample) and not model.weighing.whole_cells
    )
    if sample is None or not is_countable:  # without the rows, go by the law of large tables
        return max(
            1, int(np.count_nonzero(model.plain_eigenvalues[:count] > chance_eigenvalue(model)))
        )
    plain, model = classical(count)
    with collected_warnings():  # about the data, of which the fit itself warns
        training = training_of(plain, model, sample)
        test = PermutationTest(plain, model, training)
        if test.is_quick and not test.obstacle():
            p_values, _ = test.p_values(plan.random_state, None, None)
        else:
            p_values = held_out_test(
                plain, model, training, _N_SPLITS, plan.random_state, None
            ).p_values
    return max(1, int(np.cumprod(p_values < LEVEL).sum()))


def n_above_average(model: Model) -> int:
    """Return how many of the known classical eigenvalues exceed the mean of all, up to 10."""
    n_rows, n_columns = dimensions(model)
    if model.codebook is not None and model.barycentres is None:
        n_rows = model.weighing.n_rows - 1
    mean = model.total_inertia / min(n_rows, n_columns) * (1 + model.backend.eps**0.5)
    return int(np.count_nonzero(model.plain_eigenvalues[:MOST_COMPONENTS] > mean))
