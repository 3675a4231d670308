"""Cases whose mean score is resampled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._tables.counting.weighing import sample_size

_MOST_DRAWN = 2000  # cases in one resample; a larger group's spread is scaled down from that
_DRAWN_AT_ONCE = 2**21


@dataclass(frozen=True)
class Cluster:
    """Places, each with a number of cases and the mass of one of them."""

    label: Any
    scores: np.ndarray
    masses: np.ndarray
    counts: np.ndarray
    sampling_weights: np.ndarray | None

    @cached_property
    def size(self) -> int:
        """The number of cases."""
        return max(round(min(float(self.counts.sum()), 2.0**62)), 1)

    @property
    def worth(self) -> float:
        """The number of cases of equal weight that would say as much."""
        weights = self.sampling_weights
        if weights is None or (weights == weights[0]).all():
            return self.size
        return sample_size(weights, weights.size, "sampling")

    @cached_property
    def mean(self) -> np.ndarray:
        """The barycentre."""
        return np.asarray(np.average(self.scores, axis=0, weights=self.masses * self.counts))

    def replicates(self, n_boot: int, generator: np.random.Generator) -> np.ndarray:
        """Return the barycentres of `n_boot` resamples."""
        deviations, drawn = self.scores - self.mean, min(self.size, _MOST_DRAWN)
        if 4 * self.counts.size < drawn:  # few places: it is quicker to draw how many each gets
            shares = self.counts / self.counts.sum()
            masses = generator.multinomial(self.size, shares, size=n_boot) * self.masses
            return np.asarray(self.mean + masses @ deviations / masses.sum(axis=1, keepdims=True))
        ends, parts, step = np.cumsum(self.counts), [], _DRAWN_AT_ONCE // drawn
        for start in range(0, n_boot, step):
            rows = generator.integers(self.size, size=(min(n_boot - start, step), drawn))
            if (self.counts != 1).any():
                rows = np.searchsorted(ends[:-1], (rows + 0.5) * (ends[-1] / self.size))
            masses = self.masses[rows]
            parts.append(
                (masses[:, None, :] @ deviations[rows])[:, 0] / masses.sum(axis=1)[:, None]
            )
        return np.asarray(self.mean + np.concat(parts) * np.sqrt(drawn / self.size))
