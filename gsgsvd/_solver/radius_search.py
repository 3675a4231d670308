"""Finding one component's radii: a lattice of them is fitted as a batch, then finer ones.

Fits are ranked by whether they are feasible, by how near they come to any count of groups that was
asked for, by whether they converged, by the score of the rule, and last by the size of their radii.
`_RULES` has each rule's score. So "count" takes the largest radius that keeps no more groups than
were asked for, and "signal" the one with the highest `Scoring.signal`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from .._arrays import Array, Backend, to_host
from .als import COMPARING_TOLERANCE, ComponentFinder
from .batch import read, take
from .iteration import Maxima
from .radii import Grid
from .scheduling import in_batches

_SCORE_DIGITS = {"float64": 6, "float32": 4}  # beyond which two scores tie
# Entries in a product with the table. Below this a batch of many radii takes little longer than one
# of a few, so few lattices are best. Above it each fit counts, so few points are.
_LARGE_TABLE = 2_000_000
# From this size, the radius of a count is found by following one maximum: after a rough lattice,
# by fits at the given tolerance, to the given share of itself.
_FOLLOWED_TABLE = 200_000
_ROUGH_POINTS = 6
_FOLLOWING_TOLERANCE = 1e-5
_COUNT_PRECISION = 1e-4


class Trials(NamedTuple):
    """A batch of fits of one component, to be scored. The arrays are on the device."""

    finder: ComponentFinder
    found: Maxima
    earlier_left: Array  # (items, earlier, rows)
    earlier_right: Array
    kept_columns: Array  # 1 for each group that is kept: (items, groups)
    n_rows: Array  # the numbers of groups that are kept: (items, 1)
    n_columns: Array

    @property
    def singular_values(self) -> Array:
        """The value p'Xq of each fit, as (items, 1)."""
        return self.found.values * self.finder.alternation.largest


@dataclass(frozen=True)
class Scoring:
    """How fits are judged, beyond their figures of sparsity. This one suits any table of numbers.

    A caller that knows more of its table, as an MCA does, hands down a subclass.
    """

    marks_uninformative: ClassVar[bool] = False  # whether `is_informative` can be false
    widens: ClassVar[bool] = False  # whether `wanted_columns` can be more than the kept ones

    def signal(self, trials: Trials) -> Array:
        """Return what the "signal" rule maximises, as (items, 1).

        The first singular value of a rows and b columns of noise grows like sqrt(a) + sqrt(b).
        """
        xp = trials.finder.table.backend.xp
        return trials.singular_values / (xp.sqrt(trials.n_rows) + xp.sqrt(trials.n_columns))

    def of_groups(self, groups: np.ndarray, weights: np.ndarray | None) -> "Scoring":
        """Return the scoring of some groups of columns alone, whose entries have `weights`."""
        return self

    def wanted_columns(self, trials: Trials) -> np.ndarray:
        """Return the groups that each of the best fits should keep, as (items, groups)."""
        return to_host(trials.kept_columns) > 0

    def is_informative(self, backend: Backend, kept_columns: Array) -> Array:
        """Return whether components that keep these (items, components, groups) say anything."""
        return backend.xp.ones_like(kept_columns[:, :, 0])


class _RadiusRule(NamedTuple):
    """How a radius is searched for."""

    score: Callable[[Scoring, Trials], Array] | None  # the figure to maximise, as (items, 1)
    tolerance: float  # of the fits; 0 for the user's own
    # The points on a side of each lattice, by the number of sides searched, on a small table and on
    # a large one.
    small: dict[int, tuple[int, ...]]
    large: dict[int, tuple[int, ...]]


# Where the two sides have different rules, the first one here sets the lattices and the tolerance.
_RULES = {
    # A count needs the zeros to be final. It ends within 1e-4 of the largest radius.
    "count": _RadiusRule(
        score=None,
        tolerance=0.0,
        small={1: (24, 16, 16), 2: (12, 9, 9, 9, 9)},
        large={1: (8, 6, 6, 6, 6), 2: (6, 5, 5, 5, 5, 5, 5)},
    ),
    "signal": _RadiusRule(
        score=lambda scoring, trials: scoring.signal(trials),
        tolerance=1e-5,
        small={1: (32, 9), 2: (10, 7, 5)},
        large={1: (6, 5, 5, 5), 2: (4, 3, 3, 3, 3)},
    ),
}


