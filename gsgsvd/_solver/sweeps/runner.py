"""Running a grid: from a table to its sweep, and the decomposition of its best setting."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..._arrays import Array, Backend, made_current
from ..._messages import is_auto, progress
from ..als import ComponentFinder
from ..batch import take
from ..decomposition import FIGURES, Decomposition, FitRecord, Sparsity, assemble
from ..iteration import Maxima
from ..operators import Operator
from ..radii import Grid
from ..scheduling import Schedule
from ..spectrum import Spectrum
from .batches import BatchFitter, BatchResult
from .checkpoint import Checkpoint
from .choosing import beside, pattern_search, pilots
from .fits import Fits
from .ledger import Ledger
from .problem import FITS_PER_SEARCH, Lift, Problem, make_finder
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
_LEAST_PILOTED = 100  # settings; in fewer, the pilots would be too large a part
_KEPT_ENTRIES = 2**25  # of all the settings' vectors; beyond that, one is fitted again on demand
_Advance: TypeAlias = Callable[[int], object]
_CRITERION_DIGITS = {"float64": 9, "float32": 5}  # beyond which two settings tie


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
    ranking = _ranking(problem, spectrum, schedule, backend)
    finder, lift = make_finder(problem, table, spectrum, column_inertias)
    n_entries = len(grid) * grid.n_components[-1] * sum(finder.table.shape)
    is_whole = len(grid) > 1 and not schedule.only_best  # whether users may ask for any setting
    fitter = BatchFitter(finder, ranking, problem.scoring, is_whole and n_entries <= _KEPT_ENTRIES)
    checkpoint = None
    if schedule.checkpoint is not None:
        checkpoint = Checkpoint.opened(schedule.checkpoint, problem, table, fitter)
    ledger = Ledger(ranking)
    if problem.is_plain:
        every = np.arange(len(grid))
        found = _singular_triplets(backend, spectrum, grid.n_components[-1])
        ledger.enter([fitter.result_of(every, take(backend, found, 0 * every), grid.radii(every))])
    else:
        _Run(fitter, ledger, schedule, checkpoint).fit(problem)
    position, setting = ranking.best(ledger.record)
    top = _decomposition(backend, ledger, lift, position, setting, ledger.vectors[setting])
    fits = _fits(fitter, ledger, lift) if is_whole else None
    return Sweep(ranking, ledger.record, ledger.column_norms, None, _fits=fits), top


@dataclass(frozen=True)
class _Run:
    """The stages in which a grid's settings are fitted and entered in its ledger."""

    fitter: BatchFitter
    ledger: Ledger
    schedule: Schedule
    checkpoint: Checkpoint | None

    def fit(self, problem: Problem) -> None:
        """Fit all the settings, or as many as it takes to find the best."""
        grid = problem.grid
        finder = self.fitter.finder
        is_long = _is_long(grid, finder.table)
        is_searched = is_long and self.schedule.only_best
        total = None if is_searched else len(grid)
        shown = self.schedule.progress
        if len(grid) == 1 and is_auto(shown):  # whose components are counted instead
            shown = False
        with progress(total, "Fitting components for each setting", shown) as advance:
            if is_searched:  # some are compared at a loose tolerance
                for settings in pattern_search(self.ledger):
                    self.ledger.enter(self._stage("some", finder.for_ranking(), settings, advance))
            elif is_long and problem.options.tol is None:
                self._fit_long(grid, finder.with_tolerance(_LONG_SWEEP_TOLERANCE), advance)
            else:
                self.ledger.enter(self._stage("all", finder, np.arange(len(grid)), advance))
                return
        self._refit_best()

    def _fit_long(self, grid: Grid, finder: ComponentFinder, advance: _Advance) -> None:
        """Fit every setting, and screen further starts only where that may change the answer.

        Some pilots are fitted with and without screening. The settings near a pilot that gained by
        it are screened too.
        """
        every = np.arange(len(grid))
        if finder.candidates is None or grid.is_searched or len(grid) < _LEAST_PILOTED:
            self.ledger.enter(self._stage("all", finder, every, advance))
            return
        plain = replace(finder, candidates=None)
        first = pilots(grid)
        self.ledger.enter(self._stage("trial", plain, first, _unseen))
        without = self.ledger.record.shares[first]
        self.ledger.vectors.clear()
        self.ledger.enter(self._stage("pilot", finder, first, advance))
        gains = np.abs(self.ledger.record.shares[first] - without).max(axis=1)
        is_screened = beside(grid, first[gains > _LONG_SWEEP_TOLERANCE])
        rest = np.setdiff1d(every, first)
        self.ledger.enter(self._stage("screened", finder, rest[is_screened[rest]], advance))
        self.ledger.enter(self._stage("plain", plain, rest[~is_screened[rest]], advance))

    def _refit_best(self) -> None:
        """Fit the best setting in full, and so on until it stays the best."""
        ledger = self.ledger
        ledger.vectors.clear()
        while (best := ledger.ranking.best(ledger.record)[1]) not in ledger.vectors:
            found = self._stage(f"best{best}", self.fitter.finder, np.array([best]), _unseen)
            ledger.enter(found, keep_all=True)

    def _stage(
        self, name: str, finder: ComponentFinder, settings: np.ndarray, advance: _Advance
    ) -> Iterator[BatchResult]:
        """Yield the batches of some settings: first those that the checkpoint has."""
        for result in self.checkpoint.results(name) if self.checkpoint else ():
            settings = np.setdiff1d(settings, result.settings)
            advance(result.settings.size)
            yield result
        if not settings.size:
            return
        for result in replace(self.fitter, finder=finder).run(settings, self.schedule):
            if self.checkpoint is not None:
                self.checkpoint.add(name, result)
            advance(result.settings.size)
            yield result


