"""One setting on many tables of one shape, as one batch: the refits of a resampling."""

from typing import NamedTuple

import numpy as np

from ..._arrays import HOST, Array, Backend, is_out_of_memory, linalg, to_host
from ..als import extract
from ..batch import read, unit
from ..operators.operator import Stack
from ..operators.spectrum import FURTHER
from ..options import Options
from ..starts.candidates import find_candidates
from ..starts.finder import Finder
from ..starts.starts import Starts
from .batches import memory_budget
from .grid import Grid
from .job import make_alternation

_Codes = tuple[np.ndarray | None, np.ndarray | None]


class StackFit(NamedTuple):
    """Each table's components in extraction order, on the host; zeros beyond its rank."""

    left: np.ndarray  # (tables, components, rows)
    right: np.ndarray
    values: np.ndarray
    sound: np.ndarray  # whether the table had the rank, and its fit converged and is feasible


def fit_stack(
    backend: Backend,
    tables: np.ndarray,
    setting: Grid,
    codes: _Codes,
    starts: Starts,
    options: Options,
    max_memory: int | None,
    are_grams: bool,
) -> StackFit:
    """Fit the given radii to each residual table or, if its rows are free, to each X'X."""
    (n_tables, m, n), count = tables.shape, setting.counts[-1]
    vectors = max(starts.n_init, 3) * (32 + 6 * count) + 8 * min(m + n, 1024)
    each = backend.itemsize * ((m + n) * vectors + (starts.n_init + 6) * m * n)
    size, parts = max(1, memory_budget(backend, max_memory) // each), list[StackFit]()
    while (done := sum(len(part.sound) for part in parts)) < n_tables:
        try:
            plain = _factored(backend, tables[done : done + size], are_grams)
            parts.append(_fit(backend, plain, setting, codes, starts, options))
        except Exception as error:
            if size == 1 or not is_out_of_memory(error):
                raise
            size = max(1, min(size, n_tables) // 2)
    return StackFit._make(np.concat(figure) for figure in zip(*parts, strict=True))


class _Factored(NamedTuple):
    matrices: Array  # divided by their first singular values
    left: Array
    values: np.ndarray  # 0 beyond a table's rank
    right: Array


def _factored(backend: Backend, tables: np.ndarray, are_grams: bool) -> _Factored:
    """Return the plain SVDs. A Gram matrix, counted exactly, is replaced by its smallest root."""
    if are_grams:
        squares, right = linalg.eigh(HOST, tables)
        values = np.sqrt(np.where(squares > 4 * HOST.eps * tables.shape[1] ** 0.5, squares, 0))
        rank = max(1, int(np.count_nonzero(values, axis=1).max()))
        values, right = values[:, :rank], right[:, :rank]
        tables, left = values[:, :, None] * right, np.tile(np.eye(rank), (len(tables), 1, 1))
    else:
        tables = backend.floats(tables)
        left, values, right = linalg.svd(backend, tables)
        values = to_host(values).astype(float)
        values = values * (values > 4 * backend.eps * max(tables.shape[1:]) ** 0.5)
    largest = backend.floats(np.where(values[:, :1] > 0, values[:, :1], 1)[:, :, None])
    matrices = backend.floats(tables) / largest
    return _Factored(matrices, backend.floats(left), values, backend.floats(right))


def _fit(
    backend: Backend, plain: _Factored, grid: Grid, codes: _Codes, starts: Starts, options: Options
) -> StackFit:
    (n_tables, rank), wanted = plain.values.shape, grid.counts[-1]
    count, table = min(wanted, rank), Stack(backend, plain.matrices)
    vectors = [side[:, : min(count + FURTHER, rank), :] for side in (plain.left, plain.right)]
    values, sound = plain.values[:, :count], np.full(n_tables, count == wanted)
    exists = values > 0
    if grid.is_sparse:
        alternation, candidates = make_alternation(table, 1.0, grid, codes, options), None
        if starts.are_screened(options):
            candidates = find_candidates(table, alternation, vectors[0], vectors[1], (None, None))
        first = backend.xp.permute_dims(unit(backend, vectors[1][:, :count, :]), (1, 0, 2))
        finder = Finder(table, alternation, starts.with_random(backend, first), candidates)
        found, _ = extract(finder, grid.radii(np.zeros(n_tables, dtype=int))[:, :count])
        shares, steady = np.split(
            read(backend, found.values, found.converged & found.feasible), 2, 1
        )
        values, sound = shares * values[:, :1], sound & steady.all(axis=1)
        vectors = [
            alternation.rows.without_dust(found.left),
            alternation.columns.without_dust(found.right),
        ]
    lacking = (0, 0), (0, wanted - count)
    left, right = (
        np.pad(to_host(side)[:, :count] * exists[:, :, None], (*lacking, (0, 0)))
        for side in vectors
    )
    return StackFit(left, right, np.pad(values * exists, lacking), sound & exists.all(axis=1))
