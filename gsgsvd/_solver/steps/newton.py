"""Newton's method for the maximum of x'p over the ball, orthogonal to the earlier vectors B.

The maximum is p = ball(x - B u), where the multipliers u minimise the convex function
h(u) = y' ball(y), y = x - B u. Its gradient is -r, with r = B'p. docs/method.md derives the rest.

h has corners where the shrunken y vanishes, at which Newton's method can jam. They are rounded
off by dividing the shrunken y by its length R or by a small floor, whichever is larger. Where R
is above the floor nothing changes; a solution below it comes out shorter than 1, and says so.
"""

from typing import NamedTuple

from ..._arrays import Array, linalg
from ..batch import dot, iterate, length, select
from ..groups import Groups
from .ball import rescale, shrink
from .constraints import Constraints, combine, overlaps

_MAX_UPDATES = 120


class Dual(NamedTuple):
    """A batch of maximisations."""

    targets: Array  # x
    constraints: Constraints
    floor: Array
    leeway: Array  # a length of r that is short enough


class Point(NamedTuple):
    """The function h at given multipliers, with what its Hessian needs."""

    multipliers: Array  # u
    value: Array  # h
    vector: Array  # p
    residual: Array  # r
    error: Array  # the length of r
    scale: Array  # the larger of R and the floor
    threshold: Array  # t
    norms: Array  # of the groups of y
    weights: Array  # the norms of the groups of p
    noise: Array  # the rounding of p, which grows as R falls
    solved: Array  # whether r is down to that


class _Line(NamedTuple):
    """A move from the best point so far, and the value and slope of h there."""

    origin: Array
    value: Array
    residual: Array
    move: Array


class _Search(NamedTuple):
    point: Point
    line: _Line


def maximise(groups: Groups, dual: Dual, multipliers: Array) -> Point:
    """Minimise h from the given multipliers, and return the last point."""
    backend = groups.backend
    point = _evaluate(groups, dual, multipliers, 0)
    return iterate(
        backend,
        lambda search, dual, count: _update(groups, search, dual, count),
        lambda search: search.point.solved,
        _Search(point, _Line(multipliers, point.value, point.residual, multipliers)),
        dual,
        limit=_MAX_UPDATES,
        check_every=1 if backend.is_host else 2,
    ).point


def _update(groups: Groups, search: _Search, dual: Dual, count: int) -> _Search:
    """Take a Newton step from a point that lowered h; from any other, backtrack."""
    backend, xp = groups.backend, groups.backend.xp
    point, old = search
    line = _Line(point.multipliers, point.value, point.residual, _newton_move(groups, dual, point))
    if count:
        descent = dot(backend, old.residual, old.move)
        rise = point.value - old.value
        rounding = (32 + groups.count**0.5) * backend.eps
        accepted = point.solved | (rise <= rounding * old.value - 1e-4 * descent)
        # Back to where the tangents at the two ends cross: the very place of a corner.
        ascent = -dot(backend, point.residual, old.move)
        share = (ascent - rise) / xp.maximum(ascent + descent, backend.tiny)
        share = xp.minimum(xp.maximum(share, backend.one * 1e-3), backend.one * 0.9)
        line = select(backend, accepted, line, old._replace(move=old.move * share))
    return _Search(_evaluate(groups, dual, line.origin + line.move, count), line)


def _evaluate(groups: Groups, dual: Dual, multipliers: Array, count: int) -> Point:
    backend, xp = groups.backend, groups.backend.xp
    targets, (ball, basis), floor, leeway = dual
    shifted = targets - combine(basis, multipliers)
    norms = groups.norms(shifted)
    shrunken, threshold = shrink(backend, norms, ball, floor)
    scale = xp.maximum(length(backend, shrunken), floor)
    weights = shrunken / scale
    vector = rescale(groups, shifted, norms, weights)
    value = dot(backend, weights, norms - 0.5 * floor * weights)
    residual = overlaps(basis, vector)
    error = length(backend, residual)
    noise = value / scale * backend.eps
    # Rounding is only estimated, so the demand eases with each update that fails to meet it.
    solved = error <= leeway + noise * min(2 + count, 16)
    return Point(
        multipliers, value, vector, residual, error, scale, threshold, norms, weights, noise, solved
    )


def _newton_move(groups: Groups, dual: Dual, point: Point) -> Array:
    backend, xp = groups.backend, groups.backend.xp
    _, (ball, basis), floor, _ = dual
    active = xp.astype(point.weights > 0, backend.dtype)  # `sign` would wait for the device on CuPy
    directions = rescale(groups, point.vector, point.weights, active)  # e
    if groups.are_entries:
        along = basis * directions[:, None, :]
        hessian = along @ along.mT
    else:
        along = groups.sums(basis * directions[:, None, :])
        bend = active * point.threshold / xp.maximum(point.norms, backend.tiny)
        hessian = (basis * groups.spread(active - bend)[:, None, :]) @ basis.mT
        hessian = hessian + (along * bend[:, None, :]) @ along.mT
    # The terms in r and s come from scaling to length 1, which a short vector is spared.
    long = xp.astype(point.scale > floor, backend.dtype)
    radius, residual = long * ball.radius, long * point.residual
    slant = overlaps(along, active) - radius * residual  # w
    room = dot(backend, active, active) - radius * radius
    binds = (point.threshold > 0) & (room > backend.eps**0.5)
    slant_share = xp.where(binds, slant / xp.maximum(room, backend.tiny), backend.zero)
    hessian = hessian - residual[:, :, None] * residual[:, None, :]
    hessian = hessian - slant[:, :, None] * slant_share[:, None, :]
    damping = 0.3 * point.error + 256 * backend.eps
    hessian = hessian + damping[:, :, None] * backend.eye(basis.shape[1])
    move = linalg.solve(backend, hessian, point.residual * point.scale)
    return xp.where(point.solved, backend.zero, move)
