"""One iteration of alternating least squares: plain, or accelerated for the exact step."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._arrays import Array
from ..batch import dot, length, select, unit
from ..operators.operator import Operator
from ..options import Options
from ..steps.constraints import Constraints, spare_vector
from ..steps.exact import Memory, blank_memory
from ..steps.side import Aim, Side
from . import boost, squarem

_LEEWAY = 1e-3  # of the last movement: far from the end, a step need be no more exact than this


class State(NamedTuple):
    """A batch of components in the making."""

    left: Memory  # p
    right: Memory  # q
    value: Array  # p'Xq, over the table's first singular value
    moved: Array
    settled: Array
    n_iter: Array
    released: Array
    trail: squarem.Trail
    boost: boost.Boost


class Aims(NamedTuple):
    """What stays fixed while a batch of components converges."""

    rows: Aim
    columns: Aim
    first_target: Array


@dataclass(frozen=True)
class Alternation:
    """A table and its two sides."""

    operator: Operator  # X
    largest: float  # its first singular value, by which products are divided
    rows: Side
    columns: Side
    options: Options

    def start(self, targets: Array, rows: Constraints, columns: Constraints) -> tuple[State, Aims]:
        """Return the state before the first iteration, which begins at X'p = `targets`."""
        backend, xp = self.operator.backend, self.operator.backend.xp
        p = spare_vector(backend, unit(backend, self._image(targets)), rows.basis)
        q = spare_vector(backend, targets, columns.basis)
        zeros = xp.zeros_like(rows.ball.radius)
        state = State(
            left=blank_memory(self.rows.groups, p, rows),
            right=blank_memory(self.columns.groups, q, columns),
            value=zeros,
            moved=zeros,
            settled=zeros > 0,
            n_iter=zeros,
            released=zeros > 0,
            trail=squarem.start(xp.concat([p, q], axis=1), zeros),
            boost=boost.start(backend, (columns if self.columns.is_sparse else rows).ball.radius),
        )
        return state, Aims(Aim(rows, p), Aim(columns, q), targets)

    def __call__(self, state: State, aims: Aims, count: int) -> State:
        """Return the state after the iteration numbered `count`."""
        xp, leeway = self.operator.backend.xp, self._leeway(state, count)
        accelerate, phase = self.options.projection == "exact", count % squarem.CYCLE
        if count == 0:
            state = self._alternate(state, aims, aims.first_target, leeway)
        elif accelerate and phase == 0:
            state = self._leap(state, aims, leeway)
        else:
            state = self._alternate(state, aims, self._target(state.left.vector), leeway)
        if not accelerate:
            return state
        if phase == squarem.CYCLE - 1 and count + 1 < self.options.max_iter:
            state = self._release(state)
        both = xp.concat([state.left.vector, state.right.vector], axis=1)
        return state._replace(trail=state.trail.extended(both))

    def _alternate(self, state: State, aims: Aims, target: Array, leeway: Array) -> State:
        """Set q to the step of X'p, which `target` holds, then p to the step of Xq."""
        backend, xp = self.operator.backend, self.operator.backend.xp
        # Boosting both sides at once would make them swing.
        factor = state.boost.factor
        boosts = (None, factor) if self.columns.is_sparse else (factor, None)
        right = self.columns.step(target, aims.columns, state.right, leeway, boosts[1])
        image = self._image(right.vector)
        left = self.rows.step(image, aims.rows, state.left, leeway, boosts[0])
        value = dot(backend, left.vector, image)
        moved = xp.maximum(
            length(backend, left.vector - state.left.vector),
            length(backend, right.vector - state.right.vector),
        )
        # No vector can be stiller than its rounding, which a weak component or a step near a
        # corner magnifies. As that is an estimate, more of it is allowed as iterations go by.
        noise = left.noise + right.noise + backend.eps / xp.maximum(abs(value), backend.tiny)
        patience = xp.minimum(1 + state.n_iter / 16, backend.one * 32)
        still = moved < xp.maximum(noise * patience, backend.one * self.options.tolerance(backend))
        settled = still & (leeway == 0)
        return State(left, right, value, moved, settled, state.n_iter + 1, *state[6:])

    def _leap(self, state: State, aims: Aims, leeway: Array) -> State:
        """Alternate from extrapolated vectors, and keep the result if p'Xq has not fallen."""
        backend, n_rows = self.operator.backend, self.operator.shape[0]
        both, stride, pace = squarem.leap(backend, state.trail)
        p, q = unit(backend, both[:, :n_rows]), unit(backend, both[:, n_rows:])
        ahead = state._replace(left=state.left.guessing(p), right=state.right.guessing(q))
        new = self._alternate(ahead, aims, self._target(p), leeway)
        kept = new.value >= state.value - 16 * backend.eps
        return State._make(
            (
                *select(backend, kept, new[:5], state[:5]),
                new.n_iter,
                state.released,
                squarem.judged(backend, state.trail, stride, kept),
                boost.adjusted(backend, state.boost, state.value, pace, kept),
            )
        )

    def _leeway(self, state: State, count: int) -> Array:
        """Return how far the next steps may miss orthogonality: not at all near the end."""
        backend, xp = self.operator.backend, self.operator.backend.xp
        if self.options.projection == "pocs" or count >= self.options.max_iter - squarem.CYCLE:
            return xp.zeros_like(state.moved)
        far = state.moved * _LEEWAY > self.options.tolerance(backend)
        return xp.where(far, state.moved * _LEEWAY, backend.zero)

    def _release(self, state: State) -> State:
        """Let an item that has settled on an anchor try once more without one."""
        backend, xp = self.operator.backend, self.operator.backend.xp
        due = state.settled & ~state.released & (state.left.gain + state.right.gain > 0)
        return state._replace(
            left=state.left._replace(gain=xp.where(due, backend.zero, state.left.gain)),
            right=state.right._replace(gain=xp.where(due, backend.zero, state.right.gain)),
            settled=state.settled & ~due,
            released=state.released | due,
        )

    def _image(self, right: Array) -> Array:
        return self.operator.times(right) / self.largest

    def _target(self, left: Array) -> Array:
        return self.operator.transposed_times(left) / self.largest
