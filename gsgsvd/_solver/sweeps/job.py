"""A batch that is ready to run, and the way back from its vectors."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from ..._arrays import ON_HOST, Array
from ..batch import take, unit
from ..groups import make_groups
from ..iteration.als import Components, extract
from ..iteration.alternation import Alternation
from ..iteration.starts import Starts
from ..operators.operator import Dense, Operator
from ..operators.spectrum import Spectrum
from ..options import Options
from ..steps.side import Side
from .grid import Grid
from .problem import Problem

Lift: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""Takes the left and right vectors of a job back to the table of its problem."""


@dataclass(frozen=True)
class Job:
    """All that a worker needs to fit any setting of a grid."""

    alternation: Alternation
    starts: Array
    grid: Grid = field(metadata=ON_HOST)
    spectrum: Spectrum | None  # there only if it is the answer

    def run(self, settings: np.ndarray, advance: Callable[[int], object]) -> Components:
        """Fit the given settings as one batch."""
        backend, count = self.alternation.operator.backend, self.grid.counts[-1]
        if self.spectrum is not None:
            values = backend.floats(self.spectrum.values[:count])
            plain = (
                *(self.spectrum.left, self.spectrum.right),
                values,
                0 * values,
                values > 0,
                values > 0,
            )
            return take(backend, Components(*(part[None, ...] for part in plain)), 0 * settings)
        radii = [
            backend.floats(side.bounds[positions])
            for side, positions in zip(
                (self.grid.rows, self.grid.columns), self.grid.pairs(settings), strict=True
            )
        ]
        with self.alternation.operator.at_work():
            return extract(self.alternation, self.starts, (radii[0], radii[1]), advance)

    def bytes_per_setting(self) -> int:
        """Return an estimate of the memory that a setting takes while it is fitted."""
        count, n_starts, _ = self.starts.shape
        operator = self.alternation.operator
        return int(operator.backend.itemsize * n_starts * sum(operator.shape) * (32 + 6 * count))


def make_job(problem: Problem, grid: Grid, starts: Starts, options: Options) -> tuple[Job, Lift]:
    """Return the job, and the function that takes its vectors back to the problem's table."""
    operator, spectrum, backend = problem.operator, problem.spectrum, problem.operator.backend
    targets = starts.targets(operator, spectrum, grid.counts[-1])
    is_plain = not grid.is_sparse and starts.are_singular
    longer = grid.rows if operator.is_tall else grid.columns
    worthwhile = 2 * min(operator.shape) <= max(operator.shape) or not isinstance(operator, Dense)
    compress = not is_plain and not longer.is_sparse and spectrum.axes is not None and worthwhile
    table = operator
    lift: Lift = _unchanged
    if compress:
        table, targets, lift = _compressed(operator, spectrum, targets)
    sides = [
        Side(
            make_groups(backend, size, codes if radii.is_sparse else None), radii.is_sparse, options
        )
        for size, codes, radii in zip(
            table.shape,
            (problem.row_codes, problem.column_codes),
            (grid.rows, grid.columns),
            strict=True,
        )
    ]
    alternation = Alternation(table, float(spectrum.values[0]), sides[0], sides[1], options)
    return Job(alternation, targets, grid, replace(spectrum, axes=None) if is_plain else None), lift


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