class _Items(NamedTuple):
    """The earlier vectors of a batch, and perhaps the groups of columns that it should keep."""

    left: Array
    right: Array
    wanted: Array = None
    near: Array = None  # left vectors to start from, in place of all other starts


@dataclass(frozen=True)
class RadiusSearch:
    """The radii of the two sides, at least one of which leaves them to be found."""

    grid: Grid
    scoring: Scoring
    batch_size: int  # the most fits at once

    def __call__(
        self, find: ComponentFinder, radii: np.ndarray, left: Array, right: Array
    ) -> np.ndarray:
        """Return (items, 2) radii. On a side that is searched, `radii` holds the largest."""
        sides = (self.grid.rows, self.grid.columns)
        k = left.shape[1]
        counts = np.array([side.n_kept[k] if side.n_kept else np.inf for side in sides])
        searched = np.array([side.rule != "given" for side in sides])
        searched &= counts != [side.n_groups for side in sides]
        if not searched.any():
            return radii
        names = [
            side.rule for side, is_searched in zip(sides, searched, strict=True) if is_searched
        ]
        rule = _RULES[min(names, key=list(_RULES).index)]
        find = find.for_trials(rule.tolerance)
        items = _Items(left, right)
        bounds = np.where(searched, 1.0, radii), radii
        if names == ["count"] and find.table.cost >= _FOLLOWED_TABLE:
            best, is_confirmed = self._followed(find, items, counts, bounds)
            if is_confirmed:
                return best
        best = _best_within(
            bounds,
            (rule.large if find.table.cost >= _LARGE_TABLE else rule.small)[len(names)],
            partial(self._merits, find, items, counts),
            # With one count, all that is left to find lies between the best radius and the next.
            look_below=names != ["count"],
        )
        if self.grid.columns.rule == "signal" and self.scoring.widens:
            return self._widened(find, items, counts, best, radii)
        return best

    def _followed(
        self,
        find: ComponentFinder,
        items: _Items,
        counts: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
    ) -> tuple[np.ndarray, bool]:
        """Find the radius of a count by following one maximum, which spares all the other starts.

        A rough lattice finds that maximum. A fit from every start must then confirm the count.
        """
        rough = find.with_tolerance(COMPARING_TOLERANCE)
        merits_of = partial(self._merits, rough, items, counts)
        low = _best_within(bounds, (_ROUGH_POINTS,), merits_of, look_below=False)
        step = (bounds[1] / bounds[0]) ** (1 / (_ROUGH_POINTS - 1))
        following = items._replace(near=rough(low, items.left, items.right).left)
        merits_of = partial(
            self._merits, find.with_tolerance(_FOLLOWING_TOLERANCE), following, counts
        )
        best = _bisected((low, np.minimum(low * step, bounds[1])), merits_of)
        feasible, excess, lack = self._merits(find, items, counts, best[:, None])[:3]
        return best, bool(feasible.all() and not (excess.any() or lack.any()))

    def _widened(
        self,
        find: ComponentFinder,
        items: _Items,
        counts: np.ndarray,
        best: np.ndarray,
        largest: np.ndarray,
    ) -> np.ndarray:
        """Raise the column radii to those that best match the groups that the scoring wants."""
        backend = find.table.backend
        trials = self._trials(find, best, items)
        wanted = self.scoring.wanted_columns(trials)
        short = np.flatnonzero((wanted != (to_host(trials.kept_columns) > 0)).any(axis=1))
        if short.size:
            items = take(backend, items._replace(wanted=backend.floats(wanted)), short)
            best[short] = _best_within(
                (best[short], np.column_stack([best[short, 0], largest[short, 1]])),
                _RULES["signal"].small[1],
                partial(self._merits, find, items, counts),
                look_below=True,
            )
        return best

    def _merits(
        self, find: ComponentFinder, items: _Items, counts: np.ndarray, radii: np.ndarray
    ) -> np.ndarray:
        """Fit (items, points, 2) radii; return the figures that rank them, the weightiest first."""
        flat = radii.reshape(-1, 2)
        backend = find.table.backend
        item = np.repeat(np.arange(len(radii)), radii.shape[1])

        def figures(part: slice) -> np.ndarray:
            return self._figures(find, flat[part], take(backend, items, item[part]))

        table = np.concat([*in_batches(figures, len(flat), self.batch_size)])
        feasible = table[:, 0]
        converged = table[:, 1]
        score = table[:, 2]
        kept = table[:, 3:]
        misses = (kept - counts)[:, np.isfinite(counts)]
        excess = np.maximum(misses, 0).sum(axis=1)
        lack = np.maximum(-misses, 0).sum(axis=1)
        # Scores are rounded, so that radii which do not bind tie. The largest of those then wins.
        mantissa, exponent = np.frexp(score)
        score = np.ldexp(mantissa.round(_SCORE_DIGITS[backend.precision]), exponent)
        merits = [feasible, -excess, -lack, converged, score, flat.prod(axis=1)]
        return np.stack(merits).reshape(-1, *radii.shape[:2])

    def _figures(self, find: ComponentFinder, radii: np.ndarray, items: _Items) -> np.ndarray:
        """Fit a batch; return each item's status, score and numbers of groups, in one read."""
        backend = find.table.backend
        xp = find.table.backend.xp
        trials = self._trials(find, radii, items)
        rules = {self.grid.rows.rule, self.grid.columns.rule} - {"given"}
        scores = [score for name in sorted(rules) if (score := _RULES[name].score) is not None]
        if items.wanted is not None:  # half the F1 of the kept groups against the wanted ones
            both = trials.n_columns + xp.sum(items.wanted, axis=1, keepdims=True)
            score = xp.inner(trials.kept_columns, items.wanted) / both
        elif scores:
            score = scores[0](self.scoring, trials)
        else:
            score = xp.zeros_like(trials.n_rows)
        found = trials.found
        return read(
            backend, found.feasible, found.converged, score, trials.n_rows, trials.n_columns
        )

    def _trials(self, find: ComponentFinder, radii: np.ndarray, items: _Items) -> Trials:
        xp = find.table.backend.xp
        found = find(radii, items.left, items.right, items.near)
        kept = find.alternation.rows.kept(found.left), find.alternation.columns.kept(found.right)
        sizes = (
            xp.maximum(xp.sum(marks, axis=1, keepdims=True), 1.0)
            if side.is_sparse
            else 0 * found.values + side.n_groups
            for side, marks in zip((self.grid.rows, self.grid.columns), kept, strict=True)
        )
        return Trials(find, found, items.left, items.right, kept[1], *sizes)


