"""One side of one component: the step from a target to a vector that meets its constraints."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._arrays import ON_HOST, Array
from ..batch import unit
from ..groups import Groups
from ..options import Options
from ..results.sparsity import ZERO
from .ball import ball_step_with_reach, make_ball
from .constraints import Constraints, less, overlaps, remainder, spare_vector
from .exact import ExactStep, Memory, Task, blank_memory
from .pocs import pocs_step


class Aim(NamedTuple):
    """The constraints of a side, and a target to use where the real one has nothing left."""

    constraints: Constraints
    spare: Array


class Care(NamedTuple):
    """How exact a step must be."""

    leeway: Array  # how far orthogonality may be missed
    hurried: bool = False  # whether to stop at the first try, whatever it has found
    early: bool = True  # whether the step may be far from the one before
    valued: bool = False  # whether x'p is wanted


@dataclass(frozen=True)
class Side:
    """The rows or the columns, as far as they are the same for a whole batch."""

    groups: Groups
    is_sparse: bool
    options: Options
    codes: np.ndarray | None = field(default=None, metadata=ON_HOST)  # of the entries' groups

    def constraints(self, radii: np.ndarray, basis: Array) -> Constraints:
        """Return the constraints of a batch, from a radius per item."""
        if not self.is_sparse:
            return Constraints(None, basis)
        # No sparsity is a radius well above sqrt(groups), whose square may round down.
        bounds = np.where(radii < math.sqrt(self.groups.count), radii, radii + 1)[:, None]
        return Constraints(make_ball(self.groups, self.groups.backend.floats(bounds)), basis)

    def kept(self, vectors: Array) -> Array:
        """Return 1 for each group that is not zero, and else 0."""
        backend = self.groups.backend
        least = max(ZERO**0.5, 16 * backend.eps)
        return backend.xp.astype(self.groups.norms(vectors) > least, backend.dtype)

    def memory(self, aim: Aim) -> Memory:
        """Return the memory before a first step."""
        if not self.is_sparse or self.options.projection == "pocs":
            return Memory(aim.spare)
        blank = blank_memory(self.groups, aim.spare)
        return blank if aim.constraints.basis.shape[1] else Memory(aim.spare, blank.reach)

    def step(
        self, targets: Array, aim: Aim, memory: Memory, care: Care, boost: Array = None
    ) -> tuple[Memory, Array]:
        """Return this side's next vectors, for targets of length at most 1.

        The second result, if there is one, is what x'p owes to the leeway, to the first order.
        """
        backend, xp = self.groups.backend, self.groups.backend.xp
        (constraints, spare), rest = aim, targets
        if constraints.basis.shape[1]:
            along = overlaps(backend, constraints.basis, targets)
            rest = less(backend, targets, constraints.basis, along)
        size = xp.lengths(rest)
        usable = size > 16 * backend.eps
        if self.is_sparse and self.options.projection == "pocs":
            targets = xp.where(usable, targets, spare)
            return Memory(pocs_step(self.groups, targets, constraints, self.options)), None
        rest = xp.where(usable, rest / xp.maximum(size, backend.tiny), spare)
        if not self.is_sparse:
            return Memory(rest), None
        step = self._exact_step(Task(rest, constraints, care.leeway), memory, care, boost)
        if step.point is None or not care.valued:
            return step, None
        multipliers = xp.add_product(along, size, step.point.multipliers)
        return step, xp.inner(multipliers, step.point.residual)

    def rinsed(self, vectors: Array, aim: Aim) -> Array:
        """Remove from a free side's answer the rounding that a short remainder has magnified."""
        backend, basis = self.groups.backend, aim.constraints.basis
        return vectors if self.is_sparse else unit(backend, remainder(backend, basis, vectors))

    def _exact_step(self, task: Task, memory: Memory, care: Care, boost: Array) -> Memory:
        backend, shift = self.groups.backend, None
        if boost is not None:
            shift = memory.reach * boost
            targets = backend.xp.add_product(task.targets, shift, memory.vector, sign=-1)
            task = task._replace(targets=targets)
        exact = ExactStep(self.groups, self.options)
        if memory.gain is None:
            step = Memory(*ball_step_with_reach(self.groups, task.targets, task.constraints.ball))
        else:
            step = (
                exact.first_try(task, memory)[0]
                if care.hurried
                else exact(task, memory, care.early)
            )
        return step if shift is None else step._replace(reach=step.reach + shift)

    def single_step(self, targets: Array, constraints: Constraints, anchors: Array = None) -> Array:
        """Return a step outside any iteration; `anchors` are feasible vectors to fall back on."""
        backend = self.groups.backend
        aim = Aim(constraints, spare_vector(backend, targets, constraints.basis))
        memory = self.memory(aim)
        if anchors is not None and memory.found is not None:
            memory = memory._replace(vector=anchors, found=~memory.found)
        care = Care(backend.full((targets.shape[0], 1), 0.0))
        return self.without_dust(self.rinsed(self.step(targets, aim, memory, care)[0].vector, aim))

    def without_dust(self, vectors: Array) -> Array:
        """Make exact the zeros that orthogonality alone forces, which come out as rounding."""
        if not self.is_sparse:
            return vectors
        backend = self.groups.backend
        kept = backend.xp.astype(self.groups.norms(vectors) > 16 * backend.eps, backend.dtype)
        return vectors * self.groups.spread(kept) + 0.0
