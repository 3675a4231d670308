"""How much rows of counts vary within their classes, from sums that merge over chunks."""

from dataclasses import dataclass

import numpy as np
from scipy import special

_LEAST_DISPERSION = 1.2  # that is worth allowing for
_BEYOND_CHANCE = 0.001  # the p-value of the chi-square that shows it


@dataclass(frozen=True)
class Spread:
    """Sums over each class's rows of counts x, whose totals are t. Weights play no part."""

    cells: np.ndarray  # (classes, 3, columns): of x, x^2 / t and x^2
    totals: np.ndarray  # (classes, 4): of 1, of t > 0, of t^2 and of t^4

    def merged(self, other: "Spread") -> "Spread":
        """Return the spread of the rows of both, which have the same classes."""
        return Spread(self.cells + other.cells, self.totals + other.totals)

    def dispersion(self) -> tuple[float, float]:
        """Return the rows' variance over that of independent events, and a cautious value of it.

        Both are 1 unless the rows are clearly overdispersed.
        """
        is_filled = self.totals[:, 1] > 0
        counts, over_totals, squares = self.cells[is_filled].transpose(1, 0, 2)
        _, n_filled, squared_totals, _ = self.totals[is_filled].T
        sizes = counts.sum(axis=1)
        inverse_shares = sizes[:, None] / np.where(counts > 0, counts, np.inf)
        per_row = np.count_nonzero(counts, axis=1) - 1
        # Pearson's chi-square of each row against its class's profile, summed over the rows.
        statistic = (over_totals * inverse_shares).sum() - sizes.sum()
        freedom = float((n_filled - 1) @ per_row)
        if not is_overdispersed(statistic, freedom):
            return 1.0, 1.0
        # A row moves its class's profile as far as it is large, and large rows vary most. So the
        # same sum is taken with each row's total as its weight.
        sized = (squares * inverse_shares).sum() - squared_totals.sum()
        sized_freedom = per_row @ (sizes - squared_totals / sizes)
        estimate = float(max(statistic / freedom, sized / sized_freedom))
        # That rests on few rows if some are far larger. Tests add its standard error.
        n_rows, _, second, fourth = self.totals.sum(axis=0)
        effective = freedom * second**2 / (n_rows * fourth)
        return estimate, estimate * float(1 + (2 / effective) ** 0.5)


def is_overdispersed(chi_square: float, freedom: float) -> bool:
    """Say whether cells vary clearly more than counts of independent events."""
    is_large = freedom > 0 and chi_square > _LEAST_DISPERSION * freedom
    return bool(is_large and special.chdtrc(freedom, chi_square) < _BEYOND_CHANCE)
