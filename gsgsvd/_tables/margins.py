"""The masses of one side of a table, and the centring that they define.

A row's profile h has the expected value c. The analysis sees h - c, but never forms it for a
large table: (h - c)'v is h' centre(v), where centre takes from each variable's entries of v
their weighted mean. Counts are the case of one variable. An answer that marks no level then adds
nothing, which is just what filling in the levels' frequencies would give. A number's z-scores
are centred already.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, Backend
from .._solver.batch import widen
from .._solver.groups import Groups, make_groups

_LONG = 2**20  # entries, from which vectors are centred one by one to save memory


@dataclass(frozen=True)
class Margin:
    """Host arrays over all the rows, or all the columns."""

    masses: np.ndarray
    active: np.ndarray  # which take part: those with mass that are not excluded
    variable_of: np.ndarray | None = None
    metric: np.ndarray | None = None  # each one's weight in a distance, if `group_weights` gave any
    # Of mixed data only: the mass of each column's variable, and whether the column is a number.
    variable_masses: np.ndarray | None = None
    is_number: np.ndarray | None = None

    @classmethod
    def of(cls, totals: np.ndarray) -> "Margin":
        """Return the margin with the given totals."""
        return cls(totals / totals.sum(), totals > 0)

    @property
    def n_variables(self) -> int:
        """K; 1 for counts."""
        return 1 if self.variable_of is None else int(self.variable_of[-1]) + 1

    @property
    def divisors(self) -> Any:
        """What a row's cells are divided by in its profile: K, or an array for mixed data."""
        return self.n_variables if self.variable_masses is None else 1 / self.variable_masses

    @property
    def frequencies(self) -> np.ndarray:
        """The masses, scaled to add up to 1 within each variable."""
        return np.asarray(self.masses * self.divisors)

    @property
    def shares(self) -> np.ndarray:
        """The expected value of each column: a level's frequency, or 0 for a number."""
        return self.frequencies if self.is_number is None else self.frequencies * ~self.is_number

    @property
    def active_variables(self) -> np.ndarray:
        """The variable of each active point; a column of counts is its own."""
        if self.variable_of is None:
            return np.flatnonzero(self.active)
        return self.variable_of if self.active.all() else self.variable_of[self.active]

    @property
    def n_active_variables(self) -> int:
        """The number of variables that have an active point."""
        return int(np.count_nonzero(np.diff(self.active_variables, prepend=-1)))

    @cached_property
    def inverse_roots(self) -> np.ndarray:
        """1 / sqrt(mass) where active, else 0."""
        return np.asarray(self.active / np.sqrt(np.where(self.active, self.masses, 1)))

    @property
    def distance_weights(self) -> np.ndarray:
        """The weight of each one's squared deviation in the distance of a profile."""
        return self.weighted(self.inverse_roots**2)

    def weighted(self, values: np.ndarray) -> np.ndarray:
        """Return values with a row for each, times its weight in the metric."""
        return values if self.metric is None else np.asarray((values.T * self.metric).T)

    def picked(self, positions: Any) -> "Margin":
        """Return the margin of some points, as they are."""
        parts = (getattr(self, field.name) for field in fields(self))
        return Margin(*(None if part is None else part[positions] for part in parts))  # type: ignore[arg-type]

    def taken(self, positions: np.ndarray) -> "Margin":
        """Return the margin of some whole variables, as if there were no others."""
        assert self.variable_of is not None
        variable_of = np.cumsum(np.diff(self.variable_of[positions], prepend=-1) != 0) - 1
        if self.variable_masses is not None:
            return replace(self.picked(positions), variable_of=variable_of, metric=None)
        masses = self.masses[positions] * (self.n_variables / (variable_of[-1] + 1))
        return Margin(masses, self.active[positions], variable_of)

    def on(self, backend: Backend) -> "PlacedMargin":
        """Return what the products need, on a back end."""
        size = self.masses.size
        kept = None
        back = None
        if not self.active.all():
            kept = backend.indices(np.flatnonzero(self.active))
            back = backend.indices(np.cumsum(self.active) * self.active)
        groups = None if self.variable_of is None else make_groups(backend, size, self.variable_of)
        shares = self.shares
        roots = self.inverse_roots
        return PlacedMargin(
            backend, backend.floats(shares), backend.floats(roots), groups, kept, back
        )


@dataclass(frozen=True)
class PlacedMargin:
    """A margin on a back end. Its methods take and return vectors as rows."""

    backend: Backend
    shares: Array
    inverse_roots: Array
    variables: Groups | None
    kept: Array  # the active positions; None if all are
    back: Array  # for each position, 1 + its place among the active, or 0

    def centre(self, vectors: Array) -> Array:
        """Take from each variable's entries their weighted mean."""
        if vectors.ndim == 2 and vectors.shape[0] > 1 and vectors.shape[1] > _LONG:
            singles = (vectors[k : k + 1, :] for k in range(vectors.shape[0]))
            return self.backend.xp.concat([self.centre(single) for single in singles])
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
