"""What a vector must satisfy: length 1, a group norm, and orthogonality to earlier vectors."""

from typing import Any, NamedTuple

from ..._arrays import Array, Backend
from ..batch import unit
from ..groups import Groups


class Constraints(NamedTuple):
    """The constraints on one side of one component, for each item of a batch."""

    ball: Any  # a `Ball`, or None on a side without sparsity
    basis: Array  # B, the earlier vectors as rows: (items, earlier, size)


def overlaps(backend: Backend, basis: Array, vectors: Array) -> Array:
    """Return B'y for each item."""
    return backend.xp.matmul(vectors[:, None, :], basis.mT)[:, 0, :]


def less(backend: Backend, vectors: Array, basis: Array, weights: Array) -> Array:
    """Return y - B u for each item."""
    return backend.xp.add_matmul(vectors[:, None, :], weights[:, None, :], basis, sign=-1)[:, 0, :]


def remainder(backend: Backend, basis: Array, vectors: Array) -> Array:
    """Return y - BB'y for each item."""
    return (
        less(backend, vectors, basis, overlaps(backend, basis, vectors))
        if basis.shape[1]
        else vectors
    )


def violation(groups: Groups, vectors: Array, constraints: Constraints) -> Array:
    """Return by how much each unit vector misses its constraints."""
    xp, (ball, basis) = groups.backend.xp, constraints
    askew = xp.lengths(overlaps(groups.backend, basis, vectors))
    if ball is None:
        return askew
    return xp.maximum(xp.sum(groups.norms(vectors), axis=1, keepdims=True) / ball.radius - 1, askew)


def best_free_group(groups: Groups, targets: Array, basis: Array) -> Array:
    """Return a unit vector, orthogonal to the basis, from the best group that it uses least."""
    backend, xp = groups.backend, groups.backend.xp
    used = groups.sums(xp.sum(basis * basis, axis=1))
    free = used <= xp.min(used, axis=1, keepdims=True) + backend.tie
    best = first_largest(backend, xp.where(free, groups.norms(targets), -backend.one))
    return spare_vector(backend, unit(backend, targets) * groups.spread(best), basis)


def spare_vector(backend: Backend, wishes: Array, basis: Array) -> Array:
    """Return a unit vector orthogonal to the basis: the rest of `wishes`, if any is left."""
    xp = backend.xp
    rest = remainder(backend, basis, wishes)
    least_used = first_largest(backend, 1 - xp.sum(basis * basis, axis=1))
    rest = xp.where(xp.lengths(rest) > backend.tie**0.5, rest, least_used)
    return unit(backend, remainder(backend, basis, rest))


def first_largest(backend: Backend, values: Array, tie: float | None = None) -> Array:
    """Return 1 at each item's largest value and 0 elsewhere; near-ties go to the first."""
    xp = backend.xp
    top = xp.max(values, axis=1, keepdims=True)
    near = xp.astype(values >= top - xp.abs(top) * (tie or backend.tie), backend.dtype)
    return near * xp.astype(xp.cumulative_sum(near, axis=1) == 1, backend.dtype)
