"""Speeding up the alternation without changing its fixed points: `propose`, then `accept`.

A round of the alternation begins at a proposed pair of vectors. The proposal is accepted if one
alternation from it does not lower p'Xq. Three methods stand behind this, each for its own case.

SQUAREM (Varadhan and Roland, 2008) is the usual proposal. It extrapolates along the parabola
through the last three iterates, each of which is p and q side by side.

Anderson's extrapolation is the mixture of the last six iterates whose movements cancel best. It
ends a slow convergence sooner, but would go to a saddle as readily as to a maximum. So it takes
over only near the end, when the zeros have long stood still.

Over-relaxation is for a component that creeps along a flat face of its ball. Where the kept groups
are nearly interchangeable, as the items of one scale are in a large survey, p'Xq hardly changes as
weight moves between them. Extrapolation then fails, because it also magnifies the quick movements
within each group. Taking (1 - 1/b) R q from the target, where R is the length of the last shrunken
target, lengthens only the movement along the face, b times. A fixed point stays one, since its
shrunken target is parallel to q.
"""

from typing import NamedTuple

from .._arrays import Array, Backend, linalg
from .batch import unit
from .steps.constraints import ROUNDING

_STRIDE_GROWTH = 4.0  # of the longest stride after a success, and its fall after a failure
_NONZERO = 64  # units in the last place, above which an entry is in the support
_FIRST_ANDERSON_ROUND = 4  # from which iterates are kept; most small problems are over by then
_ANDERSON_MOVEMENT = 1e-3  # below this movement, the iteration is linear enough for Anderson's
_ANDERSON_RIDGE = 64  # units in the last place added to the diagonal, as moves are nearly parallel
# SQUAREM's stride is about 1 / (1 - rate of convergence). A long one says that progress is slow,
# and one below 1 that the iterates swing.
_SLOW_STRIDE = 5.0
_SWINGING_STRIDE = 0.7
_MOST_RELAXATION = 1024.0  # b magnifies rounding too, and float32 has little more to spare


class History(NamedTuple):
    """The three alternations of a round, for Anderson's extrapolation."""

    results: Array  # (items, 3, rows + columns)
    moves: Array  # each result less its start
    is_steady: Array  # whether the zeros and b stood still, so that all three are of one map


class Acceleration(NamedTuple):
    """What the accelerators remember from round to round. Numbers are (items, 1)."""

    longest_stride: Array  # that SQUAREM may take
    factor: Array  # b
    most_factor: Array
    relaxation: Array  # 1 - 1/b
    value: Array  # p'Xq when b was last adjusted
    iterates: tuple[Array, ...] | None = None  # the last round's three: (items, rows + columns)
    proposed: tuple[Array, Array] | None = None  # p and q, from which that round began
    was_steady: Array = None  # whether they were accepted, and b stayed as it was
    history: History | None = None  # of the round before that


class Proposal(NamedTuple):
    """Vectors from which to begin a round."""

    left: Array
    right: Array
    stride: Array  # SQUAREM's, as taken; 1 gives the latest iterate
    suggested_stride: Array  # the same before it was limited
    history: History | None


def first_acceleration(backend: Backend, radius: Array) -> Acceleration:
    """Return the state before a first round. A ball of radius 1 has no face to move along."""
    xp = backend.xp
    ones = backend.xp.ones_like(radius)
    most_factor = xp.where(radius > 1, _MOST_RELAXATION * ones, ones)
    zeros = 0 * ones
    return Acceleration(_STRIDE_GROWTH * ones, ones, most_factor, zeros, zeros)


