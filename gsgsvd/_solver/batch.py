"""Running one pure step over a batch, from which finished items leave.

A batch is a named tuple, possibly nested, of arrays whose first axis runs over the items.
One number per item has the shape (items, 1), so that it broadcasts over a vector. This module
holds every read from the device that an iteration makes.
"""

from collections.abc import Callable, Container
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, Backend, to_host
from .operators import Operator

Batch = TypeVar("Batch")
Given = TypeVar("Given")


class Speculation(NamedTuple, Generic[Batch, Given]):
    """A step that reads nothing from the device, and equals the real one unless it fails."""

    step: Callable[[Batch, Given, int], Batch]
    failed: Callable[[Batch], Array]
    first: int  # the count from which it is worth trying


def iterate(
    backend: Backend,
    step: Callable[[Batch, Given, int], Batch],
    finished: Callable[[Batch], Array],
    state: Batch,
    given: Given,
    *,
    limit: int,
    checks: Container[int] | None = None,
    least_leaving: int = 1,
    speculation: Speculation[Batch, Given] | None = None,
    result: Callable[[Batch], Batch] = lambda state: state,
    watch: Callable[[np.ndarray], object] = lambda flags: None,
) -> Batch:
    """Apply `step(state, given, count)` until each item has finished, at most `limit` times.

    The host looks after the numbers of steps in `checks`, by default after each, whatever else is
    in the batch; so an item's result does not depend on its neighbours. If `step` leaves finished
    items as they are, they may stay until `least_leaving` of them make it worth copying the batch.
    Only the `result` of a state is kept. `finished` may add columns of flags for `watch` to see.
    """
    parts: list[Batch] = []
    places: list[np.ndarray] = []
    live = None
    for count in range(limit):
        if speculation is not None and count >= speculation.first:
            state, flags = _speculate(backend, speculation, step, finished, state, given, count)
        else:
            state = step(state, given, count)
            flags = None
        if count + 1 == limit or (checks is not None and count + 1 not in checks):
            continue
        flags = to_host(finished(state)) if flags is None else flags
        watch(flags)
        done, going = _split(flags[:, 0])
        if going.size == 0:
            break
        if done.size >= least_leaving:
            parts.append(take(backend, result(state), done))
            places.append(done if live is None else live[done])
            live = going if live is None else live[going]
            state, given = take(backend, (state, given), going)
    state = result(state)
    if live is None:
        return state
    return take(backend, concat(backend, [*parts, state]), np.argsort(np.concat([*places, live])))


def amend(
    backend: Backend,
    wanted: Array,
    change: Callable[[Batch, Given], Batch],
    state: Batch,
    given: Given,
) -> Batch:
    """Apply `change` to the `wanted` items alone: the way to a rare and costly path."""
    chosen, others = _split(to_host(wanted))
    if chosen.size == 0:
        return state
    if others.size == 0:
        return change(state, given)
    return put(
        backend, state, chosen, change(*take(backend, (state, given), chosen)), wanted.shape[0]
    )


def either(
    backend: Backend,
    mask: Array,
    changes: tuple[Callable[[Batch, Given], Batch], Callable[[Batch, Given], Batch]],
    state: Batch,
    given: Given,
) -> Batch:
    """Apply the first of two changes where `mask` holds, and the second elsewhere."""
    sets = _split(to_host(mask))
    if not all(items.size for items in sets):
        return changes[not sets[0].size](state, given)
    parts = [c(*take(backend, (state, given), i)) for c, i in zip(changes, sets, strict=True)]
    return take(backend, concat(backend, parts), np.argsort(np.concat(sets)))


def read(backend: Backend, *columns: Array) -> np.ndarray:
    """Bring arrays of (items, some) to the host, side by side, in one read."""
    xp = backend.xp
    joined = xp.concat([xp.astype(part, backend.dtype, copy=False) for part in columns], axis=1)
    return to_host(joined).astype(float)


def take(backend: Backend, batch: Batch, positions: Array) -> Batch:
    """Return the items at `positions`."""
    xp = backend.xp
    index = backend.move(positions)

    def taken(leaf: Any) -> Any:
        return leaf.of_items(index) if isinstance(leaf, Operator) else xp.take(leaf, index, axis=0)

    return _map(taken, batch)


def put(backend: Backend, batch: Batch, positions: np.ndarray, items: Batch, size: int) -> Batch:
    """Return a batch of `size` with `items` in place of those at `positions`."""
    source = np.arange(size)
    source[positions] = size + np.arange(positions.size)
    return take(backend, concat(backend, [batch, items]), source)


def concat(backend: Backend, batches: list[Batch]) -> Batch:
    """Return the items of several batches as one."""
    if len(batches) == 1:
        return batches[0]
    return _map(lambda *arrays: backend.xp.concat(arrays, axis=0), *batches)


def select(backend: Backend, mask: Array, chosen: Batch, otherwise: Batch) -> Batch:
    """Return the items of `chosen` where `mask` holds, and those of `otherwise` elsewhere."""
    return _map(lambda a, b: a if a is b else backend.xp.where(mask, a, b), chosen, otherwise)


def widen(backend: Backend, vectors: Array, back: Array) -> Array:
    """Put each item's entries in their places in a longer vector, with zeros between.

    For each place, `back` holds 1 + the position of its entry, or 0 if it has none.
    """
    xp = backend.xp
    zeros = backend.full((vectors.shape[0], 1), 0.0)
    return xp.take(xp.concat([zeros, vectors], axis=1), back, axis=1)


def unit(backend: Backend, vectors: Array) -> Array:
    """Scale each item to length 1; a zero vector stays zero."""
    return vectors / backend.xp.maximum(backend.xp.lengths(vectors), backend.tiny)


def _speculate(
    backend: Backend,
    speculation: Speculation[Batch, Given],
    step: Callable[[Batch, Given, int], Batch],
    finished: Callable[[Batch], Array],
    state: Batch,
    given: Given,
    count: int,
) -> tuple[Batch, np.ndarray | None]:
    """Take the speculative step, and the real one where it failed; one read tells both flags."""
    ahead = speculation.step(state, given, count)
    failed, done = to_host(
        backend.xp.concat([speculation.failed(ahead), finished(ahead)], axis=1)
    ).T
    if not failed.any():
        return ahead, done[:, None]
    if failed.all():
        return step(state, given, count), None
    again = np.flatnonzero(failed)
    redone = step(*take(backend, (state, given), again), count)
    return put(backend, ahead, again, redone, failed.size), None


def _split(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return flags.nonzero()[0], (~flags).nonzero()[0]


def _map(function: Callable[..., Array], first: Batch, *others: Batch) -> Batch:
    node: Any = first
    if isinstance(node, tuple):
        leaves = [_map(function, *group) for group in zip(node, *others, strict=True)]
        node = tuple.__new__(type(node), leaves)
    elif node is not None:
        node = function(node, *others)
    mapped: Batch = node
    return mapped
