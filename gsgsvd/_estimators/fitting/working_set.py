"""A sparse fit of a wide table: the solver runs on a few groups, and a pass checks all the others.

A step sets to zero each group whose length in X'p is below a threshold. The earlier components are
zero outside the working set, so there X'p is all that counts. If no group outside is above the
threshold, the fit is therefore a fixed point of the whole problem.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, backend_of, to_host
from ..._solver.batch import take, widen
from ..._solver.decomposition import Decomposition
from ..._solver.groups import ZERO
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
_SQUARED_RADIUS_PER_KEPT = 0.55  # where the search for the radius of a count begins
_MOST_TUNINGS = 4
_TUNED = 0.1  # the share by which a tentative radius may miss its count
_TENTATIVE_TOLERANCE = 1e-4
_TIE = 1e-9
_WORSE = 0.05  # the share of the inertia whose loss shows that a maximum is gone


def suits_working_set(problem: Problem, schedule: Schedule) -> bool:
    """Say whether a problem has one fit to prove, which keeps a small part of the columns."""
    columns = problem.grid.columns
    return (
        columns.rule in ("given", "count")
        and len(columns.values) == 1
        and (columns.rule == "given" or columns.n_kept is not None)
        and (len(problem.grid) == 1 or schedule.only_best)
        and schedule.checkpoint is None
        and problem.options.projection == "exact"
        and _expected(columns).sum() <= columns.n_groups / 4
    )


def run_on_working_set(
    wide: WideTable, grouping: Grouping, problem: Problem, leading: Spectrum, schedule: Schedule
) -> tuple[Sweep, Decomposition]:
    """Return what `run_grid` does; `leading` has the whole table's values and left vectors."""
    membership = grouping.membership(wide.table.columns.active_variables)
    search = _Search(wide, membership, schedule, problem.grid.columns)
    is_inside = search.seeds(problem.starts, to_host(leading.left))
    if problem.starts.are_singular:  # those of the whole table, beside the working set's own
        more = leading.left[: problem.grid.n_components[-1], :]
        problem = replace(problem, starts=replace(problem.starts, more=more))
    if problem.grid.columns.rule == "count":
        fit = search.counted(problem, is_inside)
    else:
        fit, _ = search.proved(problem, search.solve(problem, is_inside))
    assert grouping.codes is not None
    is_present = fit.is_inside[grouping.codes]
    backend = wide.table.backend
    places = backend.indices(np.cumsum(is_present) * is_present)
    right = widen(backend, fit.found.right_vectors.T, places).T
    found = replace(fit.found, right_vectors=right, right_generalized=right)
    return against_values(replace(fit.sweep, _column_norms=None), found, leading.values)


class _Fit(NamedTuple):
    """The fit of a working set."""

    sweep: Sweep
    found: Decomposition
    is_inside: np.ndarray  # (groups,)
    is_kept: np.ndarray  # (groups, components), in the order of extraction

    @property
    def left(self) -> Array:
        """P, as (components, rows) in the order of extraction."""
        vectors = self.found.left_vectors.T
        return take(backend_of(vectors), vectors, np.argsort(self.found.extraction_order))


