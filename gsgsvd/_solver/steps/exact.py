"""The exact step: the unit vector that maximises x'p, with a fallback where none does.

`newton.py` maximises over the convex set |p| <= 1, and that maximum is sometimes shorter than 1.
The step then becomes a proximal one. It maximises (x + g p0)'p, where the proximal centre p0 is a
feasible unit vector, with the least weight g of 1/4, 1, 4, ... that gives length 1. From then on
the centre is the previous iterate, so x'p never falls.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..._arrays import Array, Backend
from ..batch import amend, either, select
from ..groups import Groups
from ..options import Options
from .ball import rescale
from .constraints import best_free_group, violation
from .newton import DualPoint, DualProblem, evaluate, minimise, predicted
from .pocs import pocs_step

# The smoothing is a share of the largest group's norm. A large one is quick to solve. Where p then
# comes out short, two smaller ones tell a maximum near a corner from one that is truly short.
_FIRST_SMOOTHING = 3e-2
_SMOOTHING_FACTOR = 30.0
_SMALLER_SMOOTHINGS = 2
_LENGTHENED = 1.001  # less smoothing is tried again only if it made p so much longer
# Proximal weights from 1/4 to 64. Beyond that, p would hardly move from its centre.
_FIRST_WEIGHT = 0.25
_WEIGHT_FACTOR = 4.0
_N_WEIGHTS = 5
_QUICK_PASSES = 20  # of POCS: a first centre need only be near the feasible set


class StepState(NamedTuple):
    """A side's vector, and the warm start of its next step. All but two are (items, 1).

    The first component has no multipliers, so it needs only `vector` and `length`. POCS and a side
    without sparsity need only `vector`. The other fields are then None.
    """

    vector: Array  # (items, size)
    length: Array = None  # R, of the shrunken target
    point: DualPoint | None = None
    smoothing: Array = None  # as a share of the largest group's norm
    proximal_weight: Array = None  # g; 0 until the fallback is needed
    is_feasible: Array = None  # whether `vector` is a unit vector within its constraints
    is_hopeless: Array = None  # whether the last search for such a vector failed


def cold_state(backend: Backend, vector: Array) -> StepState:
    """Return the state before a first exact step against a basis."""
    zeros = backend.full((vector.shape[0], 1), 0.0)
    false = zeros > 0
    return StepState(vector, zeros, None, zeros + _FIRST_SMOOTHING, zeros, false, false)


_Given: TypeAlias = tuple[DualProblem, StepState]
"""A step's problem, and the state before the step."""


