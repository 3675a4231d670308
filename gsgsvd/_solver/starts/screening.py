"""Looking for a higher maximum than the one in hand.

Every candidate gets a plain ball step on the table less the earlier components, the best few get
some more, and only those that then come near the maximum in hand, from elsewhere, are converged.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..._arrays import Array
from ..batch import concat, put, read, take, unit
from ..iteration.alternation import Alternation
from ..iteration.component import Component, Maxima, Rival
from ..iteration.working_set import climb
from ..steps.ball import ball_step
from ..steps.constraints import Constraints, first_largest
from ..steps.side import Side

_FINALISTS, _FURTHER_STEPS, _CHALLENGERS = 4, 1, 1
_NEAR = 0.96  # of the maximum in hand, from which a finalist may yet pass it
_CACHED_CELLS = 30_000
_ALIKE = 0.9  # the product of two cosines, above which two pairs lead to one maximum


def challenge(
    alternation: Alternation, component: Component, candidates: Array, best: Maxima
) -> Maxima:
    """Return each item's `best`, or a higher maximum that one of its candidates leads to."""
    backend, xp, n_items = alternation.backend, alternation.backend.xp, candidates.shape[0]
    rival = Rival(best.left, best.right, xp.where(best.feasible, best.values, backend.zero))
    # The host is quickest on arrays that stay in its cache.
    n_parts = math.ceil(candidates.size / _CACHED_CELLS) if backend.is_host else 1
    given = (component, candidates, rival)
    parts: Iterable[tuple[Component, Array, Rival]] = [given]
    if min(n_parts, n_items) > 1 and component.table.cost <= _CACHED_CELLS:
        parts = (
            take(backend, given, i) for i in np.array_split(range(n_items), min(n_parts, n_items))
        )
    left, values = concat(backend, [_screened(alternation, *part) for part in parts])
    item, rank = np.nonzero(read(backend, values > _NEAR * rival.value))
    if not item.size:
        return best
    component, rival = take(backend, (component, rival), item)
    left = take(backend, xp.reshape(left, (-1, left.shape[2])), item * left.shape[1] + rank)
    targets = unit(backend, component.table.transposed_times(left))
    found = climb(alternation.sparing(), component, targets, rival)
    # A tie stays with the first start, so that every back end keeps the same groups.
    higher = found.values > rival.value * (1 + backend.eps**0.5)
    steady = found.converged | ~take(backend, best.converged & best.feasible, item)
    value, wins = read(backend, found.values, higher & steady & found.feasible).T
    order = np.lexsort((-value.round(9 if backend.precision == "float64" else 4), item))
    order = order[wins[order] > 0]
    winners, first = np.unique(item[order], return_index=True)
    if not winners.size:
        return best
    return put(backend, best, winners, take(backend, found, order[first]), n_items)


def _screened(
    alternation: Alternation, component: Component, left: Array, rival: Rival
) -> tuple[Array, Array]:
    """Return the left vectors and the values of each item's challengers; 0 is none."""
    backend, xp, size = alternation.backend, alternation.backend.xp, left.shape[1]
    finalists = min(_FINALISTS, max(1, size // 2))
    for step in range(1 + _FURTHER_STEPS):
        left, _ = _plain_step(alternation.rows, component.rows, left)
        pulls = _each(component.table.transposed_times, left, xp)
        right, values = _plain_step(alternation.columns, component.columns, pulls)
        if step in (0, _FURTHER_STEPS):
            values = _unless_alike(xp, values, (left, right), rival[:2]) / alternation.largest
        if step == 0:
            chosen = xp.sort(xp.where_largest(values, finalists), axis=1)
            right = xp.take_along_axis(right, chosen[:, :, None], axis=1)
        if step < _FURTHER_STEPS:
            left = _each(component.table.times, right, xp)
    lefts, tops = [], []
    for _ in range(min(_CHALLENGERS, finalists)):
        marks = first_largest(backend, values)[:, None, :]
        pair = (marks @ left)[:, 0, :], (marks @ right)[:, 0, :]
        lefts.append(pair[0])
        tops.append(xp.max(values, axis=1))
        values = _unless_alike(xp, values * (1 - marks[:, 0, :]), (left, right), pair)
    return xp.stack(lefts, axis=1), xp.stack(tops, axis=1)


def _plain_step(side: Side, constraints: Constraints, pulls: Array) -> tuple[Array, Array]:
    """Return the ball step of (items, candidates, size), less the basis, and x'p."""
    backend, xp, (n_items, count, size) = side.groups.backend, side.groups.backend.xp, pulls.shape
    ball, basis = constraints

    def deflated(vectors: Array) -> Array:
        if not basis.shape[1]:
            return vectors
        return xp.add_matmul(vectors, xp.matmul(vectors, basis.mT), basis, sign=-1)

    flat = xp.reshape(deflated(pulls), (-1, size))
    if ball is None:
        steps = unit(backend, flat)
    else:
        steps = ball_step(side.groups, flat, take(backend, ball, np.repeat(range(n_items), count)))
    values = xp.reshape(xp.inner(steps, flat), (n_items, count))
    steps = xp.reshape(steps, pulls.shape)
    return steps if ball is None else deflated(steps), values


def _each(product: Callable[[Array], Array], vectors: Array, xp: Any) -> Array:
    return xp.reshape(
        product(xp.reshape(vectors, (-1, vectors.shape[2]))), (*vectors.shape[:2], -1)
    )


def _unless_alike(
    xp: Any, values: Array, pairs: tuple[Array, Array], other: Sequence[Array]
) -> Array:
    """Return the candidates' values, but 0 for those that are like the `other` pair."""
    first, second = (
        xp.matmul(v[:, None, :], p.mT)[:, 0, :] for p, v in zip(pairs, other, strict=True)
    )
    return xp.where(abs(first * second) > _ALIKE, 0 * values, values)
