"""On a large table, iterating on the kept groups and a margin, and checking the rest afterwards."""

from dataclasses import replace

import numpy as np

from ..._arrays import Array, to_host
from ..batch import widen
from ..groups import make_groups
from ..steps.ball import make_ball
from ..steps.constraints import Constraints
from ..steps.side import Side
from .alternation import ROUND, Alternation
from .component import Component, Maxima, Rival
from .convergence import converge, opening

LEAST_COST = 1_000_000  # entries in a product, below which a part of the table saves nothing
_MOST_SHARE = 0.65  # of the table's cells, above which it saves too little
_MARGIN, _LEAST_MARGIN = 0.45, 64  # groups: a share of those kept, and a number
_MOST_SETS = 6


def climb(
    alternation: Alternation,
    component: Component,
    targets: Array,
    rival: Rival | None = None,
    *,
    near: bool = False,
) -> Maxima:
    """Return what `converge` does, by way of working sets where those save time."""
    options, table = alternation.options, component.table
    worthwhile = table.cost >= LEAST_COST and options.projection == "exact"
    if not worthwhile or options.max_iter < 4 * ROUND or not _may_be_small(alternation, component):
        return converge(alternation, component, targets, rival, near=near)
    # The first round, which decides where the iterates go, sees the whole table.
    found = opening(alternation, component, targets, near)
    sides = alternation.rows, alternation.columns
    sets: list[np.ndarray | None] = [None, None]
    for attempt in range(_MOST_SETS + 1):
        pulls = table.times(found.right), table.transposed_times(found.left)
        views = list(map(_survey, sides, component[1:], found[:2], pulls, sets))
        if attempt and all(holds for _, holds in views):
            break
        sets = [chosen for chosen, _ in views]
        share = np.prod([chosen.mean() for chosen in sets if chosen is not None])
        left = max(1, options.max_iter - int(to_host(found.n_iter).max()))
        rest = alternation.with_options(max_iter=left)
        targets, spent = pulls[1] / alternation.largest, found.n_iter
        small = share <= _MOST_SHARE and attempt < _MOST_SETS
        within = _within(rest, component, targets, rival, sets) if small else None
        found = within or converge(rest, component, targets, rival, near=near)
        found = found._replace(n_iter=found.n_iter + spent)
        # One that has stopped well below its rival would not pass it on a wider set either.
        if within is None or (rival and not to_host(found.values > 0.99 * rival.value).any()):
            break
    return found


def _may_be_small(alternation: Alternation, component: Component) -> bool:
    """Say whether the radii allow few enough groups: a radius s keeps s^2 at the least."""
    share = 1.0
    for side, (ball, _) in zip((alternation.rows, alternation.columns), component[1:], strict=True):
        if ball is not None:
            least = (1 + _MARGIN) * float(to_host(ball.radius).max()) ** 2 + _LEAST_MARGIN
            share *= min(1.0, least / side.groups.count)
    return share <= _MOST_SHARE


def _survey(
    side: Side, constraints: Constraints, vectors: Array, pulls: Array, chosen: np.ndarray | None
) -> tuple[np.ndarray | None, bool]:
    """Return the next working set of a side, and whether the last one has held the answer.

    It has if no group outside it is pulled harder than some group inside that stayed at zero.
    Groups of the earlier vectors are always inside, so those vectors stay orthonormal.
    """
    if not side.is_sparse:
        return None, True
    groups, xp = side.groups, side.groups.backend.xp
    used = to_host(groups.norms(xp.sum(abs(constraints.basis), axis=1))) > 0
    kept, norms = to_host(groups.norms(vectors)) > 0, to_host(groups.norms(pulls))
    idle = np.where(used | kept, 0, norms)
    holds = chosen is not None and bool(((idle * ~chosen).max(1) <= (idle * chosen).max(1)).all())
    wanted = np.asarray((used | kept).any(axis=0))
    for pulled, n_kept in zip(idle, kept.sum(axis=1), strict=True):
        margin = min(int(_MARGIN * n_kept) + _LEAST_MARGIN, groups.count)
        wanted[np.argpartition(pulled, -margin)[-margin:]] = True
    return wanted, holds


def _within(
    alternation: Alternation,
    component: Component,
    targets: Array,
    rival: Rival | None,
    sets: list[np.ndarray | None],
) -> Maxima | None:
    """Converge on the part of the table that the sets hold, if the table can give that part."""
    rows, columns = map(_Part, (alternation.rows, alternation.columns), sets)
    table = component.table.part(rows.positions, columns.positions)
    if table is None:
        return None
    if rival is not None:
        rival = Rival(rows.narrow(rival.left), columns.narrow(rival.right), rival.value)
    found = converge(
        replace(alternation, rows=rows.side, columns=columns.side),
        Component(table, rows.constraints(component.rows), columns.constraints(component.columns)),
        columns.narrow(targets),
        rival,
    )
    return found._replace(left=rows.widen(found.left), right=columns.widen(found.right))


class _Part:
    """The chosen groups of a side, as a side of their own."""

    def __init__(self, side: Side, chosen: np.ndarray | None) -> None:
        self.side, self.backend, self.positions = side, side.groups.backend, None
        if chosen is not None:
            inside = chosen if side.codes is None else chosen[side.codes]
            self.positions, self._back = np.flatnonzero(inside), np.cumsum(inside) * inside
            codes = None if side.codes is None else (np.cumsum(chosen) - 1)[side.codes[inside]]
            groups = make_groups(self.backend, self.positions.size, codes)
            self.side = replace(side, groups=groups, codes=codes)

    def narrow(self, vectors: Array) -> Array:
        if self.positions is None:
            return vectors
        index = self.backend.indices(self.positions)
        return self.backend.xp.take(vectors, index, axis=vectors.ndim - 1)

    def widen(self, vectors: Array) -> Array:
        if self.positions is None:
            return vectors
        return widen(self.backend, vectors, self.backend.indices(self._back))

    def constraints(self, whole: Constraints) -> Constraints:
        if self.positions is None:
            return whole
        return Constraints(make_ball(self.side.groups, whole.ball.radius), self.narrow(whole.basis))
