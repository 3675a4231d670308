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

_CORRECTED_FROM = 256  # groups, above which the rounding of the running sums would show
_ROUNDED_DOWN = 8  # units in the last place: more than the formula's own rounding


class Ball(NamedTuple):
    """A batch of radii, with the terms of the formula that depend on nothing else."""

    radius: Array  # (items, 1)
    slope: Array = None  # s^2 / (k (k - s^2)), (items, groups); the kernels need neither
    barrier: Array = None  # infinite where k <= s^2, else 0


def make_ball(groups: Groups, radius: Array) -> Ball:
    """Return the balls of a batch of radii, shaped (items, 1)."""
    if groups.kernels is not None:
        return Ball(radius)
    backend = groups.backend
    xp = groups.backend.xp
    room = groups.ranks * (groups.ranks - radius * radius)
    usable = room > 0
    slope = xp.where(
        usable,
        (radius * _round_down(backend)) ** 2 / xp.where(usable, room, backend.one),
        backend.zero,
    )
    return Ball(radius, slope, xp.where(usable, backend.zero, backend.constant(float("inf"))))


def ball_step(groups: Groups, vectors: Array, ball: Ball) -> Array:
    """Return the ball step of each vector, none of which may vanish."""
    return ball_step_with_length(groups, vectors, ball)[0]


def ball_step_with_length(groups: Groups, vectors: Array, ball: Ball) -> tuple[Array, Array]:
    """Return the ball step, and the length R of each shrunken vector before it was scaled."""
    if groups.kernels is not None:
        return groups.kernels.ball_step(vectors, ball.radius)
    backend = groups.backend
    norms = groups.norms(vectors)
    shrunken, _ = shrink(groups, norms, ball)
    length = backend.xp.lengths(shrunken)
    weights = shrunken / backend.xp.maximum(length, backend.tiny)
    return rescale(groups, vectors, norms, weights), length


def shrink(
    groups: Groups, norms: Array, ball: Ball, smoothing: Array = None
) -> tuple[Array, Array]:
    """Soft-threshold norms of (items, groups); return them, and each item's threshold t.

    With `smoothing`, t is lowered until the shrunken norms add up to at least s times that. This
    rounds off the corners that ties make, so ties then need no breaking.
    """
    backend = groups.backend
    xp = groups.backend.xp
    top = xp.max(norms, axis=-1, keepdims=True)
    gaps = top - norms
    if smoothing is None:
        gaps = _break_ties(backend, gaps, top)
    # m and v of the k smallest gaps, for every k at once.
    ordered = xp.sort(gaps, axis=-1, stable=False)
    means = xp.cumulative_sum(ordered, axis=-1) * groups.inverse_ranks
    deviations = xp.cumulative_sum(xp.square(ordered - means) * groups.welford, axis=-1)
    # What the largest group keeps: the least over k of the module's formula.
    spread = xp.sqrt(xp.add_product(ball.barrier, deviations, ball.slope))
    largest = xp.add_product(spread, means, backend.constant(_round_down(backend)))
    largest = xp.min(largest, axis=-1, keepdims=True)
    if smoothing is not None:
        # k active groups add up to k (largest - m); solve that for s times the smoothing.
        least = xp.add_product(means, ball.radius * smoothing, groups.inverse_ranks)
        least = xp.min(least, axis=-1, keepdims=True)
    if groups.count <= _CORRECTED_FROM:
        largest = largest if smoothing is None else xp.maximum(largest, least)
        largest = xp.minimum(largest, top)  # t is 0 where the radius does not bind
        return xp.maximum(largest - gaps, backend.zero), top - largest
    largest = xp.minimum(largest, top)
    shrunken = largest - gaps
    threshold = top - largest
    rise = _threshold_correction(backend, shrunken, ball)
    rise = xp.minimum(rise if smoothing is None else xp.maximum(rise, least - largest), threshold)
    return xp.maximum(shrunken + rise, backend.zero), threshold - rise


def rescale(groups: Groups, vectors: Array, norms: Array, new_norms: Array) -> Array:
    """Return `vectors` with the norms of their groups changed to `new_norms`."""
    backend = groups.backend
    if groups.are_entries:
        return backend.xp.copysign(new_norms, vectors)
    return vectors * groups.spread(new_norms / backend.xp.maximum(norms, backend.tiny))


def _round_down(backend: Backend) -> float:
    """Return what rounds down, so that a group at the threshold (at radius 1, always) is 0."""
    return 1 - _ROUNDED_DOWN * backend.eps


def _threshold_correction(backend: Backend, shrunken: Array, ball: Ball) -> Array:
    """Return by how much to lower a threshold that is right but for rounding.

    This is one Newton step on sum(z) = s |z| for the shrunken norms z, whose slope is k - s^2.
    """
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
