"""SQUAREM (Varadhan and Roland, 2008): a leap along the curve of the last three iterates."""

from typing import NamedTuple

from ..._arrays import Array, Backend
from ..batch import length

CYCLE = 3  # alternations from one leap to the next
_GROWTH = 4.0


class Trail(NamedTuple):
    """The last three iterates, each p and q side by side, and the longest stride allowed."""

    oldest: Array
    older: Array
    latest: Array
    limit: Array

    def extended(self, iterate: Array) -> "Trail":
        """Return the trail after an alternation."""
        return Trail(self.older, self.latest, iterate, self.limit)


def start(iterate: Array, zeros: Array) -> Trail:
    """Return the trail before the first alternation."""
    return Trail(iterate, iterate, iterate, zeros + _GROWTH)


def leap(backend: Backend, trail: Trail) -> tuple[Array, Array, Array]:
    """Return the extrapolated iterates, their strides, and the strides that the trail suggests.

    A stride of 1 gives the latest iterate. An item leaps only once its zeros have stopped changing.
    """
    xp, dust = backend.xp, 64 * backend.eps
    first = trail.older - trail.oldest
    bend = trail.latest - trail.older - first
    pace = length(backend, first) / xp.maximum(length(backend, bend), backend.tiny)
    stride = xp.minimum(xp.maximum(pace, backend.one), trail.limit)
    changed = (xp.abs(trail.older) > dust) != (xp.abs(trail.latest) > dust)
    stride = xp.where(xp.any(changed, axis=1, keepdims=True), backend.one, stride)
    return trail.oldest + stride * (2 * first + stride * bend), stride, pace


def judged(backend: Backend, trail: Trail, stride: Array, kept: Array) -> Trail:
    """Allow longer strides after a leap that was kept, and shorter ones after one that was not."""
    xp = backend.xp
    longer = xp.maximum(trail.limit, stride * _GROWTH)
    return trail._replace(limit=xp.where(kept, longer, xp.maximum(stride / _GROWTH, backend.one)))
