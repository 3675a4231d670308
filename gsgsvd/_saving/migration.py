"""What an older file lacks and cannot be a fixed value, worked out from what it has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimators.state import EstimatorState
from .._solver.decomposition import Decomposition
from .._tables.diagnostics import Diagnostic
from .._tables.weighing import Weighing

STATUS_FIELDS = (
    *("extraction_order", "n_iter", "converged", "feasible"),
    *("sparsity", "row_radius", "column_radius"),
)
"""Those of a decomposition that a model of version 1 or 2 held in a record of their own."""


@dataclass(frozen=True)
class StoredDoubt(Diagnostic):
    """A diagnostic up to version 3, where it also held the dispersion of a DiSCA's rows."""

    dispersion: float = 1.0


def dispersion_of_doubts(record: Mapping[str, Any]) -> float:
    """Return the dispersion of a model or a tally of up to version 3."""
    return max((doubt.dispersion for doubt in record.get("doubts", ())), default=1.0)


def solved_of_model(model: Mapping[str, Any]) -> Decomposition:
    """Return the decomposition, without vectors, of a model of version 1 or 2."""
    status = {name: getattr(model["status"], name) for name in STATUS_FIELDS}
    return Decomposition(model["singular_values"], None, None, None, None, **status)


def diagnostics_of_notes(model: Mapping[str, Any]) -> tuple[Diagnostic, ...]:
    """Return the warnings that version 2 stored as bare texts, as diagnostics with kinds."""
    diagnostics = []
    for text in model["status"].notes:
        part = re.match(r"The table falls .*? nothing links (.*) to the rest\.", text, re.DOTALL)
        diagnostics.append(
            Diagnostic("disconnected", part[1]) if part else Diagnostic("other", text)
        )
    return tuple(diagnostics)


def weighing_of_tally(tally: Mapping[str, Any]) -> Weighing:
    """Return the weighing of a stored tally, whose weights were all frequencies."""
    matrix = tally["matrix"]
    totals = np.diag(matrix).copy() if tally["classes"] is None else matrix.sum(axis=0)
    return Weighing.of_frequencies(tally["n_rows"], float(tally["weights"].sum()), totals)


def weighing_of_model(model: Mapping[str, Any]) -> Weighing:
    """Return the same of a stored model. Without cases it has a tally, which knows better."""
    cases = model["members"]
    columns = model["columns"]
    total = model["total"]
    weights = np.ones(1 if cases is None else len(cases.names))
    weights = weights if cases is None or cases.weights is None else cases.weights
    shares = columns.margin.masses * columns.margin.n_variables
    if model["missing"] == "average":  # a level's distance is in proportion to those who answered
        known = columns.margin.active & (shares < 1 - 1e-9)
        parts = (columns.distances - (not model["center"])) * shares * known, (1 - shares) * known
        found, full = (np.bincount(columns.margin.variable_of, part) for part in parts)
        answered = np.divide(found, full, out=np.ones(full.size), where=full > 0)
        shares = shares * np.where(answered < 1 - 1e-6, answered, 1)[columns.margin.variable_of]
    weighing = Weighing.of_frequencies(
        int(np.count_nonzero(weights)), float(weights.sum()), shares * total
    )
    return replace(
        weighing,
        whole_cells=model["codebook"] is not None or total >= 2,
    )


def from_version_1(state: EstimatorState) -> EstimatorState:
    """Return the state with what its model takes from the tally, and with its diagnostics."""
    model = state.model
    tally = state.tally
    if tally is not None and model.codebook is not None:
        counts = tally.aligned(model.codebook.levels, None)
        sums = None if tally.classes is None else counts.matrix
        model = replace(model, weighing=counts.weighing, class_sums=sums)
    elif tally is not None:
        model = replace(model, weighing=replace(tally.weighing, whole_cells=model.total >= 2))
    if model.cases is not None:
        weighing = replace(model.weighing, weighted=model.cases.weights is not None)
        model = replace(model, weighing=weighing)
    return state._replace(model=replace(model, diagnostics=tuple(model.variables.diagnose(model))))
