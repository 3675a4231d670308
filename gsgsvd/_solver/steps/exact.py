"""The exact step: the unit vector that maximises x'p, with a fallback where none does.

The maximum over the convex set is sometimes shorter than 1. The step then maximises
(x + g p0)'p, where the anchor p0 is a feasible unit vector, with the least gain g of 1/4, 1,
4, ... that gives length 1. From then on the anchor is the previous iterate, so x'p never falls.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..._arrays import Array
from ..batch import amend, either, select
from ..groups import Groups
from ..options import Options
from .ball import rescale
from .constraints import Constraints, best_free_group, violation
from .newton import maximise, predicted
from .pocs import pocs_step
from .point import Dual, Point, evaluate

# Floors are relative to the largest group. A high one is quick to settle; the lower ones then
# tell a maximum that lies near a corner from one that is truly short.
_FIRST_FLOOR, _FLOOR_FACTOR, _LOWER_FLOORS = 3e-2, 30.0, 2
_FIRST_GAIN, _GAIN_FACTOR, _GAINS = 0.25, 4.0, 5
_QUICK_PASSES = 20  # of POCS: a first anchor need only be near the feasible set


class Memory(NamedTuple):
    """What one step hands to the next. Only an exact step against a basis needs all of it."""

    vector: Array
    reach: Array = None  # R, the length of the shrunken target
    point: Point | None = None
    floor: Array = None
    gain: Array = None  # 0 until the fallback is needed
    found: Array = None  # whether `vector` is a feasible unit vector, within the leeway
    barren: Array = None  # whether the last search for one failed


class Task(NamedTuple):
    """A batch of steps to take."""

    targets: Array  # of length 1, and orthogonal to the basis
    constraints: Constraints
    leeway: Array  # how far orthogonality may be missed, beyond rounding


def blank_memory(groups: Groups, vector: Array) -> Memory:
    """Return the memory before a first exact step against a basis."""
    zeros = groups.backend.full((vector.shape[0], 1), 0.0)
    false = zeros > 0
    return Memory(vector, zeros, None, zeros + _FIRST_FLOOR, zeros, false, false)


@dataclass(frozen=True)
class ExactStep:
    """The exact step on one side of a table."""

    groups: Groups
    options: Options

    def __call__(self, task: Task, memory: Memory, is_early: bool) -> Memory:
        """Return the best feasible unit vectors. An early step is far from the one before."""
        step, dual = self.first_try(task, memory)

        def persist(step: Memory, given: tuple[Dual, Task, Memory]) -> Memory:
            step, all_found = self._maximised(step, given[0], step.point, is_early)
            if all_found:
                return step
            return amend(self.groups.backend, ~step.found, self._recover, step, given[1:])

        if (
            is_early and not self.groups.backend.is_host
        ):  # nearly always needed, so not worth a read
            return persist(step, (dual, task, memory))
        return amend(self.groups.backend, ~step.found, persist, step, (dual, task, memory))

    def first_try(self, task: Task, memory: Memory) -> tuple[Memory, Dual]:
        """Take one Newton step from the last point, without a read. `found` says if it will do."""
        groups, backend = self.groups, self.groups.backend
        dual = self._dual(memory, task)
        if memory.point is None:
            multipliers = backend.full(tuple(task.constraints.basis.shape[:2]), 0.0)
        else:
            multipliers = predicted(groups, dual, memory.point)
        point, vector = evaluate(groups, dual, multipliers)
        found = (point.error <= task.leeway) & (point.scale > dual.floor)
        return Memory(
            vector, point.scale, point, memory.floor, memory.gain, found, memory.barren
        ), dual

    def _dual(self, memory: Memory, task: Task) -> Dual:
        backend = self.groups.backend
        norms = self.groups.norms(task.targets) if memory.point is None else memory.point.norms
        floor = memory.floor * backend.xp.max(norms, axis=1, keepdims=True)
        pulled = backend.xp.add_product(task.targets, memory.gain, memory.vector)
        return Dual(pulled, task.constraints, floor, task.leeway)

    def _maximised(
        self, memory: Memory, dual: Dual, start: Point | None, is_cold: bool
    ) -> tuple[Memory, bool]:
        """Let Newton's method run to its end; say too whether every item has found its vector."""
        assert start is not None
        point, found, all_found = maximise(self.groups, dual, start, is_cold)
        vector = rescale(self.groups, point.shifted, point.norms, point.weights)
        return memory._replace(
            vector=vector, reach=point.scale, point=point, found=found
        ), all_found

    def _attempt(self, memory: Memory, task: Task, multipliers: Array) -> tuple[Memory, bool]:
        """Maximise once more, with the floor, the gain and the anchor that `memory` holds."""
        dual = self._dual(memory._replace(point=None), task)
        return self._maximised(memory, dual, evaluate(self.groups, dual, multipliers)[0], True)

    def _recover(self, step: Memory, given: tuple[Task, Memory], size: Array = None) -> Memory:
        """Lower the floor while that lengthens the maximum from its last `size`; else anchor it."""
        backend = self.groups.backend

        def lower_floor(step: Memory, given: tuple[Task, Memory]) -> Memory:
            assert step.point is not None
            lowered = step._replace(floor=step.floor / _FLOOR_FACTOR)
            new, all_found = self._attempt(lowered, given[0], step.point.multipliers)
            if all_found:
                return new
            again = (given, backend.xp.lengths(step.vector))
            return amend(backend, ~new.found, lambda s, g: self._recover(s, *g), new, again)

        # Below the root of the type's precision, a vector would be mostly rounding.
        lowest = max(_FIRST_FLOOR / _FLOOR_FACTOR**_LOWER_FLOORS, backend.eps**0.5)
        hopeful = (step.gain == 0) & ~step.barren & (step.floor > lowest * _FLOOR_FACTOR / 2)
        if size is not None:
            hopeful = hopeful & (backend.xp.lengths(step.vector) > 1.001 * size)
        return either(backend, hopeful, (lower_floor, self._fall_back), step, given)

    def _fall_back(self, step: Memory, given: tuple[Task, Memory]) -> Memory:
        """Climb from the previous iterate, else from a quick anchor, else from a careful one."""
        backend, (task, state) = self.groups.backend, given
        assert step.point is not None
        # An anchor is no ball step, so its point has nothing to predict or to correct.
        blank = {name: 0 * getattr(step.point, name) for name in ("weights", "residual", "error")}
        state = state._replace(point=step.point._replace(**blank))

        def quick_anchor(state: Memory, task: Task) -> Memory:
            return state._replace(
                vector=pocs_step(self.groups, *task[:2], self.options, _QUICK_PASSES)
            )

        state = amend(backend, ~state.found & ~state.barren, quick_anchor, state, task)
        # The previous iterate may have had more leeway than this one has.
        missed = violation(self.groups, state.vector, task.constraints)
        holds = missed <= task.leeway + self.options.slack(backend)
        state = state._replace(found=state.found & holds)
        state = amend(backend, ~state.barren, self._climb, state, task)
        return amend(backend, ~state.found, self._search, state, task)

    def _search(self, state: Memory, task: Task) -> Memory:
        """Climb from the end of POCS or from a free group; with neither, POCS has the last word."""
        groups, backend = self.groups, self.groups.backend
        slack = self.options.slack(backend)
        reached = pocs_step(groups, *task[:2], self.options)
        free = best_free_group(groups, task.targets, task.constraints.basis)
        reached_holds = violation(groups, reached, task.constraints) <= slack
        found = reached_holds | (violation(groups, free, task.constraints) <= slack)
        anchor = backend.xp.where(found & ~reached_holds, free, reached)
        state = blank_memory(groups, anchor)._replace(point=state.point, found=found, barren=~found)
        return amend(backend, found, self._climb, state, task)

    def _climb(self, anchor: Memory, task: Task) -> Memory:
        """Raise the gain until the maximum has length 1; failing that, return the anchor."""
        backend, xp = self.groups.backend, self.groups.backend.xp
        most = _FIRST_GAIN * _GAIN_FACTOR ** (_GAINS - 1)

        def raise_gain(state: Memory, given: tuple[Array, Task]) -> Memory:
            vector, task = given
            gain = xp.maximum(state.gain * _GAIN_FACTOR, _FIRST_GAIN)
            start = blank_memory(self.groups, vector)._replace(gain=gain)
            zeros = backend.full(tuple(task.constraints.basis.shape[:2]), 0.0)
            return self._attempt(start, task, zeros)[0]

        state = anchor._replace(found=xp.zeros_like(anchor.found))
        for _ in range(_GAINS):
            wanted = ~state.found & (state.gain < most)
            state = amend(backend, wanted, raise_gain, state, (anchor.vector, task))
        return select(backend, state.found, state, anchor)
