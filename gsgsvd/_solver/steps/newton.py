"""Newton's method for the maximum of x'p over the ball, orthogonal to the earlier vectors B.

By duality the maximum is p = ball(x - B u), where the multipliers u minimise the convex function

    h(u) = y' ball(y),    y = x - B u.

Its gradient is -r, with r = B'p, so at the minimum p is orthogonal to B. There is one unknown per
earlier component, which makes an update cheap. CONTRIBUTING.md derives the Hessian.

h has corners where the shrunken y vanishes. They are smoothed as in Huber's function: the shrunken
y is divided by its length R or by a small `smoothing`, whichever is larger. Where R is the larger,
nothing changes. Elsewhere p comes out shorter than 1, and the caller is told.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array, Backend, linalg
from ..batch import iterate, select
from ..groups import Groups
from .ball import rescale, shrink
from .constraints import ROUNDING, Constraints, minus_combination, overlaps

# Most steps take one or two updates. This limit only ends a search that a corner has stalled.
_MAX_UPDATES = 120
# The updates after which a device is read. From a predicted point, one is mostly enough.
_COLD_CHECKS = {3, *range(6, _MAX_UPDATES + 1, 6)}
_WARM_CHECKS = {1, *_COLD_CHECKS}
# Levenberg-Marquardt damping: these multiples of |r| are added to the Hessian's diagonal, which
# keeps it positive definite where few groups are active, and vanishes at the solution.
_PREDICTION_DAMPING = 0.6
_DAMPING = 2.0
_LEAST_DAMPING = 256  # units in the last place, so that a solved item's system is regular too
_NEAR_CORNER = 0.3  # the R below which the damping falls with R, or moves would be as short as R
_ARMIJO = 1e-4  # the share of its predicted descent that a move must achieve
_BACKTRACKING = (1e-3, 0.9)  # the least and the most that is kept of a move that failed
_VALUE_ROUNDING = 32  # units in the last place of h, beside those that its sum over groups adds
# Solved items leave the batch once they hold so many entries; until then, copying costs more.
_HOST_COPY_ENTRIES = 400
_DEVICE_COPY_ENTRIES = 40_000


class DualProblem(NamedTuple):
    """A batch of functions h to minimise."""

    targets: Array  # x: (items, size)
    constraints: Constraints
    inner_tol: Array  # the |r| that is small enough, beyond rounding: (items, 1)
    smoothing: Array = None  # (items, 1); the exact step sets it before each minimisation


class DualPoint(NamedTuple):
    """The ball step p of y = x - B u at some multipliers, with what its derivative needs."""

    multipliers: Array  # u: (items, earlier)
    shifted: Array  # y: (items, size)
    norms: Array  # of the groups of y: (items, groups)
    threshold: Array  # t: (items, 1)
    weights: Array  # the norms of the groups of p: (items, groups)
    scale: Array  # the larger of R and the smoothing: (items, 1)
    residual: Array  # r = B'p: (items, earlier)
    error: Array  # |r|: (items, 1)


class _LineSearch(NamedTuple):
    """A move from the lowest point so far, with the value of h and r there."""

    origin: Array
    value: Array
    residual: Array
    move: Array


class _NewtonState(NamedTuple):
    point: DualPoint
    solved: Array
    smoothing: Array
    line: Any  # a `_LineSearch`; None before the first update


def evaluate(groups: Groups, dual: DualProblem, multipliers: Array) -> tuple[DualPoint, Array]:
    """Return the point at the given multipliers, and its vector p."""
    backend = groups.backend
    xp = groups.backend.xp
    ball, basis, _ = dual.constraints
    if groups.kernels is not None:
        vector, *fields = groups.kernels.dual_point(
            dual.targets, basis, multipliers, ball.radius, dual.smoothing
        )
        return DualPoint(multipliers, *fields), vector
    shifted = minus_combination(backend, dual.targets, basis, multipliers)
    norms = groups.norms(shifted)
    shrunken, threshold = shrink(groups, norms, ball, dual.smoothing)
    scale = xp.maximum(xp.lengths(shrunken), dual.smoothing)
    weights = shrunken / scale
    vector = rescale(groups, shifted, norms, weights)
    residual = overlaps(backend, basis, vector)
    error = xp.lengths(residual)
    point = DualPoint(multipliers, shifted, norms, threshold, weights, scale, residual, error)
    return point, vector


def sensitivity(backend: Backend, point: DualPoint) -> Array:
    """Return y'p / R, the factor by which the step magnifies the rounding of its target."""
    return backend.xp.inner(point.weights, point.norms) / point.scale


