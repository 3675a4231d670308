"""Alternating from a start until both vectors stand still."""

import math
from functools import partial

from ..._arrays import Array
from ..batch import Shortcut, iterate
from ..steps.constraints import violation
from .alternation import ROUND, Alternation
from .component import Component, Maxima, Rival
from .state import Aims, State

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

    def step(state: State, given: tuple[Aims, Rival | None], count: int, hurried: bool) -> State:
        state = alternation.round(state, given[0], count, hurried)
        return state if given[1] is None else _given_up(alternation, state, given[1])

    # A hurried round gives the same result or says that it has not, so only time decides: the
    # host reads for nothing, and a first round nearly always needs to.
    hurry = not backend.is_host and any(memory.found is not None for memory in state.pair)
    shortcut = Shortcut(partial(step, hurried=True), lambda state: state.strayed, first=1)
    state = iterate(
        backend,
        partial(step, hurried=False),
        lambda state: state.settled,
        state,
        (aims, rival),
        limit=math.ceil(alternation.options.max_iter / ROUND),
        shortcut=shortcut if hurry else None,
        result=lambda state: State(*state[:4]),
    )
    p, q, value = alternation.finish(state, aims)
    p, value = backend.xp.where(value < 0, -p, p), abs(value)
    slack = alternation.options.slack(backend)
    feasible = (
        (violation(alternation.rows.groups, p, component.rows) <= slack)
        & (violation(alternation.columns.groups, q, component.columns) <= slack)
        & (value > 16 * backend.eps)  # else the component explains nothing
    )
    return Maxima(p, q, value, state.n_iter, state.settled, feasible)


def _given_up(alternation: Alternation, state: State, rival: Rival) -> State:
    xp, (left, right) = alternation.backend.xp, state.pair
    likeness = abs(xp.inner(left.vector, rival.left) * xp.inner(right.vector, rival.right))
    hope = xp.where(likeness > _SAME, alternation.backend.zero, state.moved * _HOPE)
    return state._replace(settled=state.settled | (state.value * (1 + hope) < rival.value))
