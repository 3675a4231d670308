"""Looking for a higher maximum than the incumbent, from many starts at little cost.

The candidates are singular vectors, and the table's most concentrated columns and rows. Each gets a
plain ball step on both sides of the table less the earlier components, and the best few get
another. The best of all is converged if it has come near the incumbent's value, from elsewhere.

The counts here trade time against missed maxima; `bench/selection.py` measures both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Array, Backend, to_host
from .alternation import Alternation
from .batch import amend, concat, select, take, unit
from .convergence import converge
from .groups import Groups
from .iteration import Incumbent, Maxima, Subproblem
from .operators import Operator
from .spectrum import EXTRA_VECTORS
from .steps.ball import ball_step
from .steps.constraints import Constraints, first_largest, overlaps
from .steps.side import SideStep

MOST_SCREENED = 28  # candidates per setting, for the first component
_MOST_LATER = 16  # and for each later one; half that if both sides are sparse
_LEAST_SCREENED = 2  # on a table so large that each product counts
_FEW_SCREENED = 4
# Budgets, in entries of the table times vectors: for screening one setting, and for ranking the
# pool from which its candidates are drawn. The pool is ranked once for all settings.
_SCREENING_WORK = 4e7
_POOL_WORK = 2e9
_LEAST_POOLED = 4
MOST_POOLED = 1024
_POOL_CELLS = 2**22
_BASELINE_SHARE = 0.99  # of the least concentration, taken from all; the rest keeps ties in order
_CANDIDATES_PER_FINALIST = 4
_PARTS = 6  # of a batch; short vectors need not be parted
_LEAST_PART = 4
_SHORT_VECTORS = 256
# The share of the incumbent's value from which a finalist may yet pass it. A later component's
# finalist is not orthogonal yet, and so looks better than it is.
_NEAR = 0.9
_LATER_NEAR = 0.97
_SAME_BASIN = 0.9  # the product of two cosines, above which two pairs lead to one maximum


@dataclass(frozen=True)
class Candidates:
    """Left vectors of length 1, as (tables, candidates, rows); all settings may share one table."""

    singular: Array
    pool: Array
    concentration: Array  # of each in the pool: (tables, candidates)
    count: int  # how many of the pool are screened for the first component
    later_count: int  # and for each later one

    def for_component(self, basis: Array, backend: Backend) -> Array:
        """Return (items, candidates, rows) for the component after the k vectors of `basis`."""
        xp = backend.xp
        (n_items, k, _) = basis.shape
        (n_tables, size, n_rows) = self.pool.shape
        n_singular = self.singular.shape[1]
        # The k-th singular vector has been the first start. A large table affords its neighbours.
        near = range(k + 1 + EXTRA_VECTORS) if self.count > _FEW_SCREENED else (k - 1, k + 1)
        others = [self.singular[:, j : j + 1, :] for j in near if j != k and j in range(n_singular)]
        parts = [xp.broadcast_to(vector, (n_items, 1, n_rows)) for vector in others]
        count = self.later_count if k else self.count
        if count == size:
            return xp.concat([*parts, xp.broadcast_to(self.pool, (n_items, size, n_rows))], axis=1)
        # Concentration is a fourth power, so it is discounted by the fourth power of the length
        # that a candidate has outside the earlier vectors.
        if n_tables == 1:
            cosines = xp.reshape(basis, (-1, n_rows)) @ self.pool[0, ...].T
            cosines = xp.reshape(cosines, (n_items, k, size))
        else:
            cosines = basis @ self.pool.mT
        outside = 1 - xp.sum(cosines * cosines, axis=1)
        chosen = xp.sort(xp.where_largest(self.concentration * outside * outside, count), axis=1)
        if n_tables == 1:
            taken = xp.take(self.pool[0, ...], xp.reshape(chosen, (-1,)), axis=0)
            taken = xp.reshape(taken, (n_items, -1, n_rows))
        else:
            taken = xp.take_along_axis(self.pool, chosen[:, :, None], axis=1)
        return xp.concat([*parts, taken], axis=1)


def find_candidates(
    table: Operator,
    alternation: Alternation,
    left: Array,
    right: Array,
    inertias: tuple[Array, Array],
) -> Candidates:
    """Return the candidates of a table or a stack, whose singular vectors are given as a stack.

    `inertias` are the squared lengths of the rows and the columns, or None where unknown.
    """
    xp = table.backend.xp
    n_tables = left.shape[0]
    n_sparse = alternation.rows.is_sparse + alternation.columns.is_sparse
    screened = int(np.clip(_SCREENING_WORK / table.cost, _LEAST_SCREENED, MOST_SCREENED))
    affordable = min(_POOL_WORK / table.cost, _POOL_CELLS / sum(table.shape), MOST_POOLED)
    # Where only a few can be screened, a large pool would cost more than the fits: 4 get 16.
    most = max(int(min(affordable, screened**3 / 4)), _LEAST_POOLED) // n_sparse
    pools = []
    if alternation.columns.is_sparse:  # the columns X e_j
        images = _lines(table, _heaviest(right, inertias[1], most), 1)
        gradients = alternation.scaled(table.transposed_times(images))
        pools.append((images, _concentration(alternation.columns.groups, gradients, n_tables)))
    if alternation.rows.is_sparse:  # the images X X'e_i of the rows
        rows = _lines(table, _heaviest(left, inertias[0], most), 0)
        images = alternation.scaled(table.times(rows))
        concentration = _concentration(alternation.rows.groups, images, n_tables)
        pools.append((unit(table.backend, images), concentration))
    pool = xp.concat([xp.reshape(p, (n_tables, -1, table.shape[0])) for p, _ in pools], axis=1)
    concentration = xp.concat([concentration for _, concentration in pools], axis=1)
    count = min(screened, pool.shape[1])
    return Candidates(left, pool, concentration, count, min(count, _MOST_LATER // n_sparse))


def challenge(
    alternation: Alternation,
    problem: Subproblem,
    candidates: Candidates,
    best: Maxima,
    row_radii: np.ndarray,
) -> Maxima:
    """Return each item's `best`, or a higher maximum that one of its candidates leads to."""
    backend = alternation.backend
    n_items = row_radii.size
    value = backend.xp.where(best.feasible, best.values, backend.zero)
    incumbent = Incumbent(best.left, best.right, value)
    is_shared = candidates.pool.shape[0] == 1
    n_parts = screening_parts(problem.table.shape) if is_shared else 1
    parts = []
    for items in np.array_split(np.arange(n_items), min(n_parts, -(-n_items // _LEAST_PART))):
        given = problem, incumbent
        given = given if items.size == n_items else take(backend, given, items)
        parts.append(_best_candidate(alternation, *given, candidates, row_radii[items]))
    left, value = concat(backend, parts)

    def contest(best: Maxima, given: tuple[Subproblem, Incumbent, Array]) -> Maxima:
        problem, incumbent, left = given
        target = unit(backend, problem.table.transposed_times(left))
        trial = alternation.for_trials().with_options(falls_back=False)
        found = converge(trial, problem._replace(first_target=target), incumbent)
        # A tie stays with the first start, so that every back end keeps the same groups.
        is_higher = found.values > incumbent.value * (1 + backend.eps**0.5)
        is_as_sound = found.feasible & (found.converged | ~(best.converged & best.feasible))
        return select(backend, is_higher & is_as_sound, found, best)

    near = _LATER_NEAR if problem.rows.basis.shape[1] else _NEAR
    return amend(backend, value > near * incumbent.value, contest, best, (problem, incumbent, left))


def screening_parts(shape: tuple[int, ...]) -> int:
    """Return in how many parts a batch is screened, to take no more memory than its fits."""
    return _PARTS if sum(shape) > _SHORT_VECTORS else 1


def _heaviest(vectors: Array, inertias: Array, most: int) -> np.ndarray:
    """Return each table's entries that rank highest on a leading vector, or by their inertia."""
    n_tables, _, size = vectors.shape
    if size <= most:
        return np.tile(np.arange(size), (n_tables, 1))
    chosen = []
    for measures in np.abs(to_host(vectors))[:, : 1 + EXTRA_VECTORS]:
        measures = measures if inertias is None else np.vstack([inertias, measures])
        tops = np.argpartition(-measures, most - 1, axis=1)[:, :most]
        ranks = np.argsort(-np.take_along_axis(measures, tops, axis=1), axis=1)
        in_turn = np.take_along_axis(tops, ranks, axis=1).T.ravel()
        chosen.append(sorted(list(dict.fromkeys(in_turn.tolist()))[:most]))
    return np.array(chosen)


def _lines(table: Operator, entries: np.ndarray, axis: int) -> Array:
    """Return some rows or columns of each table, scaled to length 1."""
    backend = table.backend
    product = table.times if axis else table.transposed_times
    marks = backend.indices(entries.reshape(-1, 1)) == backend.arange(table.shape[axis])
    return unit(backend, product(backend.xp.astype(marks, backend.dtype)))


def _concentration(groups: Groups, gradients: Array, n_tables: int) -> Array:
    """Return the sum of the fourth powers of each gradient's group norms, as (tables, candidates).

    It is large where a few groups hold much, which is what a sparse component needs. In an MCA
    every level holds the same of its own variable, so the least is taken from all.
    """
    xp = groups.backend.xp
    squares = groups.sums(gradients * gradients)
    powers = xp.reshape(xp.inner(squares, squares), (n_tables, -1))
    return powers - _BASELINE_SHARE * xp.min(powers, axis=1, keepdims=True)


def _best_candidate(
    alternation: Alternation,
    problem: Subproblem,
    incumbent: Incumbent,
    candidates: Candidates,
    row_radii: np.ndarray,
) -> tuple[Array, Array]:
    """Return the left vector that each item's best candidate has come to, and its p'Xq."""
    backend = alternation.backend
    xp = alternation.backend.xp
    basis = problem.rows.basis
    step = partial(_alternated, alternation, problem, incumbent)
    if basis.shape[1] or candidates.pool.shape[0] > 1:
        _, right, values = step(candidates.for_component(basis, backend))
    else:  # items with the same table and row radius take the same first step
        _, firsts, same = np.unique(row_radii, return_index=True, return_inverse=True)
        starts = candidates.for_component(take(backend, basis, firsts), backend)
        _, right, values = step(starts, (firsts, same))
    finalists = xp.where_largest(values, math.ceil(values.shape[1] / _CANDIDATES_PER_FINALIST))
    right = xp.take_along_axis(right, xp.sort(finalists, axis=1)[:, :, None], axis=1)
    left, _, values = step(_products(backend, problem.table.times, right))
    best = xp.matmul(first_largest(backend, values)[:, None, :], left)[:, 0, :]
    return best, alternation.scaled(xp.max(values, axis=1, keepdims=True))


def _alternated(
    alternation: Alternation,
    problem: Subproblem,
    incumbent: Incumbent,
    images: Array,
    sharing: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[Array, Array, Array]:
    """Return p, q and p'Xq after a plain step on each side; the last is 0 near the incumbent.

    With `sharing`, the `images` and p are those of some items only, and each item names one of
    them.
    """
    backend = alternation.backend
    xp = alternation.backend.xp
    rows = problem.rows if sharing is None else take(backend, problem.rows, sharing[0])
    left, _ = _plain_step(alternation.rows, rows, images)
    gradients = _products(backend, problem.table.transposed_times, left)
    if sharing is None:
        likeness = overlaps(backend, left, incumbent.left)
    else:
        same = sharing[1]
        (n_shared, count, size) = left.shape
        gradients = take(backend, gradients, same)
        every = xp.reshape(incumbent.left @ xp.reshape(left, (-1, size)).T, (-1, count))
        likeness = take(backend, every, np.arange(same.size) * n_shared + same)
    right, values = _plain_step(alternation.columns, problem.columns, gradients)
    likeness = abs(likeness * overlaps(backend, right, incumbent.right))
    return left, right, xp.where(likeness > _SAME_BASIN, backend.zero, values)


def _plain_step(side: SideStep, constraints: Constraints, targets: Array) -> tuple[Array, Array]:
    """Return one pass of POCS on targets of (items, candidates, size), and x'p."""
    backend = side.groups.backend
    xp = side.groups.backend.xp
    (n_items, count, size) = targets.shape
    ball = constraints.ball
    basis = constraints.basis

    def deflated(vectors: Array) -> Array:
        if not basis.shape[1]:
            return vectors
        return xp.add_matmul(vectors, xp.matmul(vectors, basis.mT), basis, sign=-1)

    flat = xp.reshape(deflated(targets), (-1, size))
    if ball is None:
        steps = unit(backend, flat)
    else:
        steps = ball_step(side.groups, flat, take(backend, ball, np.repeat(range(n_items), count)))
    values = xp.reshape(xp.inner(steps, flat), (n_items, count))
    steps = xp.reshape(steps, targets.shape)
    return steps if ball is None else deflated(steps), values


def _products(backend: Backend, product: Callable[[Array], Array], vectors: Array) -> Array:
    flat = product(backend.xp.reshape(vectors, (-1, vectors.shape[2])))
    return backend.xp.reshape(flat, (*vectors.shape[:2], -1))
