"""A round of alternating least squares: plain, or accelerated for the exact step."""

from dataclasses import dataclass, replace
from typing import Any

from ..._arrays import Array, Backend
from ..batch import select, unit
from ..options import Options
from ..steps.constraints import spare_vector
from ..steps.exact import Memory
from ..steps.point import sensitivity
from ..steps.side import Aim, Care, Side
from . import boost, leap
from .component import Component
from .state import Aims, Pair, State

ROUND = 3  # alternations from one leap, and one look by the host, to the next
# Far from the end, a step may miss orthogonality by a share of the movement. The first round
# decides which maximum is reached, so it is held closer.
_LEEWAY, _MOST_LEEWAY, _FIRST_LEEWAY = 0.1, 2e-2, 1e-3
_TIGHTENING = 0.9  # of the most, each round: else the misses could keep an item moving for ever


@dataclass(frozen=True)
class Alternation:
    """The two sides of a table, and how to alternate between them."""

    largest: float  # the table's first singular value, by which products are divided
    rows: Side
    columns: Side
    options: Options

    @property
    def backend(self) -> Backend:
        """Where the work is done."""
        return self.rows.groups.backend

    def with_options(self, **changes: Any) -> "Alternation":
        """Return the same with some options changed."""
        options = replace(self.options, **changes)
        rows, columns = (replace(side, options=options) for side in (self.rows, self.columns))
        return Alternation(self.largest, rows, columns, options)

    def sparing(self) -> "Alternation":
        """Return the same for fits that are only tried, and may soon be called infeasible."""
        return self if self.options.projection == "pocs" else self.with_options(max_passes=40)

    def start(self, component: Component, targets: Array, near: bool) -> tuple[State, Aims]:
        """Return the state before the first alternation, from X'p = `targets`.

        Targets that may be `near` the end get no leeway, which would lead away from it.
        """
        backend, (table, rows, columns) = self.backend, component
        p = spare_vector(backend, unit(backend, table.times(targets)), rows.basis)
        q = spare_vector(backend, targets, columns.basis)
        aims = Aims(table, Aim(rows, p), Aim(columns, q), targets)
        zeros = backend.full((targets.shape[0], 1), 0.0)
        pair = Pair(self.rows.memory(aims.rows), self.columns.memory(aims.columns))
        return self.resumed(pair, aims, zeros if near else zeros + _FIRST_LEEWAY), aims

    def resumed(self, pair: Pair, aims: Aims, leeway: Array) -> State:
        """Return the state before a first round, with the given vectors and their memories."""
        zeros = self.backend.xp.zeros_like(leeway)
        state = State(pair, zeros, zeros > 0, zeros, zeros, leeway, zeros > 0)
        if self.options.projection == "pocs":
            return state
        ball = aims.columns.constraints.ball or aims.rows.constraints.ball
        radius = zeros if ball is None else ball.radius
        return state._replace(leap=leap.start(zeros), boost=boost.start(self.backend, radius))

    def round(self, state: State, aims: Aims, count: int, hurried: bool = False) -> State:
        """Return the state after the round numbered `count`. A `hurried` one reads nothing."""
        turns = min(ROUND, self.options.max_iter - count * ROUND)
        care, trail, tries = Care(state.leeway, hurried, not count), [state.pair], []
        share = None  # a first round has no boost, and a leap may change it
        for turn in range(turns):
            if count and not turn and turns > 1 and state.leap is not None:
                state, pair, tried = self._leap(state, aims, care)
                share = self._share(state._replace(pair=pair))
            else:
                target = None if count or turn else aims.first_target
                care = care._replace(valued=turn + 1 == turns)
                pair, value = self._alternate(trail[-1], aims, care, share, target)
                tried = pair
            trail.append(pair)
            tries += [memory.found for memory in tried if hurried and memory.found is not None]
        if tries:
            found = self.backend.xp.concat(tries, axis=1)
            state = state._replace(strayed=~self.backend.xp.all(found, axis=1, keepdims=True))
        state = state._replace(pair=pair, value=value, n_iter=state.n_iter + turns)
        state = self._judged(state, trail[-2], count)
        if state.leap is None or (count + 1) * ROUND >= self.options.max_iter:
            return state
        plan = leap.planned(self.backend, state.leap, trail[1:], count)
        most = max(_MOST_LEEWAY * _TIGHTENING**count, self.options.tolerance(self.backend))
        leeway = self.backend.xp.minimum(state.leeway * plan.stride, most)
        return state._replace(leap=plan, leeway=leeway)

    def straightened(self, state: State, aims: Aims) -> State:
        """Return the state after one more alternation, this one without leeway."""
        care = Care(self.backend.xp.zeros_like(state.value), early=False, valued=True)
        pair, value = self._alternate(state.pair, aims, care)
        return state._replace(pair=pair, value=value)

    def _alternate(
        self,
        pair: Pair,
        aims: Aims,
        care: Care,
        share: Array = None,
        target: Array = None,
    ) -> tuple[Pair, Array]:
        """Set q to the step of X'p, then p to the step of Xq; return both, and perhaps p'Xq."""
        if target is None:
            target = self._scaled(aims.table.transposed_times(pair.left.vector))
        # Boosting both sides at once would make them swing.
        shares = (None, share) if self.columns.is_sparse else (share, None)
        right, q_excess = self.columns.step(target, aims.columns, pair.right, care, shares[1])
        image = self._scaled(aims.table.times(right.vector))
        left, p_excess = self.rows.step(image, aims.rows, pair.left, care, shares[0])
        value = self.backend.xp.inner(left.vector, image) if care.valued else None
        for excess in (p_excess, q_excess):
            value = value if excess is None else value - excess
        return Pair(left, right), value

    def _leap(self, state: State, aims: Aims, care: Care) -> tuple[State, Pair, Pair]:
        """Alternate from extrapolated vectors; return the pair to go on from, and the one tried."""
        backend, plan = self.backend, state.leap
        ahead = Pair._make(map(_guessing, state.pair, plan.vectors))
        tried, value = self._alternate(ahead, aims, care._replace(valued=True), self._share(state))
        kept = value >= state.value - 16 * backend.eps
        if plan.history is None:  # a stride of 1 is a plain step, however the leeway makes it look
            kept = kept | (plan.stride + state.boost.share == 1)
        boosted = boost.adjusted(backend, state.boost, state.value, plan.pace, kept)
        trial = tried, kept & (boosted.factor == state.boost.factor)
        state = state._replace(leap=leap.judged(backend, plan, kept, trial), boost=boosted)
        return state, select(backend, kept, tried, state.pair), tried

    def _judged(self, state: State, before: Pair, count: int) -> State:
        """Say which items have settled, and how much leeway the others may have."""
        backend, xp = self.backend, self.backend.xp
        steps = [now.vector - then.vector for now, then in zip(state.pair, before, strict=True)]
        moved = unrest = xp.maximum(xp.lengths(steps[0]), xp.lengths(steps[1]))
        # No vector can be stiller than its rounding, which a weak component or a step near a
        # corner magnifies. As that is an estimate, more of it is allowed as iterations go by.
        noise = backend.one / xp.maximum(abs(state.value), backend.tiny)
        noise = noise if state.boost is None else noise + state.boost.factor
        for point in (memory.point for memory in state.pair if memory.point is not None):
            noise, unrest = noise + sensitivity(backend, point), xp.maximum(unrest, point.error)
        noise = noise * (min(1 + count * ROUND / 16, 32) * backend.eps)
        settled = unrest < xp.maximum(noise, self.options.tolerance(backend))
        leeway = xp.add_product(noise, moved, backend.constant(_LEEWAY))
        return state._replace(settled=settled, moved=moved, leeway=leeway)

    def _share(self, state: State) -> Array:
        """Return the boost's share, for the items whose boosted side has no anchor."""
        gain = (state.pair.right if self.columns.is_sparse else state.pair.left).gain
        share = state.boost.share
        return share if gain is None else self.backend.xp.where(gain > 0, self.backend.zero, share)

    def _scaled(self, product: Array) -> Array:
        return product if self.largest == 1 else product / self.largest


def _guessing(memory: Memory, vector: Array) -> Memory:
    """Return a memory with a vector that is not known to be feasible."""
    found = None if memory.found is None else memory.found ^ memory.found
    return memory._replace(vector=vector, found=found)