@dataclass(frozen=True)
class _Search:
    """The search for a working set whose fit is that of the whole table."""

    wide: WideTable
    membership: Membership
    schedule: Schedule
    asked: Radii

    def seeds(self, starts: Starts, axes: np.ndarray) -> np.ndarray:
        """Return the first working set, from the whole table's leading (axes, rows)."""
        wide = self.wide
        expected = _expected(self.asked)
        if starts.are_given:
            given = starts.given(wide.table.backend, axes.shape[1], expected.size)
            axes = np.concat([to_host(given), axes])
        # Levels that few rows share make strong sparse components too. Their columns are longest.
        rare = wide.lines(_largest(wide.table.column_inertias, _N_RARE))
        squares = wide.squares(np.concat([axes, rare]), rough=True)
        is_inside = _along_axes(self.membership.summed(squares), expected)
        # A run of variables that go closely together makes a strong sparse component, and yet may
        # be too small a part of the table to show on any of its leading axes.
        links = wide.links(int(_asked(self.asked).max()))
        if links is not None:
            sums = self.membership.summed(links[:, None])[:, 0]
            is_inside[_largest(sums, 2 * expected.sum())] = True
        return is_inside

    def counted(self, problem: Problem, is_inside: np.ndarray) -> _Fit:
        """Return the fit that keeps as many groups as were asked for.

        The search for a radius takes dozens of fits. So the groups are first found at tentative
        radii, and the search then runs on those and their runners-up alone.
        """
        counts = _asked(self.asked)
        radii = np.sqrt(np.maximum(_SQUARED_RADIUS_PER_KEPT * counts, np.minimum(counts, 1.5)))
        for _ in range(_MOST_TUNINGS):
            tentative = _at_radii(problem, radii)
            fit = self.solve(tentative, is_inside)
            ratios = counts / np.maximum(fit.is_kept.sum(axis=0), 1)
            if np.abs(ratios - 1).max() <= _TUNED:
                break
            radii = np.clip(radii * np.sqrt(ratios), 1, np.sqrt(counts))
        rough, squares = self.proved(tentative, fit)
        is_near = np.asarray(rough.is_kept.any(axis=1))
        for column, size in zip(squares.T, _expected(self.asked), strict=True):
            is_near[_largest(column, 3 * size)] = True
        if problem.starts.are_singular:
            starts = replace(problem.starts, more=rough.left)
            fit = self.solve(replace(problem, starts=starts), is_near)
        else:
            fit = self.solve(_from(problem, rough), is_near)
        return self.proved(problem, fit)[0]

    def proved(self, problem: Problem, fit: _Fit) -> tuple[_Fit, np.ndarray]:
        """Add groups until none outside is above a threshold.

        The second result has the squared length of each group in X'p, as (groups, components).
        """
        while True:
            squares = self.membership.summed(self.wide.squares(to_host(fit.left), rough=False))
            is_wanted = _above_threshold(squares, fit.is_inside, fit.is_kept)
            if not is_wanted.any():
                return fit, squares
            # Their runners-up come too, since the thresholds and p will move a little.
            sizes = np.maximum(_expected(self.asked), fit.is_kept.sum(axis=0))
            is_inside = fit.is_inside.copy()
            for k in np.flatnonzero(is_wanted.any(axis=0)):
                is_inside[_largest(squares[:, k], 2 * sizes[k])] = True
                wanted = np.flatnonzero(is_wanted[:, k])
                is_inside[wanted[_largest(squares[wanted, k], sizes[k])]] = True
            # The last fit is nearly right. If it leads somewhere worse, every start is tried again.
            before = fit
            fit = self.solve(_from(problem, before), is_inside)
            if _is_worse(fit.found, before.found):
                fit = self.solve(problem, is_inside)

    def solve(self, problem: Problem, is_inside: np.ndarray) -> _Fit:
        """Run the solver on some groups."""
        table = self.wide.table
        part = self.membership.taken(is_inside[self.membership.groups])
        variables = np.unique(part.variables)
        variable_of = table.columns.active_variables
        is_column = np.isin(variable_of, variables)
        grouping = part.grouping(variable_of[is_column])
        operator = with_copies(self.wide.part(variables), grouping)
        inertias = table.column_inertias[is_column]
        if grouping.points is not None:
            inertias = inertias[grouping.points] * grouping.weights
        spectrum = find_spectrum(operator, problem.grid.n_components[-1], rough=True)
        scoring = problem.scoring.of_groups(is_inside, grouping.weights)
        problem = replace(problem, column_codes=grouping.codes, scoring=scoring)
        sweep, found = run_grid(problem, operator, spectrum, self.schedule, inertias)
        right = to_host(found.right_vectors)[:, np.argsort(found.extraction_order)]
        is_kept = np.zeros((is_inside.size, right.shape[1]), dtype=bool)
        is_kept[is_inside] = grouping.summed(right**2) > ZERO
        return _Fit(sweep, found, is_inside, is_kept)


def _at_radii(problem: Problem, radii: np.ndarray) -> Problem:
    """Return the problem of a tentative fit, with a column radius for each component."""
    columns = Radii(radii[None, :], problem.grid.columns.n_groups)
    options = replace(problem.options, tol=_TENTATIVE_TOLERANCE)
    return replace(problem, grid=replace(problem.grid, columns=columns), options=options)


def _from(problem: Problem, fit: _Fit) -> Problem:
    return replace(problem, starts=Starts(init=fit.found))


def _asked(radii: Radii) -> np.ndarray:
    """Return about how many groups each component will keep."""
    kept = radii.n_kept or _KEPT_PER_SQUARED_RADIUS * radii.values[0] ** 2
    return np.asarray(np.ceil(kept), dtype=int)


def _expected(radii: Radii) -> np.ndarray:
    """Return the same, as far as the size of the working set goes by it."""
    return np.asarray(np.maximum(_asked(radii), _LEAST_KEPT))


def _along_axes(squares: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the groups with the largest (groups, axes) squared lengths along the leading axes.

    A sparse component may lie between the first axes, or along a later one.
    """
    is_inside = np.zeros(len(squares), dtype=bool)
    is_inside[_largest(squares[:, : expected.size].sum(axis=1), expected.sum())] = True
    is_inside[_largest(squares.sum(axis=1), expected.sum())] = True
    for k, column in enumerate(squares.T):
        size = 2 * expected[k] if k < expected.size else min(expected.min() // 2, 4 * _LEAST_KEPT)
        is_inside[_largest(column, size)] = True
    return is_inside


def _is_worse(found: Decomposition, before: Decomposition) -> bool:
    if not (found.converged and found.feasible):
        return True
    now, then = (np.sum(to_host(fit.singular_values) ** 2) for fit in (found, before))
    return bool(now < (1 - _WORSE) * then)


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
