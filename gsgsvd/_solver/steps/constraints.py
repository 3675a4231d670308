"""What a vector must satisfy: length 1, a group norm, and orthogonality to earlier vectors."""

from typing import Any, NamedTuple

from ..._arrays import Array, Backend
from ..batch import unit
from ..groups import Groups

ROUNDING = 16
"""Units in the last place by which a computed length or p'Xq of order 1 may be off."""


class Constraints(NamedTuple):
    """The constraints on one side of one component, for each item of a batch."""

    ball: Any  # a `Ball`, or None on a side without sparsity
    basis: Array  # B, the earlier vectors as rows: (items, earlier, size)
    # A unit vector orthogonal to B, (items, size). It stands in for a target that B spans.
    substitute: Array = None


def overlaps(backend: Backend, basis: Array, vectors: Array) -> Array:
    """Return B'y for each item."""
    return backend.xp.matmul(vectors[:, None, :], basis.mT)[:, 0, :]


def minus_combination(backend: Backend, vectors: Array, basis: Array, weights: Array) -> Array:
    """Return y - B u for each item."""
    return backend.xp.add_matmul(vectors[:, None, :], weights[:, None, :], basis, sign=-1)[:, 0, :]


def orthogonal_part(backend: Backend, basis: Array, vectors: Array) -> Array:
    """Return y - BB'y for each item."""
    if basis.shape[1] == 0:
        return vectors
    return minus_combination(backend, vectors, basis, overlaps(backend, basis, vectors))


def violation(groups: Groups, vectors: Array, constraints: Constraints) -> Array:
    """Return the larger of |B'p| and the share by which p's group norm exceeds its radius."""
    xp = groups.backend.xp
    ball = constraints.ball
    overlap = xp.lengths(overlaps(groups.backend, constraints.basis, vectors))
    if ball is None:
        return overlap
    group_norm = xp.sum(groups.norms(vectors), axis=1, keepdims=True)
    return xp.maximum(group_norm / ball.radius - 1, overlap)


def best_free_group(groups: Groups, targets: Array, basis: Array) -> Array:
    """Return a unit vector, orthogonal to the basis, from the best group that it uses least."""
    backend = groups.backend
    xp = groups.backend.xp
    used = groups.sums(xp.sum(basis * basis, axis=1))
    free = used <= xp.min(used, axis=1, keepdims=True) + backend.tie
    best = first_largest(backend, xp.where(free, groups.norms(targets), -backend.one))
    return orthogonal_unit_vector(backend, unit(backend, targets) * groups.spread(best), basis)


def orthogonal_unit_vector(backend: Backend, vectors: Array, basis: Array) -> Array:
    """Return the part of each vector that is orthogonal to the basis, scaled to length 1.

    If next to nothing is left, the coordinate axis that the basis uses least takes its place.
    """
    xp = backend.xp
    rest = orthogonal_part(backend, basis, vectors)
    least_used = first_largest(backend, 1 - xp.sum(basis * basis, axis=1))
    rest = xp.where(xp.lengths(rest) > backend.tie**0.5, rest, least_used)
    return unit(backend, orthogonal_part(backend, basis, rest))  # twice is enough (Kahan)


def first_largest(backend: Backend, values: Array, tie: float | None = None) -> Array:
    """Return 1 at each item's largest value and 0 elsewhere; near-ties go to the first."""
    xp = backend.xp
    top = xp.max(values, axis=1, keepdims=True)
    near = xp.astype(values >= top - xp.abs(top) * (tie or backend.tie), backend.dtype)
    return near * xp.astype(xp.cumulative_sum(near, axis=1) == 1, backend.dtype)
