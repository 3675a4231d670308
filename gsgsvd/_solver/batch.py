"""Running one pure step over a batch, from which finished items leave.

A batch is a named tuple, possibly nested, of arrays whose first axis runs over the items.
One number per item has the shape (items, 1), so that it broadcasts over a vector. This module
holds every read from the device that the iterations make.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._arrays import Array, Backend, to_host

State = TypeVar("State")
Given = TypeVar("Given")


def iterate(
    backend: Backend,
    step: Callable[[State, Given, int], State],
    finished: Callable[[State], Array],
    state: State,
    given: Given,
    *,
    limit: int,
    check_every: int,
) -> State:
    """Apply `step(state, given, count)` until each item has finished, at most `limit` times.

    The checks fall on the same counts whatever else is in the batch, so an item's result
    does not depend on its neighbours.
    """
    parts: list[State] = []
    places: list[np.ndarray] = []
    live = None
    for count in range(limit):
        state = step(state, given, count)
        if (count + 1) % check_every or count + 1 == limit:
            continue
        done, going = _split(finished(state))
        if going.size == 0:
            break
        if done.size:
            parts.append(take(backend, state, done))
            places.append(done if live is None else live[done])
            live = going if live is None else live[going]
            state, given = take(backend, (state, given), going)
    if live is None:
        return state
    return take(backend, concat(backend, [*parts, state]), np.argsort(np.concat([*places, live])))


def amend(
    backend: Backend,
    wanted: Array,
    change: Callable[[State, Given], State],
    state: State,
    given: Given,
) -> State:
    """Apply `change` to the `wanted` items alone: the way to a rare and costly path."""
    chosen, others = _split(wanted)
    if chosen.size == 0:
        return state
    if others.size == 0:
        return change(state, given)
    changed = change(*take(backend, (state, given), chosen))
    source = np.arange(chosen.size + others.size)
    source[chosen] = source.size + np.arange(chosen.size)
    return take(backend, concat(backend, [state, changed]), source)


def take(backend: Backend, batch: State, positions: Array) -> State:
    """Return the items at `positions`."""
    xp, index = backend.xp, backend.move(positions)
    return _map(lambda array: xp.take(array, index, axis=0), batch)


def concat(backend: Backend, batches: list[State]) -> State:
    """Return the items of several batches as one."""
    return _map(lambda *arrays: backend.xp.concat(arrays, axis=0), *batches)


def select(backend: Backend, mask: Array, chosen: State, otherwise: State) -> State:
    """Return the items of `chosen` where `mask` holds, and those of `otherwise` elsewhere."""
    return _map(lambda a, b: backend.xp.where(mask, a, b), chosen, otherwise)


def dot(backend: Backend, first: Array, second: Array) -> Array:
    """Return each item's inner product."""
    return backend.xp.vecdot(first, second)[:, None]


def length(backend: Backend, vectors: Array) -> Array:
    """Return each item's Euclidean length."""
    xp = backend.xp
    return xp.sqrt(xp.vecdot(vectors, vectors))[:, None]


def unit(backend: Backend, vectors: Array) -> Array:
    """Scale each item to length 1; a zero vector stays zero."""
    return vectors / backend.xp.maximum(length(backend, vectors), backend.tiny)


def _split(mask: Array) -> tuple[np.ndarray, np.ndarray]:
    flags = to_host(mask)
    return flags.nonzero()[0], (~flags).nonzero()[0]


def _map(function: Callable[..., Array], first: State, *others: State) -> State:
    node: Any = first
    if not isinstance(node, tuple):
        node = function(node, *others)
    else:
        leaves = [_map(function, *group) for group in zip(node, *others, strict=True)]
        node = tuple.__new__(type(node), leaves)
    mapped: State = node
    return mapped
