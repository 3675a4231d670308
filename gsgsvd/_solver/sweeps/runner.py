"""Running a grid: from a table to its sweep, and the decomposition of its best setting."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..._arrays import Array, Backend
from ..._messages import progress
from ..batch import take
from ..decomposition import FIGURES, Decomposition, FitRecord, Sparsity, assemble
from ..iteration import Maxima
from ..operators import Operator
from ..radii import Grid
from ..scheduling import Schedule, items_per_batch
from ..spectrum import Spectrum
from .batches import BatchFitter, BatchResult
from .problem import FITS_PER_SEARCH, Problem, make_finder
from .results import Ranking, Sweep

# A fit that wants only the best setting tries them all while one iteration of the whole grid takes
# at most this work, in entries of a product.
WHOLE_GRID_WORK = 4e7
_STEP_WORK = 60  # of a step on one entry of a vector, in the same unit
_SMALL_GRID = 10  # settings; a pattern search would try as many
_FEW_COMPONENTS = 5  # up to which their number does not count in that work
# Of a long sweep's settings but the best. Convergence is so quick at the end that their figures are
# then right to about seven digits.
_LONG_SWEEP_TOLERANCE = 1e-5
_CRITERION_DIGITS = {"float64": 9, "float32": 5}  # beyond which two settings tie
# The pattern search begins at these places in the grid, as shares of its sides. The index runs
# along a ridge on which both radii grow, and its top is seldom far into the upper half.
_RIDGE = np.linspace(0, 0.63, 13)
_FAR = 10  # the place on the ridge from which it is the far end
_ASIDE = [(0.1, 0.42), (0.42, 0.1), (0.26, 0.63), (0.63, 0.26)]
_FIRST_STRIDE = 0.1  # of a side
_STRAIGHT = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_SLANTED = np.array(list(product((-1, 1), repeat=2)))


def run_grid(
    problem: Problem,
    table: Operator,
    spectrum: Spectrum,
    schedule: Schedule,
    column_inertias: np.ndarray | None = None,
) -> tuple[Sweep, Decomposition]:
    """Return the sweep of a grid, and its best fit; that is the first, if no setting is sound.

    The sweep does not hold that fit yet: the caller gives it the form that users are to see.
    """
    backend = table.backend
    grid = problem.grid
    values = spectrum.values
    ranking = _ranking(problem, spectrum, schedule, backend)
    finder, lift = make_finder(problem, table, spectrum, column_inertias)
    fitter = BatchFitter(finder, ranking, problem.scoring)
    ledger = Ledger(ranking)
    every = np.arange(len(grid))
    if problem.is_plain:
        found = take(
            backend, _singular_triplets(backend, spectrum, grid.n_components[-1]), 0 * every
        )
        ledger.enter([fitter.result_of(every, found, grid.radii(every))])
    elif len(grid) == 1:  # which needs no batches and no workers
        size = items_per_batch(backend, schedule.max_memory, finder.bytes_per_item())
        with progress(grid.n_components[-1], "Fitting components") as advance:
            ledger.enter([fitter.fit(every, size, advance)])
    elif schedule.only_best and _is_long(grid, finder.table):
        with progress(None, "Fitting components") as advance:
            _seek_best(fitter, ledger, schedule, advance)
    else:
        with progress(len(grid) * grid.n_components[-1], "Fitting components") as advance:
            if _is_long(grid, finder.table) and problem.options.tol is None:
                rough = replace(fitter, finder=finder.with_tolerance(_LONG_SWEEP_TOLERANCE))
                ledger.enter(rough.run(every, schedule, advance))
                _refit_best(fitter, ledger, schedule)
            else:
                ledger.enter(fitter.run(every, schedule, advance))

    record = ledger.record
    (position, setting) = ranking.best(ledger.record)
    count = grid.n_components[position]
    figures = ranking.table(record)
    best = FitRecord._make(part[setting, :count] for part in record)
    top = assemble(
        backend,
        lift(*(backend.floats(side[:count]) for side in ledger.vectors[setting])),
        best,
        float(values[0]),
        Sparsity(*(float(figures[name][position, setting]) for name in FIGURES)),
    )
    radii = ranking.parameters(best.radii)
    top = replace(top, row_radius=radii["row_radius"], column_radius=radii["column_radius"])
    return Sweep(ranking, record, ledger.column_norms, None), top


class Ledger:
    """Every setting's figures so far, and the vectors of the best one only."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking
        grid = ranking.grid
        kinds = (float, int, int, int, bool, bool, bool, bool)
        shape = (len(grid), grid.n_components[-1])
        blanks = [np.zeros(shape, dtype=kind) for kind in kinds]
        self.record = FitRecord._make([*blanks, grid.radii(np.arange(len(grid)))])
        self.column_norms: np.ndarray | None = None
        self.vectors: dict[int, tuple[Array, Array]] = {}  # by setting

    def enter(self, results: Iterable[BatchResult], *, keep_all: bool = False) -> None:
        """Enter batches, over any earlier figures of their settings."""
        for result in results:
            for whole, part in zip(self.record, result.record, strict=True):
                whole[result.settings] = part
            if result.column_norms is not None:
                if self.column_norms is None:
                    shape = (len(self.ranking.grid), *result.column_norms.shape[1:])
                    self.column_norms = np.zeros(shape, dtype=np.float32)
                self.column_norms[result.settings] = result.column_norms
            self.vectors[result.best] = result.vectors
            if not keep_all:
                held = sorted(self.vectors)
                best = held[
                    self.ranking.best(FitRecord._make(part[held] for part in self.record))[1]
                ]
                self.vectors = {best: self.vectors[best]}


