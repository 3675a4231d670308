"""The summary as JSON. A key, once released, stays."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from .._arrays import to_host
from .._report.findings import Findings


def as_json(findings: Findings, tables: Mapping[str, pd.DataFrame], more: Mapping[str, Any]) -> str:
    """Return the fit's figures, the supplementary `tables`, and `more` keys."""
    view, stability = findings.view, findings.stability
    estimator, status = view.estimator, view.status
    record = {
        "estimator": type(estimator).__name__,
        "eigenvalues": to_host(estimator.eigenvalues_),
        "explained_inertia_ratio": to_host(estimator.explained_inertia_ratio_),
        "total_inertia": estimator.total_inertia_,
        "row_radius": status.row_radius,
        "column_radius": status.column_radius,
        "selected": estimator.selected_,
        "selected_rows": None if status.row_radius is None else estimator.selected_rows_,
        "sparsity": asdict(status.sparsity),
        "converged": status.converged,
        "feasible": status.feasible,
        **({} if findings.accuracy is None else {"accuracy": findings.accuracy}),
        "n_rows": view.n_cases,
        "validation": _validation(findings),
        "untested": findings.untested,
        "stability": None if stability is None else _records(stability_table(findings)),
        "supplementary": {name: _records(table) for name, table in tables.items()},
        "questions": findings.questions,
        **more,
    }
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def stability_table(findings: Findings) -> pd.DataFrame:
    """Return the share of the refits that keep each variable, by component."""
    assert findings.stability is not None
    table = findings.stability.frequencies.rename_axis("variable")
    return table.set_axis([f"frequency_{k + 1}" for k in range(table.shape[1])], axis=1)


def _validation(findings: Findings) -> dict[str, Any] | None:
    found = findings.validation
    names = ("held_out", "chance", "p_values", "accuracy", "chance_accuracy", "n_splits")
    return None if found is None else {name: getattr(found, name) for name in names}


def _records(table: pd.DataFrame) -> Sequence[Any]:
    return table.reset_index(allow_duplicates=True).to_dict("records")


def _plain(value: Any) -> Any:
    """Return Python's own values, with null for what JSON has no number for."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
