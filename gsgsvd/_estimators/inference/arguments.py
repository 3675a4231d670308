"""The arguments that the resampling functions share."""

from dataclasses import replace
from typing import Any

from ..._solver.options import make_generator
from ..classes.analysis import Analysis
from ..fitting.plan import Plan
from ..results.model import Model


def fitted(estimator: Any, function: str) -> tuple[Plan, Model]:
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
    return replace(estimator._plan(), center=model.center), model


def seeds(estimator: Analysis, random_state: Any, count: int) -> list[int]:
    """Return a seed for each draw, so that a draw is the same in any batch and on any worker."""
    generator = make_generator(estimator.random_state if random_state is None else random_state)
    return list(generator.integers(2**63, size=count).tolist())
