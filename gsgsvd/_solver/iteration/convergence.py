"""Alternating from a start until both vectors stand still."""

import math
from functools import partial

from ..._arrays import Array, Backend
from ..batch import Shortcut, amend, iterate, read
from ..steps.constraints import violation
from ..steps.exact import Memory
from ..steps.point import sensitivity
from .alternation import ROUND, Alternation
from .component import Component, Maxima, Rival
from .state import Aims, Pair, State

_HOPE = 3.0  # times its last movement: the most that an item is thought to gain yet
_SAME = 0.995  # the product of two cosines, above which an item is climbing its rival's hill


def converge(
    alternation: Alternation,
    component: Component,
    targets: Array,
    rival: Rival | None = None,
    *,
    near: bool = False,
) -> Maxima:
    """Return the maxima that the first targets X'p lead to.

    An item stops early, below its `rival`, once it has no hope of passing it.
    """
    backend = alternation.backend
    state, aims = alternation.start(component, targets, near)
    state = _settled(alternation, state, (aims, rival), 0)
    if flaws := [_flaws(backend, memory) for memory in state.pair if memory.point is not None]:
        wanted = flaws[0] | flaws[-1]
        state = amend(backend, wanted, partial(_finished, alternation), state, (aims, rival))
    p = alternation.rows.rinsed(state.pair.left.vector, aims.rows)
    q, value = alternation.columns.rinsed(state.pair.right.vector, aims.columns), state.value
    p, value = backend.xp.where(value < 0, -p, p), abs(value)
    slack = alternation.options.slack(backend)
    feasible = (
        (violation(alternation.rows.groups, p, component.rows) <= slack)
        & (violation(alternation.columns.groups, q, component.columns) <= slack)
        & (value > 16 * backend.eps)  # else the component explains nothing
    )
    return Maxima(p, q, value, state.n_iter, state.settled, feasible)


def opening(alternation: Alternation, component: Component, targets: Array, near: bool) -> Maxima:
    """Return where a first round leads: iterates that are neither converged nor checked."""
    state, aims = alternation.start(component, targets, near)
    state = alternation.with_options(max_iter=ROUND).round(state, aims, 0)
    (left, right), false = state.pair, state.n_iter < 0
    return Maxima(left.vector, right.vector, state.value, state.n_iter, false, false)


def _settled(
    alternation: Alternation, state: State, given: tuple[Aims, Rival | None], spent: int
) -> State:
    """Run rounds until every item has settled, or `max_iter` is reached with those `spent`."""

    def step(state: State, given: tuple[Aims, Rival | None], count: int, hurried: bool) -> State:
        state = alternation.round(state, given[0], count, hurried)
        return state if given[1] is None else _given_up(alternation, state, given[1])

    backend = alternation.backend
    alternation = alternation.with_options(max_iter=alternation.options.max_iter - spent)
    # A hurried round gives the same result or says that it has not, so only time decides: the
    # host reads for nothing, and a first round nearly always needs to.
    hurry = not backend.is_host and any(memory.found is not None for memory in state.pair)
    shortcut = Shortcut(partial(step, hurried=True), lambda state: state.strayed, first=1)
    return iterate(
        backend,
        partial(step, hurried=False),
        lambda state: state.settled,
        state,
        given,
        limit=math.ceil(alternation.options.max_iter / ROUND),
        shortcut=shortcut if hurry else None,
        result=lambda state: State(*state[:4]),
    )


def _flaws(backend: Backend, memory: Memory) -> Array:
    """Say which items rest on an anchor, or miss orthogonality by more than rounding."""
    assert memory.point is not None
    rounding = 4 * backend.eps * sensitivity(backend, memory.point)
    return (memory.gain > 0) | (memory.point.error > rounding)


def _finished(alternation: Alternation, state: State, given: tuple[Aims, Rival | None]) -> State:
    gains = [memory.gain for memory in state.pair if memory.gain is not None]
    anchored = state.settled & (gains[0] + gains[-1] > 0)
    state = amend(alternation.backend, anchored, partial(_released, alternation), state, given)
    return alternation.straightened(state, given[0])


def _released(alternation: Alternation, state: State, given: tuple[Aims, Rival | None]) -> State:
    """Let items that have settled on an anchor try once more without one."""
    aims, spent = given[0], int(read(alternation.backend, state.n_iter).max())
    if spent >= alternation.options.max_iter:
        return state
    pair = Pair._make(m if m.gain is None else m._replace(gain=0 * m.gain) for m in state.pair)
    fresh = alternation.resumed(pair, aims, 0 * state.value)._replace(n_iter=state.n_iter)
    target = aims.table.transposed_times(pair.left.vector) / alternation.largest
    return _settled(alternation, fresh, (aims._replace(first_target=target), given[1]), spent)


def _given_up(alternation: Alternation, state: State, rival: Rival) -> State:
    xp, (left, right) = alternation.backend.xp, state.pair
    likeness = abs(xp.inner(left.vector, rival.left) * xp.inner(right.vector, rival.right))
    hope = xp.where(likeness > _SAME, alternation.backend.zero, state.moved * _HOPE)
    return state._replace(settled=state.settled | (state.value * (1 + hope) < rival.value))
