"""The estimator that a resampling function is given."""

from dataclasses import replace
from typing import Any

from ..bases.analysis import Analysis
from ..fitting.plan import FitPlan
from ..results.model import Model


def fitted(estimator: Any, function: str) -> tuple[FitPlan, Model]:
    """Return how an estimator fits, and what it found."""
    if not isinstance(estimator, Analysis):
        remedy = (
            " Give its last step, pipeline[-1], and the rows that the other steps made for it."
            if hasattr(estimator, "steps")
            else ""
        )
        raise TypeError(
            f"{function} takes a fitted estimator such as SparseMCA, not a "
            f"{type(estimator).__name__}.{remedy}"
        )
    model = estimator._model
    plan = estimator._as_fitted()._plan()
    coding = plan.coding.suited_to(model.schema.alleles is not None)
    return replace(plan, center=model.center, coding=coding), model
