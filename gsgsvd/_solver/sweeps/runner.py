"""Running a grid: from a problem to its sweep, and the decomposition of its best setting."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._messages import option, progress
from ..options import Options
from ..radii.radii import count_name
from ..results.decomposition import Decomposition, assemble
from ..results.ranking import Ranking
from ..results.sparsity import FIGURES, Record, Sparsity
from ..results.sweep import Sweep
from ..starts.starts import Starts
from .batches import run_batches
from .grid import Grid
from .job import Job, make_job
from .ledger import Ledger
from .pattern import promising_settings
from .problem import Problem
from .schedule import Schedule

WHOLE_GRID_WORK = 4e7  # of an iteration of every setting, up to which all are tried
_STEP_WORK = 60  # of a step on one entry, in entries of a product
_LOOSE = 1e-3  # the tolerance of settings that are only compared


class Run(NamedTuple):
    """A sweep and its best fit, which is the first if no setting is sound.

    The sweep does not hold that fit yet: the caller gives it the form that users are to see.
    """

    sweep: Sweep
    best: Decomposition
    notes: tuple[str, ...]  # on counts of groups that no radius gives


def run_grid(
    problem: Problem, grid: Grid, starts: Starts, options: Options, schedule: Schedule
) -> Run:
    """Fit the settings of a grid."""
    backend, values = problem.operator.backend, problem.spectrum.values
    ranking = _ranking(problem, grid, schedule)
    (job, lift), ledger = make_job(problem, grid, starts, options), Ledger(ranking)
    work = (job.finder.table.cost + _STEP_WORK * sum(job.finder.table.shape)) * len(grid)
    work *= 20 if grid.is_searched else 1
    whole = not schedule.only_best or work <= WHOLE_GRID_WORK or len(grid) < 10
    with progress(len(grid) * grid.counts[-1] if whole else None, "Fitting components") as advance:
        if whole:
            ledger.enter(run_batches(job, ranking, schedule, np.arange(len(grid)), advance))
        else:
            _seek_best(job, ledger, schedule, advance)
    record, (position, setting) = ledger.record, ranking.best(ledger.record)
    count, table = grid.counts[position], ranking.table(record)
    best = Record._make(part[setting, :count] for part in record)
    top = assemble(
        backend,
        lift(*(backend.floats(side[:count]) for side in ledger.vectors[setting])),
        best,
        float(values[0]),
        Sparsity(*(float(table[name][position, setting]) for name in FIGURES)),
    )
    sweep = Sweep(ranking, record, ledger.column_norms, None)
    notes = tuple(_missed_counts(grid, best, top.extraction_order))
    radii = ranking.parameters(best.radii)
    top = replace(top, row_radius=radii["row_radius"], column_radius=radii["column_radius"])
    return Run(sweep, top, notes)


def _missed_counts(grid: Grid, record: Record, order: np.ndarray) -> Iterator[str]:
    sides = ("row", grid.rows, record.row_zeros), ("column", grid.columns, record.column_zeros)
    for name, side, zeros in sides:
        missed = [
            f"component {place + 1} keeps {side.n_groups - zeros[k]:,} and not {side.counts[k]:,}"
            for place, k in enumerate(order)
            if side.counts and side.n_groups - zeros[k] != side.counts[k]
        ]
        if missed:
            yield (
                f"No radius was found that meets {option(count_name(name))}, because groups tie, "
                f"enter together or are ruled out by orthogonality: {'; '.join(missed)}."
            )


def _ranking(problem: Problem, grid: Grid, schedule: Schedule) -> Ranking:
    criterion = schedule.criterion or {
        (True, False): "index_rows",
        (False, True): "index_columns",
    }.get((grid.rows.is_sparse, grid.columns.is_sparse), "index")
    digits = 9 if problem.operator.backend.precision == "float64" else 5
    marks_lone = problem.signal.variables is not None and grid.columns.is_sparse
    return Ranking(grid, problem.spectrum.values[: grid.counts[-1]], criterion, digits, marks_lone)


def _seek_best(
    job: Job, ledger: Ledger, schedule: Schedule, advance: Callable[[int], object]
) -> None:
    """Compare some settings at a loose tolerance, and fit the best in full until it stays so."""
    loose, ranking = replace(job, finder=job.finder.for_comparing(_LOOSE)), ledger.ranking
    for settings in promising_settings(ledger):
        ledger.enter(run_batches(loose, ranking, schedule, settings, advance))
    ledger.vectors.clear()
    while (best := ranking.best(ledger.record)[1]) not in ledger.vectors:
        ledger.enter(run_batches(job, ranking, schedule, np.array([best]), advance), keep_all=True)
