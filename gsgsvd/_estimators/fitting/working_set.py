"""A sparse fit of a wide table: the solver runs on a few groups, and a pass checks all the others.

A step sets to zero each group whose length in X'p is below a threshold. The earlier components are
zero outside the working set, so there X'p is all that counts. If no group outside is above the
threshold, the fit is therefore a fixed point of the whole problem.
"""

from dataclasses import replace

import numpy as np

from ..._arrays import to_host
from ..._solver.batch import widen
from ..._solver.decomposition import ZERO, Decomposition
from ..._solver.radii import Radii
from ..._solver.scheduling import Schedule
from ..._solver.spectrum import Spectrum, find_spectrum
from ..._solver.starts import Starts
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.results import Sweep, against_values
from ..._solver.sweeps.runner import run_grid
from ..._tables.grouping import Grouping, Membership
from ..._tables.operators.copies import with_copies
from .wide import WideTable

_KEPT_PER_SQUARED_RADIUS = 3  # about how many groups a radius keeps
_LEAST_KEPT = 50  # a working set is sized for so many groups on a component, or more
_N_RARE = 8
_TIE = 1e-9
_WORSE = 0.05  # the share of a singular value whose loss shows that a maximum is gone


def suits_working_set(problem: Problem, schedule: Schedule) -> bool:
    """Say whether a problem has one fit to prove, which keeps a small part of the columns."""
    columns = problem.grid.columns
    return (
        columns.rule in ("given", "count")
        and len(columns.values) == 1
        and (len(problem.grid) == 1 or schedule.only_best)
        and problem.options.projection == "exact"
        and _expected(columns).sum() <= columns.n_groups / 4
    )


def run_on_working_set(
    wide: WideTable, grouping: Grouping, problem: Problem, leading: Spectrum, schedule: Schedule
) -> tuple[Sweep, Decomposition]:
    """Return what `run_grid` does; `leading` has the whole table's values and left vectors."""
    variable_of = wide.table.columns.active_variables
    membership = grouping.membership(variable_of)
    expected = _expected(problem.grid.columns)
    starts = to_host(leading.left)
    if problem.starts.are_given:
        given = problem.starts.given(wide.table.backend, starts.shape[1], expected.size)
        starts = np.concat([to_host(given), starts])
    # Levels that few rows share make strong sparse components too. Their columns are the longest.
    rare = wide.lines(_largest(wide.table.column_inertias, _N_RARE))
    squares = membership.summed(wide.squares(np.concat([starts, rare]), rough=True))
    is_inside = _seeds(squares, expected)
    # A run of variables that go closely together makes a strong sparse component, and yet may be
    # too small a part of the table to show on any of its leading axes.
    links = wide.links(int(_asked(problem.grid.columns).max()))
    if links is not None:
        is_inside[_largest(membership.summed(links[:, None])[:, 0], 2 * expected.sum())] = True
    if problem.starts.are_singular:  # those of the whole table, beside the working set's own
        more = leading.left[: expected.size, :]
        problem = replace(problem, starts=replace(problem.starts, more=more))
    sweep, found, inside = _run(wide, membership, is_inside, problem, schedule)
    while True:
        order = np.argsort(found.extraction_order)
        squares = membership.summed(wide.squares(to_host(found.left_vectors).T[order], rough=False))
        is_kept = np.zeros(squares.shape, dtype=bool)
        is_kept[is_inside] = inside.summed(to_host(found.right_vectors)[:, order] ** 2) > ZERO
        is_wanted = _above_threshold(squares, is_inside, is_kept)
        if not is_wanted.any():
            break
        # Their runners-up come too, since the thresholds and p will move a little.
        sizes = np.maximum(expected, is_kept.sum(axis=0))
        for k in np.flatnonzero(is_wanted.any(axis=0)):
            is_inside[_largest(squares[:, k], 2 * sizes[k])] = True
            wanted = np.flatnonzero(is_wanted[:, k])
            is_inside[wanted[_largest(squares[wanted, k], sizes[k])]] = True
        # The last fit is nearly right. If it leads somewhere worse, every start is tried again.
        before = found
        warm = replace(problem, starts=Starts(init=before))
        sweep, found, inside = _run(wide, membership, is_inside, warm, schedule)
        if _is_worse(found, before):
            sweep, found, inside = _run(wide, membership, is_inside, problem, schedule)
    assert grouping.codes is not None
    is_present = is_inside[grouping.codes]
    backend = wide.table.backend
    right = widen(
        backend, found.right_vectors.T, backend.indices(np.cumsum(is_present) * is_present)
    )
    found = replace(found, right_vectors=right.T, right_generalized=right.T)
    return against_values(replace(sweep, _column_norms=None), found, leading.values)


