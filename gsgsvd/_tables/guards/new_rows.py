"""New rows whose answers the fit cannot use, and so silently fills in."""

from typing import Any

import numpy as np

from ..._arrays import to_host
from ..._messages import DataWarning, listing, warn
from ..coding.answers import Answers
from ..coding.levels import Levels
from ..operators.indicator import Indicator
from ..reading.samples import Sample

_ENOUGH_ROWS = 20  # for a variable to show one of its known levels, if it has any


def warn_of_unknown(sample: Sample, levels: Levels, indicator: Indicator) -> None:
    """Warn of variables, or else of rows, in which no answer is among the fit's `levels`."""
    answers: Answers = sample.data
    seen, backend = answers.levels, indicator.backend
    is_unknown = levels.codes_of(seen) < 0
    if not is_unknown.any():
        return
    is_value = np.array([value is not None for _, value in seen])
    n_known = np.bincount(seen.variable_of, ~is_unknown & is_value, len(seen.variables))
    for k in np.flatnonzero(n_known == 0).tolist():
        values = [value for value in seen.values[k] if value is not None]
        if values and (answers.n_rows >= _ENOUGH_ROWS or _is_twin(values[0], levels.values[k])):
            warn(
                f"None of the values of variable {seen.variables[k]!r} ({listing(values, 3)}) is "
                f"among its levels ({listing(levels.values[k], 3)}), so all of its answers were "
                "filled in. Give it the type and spelling that it had in the fit.",
                DataWarning,
            )
            return
    if np.bincount(seen.variable_of, is_unknown, len(seen.variables)).all():
        marks = to_host(indicator.times(backend.full((1, len(levels)), 1.0)))[0]
        if not marks.all():
            warn(
                f"Row {listing(sample.row_names[marks == 0])} has no answer that the fit knows, "
                "and is placed at the centre.",
                DataWarning,
            )


def _is_twin(value: Any, known: tuple[Any, ...]) -> bool:
    """Say whether a value is one of the `known` in another type or case, or less precise."""

    def spelling(label: Any) -> str:
        try:
            return f"{float(label):.6g}"
        except (TypeError, ValueError, OverflowError):
            return str(label).strip().casefold()

    return spelling(value) in map(spelling, known)