def _ranking(problem: Problem, spectrum: Spectrum, schedule: Schedule, backend: Backend) -> Ranking:
    grid = problem.grid
    by_sides = {(True, False): "index_rows", (False, True): "index_columns"}
    return Ranking(
        grid,
        spectrum.values[: grid.n_components[-1]],
        schedule.criterion or by_sides.get((grid.rows.is_sparse, grid.columns.is_sparse), "index"),
        _CRITERION_DIGITS[backend.precision],
        problem.scoring.marks_uninformative and grid.columns.is_sparse,
    )


def _singular_triplets(backend: Backend, spectrum: Spectrum, count: int) -> Maxima:
    """Return the plain SVD as a batch of one."""
    values = backend.floats(spectrum.values[:count] / spectrum.values[0])
    vectors = spectrum.left[:count, :], spectrum.right[:count, :]
    parts = (*vectors, values, 0 * values, values > 0, values > 0)
    return Maxima(*(part[None, ...] for part in parts))


def _is_long(grid: Grid, table: Operator) -> bool:
    fits = len(grid) * (FITS_PER_SEARCH if grid.is_searched else 1)
    work = (table.cost + _STEP_WORK * sum(table.shape)) * fits
    many = max(grid.n_components[-1] / _FEW_COMPONENTS, 1)
    return work * many > WHOLE_GRID_WORK and len(grid) >= _SMALL_GRID


def _seek_best(
    fitter: BatchFitter, ledger: Ledger, schedule: Schedule, advance: Callable[[int], object]
) -> None:
    """Compare some settings at a loose tolerance, and fit the best in full."""
    loose = replace(fitter, finder=fitter.finder.for_ranking())
    for settings in _pattern_search(ledger):
        ledger.enter(loose.run(settings, schedule, advance))
    _refit_best(fitter, ledger, schedule)


def _refit_best(fitter: BatchFitter, ledger: Ledger, schedule: Schedule) -> None:
    """Fit the best setting at the full tolerance, and so on until it stays the best."""
    ledger.vectors.clear()
    while (best := ledger.ranking.best(ledger.record)[1]) not in ledger.vectors:
        ledger.enter(fitter.run(np.array([best]), schedule, lambda _: None), keep_all=True)


def _pattern_search(ledger: Ledger) -> Iterator[np.ndarray]:
    """Yield batches of settings, each chosen from the figures entered for those before.

    The diagonal and a few beside it come first. Then the best moves to a better neighbour, at a
    stride that is halved when there is none.
    """
    grid = ledger.ranking.grid
    tried = ledger.record.tried[:, 0]
    shape = np.array([len(grid.rows.values), len(grid.columns.values)])

    def untried(places: np.ndarray) -> np.ndarray:
        settings = np.unique(np.ravel_multi_index(tuple(places.T), tuple(shape), mode="clip"))
        return np.asarray(settings[~tried[settings]])

    def merits() -> np.ndarray:
        return np.asarray(ledger.ranking.merits(ledger.record).max(axis=0))

    def settings_at(places: Any) -> np.ndarray:
        return untried(np.rint(np.array(places) * (shape - 1)).astype(int))

    places = [*zip(_RIDGE, _RIDGE, strict=True)]
    if shape.min() > 1:
        yield settings_at(places + _ASIDE)
    else:
        # A line needs fewer. Its least radius is slow to fit, and where that keeps a lone variable
        # it is a last resort. Its far end is tried only if it could still win.
        near = settings_at(places[2 * ledger.ranking.marks_uninformative : _FAR : 2])
        yield near
        far = settings_at(places[_FAR::2])
        if far.size and ledger.ranking.ceiling(ledger.record, near[-1]) >= merits().max():
            yield far
    if merits().max() < 0:  # nothing to go by
        yield np.flatnonzero(~tried)
    strides = np.maximum(1, np.rint(_FIRST_STRIDE * shape)).astype(int)
    while True:
        best = np.array(np.unravel_index(merits().argmax(), tuple(shape)))
        batch = untried(best + _STRAIGHT * strides)
        if batch.size:
            yield batch
        elif strides.max() > 1:
            strides = (strides + 1) // 2
        elif (batch := untried(best + _SLANTED)).size:
            yield batch
        else:
            return
