"""A table, with all that the solver needs to know of it."""

from dataclasses import dataclass, field

import numpy as np

from ..operators.operator import Operator
from ..operators.spectrum import Spectrum
from ..radii.signal import Signal


@dataclass(frozen=True)
class Problem:
    """A table with its spectrum, and the group codes of its rows and columns."""

    operator: Operator
    spectrum: Spectrum
    row_codes: np.ndarray | None
    column_codes: np.ndarray | None
    signal: Signal = field(default_factory=Signal)
    column_inertias: np.ndarray | None = None  # for an operator that cannot give them
