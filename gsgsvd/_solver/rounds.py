"""Rounds of three alternations, after each of which the host looks which items have converged.

With the exact step, a round begins at vectors that `acceleration.py` proposes. That changes how
soon the alternation stands still, but not where.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from .._arrays import Array, Backend
from .acceleration import Acceleration, Proposal, accept, first_acceleration, propose
from .batch import select
from .iteration import ROUND, Iteration, Pair, Subproblem
from .options import Options
from .steps.exact import StepState
from .steps.side import SideStep, StepControl
from .tolerances import inner_tol_ahead, with_convergence


class _Opening(NamedTuple):
    """How a round goes on after the alternation, if any, that began at a proposal."""

    pairs: list[Pair]  # so far; the first is that of the round before
    tried: list[Pair]  # the same without that one, and with a trial that was undone
    control: StepControl
    relaxation: Array
    acceleration: Acceleration | None


class Rounds(ABC):
    """An alternation that is run in rounds. The subclass says what one alternation is."""

    rows: SideStep
    columns: SideStep
    options: Options

    @property
    def backend(self) -> Backend:
        """Where the work is done."""
        return self.rows.groups.backend

    @abstractmethod
    def alternate(
        self,
        pair: Pair,
        problem: Subproblem,
        control: StepControl,
        relaxation: Array = None,
        target: Array = None,
    ) -> tuple[Pair, Callable[[], Array]]:
        """Return the next pair, and what computes its value."""

    def first_iteration(self, pair: Pair, problem: Subproblem, inner_tol: Array) -> Iteration:
        """Return the state before a first round."""
        zeros = self.backend.xp.zeros_like(inner_tol)
        state = Iteration(pair, zeros, zeros > 0, zeros, zeros, inner_tol, zeros > 0)
        if self.options.projection == "pocs":
            return state
        ball = problem.columns.ball or problem.rows.ball
        radius = zeros if ball is None else ball.radius
        return state._replace(acceleration=first_acceleration(self.backend, radius))

    def round(
        self, state: Iteration, problem: Subproblem, count: int, speculative: bool = False
    ) -> Iteration:
        """Return the state after round number `count`, from 0.

        A `speculative` round gives each step one Newton update, and so reads nothing from the
        device. It marks the items for which that was not enough as `missed`.
        """
        backend = self.backend
        n_alternations = min(ROUND, self.options.max_iter - count * ROUND)
        control = StepControl(state.inner_tol, count == 0, speculative)
        opening = _Opening([state.pair], [], control, None, state.acceleration)
        if state.acceleration is not None and count > 0 and n_alternations > 1:
            opening = self._from_proposal(state, state.acceleration, problem, control, count)
        pairs, tried, control, relaxation, acceleration = opening
        target = problem.first_target if count == 0 else None
        while len(pairs) <= n_alternations:
            pair, value = self.alternate(pairs[-1], problem, control, relaxation, target)
            pairs.append(pair)
            tried.append(pair)
            target = None
        if acceleration is not None:
            iterates = (backend.xp.concat([p.vector, q.vector], axis=1) for p, q in pairs[1:])
            acceleration = acceleration._replace(iterates=tuple(iterates))
        state = state._replace(
            pair=pairs[-1],
            value=value(),  # of the last alternation
            n_iter=state.n_iter + n_alternations,
            missed=_missed(backend, tried) if speculative else state.missed,
            acceleration=acceleration,
        )
        return with_convergence(backend, self.options.tolerance(backend), state, pairs[-2], count)

    def _from_proposal(
        self,
        state: Iteration,
        acceleration: Acceleration,
        problem: Subproblem,
        control: StepControl,
        count: int,
    ) -> _Opening:
        """Take a round's first alternation from a proposal, and undo it where it lowers p'Xq."""
        backend = self.backend
        proposal = propose(backend, acceleration, problem.table.shape[0], count)
        tol = self.options.tolerance(backend)
        inner_tol = inner_tol_ahead(backend, tol, state, proposal.stride, count)
        control = control._replace(inner_tol=inner_tol)
        relaxation = self._relaxation(acceleration, state.pair)
        trial, value = self.alternate(_moved_to(state.pair, proposal), problem, control, relaxation)
        is_accepted, acceleration = accept(backend, acceleration, proposal, state.value, value())
        pair = select(backend, is_accepted, trial, state.pair)
        relaxation = self._relaxation(acceleration, pair)
        return _Opening([state.pair, pair], [trial], control, relaxation, acceleration)

    def _relaxation(self, acceleration: Acceleration, pair: Pair) -> Array:
        """Return 1 - 1/b; but 0 for an item on a proximal step, which that would undo."""
        weight = (pair.right if self.columns.is_sparse else pair.left).proximal_weight
        if weight is None:
            return acceleration.relaxation
        return self.backend.xp.where(weight > 0, self.backend.zero, acceleration.relaxation)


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
