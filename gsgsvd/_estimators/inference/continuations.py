"""Components that continue earlier ones, and so pass the test without being a further dimension.

Where rows and columns are both sparse, a component may hold only part of a contrast. The next one
then takes the same contrast among the rows and columns that were left out. It is orthogonal to the
first and far beyond chance, and yet says nothing new.
"""

from typing import Any

import numpy as np

from ..._arrays import HOST
from ..._messages import collected_warnings
from ..._tables.counting.tallies import Tally
from ..fitting.plan import FitPlan, tabulate
from ..results.model import Model
from ..results.significance import LEVEL, ratio
from .counting import classical_fit
from .permutations import PermutationTest, as_one
from .splits import held_out_test
from .training import Training

# The overlap from which two components share a contrast. The noise in them keeps it well below 1.
_SAME_CONTRAST = 0.1


def continued(model: Model) -> np.ndarray:
    """Return the position of the earlier component that each one continues, or -1.

    With M = P'XQ, the overlap of components j and k is M[j, k] M[k, j] / (M[j, j] M[k, k]). It is
    1 for two parts of a table of rank 1, and 0 for unrelated components or if a side is free.
    """
    if model.solved.row_radius is None or model.solved.column_radius is None:
        return np.full(model.n_components, -1)
    columns = model.columns.on_host(slice(None))  # whose projections are X'P
    products = (columns.projected.T * columns.masses) @ columns.axes(HOST)
    sizes = np.outer(np.diag(products), np.diag(products))
    overlaps = np.tril(ratio(products * products.T, sizes, sizes > 0), -1)
    return np.where(overlaps.max(axis=1) >= _SAME_CONTRAST, overlaps.argmax(axis=1), -1)


def as_further_dimensions(
    p_values: np.ndarray,
    plan: FitPlan,
    model: Model,
    tally: Tally | None,
    training: Training,
    *,
    own_test: PermutationTest,
    n_splits: int,
    seed: Any,
    n_jobs: int | None,
    n_permutations: int | None,
) -> tuple[np.ndarray, int]:
    """Return the p-values, in which a continuation has at least that of a classical component.

    That is the first classical component beyond as many as are confirmed without it. The second
    result is the number of permutations that its test took.
    """
    passes = p_values < LEVEL
    doubtful = passes & (continued(model) >= 0)
    if not doubtful.any():
        return p_values, 0
    if n_permutations is None and not own_test.runs_unasked:  # so that one kind of test is used
        n_permutations = 0
    count, plain = int(passes.sum()), plan.with_radii(1, None, None)
    with collected_warnings():  # about the data, of which the fit itself warns
        if tally is None:
            table, tally = tabulate(plain, as_one(model, list(training.pieces)), model.codebook)
        else:
            table = plain.tabulation(HOST, 0).of_tally(HOST.adopt(tally))
        plain, classical = classical_fit(plan, table, tally, count)
        held_out = held_out_test(plain, classical, training, n_splits, seed, n_jobs)
        test = PermutationTest(plain, classical, training)
        least, n_tables = test.sharpened(held_out.p_values, seed, n_jobs, n_permutations)
    bounded = p_values.copy()
    bounded[doubtful] = np.fmax(p_values[doubtful], least[count - doubtful.sum() :])
    return bounded, n_tables
