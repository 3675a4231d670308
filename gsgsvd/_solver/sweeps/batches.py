"""Running settings in batches cut to the memory at hand, in this process or in workers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import HOST, Array, Backend, free_memory, is_out_of_memory, made_current, to_host
from ..batch import read
from ..iteration.component import Maxima
from ..results.ranking import Ranking
from ..results.sparsity import Record
from .job import Job
from .schedule import Schedule
from .workers import count_workers, in_parallel

_HOST_MEMORY = 2**29
_PATH_CELLS = 2**24  # the most group norms that a sweep keeps for `plot.paths`


class Outcome(NamedTuple):
    """What is kept of one batch, on the host."""

    settings: np.ndarray
    record: Record
    column_norms: np.ndarray | None
    best: int  # the one setting whose vectors are kept
    vectors: tuple[Array, Array]


def memory_budget(backend: Backend, max_memory: int | None, workers: int = 1) -> int:
    """Return the bytes that one batch may take."""
    free = free_memory(backend)
    return int(max_memory or (_HOST_MEMORY if free is None else free // (2 * workers)))


def run_batches(
    job: Job,
    ranking: Ranking,
    schedule: Schedule,
    settings: np.ndarray,
    advance: Callable[[int], object],
) -> Iterator[Outcome]:
    """Fit the given settings, and yield what each batch has found."""
    backend = job.finder.table.backend
    workers = min(count_workers(schedule.n_jobs), settings.size) if settings.size > 1 else 1
    budget = memory_budget(backend, schedule.max_memory, workers)
    job = replace(job, batch_size=max(1, budget // job.finder.bytes_per_item()))
    n_batches = max(math.ceil(settings.size / job.batch_size), workers)
    if workers == 1:
        for batch in np.array_split(settings, n_batches):
            yield from _run_or_halve(job, ranking, batch, advance)
        return
    import joblib

    # No argument is a bare array: joblib would scatter it over a Dask cluster, and it would be
    # lost with a worker that dies. Settings are dealt in turn, as neighbours are about as slow.
    packed = HOST.with_precision(backend.precision).adopt(job)
    tasks = (
        joblib.delayed(_run_in_worker)(packed, backend, ranking, settings[i::n_batches].tolist())
        for i in range(n_batches)
    )
    for outcomes in in_parallel(tasks, schedule.n_jobs):
        advance(sum(outcome.record.shares.size for outcome in outcomes))
        yield from outcomes


def _run_in_worker(job: Job, backend: Backend, ranking: Ranking, batch: list[int]) -> list[Outcome]:
    with made_current(backend):
        return list(_run_or_halve(backend.adopt(job), ranking, np.array(batch), lambda count: None))


def _run_or_halve(
    job: Job, ranking: Ranking, settings: np.ndarray, advance: Callable[[int], object]
) -> Iterator[Outcome]:
    try:
        outcome = _digest(job, ranking, settings, *job.run(settings, advance))
    except Exception as error:
        is_least = settings.size == 1 and (job.batch_size == 1 or not job.grid.is_searched)
        if is_least or not is_out_of_memory(error):
            raise
    else:
        yield outcome
        return
    # Outside the handler, whose traceback would keep the failed batch's arrays alive.
    job = replace(job, batch_size=max(1, job.batch_size // 2))
    for half in np.array_split(settings, min(2, settings.size)):
        yield from _run_or_halve(job, ranking, half, advance)


def _digest(
    job: Job, ranking: Ranking, settings: np.ndarray, found: Maxima, radii: np.ndarray
) -> Outcome:
    """Count a batch's zeros on the device, and bring its figures and best vectors to the host."""
    backend, grid, alternation = job.finder.table.backend, job.grid, job.finder.alternation
    xp, sides = backend.xp, (alternation.rows, alternation.columns)
    vectors = [side.without_dust(part) for side, part in zip(sides, found[:2], strict=True)]
    kept = [side.kept(part) for side, part in zip(sides, vectors, strict=True)]
    counts = [xp.sum(marks, axis=2) for marks in kept]
    counts.append(
        kept[1] @ backend.floats(job.signal.variables) if ranking.marks_lone else counts[1]
    )
    shares, n_iter, converged, feasible, *counts = np.split(
        read(backend, *found[2:], *counts), 7, 1
    )
    zeros = [
        np.where(radii[:, :, i] < math.sqrt(side.n_groups), side.n_groups - counts[i], 0).astype(
            int
        )
        for i, side in enumerate((grid.rows, grid.columns))
    ]
    informative = (counts[2] > 1) | (not ranking.marks_lone)
    status = converged > 0, feasible > 0, informative, np.ones(shares.shape, dtype=bool)
    record = Record(shares, zeros[0], zeros[1], n_iter.astype(int), *status, radii)
    cells = len(grid) * grid.counts[-1] * grid.columns.n_groups
    has_paths = grid.columns.is_sparse and len(grid) > 1 and cells <= _PATH_CELLS
    norms = to_host(sides[1].groups.norms(vectors[1])).astype(np.float32) if has_paths else None
    best = ranking.best(record)[1]
    both = to_host(xp.concat([part[best, ...] for part in vectors], axis=1))
    left, right = np.split(both, [vectors[0].shape[2]], axis=1)
    return Outcome(settings, record, norms, int(settings[best]), (left, right))
