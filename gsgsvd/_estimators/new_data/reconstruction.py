"""The way back from scores to rows."""

from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import Array, backend_of, made_current, to_host
from ..._solver.inputs import finite_floats, numbers
from ..._tables.coding.levels import labels_index
from ..._tables.operators.profiles import inverse
from ..._tables.reading.frames import computed
from ..results.model import Model


def estimated_rows(model: Model, scores: Any) -> Array:
    """Return the least-squares profiles, or 0/1 rows, over the columns that are not excluded."""
    standard, margin = _standard(model, scores), model.columns.margin
    backend = backend_of(standard)
    with made_current(model.backend):
        projected = model.without_excluded(model.columns.projected)
    with made_current(backend):
        shares = backend.floats(margin.masses[model.shown] * margin.n_variables)
        return (standard @ backend.floats(projected).T + float(model.center)) * shares


def likeliest_levels(model: Model, scores: Any) -> pd.DataFrame:
    """Return the level of each variable whose 0/1 column has the largest estimate."""
    assert model.codebook is not None
    levels, margin = model.codebook.levels, model.columns.margin
    standard, projected = to_host(_standard(model, scores)), to_host(model.columns.projected)
    ends, answers = np.cumsum(levels.sizes), []
    for values, start, end in zip(levels.values, ends - levels.sizes, ends, strict=True):
        shares = margin.masses[start:end] * margin.n_variables
        estimates = (standard @ projected[start:end].T + float(model.center)) * shares
        out = model.codebook.excluded[start:end]
        if shares[out].any():  # they have no scores, so they share what the others leave
            rest = 1 - estimates[:, ~out].sum(axis=1, keepdims=True)
            estimates[:, out] = rest * shares[out] / shares[out].sum()
        # Of levels that tie, the first is taken on every back end.
        codes = (estimates >= estimates.max(axis=1, keepdims=True) - model.backend.tie).argmax(1)
        named = labels_index(value for value in values if value is not None)
        answers.append(pd.Categorical.from_codes(np.where(codes < len(named), codes, -1), named))
    index = scores.index if isinstance(scores, pd.DataFrame) else None
    frame = pd.DataFrame(dict(enumerate(answers)), index)
    return frame.set_axis(labels_index(levels.variables), axis=1)


def _standard(model: Model, scores: Any) -> Array:
    scores = numbers(computed(scores), "scores")
    if scores.ndim != 2 or scores.shape[1] != model.n_components:
        raise ValueError(
            f"scores has shape {tuple(scores.shape)}; give {model.n_components} per row."
        )
    backend = backend_of(scores)
    with made_current(backend):
        scale = inverse(backend, backend.floats(model.singular_values))
        return finite_floats(backend, scores, "scores", track=True) * scale
