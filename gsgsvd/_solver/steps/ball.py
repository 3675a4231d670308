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
from ..groups import Groups

_POLISH_FROM = 256  # groups, above which the rounding of the running sums would show


class Ball(NamedTuple):
    """A batch of radii, with the terms of the formula that depend on nothing else."""

    radius: Array  # (items, 1)
    slope: Array  # s^2 / (k (k - s^2)), (items, groups)
    barrier: Array  # infinite where k <= s^2, else 0


def make_ball(groups: Groups, radius: Array) -> Ball:
    """Return the balls of a batch of radii, shaped (items, 1)."""
    backend, xp = groups.backend, groups.backend.xp
    room = groups.ranks * (groups.ranks - radius * radius)
    usable = room > 0
    slope = xp.where(
        usable, (radius * _down(backend)) ** 2 / xp.where(usable, room, backend.one), backend.zero
    )
    return Ball(radius, slope, xp.where(usable, backend.zero, backend.constant(float("inf"))))


def ball_step(groups: Groups, vectors: Array, ball: Ball) -> Array:
    """Return the ball step of each vector, none of which may vanish."""
    return ball_step_with_reach(groups, vectors, ball)[0]


def ball_step_with_reach(groups: Groups, vectors: Array, ball: Ball) -> tuple[Array, Array]:
    """Return the ball step, and the length R of each shrunken vector before it was scaled."""
    backend, norms = groups.backend, groups.norms(vectors)
    shrunken, _ = shrink(groups, norms, ball)
    reach = backend.xp.lengths(shrunken)
    weights = shrunken / backend.xp.maximum(reach, backend.tiny)
    return rescale(groups, vectors, norms, weights), reach


def shrink(groups: Groups, norms: Array, ball: Ball, floor: Array = None) -> tuple[Array, Array]:
    """Return the shrunken norms and the threshold.

    With a `floor`, the threshold is lowered until the shrunken norms add up to at least
    s times the floor. That rounds off the corners that ties make, so ties need no breaking.
    """
    backend, xp = groups.backend, groups.backend.xp
    top = xp.max(norms, axis=-1, keepdims=True)
    gaps = top - norms
    if floor is None:
        gaps = _break_ties(backend, gaps, top)
    ordered = xp.sort(gaps, axis=-1, stable=False)
    means = xp.cumulative_sum(ordered, axis=-1) * groups.inverse_ranks
    deviations = xp.cumulative_sum(xp.square(ordered - means) * groups.welford, axis=-1)
    spread = xp.sqrt(xp.add_product(ball.barrier, deviations, ball.slope))
    kept = xp.add_product(spread, means, backend.constant(_down(backend)))
    kept = xp.min(kept, axis=-1, keepdims=True)
    if floor is not None:
        least = xp.add_product(means, ball.radius * floor, groups.inverse_ranks)
        least = xp.min(least, axis=-1, keepdims=True)
    if groups.count <= _POLISH_FROM:
        kept = xp.minimum(kept if floor is None else xp.maximum(kept, least), top)
        return xp.maximum(kept - gaps, backend.zero), top - kept
    kept = xp.minimum(kept, top)
    shrunken, threshold = kept - gaps, top - kept
    rise = _polish(backend, shrunken, ball)
    rise = xp.minimum(rise if floor is None else xp.maximum(rise, least - kept), threshold)
    return xp.maximum(shrunken + rise, backend.zero), threshold - rise


def rescale(groups: Groups, vectors: Array, norms: Array, new_norms: Array) -> Array:
    """Return `vectors` with the norms of their groups changed to `new_norms`."""
    backend = groups.backend
    if groups.are_entries:
        return backend.xp.copysign(new_norms, vectors)
    return vectors * groups.spread(new_norms / backend.xp.maximum(norms, backend.tiny))


def _down(backend: Backend) -> float:
    """Return what rounds down, so that a group at the threshold (at radius 1, always) is 0."""
    return 1 - 8 * backend.eps


def _polish(backend: Backend, shrunken: Array, ball: Ball) -> Array:
    """Return by how much to lower a threshold that is right but for rounding: one Newton step."""
    xp = backend.xp
    active = xp.astype(shrunken > 0, backend.dtype)
    shrunken = shrunken * active
    room = xp.sum(active, axis=-1, keepdims=True) - ball.radius * ball.radius
    lack = ball.radius * xp.lengths(shrunken) - xp.sum(shrunken, axis=-1, keepdims=True)
    return xp.where(room > 1, lack / xp.maximum(room, backend.one), backend.zero)


def _break_ties(backend: Backend, gaps: Array, top: Array) -> Array:
    """Order the groups that tie for largest by position, with gaps too small to show."""
    xp = backend.xp
    tied = gaps <= top * backend.tie
    if backend.is_host and xp.count_nonzero(tied) == top.size:  # nearly always
        return gaps
    rank = xp.cumulative_sum(xp.astype(tied, backend.dtype), axis=-1) - 1
    return xp.where(tied, rank * (top * backend.eps**1.5), gaps)
