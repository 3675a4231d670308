"""Rows as profiles, H: counts over their totals, or the indicator table over its K variables."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, Backend, SparseMatrix, is_sparse
from ..._solver.operators import Dense, Operator, Sparse
from ..margins import Margin
from .indicator import AnyIndicator
from .passes import StoredIndicator


@dataclass(frozen=True)
class Profiles(Operator):
    """A table whose rows are divided by their totals."""

    table: Operator
    inverse_totals: Array  # 0 for an empty row

    @property
    def shape(self) -> tuple[int, int]:
        return self.table.shape

    def times(self, vectors: Array) -> Array:
        return self.table.times(vectors) * self.inverse_totals

    def transposed_times(self, vectors: Array) -> Array:
        return self.table.transposed_times(vectors * self.inverse_totals)

    def dense(self) -> Array:
        return self.table.dense() * self.inverse_totals[..., None]

    def project(self, margin: Margin, maps: Array, center: bool) -> Array:
        """Return (h - c)'v, or h'v if not `center`, for each profile h and each row v of `maps`."""
        return self._finish(self.times(self._centred(margin, maps)), margin, maps, center)

    def measure(self, margin: Margin, maps: Array, center: bool) -> tuple[Array, Array]:
        """Return `project`, and each row's squared chi-square distance from the origin."""
        backend = self.backend
        active = backend.floats(margin.active)[None, :]
        wanted = maps if center else backend.xp.concat([maps, active], axis=0)
        scores, distances = self._times_with_distances(margin, wanted)
        if not center:
            overlap = 2 * scores[-1:, :] + float(margin.masses @ margin.active)
            scores = scores[:-1, :]
            distances = (distances + overlap[0, :]) * self._filled()
        if backend.is_mutable:  # in place, since they may be a row of the array of the scores
            distances[distances < 0] = 0.0
        else:
            distances = backend.xp.maximum(distances, backend.zero)
        return self._finish(scores, margin, maps, center), distances

    @abstractmethod
    def _times_with_distances(self, margin: Margin, vectors: Array) -> tuple[Array, Array]:
        """Return `times` of the centred vectors, and the squared distances from the centre."""

    def _centred(self, margin: Margin, maps: Array) -> Array:
        # A column without mass is no part of the analysis, whatever a new row holds in it.
        centred = margin.on(self.backend).centre(maps)
        has_mass = margin.masses > 0
        return centred if has_mass.all() else centred * self.backend.floats(has_mass)

    def _finish(self, scores: Array, margin: Margin, maps: Array, center: bool) -> Array:
        if center:
            return scores
        return scores + (maps @ self.backend.floats(margin.masses))[:, None] * self._filled()

    def _filled(self) -> Array:
        return self.backend.xp.astype(self.inverse_totals > 0, self.backend.dtype)


@dataclass(frozen=True)
class CountProfiles(Profiles):
    """The profiles of a dense or sparse table of counts."""

    def _times_with_distances(self, margin: Margin, vectors: Array) -> tuple[Array, Array]:
        backend = self.backend
        xp = self.backend.xp
        if isinstance(self.table, Sparse):
            counts = self.table.matrix.host
            squares = counts.power(2) @ margin.distance_weights
            distances = backend.floats(squares) * self.inverse_totals**2
            if margin.metric is None:
                distances = distances - self._filled()
            else:  # the sum of w (h - c)^2 / c, term by term
                linear = backend.floats(counts @ (margin.metric * margin.active))
                constant = float(margin.metric @ margin.masses)
                distances = distances - 2 * linear * self.inverse_totals + constant * self._filled()
        else:
            placed = margin.on(backend)
            profiles = self.dense() * backend.floats(margin.masses > 0)
            deviations = placed.deviations(profiles) * placed.inverse_roots
            squares = deviations * deviations
            if margin.metric is not None:
                squares = squares * backend.floats(margin.metric)
            distances = xp.sum(squares, axis=1)
        return self.times(self._centred(margin, vectors)), distances


@dataclass(frozen=True)
class CodedProfiles(Profiles):
    """The profiles of answers; `inverse_totals` is the one number 1 / K."""

    table: AnyIndicator

    def times(self, vectors: Array) -> Array:
        if not self.is_tall:  # the shorter of the two is scaled
            return self.table.times(vectors) * self.inverse_totals
        return self.table.times(vectors * self.inverse_totals)

    def _times_with_distances(self, margin: Margin, vectors: Array) -> tuple[Array, Array]:
        # An answer's share of the distance depends on its level alone, so it is one more vector.
        parts = distance_parts(margin)
        if isinstance(self.table, StoredIndicator):  # which reads only the variables that are used
            distances = self.times(self.backend.floats(parts[None, :]))[0, :]
            del parts  # which may be very long
            singles = (vectors[k : k + 1, :] for k in range(vectors.shape[0]))
            scores = [self.times(self._centred(margin, single)) for single in singles]
            return self.backend.xp.concat(scores), distances
        centred = self._centred(margin, vectors)
        both = self.times(self.backend.xp.concat([centred, self.backend.floats(parts[None, :])]))
        return both[:-1, :], both[-1, :]


def distance_parts(margin: Margin) -> np.ndarray:
    """Return what each level adds to the squared distance of a row that has it, over its mass."""
    assert margin.variable_of is not None
    shares = margin.shares
    within = np.bincount(margin.variable_of, margin.weighted(shares * margin.active))
    parts: np.ndarray = (1 - 2 * shares) * margin.distance_weights / margin.divisors
    parts += within[margin.variable_of]
    return parts


def count_profiles(backend: Backend, counts: Any, margin: Margin | None = None) -> CountProfiles:
    """Return the profiles of counts, over the columns to which `margin` gives mass."""
    table = (
        Sparse(backend, SparseMatrix(counts, backend))
        if is_sparse(counts)
        else Dense(backend, counts)
    )
    used = np.ones(counts.shape[1]) if margin is None else margin.masses > 0
    totals = table.times(backend.floats(used)[None, :])[0, :]
    return CountProfiles(backend, table, inverse(backend, totals))


def summed_profiles(
    backend: Backend, sums: np.ndarray, row_weights: np.ndarray, n_variables: int
) -> CountProfiles:
    """Return the profiles of rows that are sums of others, whose weights they have."""
    weight = float(row_weights.sum())
    totals = backend.floats(row_weights * n_variables / weight)
    shares = Dense(backend, backend.floats(sums / weight))
    return CountProfiles(backend, shares, inverse(backend, totals))


def coded_profiles(indicator: AnyIndicator) -> CodedProfiles:
    """Return the profiles of an indicator table."""
    backend = indicator.backend
    return CodedProfiles(backend, indicator, backend.full((), 1 / indicator.n_variables))


def inverse(backend: Backend, values: Array) -> Array:
    """Return 1 / values where they are positive, else 0, with a finite gradient everywhere."""
    xp = backend.xp
    positive = values > 0
    return xp.where(positive, 1 / xp.where(positive, values, backend.one), backend.zero)
