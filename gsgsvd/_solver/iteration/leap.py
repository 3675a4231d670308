"""The leap that begins a round: SQUAREM (Varadhan and Roland, 2008), and near the end Anderson's.

SQUAREM goes along the curve of the last three iterates, each of which is p and q side by side.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._arrays import Array, Backend
from ..batch import unit
from . import anderson
from .state import Pair

_GROWTH = 4.0


class Leap(NamedTuple):
    """The next leap, and the longest stride allowed."""

    limit: Array
    vectors: tuple[Array, Array] = (None, None)  # p and q, extrapolated
    stride: Array = None  # 1 gives the latest iterate
    pace: Array = None  # the stride that the iterates suggest
    history: anderson.History | None = None
    trial: tuple[Pair, Array] | None = None  # within a round: where it led, and if all stayed calm


def start(zeros: Array) -> Leap:
    """Return the state before the first alternation."""
    return Leap(zeros + _GROWTH)


def planned(backend: Backend, leap: Leap, trail: Sequence[Pair], count: int) -> Leap:
    """Return the leap after a round. An item leaps only once its zeros stand still."""
    xp, dust, n_rows = backend.xp, 64 * backend.eps, trail[0].left.vector.shape[1]
    oldest, older, latest = (_joined(backend, pair) for pair in trail)
    first, second = older - oldest, latest - older
    bend = second - first
    pace = xp.lengths(first) / xp.maximum(xp.lengths(bend), backend.tiny)
    still = xp.all((xp.abs(older) > dust) == (xp.abs(latest) > dust), axis=1, keepdims=True)
    stride = xp.where(still, xp.minimum(xp.maximum(pace, 1.0), leap.limit), backend.one)
    both = xp.add_product(oldest, stride, xp.add_product(first + first, stride, bend))
    history = None
    if count >= anderson.FIRST_ROUND and leap.trial is not None:
        result = _joined(backend, leap.trial[0])
        rows = [result, older, latest, result - xp.concat(leap.vectors, axis=1), first, second]
        stacked = xp.reshape(xp.concat(rows, axis=1), (result.shape[0], 6, -1))
        history = anderson.History(stacked[:, :3, :], stacked[:, 3:, :], still & leap.trial[1])
        if leap.history is not None:
            mixture, is_due = anderson.mixed(backend, leap.history, history)
            both = xp.where(is_due, mixture, both)
    vectors = unit(backend, both[:, :n_rows]), unit(backend, both[:, n_rows:])
    return Leap(leap.limit, vectors, stride, pace, history)


def judged(backend: Backend, leap: Leap, kept: Array, trial: tuple[Pair, Array]) -> Leap:
    """Allow longer strides after a leap that was kept, and shorter ones after one that was not."""
    xp = backend.xp
    longer = xp.maximum(leap.limit, leap.stride * _GROWTH)
    limit = xp.where(kept, longer, xp.maximum(leap.stride / _GROWTH, 1.0))
    return Leap(limit, leap.vectors, history=leap.history, trial=trial)


def _joined(backend: Backend, pair: Pair) -> Array:
    return backend.xp.concat([pair.left.vector, pair.right.vector], axis=1)
