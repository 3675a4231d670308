"""SQUAREM (Varadhan and Roland, 2008): a leap along the curve of the last three iterates."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._arrays import Array, Backend
from ..batch import length, unit

_GROWTH = 4.0


class Leap(NamedTuple):
    """The next leap, and the longest stride allowed."""

    limit: Array
    vectors: tuple[Array, Array] = (None, None)  # p and q, extrapolated
    stride: Array = None  # 1 gives the latest iterate
    pace: Array = None  # the stride that the iterates suggest


def start(zeros: Array) -> Leap:
    """Return the state before the first alternation."""
    return Leap(zeros + _GROWTH)


def planned(backend: Backend, leap: Leap, trail: Sequence[tuple[Array, Array]]) -> Leap:
    """Return the leap from three iterates. An item leaps only once its zeros stand still."""
    xp, dust, n_rows = backend.xp, 64 * backend.eps, trail[0][0].shape[1]
    oldest, older, latest = (xp.concat(pair, axis=1) for pair in trail)
    first = older - oldest
    bend = latest - older - first
    pace = length(backend, first) / xp.maximum(length(backend, bend), backend.tiny)
    stride = xp.minimum(xp.maximum(pace, backend.one), leap.limit)
    changed = (xp.abs(older) > dust) != (xp.abs(latest) > dust)
    stride = xp.where(xp.any(changed, axis=1, keepdims=True), backend.one, stride)
    both = backend.xp.add_product(
        oldest, stride, backend.xp.add_product(first + first, stride, bend)
    )
    vectors = unit(backend, both[:, :n_rows]), unit(backend, both[:, n_rows:])
    return Leap(leap.limit, vectors, stride, pace)


def judged(backend: Backend, leap: Leap, kept: Array) -> Leap:
    """Allow longer strides after a leap that was kept, and shorter ones after one that was not."""
    xp = backend.xp
    longer = xp.maximum(leap.limit, leap.stride * _GROWTH)
    return Leap(xp.where(kept, longer, xp.maximum(leap.stride / _GROWTH, backend.one)))
