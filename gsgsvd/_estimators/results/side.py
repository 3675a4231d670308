"""The rows or the columns of a fit, as users see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import check_choice
from .diagnostics import point_names


@dataclass(frozen=True)
class Side:
    """Host arrays with a row per point. Excluded levels are left out."""

    names: pd.Index
    masses: np.ndarray
    standard_scores: np.ndarray
    singular_values: np.ndarray
    are_levels: bool  # if so, a name is a (variable, value) pair
    radius: Any  # None without sparsity
    n_groups: int  # of points that are kept or dropped together

    @cached_property
    def contributions(self) -> np.ndarray:
        """Each point's share of each component."""
        return np.asarray(self.masses[:, None] * self.standard_scores**2)

    def scores(self, scaling: str = "principal") -> np.ndarray:
        """Return the principal or the standard scores."""
        check_choice("scaling", scaling, ("principal", "standard"))
        standard = self.standard_scores
        return standard if scaling == "standard" else np.asarray(standard * self.singular_values)

    def labels(self, positions: Any) -> list[Any]:
        """Return the labels to show for some points; a level's is "variable=value"."""
        return point_names(self.names[positions], self.are_levels)
