"""A model's projection as the weights of a PyTorch module."""

from numbers import Real
from typing import Any

import numpy as np

from ..._arrays import HOST, Backend, to_host
from ..._messages import require
from ..._tables.coding.coding import Codebook, Coding
from ..results.model import Model


def torch_module(
    model: Model, coding: Coding, is_indicator: bool, missing_values: frozenset[Any]
) -> Any:
    """Return the module, on the model's device if that is PyTorch's."""
    torch = require("torch", "torch", "to_torch()")
    from ..._arrays import torch_modules

    # Of a wide table the module takes every variable, and looks only at those that matter.
    n_variables = model.columns.margin.n_variables
    used = np.arange(n_variables)
    if model.needed_variables is not None and not is_indicator:
        used = model.needed_variables
        model = model.of_variables(used)
    home, margin = model.backend, model.columns.margin
    backend = (
        home if home.library == "torch" else Backend("torch", torch.device("cpu"), home.precision)
    )
    projector = to_host(model.columns.projector).astype(float)
    weight = margin.on(HOST).centre(projector.T).T / margin.n_variables
    bias = backend.floats(margin.masses @ projector * (not model.center))
    if model.codebook is None:
        return torch_modules.CountProjection(
            backend.floats(weight), bias, backend.floats(margin.active)
        )
    levels = model.codebook.levels
    variable_of, values = levels.variable_of, [value for _, value in levels]
    if is_indicator:
        # No mark in a variable is its missing answer, so that level's weight goes into the bias.
        gaps = np.zeros((margin.n_variables, model.n_components))
        is_gap = np.array([value is None for value in values])
        gaps[variable_of[is_gap]] = weight[is_gap]
        by_name = dict(zip(values, weight - gaps[variable_of], strict=True))
        rows = [by_name.get(name, 0 * weight[0]) for name in model.schema.names]
        return torch_modules.IndicatorProjection(
            backend.floats(np.array(rows)), bias + backend.floats(gaps.sum(axis=0))
        )
    are_numbers = all(isinstance(value, Real | None) for value in values)
    if not are_numbers:
        # Every level goes by its position, and a missing answer by NaN as well.
        twice = np.flatnonzero([value is None for value in values])
        values = [*_positions(model.codebook).tolist(), *[None] * twice.size]
        variable_of = np.concat([variable_of, variable_of[twice]])
        weight = np.concat([weight, weight[twice]])
    if coding.missing == "average":  # a missing answer is known, and adds nothing
        variable_of = np.concat([variable_of, np.arange(margin.n_variables)])
        values = values + [None] * margin.n_variables
        weight = np.concat([weight, np.zeros((margin.n_variables, model.n_components))])
    if are_numbers:  # each code of no answer counts as NaN does
        blanks = np.flatnonzero([value is None for value in values])
        for code in sorted(c for c in missing_values if isinstance(c, int | float) and c == c):
            variable_of = np.concat([variable_of, variable_of[blanks]])
            values = values + [code] * blanks.size
            weight = np.concat([weight, weight[blanks]])
    return torch_modules.AnswerProjection(
        backend.floats(weight),
        bias,
        strict=coding.handle_unknown == "error",
        n_variables=n_variables,
        variable_of=backend.indices(used[variable_of]),
        values=backend.move(np.array([0 if value is None else value for value in values]) + 0),
        is_gap=backend.move(np.array([value is None for value in values])),
    )


def _positions(codebook: Codebook) -> np.ndarray:
    """Return each level's place within its variable: as in `column_table`, the excluded last."""
    levels = codebook.levels
    places = np.argsort(np.lexsort((codebook.excluded, levels.variable_of)))
    return np.asarray(places - levels.starts[levels.variable_of])
