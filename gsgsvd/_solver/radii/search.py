"""One component's radii: a path of them as one batch, then finer ones around the best."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..batch import read, take
from ..starts.finder import Finder
from ..steps.constraints import remainder
from .belonging import belonging
from .lattice import Span, best_within
from .radii import Radii
from .signal import Signal

_LOOSE = 1e-5  # the tolerance of fits that are only compared
# The points on a side in each pass, by the rule, the number of sides searched, and whether a fit
# is dear. A count's last pass leaves its radius within about 1e-4 of the largest.
_PASSES = {
    ("signal", 1, False): (32, 9),
    ("signal", 1, True): (6, 5, 5, 5),
    ("signal", 2, False): (10, 7, 5),
    ("signal", 2, True): (4, 3, 3, 3, 3),
    ("count", 1, False): (24, 16, 16),
    ("count", 1, True): (8, 6, 6, 6, 6),
    ("count", 2, False): (12, 9, 9, 9, 9),
    ("count", 2, True): (6, 5, 5, 5, 5, 5, 5),
}
_DEAR = 2_000_000  # entries in a product, from which fewer fits are worth more passes


class _Figures(NamedTuple):
    """What the rules ask of some fits, on the host."""

    feasible: np.ndarray
    converged: np.ndarray
    shares: np.ndarray  # singular values, over the table's first
    pulls: np.ndarray  # the squared length of X'p on the kept columns, if the rows are classes
    rows: np.ndarray  # the groups that are kept
    columns: np.ndarray
    variables: np.ndarray  # in an MCA those in the kept groups; else the same as `columns`
    match: np.ndarray  # half the F1 of the kept groups against the wanted ones, if some are


class _Items(NamedTuple):
    """The earlier vectors of a batch, and perhaps the groups of columns that it should keep."""

    left: Array
    right: Array
    wanted: Array = None


@dataclass(frozen=True)
class Search:
    """The rules of the two sides, at least one of which leaves its radii to be found."""

    rows: Radii
    columns: Radii
    signal: Signal
    largest: float  # the first singular value
    batch_size: int = 1  # the most fits at once

    def __call__(self, find: Finder, radii: np.ndarray, left: Array, right: Array) -> np.ndarray:
        """Return (items, 2) radii. On a side that is searched, `radii` holds the largest."""
        sides, k = (self.rows, self.columns), left.shape[1]
        counts = np.array([side.counts[k] if side.counts else np.inf for side in sides])
        searched = np.array([side.rule != "given" for side in sides])
        searched &= counts != [side.n_groups for side in sides]
        if not searched.any():
            return radii
        rule = "count" if np.isfinite(counts[searched]).any() else "signal"
        find = find.for_comparing(_LOOSE if rule == "signal" else 0.0)
        passes = _PASSES[rule, int(searched.sum()), find.table.cost >= _DEAR]
        # With one count, all that is left to find lies between the best radius and the next.
        span = Span(np.where(searched, 1.0, radii), radii, rule == "signal" or all(searched))
        best = best_within(span, passes, partial(self._merits, find, _Items(left, right), counts))
        if self.columns.rule != "signal" or self.signal.freedom is None:
            return best
        kept, wanted = belonging(find, find(best, left, right), left, right, self.signal.freedom)
        short = np.flatnonzero((wanted != kept).any(axis=1))
        if short.size:
            items = _Items(left, right, find.table.backend.floats(wanted))
            merits = partial(self._merits, find, take(find.table.backend, items, short), counts)
            span = Span(best[short], np.column_stack([best[short, 0], radii[short, 1]]), True)
            best[short] = best_within(span, _PASSES["signal", 1, False], merits)
        return best

    def _merits(
        self, find: Finder, items: _Items, counts: np.ndarray, radii: np.ndarray
    ) -> np.ndarray:
        """Fit (items, points, 2) radii; return the figures that rank them, the weightiest first."""
        flat, backend = radii.reshape(-1, 2), find.table.backend
        item = np.repeat(np.arange(len(radii)), radii.shape[1])
        batches = np.array_split(np.arange(len(flat)), -(-len(flat) // self.batch_size))
        parts = [self._fit(find, flat[i], take(backend, items, item[i])) for i in batches]
        fits = _Figures._make(np.concat(parts).T)
        misses = (np.column_stack([fits.rows, fits.columns]) - counts)[:, np.isfinite(counts)]
        excess, lack = np.maximum(misses, 0).sum(axis=1), np.maximum(-misses, 0).sum(axis=1)
        merits = [fits.feasible, -excess, -lack, fits.converged]
        if items.wanted is not None:
            merits.append(fits.match)
        elif "signal" in (self.rows.rule, self.columns.rule):
            values, kept = fits.shares * self.largest, (fits.rows, fits.variables)
            score = self.signal.score(values, fits.pulls, kept, self.rows.is_sparse)
            # Rounded, so that radii which do not bind tie, and the largest of them is reported.
            mantissa, exponent = np.frexp(score)
            merits.append(np.ldexp(mantissa.round(6 if backend.itemsize == 8 else 4), exponent))
        return np.stack([*merits, flat.prod(axis=1)]).reshape(-1, *radii.shape[:2])

    def _fit(self, find: Finder, radii: np.ndarray, items: _Items) -> np.ndarray:
        """Fit a batch; return a row of `_Figures` for each item."""
        backend, xp, (left, right, wanted) = find.table.backend, find.table.backend.xp, items
        found = find(radii, left, right)
        columns, pulls = find.alternation.columns, found.values
        kept = find.alternation.rows.kept(found.left), columns.kept(found.right)
        sizes = [
            xp.sum(marks, axis=1, keepdims=True) if side.is_sparse else 0 * pulls + side.n_groups
            for side, marks in zip((self.rows, self.columns), kept, strict=True)
        ]
        variables = match = sizes[1]
        if wanted is not None:
            match = xp.inner(kept[1], wanted) / (sizes[1] + xp.sum(wanted, axis=1, keepdims=True))
        if self.signal.variables is not None and columns.is_sparse:
            variables = kept[1] @ backend.floats(self.signal.variables[:, None])
        if self.signal.has_classes:
            pulls = remainder(backend, right, find.table.transposed_times(found.left))
            pulls = xp.inner(columns.groups.sums(pulls * pulls), kept[1])
        return read(
            backend, found.feasible, found.converged, found.values, pulls, *sizes, variables, match
        )