def predicted(groups: Groups, dual: DualProblem, point: DualPoint) -> Array:
    """Return the multipliers of new targets, by one Newton update from a point of the old ones.

    To the first order, r changes by B'J (dx - B du), where J is the derivative of the ball step.
    Solving for the du that makes r zero leaves an error of the second order in dx, so this is
    mostly all that an iteration needs.
    """
    backend = groups.backend
    xp = groups.backend.xp
    basis = dual.constraints.basis
    change = minus_combination(backend, dual.targets - point.shifted, basis, point.multipliers)
    # With dx as one more row beside B, one product gives both R B'JB and R B'J dx.
    rows = xp.concat([basis, change[:, None, :]], axis=1)
    both, _, _ = _derivatives(groups, dual, point, rows, point.weights)
    descent = xp.add_product(both[:, :-1, -1], point.residual, point.scale)
    error = xp.lengths(descent) / point.scale
    move = _damped_solve(backend, both[:, :-1, :-1], descent, error, _PREDICTION_DAMPING)
    return point.multipliers + move


def minimise(
    groups: Groups, dual: DualProblem, point: DualPoint, is_cold: bool
) -> tuple[DualPoint, Array, bool]:
    """Minimise h from a point, which `is_cold` unless it was predicted from a near one.

    Returns the last point, which items have a feasible unit vector there, and whether all have.
    The last is known on the host from the loop's own reads, and spares the caller another.
    """
    backend = groups.backend
    xp = groups.backend.xp
    reads: list[np.ndarray] = []  # each is (items, 2): whether solved, and whether of length 1
    entries = _HOST_COPY_ENTRIES if backend.is_host else _DEVICE_COPY_ENTRIES
    checks = _COLD_CHECKS if is_cold else _WARM_CHECKS
    last = iterate(
        backend,
        lambda state, dual, count: _update(groups, state, dual, count),
        lambda state: xp.concat([state.solved, state.point.scale > state.smoothing], axis=1),
        _NewtonState(point, _is_solved(backend, dual, point, 0), dual.smoothing, None),
        dual,
        limit=_MAX_UPDATES + 1,
        checks=None if backend.is_host else checks,
        least_leaving=1 + entries // groups.size,
        result=lambda state: state._replace(line=None),
        watch=reads.append,
    )
    any_short = any((flags[:, 0] & ~flags[:, 1]).any() for flags in reads)
    all_feasible = bool(reads[-1][:, 0].all()) and not any_short
    return last.point, last.solved & (last.point.scale > dual.smoothing), all_feasible


def _update(groups: Groups, state: _NewtonState, dual: DualProblem, count: int) -> _NewtonState:
    """Take a Newton update, or backtrack if the last one has not lowered h."""
    backend = groups.backend
    xp = groups.backend.xp
    point = state.point
    move = xp.where(state.solved, backend.zero, newton_move(groups, dual, point))
    value = xp.inner(
        point.weights, point.norms - 0.5 * dual.smoothing * point.weights
    )  # smoothed h
    line = _LineSearch(point.multipliers, value, point.residual, move)
    if state.line is not None:
        line = _backtracked(groups, state.line, line, state.solved)
    point, _ = evaluate(groups, dual, line.origin + line.move)
    return _NewtonState(point, _is_solved(backend, dual, point, count), state.smoothing, line)


def _backtracked(groups: Groups, old: _LineSearch, new: _LineSearch, solved: Array) -> _LineSearch:
    """Return the new line if the old one met Armijo's condition, and else a part of the old one."""
    backend = groups.backend
    xp = groups.backend.xp
    descent = xp.inner(old.residual, old.move)
    rise = new.value - old.value
    rounding = (_VALUE_ROUNDING + groups.count**0.5) * backend.eps
    accepted = solved | (rise <= rounding * old.value - _ARMIJO * descent)
    # Go back to where the tangents of h at the two ends of the move cross. A move mostly fails by
    # passing a corner between two nearly straight pieces, and that is just where the corner lies.
    end_descent = xp.inner(new.residual, old.move)
    crossing = (end_descent + rise) / xp.minimum(end_descent - descent, -backend.tiny)
    shorter = old._replace(move=old.move * xp.clip(crossing, *_BACKTRACKING))
    return select(backend, accepted, new, shorter)


def _is_solved(backend: Backend, dual: DualProblem, point: DualPoint, count: int) -> Array:
    # The rounding of r is only estimated, so a little more is allowed with each update.
    rounding = backend.eps * min(2 + count, ROUNDING)
    return point.error <= dual.inner_tol + rounding * sensitivity(backend, point)


