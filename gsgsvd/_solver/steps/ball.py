"""The ball step: the unit vector nearest to y whose group norm is at most a radius s.

Each group's norm is shrunk by one threshold t. The work is done on the gaps below the largest
norm, because running sums of the norms themselves would cancel. With the k smallest gaps
active, m their mean and v the sum of their squared deviations, the largest group keeps

    m + s sqrt(v / (k (k - s^2))).

Every wrong k > s^2 gives more than the right one, so the answer is the minimum over k, and
nothing is searched for or gathered. v is summed by Welford's terms, none of which is negative.
"""

from typing import NamedTuple

from ..._arrays import Array, Backend
from ..batch import length
from ..groups import Groups

_POLISH_FROM = 256  # groups, above which the rounding of the running sums would show


class Ball(NamedTuple):
    """A batch of radii, with the terms of the formula that depend on nothing else."""

    radius: Array  # (items, 1)
    share: Array  # 1 / k, (items, groups)
    welford: Array  # k / (k - 1)
    slope: Array  # s^2 / (k (k - s^2))
    barrier: Array  # infinite where k <= s^2, else 0


def make_ball(groups: Groups, radius: Array) -> Ball:
    """Return the balls of a batch of radii, shaped (items, 1)."""
    backend, xp = groups.backend, groups.backend.xp
    active = xp.astype(backend.arange(groups.count), backend.dtype) + 1
    room = active * (active - radius * radius)
    usable = room > 0
    slope = xp.where(usable, radius * radius / xp.where(usable, room, backend.one), backend.zero)
    barrier = xp.where(usable, backend.zero, backend.full((), float("inf")))
    active = active + xp.zeros_like(room)
    return Ball(radius, 1 / active, active / xp.maximum(active - 1, backend.one), slope, barrier)


def ball_step(groups: Groups, vectors: Array, ball: Ball) -> Array:
    """Return the ball step of each vector, none of which may vanish."""
    return ball_step_with_reach(groups, vectors, ball)[0]


def ball_step_with_reach(groups: Groups, vectors: Array, ball: Ball) -> tuple[Array, Array]:
    """Return the ball step, and the length R of each shrunken vector before it was scaled."""
    backend, norms = groups.backend, groups.norms(vectors)
    shrunken, _ = shrink(backend, norms, ball)
    reach = length(backend, shrunken)
    return rescale(
        groups, vectors, norms, shrunken / backend.xp.maximum(reach, backend.tiny)
    ), reach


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
    means = xp.cumulative_sum(ordered, axis=1) * ball.share
    deviations = xp.cumulative_sum(xp.square(ordered - means) * ball.welford, axis=1)
    kept = xp.min(means + xp.sqrt(deviations * ball.slope) + ball.barrier, axis=1, keepdims=True)
    # Rounded down, so that a group exactly at the threshold (at radius 1, always) is exactly 0.
    kept = xp.minimum(kept * (1 - 8 * backend.eps), top)
    shrunken, threshold = kept - gaps, top - kept
    rise = _polish(backend, shrunken, ball) if norms.shape[1] > _POLISH_FROM else backend.zero
    if floor is not None:
        least = xp.min(means + ball.radius * floor * ball.share, axis=1, keepdims=True)
        rise = xp.maximum(rise, least - kept)
    rise = xp.minimum(rise, threshold)
    return xp.maximum(shrunken + rise, backend.zero), threshold - rise


def rescale(groups: Groups, vectors: Array, norms: Array, new_norms: Array) -> Array:
    """Return `vectors` with the norms of their groups changed to `new_norms`."""
    backend = groups.backend
    return vectors * groups.spread(new_norms / backend.xp.maximum(norms, backend.tiny))


def _polish(backend: Backend, shrunken: Array, ball: Ball) -> Array:
    """Return by how much to lower a threshold that is right but for rounding: one Newton step."""
    xp = backend.xp
    active = xp.astype(shrunken > 0, backend.dtype)
    shrunken = shrunken * active
    room = xp.sum(active, axis=1, keepdims=True) - ball.radius * ball.radius
    lack = ball.radius * length(backend, shrunken) - xp.sum(shrunken, axis=1, keepdims=True)
    return xp.where(room > 1, lack / xp.maximum(room, backend.one), backend.zero)


def _break_ties(backend: Backend, gaps: Array, top: Array) -> Array:
    """Order the groups that tie for largest by position, with gaps too small to show."""
    xp = backend.xp
    tied = gaps <= top * backend.tie
    rank = xp.cumulative_sum(xp.astype(tied, backend.dtype), axis=1) - 1
    return xp.where(tied, rank * (top * backend.eps**1.5), gaps)
