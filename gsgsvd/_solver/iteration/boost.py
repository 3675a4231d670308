"""Longer steps for a component that creeps along a flat face of its ball.

Where the kept groups are nearly interchangeable, as the items of one scale are in a large
survey, p'Xq hardly changes as weight moves between them. Leaps then fail, because they also
magnify the quick movements within each group. Taking (1 - 1/b) R q from the target, with R the
length of the last shrunken target, lengthens only the movement along the face, b times. It
leaves the fixed points as they are, since q has length 1.
"""

from typing import NamedTuple

from ..._arrays import Array, Backend

_SLOW, _SWINGING = 5.0, 0.7  # of the stride that the last three iterates suggest
_MOST = 1024.0


class Boost(NamedTuple):
    """The factor b, the most that it may still be, and p'Xq when it was last adjusted."""

    factor: Array
    cap: Array
    value: Array
    share: Array  # 1 - 1/b


def start(backend: Backend, radius: Array) -> Boost:
    """Return no boost; a ball of radius 1 has no face to move along, and never gets one."""
    xp = backend.xp
    ones = xp.ones_like(radius)
    return Boost(ones, xp.where(radius > 1, _MOST * ones, ones), 0 * ones, 0 * ones)


def adjusted(backend: Backend, boost: Boost, value: Array, pace: Array, leapt: Array) -> Boost:
    """Double the factor while progress is slow, from the first leap that fails.

    If the iterates swing, the factor is halved for good, and if p'Xq has fallen it also starts
    again from 1. So in the end no step lowers p'Xq.
    """
    xp, boosted = backend.xp, boost.factor > 1
    fell = value < boost.value - 16 * backend.eps
    cap = xp.where(boosted & (fell | (pace < _SWINGING)), boost.factor / 2, boost.cap)
    factor = xp.where((pace > _SLOW) & (boosted | ~leapt), 2 * boost.factor, boost.factor)
    factor = xp.where(fell, backend.one, xp.minimum(factor, cap))
    return Boost(factor, cap, value, 1 - backend.one / factor)
