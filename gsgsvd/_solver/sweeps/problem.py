"""What is to be fitted, and the form in which the solver takes it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..._arrays import Array
from ..als import ComponentFinder
from ..alternation import Alternation
from ..batch import unit
from ..groups import make_groups
from ..operators import Dense, Operator
from ..options import Options
from ..radii import Grid, Radii
from ..radius_search import Scoring
from ..screening import find_candidates
from ..spectrum import Spectrum
from ..starts import Starts
from ..steps.shortcuts import with_kernels
from ..steps.side import SideStep

Lift: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""Takes the left and right vectors of a compressed table back to the whole one."""

FITS_PER_SEARCH = 20  # about how many a search for radii takes for each setting
_NATIVE_WORK = 3e5  # entries of all the sparse vectors to find, from which Numba repays its loading
_LEAST_COMPRESSION = 2  # the ratio of a dense table's sides, from which compressing it pays


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A grid of settings, and how each is to be fitted. It suits any table of its shape."""

    grid: Grid
    starts: Starts
    options: Options
    row_codes: np.ndarray | None = None  # the group of each row; None if each is its own
    column_codes: np.ndarray | None = None
    scoring: Scoring = field(default_factory=Scoring)

    @property
    def is_plain(self) -> bool:
        """Whether the plain SVD is the answer."""
        return not self.grid.is_sparse and self.starts.are_singular

    @property
    def is_screened(self) -> bool:
        """Whether further starts are screened."""
        return self.grid.is_sparse and self.starts.are_screened(self.options)

    def alternation(self, table: Operator, largest: float, n_tables: int = 1) -> Alternation:
        """Return the steps of a table's two sides, with groups only where there is sparsity."""
        n_fits = n_tables * len(self.grid) * self.grid.n_components[-1]
        if self.grid.is_searched:
            n_fits *= FITS_PER_SEARCH
        sides = zip(table.shape, (self.grid.rows, self.grid.columns), strict=True)
        n_entries = sum(size for size, radii in sides if radii.is_sparse)
        is_large = n_fits * n_entries >= _NATIVE_WORK

        def side(size: int, codes: np.ndarray | None, radii: Radii) -> SideStep:
            groups = make_groups(table.backend, size, codes if radii.is_sparse else None)
            if radii.is_sparse:
                groups = with_kernels(groups, codes, is_large)
            return SideStep(groups, radii.is_sparse, self.options)

        rows = side(table.shape[0], self.row_codes, self.grid.rows)
        columns = side(table.shape[1], self.column_codes, self.grid.columns)
        return Alternation(largest, rows, columns, self.options)


def make_finder(
    problem: Problem, table: Operator, spectrum: Spectrum, column_inertias: np.ndarray | None
) -> tuple[ComponentFinder, Lift]:
    """Return the finder of a table's components, and the way from its vectors to the table's.

    `column_inertias` are the columns' squared lengths, for an operator that cannot give them.
    """
    grid = problem.grid
    left = spectrum.left
    targets = problem.starts.targets(table, spectrum, grid.n_components[-1])
    lift: Lift = _unchanged
    longer = grid.rows if table.is_tall else grid.columns
    pays = _LEAST_COMPRESSION * min(table.shape) <= max(table.shape) or not isinstance(table, Dense)
    if pays and not problem.is_plain and not longer.is_sparse and spectrum.axes is not None:
        is_tall = table.is_tall
        table, targets, lift = _compressed(table, spectrum, targets)
        left = unit(table.backend, table.times(spectrum.right)) if is_tall else left
    alternation = problem.alternation(table, float(spectrum.values[0]))
    candidates = None
    if problem.is_screened:
        with table.at_work():
            rows, columns = table.inertias()
            inertias = rows, column_inertias if columns is None else columns
            singular = left[None, ...], spectrum.right[None, ...]
            candidates = find_candidates(table, alternation, *singular, inertias)
    targets = targets[:, None, ...]
    return ComponentFinder(table, alternation, targets, candidates, problem.starts.are_given), lift


def _unchanged(left: Array, right: Array) -> tuple[Array, Array]:
    return left, right


def _compressed(
    operator: Operator, spectrum: Spectrum, targets: Array
) -> tuple[Operator, Array, Lift]:
    """Put the longer side, which has no sparsity, in the coordinates of its singular vectors.

    An iteration then costs nothing per entry of that side, and one product restores it.
    """
    backend = operator.backend
    axes = spectrum.axes
    values = backend.floats(spectrum.values)
    root = values[:, None] * axes  # with X = U D V', this is D V': the same Gram matrix

    def expand(coordinates: Array) -> Array:
        return unit(backend, operator.across((coordinates / values) @ axes))

    if operator.is_tall:
        return Dense(backend, root), targets, lambda left, right: (expand(left), right)
    flat = backend.xp.reshape(targets, (-1, targets.shape[2]))
    flat = unit(backend, operator.times(flat) @ axes.T / values)
    targets = backend.xp.reshape(flat, (*targets.shape[:2], -1))
    return Dense(backend, root.T), targets, lambda left, right: (left, expand(right))
