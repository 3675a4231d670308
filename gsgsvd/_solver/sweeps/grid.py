"""The settings to fit: numbers of components, and pairs of radii."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..radii.radii import Radii, check_size


@dataclass(frozen=True)
class Grid:
    """Every pair of a row radius and a column radius; the column radius varies fastest."""

    counts: tuple[int, ...]  # numbers of components, increasing
    rows: Radii
    columns: Radii

    def __post_init__(self) -> None:
        check_size(len(self), self.counts[-1])

    def __len__(self) -> int:
        return len(self.rows.values) * len(self.columns.values)

    @property
    def is_sparse(self) -> bool:
        """Whether any setting asks for sparsity."""
        return self.rows.is_sparse or self.columns.is_sparse

    @property
    def is_searched(self) -> bool:
        """Whether some radii are found while fitting."""
        return self.rows.rule != "given" or self.columns.rule != "given"

    def radii(self, settings: np.ndarray) -> np.ndarray:
        """Return the radii of the rows and the columns, as (settings, components, 2)."""
        rows, columns = self.pairs(settings)
        return np.stack([self.rows.values[rows], self.columns.values[columns]], axis=2)

    def pairs(self, settings: Any) -> tuple[Any, Any]:
        """Return the positions of the settings' row radii and column radii."""
        return settings // len(self.columns.values), settings % len(self.columns.values)
