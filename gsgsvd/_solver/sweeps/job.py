"""A batch that is ready to run, and the way back from its vectors."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..._arrays import ON_HOST, Array
from ..als import extract
from ..batch import take, unit
from ..groups import make_groups
from ..iteration.alternation import Alternation
from ..iteration.component import Maxima
from ..operators.operator import Dense, Operator
from ..operators.spectrum import Spectrum
from ..options import Options
from ..radii.search import Search
from ..radii.signal import Signal
from ..starts.candidates import find_candidates
from ..starts.finder import Finder
from ..starts.starts import Starts
from ..steps.side import Side
from .grid import Grid
from .problem import Problem

Lift: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""Takes the left and right vectors of a job back to the table of its problem."""

_COPIED_CELLS = 2**20  # up to here a table is divided by its first singular value once for all


@dataclass(frozen=True)
class Job:
    """All that a worker needs to fit any setting of a grid."""

    finder: Finder
    grid: Grid = field(metadata=ON_HOST)
    signal: Signal
    largest: float  # the first singular value
    spectrum: Spectrum | None  # there only if it is the answer
    batch_size: int = 1  # the most fits that the memory holds

    def run(
        self, settings: np.ndarray, advance: Callable[[int], object]
    ) -> tuple[Maxima, np.ndarray]:
        """Fit the given settings as one batch; return their components and their radii."""
        table, grid, count = self.finder.table, self.grid, self.grid.counts[-1]
        if self.spectrum is not None:
            values = table.backend.floats(self.spectrum.values[:count] / self.largest)
            vectors = self.spectrum.left[:count, :], self.spectrum.right[:count, :]
            plain = (*vectors, values, 0 * values, values > 0, values > 0)
            found = Maxima(*(part[None, ...] for part in plain))
            return take(table.backend, found, 0 * settings), grid.radii(settings)
        search = Search(grid.rows, grid.columns, self.signal, self.largest, self.batch_size)
        with table.at_work():
            radii = grid.radii(settings)
            return extract(self.finder, radii, search if grid.is_searched else None, advance)


def make_job(problem: Problem, grid: Grid, starts: Starts, options: Options) -> tuple[Job, Lift]:
    """Return the job, and the function that takes its vectors back to the problem's table."""
    operator, spectrum, backend = problem.operator, problem.spectrum, problem.operator.backend
    targets, largest = (
        starts.targets(operator, spectrum, grid.counts[-1]),
        float(spectrum.values[0]),
    )
    is_plain = not grid.is_sparse and starts.are_singular
    longer = grid.rows if operator.is_tall else grid.columns
    worthwhile = 2 * min(operator.shape) <= max(operator.shape) or not isinstance(operator, Dense)
    compress = not is_plain and not longer.is_sparse and spectrum.axes is not None and worthwhile
    table, left, divisor = operator, spectrum.left, largest
    lift: Lift = _unchanged
    if compress:
        table, targets, lift = _compressed(operator, spectrum, targets)
        left = unit(backend, table.times(spectrum.right)) if operator.is_tall else left
    if isinstance(table, Dense) and table.cost <= _COPIED_CELLS and not is_plain:
        table, divisor = Dense(backend, table.matrix / largest), 1.0
    codes = problem.row_codes, problem.column_codes
    alternation = make_alternation(table, divisor, grid, codes, options)
    candidates = None
    if starts.are_screened(options) and grid.is_sparse:
        singular = left[None, ...], spectrum.right[None, ...]
        with table.at_work():
            rows, columns = table.inertias()
            inertias = rows, problem.column_inertias if columns is None else columns
            candidates = find_candidates(table, alternation, *singular, inertias)
    finder = Finder(table, alternation, targets[:, None, ...], candidates, starts.are_given)
    answer = replace(spectrum, axes=None) if is_plain else None
    return Job(finder, grid, problem.signal, largest, answer), lift


def make_alternation(
    table: Operator,
    largest: float,
    grid: Grid,
    codes: tuple[np.ndarray | None, np.ndarray | None],
    options: Options,
) -> Alternation:
    """Return the two sides of a table, with groups only where there is sparsity."""
    sides = []
    for size, labels, radii in zip(table.shape, codes, (grid.rows, grid.columns), strict=True):
        labels = labels if radii.is_sparse else None
        groups = make_groups(table.backend, size, labels)
        sides.append(Side(groups, radii.is_sparse, options, labels))
    return Alternation(largest, sides[0], sides[1], options)


def _unchanged(left: Array, right: Array) -> tuple[Array, Array]:
    return left, right


def _compressed(
    operator: Operator, spectrum: Spectrum, targets: Array
) -> tuple[Operator, Array, Lift]:
    """Put the longer side, which has no sparsity, in the coordinates of its singular vectors.

    An iteration then costs nothing per entry of that side, and one product restores it.
    """
    backend, axes, values = (
        operator.backend,
        spectrum.axes,
        operator.backend.floats(spectrum.values),
    )
    root = values[:, None] * axes

    def expand(coordinates: Array) -> Array:
        return unit(backend, operator.across((coordinates / values) @ axes))

    if operator.is_tall:
        return Dense(backend, root), targets, lambda left, right: (expand(left), right)
    flat = backend.xp.reshape(targets, (-1, targets.shape[2]))
    flat = unit(backend, operator.times(flat) @ axes.T / values)
    targets = backend.xp.reshape(flat, (*targets.shape[:2], -1))
    return Dense(backend, root.T), targets, lambda left, right: (left, expand(right))
