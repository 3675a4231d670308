"""Several tables of one shape, solved in turn."""

from typing import Any, NamedTuple

import numpy as np

from ..._arrays import HOST, Backend, to_host
from ..._solver.iteration.starts import Starts
from ..._solver.operators.operator import Dense
from ..._solver.operators.spectrum import RankError, find_spectrum, gram_axes, gram_root
from ..._solver.options import Options
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.runner import run_grid
from ..._solver.sweeps.schedule import Schedule


class StackFit(NamedTuple):
    """Each table's vectors as rows, its singular values, and whether its fit is sound."""

    left: np.ndarray
    right: np.ndarray
    values: np.ndarray
    sound: np.ndarray


def fit_stack(
    backend: Backend,
    tables: np.ndarray,
    setting: Grid,
    codes: tuple[Any, Any],
    starts: Starts,
    options: Options,
    max_memory: int | None,
    are_grams: bool,
) -> StackFit:
    """Fit one setting to each table."""
    (size, m, n), k = tables.shape, setting.counts[-1]
    fit = StackFit(
        np.zeros((size, k, m)), np.zeros((size, k, n)), np.zeros((size, k)), np.zeros(size, bool)
    )
    for t, table in enumerate(tables):
        try:
            if are_grams:
                dense, spectrum = backend.adopt(gram_root(HOST, *gram_axes(HOST, table, 1.0), k))
            else:
                dense = Dense(backend, backend.floats(table), subtracted=1.0)
                spectrum = find_spectrum(dense, k)
        except RankError:
            continue
        problem, schedule = Problem(dense, spectrum, *codes), Schedule(None, max_memory, 1)
        found = run_grid(problem, setting, starts, options, schedule)[1]
        if not are_grams:
            fit.left[t] = to_host(found.left_vectors).T
        fit.right[t], fit.values[t] = to_host(found.right_vectors).T, to_host(found.singular_values)
        fit.sound[t] = found.converged and found.feasible
    return fit
