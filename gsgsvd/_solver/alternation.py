"""The inner loop of Algorithm 1: q = step(X'p), then p = step(Xq), until both stand still.

`Alternation.alternate` is the body of the paper's loop. Three alternations make a round, after
which the host looks which items have converged. With the exact step, a round begins at vectors that
`acceleration.py` proposes. `converge` runs rounds from a start to a local maximum.

Products are divided by the table's first singular value, so p'Xq lies between 0 and 1. A long
side without sparsity may have been compressed (`sweeps/problem.py`), and its vectors are then
shorter than the user's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .._arrays import Array, Backend
from .acceleration import Acceleration, Proposal, accept, first_acceleration, propose
from .batch import Speculation, amend, iterate, read, select, unit
from .operators import Operator
from .options import Options
from .steps.constraints import ROUNDING, Constraints, orthogonal_unit_vector, violation
from .steps.exact import StepState
from .steps.newton import sensitivity
from .steps.side import SideStep, StepControl

ROUND = 3  # alternations, since SQUAREM needs three iterates

# Inexact steps. Far from convergence, solving a step exactly is wasted work, so it may miss
# orthogonality by an inner tolerance: this share of the last movement, up to a limit.
_INNER_TOL_SHARE, _MOST_INNER_TOL = 0.1, 2e-2
_INNER_TOL_DECAY = 0.9  # of that limit, each round; else the misses could keep an item moving
_FIRST_INNER_TOL = 1e-3  # the first round decides which maximum is reached, so it is held closer
# The rounding of a vector is only estimated. So one more multiple of it is allowed after each 16
# iterations, up to 32, and an item that hovers just above the estimate still ends.
_ITERATIONS_PER_ALLOWANCE, _MOST_ALLOWANCE = 16, 32
_ORTHOGONAL = 4  # units in the last place, times the sensitivity, that a final |B'p| may have
_TRIAL_PASSES = 40  # of POCS, in a fit that is only tried and may as well be called infeasible
# An item that challenges an incumbent gives up once it cannot pass it: if it is thought to gain at
# most this many times its last movement, or nothing once it is on its way to the same maximum.
_GAIN_PER_MOVEMENT = 3.0
_SAME_MAXIMUM = 0.995  # the product of the cosines with the incumbent's p and q


class Subproblem(NamedTuple):
    """A batch of components to find, each with its table and its constraints."""

    table: Operator
    rows: Constraints
    columns: Constraints
    first_target: Array = (
        None  # in place of the first X'p: a direction of length 1, (items, columns)
    )


class Incumbent(NamedTuple):
    """The best maxima so far, which other starts have to pass."""

    left: Array
    right: Array
    value: Array


class Maxima(NamedTuple):
    """A batch of components found. From `extract`, each array has an axis in extraction order."""

    left: Array  # p
    right: Array  # q
    values: Array  # p'Xq, over the table's first singular value
    n_iter: Array
    converged: Array  # also of an item that has given up below its incumbent
    feasible: Array


class Pair(NamedTuple):
    """The vectors of both sides, each with the warm start of its next step."""

    left: StepState  # p
    right: StepState  # q


class Iteration(NamedTuple):
    """What changes from round to round. A finished item keeps only the first four."""

    pair: Pair
    value: Array  # p'Xq; like the numbers below, (items, 1)
    converged: Array  # or beaten by its incumbent, which ends it too
    n_iter: Array
    movement: Array = None  # of p or q in the last alternation, whichever is more
    inner_tol: Array = None  # for the next round's steps
    missed: Array = None  # whether a speculative step has missed its inner tolerance
    acceleration: Acceleration | None = None  # None with POCS, which runs as in the paper


@dataclass(frozen=True)
class Alternation:
    """The steps of a table's two sides, and how to alternate between them."""

    largest: float  # the table's first singular value
    rows: SideStep
    columns: SideStep
    options: Options

    @property
    def backend(self) -> Backend:
        """Where the work is done."""
        return self.rows.groups.backend

    def alternate(
        self,
        pair: Pair,
        problem: Subproblem,
        control: StepControl,
        relaxation: Array = None,
        target: Array = None,
    ) -> tuple[Pair, Callable[[], Array]]:
        """Set q to the step of X'p, then p to the step of Xq. `target` is X'p, if that is known.

        The second result computes p'Xq, less what inexact steps have added to it.
        """
        # Only one side is over-relaxed, since both at once would make the iterates swing.
        of_rows, of_columns = (None, relaxation) if self.columns.is_sparse else (relaxation, None)
        if target is None:
            target = self.scaled(problem.table.transposed_times(pair.left.vector))
        right, q_excess = self.columns(target, problem.columns, pair.right, control, of_columns)
        image = self.scaled(problem.table.times(right.vector))
        left, p_excess = self.rows(image, problem.rows, pair.left, control, of_rows)

        def value() -> Array:
            total = self.backend.xp.inner(left.vector, image)
            for excess in filter(None, (p_excess, q_excess)):
                total = total - excess()
            return total

        return Pair(left, right), value

    def round(
        self, state: Iteration, problem: Subproblem, count: int, speculative: bool = False
    ) -> Iteration:
        """Return the state after round number `count`, from 0.

        A `speculative` round gives each step one Newton update, and so reads nothing from the
        device. It marks the items for which that was not enough as `missed`.
        """
        backend, xp, acceleration = self.backend, self.backend.xp, state.acceleration
        n_alternations = min(ROUND, self.options.max_iter - count * ROUND)
        control = StepControl(state.inner_tol, count == 0, speculative)
        pairs, tried, relaxation = [state.pair], [], None
        if acceleration is not None and count > 0 and n_alternations > 1:
            # The first alternation starts from a proposal, and is undone if it lowers p'Xq.
            proposal = propose(backend, acceleration, problem.table.shape[0], count)
            control = control._replace(inner_tol=self._inner_tol(state, proposal.stride, count))
            start = _moved_to(state.pair, proposal)
            relaxation = self._relaxation(acceleration, state.pair)
            trial, value = self.alternate(start, problem, control, relaxation)
            accepted, acceleration = accept(backend, acceleration, proposal, state.value, value())
            pairs.append(select(backend, accepted, trial, state.pair))
            tried.append(trial)
            relaxation = self._relaxation(acceleration, pairs[-1])
        while len(pairs) <= n_alternations:
            target = problem.first_target if count == 0 and len(pairs) == 1 else None
            pair, value = self.alternate(pairs[-1], problem, control, relaxation, target)
            pairs.append(pair)
            tried.append(pair)

        if acceleration is not None:
            iterates = (xp.concat([p.vector, q.vector], axis=1) for p, q in pairs[1:])
            acceleration = acceleration._replace(iterates=tuple(iterates))
        state = state._replace(
            pair=pairs[-1],
            value=value(),  # of the last alternation
            n_iter=state.n_iter + n_alternations,
            missed=_missed(backend, tried) if speculative else state.missed,
            acceleration=acceleration,
        )
        return self._with_convergence(state, pairs[-2], count)

    def first_iteration(self, pair: Pair, problem: Subproblem, inner_tol: Array) -> Iteration:
        """Return the state before a first round."""
        zeros = self.backend.xp.zeros_like(inner_tol)
        state = Iteration(pair, zeros, zeros > 0, zeros, zeros, inner_tol, zeros > 0)
        if self.options.projection == "pocs":
            return state
        ball = problem.columns.ball or problem.rows.ball
        radius = zeros if ball is None else ball.radius
        return state._replace(acceleration=first_acceleration(self.backend, radius))

    def with_options(self, **changes: Any) -> "Alternation":
        """Return the same with some options changed."""
        options = replace(self.options, **changes)
        rows, columns = (replace(side, options=options) for side in (self.rows, self.columns))
        return Alternation(self.largest, rows, columns, options)

    def for_trials(self) -> "Alternation":
        """Return the same for fits that are only tried, and may soon be called infeasible."""
        if self.options.projection == "pocs":
            return self
        return self.with_options(max_passes=_TRIAL_PASSES)

    def scaled(self, product: Array) -> Array:
        """Return a product with the table, over its first singular value."""
        return product if self.largest == 1 else product / self.largest

    def _with_convergence(self, state: Iteration, before: Pair, count: int) -> Iteration:
        """Say which items have converged, and set the inner tolerance of the others."""
        backend, xp, (p, q) = self.backend, self.backend.xp, state.pair
        movement = xp.maximum(
            xp.lengths(p.vector - before.left.vector), xp.lengths(q.vector - before.right.vector)
        )
        # No vector can be stiller than its rounding. That is magnified by 1 / p'Xq when a short
        # target is scaled to length 1, by over-relaxation, and by a step near a corner.
        error, noise = movement, backend.one / xp.maximum(abs(state.value), backend.tiny)
        if state.acceleration is not None:
            noise = noise + state.acceleration.factor
        for point in (side.point for side in state.pair if side.point is not None):
            error, noise = xp.maximum(error, point.error), noise + sensitivity(backend, point)
        allowance = min(1 + count * ROUND / _ITERATIONS_PER_ALLOWANCE, _MOST_ALLOWANCE)
        noise = noise * (allowance * backend.eps)
        return state._replace(
            converged=error < xp.maximum(noise, self.options.tolerance(backend)),
            movement=movement,
            inner_tol=xp.add_product(noise, movement, backend.constant(_INNER_TOL_SHARE)),
        )

    def _inner_tol(self, state: Iteration, stride: Array, count: int) -> Array:
        """Return the inner tolerance of a round that begins `stride` movements further on."""
        most = _MOST_INNER_TOL * _INNER_TOL_DECAY ** (count - 1)
        most = max(most, self.options.tolerance(self.backend))
        return self.backend.xp.minimum(state.inner_tol * stride, most)

    def _relaxation(self, acceleration: Acceleration, pair: Pair) -> Array:
        """Return 1 - 1/b; but 0 for an item on a proximal step, which that would undo."""
        weight = (pair.right if self.columns.is_sparse else pair.left).proximal_weight
        if weight is None:
            return acceleration.relaxation
        return self.backend.xp.where(weight > 0, self.backend.zero, acceleration.relaxation)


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
    backend, xp, targets = alternation.backend, alternation.backend.xp, problem.first_target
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
    p, value = xp.where(state.value < 0, -p, p), abs(state.value)
    slack = alternation.options.slack(backend)
    feasible = (
        (violation(alternation.rows.groups, p, rows) <= slack)
        & (violation(alternation.columns.groups, q, columns) <= slack)
        & (value > ROUNDING * backend.eps)  # else the component explains nothing
    )
    return Maxima(p, q, value, state.n_iter, state.converged, feasible)


_Contest: TypeAlias = tuple[Subproblem, Incumbent | None]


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


def _moved_to(pair: Pair, proposal: Proposal) -> Pair:
    """Return the pair at proposed vectors, which are not known to be feasible."""

    def moved(side: StepState, vector: Array) -> StepState:
        false = None if side.is_feasible is None else side.is_feasible ^ side.is_feasible
        return side._replace(vector=vector, is_feasible=false)

    return Pair(moved(pair.left, proposal.left), moved(pair.right, proposal.right))


def _missed(backend: Backend, pairs: list[Pair]) -> Array:
    """Return the items for which some step of these alternations did not find a feasible vector."""
    flags = [side.is_feasible for pair in pairs for side in pair if side.is_feasible is not None]
    return ~backend.xp.all(backend.xp.concat(flags, axis=1), axis=1, keepdims=True)


def _with_beaten_ended(backend: Backend, state: Iteration, incumbent: Incumbent) -> Iteration:
    """End, with a value of 0, the items that cannot pass their incumbents or are not feasible."""
    xp, (p, q) = backend.xp, state.pair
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
    (problem, incumbent), spent = given, int(read(alternation.backend, state.n_iter).max())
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