def _best_within(
    bounds: tuple[np.ndarray, np.ndarray],
    lattices: tuple[int, ...],
    merits_of: Callable[[np.ndarray], np.ndarray],
    look_below: bool,
) -> np.ndarray:
    """Return each item's best radii between two (items, 2) bounds, by lattices that close in.

    Each lattice reaches one step of the last above the best so far, and one below if `look_below`.
    """
    (low, high) = bounds
    items = np.arange(len(bounds[0]))
    best = high
    merit = None
    varies = np.asarray((low < high).any(axis=0))
    for points in lattices:
        tried = _lattice(low, high, [points if flag else 1 for flag in varies])
        merits = merits_of(tried)
        if merit is not None:
            tried = np.concat([tried, best[:, None]], axis=1)
            merits = np.concat([merits, merit[:, :, None]], axis=2)
        top = np.lexsort(merits[::-1])[:, -1]
        best = tried[items, top]
        merit = merits[:, items, top]
        # A whole step to each side of three points would span as much again, so they take half.
        step = (high / low) ** (1 / (points - 1 if points > 3 else 4))
        low = np.maximum(best / step if look_below else best, bounds[0])
        high = np.minimum(best * step, bounds[1])
    return best


def _bisected(
    bounds: tuple[np.ndarray, np.ndarray], merits_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return each item's largest radii between two bounds that keep no more than its count."""
    low, high = bounds
    while (high > low * (1 + _COUNT_PRECISION)).any():
        middle = np.where(low < high, np.sqrt(low * high), low)
        keeps_more = merits_of(middle[:, None])[1] < 0
        low = np.where(keeps_more, low, middle)
        high = np.where(keeps_more, middle, high)
    return low


def _lattice(low: np.ndarray, high: np.ndarray, points: list[int]) -> np.ndarray:
    """Return (items, points, 2) radii, evenly spaced in the logarithm on each side."""
    places = np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in points)), axis=2).reshape(-1, 2)
    return np.where(places == 1, high[:, None], low[:, None] * (high / low)[:, None] ** places)
