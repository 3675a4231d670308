"""The plain SVD of a table, by the route that suits its shape.

It gives the starts, the rank, the denominator of the fit, and a square root of the Gram matrix
that can stand in for the table when the longer side has no sparsity.
"""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import HOST, ON_HOST, Array, Backend, linalg, to_host
from .._messages import option
from .batch import unit
from .lanczos import Lanczos
from .operators import Dense, Operator, Stack
from .steps.constraints import ROUNDING

DIRECT_WORK = 2e8  # cells times the shorter side, up to which a full SVD takes no time
EXTRA_VECTORS = 2  # singular vectors beyond those asked for, given where they cost nothing
_GRAM_PRECISION = 1e-3  # the share of its digits that a singular value may lose by squaring

_SINGLE_GRAM = 0.03  # of the first value, which the last must have for a float32 Gram matrix to do
_CONVERTED_CELLS = 2**22
_GRAM_SHARE = 8  # entries of a side per vector wanted, below which its Gram matrix is cheaper
_LOOSEST_START = 1e-4  # the relative residual of vectors that are only to start from
_COLUMN_TIE = 1e-4  # the share within which two columns tie: wide enough for float32


class RankError(ValueError):
    """More components were asked for than the table has."""

    rank = 0


@dataclass(frozen=True)
class Spectrum:
    """The singular values of a table, and as rows at least the vectors asked for."""

    values: np.ndarray = field(metadata=ON_HOST)  # decreasing; all of them, if `axes` is there
    left: Array
    right: Array
    axes: Array = None  # every singular vector of the shorter side, if the route found them
    is_rough: bool = False  # whether the values are only lower bounds


def find_spectrum(
    operator: Operator, count: int, *, rough: bool = False, complete: bool = False
) -> Spectrum:
    """Return the spectrum with `count` pairs of vectors, or refuse a count above the rank.

    `rough` vectors are good enough to start from, and their values are still exact. `complete`
    asks for every singular value even where a few would be cheaper.
    """
    short = min(operator.shape)
    backend = operator.backend
    if short * short * max(operator.shape) <= DIRECT_WORK:
        return _by_svd(operator, count)
    if complete or operator.gram_is_cheap or _GRAM_SHARE * count > short:
        values, vectors = gram_axes(backend, operator.gram(), operator.noise_scale)
        # Squaring leaves single precision too few digits for any but the large values.
        is_single = isinstance(operator, Dense) and backend.precision == "float32"
        rank = short - bool(operator.noise_scale)  # centring takes one dimension away
        if is_single and not (values.size >= rank and values[rank - 1] > _SINGLE_GRAM * values[0]):
            if not backend.has_float64:
                return _by_svd(operator, count)
            values, vectors = _axes_in_double(operator)
        axes = vectors
    else:
        # An eigenvalue's error is the square of its vector's, so rough vectors give exact values.
        tol = ROUNDING * backend.eps**0.5 if rough else backend.tie
        search = Lanczos(backend, short, count, operator.noise_scale)
        with operator.at_work():
            squares, vectors, _ = search.converged(
                lambda block: operator.back(operator.across(block)), count, min(tol, _LOOSEST_START)
            )
        squares = squares[:count]
        vectors = vectors[: min(count + (EXTRA_VECTORS if rough else 0), vectors.shape[0]), :]
        values = roots_above_rounding(backend, squares, short, operator.noise_scale)
        values = values[values > 0]
        axes = None
    resolved = values.size >= count and values[count - 1] > _GRAM_PRECISION * values[0]
    if isinstance(operator, Dense) and not resolved:
        return _by_svd(operator, count)
    spectrum = _from_short_side(operator, count, values, vectors, axes)
    if axes is None and vectors.shape[0] > count:
        return _with_rough(operator, spectrum, vectors[count:, :])
    return spectrum