def newton_move(groups: Groups, dual: DualProblem, point: DualPoint) -> Array:
    """Return Newton's move in u, cut short where a group that it activates would end the descent.

    The Hessian knows only the active groups. With few of them, h is flat in some directions until
    another group enters, and a full move would overshoot far. So the move is cut to the minimum of
    a quadratic model that has the curvature of the entering group too.
    """
    backend = groups.backend
    xp = groups.backend.xp
    basis = dual.constraints.basis
    # A short vector is not scaled to length 1, and is spared the terms that come from that.
    scaled = xp.where(point.scale > dual.smoothing, point.weights, backend.zero)
    hessian, t_slopes, t_divisor = _derivatives(groups, dual, point, basis, scaled)
    descent = point.residual * point.scale  # R r, since the Hessian comes times R
    error = point.error * xp.minimum(point.scale, _NEAR_CORNER)
    move = _damped_solve(backend, hessian, descent, error, _DAMPING)
    t_drop = xp.inner(move, t_slopes) / t_divisor
    cut = _largest_cut(groups, basis, move, point, t_drop, xp.inner(descent, move))
    return xp.add_product(move, cut, move, sign=-1)


def _largest_cut(
    groups: Groups, basis: Array, move: Array, point: DualPoint, t_drop: Array, curvature: Array
) -> Array:
    """Return the share of a move that an entering group takes back. All but two are (items, 1)."""
    if groups.kernels is not None:
        fields = [point.shifted, point.threshold, point.weights]
        return groups.kernels.largest_cut(basis, move, fields, t_drop, curvature)
    backend = groups.backend
    xp = backend.xp
    # For each group, at the end of the move: by how much its norm exceeds the threshold, and how
    # fast that excess grows along the move. Both are (items, groups).
    ahead = minus_combination(backend, point.shifted, basis, move)
    norms = groups.norms(ahead)
    excess = xp.maximum(norms - (point.threshold - t_drop), 0.0)
    rate = groups.sums(ahead * (ahead - point.shifted)) / xp.maximum(norms, backend.tiny) + t_drop
    # An entering group adds excess^2 / 2 to R h, which moves the minimum back by this share.
    curvature = xp.maximum(xp.add_product(curvature, rate, rate), backend.tiny)
    cuts = xp.where(point.weights > 0, backend.zero, excess * rate / curvature)
    return xp.max(cuts, axis=1, keepdims=True)


def _derivatives(
    groups: Groups, dual: DualProblem, point: DualPoint, rows: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """Return R A J A' for `rows` A of (items, m, size); with A = B', that is R times the Hessian.

    J is the derivative of the ball step. With e the unit direction of each active group of y,

        R J = D - pp' - ww' / |w|^2,    w = e - s p,    D = (1 - t/n) I + (t/n) ee' in each group.

    The other two results are A w / |w|, as (items, m), and |w|. Their ratio is the derivative of t
    along the rows. `weights` are the point's, or 0 for an item whose vector is short.
    """
    if groups.kernels is not None:
        fields = [point.shifted, point.norms, point.threshold, point.weights, weights]
        hessian, slopes, w_length = groups.kernels.derivatives(
            rows, fields, dual.constraints.ball.radius
        )
        return hessian, slopes, w_length
    backend = groups.backend
    xp = groups.backend.xp
    active = xp.sign(point.weights)
    if groups.are_entries:  # a group of one has no direction to turn, so D is 1 where active
        along = rows * active[:, None, :]
        product = xp.matmul(along, rows.mT)
    else:
        inverse_norms = active / xp.maximum(point.norms, backend.tiny)
        along = groups.sums(rows * point.shifted[:, None, :]) * inverse_norms[:, None, :]  # A e
        shrinkage = inverse_norms * point.threshold  # t / n
        product = xp.matmul(rows * groups.spread(active - shrinkage)[:, None, :], rows.mT)
        product = xp.add_matmul(product, along * shrinkage[:, None, :], along.mT)
    # p and w are multiples of e within each group, so a number per group describes them.
    w = xp.add_product(active, dual.constraints.ball.radius, weights, sign=-1)
    w = w * xp.sign(point.threshold)  # t moves only where the radius binds
    w_length = xp.maximum(xp.lengths(w), backend.eps**0.25)  # w is 0 where s^2 equal groups tie
    directions = xp.concat([weights[:, None, :], (w / w_length)[:, None, :]], axis=1)
    if groups.are_entries:
        directions = directions * xp.sign(point.shifted)[:, None, :]
    taken = xp.matmul(along, directions.mT)
    return xp.add_matmul(product, taken, taken.mT, sign=-1), taken[:, :, 1], w_length


def _damped_solve(
    backend: Backend, hessian: Array, descent: Array, error: Array, factor: float
) -> Array:
    """Solve (H + factor * error * I) move = descent for each item."""
    least = backend.constant(_LEAST_DAMPING * backend.eps)
    damping = backend.xp.add_product(least, error[:, :, None], backend.constant(factor))
    damped = backend.xp.add_product(hessian, damping, backend.eye(hessian.shape[1]))
    return linalg.solve(backend, damped, descent)
