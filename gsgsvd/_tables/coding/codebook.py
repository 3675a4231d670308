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
        """Return the columns' margin: each variable has the same mass, however many answered."""
        variable_of = self.levels.variable_of
        answered = np.bincount(variable_of, totals, len(self.levels.variables))
        if not answered.all():
            names = [self.levels.variables[k] for k in np.flatnonzero(answered == 0)]
            raise ValueError(f"Variable {listing(names)} has no answers at all; leave it out.")
        masses = totals / (answered[variable_of] * answered.size)
        return Margin(masses, (masses > 0) & ~self.excluded, variable_of)
