"""All that a fitted estimator holds, for the layer that writes it to a file and reads it back."""

from typing import Any, NamedTuple

from .._tables.counting.tallies import Tally
from .classes.analysis import Analysis
from .results.model import Model


class State(NamedTuple):
    """An estimator's parameters, its fit, and the counts that `partial_fit` would add to."""

    parameters: dict[str, Any]
    model: Model
    tally: Tally | None


def state_of(estimator: Analysis) -> State:
    """Return the state of a fitted estimator."""
    return State(dict(vars(estimator)), estimator._model, estimator._tally)


def restored(kind: type[Analysis], state: State) -> Analysis:
    """Return an estimator in the given state."""
    estimator = kind(**state.parameters)
    estimator._keep(state.model, state.tally, state.model.schema)
    return estimator
