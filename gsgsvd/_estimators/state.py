"""An estimator as a file holds it: its parameters and its numbers, without the plan of its fit."""

from dataclasses import replace
from typing import Any, NamedTuple

from .._tables.counting.tallies import Tally
from .bases.analysis import Analysis
from .fitting.model import Model
from .kinds.designs.pairs import PairDesign
from .kinds.methods.blocks import BlockMethod
from .kinds.methods.radii import RadiiMethod


class EstimatorState(NamedTuple):
    """An estimator's parameters, its fit, and the counts that `partial_fit` would add to."""

    parameters: dict[str, Any]
    model: Model
    tally: Tally | None


def state_of(estimator: Analysis) -> EstimatorState:
    """Return the state of a fitted estimator, with the parameters that it was fitted with."""
    parameters = vars(estimator) | estimator._fitted_plan().parameters
    return EstimatorState(parameters, estimator._model, estimator._tally)


def with_plan(kind: type[Analysis], state: EstimatorState) -> EstimatorState:
    """Return a stored state whose model has a plan again.

    Up to format 3 a file could hold parameters that were set after the fit. So what the model
    itself shows overrules them.
    """
    model = state.model
    try:
        plan = kind(**state.parameters)._plan()
    except (TypeError, ValueError):  # they were set to what no fit takes
        plan = kind()._plan()
    if model.block_gram is not None:
        plan = replace(plan, method=BlockMethod())
    elif plan.method.finds_count:
        plan = replace(plan, method=RadiiMethod())
    if plan.n_components or not plan.method.finds_count:
        plan = replace(plan, n_components=(model.n_components,))
    plan = replace(plan, center=model.center, coding=replace(plan.coding, missing=model.missing))
    plan = plan.suited_to(model.schema, getattr(model.codebook, "levels", None))
    if isinstance(plan.design, PairDesign):
        plan = replace(plan, design=replace(plan.design, y_codebook=model.sides[1].codebook))
        plans = plan.design.side_plans(plan)  # type: ignore[attr-defined]
        sides = [replace(side, plan=own) for side, own in zip(model.sides, plans, strict=True)]
        model = replace(model, sides=tuple(sides))
    return state._replace(model=replace(model, plan=plan))


def restored(kind: type[Analysis], state: EstimatorState) -> Analysis:
    """Return an estimator in the given state."""
    estimator = kind(**state.parameters)
    estimator._keep(state.model, state.tally, state.model.schema)
    return estimator


def mark_as_chosen(estimator: Analysis) -> None:
    """Record that a fit's radii came from a sweep of the same data, for which its tests allow."""
    model = estimator._model
    method = replace(model.method, chosen_radii=(True, True))  # type: ignore[type-var]
    estimator._fitted = replace(model, plan=replace(model.plan, method=method))