def propose(backend: Backend, state: Acceleration, n_rows: int, count: int) -> Proposal:
    """Return where round number `count` should begin: beyond the last, if its zeros stood still."""
    assert state.iterates is not None
    xp = backend.xp
    (oldest, older, latest) = state.iterates
    # With r the first difference and v the second, SQUAREM goes to x + 2 a r + a^2 v, a = |r|/|v|.
    first = older - oldest
    second = latest - older
    curvature = second - first
    suggested = xp.lengths(first) / xp.maximum(xp.lengths(curvature), backend.tiny)
    least = _NONZERO * backend.eps
    same_zeros = xp.all((xp.abs(older) > least) == (xp.abs(latest) > least), axis=1, keepdims=True)
    stride = xp.minimum(xp.maximum(suggested, 1.0), state.longest_stride)
    stride = xp.where(same_zeros, stride, backend.one)
    both = xp.add_product(oldest, stride, xp.add_product(first + first, stride, curvature))
    history = None
    if count >= _FIRST_ANDERSON_ROUND:
        opening = oldest - xp.concat(state.proposed, axis=1)
        rows = xp.concat([oldest, older, latest, opening, first, second], axis=1)
        rows = xp.reshape(rows, (oldest.shape[0], 6, -1))
        history = History(rows[:, :3, :], rows[:, 3:, :], same_zeros & state.was_steady)
        if state.history is not None:
            mixture, is_due = _anderson(backend, state.history, history)
            both = xp.where(is_due, mixture, both)
    left = unit(backend, both[:, :n_rows])
    right = unit(backend, both[:, n_rows:])
    return Proposal(left, right, stride, suggested, history)


def accept(
    backend: Backend, state: Acceleration, proposal: Proposal, before: Array, after: Array
) -> tuple[Array, Acceleration]:
    """Return which proposals to accept, given p'Xq `before` them and one alternation `after`."""
    xp = backend.xp
    rounding = ROUNDING * backend.eps
    accepted = after >= before - rounding
    if proposal.history is None:
        # A stride of 1 without relaxation is a plain alternation. It can only seem to lower p'Xq,
        # while the inner tolerance is still loose.
        accepted = accepted | ((proposal.stride == 1) & (state.relaxation == 0))
    longer = xp.maximum(state.longest_stride, proposal.stride * _STRIDE_GROWTH)
    longest_stride = xp.where(accepted, longer, xp.maximum(proposal.stride / _STRIDE_GROWTH, 1.0))
    # b doubles while progress is slow, from the first proposal that fails. If the iterates swing
    # it is halved for good, and if p'Xq fell it also starts again from 1. So in the end no
    # alternation lowers p'Xq.
    is_relaxed = state.factor > 1
    fell = before < state.value - rounding
    is_too_much = is_relaxed & (fell | (proposal.suggested_stride < _SWINGING_STRIDE))
    most_factor = xp.where(is_too_much, state.factor / 2, state.most_factor)
    is_slow = (proposal.suggested_stride > _SLOW_STRIDE) & (is_relaxed | ~accepted)
    factor = xp.minimum(xp.where(is_slow, 2 * state.factor, state.factor), most_factor)
    factor = xp.where(fell, backend.one, factor)
    return accepted, Acceleration(
        longest_stride=longest_stride,
        factor=factor,
        most_factor=most_factor,
        relaxation=1 - backend.one / factor,
        value=before,
        proposed=(proposal.left, proposal.right),
        was_steady=accepted & (factor == state.factor),
        history=proposal.history,
    )


def _anderson(backend: Backend, earlier: History, later: History) -> tuple[Array, Array]:
    """Return the extrapolated iterates of two rounds, and the items for which to use them."""
    xp = backend.xp
    results = xp.concat([earlier.results, later.results], axis=1)
    moves = xp.concat([earlier.moves, later.moves], axis=1)
    # The weights w minimise |w' moves| and add up to 1, so they are in proportion to G^-1 1, where
    # G is the (items, 6, 6) Gram matrix of the moves.
    gram = xp.matmul(moves, moves.mT)
    ridge = xp.add_product(backend.tiny, gram, backend.constant(_ANDERSON_RIDGE * backend.eps))
    regular = xp.add_product(gram, ridge, backend.eye(gram.shape[1]))
    weights = linalg.solve(backend, regular, xp.ones_like(gram[:, :, 0]))
    weights = weights / xp.sum(weights, axis=1, keepdims=True)
    mixture = xp.matmul(weights[:, None, :], results)[:, 0, :]
    # A mixture that lies behind the last iterate is a saddle that the iterates are leaving.
    is_ahead = xp.inner(mixture - results[:, -1, :], moves[:, -1, :]) > 0
    is_near = gram[:, -1:, -1] < _ANDERSON_MOVEMENT**2
    return mixture, earlier.is_steady & later.is_steady & is_near & is_ahead
