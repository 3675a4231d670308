"""The ball step at given multipliers, and its derivative there. docs/method.md derives it.

The corners of the step, where the shrunken y vanishes, are rounded off by dividing the shrunken y
by its length R or by a small floor, whichever is larger. Where R is above the floor nothing
changes; a solution below it comes out shorter than 1, and says so.
"""

from typing import NamedTuple

from ..._arrays import Array, Backend
from ..groups import Groups
from .ball import rescale, shrink
from .constraints import Constraints, less, overlaps


class Dual(NamedTuple):
    """A batch of maximisations."""

    targets: Array  # x
    constraints: Constraints
    floor: Array
    leeway: Array  # a length of r that is short enough


class Point(NamedTuple):
    """The ball step p of y = x - B u, with what its derivative needs."""

    multipliers: Array  # u
    shifted: Array  # y
    norms: Array  # of the groups of y
    threshold: Array  # t
    weights: Array  # the norms of the groups of p
    scale: Array  # the larger of R and the floor
    residual: Array  # r = B'p
    error: Array  # the length of r


def evaluate(groups: Groups, dual: Dual, multipliers: Array) -> tuple[Point, Array]:
    """Return the point at the given multipliers, and its vector p."""
    backend, xp, (targets, (ball, basis), floor, _) = groups.backend, groups.backend.xp, dual
    shifted = less(backend, targets, basis, multipliers)
    norms = groups.norms(shifted)
    shrunken, threshold = shrink(groups, norms, ball, floor)
    scale = xp.maximum(xp.lengths(shrunken), floor)
    weights = shrunken / scale
    vector = rescale(groups, shifted, norms, weights)
    residual = overlaps(backend, basis, vector)
    error = xp.lengths(residual)
    return Point(multipliers, shifted, norms, threshold, weights, scale, residual, error), vector


def sensitivity(backend: Backend, point: Point) -> Array:
    """Return by how much the step magnifies the rounding of its target."""
    return backend.xp.inner(point.weights, point.norms) / point.scale


def derivatives(
    groups: Groups, dual: Dual, point: Point, rows: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """Return R A J A', for the derivative J of the ball step; with A = B', R times the Hessian.

    The other two are the numerator and the denominator of the derivative of t along A's rows.
    `weights` are the point's, or 0 for an item whose vector is short.
    """
    backend, xp = groups.backend, groups.backend.xp
    active = xp.sign(point.weights)
    if groups.are_entries:
        along = rows * active[:, None, :]
        product = xp.matmul(along, rows.mT)
    else:
        inverse = active / xp.maximum(point.norms, backend.tiny)
        along = groups.sums(rows * point.shifted[:, None, :]) * inverse[:, None, :]
        bend = inverse * point.threshold
        product = xp.matmul(rows * groups.spread(active - bend)[:, None, :], rows.mT)
        product = xp.add_matmul(product, along * bend[:, None, :], along.mT)
    slant = xp.add_product(active, dual.constraints.ball.radius, weights, sign=-1)  # e - s p
    slant = slant * xp.sign(point.threshold)  # which counts only where the radius binds
    room = xp.maximum(xp.lengths(slant), backend.eps**0.25)
    fixed = xp.concat([weights[:, None, :], (slant / room)[:, None, :]], axis=1)
    fixed = fixed * xp.sign(point.shifted)[:, None, :] if groups.are_entries else fixed
    taken = xp.matmul(along, fixed.mT)
    return xp.add_matmul(product, taken, taken.mT, sign=-1), taken[:, :, 1], room
