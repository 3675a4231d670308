"""The masses of one side of a table, and the centring that they define.

A row's profile h has the expected value c. The analysis sees h - c, but never forms it for a
large table: (h - c)'v is h' centre(v), where centre takes from each variable's entries of v
their weighted mean. Counts are the case of one variable. An answer that marks no level then adds
nothing, which is just what filling in the levels' frequencies would give.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Array, Backend
from ..._solver.batch import widen
from ..._solver.groups import Groups, make_groups


@dataclass(frozen=True)
class Margin:
    """Host arrays over all the rows, or all the columns."""

    masses: np.ndarray
    active: np.ndarray  # which take part: those with mass that are not excluded
    variable_of: np.ndarray | None = None

    @classmethod
    def of(cls, totals: np.ndarray) -> "Margin":
        """Return the margin with the given totals."""
        return cls(totals / totals.sum(), totals > 0)

    @property
    def n_variables(self) -> int:
        """K; 1 for counts."""
        return 1 if self.variable_of is None else int(self.variable_of[-1]) + 1

    @cached_property
    def inverse_roots(self) -> np.ndarray:
        """1 / sqrt(mass) where active, else 0."""
        return np.asarray(self.active / np.sqrt(np.where(self.active, self.masses, 1)))

    def on(self, backend: Backend) -> "PlacedMargin":
        """Return what the products need, on a back end."""
        size, kept, back = self.masses.size, None, None
        if not self.active.all():
            kept = backend.indices(np.flatnonzero(self.active))
            back = backend.indices(np.cumsum(self.active) * self.active)
        groups = None if self.variable_of is None else make_groups(backend, size, self.variable_of)
        shares, roots = self.masses * self.n_variables, self.inverse_roots
        return PlacedMargin(
            backend, backend.floats(shares), backend.floats(roots), groups, kept, back
        )


@dataclass(frozen=True)
class PlacedMargin:
    """A margin on a back end. Its methods take and return vectors as rows."""

    backend: Backend
    shares: Array  # the masses, scaled to add up to 1 within each variable
    inverse_roots: Array
    variables: Groups | None
    kept: Array  # the active positions; None if all are
    back: Array  # for each position, 1 + its place among the active, or 0

    def centre(self, vectors: Array) -> Array:
        """Take from each variable's entries their weighted mean."""
        return vectors - self._totals(vectors * self.shares)

    def deviations(self, profiles: Array) -> Array:
        """Take from each profile its expected value: the transpose of `centre`."""
        return profiles - self._totals(profiles) * self.shares

    def narrow(self, vectors: Array) -> Array:
        """Return the active entries."""
        return vectors if self.kept is None else self.backend.xp.take(vectors, self.kept, axis=1)

    def widen(self, vectors: Array) -> Array:
        """Put active entries back in their places, with zeros between."""
        return vectors if self.kept is None else widen(self.backend, vectors, self.back)

    def _totals(self, vectors: Array) -> Array:
        if self.variables is None:
            return self.backend.xp.sum(vectors, axis=1, keepdims=True)
        return self.variables.spread(self.variables.sums(vectors))
