"""Looking for a higher maximum than the one in hand.

Every candidate gets a plain ball step on the table less the earlier components, and the best few
another. The best of all is converged if it has come near the maximum in hand, from elsewhere.
"""

from collections.abc import Callable

import numpy as np

from ..._arrays import Array, Backend
from ..batch import amend, concat, select, take, unit
from ..iteration.alternation import Alternation
from ..iteration.component import Component, Maxima, Rival
from ..iteration.working_set import climb
from ..steps.ball import ball_step
from ..steps.constraints import Constraints, first_largest
from ..steps.side import Side

_CANDIDATES_PER_FINALIST = 4
# The share of the maximum in hand from which a finalist may yet pass it. A later component's
# finalist is not orthogonal yet, and so looks better than it is.
_NEAR, _LATER_NEAR = 0.9, 0.97
_ALIKE = 0.9  # the product of two cosines, above which two pairs lead to one maximum
_CACHED_CELLS = 30_000  # the host is quickest on arrays that stay in its cache


def challenge(
    alternation: Alternation, component: Component, candidates: Array, best: Maxima
) -> Maxima:
    """Return each item's `best`, or a higher maximum that one of its candidates leads to."""
    backend, n_items = alternation.backend, candidates.shape[0]
    rival = Rival(best.left, best.right, backend.xp.where(best.feasible, best.values, backend.zero))
    given = component, candidates, rival
    if backend.is_host and component.table.cost <= _CACHED_CELLS < candidates.size:
        parts = np.array_split(range(n_items), min(n_items, 1 + candidates.size // _CACHED_CELLS))
        screened = [_screened(alternation, *take(backend, given, part)) for part in parts]
        left, value = concat(backend, screened)
    else:
        left, value = _screened(alternation, *given)

    def contest(best: Maxima, given: tuple[Component, Rival, Array]) -> Maxima:
        component, rival, left = given
        targets = unit(backend, component.table.transposed_times(left))
        found = climb(alternation.sparing(), component, targets, rival)
        # A tie stays with the first start, so that every back end keeps the same groups.
        higher = found.values > rival.value * (1 + backend.eps**0.5)
        steady = found.converged | ~(best.converged & best.feasible)
        return select(backend, higher & steady & found.feasible, found, best)

    near = _LATER_NEAR if component.rows.basis.shape[1] else _NEAR
    return amend(backend, value > near * rival.value, contest, best, (component, rival, left))


def _screened(
    alternation: Alternation, component: Component, candidates: Array, rival: Rival
) -> tuple[Array, Array]:
    """Return the left vector of each item's best candidate, and its p'Xq."""
    backend, xp = alternation.backend, alternation.backend.xp
    _, right, values = _alternated(alternation, component, candidates, rival)
    finalists = xp.where_largest(values, -(-candidates.shape[1] // _CANDIDATES_PER_FINALIST))
    right = xp.take_along_axis(right, xp.sort(finalists, axis=1)[:, :, None], axis=1)
    images = _products(backend, component.table.times, right)
    left, _, values = _alternated(alternation, component, images, rival)
    best = xp.matmul(first_largest(backend, values)[:, None, :], left)[:, 0, :]
    return best, xp.max(values, axis=1, keepdims=True) / alternation.largest


def _alternated(
    alternation: Alternation, component: Component, images: Array, rival: Rival
) -> tuple[Array, Array, Array]:
    """Return p, q and p'Xq after a plain step on each side; the last is 0 near the rival."""
    backend, xp = alternation.backend, alternation.backend.xp
    left, _ = _plain_step(alternation.rows, component.rows, images)
    pulls = _products(backend, component.table.transposed_times, left)
    right, values = _plain_step(alternation.columns, component.columns, pulls)
    rows, columns = (
        xp.matmul(theirs[:, None, :], ours.mT)[:, 0, :]
        for theirs, ours in ((rival.left, left), (rival.right, right))
    )
    return left, right, xp.where(abs(rows * columns) > _ALIKE, backend.zero, values)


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


def _products(backend: Backend, product: Callable[[Array], Array], vectors: Array) -> Array:
    flat = product(backend.xp.reshape(vectors, (-1, vectors.shape[2])))
    return backend.xp.reshape(flat, (*vectors.shape[:2], -1))
