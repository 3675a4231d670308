"""The fit of one draw."""

from dataclasses import dataclass

import numpy as np

from ..._tables.counting.margins import Margin


@dataclass(frozen=True)
class Refit:
    """Host arrays over all the model's columns, with the components in any order and sign."""

    left: np.ndarray | None  # P, as (rows, components); None for an MCA
    right: np.ndarray  # Q, as (columns, components)
    values: np.ndarray
    row_margin: Margin | None
    column_margin: Margin
    sound: bool  # whether it has its rank, converged and is feasible
    table: np.ndarray | None = None  # X, for the discriminant kinds

    @property
    def rows(self) -> np.ndarray:
        """The standard scores of the rows or the classes."""
        assert self.left is not None and self.row_margin is not None
        return np.asarray(self.left * self.row_margin.inverse_roots[:, None])

    @property
    def columns(self) -> np.ndarray:
        """The standard scores of the columns."""
        return np.asarray(self.right * self.column_margin.inverse_roots[:, None])
