"""The plain SVD of a table, by the route that suits its shape.

It gives the starts, the rank, the denominator of the fit, and a square root of the Gram matrix
that can stand in for the table when the longer side has no sparsity.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._arrays import ON_HOST, Array, Backend, linalg, to_host
from ..._messages import option
from ..batch import unit
from .lanczos import leading_eigenpairs
from .operator import Dense, Operator

DIRECT_WORK = 2e8  # cells times the shorter side, up to which a full SVD takes no time
FURTHER = 2  # singular vectors beyond those asked for, given where they cost nothing
_GRAM_PRECISION = 1e-3  # the share of its digits that a singular value may lose by squaring


class RankError(ValueError):
    """More components were asked for than the table has."""

    rank = 0


@dataclass(frozen=True)
class Spectrum:
    """The singular values of a table, and as rows at least the vectors asked for."""

    values: np.ndarray = field(metadata=ON_HOST)  # all above zero, if `axes` is there
    left: Array
    right: Array
    axes: Array = None  # every singular vector of the shorter side, if the route found them


def find_spectrum(
    operator: Operator, count: int, *, rough: bool = False, complete: bool = False
) -> Spectrum:
    """Return the spectrum with `count` pairs of vectors, or refuse a count above the rank.

    `rough` vectors are good enough to start from, and their values are still exact. `complete`
    asks for every singular value even where a few would be cheaper.
    """
    short, backend = min(operator.shape), operator.backend
    if short * short * max(operator.shape) <= DIRECT_WORK:
        return _by_svd(operator, count)
    if complete or operator.gram_is_cheap or 8 * count > short:
        if isinstance(operator, Dense) and backend.precision != "float64":
            return _by_svd(operator, count)
        values, vectors = gram_axes(backend, operator.gram(), operator.noise_scale)
        axes = vectors
    else:
        tol = backend.eps**0.5 * 16 if rough else backend.tie
        with operator.at_work():
            squares, vectors = leading_eigenpairs(operator, count, min(tol, 1e-4), FURTHER * rough)
        values, axes = _roots_above_noise(backend, squares, short, operator.noise_scale), None
    resolved = values.size >= count and values[count - 1] > _GRAM_PRECISION * values[0]
    if isinstance(operator, Dense) and not resolved:
        return _by_svd(operator, count)
    spectrum = _from_short_side(operator, count, values, vectors, axes)
    if axes is None and vectors.shape[0] > count:
        return _with_rough(operator, spectrum, vectors[count:, :])
    return spectrum


def gram_axes(backend: Backend, gram: Array, noise_scale: float) -> tuple[np.ndarray, Array]:
    """Return the singular values and vectors of the table whose Gram matrix is given."""
    squares, vectors = linalg.eigh(backend, gram)
    values = _roots_above_noise(backend, to_host(squares), gram.shape[0], noise_scale)
    return values, vectors[: values.size, :]


def gram_root(
    backend: Backend, values: np.ndarray, axes: Array, count: int
) -> tuple[Dense, Spectrum]:
    """Return the smallest table with these values and right vectors, and its spectrum."""
    count = _with_further(count, values.size)
    mixing = _untie(backend, values, axes[: _with_ties(backend, values, count), :], count)
    padding = backend.full((count, values.size - mixing.shape[1]), 0.0)
    left = backend.xp.concat([mixing, padding], axis=1)
    return Dense(backend, backend.floats(values[:, None]) * axes), Spectrum(
        values, left, left @ axes
    )


def _by_svd(operator: Operator, count: int) -> Spectrum:
    backend = operator.backend
    left, values, right = linalg.svd(backend, operator.dense())
    values = to_host(values).astype(float)
    noise = 4 * backend.eps * max(operator.shape) ** 0.5 * max(values[0], operator.noise_scale)
    values = values[values > noise]
    count = _with_further(count, values.size)
    end = _with_ties(backend, values, count)
    mixing = _untie(backend, values, right[:end, :], count)
    axes = (right if operator.is_tall else left)[: values.size, :]
    return Spectrum(values, mixing @ left[:end, :], mixing @ right[:end, :], axes)


def _from_short_side(
    operator: Operator, count: int, values: np.ndarray, vectors: Array, axes: Array
) -> Spectrum:
    backend = operator.backend
    count = _with_further(count, values.size)
    end = _with_ties(backend, values, count)
    short = vectors[:end, :]
    long = operator.across(short) / backend.floats(values[:end, None])
    left, right = (long, short) if operator.is_tall else (short, long)
    mixing = _untie(backend, values, right, count)
    return Spectrum(values, mixing @ left, mixing @ right, axes)


def _with_rough(operator: Operator, spectrum: Spectrum, short: Array) -> Spectrum:
    """Add further vectors of the shorter side, which are only good enough to start from."""
    concat, long = operator.backend.xp.concat, unit(operator.backend, operator.across(short))
    left, right = (long, short) if operator.is_tall else (short, long)
    return Spectrum(spectrum.values, concat([spectrum.left, left]), concat([spectrum.right, right]))


def _roots_above_noise(
    backend: Backend, squares: np.ndarray, size: int, noise_scale: float
) -> np.ndarray:
    squares = squares.astype(float)
    noise = 4 * backend.eps * size**0.5 * max(squares[0], noise_scale * abs(squares[0]) ** 0.5)
    roots: np.ndarray = np.sqrt(squares[squares > max(noise, noise_scale * backend.eps**1.5)])
    return roots


def _with_further(count: int, rank: int) -> int:
    """Return how many pairs of vectors to give, or refuse a count above the rank."""
    if rank == 0:
        raise RankError(
            f"{option('n_components', count)} is more than the rank of the table, which is 0: "
            "there is nothing to analyse. In a correspondence analysis, every row has the same "
            "profile."
        )
    if count > rank:
        error = RankError(
            f"{option('n_components', count)} is more than the rank of the table, which is "
            f"{rank}; ask for at most {rank}."
        )
        error.rank = rank
        raise error
    return min(count + FURTHER, rank)


def _with_ties(backend: Backend, values: np.ndarray, count: int) -> int:
    """Return `count`, raised to take in the singular values that tie with the last."""
    return int(np.count_nonzero(values >= values[count - 1] - backend.tie * values[0]))


def _untie(backend: Backend, values: np.ndarray, right: Array, count: int) -> Array:
    """Return the (count, vectors) rotation that makes tied vectors the same on every route.

    Within a tie any basis is valid. The one chosen points, in turn, as near as it can to the
    column that the remaining space holds most of.
    """
    mixing, first = np.eye(count, right.shape[0]), 0
    while first < count:
        end = min(_with_ties(backend, values, first + 1), right.shape[0])
        if end > first + 1:
            space = to_host(right[first:end, :]).astype(float)
            for row in range(first, min(end, count)):
                held = np.linalg.norm(space, axis=0)
                column = np.argmax(held >= held.max() * (1 - 1e-4))
                direction = space[:, column] / held[column]
                mixing[row, first:end] = direction
                space -= np.outer(direction, direction @ space)
        first = end
    return backend.floats(mixing)
