"""Anderson's extrapolation: the mixture of recent iterates whose movements cancel best.

It ends a slow convergence sooner than SQUAREM, but would as soon go to a saddle as to a maximum.
So it takes over only near the end, when the zeros have long stood still.
"""

from typing import NamedTuple

from ..._arrays import Array, Backend, linalg

FIRST_ROUND = 3  # from which iterates are kept; most small problems are over by then
_NEAR = 1e-3  # the movement below which it takes over


class History(NamedTuple):
    """The alternations of the last round, as (items, alternations, size)."""

    results: Array
    moves: Array
    calm: Array  # whether the zeros and the boost have stood still in it


def mixed(backend: Backend, earlier: History, later: History) -> tuple[Array, Array]:
    """Return the extrapolated iterates of two rounds, and the items for which to use them."""
    xp = backend.xp
    results, moves = (xp.concat(both, axis=1) for both in zip(earlier[:2], later[:2], strict=True))
    products = xp.matmul(moves, moves.mT)
    ridge = xp.add_product(backend.tiny, products, backend.constant(64 * backend.eps))
    regular = xp.add_product(products, ridge, backend.eye(products.shape[1]))
    weights = linalg.solve(backend, regular, xp.ones_like(products[:, :, 0]))
    weights = weights / xp.sum(weights, axis=1, keepdims=True)
    mixture = xp.matmul(weights[:, None, :], results)[:, 0, :]
    # The way back leads to a saddle that the iterates are leaving.
    is_onward = xp.inner(mixture - results[:, -1, :], moves[:, -1, :]) > 0
    return mixture, earlier.calm & later.calm & (products[:, -1:, -1] < _NEAR**2) & is_onward