@dataclass(frozen=True)
class ExactStep:
    """The exact step on one side. Targets come orthogonal to B and of length 1, until relaxed."""

    groups: Groups
    options: Options

    def __call__(self, problem: DualProblem, previous: StepState, is_cold: bool) -> StepState:
        """Return the best feasible unit vectors. A step `is_cold` if it is far from the last."""
        backend = self.groups.backend
        step, dual = self.one_update(problem, previous)

        def complete(step: StepState, given: tuple[DualProblem, _Given]) -> StepState:
            step, all_feasible = self._minimised(step, given[0], step.point, is_cold)
            if all_feasible:
                return step
            return amend(backend, ~step.is_feasible, self._recover, step, given[1])

        if is_cold and not backend.is_host:  # nearly always needed, so not worth a read
            return complete(step, (dual, (problem, previous)))
        return amend(backend, ~step.is_feasible, complete, step, (dual, (problem, previous)))

    def one_update(
        self, problem: DualProblem, previous: StepState
    ) -> tuple[StepState, DualProblem]:
        """Take one Newton update from the last point, with no read. It may not be feasible."""
        dual = self._proximal(problem, previous)
        if previous.point is None:
            multipliers = self._no_multipliers(problem)
        else:
            multipliers = predicted(self.groups, dual, previous.point)
        point, vector = evaluate(self.groups, dual, multipliers)
        is_feasible = (point.error <= problem.inner_tol) & (point.scale > dual.smoothing)
        step = previous._replace(
            vector=vector, length=point.scale, point=point, is_feasible=is_feasible
        )
        return step, dual

    def _proximal(self, problem: DualProblem, state: StepState) -> DualProblem:
        """Return the problem with the target x + g p0, and with its smoothing."""
        xp = self.groups.backend.xp
        norms = self.groups.norms(problem.targets) if state.point is None else state.point.norms
        return problem._replace(
            targets=xp.add_product(problem.targets, state.proximal_weight, state.vector),
            smoothing=state.smoothing * xp.max(norms, axis=1, keepdims=True),
        )

    def _no_multipliers(self, problem: DualProblem) -> Array:
        return self.groups.backend.full(tuple(problem.constraints.basis.shape[:2]), 0.0)

    def _minimised(
        self, state: StepState, dual: DualProblem, start: DualPoint | None, is_cold: bool
    ) -> tuple[StepState, bool]:
        """Let Newton's method run to its end; say too whether every item is then feasible."""
        assert start is not None
        point, is_feasible, all_feasible = minimise(self.groups, dual, start, is_cold)
        vector = rescale(self.groups, point.shifted, point.norms, point.weights)
        step = state._replace(
            vector=vector, length=point.scale, point=point, is_feasible=is_feasible
        )
        return step, all_feasible

    def _again(
        self, state: StepState, problem: DualProblem, multipliers: Array
    ) -> tuple[StepState, bool]:
        """Solve afresh, with the smoothing, the weight and the centre that `state` holds."""
        dual = self._proximal(problem, state._replace(point=None))
        return self._minimised(state, dual, evaluate(self.groups, dual, multipliers)[0], True)

    # The rest is the rare path, for items whose maximum came out shorter than 1.

    def _recover(self, step: StepState, given: _Given, last_length: Array = None) -> StepState:
        """Smooth less for as long as that lengthens p; then fall back on a proximal step."""
        backend = self.groups.backend

        def smooth_less(step: StepState, given: _Given) -> StepState:
            assert step.point is not None
            finer = step._replace(smoothing=step.smoothing / _SMOOTHING_FACTOR)
            new, all_feasible = self._again(finer, given[0], step.point.multipliers)
            if all_feasible:
                return new
            again = (given, backend.xp.lengths(step.vector))
            return amend(backend, ~new.is_feasible, lambda s, g: self._recover(s, *g), new, again)

        # Below the root of the type's precision, p would be mostly rounding.
        least = max(_FIRST_SMOOTHING / _SMOOTHING_FACTOR**_SMALLER_SMOOTHINGS, backend.eps**0.5)
        may_help = (step.proximal_weight == 0) & ~step.is_hopeless
        may_help = may_help & (step.smoothing > least * _SMOOTHING_FACTOR / 2)
        if last_length is not None:
            may_help = may_help & (backend.xp.lengths(step.vector) > _LENGTHENED * last_length)
        return either(backend, may_help, (smooth_less, self._fall_back), step, given)

    def _fall_back(self, step: StepState, given: _Given) -> StepState:
        """Take a proximal step: from the previous iterate if it is feasible, else from POCS."""
        if not self.options.falls_back:
            return step
        groups = self.groups
        backend = self.groups.backend
        (problem, state) = given
        assert step.point is not None
        # A centre is no ball step, so its point has nothing to predict or to correct.
        blank = {name: 0 * getattr(step.point, name) for name in ("weights", "residual", "error")}
        state = state._replace(point=step.point._replace(**blank))

        def quick_centre(state: StepState, problem: DualProblem) -> StepState:
            targets = problem.targets
            constraints = problem.constraints
            centre = pocs_step(groups, targets, constraints, self.options, _QUICK_PASSES)
            return state._replace(vector=centre)

        state = amend(
            backend, ~state.is_feasible & ~state.is_hopeless, quick_centre, state, problem
        )
        # The previous iterate may have been found at a looser inner tolerance than this one.
        missed = violation(groups, state.vector, problem.constraints)
        holds = missed <= problem.inner_tol + self.options.slack(backend)
        state = state._replace(is_feasible=state.is_feasible & holds)
        state = amend(backend, ~state.is_hopeless, self._proximal_step, state, problem)
        return amend(backend, ~state.is_feasible, self._from_careful_centre, state, problem)

    def _from_careful_centre(self, state: StepState, problem: DualProblem) -> StepState:
        """Centre on the end of POCS, or on a free group. With neither, POCS has the last word."""
        groups = self.groups
        backend = self.groups.backend
        constraints = problem.constraints
        slack = self.options.slack(backend)
        by_pocs = pocs_step(groups, problem.targets, constraints, self.options)
        free = best_free_group(groups, problem.targets, constraints.basis)
        pocs_holds = violation(groups, by_pocs, constraints) <= slack
        is_feasible = pocs_holds | (violation(groups, free, constraints) <= slack)
        centre = backend.xp.where(is_feasible & ~pocs_holds, free, by_pocs)
        state = cold_state(backend, centre)._replace(
            point=state.point, is_feasible=is_feasible, is_hopeless=~is_feasible
        )
        return amend(backend, is_feasible, self._proximal_step, state, problem)

    def _proximal_step(self, centre: StepState, problem: DualProblem) -> StepState:
        """Raise the weight g until the maximum has length 1; failing that, return the centre."""
        backend = self.groups.backend
        xp = self.groups.backend.xp
        most = _FIRST_WEIGHT * _WEIGHT_FACTOR ** (_N_WEIGHTS - 1)

        def raise_weight(state: StepState, given: tuple[Array, DualProblem]) -> StepState:
            vector, problem = given
            weight = xp.maximum(state.proximal_weight * _WEIGHT_FACTOR, _FIRST_WEIGHT)
            start = cold_state(backend, vector)._replace(proximal_weight=weight)
            return self._again(start, problem, self._no_multipliers(problem))[0]

        state = centre._replace(is_feasible=xp.zeros_like(centre.is_feasible))
        for _ in range(_N_WEIGHTS):
            wanted = ~state.is_feasible & (state.proximal_weight < most)
            state = amend(backend, wanted, raise_weight, state, (centre.vector, problem))
        return select(backend, state.is_feasible, state, centre)
