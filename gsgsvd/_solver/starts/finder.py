"""The best maximum of one component that its starts lead to."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array
from ..batch import take
from ..iteration.alternation import Alternation
from ..iteration.component import Component, Maxima
from ..iteration.working_set import climb
from ..operators.operator import Operator
from ..steps.constraints import first_largest
from .candidates import Candidates
from .screening import challenge

_MOST_COMPARED = 240  # iterations


@dataclass(frozen=True)
class Finder:
    """A table or a stack of them, with its starts."""

    table: Operator
    alternation: Alternation
    targets: Array  # the first X'p: (components, tables, starts, columns)
    candidates: Candidates | None  # to screen after those
    are_given: bool = False  # whether the first targets are the user's

    def __call__(self, radii: np.ndarray, left: Array, right: Array) -> Maxima:
        """Return each item's next component, for (items, 2) radii and its earlier vectors."""
        rows, columns, k = self.alternation.rows, self.alternation.columns, left.shape[1]
        component = Component(
            self.table, rows.constraints(radii[:, 0], left), columns.constraints(radii[:, 1], right)
        )
        found = self._best_of_starts(component, self.targets[k, ...])
        if self.candidates is None:
            return found
        candidates = self.candidates.for_component(left, k, self.table.backend)
        return challenge(self.alternation, component, candidates, found)

    def for_comparing(self, tol: float = 0.0) -> "Finder":
        """Return the same for fits that are only compared, with a tolerance of at least `tol`."""
        options = self.alternation.options
        tol = max(tol, options.tolerance(self.table.backend))
        limits = {"tol": tol, "max_iter": min(options.max_iter, _MOST_COMPARED)}
        return replace(self, alternation=self.alternation.sparing().with_options(**limits))

    def bytes_per_item(self) -> int:
        """Return an estimate of the memory that one setting takes while it is fitted."""
        count, _, n_starts, _ = self.targets.shape
        vectors = n_starts * (32 + 6 * count)
        if self.candidates is not None:
            vectors = max(vectors, 64 + 12 * count, 8 * (self.candidates.count + count + 2))
        return int(self.table.backend.itemsize * sum(self.table.shape) * vectors)

    def _best_of_starts(self, component: Component, targets: Array) -> Maxima:
        """Run every start of every item as one batch, and keep each item's best."""
        backend, xp = self.table.backend, self.table.backend.xp
        n_items, (n_tables, n_starts, size) = component.rows.basis.shape[0], targets.shape
        item, start = np.divmod(np.arange(n_items * n_starts), n_starts)
        targets = take(backend, xp.reshape(targets, (-1, size)), item % n_tables * n_starts + start)
        if n_starts == 1:
            return climb(self.alternation, component, targets, near=self.are_given)
        found = climb(
            self.alternation, take(backend, component, item), targets, near=self.are_given
        )
        feasible, converged = (
            xp.astype(f, backend.dtype) for f in (found.feasible, found.converged)
        )
        merit = xp.reshape(4 * feasible + 2 * converged + found.values, (n_items, n_starts))
        best = xp.argmax(first_largest(backend, merit), axis=1)
        return take(backend, found, backend.arange(n_items) * n_starts + best)
