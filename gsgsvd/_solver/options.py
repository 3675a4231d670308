"""The solver's options, checked once."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Backend
from .._messages import check_choice, check_count, option

_DEFAULT_TOLERANCE = {"float64": 1e-10, "float32": 2e-6}  # the paper's, and 16 units of float32
# POCS converges linearly. At a rate of 0.999 it stops a thousand times its last
# movement away from its constraints. Beyond a miss of 0.001, no vector is called feasible.
_SLACK_PER_TOLERANCE = 1e3
_MOST_SLACK = 1e-3


@dataclass(frozen=True)
class Options:
    """How each component is sought. `sparse_gsvd` documents the first four fields."""

    projection: str = "exact"
    priority: str = "sparsity"
    tol: float | None = None
    max_iter: int = 1000
    max_passes: int = 1000  # of POCS in one step
    falls_back: bool = True  # on a proximal step; a challenger that would need one gives up
    ends_exactly: bool = True  # or else with vectors that are orthogonal only within `tol`

    def __post_init__(self) -> None:
        check_choice("projection", self.projection, ("exact", "pocs"))
        check_choice("priority", self.priority, ("sparsity", "orthogonality"))
        check_count("max_iter", self.max_iter)
        tol: Any = self.tol
        if tol is not None and not (isinstance(tol, Real) and 0 < float(tol) < 1):
            raise ValueError(
                f"{option('tol', tol)} is not valid; give a number between 0 and 1, or None."
            )

    def tolerance(self, backend: Backend) -> float:
        """Return the movement below which a vector has settled."""
        return _DEFAULT_TOLERANCE[backend.precision] if self.tol is None else float(self.tol)

    def slack(self, backend: Backend) -> float:
        """Return how far a feasible vector may miss its constraints."""
        slack = max(_SLACK_PER_TOLERANCE * self.tolerance(backend), math.sqrt(backend.eps))
        return min(slack, _MOST_SLACK)


def make_generator(random_state: Any) -> np.random.Generator:
    """Return a host generator: drawing there gives every back end the same numbers."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"random_state={random_state!r} is not valid; give a whole number, 0 or more, "
            "a NumPy generator or None."
        ) from error
