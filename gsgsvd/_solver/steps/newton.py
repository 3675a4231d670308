"""Newton's method for the maximum of x'p over the ball, orthogonal to the earlier vectors B.

The maximum is p = ball(x - B u), where the multipliers u minimise the convex function
h(u) = y' ball(y), y = x - B u. Its gradient is -r, with r = B'p. docs/method.md derives the rest.
"""

from typing import Any, NamedTuple

from ..._arrays import Array, linalg
from ..batch import iterate, select
from ..groups import Groups
from .constraints import less
from .point import Dual, Point, derivatives, evaluate, sensitivity

_MAX_UPDATES = 120
# The updates after which a device is read: from a predicted point, one is mostly enough.
_CHECKS = {False: {1, 3, *range(6, 121, 6)}, True: {3, *range(6, 121, 6)}}
_TRUSTED_UPDATES = 3  # before each must lower h: a step across a wall shows where the wall is
# The Hessian is damped in proportion to the length of r. After the first step the damping also
# falls with R near a corner, or else the moves there would be as short as R.
_NEAR_CORNER = 0.3
_FIRST_DAMPING, _DAMPING = 0.6, 2.0
_CELLS_WORTH_A_COPY = {True: 400, False: 40_000}  # on the host, and where an operation is dear


class _Line(NamedTuple):
    """A move from the best point so far, and the value and slope of h there."""

    origin: Array
    value: Array
    residual: Array
    move: Array


class _Search(NamedTuple):
    point: Point
    solved: Array
    floor: Array
    line: Any  # a `_Line`, once each step is checked


def predicted(groups: Groups, dual: Dual, point: Point) -> Array:
    """Return the multipliers of new targets, by one Newton step from a point of the old ones.

    Its error is of the second order in the change of the targets, so it is mostly all that an
    iteration needs.
    """
    backend, xp, basis = groups.backend, groups.backend.xp, dual.constraints.basis
    change = less(backend, dual.targets - point.shifted, basis, point.multipliers)
    rows = xp.concat([basis, change[:, None, :]], axis=1)
    both, _, _ = derivatives(groups, dual, point, rows, point.weights)
    pull = xp.add_product(both[:, :-1, -1], point.residual, point.scale)
    damping = xp.lengths(pull) / point.scale, _FIRST_DAMPING
    return point.multipliers + _damped_solve(groups, both[:, :-1, :-1], pull, *damping)


def maximise(groups: Groups, dual: Dual, point: Point, is_cold: bool) -> tuple[Point, Array, bool]:
    """Minimise h from a point, which `is_cold` unless it was predicted from a near one.

    Returns the last point, whether each item has a unit vector there, and whether all have.
    """
    backend, xp, doubts = groups.backend, groups.backend.xp, []

    def flags(search: _Search) -> Array:
        return xp.concat([search.solved, search.point.scale > search.floor], axis=1)

    last = iterate(
        backend,
        lambda search, dual, count: _update(groups, search, dual, count),
        flags,
        _Search(point, _is_solved(groups, dual, point, 0), dual.floor, None),
        dual,
        limit=_MAX_UPDATES + 1,
        checks=None if backend.is_host else _CHECKS[is_cold],
        least_leaving=1 + _CELLS_WORTH_A_COPY[backend.is_host] // groups.size,
        result=lambda search: search._replace(line=None),
        watch=lambda seen: doubts.append(((seen[:, 0] & ~seen[:, 1]).any(), not seen[:, 0].all())),
    )
    all_found = not doubts[-1][1] and not any(short for short, _ in doubts)
    return last.point, last.solved & (last.point.scale > dual.floor), all_found


def _update(groups: Groups, search: _Search, dual: Dual, count: int) -> _Search:
    """Take a Newton step. After the first few, one that has not lowered h is taken back in part."""
    xp, (point, solved, floor, line) = groups.backend.xp, search
    move = xp.where(solved, groups.backend.zero, _newton_move(groups, dual, point))
    if count < _TRUSTED_UPDATES:
        multipliers = point.multipliers + move
    else:
        value = xp.inner(point.weights, point.norms - 0.5 * dual.floor * point.weights)
        onward = _Line(point.multipliers, value, point.residual, move)
        line = onward if count == _TRUSTED_UPDATES else _checked(groups, line, onward, solved)
        multipliers = line.origin + line.move
    point, _ = evaluate(groups, dual, multipliers)
    return _Search(point, _is_solved(groups, dual, point, count), floor, line)


def _checked(groups: Groups, old: _Line, new: _Line, solved: Array) -> _Line:
    """Return the new line if the old one has lowered h, and else a part of the old one."""
    backend, xp = groups.backend, groups.backend.xp
    descent, rise = xp.inner(old.residual, old.move), new.value - old.value
    rounding = (32 + groups.count**0.5) * backend.eps
    accepted = solved | (rise <= rounding * old.value - 1e-4 * descent)
    # Back to where the tangents at the two ends cross: the very place of a corner.
    fall = xp.inner(new.residual, old.move)
    share = xp.clip((fall + rise) / xp.minimum(fall - descent, -backend.tiny), 1e-3, 0.9)
    return select(backend, accepted, new, old._replace(move=old.move * share))


def _is_solved(groups: Groups, dual: Dual, point: Point, count: int) -> Array:
    # Rounding grows as R falls. It is only estimated, so the demand eases with each update.
    rounding = groups.backend.eps * min(2 + count, 16)
    return point.error <= dual.leeway + rounding * sensitivity(groups.backend, point)


def _newton_move(groups: Groups, dual: Dual, point: Point) -> Array:
    """Return Newton's move, cut short where a group that it brings in would end the descent.

    With few active groups, h is flat in some directions until another enters. A move that ends
    just past that place shows the next Hessian the wall, where a full one would jump over it.
    """
    backend, xp, basis = groups.backend, groups.backend.xp, dual.constraints.basis
    # A short vector is not scaled to length 1, and is spared the terms that come from that.
    scaled = xp.where(point.scale > dual.floor, point.weights, backend.zero)
    hessian, sinking, room = derivatives(groups, dual, point, basis, scaled)
    pull = point.residual * point.scale
    error = point.error * xp.minimum(point.scale, _NEAR_CORNER)
    move = _damped_solve(groups, hessian, pull, error, _DAMPING)
    ahead = less(backend, point.shifted, basis, move)
    drop = xp.inner(move, sinking) / room
    norms = groups.norms(ahead)
    excess = xp.maximum(norms - (point.threshold - drop), 0.0)
    rate = groups.sums(ahead * (ahead - point.shifted)) / xp.maximum(norms, backend.tiny) + drop
    stiffness = xp.maximum(xp.add_product(xp.inner(pull, move), rate, rate), backend.tiny)
    cuts = xp.where(point.weights > 0, backend.zero, excess * rate / stiffness)
    return xp.add_product(move, xp.max(cuts, axis=1, keepdims=True), move, sign=-1)


def _damped_solve(
    groups: Groups, hessian: Array, pull: Array, error: Array, factor: float
) -> Array:
    backend = groups.backend
    least = backend.constant(256 * backend.eps)
    damping = backend.xp.add_product(least, error[:, :, None], backend.constant(factor))
    damped = backend.xp.add_product(hessian, damping, backend.eye(hessian.shape[1]))
    return linalg.solve(backend, damped, pull)
