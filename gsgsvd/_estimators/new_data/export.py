"""A model's projection as the weights of a PyTorch module."""

from numbers import Real
from typing import Any

import numpy as np

from ..._arrays import HOST, Backend, to_host
from ..._messages import require
from ..._tables.codebook import Codebook, Coding
from ..._tables.coding.levels import Mark
from ..fitting.model import Model


def count_module(model: Model) -> Any:
    """Return the module that takes rows of counts."""
    modules, backend = _modules(model)
    weight, bias = _affine_map(model)
    used = model.columns.margin.active
    projector = to_host(model.columns.projector).astype(float)
    if not projector[used].all():  # the centring goes into the bias, so that zeros stay zeros
        weight = projector
        bias = bias - model.columns.masses @ projector
    return modules.CountProjection(*map(backend.floats, (weight, bias, used)), model.schema.names)


def indicator_module(model: Model) -> Any:
    """Return the module that takes rows of a 0/1 table."""
    assert model.codebook is not None
    modules, backend = _modules(model)
    weight, bias = _affine_map(model)
    levels = model.codebook.levels
    # No mark in a variable is its missing answer, so that level's weight goes into the bias.
    gaps = np.zeros((len(levels.variables), model.n_components))
    gaps[levels.variable_of[levels.is_missing]] = weight[levels.is_missing]
    values = [value for _, value in levels]
    by_name = dict(zip(values, weight - gaps[levels.variable_of], strict=True))
    rows = np.array([by_name.get(name, 0 * weight[0]) for name in model.schema.names])
    return modules.IndicatorProjection(
        backend.floats(rows), backend.floats(bias + gaps.sum(axis=0)), model.schema.names
    )


def answer_module(model: Model, coding: Coding) -> Any:
    """Return the module that takes answers. It looks only at the variables that are kept."""
    modules, backend = _modules(model)
    names = model.schema.names
    used = np.arange(len(names))
    if model.kept_variables is not None:
        used = model.kept_variables
        model = model.of_variables(used)
    assert model.codebook is not None
    weight, bias = _affine_map(model)
    variable_of = model.codebook.levels.variable_of
    codebook = model.codebook
    values = [0 if value is Mark.NUMBER else value for _, value in codebook.levels]
    missing_values = model.plan.reader.missing_values
    codes = sorted(c for c in missing_values if isinstance(c, int | float) and c == c)
    are_numbers = all(isinstance(value, Real | None) for value in values)
    positions: dict[Any, dict[Any, int]] = {}
    if not are_numbers:
        for (name, label), place in zip(
            model.codebook.levels, _positions(model.codebook), strict=True
        ):
            if label is not Mark.NUMBER:
                positions.setdefault(name, {})[label] = int(place)
        # Every level goes by its position, and a missing answer by NaN as well.
        twice = np.flatnonzero([value is None for value in values])
        values = [*_positions(model.codebook).tolist(), *[None] * twice.size]
        variable_of = np.concat([variable_of, variable_of[twice]])
        weight = np.concat([weight, weight[twice]])
    # A missing answer that is averaged is known, and adds nothing.
    is_averaged = codebook.levels.holds_numbers & (coding.missing != "error")
    averaged = np.flatnonzero(is_averaged | (coding.missing == "average"))
    variable_of = np.concat([variable_of, averaged])
    values = values + [None] * averaged.size
    weight = np.concat([weight, np.zeros((averaged.size, model.n_components))])
    if are_numbers:  # each code of no answer counts as NaN does
        blanks = np.flatnonzero([value is None for value in values])
        for code in codes:
            variable_of = np.concat([variable_of, variable_of[blanks]])
            values = values + [code] * blanks.size
            weight = np.concat([weight, weight[blanks]])
    kind = modules.AnswerProjection
    of_numbers = {}
    if (scaling := codebook.scaling) is not None:
        kind = modules.MixedProjection
        of_numbers = {
            "number_rows": backend.indices(np.flatnonzero(codebook.levels.is_number)),
            "means": backend.floats(scaling.means),
            "inverse_deviations": backend.floats(scaling.inverse_deviations),
            "no_answer": backend.floats(np.array(codes, dtype=float)),
        }
        if not are_numbers:  # whose codes of no answer still stand among the numbers
            blanks = np.repeat(np.flatnonzero(is_averaged), len(codes))
            variable_of = np.concat([variable_of, blanks])
            values = values + codes * int(is_averaged.sum())
            weight = np.concat([weight, np.zeros((blanks.size, model.n_components))])
    return kind(
        backend.floats(weight),
        backend.floats(bias),
        names,
        positions=positions,
        strict=coding.handle_unknown == "error",
        variable_of=backend.indices(used[variable_of]),
        values=backend.move(np.array([0 if value is None else value for value in values]) + 0),
        is_gap=backend.move(np.array([value is None for value in values])),
        **of_numbers,
    )


def as_asked(module: Any, dtype: Any, trainable: bool) -> Any:
    """Return a module in the type that a user names, and with parameters if it is to be trained."""
    torch = require("torch", "torch", "to_torch()")
    if not (dtype is None or (isinstance(dtype, torch.dtype) and dtype.is_floating_point)):
        raise TypeError(f"dtype={dtype!r} is not valid; give a type such as torch.float32.")
    if trainable:
        module.make_trainable()
        dtype = dtype or torch.get_default_dtype()  # that of the network's other parameters
    return module if dtype is None else module.to(dtype)


def _modules(model: Model) -> tuple[Any, Backend]:
    """Return the classes of the modules, and their place: the model's, if that is PyTorch's."""
    torch = require("torch", "torch", "to_torch()")
    from ..._arrays import torch_modules

    if model.backend.library == "torch":
        return torch_modules, model.backend
    return torch_modules, Backend("torch", torch.device("cpu"), model.backend.precision)


def _affine_map(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Return the (columns, components) weights and the bias that take a row to its scores."""
    margin = model.columns.margin
    projector = to_host(model.columns.projector).astype(float)
    weight = (margin.on(HOST).centre(projector.T) / margin.divisors).T
    return weight, margin.masses @ projector * (not model.center)


def _positions(codebook: Codebook) -> np.ndarray:
    """Return each level's place within its variable: as in `column_table`, the excluded last."""
    levels = codebook.levels
    places = np.argsort(np.lexsort((codebook.excluded, levels.variable_of)))
    return np.asarray(places - levels.starts[levels.variable_of])
