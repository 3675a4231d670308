"""The doubts about its data that a model is enough to raise."""

from collections.abc import Iterator

from ..._messages import listing
from ..._tables.guards.doubt import Doubt
from ..._tables.guards.variables import doubts_about_variables, rare_levels
from .model import Model


def doubts_about_model(model: Model, many_allowed: bool, is_indicator: bool) -> Iterator[Doubt]:
    """Yield the empty rows and columns of counts, or the odd variables and levels of answers."""
    codebook, weighing = model.codebook, model.weighing
    if codebook is None:
        yield from _empties(model)
        return
    if not is_indicator:
        yield from doubts_about_variables(codebook, weighing, model.schema.named, many_allowed)
    yield from rare_levels(codebook, weighing, model.weight_type, model.columns.contributions())


def _empties(model: Model) -> Iterator[Doubt]:
    rows, columns, cases = model.row_cloud(), model.columns, model.cases
    weights = cases.weights if cases is not None and cases.class_of is None else None
    empty = {  # a row without weight was left out on purpose
        "row": rows.names[~rows.margin.active & (True if weights is None else weights > 0)],
        "column": columns.names[~columns.margin.active],
    }
    if parts := [f"{side} {listing(names)}" for side, names in empty.items() if len(names)]:
        yield Doubt("empty", "; ".join(parts))
