"""Running a grid: batches cut to the memory at hand, in this process or in workers."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import HOST, Array, Backend, free_memory, is_out_of_memory, made_current, to_host
from ..._messages import progress
from ..iteration.als import Components
from ..iteration.starts import Starts
from ..options import Options
from ..results.decomposition import Decomposition, assemble
from ..results.ranking import Ranking
from ..results.sparsity import FIGURES, ZERO, Record, Sparsity
from ..results.sweep import Sweep
from .grid import Grid
from .job import Job, make_job
from .problem import Problem
from .schedule import Schedule
from .workers import count_workers, in_parallel

_HOST_MEMORY = 2**29


_PATH_CELLS = 2**24  # the most group norms that a sweep keeps for `plot.paths`


class _Part(NamedTuple):
    """What is kept of one batch, on the host."""

    settings: np.ndarray
    record: Record
    column_norms: np.ndarray | None
    best: int  # the one setting whose vectors are kept
    vectors: tuple[Array, Array]


def run_grid(
    problem: Problem, grid: Grid, starts: Starts, options: Options, schedule: Schedule
) -> tuple[Sweep, Decomposition, dict[str, Any]]:
    """Fit every setting; return the sweep, and the best fit with its parameters.

    If no setting is sound, that fit is the first. The sweep does not hold it yet: the caller
    gives it the form that users are to see.
    """
    backend, values = problem.operator.backend, problem.spectrum.values
    criterion = schedule.criterion or {
        (True, False): "index_rows",
        (False, True): "index_columns",
    }.get((grid.rows.is_sparse, grid.columns.is_sparse), "index")
    digits = 9 if backend.precision == "float64" else 5
    ranking = Ranking(grid, values[: grid.counts[-1]], criterion, digits)
    job, lift = make_job(problem, grid, starts, options)
    with progress(len(grid) * grid.counts[-1], "Fitting components") as advance:
        record, norms, vectors = _gather(ranking, _run_batches(job, ranking, schedule, advance))
    position, setting = ranking.best(record)
    count, table = grid.counts[position], ranking.table(record)
    top = assemble(
        backend,
        lift(*(backend.floats(side[:count]) for side in vectors)),
        Record(*(part[setting, :count] for part in record)),
        float(values[0]),
        Sparsity(*(float(table[name][position, setting]) for name in FIGURES)),
    )
    return Sweep(ranking, record, norms, None), top, grid.parameters(setting, count)


def _run_batches(
    job: Job, ranking: Ranking, schedule: Schedule, advance: Callable[[int], object]
) -> Iterator[_Part]:
    backend, n_settings = job.alternation.operator.backend, len(job.grid)
    workers = min(count_workers(schedule.n_jobs), n_settings)
    free = free_memory(backend)
    budget = schedule.max_memory or (_HOST_MEMORY if free is None else free // (2 * workers))
    size = max(1, int(budget) // job.bytes_per_setting())
    n_batches = max(math.ceil(n_settings / size), workers)
    if workers == 1:
        for settings in np.array_split(np.arange(n_settings), n_batches):
            yield from _run_or_halve(job, ranking, settings, advance)
        return
    import joblib

    # No argument is a bare array: joblib would scatter it over a Dask cluster, and it would be
    # lost with a worker that dies. Settings are dealt in turn, as neighbours are about as slow.
    packed = HOST.with_precision(backend.precision).adopt(job)
    tasks = (
        joblib.delayed(_run_in_worker)(packed, backend, ranking, range(i, n_settings, n_batches))
        for i in range(n_batches)
    )
    for parts in in_parallel(tasks, schedule.n_jobs):
        advance(sum(part.record.shares.size for part in parts))
        yield from parts


def _run_in_worker(job: Job, backend: Backend, ranking: Ranking, settings: range) -> list[_Part]:
    with made_current(backend):
        job = backend.adopt(job)
        return list(_run_or_halve(job, ranking, np.array(settings), lambda count: None))


def _run_or_halve(
    job: Job, ranking: Ranking, settings: np.ndarray, advance: Callable[[int], object]
) -> Iterator[_Part]:
    try:
        part = _digest(job, ranking, settings, job.run(settings, advance))
    except Exception as error:
        if settings.size == 1 or not is_out_of_memory(error):
            raise
    else:
        yield part
        return
    # Outside the handler, whose traceback would keep the failed batch's arrays alive.
    for half in np.array_split(settings, 2):
        yield from _run_or_halve(job, ranking, half, advance)


def _digest(job: Job, ranking: Ranking, settings: np.ndarray, found: Components) -> _Part:
    """Count a batch's zeros on the device, and bring its figures and best vectors to the host."""
    backend, grid = job.alternation.operator.backend, job.grid
    xp, zeros, vectors, norms = backend.xp, [], [], None
    sides = (job.alternation.rows, job.alternation.columns)
    for side, radii, positions, part in zip(
        sides, (grid.rows, grid.columns), grid.pairs(settings), found[:2], strict=True
    ):
        count = np.zeros(found.values.shape, dtype=int)
        if side.is_sparse:
            part = side.without_dust(part)
            norms = side.groups.norms(part)
            count = to_host(xp.count_nonzero(norms * norms <= ZERO, axis=2))
        zeros.append(count * radii.binding[positions])
        vectors.append(part)
    values, n_iter, converged, feasible = (to_host(figure) for figure in found[2:])
    shares = values.astype(float) / job.alternation.largest
    record = Record(shares, zeros[0], zeros[1], n_iter.astype(int), converged, feasible)
    cells = len(grid) * grid.counts[-1] * grid.columns.n_groups
    has_paths = grid.columns.is_sparse and len(grid) > 1 and cells <= _PATH_CELLS
    best = ranking.best(record)[1]
    return _Part(
        settings,
        record,
        to_host(norms).astype(np.float32) if has_paths else None,
        int(settings[best]),
        (to_host(vectors[0][best, ...]).copy(), to_host(vectors[1][best, ...]).copy()),
    )


def _gather(
    ranking: Ranking, parts: Iterator[_Part]
) -> tuple[Record, np.ndarray | None, tuple[Array, Array]]:
    """Join the batches in the grid's order, holding on to the vectors of the best setting only."""
    kept: list[_Part] = []
    leaders: list[tuple[int, Record, tuple[Array, Array]]] = []
    for part in parts:
        row = Record(*(figure[part.settings == part.best] for figure in part.record))
        leaders = sorted([*leaders, (part.best, row, part.vectors)], key=lambda leader: leader[0])
        leaders = [leaders[ranking.best(_join([leader[1] for leader in leaders]))[1]]]
        kept.append(part._replace(vectors=(None, None)))
    order = np.argsort(np.concat([part.settings for part in kept]))
    record = Record(*(figure[order] for figure in _join([part.record for part in kept])))
    norms = [part.column_norms for part in kept if part.column_norms is not None]
    return record, np.concat(norms)[order] if norms else None, leaders[0][2]


def _join(records: list[Record]) -> Record:
    return Record(*(np.concat(figure) for figure in zip(*records, strict=True)))
