"""Running the alternation from a start to a local maximum, and ending it exactly."""

import math
from functools import partial
from typing import TypeAlias

from .._arrays import Array, Backend
from .alternation import Alternation
from .batch import Speculation, amend, iterate, read, unit
from .iteration import ROUND, Incumbent, Iteration, Maxima, Pair, Subproblem
from .steps.constraints import ROUNDING, orthogonal_unit_vector, violation
from .steps.exact import StepState
from .steps.newton import sensitivity
from .steps.side import StepControl

_Contest: TypeAlias = tuple[Subproblem, Incumbent | None]


_FIRST_INNER_TOL = 1e-3  # the first round decides which maximum is reached, so it is held closer


_ORTHOGONAL = 4  # units in the last place, times the sensitivity, that a final |B'p| may have


# An item that challenges an incumbent gives up once it cannot pass it: if it is thought to gain at
# most this many times its last movement, or nothing once it is on its way to the same maximum.
_GAIN_PER_MOVEMENT = 3.0


_SAME_MAXIMUM = 0.995  # the product of the cosines with the incumbent's p and q


def converge(
    alternation: Alternation,
    problem: Subproblem,
    incumbent: Incumbent | None = None,
    *,
    may_be_near: bool = False,
) -> Maxima:
    """Return the local maxima that the problem's first targets lead to.

    An item stops early, below its `incumbent`, once it has no hope of passing it. Targets that
    `may_be_near` their maxima get exact first steps, since inexact ones would lead away again.
    """
    backend = alternation.backend
    xp = alternation.backend.xp
    targets = problem.first_target
    rows, columns = (
        side._replace(substitute=orthogonal_unit_vector(backend, vectors, side.basis))
        for side, vectors in (
            (problem.rows, unit(backend, problem.table.times(targets))),
            (problem.columns, targets),
        )
    )
    problem = problem._replace(rows=rows, columns=columns)
    pair = Pair(alternation.rows.first_state(rows), alternation.columns.first_state(columns))
    inner_tol = backend.full((targets.shape[0], 1), 0.0 if may_be_near else _FIRST_INNER_TOL)
    state = alternation.first_iteration(pair, problem, inner_tol)
    state = _run_rounds(alternation, state, (problem, incumbent), spent=0)
    with_multipliers = [side for side in state.pair if side.point is not None]
    if with_multipliers and alternation.options.ends_exactly:
        inexact = [_is_inexact(backend, side) for side in with_multipliers]
        finish = partial(_finished_exactly, alternation)
        wanted = inexact[0] | inexact[-1]
        wanted = wanted if incumbent is None else wanted & (state.value > 0)
        state = amend(backend, wanted, finish, state, (problem, incumbent))

    p = alternation.rows.reorthogonalised(state.pair.left.vector, rows)
    q = alternation.columns.reorthogonalised(state.pair.right.vector, columns)
    p = xp.where(state.value < 0, -p, p)
    value = abs(state.value)
    slack = alternation.options.slack(backend)
    feasible = (
        (violation(alternation.rows.groups, p, rows) <= slack)
        & (violation(alternation.columns.groups, q, columns) <= slack)
        & (value > ROUNDING * backend.eps)  # else the component explains nothing
    )
    return Maxima(p, q, value, state.n_iter, state.converged, feasible)


def _run_rounds(
    alternation: Alternation, state: Iteration, given: _Contest, spent: int
) -> Iteration:
    """Run rounds until every item has converged, or `max_iter` is reached with those `spent`."""
    backend = alternation.backend
    alternation = alternation.with_options(max_iter=alternation.options.max_iter - spent)

    def one_round(state: Iteration, given: _Contest, count: int, speculative: bool) -> Iteration:
        problem, incumbent = given
        state = alternation.round(state, problem, count, speculative)
        return state if incumbent is None else _with_beaten_ended(backend, state, incumbent)

    # A speculative round gives the same result or says that it has not, so only time decides. On
    # the host a read costs nothing, and a first round would nearly always miss.
    speculation = None
    if not backend.is_host and any(side.is_feasible is not None for side in state.pair):
        speculation = Speculation(partial(one_round, speculative=True), lambda s: s.missed, first=1)
    return iterate(
        backend,
        partial(one_round, speculative=False),
        lambda state: state.converged,
        state,
        given,
        limit=math.ceil(alternation.options.max_iter / ROUND),
        speculation=speculation,
        result=lambda state: Iteration(*state[:4]),
    )


def _with_beaten_ended(backend: Backend, state: Iteration, incumbent: Incumbent) -> Iteration:
    """End, with a value of 0, the items that cannot pass their incumbents or are not feasible."""
    xp = backend.xp
    (p, q) = state.pair
    likeness = abs(xp.inner(p.vector, incumbent.left) * xp.inner(q.vector, incumbent.right))
    gain = xp.where(likeness > _SAME_MAXIMUM, backend.zero, state.movement * _GAIN_PER_MOVEMENT)
    is_beaten = state.value * (1 + gain) < incumbent.value
    for side in state.pair:
        is_beaten = is_beaten if side.is_feasible is None else is_beaten | ~side.is_feasible
    value = xp.where(is_beaten, backend.zero, state.value)
    return state._replace(converged=state.converged | is_beaten, value=value)


def _is_inexact(backend: Backend, side: StepState) -> Array:
    """Return the items whose last step was proximal, or missed orthogonality beyond rounding."""
    assert side.point is not None
    rounding = _ORTHOGONAL * backend.eps * sensitivity(backend, side.point)
    return (side.proximal_weight > 0) | (side.point.error > rounding)


def _finished_exactly(alternation: Alternation, state: Iteration, given: _Contest) -> Iteration:
    """Return the state after one more alternation, with an inner tolerance of 0.

    A proximal step can stall short of the maximum. So items that have converged on one first go on
    with their weight g set back to 0, which they raise again if they need to.
    """
    backend = alternation.backend
    weights = [side.proximal_weight for side in state.pair if side.proximal_weight is not None]
    is_proximal = state.converged & (weights[0] + weights[-1] > 0)
    state = amend(backend, is_proximal, partial(_restarted, alternation), state, given)
    exactly = StepControl(inner_tol=backend.xp.zeros_like(state.value), is_cold=False)
    pair, value = alternation.alternate(state.pair, given[0], exactly)
    return state._replace(pair=pair, value=value())


def _restarted(alternation: Alternation, state: Iteration, given: _Contest) -> Iteration:
    (problem, incumbent) = given
    spent = int(read(alternation.backend, state.n_iter).max())
    if spent >= alternation.options.max_iter:
        return state
    pair = Pair._make(
        s if s.proximal_weight is None else s._replace(proximal_weight=0 * s.proximal_weight)
        for s in state.pair
    )
    fresh = alternation.first_iteration(pair, problem, 0 * state.value)
    target = alternation.scaled(problem.table.transposed_times(pair.left.vector))
    given = problem._replace(first_target=target), incumbent
    return _run_rounds(alternation, fresh._replace(n_iter=state.n_iter), given, spent)
