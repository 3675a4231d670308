"""When an item has converged, and how exactly its steps are taken until then."""

from .._arrays import Array, Backend
from .iteration import ROUND, Iteration, Pair
from .steps.newton import sensitivity

# Inexact steps. Far from convergence, solving a step exactly is wasted work, so it may miss
# orthogonality by an inner tolerance: this share of the last movement, up to a limit.
_INNER_TOL_SHARE = 0.1
_MOST_INNER_TOL = 2e-2
_INNER_TOL_DECAY = 0.9  # of that limit, each round; else the misses could keep an item moving
# The rounding of a vector is only estimated. So one more multiple of it is allowed after each 16
# iterations, up to 32, and an item that hovers just above the estimate still ends.
_ITERATIONS_PER_ALLOWANCE = 16
_MOST_ALLOWANCE = 32


def with_convergence(
    backend: Backend, tol: float, state: Iteration, before: Pair, count: int
) -> Iteration:
    """Say which items have converged after round `count`, and set the others' inner tolerance."""
    xp = backend.xp
    p, q = state.pair
    movement = xp.maximum(
        xp.lengths(p.vector - before.left.vector), xp.lengths(q.vector - before.right.vector)
    )
    # No vector can be stiller than its rounding. That is magnified by 1 / p'Xq when a short target
    # is scaled to length 1, by over-relaxation, and by a step near a corner.
    error = movement
    noise = backend.one / xp.maximum(abs(state.value), backend.tiny)
    if state.acceleration is not None:
        noise = noise + state.acceleration.factor
    for side in state.pair:
        if side.point is not None:
            error = xp.maximum(error, side.point.error)
            noise = noise + sensitivity(backend, side.point)
    allowance = min(1 + count * ROUND / _ITERATIONS_PER_ALLOWANCE, _MOST_ALLOWANCE)
    noise = noise * (allowance * backend.eps)
    return state._replace(
        converged=error < xp.maximum(noise, tol),
        movement=movement,
        inner_tol=xp.add_product(noise, movement, backend.constant(_INNER_TOL_SHARE)),
    )


def inner_tol_ahead(
    backend: Backend, tol: float, state: Iteration, stride: Array, count: int
) -> Array:
    """Return the inner tolerance of round `count`, if it begins `stride` movements further on."""
    most = max(_MOST_INNER_TOL * _INNER_TOL_DECAY ** (count - 1), tol)
    return backend.xp.minimum(state.inner_tol * stride, most)
