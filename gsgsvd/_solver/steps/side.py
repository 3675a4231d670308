"""The step on one side of one component: from a target x to a vector that meets its constraints.

Without sparsity it is the part of x that is orthogonal to the earlier vectors. With sparsity it is
the ball step for the first component, and the exact step or POCS for the later ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..batch import unit
from ..groups import ZERO, Groups
from ..options import Options
from .ball import ball_step_with_length, make_ball
from .constraints import (
    ROUNDING,
    Constraints,
    minus_combination,
    orthogonal_part,
    orthogonal_unit_vector,
    overlaps,
)
from .exact import ExactStep, StepState, cold_state
from .newton import DualProblem
from .pocs import pocs_step


class StepControl(NamedTuple):
    """How exactly a step is taken."""

    inner_tol: Array  # by how much orthogonality may be missed: (items, 1)
    is_cold: bool = True  # whether the step may be far from the one before
    speculative: bool = False  # whether to stop after one Newton update, whatever that has found


@dataclass(frozen=True)
class SideStep:
    """The step of the rows or of the columns, as far as it is the same for a whole batch."""

    groups: Groups
    is_sparse: bool
    options: Options

    def constraints(self, radii: np.ndarray, basis: Array) -> Constraints:
        """Return the constraints of a batch, from a radius per item and its earlier vectors."""
        if not self.is_sparse:
            return Constraints(None, basis)
        # No sparsity is a radius well above sqrt(groups), whose square may round down.
        bounds = np.where(radii < math.sqrt(self.groups.count), radii, radii + 1)[:, None]
        return Constraints(make_ball(self.groups, self.groups.backend.floats(bounds)), basis)

    def first_state(self, constraints: Constraints) -> StepState:
        """Return the state before a first step."""
        vector = constraints.substitute
        if not self.is_sparse or self.options.projection == "pocs":
            return StepState(vector)
        cold = cold_state(self.groups.backend, vector)
        return cold if constraints.basis.shape[1] else StepState(vector, cold.length)

    def __call__(
        self,
        targets: Array,
        constraints: Constraints,
        previous: StepState,
        control: StepControl,
        relaxation: Array = None,
    ) -> tuple[StepState, Callable[[], Array] | None]:
        """Return the next vectors, for targets of (items, size) and of length at most 1.

        A vector that misses orthogonality by r = B'p gains u'r in x'p, to the first order, where u
        are its multipliers. The second result computes that excess, if there can be any.
        """
        backend = self.groups.backend
        xp = self.groups.backend.xp
        basis = constraints.basis
        rest = targets
        if basis.shape[1]:
            along = overlaps(backend, basis, targets)
            rest = minus_combination(backend, targets, basis, along)
        length = xp.lengths(rest)
        has_direction = length > ROUNDING * backend.eps
        if self.is_sparse and self.options.projection == "pocs":
            targets = xp.where(has_direction, targets, constraints.substitute)
            return StepState(pocs_step(self.groups, targets, constraints, self.options)), None
        rest = rest / xp.maximum(length, backend.tiny)
        rest = xp.where(has_direction, rest, constraints.substitute)
        if not self.is_sparse:
            return StepState(rest), None
        step = self._sparse_step(rest, constraints, previous, control, relaxation)
        if (point := step.point) is None:
            return step, None
        # The point's multipliers are those of the unit vector `rest`, and not yet of `targets`.
        return step, lambda: xp.inner(
            xp.add_product(along, length, point.multipliers), point.residual
        )

    def alone(self, targets: Array, constraints: Constraints, centres: Array = None) -> Array:
        """Return a step outside any iteration; `centres` are feasible vectors to fall back on."""
        backend = self.groups.backend
        substitute = orthogonal_unit_vector(backend, targets, constraints.basis)
        constraints = constraints._replace(substitute=substitute)
        state = self.first_state(constraints)
        if centres is not None and state.is_feasible is not None:
            state = state._replace(vector=centres, is_feasible=~state.is_feasible)
        exactly = StepControl(inner_tol=backend.full((targets.shape[0], 1), 0.0))
        step, _ = self(targets, constraints, state, exactly)
        return self.with_exact_zeros(self.reorthogonalised(step.vector, constraints))

    def reorthogonalised(self, vectors: Array, constraints: Constraints) -> Array:
        """Project a dense vector once more: scaling up a short remainder magnified its rounding."""
        if self.is_sparse:
            return vectors
        backend = self.groups.backend
        return unit(backend, orthogonal_part(backend, constraints.basis, vectors))

    def with_exact_zeros(self, vectors: Array) -> Array:
        """Make exact the zeros that orthogonality alone forces, which come out as rounding."""
        if not self.is_sparse:
            return vectors
        backend = self.groups.backend
        kept = backend.xp.astype(self.groups.norms(vectors) > ROUNDING * backend.eps, backend.dtype)
        return vectors * self.groups.spread(kept) + 0.0  # adding 0 turns -0 into 0

    def kept(self, vectors: Array) -> Array:
        """Return 1 for each group that is not zero, and else 0."""
        backend = self.groups.backend
        least = max(ZERO**0.5, ROUNDING * backend.eps)
        return backend.xp.astype(self.groups.norms(vectors) > least, backend.dtype)

    def _sparse_step(
        self,
        targets: Array,
        constraints: Constraints,
        previous: StepState,
        control: StepControl,
        relaxation: Array,
    ) -> StepState:
        shift = None
        if relaxation is not None:  # acceleration.py explains this shift of the target
            shift = previous.length * relaxation
            targets = self.groups.backend.xp.add_product(targets, shift, previous.vector, sign=-1)
        exact = ExactStep(self.groups, self.options)
        problem = DualProblem(targets, constraints, control.inner_tol)
        if constraints.basis.shape[1] == 0:
            step = StepState(*ball_step_with_length(self.groups, targets, constraints.ball))
        elif control.speculative:
            step, _ = exact.one_update(problem, previous)
        else:
            step = exact(problem, previous, control.is_cold)
        return step if shift is None else step._replace(length=step.length + shift)
