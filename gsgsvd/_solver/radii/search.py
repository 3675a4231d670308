"""One component's radii: a path of them as one batch, then finer ones around the best."""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import ON_HOST, Array
from ..batch import read, take
from ..starts.finder import Finder
from ..steps.constraints import remainder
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


@dataclass(frozen=True)
class Search:
    """The rules of the two sides, at least one of which leaves its radii to be found."""

    rows: Radii = field(metadata=ON_HOST)
    columns: Radii = field(metadata=ON_HOST)
    signal: Signal
    unit: float  # the first singular value
    batch_size: int = 1  # the most fits at once

    def passes(self, find: Finder) -> tuple[int, ...]:
        """Return the number of points that each pass tries on a side."""
        rules = [side.rule for side in (self.rows, self.columns) if side.rule != "given"]
        return _PASSES[min(rules), len(rules), find.table.cost >= _DEAR]

    def __call__(self, find: Finder, radii: np.ndarray, left: Array, right: Array) -> np.ndarray:
        """Return (items, 2) radii. On a side that is searched, `radii` holds the largest."""
        sides, k, items = (self.rows, self.columns), left.shape[1], np.arange(len(radii))
        counts = np.array([side.counts[k] if side.counts else np.inf for side in sides])
        searched = np.array([side.rule != "given" for side in sides])
        searched &= counts != [side.n_groups for side in sides]
        if not searched.any():
            return radii
        find = find.for_comparing(0.0 if np.isfinite(counts).any() else _LOOSE)
        ends = np.log(np.where(searched, 1, radii)), np.log(radii)
        low, high, best, merit = *ends, radii, None
        for points in self.passes(find):
            axes = np.meshgrid(*(np.linspace(0, 1, points) if s else [1.0] for s in searched))
            logs = low[:, None] + (high - low)[:, None] * np.stack(axes, axis=2).reshape(-1, 2)
            tried = np.where(logs >= ends[1][:, None] - 1e-12, radii[:, None], np.exp(logs))
            merits = self._merits(find, tried, left, right, counts)
            if merit is not None:
                tried = np.concat([tried, best[:, None]], axis=1)
                merits = np.concat([merits, merit[:, :, None]], axis=2)
            top = np.lexsort(merits[::-1])[:, -1]
            best, merit, step = (
                tried[items, top],
                merits[:, items, top],
                (high - low) / (points - 1),
            )
            # A lone count's best radius has a larger one beside it that keeps too many.
            below = 0 if searched.sum() == 1 and np.isfinite(counts[searched]).all() else step
            below, step = (below, step) if points > 3 else (below / 2, step / 2)
            low, high = (
                np.maximum(np.log(best) - below, ends[0]),
                np.minimum(np.log(best) + step, ends[1]),
            )
        return best

    def _merits(
        self, find: Finder, radii: np.ndarray, left: Array, right: Array, counts: np.ndarray
    ) -> np.ndarray:
        """Fit (items, points, 2) radii; return the figures that rank them, the weightiest first."""
        flat, backend = radii.reshape(-1, 2), find.table.backend
        item = np.repeat(np.arange(len(radii)), radii.shape[1])
        parts = np.array_split(np.arange(len(flat)), -(-len(flat) // self.batch_size))
        figures = np.concat(
            [self._figures(find, flat[i], *take(backend, (left, right), item[i])) for i in parts]
        )
        values, pulls, feasible, converged = figures[:, :4].T
        kept, limited = figures[:, 4:6], np.isfinite(counts)
        excess, lack = (np.maximum(d, 0)[:, limited].sum(1) for d in (kept - counts, counts - kept))
        merits = [feasible, -excess, -lack, converged]
        if "signal" in (self.rows.rule, self.columns.rule):
            kept = figures[:, [4, 6]]
            score = self.signal.score(values, pulls, kept, self.rows.is_sparse)
            # Rounded, so that radii which do not bind tie, and the largest of them is reported.
            mantissa, exponent = np.frexp(score)
            merits.append(np.ldexp(mantissa.round(6 if backend.itemsize == 8 else 4), exponent))
        return np.stack([*merits, np.log(flat).sum(axis=1)]).reshape(-1, *radii.shape[:2])

    def _figures(self, find: Finder, radii: np.ndarray, left: Array, right: Array) -> np.ndarray:
        """Fit a batch, and bring to the host what the rules ask of each fit."""
        backend, xp, found = find.table.backend, find.table.backend.xp, find(radii, left, right)
        rows, columns, largest = (
            find.alternation.rows,
            find.alternation.columns,
            find.alternation.largest,
        )
        kept = rows.kept(found.left), columns.kept(found.right)
        sizes = [xp.sum(marks, axis=1, keepdims=True) for marks in kept]
        pulls, variables = found.values, sizes[1]
        if self.signal.has_classes:
            pulls = remainder(backend, right, find.table.transposed_times(found.left)) / largest
            pulls = xp.inner(columns.groups.sums(pulls * pulls), kept[1])
        if self.signal.variables is not None and columns.is_sparse:
            variables = kept[1] @ backend.floats(self.signal.variables[:, None])
        figures = read(
            backend, found.values, pulls, found.feasible, found.converged, *sizes, variables
        )
        figures[:, 0] *= self.unit
        for column, side in ((4, self.rows), (5, self.columns), (6, self.columns)):
            figures[:, column] = figures[:, column] if side.is_sparse else side.n_groups
        return figures
