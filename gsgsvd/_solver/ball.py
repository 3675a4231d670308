"""The ball step: the unit vector nearest to y whose group norm is at most a radius s.

Each group's norm is shrunk by one threshold t. The work is done on the gaps below the largest
norm, because running sums of the norms themselves would cancel. With the k smallest gaps
active, m their mean and v the sum of their squared deviations, the largest group keeps

    m + s sqrt(v / (k (k - s^2))).

Every wrong k > s^2 gives more than the right one, so the answer is the minimum over k, and
nothing is searched for or gathered.
"""

from typing import NamedTuple

from .._arrays import Array, Backend
from .batch import unit
from .groups import Groups


class Ball(NamedTuple):
    """A batch of radii, with the terms of the formula that depend on nothing else."""

    radius: Array  # (items, 1)
    share: Array  # 1 / k, (items, groups)
    reach: Array  # s^2 / (k (k - s^2))
    barrier: Array  # infinite where k <= s^2, else 0


def make_ball(groups: Groups, radius: Array) -> Ball:
    """Return the balls of a batch of radii, shaped (items, 1)."""
    backend, xp = groups.backend, groups.backend.xp
    active = xp.astype(backend.arange(groups.count), backend.dtype) + 1
    room = active * (active - radius * radius)
    usable = room > 0
    reach = xp.where(usable, radius * radius / xp.where(usable, room, backend.one), backend.zero)
    barrier = xp.where(usable, backend.zero, backend.full((), float("inf")))
    return Ball(radius, 1 / active + xp.zeros_like(room), reach, barrier)


def ball_step(groups: Groups, vectors: Array, ball: Ball) -> Array:
    """Return the ball step of each vector, none of which may vanish."""
    norms = groups.norms(vectors)
    shrunken, _ = shrink(groups.backend, norms, ball)
    return rescale(groups, vectors, norms, unit(groups.backend, shrunken))


def shrink(backend: Backend, norms: Array, ball: Ball, floor: Array = None) -> tuple[Array, Array]:
    """Return the shrunken norms and the threshold.

    With a `floor`, the threshold is lowered until the shrunken norms add up to at least
    s times the floor. That rounds off the corners that ties make, so ties need no breaking.
    """
    xp = backend.xp
    top = xp.max(norms, axis=1, keepdims=True)
    gaps = top - norms
    if floor is None:
        gaps = _break_ties(backend, gaps, top)
    ordered = xp.sort(gaps, axis=1, stable=False)
    sums = xp.cumulative_sum(ordered, axis=1)
    means = sums * ball.share
    deviations = xp.abs(xp.cumulative_sum(ordered * ordered, axis=1) - sums * means)
    kept = xp.min(means + xp.sqrt(deviations * ball.reach) + ball.barrier, axis=1, keepdims=True)
    # Rounded down, so that a group exactly at the threshold (at radius 1, always) is exactly 0.
    kept = kept * (1 - 8 * backend.eps)
    if floor is not None:
        least = xp.min(means + ball.radius * floor * ball.share, axis=1, keepdims=True)
        kept = xp.maximum(kept, least)
    kept = xp.minimum(kept, top)
    return xp.maximum(kept - gaps, backend.zero), top - kept


def rescale(groups: Groups, vectors: Array, norms: Array, new_norms: Array) -> Array:
    """Return `vectors` with the norms of their groups changed to `new_norms`."""
    backend = groups.backend
    return vectors * groups.spread(new_norms / backend.xp.maximum(norms, backend.tiny))


def _break_ties(backend: Backend, gaps: Array, top: Array) -> Array:
    """Order the groups that tie for largest by position, with gaps too small to show."""
    xp = backend.xp
    tied = gaps <= top * backend.tie
    rank = xp.cumulative_sum(xp.astype(tied, backend.dtype), axis=1) - 1
    return xp.where(tied, rank * (top * backend.eps**1.5), gaps)
