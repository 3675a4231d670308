"""A few settings on many tables of one shape, as one batch: the refits of a resampling."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Backend, to_host
from ..als import COMPARING_TOLERANCE, ComponentFinder, solve, vectors_per_item
from ..batch import read, take, unit
from ..operators import Stack
from ..scheduling import in_batches, items_per_batch
from ..screening import MOST_POOLED, MOST_SCREENED, find_candidates
from ..spectrum import EXTRA_VECTORS, Spectrum, stacked_spectra
from .problem import Problem

_TABLE_COPIES = 6  # that a table's SVD holds at once, beside one for each start
_LONG_REFIT = 2e6  # cells times components
_POOL_COPIES = 3  # of the pool of candidates, while it is ranked


class StackFit(NamedTuple):
    """Each table's components in extraction order, on the host; zeros beyond its rank."""

    left: np.ndarray  # (tables, components, rows)
    right: np.ndarray
    values: np.ndarray
    sound: np.ndarray  # whether the table had the rank, and its fit converged and is feasible


def fit_stack(
    problem: Problem, backend: Backend, tables: np.ndarray, are_grams: bool, max_memory: int | None
) -> StackFit:
    """Fit a problem's settings to each residual table or, if its rows are free, to each X'X.

    The results have an item for each table and setting, of which the setting varies fastest.
    """
    (n_tables, m, n) = tables.shape
    n_init = problem.starts.n_init
    count = problem.grid.n_components[-1]
    # A long refit need only be right far within its sampling error.
    is_rough = (
        m * n * count * len(problem.grid) > _LONG_REFIT
        and problem.grid.is_sparse
        and not problem.options.tol
    )
    backend = backend.with_precision("float32") if is_rough else backend
    vectors = vectors_per_item(count, n_init, MOST_SCREENED) + _POOL_COPIES * min(
        m + n, MOST_POOLED
    )
    each = backend.itemsize * ((m + n) * vectors + (n_init + _TABLE_COPIES) * m * n)

    def fit(part: slice) -> StackFit:
        owners, settings = np.divmod(np.arange(part.start, part.stop), len(problem.grid))
        stack, spectra = stacked_spectra(backend, tables[owners[0] : owners[-1] + 1], are_grams)
        return _fit(problem, stack, spectra, (owners - owners[0], settings), is_rough)

    if len(problem.grid) > 1:  # whose pools of candidates are ranked once for each table
        each -= backend.itemsize * (m + n) * (_POOL_COPIES * min(m + n, MOST_POOLED) - _POOL_COPIES)
    parts = in_batches(
        fit, n_tables * len(problem.grid), items_per_batch(backend, max_memory, each)
    )
    return StackFit._make(np.concat(figure) for figure in zip(*parts, strict=True))


def _fit(
    problem: Problem,
    stack: Stack,
    spectra: Spectrum,
    items: tuple[np.ndarray, np.ndarray],
    is_rough: bool,
) -> StackFit:
    """Fit the items, each of which is a table of the stack and a setting of the grid."""
    backend = stack.backend
    owners, settings = items
    n_tables, rank = spectra.values.shape
    wanted = problem.grid.n_components[-1]
    count = min(wanted, rank)
    leading = slice(min(count + EXTRA_VECTORS, rank))
    left = spectra.left[:, leading, :]
    right = spectra.right[:, leading, :]
    values = spectra.values[owners, :count]
    sound = np.full(owners.size, count == wanted)
    exists = values > 0

    def for_items(per_table: Any) -> Any:
        return per_table if owners.size == n_tables else take(backend, per_table, owners)

    if problem.grid.is_sparse:
        alternation = problem.alternation(stack, 1.0, n_tables)
        candidates = None
        if problem.is_screened:
            candidates = find_candidates(stack, alternation, left, right, (None, None))
            candidates = replace(
                candidates,
                singular=for_items(candidates.singular),
                pool=for_items(candidates.pool),
                concentration=for_items(candidates.concentration),
            )
        first = backend.xp.permute_dims(unit(backend, for_items(right[:, :count, :])), (1, 0, 2))
        targets = problem.starts.with_random(backend, first)
        finder = ComponentFinder(for_items(stack), alternation, targets, candidates)
        if is_rough:
            finder = finder.for_trials(COMPARING_TOLERANCE)
        found, _ = solve(finder, problem.grid.radii(settings)[:, :count])
        figures = read(backend, found.values, found.converged & found.feasible)
        values = figures[:, :count] * values[:, :1]
        sound &= figures[:, count:].all(axis=1)
        left = found.left
        right = found.right
    else:
        left, right = for_items((left, right))
    lacking = (0, 0), (0, wanted - count)
    left, right = (
        np.pad(to_host(side)[:, :count] * exists[:, :, None], (*lacking, (0, 0)))
        for side in (left, right)
    )
    return StackFit(left, right, np.pad(values * exists, lacking), sound & exists.all(axis=1))
