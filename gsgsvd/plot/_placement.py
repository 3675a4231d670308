"""Where a map puts the rows or the columns of a fit, and which of them it shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._estimators.fitting.model import Cloud
from .._estimators.results.view import View
from .._estimators.statistics import ratio
from .._messages import check_choice, check_count
from .._solver.groups import ZERO

SCALINGS = ("principal", "standard", "contribution")


@dataclass(frozen=True)
class Placement:
    """The options of a map for one side. `plot.rows` documents them."""

    scaling: str = "principal"
    scores: str = "fitted"
    min_contribution: float | None = None
    min_cos2: float | None = None
    top: int | None = None

    def __post_init__(self) -> None:
        check_choice("scaling", self.scaling, SCALINGS)
        check_choice("scores", self.scores, ("fitted", "projected"))
        if self.top is not None:
            check_count("top", self.top)
        for name in ("min_contribution", "min_cos2"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise ValueError(f"{name}={value!r} is not valid; give a share from 0 to 1.")

    @property
    def thins(self) -> bool:
        """Whether any point may be left out."""
        return (self.min_contribution, self.min_cos2, self.top) != (None, None, None)

    @property
    def scaling_of_others(self) -> str:
        """The scaling of points that were not fitted, and so have no contribution."""
        if self.scaling == "contribution":
            raise ValueError(
                'scaling="contribution" is for the fitted points alone, with no others.'
            )
        return self.scaling

    def places(self, view: View, side: Cloud) -> np.ndarray:
        """Return the points' coordinates on all the components.

        In Greenacre's contribution scaling, a fitted coordinate's square is its contribution.
        """
        principal = side.projected if self.scores == "projected" else view.scores(side)
        if self.scaling != "contribution":
            return view.scaled(principal, self.scaling)
        return np.asarray(view.scaled(principal, "standard") * np.sqrt(side.masses)[:, None])

    def dropped(self, side: Cloud, axes: list[int]) -> np.ndarray:
        """Return which points are placed, though neither component keeps them."""
        is_dropped = side.contributions[:, axes].max(axis=1) <= ZERO
        return np.asarray(is_dropped & (self.scores == "projected"))

    def shown(self, view: View, side: Cloud, axes: list[int], among: Any = True) -> np.ndarray:
        """Return which points pass the thresholds, `among` those that are wanted at all."""
        squares = (side.projected[:, axes] ** 2).sum(axis=1)
        shown = ratio(squares, side.distances, side.distances > 0) >= (self.min_cos2 or 0)
        shown &= among & (side.contributions[:, axes].max(axis=1) >= (self.min_contribution or 0))
        inertias = side.contributions[:, axes] @ view.singular_values[axes] ** 2
        ranked = np.lexsort((-side.masses * squares, -inertias))
        return np.isin(np.arange(shown.size), ranked[shown[ranked]][: self.top])


def of_sides(value: Any, name: str) -> tuple[Any, Any]:
    """Return a threshold for the rows and one for the columns, from one value or from both."""
    if isinstance(value, Mapping) and set(value) <= {"rows", "columns"}:
        return value.get("rows"), value.get("columns")
    if isinstance(value, Mapping) or np.shape(value) not in ((), (2,)):
        raise ValueError(f"{name}={value!r} is not valid; give one value, or (rows, columns).")
    return tuple(value) if np.ndim(value) else (value, value)
