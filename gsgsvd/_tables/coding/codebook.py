"""The levels of a fit, which new rows are held to."""

from dataclasses import dataclass

import numpy as np

from ..._messages import listing
from ..counting.margins import Margin
from .levels import Levels


@dataclass(frozen=True)
class Codebook:
    """The levels of a fit, frozen, and which of them are excluded."""

    levels: Levels
    excluded: np.ndarray

    def margin(self, totals: np.ndarray) -> Margin:
        """Return `partial_margin`, or refuse a variable that nobody answered."""
        answered = self._answered(totals)
        if not answered.all():
            names = [self.levels.variables[k] for k in np.flatnonzero(answered == 0)]
            raise ValueError(f"Variable {listing(names)} has no answers at all; leave it out.")
        return self.partial_margin(totals)

    def partial_margin(self, totals: np.ndarray) -> Margin:
        """Return the columns' margin: each variable has the same mass, if anyone answered it."""
        variable_of, answered = self.levels.variable_of, self._answered(totals)
        masses = totals / np.where(answered > 0, answered * answered.size, 1)[variable_of]
        return Margin(masses, (masses > 0) & ~self.excluded, variable_of)

    def _answered(self, totals: np.ndarray) -> np.ndarray:
        return np.bincount(self.levels.variable_of, totals, len(self.levels.variables))