def _axes_in_double(operator: Operator) -> tuple[np.ndarray, Array]:
    """Return `gram_axes` of a table in single precision, whose Gram matrix is summed in double."""
    backend = operator.backend
    double = operator.backend.with_precision("float64")
    table = operator.dense() if operator.is_tall else operator.dense().T
    length = table.shape[0]
    step = max(1, _CONVERTED_CELLS // table.shape[1])
    blocks = (double.floats(table[i : min(i + step, length), :]) for i in range(0, length, step))
    values, vectors = gram_axes(double, sum(block.T @ block for block in blocks), 0.0)
    values = _above_rounding(backend, values, length, operator.noise_scale)
    return values[values > 0], backend.floats(vectors[: np.count_nonzero(values), :])


def gram_axes(backend: Backend, gram: Array, noise_scale: float) -> tuple[np.ndarray, Array]:
    """Return the singular values and vectors of the table, or tables, with a given Gram matrix."""
    squares, vectors = linalg.eigh(backend, gram)
    values = roots_above_rounding(backend, to_host(squares), gram.shape[-1], noise_scale)
    rank = int(np.count_nonzero(values, axis=-1).max())
    return values[..., :rank], vectors[..., :rank, :]


def gram_root(
    backend: Backend, values: np.ndarray, axes: Array, count: int
) -> tuple[Dense, Spectrum]:
    """Return the smallest table with these values and right vectors, and its spectrum."""
    count = _with_extra(count, values.size)
    mixing = _untie(backend, values, axes[: _with_ties(backend, values, count), :], count)
    padding = backend.full((count, values.size - mixing.shape[1]), 0.0)
    left = backend.xp.concat([mixing, padding], axis=1)
    return Dense(backend, backend.floats(values[:, None]) * axes), Spectrum(
        values, left, left @ axes
    )


def stacked_spectra(
    backend: Backend, tables: np.ndarray, are_grams: bool
) -> tuple[Stack, Spectrum]:
    """Return residual tables over their first singular values, and their spectra as one stack.

    Values beyond a table's rank are 0. A Gram matrix is replaced by its smallest root, as in
    `gram_root`; it was counted exactly, so that is taken in double precision.
    """
    if are_grams:
        double = backend.with_precision("float64") if backend.has_float64 else HOST
        values, right = gram_axes(double, double.floats(tables), noise_scale=1.0)
        if not values.shape[1]:  # no table has any rank
            values = np.zeros((len(tables), 1))
            right = double.full((len(tables), 1, tables.shape[2]), 0.0)
        tables = double.floats(values[:, :, None]) * right
        left = backend.xp.broadcast_to(
            backend.eye(values.shape[1]), (*values.shape, values.shape[1])
        )
    else:
        tables = backend.floats(tables)
        left, values, right = linalg.svd(backend, tables)
        values = _above_rounding(backend, to_host(values), max(tables.shape[1:]), noise_scale=1.0)
    largest = backend.floats(np.where(values[:, :1] > 0, values[:, :1], 1)[:, :, None])
    spectra = Spectrum(values, backend.floats(left), backend.floats(right))
    return Stack(backend, backend.floats(tables) / largest), spectra


def _by_svd(operator: Operator, count: int) -> Spectrum:
    backend = operator.backend
    left, values, right = linalg.svd(backend, operator.dense())
    values = _above_rounding(backend, to_host(values), max(operator.shape), operator.noise_scale)
    values = values[values > 0]
    count = _with_extra(count, values.size)
    end = _with_ties(backend, values, count)
    mixing = _untie(backend, values, right[:end, :], count)
    axes = (right if operator.is_tall else left)[: values.size, :]
    return Spectrum(values, mixing @ left[:end, :], mixing @ right[:end, :], axes)


def _from_short_side(
    operator: Operator, count: int, values: np.ndarray, vectors: Array, axes: Array
) -> Spectrum:
    backend = operator.backend
    count = _with_extra(count, values.size)
    end = _with_ties(backend, values, count)
    short = vectors[:end, :]
    long = operator.across(short) / backend.floats(values[:end, None])
    left, right = (long, short) if operator.is_tall else (short, long)
    mixing = _untie(backend, values, right, count)
    return Spectrum(values, mixing @ left, mixing @ right, axes)


def from_left_vectors(
    operator: Operator, count: int, values: np.ndarray, left: Array, axes: Array
) -> Spectrum:
    """Return the spectrum of a table whose values and leading left vectors are known."""
    backend = operator.backend
    check_rank(count, values.size)
    end = min(_with_ties(backend, values, count), left.shape[0])
    right = operator.transposed_times(left[:end, :]) / backend.floats(values[:end, None])
    mixing = _untie(backend, values, right, count)
    return Spectrum(values, mixing @ left[:end, :], mixing @ right, axes)


def _with_rough(operator: Operator, spectrum: Spectrum, short: Array) -> Spectrum:
    """Add extra vectors of the shorter side, which are only good enough to start from."""
    concat = operator.backend.xp.concat
    long = unit(operator.backend, operator.across(short))
    left, right = (long, short) if operator.is_tall else (short, long)
    return Spectrum(spectrum.values, concat([spectrum.left, left]), concat([spectrum.right, right]))


def _above_rounding(
    backend: Backend, values: np.ndarray, size: int, noise_scale: float
) -> np.ndarray:
    """Return singular values that decrease along the last axis, with 0 for those of rounding."""
    largest = np.maximum(values[..., :1].astype(float), noise_scale)
    return np.where(values > linalg.rounding_level(backend, largest, size), values.astype(float), 0)


def roots_above_rounding(
    backend: Backend, squares: np.ndarray, size: int, noise_scale: float
) -> np.ndarray:
    """Return the same from the eigenvalues of Gram matrices.

    Their rounding is that of a product of the table with what was subtracted to make it.
    """
    squares = squares.astype(float)
    first = np.abs(squares[..., :1])
    noise = linalg.rounding_level(backend, np.maximum(first, noise_scale * first**0.5), size)
    noise = np.maximum(noise, noise_scale * backend.eps**1.5)  # for a table that is all rounding
    return np.sqrt(np.where(squares > noise, squares, 0))


def _with_extra(count: int, rank: int) -> int:
    """Return how many pairs of vectors to give, or refuse a count above the rank."""
    check_rank(count, rank)
    return min(count + EXTRA_VECTORS, rank)


def check_rank(count: int, rank: int) -> None:
    """Refuse a count of components above the rank."""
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


def _with_ties(backend: Backend, values: np.ndarray, count: int) -> int:
    """Return `count`, raised to take in the singular values that tie with the last."""
    return int(np.count_nonzero(values >= values[count - 1] - backend.tie * values[0]))


def _untie(backend: Backend, values: np.ndarray, right: Array, count: int) -> Array:
    """Return the (count, vectors) rotation that makes tied vectors the same on every route.

    Within a tie any basis is valid. The one chosen points, in turn, as near as it can to the
    column that the remaining space holds most of.
    """
    mixing = np.eye(count, right.shape[0])
    first = 0
    while first < count:
        end = min(_with_ties(backend, values, first + 1), right.shape[0])
        if end > first + 1:
            space = to_host(right[first:end, :]).astype(float)
            for row in range(first, min(end, count)):
                held = np.linalg.norm(space, axis=0)
                column = np.argmax(held >= held.max() * (1 - _COLUMN_TIE))
                direction = space[:, column] / held[column]
                mixing[row, first:end] = direction
                space -= np.outer(direction, direction @ space)
        first = end
    return backend.floats(mixing)
