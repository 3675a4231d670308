"""The means and standard deviations by which numbers become z-scores. Those of chunks merge."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Backend, to_host

_ROUNDING = 4  # units in the last place of a mean, within which a number is constant


@dataclass(frozen=True)
class Scaling:
    """An entry for each number, among the rows that have it. The variance has the divisor n."""

    means: np.ndarray
    deviations: np.ndarray  # 0 for a constant
    weights: np.ndarray  # of those rows

    @classmethod
    def of(cls, backend: Backend, numbers: Array, weights: np.ndarray | None) -> "Scaling":
        """Return that of (numbers, rows) values, in which NaN is missing."""
        wide = backend.with_precision("float64")
        masses = wide.floats(np.ones(numbers.shape[1]) if weights is None else weights)
        step = max(1, 2**18 // numbers.shape[1])
        count = numbers.shape[0]
        blocks = (wide.floats(numbers[k : min(k + step, count), :]) for k in range(0, count, step))
        parts = [np.zeros((3, 0)), *(_moments(wide, block, masses) for block in blocks)]
        return cls.without_rounding(*np.concat(parts, axis=1))

    @classmethod
    def without_rounding(
        cls, means: np.ndarray, deviations: np.ndarray, weights: np.ndarray
    ) -> "Scaling":
        """Return a scaling in which a spread that is only rounding is 0."""
        is_constant = deviations <= _ROUNDING * np.spacing(np.abs(means))
        return cls(means, np.where(is_constant, 0, deviations), weights)

    @property
    def inverse_deviations(self) -> np.ndarray:
        """What a deviation from the mean is multiplied by; 0 for a constant."""
        varies = self.deviations > 0
        return np.asarray(varies / np.where(varies, self.deviations, 1))

    def z_scores(self, backend: Backend, numbers: Array) -> Array:
        """Return (numbers, rows) values as z-scores; a missing one is 0."""
        xp = backend.xp
        means = backend.floats(self.means[:, None])
        scores = numbers - means
        is_missing = xp.isnan(scores)
        if not backend.is_host or is_missing.any():
            scores = xp.where(is_missing, backend.zero, scores)
        scores *= backend.floats(self.inverse_deviations[:, None])
        return scores

    def merged(self, other: "Scaling") -> "Scaling":
        """Return the scaling of the rows of both, by Chan's formula."""
        weights = self.weights + other.weights
        share = other.weights / np.where(weights > 0, weights, 1)
        gap = other.means - self.means
        within = np.hypot(np.sqrt(1 - share) * self.deviations, np.sqrt(share) * other.deviations)
        deviations = np.hypot(within, np.sqrt(share * (1 - share)) * gap)
        return Scaling.without_rounding(self.means + share * gap, deviations, weights)

    def change_to(self, other: "Scaling") -> tuple[np.ndarray, np.ndarray]:
        """Return the factors and the shifts that turn these z-scores into those of `other`."""
        inverse = other.inverse_deviations
        return self.deviations * inverse, (self.means - other.means) * inverse * (self.weights > 0)

    def taken(self, positions: np.ndarray) -> "Scaling":
        """Return the scaling of some of the numbers."""
        return Scaling(self.means[positions], self.deviations[positions], self.weights[positions])


def _moments(backend: Backend, values: Array, masses: Array) -> np.ndarray:
    """Return the mean, the standard deviation and the weight of each row of `values`."""
    xp = backend.xp
    counts = ~xp.isnan(values) & (masses > 0)
    is_whole = bool(xp.all(counts))
    weights = xp.astype(counts[:, :1], backend.dtype)[:, 0] * xp.sum(masses)
    if not is_whole:
        weights = xp.astype(counts, backend.dtype) @ masses
    totals = xp.where(weights > 0, weights, backend.one)
    # Measured from one of its own values, a constant is exactly 0, and a large mean does no harm.
    first = xp.argmax(xp.astype(counts, xp.int8), axis=1, keepdims=True)
    origins = xp.where(
        weights[:, None] > 0, xp.take_along_axis(values, first, axis=1), backend.zero
    )
    gaps = values - origins
    if not is_whole:
        gaps = xp.where(counts, gaps, backend.zero)
    units = xp.maximum(
        xp.max(gaps, axis=1), -xp.min(gaps, axis=1)
    )  # which keep the squares in range
    gaps /= xp.where(units > 0, units, backend.one)[:, None]
    means = gaps @ masses / totals
    gaps -= means[:, None]
    if not is_whole:
        gaps = xp.where(counts, gaps, backend.zero)
    gaps *= gaps
    deviations = xp.sqrt(gaps @ masses / totals)
    return to_host(xp.stack([origins[:, 0] + means * units, deviations * units, weights])).astype(
        float
    )
