"""The rows or the columns of a fit, as points."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._arrays import ON_HOST, Array, to_host
from ..._tables.counting.margins import Margin


@dataclass(frozen=True)
class Grouping:
    """The groups in which a side's active entries are kept or dropped."""

    codes: np.ndarray | None  # None if each is its own
    names: pd.Index


@dataclass(frozen=True)
class Cloud:
    """The rows or the columns, as points. Arrays have a row per point, inactive ones included."""

    names: pd.Index = field(metadata=ON_HOST)
    margin: Margin = field(metadata=ON_HOST)
    grouping: Grouping = field(metadata=ON_HOST)
    standard: Array  # standard scores, with the exact zeros
    projected: Array  # the profiles' orthogonal projections on the other side's axes
    projector: Array  # T, which takes a profile over this side to scores
    distances: Array  # squared, of the profiles from the origin

    def contributions(self) -> np.ndarray:
        """Return each point's share of each component, on the host."""
        return np.asarray(self.margin.masses[:, None] * to_host(self.standard) ** 2)
