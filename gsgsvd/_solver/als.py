"""Algorithm 1 of the paper, for a batch of settings or of tables. A single fit is a batch of one.

The outer loop, over components, is `solve`. The inner loop is `converge` in `convergence.py`.
Between them stands `ComponentFinder`, which runs the inner loop from several starts, since the
problem has local maxima.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .._arrays import Array
from .alternation import Alternation
from .batch import take, unit
from .convergence import converge
from .iteration import Maxima, Subproblem
from .operators import Operator
from .screening import Candidates, challenge, screening_parts
from .spectrum import EXTRA_VECTORS
from .steps.constraints import first_largest

COMPARING_TOLERANCE = 1e-3  # of a fit on a large table that is only compared with others
_MOST_TRIAL_ITERATIONS = 240  # of a fit that is only compared: a slow one must not hold the rest
# About how many vectors of each side an item holds at once: for the iteration and its accelerators,
# for each earlier component, and for each candidate while starts are screened.
_VECTORS_PER_START = 32
_VECTORS_PER_COMPONENT = 6
_VECTORS_PER_CANDIDATE = 8

RadiusChooser: TypeAlias = Callable[["ComponentFinder", np.ndarray, Array, Array], np.ndarray]
"""Takes the finder, the largest (items, 2) radii and the earlier vectors to the radii to use."""


def solve(
    find: "ComponentFinder",
    radii: np.ndarray,
    choose_radii: RadiusChooser | None = None,
    advance: Callable[[int], object] = lambda count: None,
) -> tuple[Maxima, np.ndarray]:
    """Find components one after another, each orthogonal to those before it.

    Every fit comes here: a single one, the settings of a sweep, and a stack of resampled tables.
    `radii` holds those of the rows and the columns, as (items, components, 2). They are returned
    too, with any that were chosen on the way in their places.
    """
    backend = find.table.backend
    xp = find.table.backend.xp
    radii, (n_items, n_components, _) = radii.copy(), radii.shape
    left, right = (backend.full((n_items, 0, size), 0.0) for size in find.table.shape)  # P and Q
    figures = []
    for k in range(n_components):
        with find.table.at_work():
            if choose_radii is not None:
                radii[:, k] = choose_radii(find, radii[:, k], left, right)
            found = find(radii[:, k], left, right)
        left = xp.concat([left, found.left[:, None, :]], axis=1)
        right = xp.concat([right, found.right[:, None, :]], axis=1)
        figures.append((found.values, found.n_iter, found.converged, found.feasible))
        advance(1)
    left = find.alternation.rows.with_exact_zeros(left)
    right = find.alternation.columns.with_exact_zeros(right)
    return Maxima(left, right, *(xp.concat(f, axis=1) for f in zip(*figures, strict=True))), radii


@dataclass(frozen=True)
class ComponentFinder:
    """Finds the best maximum of one component that its starts lead to, in a table or a stack."""

    table: Operator
    alternation: Alternation
    targets: Array  # the first X'p: (components, tables, starts, columns)
    candidates: Candidates | None  # further starts, which are screened after those
    are_given: bool = False  # whether the first targets are the user's

    def __call__(self, radii: np.ndarray, left: Array, right: Array, near: Array = None) -> Maxima:
        """Return each item's next component, for (items, 2) radii and its earlier vectors.

        `near` has left vectors of like settings, whose maxima are then followed from there alone.
        """
        rows = self.alternation.rows
        columns = self.alternation.columns
        k = left.shape[1]
        problem = Subproblem(
            self.table, rows.constraints(radii[:, 0], left), columns.constraints(radii[:, 1], right)
        )
        if near is not None:
            target = unit(self.table.backend, self.table.transposed_times(near))
            return converge(self.alternation, problem._replace(first_target=target))
        found = self._best_of_starts(problem, self.targets[k, ...])
        if self.candidates is None:
            return found
        return challenge(self.alternation, problem, self.candidates, found, radii[:, 0])

    def with_tolerance(self, least: float) -> "ComponentFinder":
        """Return the same with a tolerance of at least so much."""
        tol = max(least, self.alternation.options.tolerance(self.table.backend))
        return replace(self, alternation=self.alternation.with_options(tol=tol))

    def for_trials(self, tol: float = 0.0) -> "ComponentFinder":
        """Return the same for fits that are only compared, with a tolerance of at least `tol`."""
        most = min(self.alternation.options.max_iter, _MOST_TRIAL_ITERATIONS)
        alternation = self.alternation.for_trials().with_options(max_iter=most)
        return replace(self, alternation=alternation).with_tolerance(tol)

    def for_ranking(self) -> "ComponentFinder":
        """Return the same for fits of which only the figures are kept, to rank their settings.

        They are spared the exact last step, which near a corner can cost more than all the others.
        """
        trial = self.for_trials(COMPARING_TOLERANCE)
        return replace(trial, alternation=trial.alternation.with_options(ends_exactly=False))

    def bytes_per_item(self) -> int:
        """Return an estimate of the memory that one setting takes while it is fitted."""
        count, _, n_starts, _ = self.targets.shape
        n_candidates = 0 if self.candidates is None else self.candidates.count
        vectors = vectors_per_item(count, n_starts, n_candidates, screening_parts(self.table.shape))
        return int(self.table.backend.itemsize * sum(self.table.shape) * vectors)

    def _best_of_starts(self, problem: Subproblem, targets: Array) -> Maxima:
        """Run every start of every item as one batch, and keep each item's best."""
        backend = self.table.backend
        xp = self.table.backend.xp
        n_items = problem.rows.basis.shape[0]
        (n_tables, n_starts, size) = targets.shape
        item, start = np.divmod(np.arange(n_items * n_starts), n_starts)
        targets = take(backend, xp.reshape(targets, (-1, size)), item % n_tables * n_starts + start)
        if n_starts > 1:
            problem = take(backend, problem, item)
        problem = problem._replace(first_target=targets)
        found = converge(self.alternation, problem, may_be_near=self.are_given)
        if n_starts == 1:
            return found
        # Values are at most 1, so this ranks by feasibility, then convergence, then value.
        feasible, converged = (
            xp.astype(flags, backend.dtype) for flags in (found.feasible, found.converged)
        )
        merit = xp.reshape(4 * feasible + 2 * converged + found.values, (n_items, n_starts))
        best = xp.argmax(first_largest(backend, merit), axis=1)
        return take(backend, found, backend.arange(n_items) * n_starts + best)


def vectors_per_item(n_components: int, n_starts: int, n_candidates: int, parts: int = 1) -> int:
    """Return about how many vectors of each side a fit holds at its peak."""
    one_start = _VECTORS_PER_START + _VECTORS_PER_COMPONENT * n_components
    if not n_candidates:
        return n_starts * one_start
    screened = (n_candidates + n_components + EXTRA_VECTORS) // parts
    return max(n_starts * one_start + _VECTORS_PER_CANDIDATE, _VECTORS_PER_CANDIDATE * screened)
