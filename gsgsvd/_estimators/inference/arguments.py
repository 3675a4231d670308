"""The estimator that a resampling function is given."""

from dataclasses import replace
from typing import Any

from ..fitting.model import Fitted, Model
from ..fitting.plan import FitPlan


def fitted(estimator: Any, function: str) -> tuple[FitPlan, Model]:
    """Return how an estimator fits, and what it found."""
    if not isinstance(estimator, Fitted):
        remedy = (
            " Give its last step, pipeline[-1], and the rows that the other steps made for it."
            if hasattr(estimator, "steps")
            else ""
        )
        raise TypeError(
            f"{function} takes a fitted estimator such as SparseMCA, not a "
            f"{type(estimator).__name__}.{remedy}"
        )
    plan = estimator._fitted_plan()
    return plan, replace(estimator._model, plan=plan)