def _unseen(count: int) -> None:
    """Show no progress, for settings that are fitted twice."""


def _decomposition(
    backend: Backend,
    ledger: Ledger,
    lift: Lift,
    position: int,
    setting: int,
    vectors: tuple[Array, Array],
) -> Decomposition:
    """Return a setting's fit with the number of components at `position`, from its host vectors."""
    ranking = ledger.ranking
    record = ledger.record
    count = ranking.grid.n_components[position]
    own = FitRecord._make(part[setting, :count] for part in record)
    figures = ranking.table(record)
    sparsity = Sparsity(*(float(figures[name][position, setting]) for name in FIGURES))
    with made_current(backend):
        lifted = lift(*(backend.floats(side[:count]) for side in vectors))
        found = assemble(backend, lifted, own, float(ranking.plain_values[0]), sparsity)
    radii = ranking.parameters(own.radii)
    return replace(found, row_radius=radii["row_radius"], column_radius=radii["column_radius"])


def _fits(fitter: BatchFitter, ledger: Ledger, lift: Lift) -> Fits:
    """Return the fits of all the rows of a sweep's table."""
    grid = fitter.ranking.grid
    backend = fitter.finder.table.backend
    n_rows = fitter.finder.table.shape[0]

    def kept(row: int) -> Decomposition:
        position, setting = divmod(row, len(grid))
        left, right = np.hsplit(ledger.every[setting], [n_rows])
        return _decomposition(backend, ledger, lift, position, setting, (left, right))

    def refitted(row: int) -> Decomposition:
        position, setting = divmod(row, len(grid))
        again = Ledger(fitter.ranking)
        with made_current(backend):
            again.enter(fitter.run(np.array([setting]), Schedule()))
        return _decomposition(backend, again, lift, position, setting, again.vectors[setting])

    make = kept if fitter.keeps_vectors else refitted
    return Fits(make, len(grid.n_components) * len(grid), fitter.keeps_vectors)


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