def _asked(radii: Radii) -> np.ndarray:
    """Return about how many groups each component will keep."""
    kept = radii.n_kept or _KEPT_PER_SQUARED_RADIUS * radii.values[0] ** 2
    return np.asarray(np.ceil(kept), dtype=int)


def _expected(radii: Radii) -> np.ndarray:
    """Return the same, as far as the size of the working set goes by it."""
    return np.asarray(np.maximum(_asked(radii), _LEAST_KEPT))


def _seeds(squares: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the first working set, from the groups' squared lengths along the leading axes.

    A sparse component may lie between the first axes, or along a later one.
    """
    is_inside = np.zeros(len(squares), dtype=bool)
    is_inside[_largest(squares[:, : expected.size].sum(axis=1), expected.sum())] = True
    is_inside[_largest(squares.sum(axis=1), expected.sum())] = True
    for k, column in enumerate(squares.T):
        size = 2 * expected[k] if k < expected.size else min(expected.min() // 2, 4 * _LEAST_KEPT)
        is_inside[_largest(column, size)] = True
    return is_inside


def _run(
    wide: WideTable,
    membership: Membership,
    is_inside: np.ndarray,
    problem: Problem,
    schedule: Schedule,
) -> tuple[Sweep, Decomposition, Grouping]:
    """Solve the working set, and return its grouping too."""
    part = membership.taken(is_inside[membership.groups])
    variables = np.unique(part.variables)
    variable_of = wide.table.columns.active_variables
    is_column = np.isin(variable_of, variables)
    grouping = part.grouping(variable_of[is_column])
    operator = with_copies(wide.part(variables), grouping)
    inertias = wide.table.column_inertias[is_column]
    if grouping.points is not None:
        inertias = inertias[grouping.points] * grouping.weights
    spectrum = find_spectrum(operator, problem.grid.n_components[-1], rough=True)
    scoring = problem.scoring.of_groups(is_inside, grouping.weights)
    problem = replace(problem, column_codes=grouping.codes, scoring=scoring)
    return *run_grid(problem, operator, spectrum, schedule, inertias), grouping


def _is_worse(found: Decomposition, before: Decomposition) -> bool:
    if not (found.converged and found.feasible):
        return True
    values = to_host(found.singular_values)
    return bool((values < (1 - _WORSE) * to_host(before.singular_values)).any())


def _above_threshold(squares: np.ndarray, is_inside: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return the outside groups that may be above a threshold, as (groups, components).

    A threshold is at least the length of every inside group that is zero on its component and on
    all the earlier ones, since the step left that group out.
    """
    is_left_out = is_inside[:, None] & ~np.logical_or.accumulate(is_kept, axis=1)
    bounds = np.max(squares, axis=0, where=is_left_out, initial=0.0)
    return np.asarray(~is_inside[:, None] & (squares > bounds * (1 + _TIE)))


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the largest values. Of those that tie, the first are taken."""
    if count >= values.size:
        return np.arange(values.size)
    # Variants that are the same differ by rounding, which must not choose between them.
    rounded = values.astype(np.float32)
    least = np.partition(rounded, -count)[-count]
    above = np.flatnonzero(rounded > least)
    return np.concat([above, np.flatnonzero(rounded == least)[: count - above.size]])
