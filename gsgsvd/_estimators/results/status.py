"""How the solver fared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._solver.results.sparsity import Sparsity


@dataclass(frozen=True)
class Status:
    """How the solver fared."""

    extraction_order: np.ndarray
    n_iter: np.ndarray
    converged: bool
    feasible: bool
    sparsity: Sparsity
    row_radius: Any
    column_radius: Any
    notes: tuple[str, ...] = ()  # the warnings that the result deserves, other than those above
