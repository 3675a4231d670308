"""The exact step: the unit vector that maximises x'p, with a fallback where none does.

The maximum over the convex set is sometimes shorter than 1. The step then maximises
(x + g p0)'p, where the anchor p0 is a feasible unit vector, with the least gain g of 1/4, 1,
4, ... that gives length 1. From then on the anchor is the previous iterate, so x'p never falls.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..._arrays import Array
from ..batch import amend, length, select
from ..groups import Groups
from ..options import Options
from .ball import ball_step_with_reach
from .constraints import Constraints, best_free_group, violation
from .newton import Dual, maximise
from .pocs import pocs_step

# Floors are relative to the largest group. A high one is quick to settle; the lower ones then
# tell a maximum that lies near a corner from one that is truly short.
_FIRST_FLOOR, _FLOOR_FACTOR, _LOWER_FLOORS = 3e-2, 30.0, 2
_FIRST_GAIN, _GAIN_FACTOR, _GAINS = 0.25, 4.0, 5
_QUICK_PASSES = 20  # of POCS: a first anchor need only be near the feasible set


class Memory(NamedTuple):
    """What one exact step hands to the next."""

    vector: Array
    multipliers: Array
    floor: Array
    gain: Array  # 0 until the fallback is needed
    reach: Array  # R, the length of the shrunken target
    noise: Array  # the rounding of `vector`
    found: Array  # whether `vector` is a feasible unit vector
    barren: Array  # whether the last search for one failed

    def guessing(self, vector: Array) -> "Memory":
        """Return this memory with a vector that is not known to be feasible."""
        return self._replace(vector=vector, found=self.found & ~self.found)


class Task(NamedTuple):
    """A batch of steps to take."""

    targets: Array  # of length 1, and orthogonal to the basis
    constraints: Constraints
    leeway: Array  # how far orthogonality may be missed, beyond rounding


def blank_memory(groups: Groups, vector: Array, constraints: Constraints) -> Memory:
    """Return the memory before a first step."""
    backend, (items, earlier, _) = groups.backend, constraints.basis.shape
    zeros, multipliers = backend.full((items, 1), 0.0), backend.full((items, earlier), 0.0)
    floor, false = zeros + _FIRST_FLOOR, zeros > 0
    return Memory(vector, multipliers, floor, zeros, zeros, zeros, false, false)


@dataclass(frozen=True)
class ExactStep:
    """The exact step on one side of a table."""

    groups: Groups
    options: Options

    def __call__(self, task: Task, memory: Memory) -> Memory:
        """Return the best feasible unit vectors."""
        targets, constraints, _ = task
        if constraints.basis.shape[1] == 0:
            vector, reach = ball_step_with_reach(self.groups, targets, constraints.ball)
            return memory._replace(vector=vector, reach=reach)
        step = self._attempt(memory, task)
        return amend(self.groups.backend, ~step.found, self._recover, step, (task, memory))

    def _attempt(self, memory: Memory, task: Task) -> Memory:
        """Maximise once, with the floor, the gain and the anchor that `memory` holds."""
        xp = self.groups.backend.xp
        pulled = task.targets + memory.gain * memory.vector
        floor = memory.floor * xp.max(self.groups.norms(task.targets), axis=1, keepdims=True)
        point = maximise(
            self.groups, Dual(pulled, task.constraints, floor, task.leeway), memory.multipliers
        )
        found = point.solved & (point.scale > floor)
        return Memory(
            point.vector,
            point.multipliers,
            memory.floor,
            memory.gain,
            point.scale,
            point.noise,
            found,
            memory.barren,
        )

    def _recover(self, step: Memory, given: tuple[Task, Memory]) -> Memory:
        """Lower the floor while that lengthens the maximum; if it stays short, use an anchor."""
        backend, (task, before) = self.groups.backend, given

        def lower_floor(step: Memory, task: Task) -> Memory:
            return self._attempt(step._replace(floor=step.floor / _FLOOR_FACTOR), task)

        # Below the root of the type's precision, a vector would be mostly rounding.
        lowest = max(_FIRST_FLOOR / _FLOOR_FACTOR**_LOWER_FLOORS, backend.eps**0.5)
        least = lowest * _FLOOR_FACTOR / 2
        hopeful = (step.gain == 0) & ~step.barren
        for _ in range(_LOWER_FLOORS):
            size = length(backend, step.vector)
            step = amend(
                backend, hopeful & ~step.found & (step.floor > least), lower_floor, step, task
            )
            hopeful = hopeful & (length(backend, step.vector) > 1.001 * size)
        return amend(backend, ~step.found, lambda _, g: self._fall_back(*g), step, (before, task))

    def _fall_back(self, state: Memory, task: Task) -> Memory:
        """Climb from the previous iterate, else from a quick anchor, else from a careful one."""
        backend = self.groups.backend

        def quick_anchor(state: Memory, task: Task) -> Memory:
            return state._replace(
                vector=pocs_step(self.groups, *task[:2], self.options, _QUICK_PASSES)
            )

        state = amend(backend, ~state.found & ~state.barren, quick_anchor, state, task)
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
        state = blank_memory(groups, anchor, task.constraints)._replace(found=found, barren=~found)
        return amend(backend, found, self._climb, state, task)

    def _climb(self, anchor: Memory, task: Task) -> Memory:
        """Raise the gain until the maximum has length 1; failing that, return the anchor."""
        backend, xp = self.groups.backend, self.groups.backend.xp
        most = _FIRST_GAIN * _GAIN_FACTOR ** (_GAINS - 1)

        def raise_gain(state: Memory, given: tuple[Array, Task]) -> Memory:
            vector, task = given
            gain = xp.maximum(state.gain * _GAIN_FACTOR, backend.one * _FIRST_GAIN)
            start = blank_memory(self.groups, vector, task.constraints)
            return self._attempt(start._replace(gain=gain), task)

        state = anchor._replace(found=xp.zeros_like(anchor.found))
        for _ in range(_GAINS):
            wanted = ~state.found & (state.gain < most)
            state = amend(backend, wanted, raise_gain, state, (anchor.vector, task))
        return select(backend, state.found, state, anchor)
