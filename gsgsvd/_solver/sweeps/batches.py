"""Fitting a grid's settings in batches, in this process or in workers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays import HOST, ON_HOST, Array, Backend, for_worker, made_current, to_host
from ..._messages import progress
from ..als import ComponentFinder, solve
from ..batch import read
from ..decomposition import FitRecord
from ..iteration import Maxima
from ..radius_search import RadiusSearch, Scoring
from ..scheduling import Schedule, count_workers, in_batches, in_parallel, items_per_batch
from .results import Ranking

_LEAST_BATCHES = 10  # of a sweep that reports its progress, or that an interrupt must not undo
_PATH_CELLS = 2**24  # the most group norms that a sweep keeps for `plot.paths`


class BatchResult(NamedTuple):
    """What is kept of one batch, on the host."""

    settings: np.ndarray
    record: FitRecord
    column_norms: np.ndarray | None  # (settings, components, groups)
    best: int  # the one setting whose vectors are kept
    vectors: tuple[Array, Array]
    every: np.ndarray | None = None  # (settings, components, rows + columns): all, if they are few


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class BatchFitter:
    """Fits any settings of a grid. It is all that a worker needs."""

    finder: ComponentFinder
    ranking: Ranking = field(metadata=ON_HOST)
    scoring: Scoring = field(metadata=ON_HOST)
    keeps_vectors: bool = False  # of every setting

    def run(self, settings: np.ndarray, schedule: Schedule) -> Iterator[BatchResult]:
        """Fit the given settings, and yield what each batch has found."""
        backend = self.finder.table.backend
        workers = 1
        if settings.size > 1:
            workers = min(count_workers(schedule.n_jobs), settings.size)
        size = items_per_batch(backend, schedule.max_memory, self.finder.bytes_per_item(), workers)
        if schedule.checkpoint is not None or schedule.progress not in ("auto", False):
            size = min(size, math.ceil(len(self.ranking.grid) / _LEAST_BATCHES))
        if workers == 1:
            yield from self.fit_in_batches(settings, size)
            return
        import joblib

        # No argument is a bare array: joblib would scatter it over a Dask cluster, and it would be
        # lost with a worker that dies. Settings are dealt in turn, as neighbours are about as slow.
        packed = HOST.with_precision(backend.precision).adopt(self)
        n_tasks = max(math.ceil(settings.size / size), workers)
        tasks = (
            joblib.delayed(_in_worker)(
                packed, backend, settings[i::n_tasks].tolist(), schedule.max_memory, (i, workers)
            )
            for i in range(n_tasks)
        )
        for results in in_parallel(tasks, schedule.n_jobs):
            yield from results

    def fit(self, settings: np.ndarray, size: int) -> BatchResult:
        """Fit settings as one batch. A search for their radii fits at most `size` at once."""
        grid = self.ranking.grid
        search = None
        if grid.is_searched:
            columns = grid.columns.alone(grid.pairs(settings[0])[1])
            search = RadiusSearch(replace(grid, columns=columns), self.scoring, size)
        shown = "auto" if len(grid) == 1 else False  # a sweep counts its settings instead
        with progress(grid.n_components[-1], "Fitting components", shown) as advance:
            found, radii = solve(self.finder, grid.radii(settings), search, advance)
        return self.result_of(settings, found, radii)

    def result_of(self, settings: np.ndarray, found: Maxima, radii: np.ndarray) -> BatchResult:
        """Count a batch's zeros on the device; bring its figures and best vectors to the host."""
        backend = self.finder.table.backend
        grid = self.ranking.grid
        xp = backend.xp
        rows = self.finder.alternation.rows
        columns = self.finder.alternation.columns
        left = found.left
        right = found.right
        kept = rows.kept(left), columns.kept(right)
        scoring = self.scoring if self.ranking.marks_uninformative else Scoring()
        figures = (
            *(found.values, found.n_iter, found.converged, found.feasible),
            scoring.is_informative(backend, kept[1]),
            *(xp.sum(marks, axis=2) for marks in kept),
        )
        shares, n_iter, converged, feasible, informative, *n_kept = np.split(
            read(backend, *figures), len(figures), axis=1
        )
        row_zeros, column_zeros = (  # a radius that allows every group counts no zeros
            np.where(radii[:, :, i] < math.sqrt(side.n_groups), side.n_groups - n_kept[i], 0)
            for i, side in enumerate((grid.rows, grid.columns))
        )
        record = FitRecord(
            shares=shares,
            row_zeros=row_zeros.astype(int),
            column_zeros=column_zeros.astype(int),
            n_iter=n_iter.astype(int),
            converged=converged > 0,
            feasible=feasible > 0,
            informative=informative > 0,
            tried=np.ones(shares.shape, dtype=bool),
            radii=radii,
        )
        cells = len(grid) * grid.n_components[-1] * grid.columns.n_groups
        has_paths = grid.columns.is_sparse and len(grid) > 1 and cells <= _PATH_CELLS
        norms = to_host(columns.groups.norms(right)).astype(np.float32) if has_paths else None
        best = self.ranking.best(record)[1]
        every = None
        if self.keeps_vectors:
            every = to_host(xp.concat([left, right], axis=2))
            both = every[best]
        else:
            both = to_host(xp.concat([left[best, ...], right[best, ...]], axis=1))
        vectors = both[:, : left.shape[2]], both[:, left.shape[2] :]
        return BatchResult(settings, record, norms, int(settings[best]), vectors, every)

    def fit_in_batches(self, settings: np.ndarray, size: int) -> Iterator[BatchResult]:
        """Fit settings in this process, at most `size` at once."""
        for alike in self.ranking.grid.by_count(settings):
            fit = partial(self._fit_part, alike, size)
            yield from in_batches(fit, alike.size, size)

    def _fit_part(self, settings: np.ndarray, size: int, part: slice) -> BatchResult:
        return self.fit(settings[part], size)


def _in_worker(
    fitter: BatchFitter,
    backend: Backend,
    settings: list[int],
    max_memory: int | None,
    turn: tuple[int, int],
) -> list[BatchResult]:
    """Fit settings on the worker's own device, within what is free there."""
    backend, sharing = for_worker(backend, *turn)
    with made_current(backend):
        fitter = backend.adopt(fitter)
        size = items_per_batch(backend, max_memory, fitter.finder.bytes_per_item(), sharing)
        return list(fitter.fit_in_batches(np.array(settings), size))
