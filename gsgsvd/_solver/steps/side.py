"""One side of one component: the step from a target to a vector that meets its constraints."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._arrays import Array
from ..batch import length, unit
from ..groups import Groups
from ..options import Options
from .constraints import Constraints, remainder, spare_vector
from .exact import ExactStep, Memory, Task, blank_memory
from .pocs import pocs_step


class Aim(NamedTuple):
    """The constraints of a side, and a target to use where the real one has nothing left."""

    constraints: Constraints
    spare: Array


@dataclass(frozen=True)
class Side:
    """The rows or the columns, as far as they are the same for a whole batch."""

    groups: Groups
    is_sparse: bool
    options: Options

    def step(
        self, targets: Array, aim: Aim, memory: Memory, leeway: Array, boost: Array = None
    ) -> Memory:
        """Return this side's next vectors, for targets of length at most 1."""
        backend, xp = self.groups.backend, self.groups.backend.xp
        constraints, spare = aim
        rest = remainder(constraints.basis, targets)
        size = length(backend, rest)
        usable = size > 16 * backend.eps
        if self.is_sparse and self.options.projection == "pocs":
            targets = xp.where(usable, targets, spare)
            return memory._replace(
                vector=pocs_step(self.groups, targets, constraints, self.options)
            )
        # A second pass removes the rounding of the first, which a short rest would magnify.
        rest = unit(backend, remainder(constraints.basis, xp.where(usable, rest, spare)))
        if not self.is_sparse:
            return memory._replace(vector=rest)
        exact = ExactStep(self.groups, self.options)
        if boost is None:
            return exact(Task(rest, constraints, leeway), memory)
        shift = xp.where(memory.gain == 0, memory.reach - memory.reach / boost, backend.zero)
        step = exact(Task(rest - shift * memory.vector, constraints, leeway), memory)
        return step._replace(reach=step.reach + shift, noise=step.noise + (boost - 1) * backend.eps)

    def single_step(self, targets: Array, constraints: Constraints, anchors: Array = None) -> Array:
        """Return a step outside any iteration; `anchors` are feasible vectors to fall back on."""
        backend, xp = self.groups.backend, self.groups.backend.xp
        aim = Aim(constraints, spare_vector(backend, targets, constraints.basis))
        memory = blank_memory(self.groups, aim.spare, constraints)
        if anchors is not None:
            memory = memory._replace(vector=anchors, found=~memory.found)
        return self.without_dust(self.step(targets, aim, memory, xp.zeros_like(memory.gain)).vector)

    def without_dust(self, vectors: Array) -> Array:
        """Make exact the zeros that orthogonality alone forces, which come out as rounding."""
        if not self.is_sparse:
            return vectors
        backend = self.groups.backend
        kept = backend.xp.astype(self.groups.norms(vectors) > 16 * backend.eps, backend.dtype)
        return vectors * self.groups.spread(kept) + 0.0
