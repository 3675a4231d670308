"""What the reader of a fit should be warned of."""

from collections.abc import Iterator
from numbers import Real

import numpy as np

from .._estimators.classes.analysis import Analysis
from .._estimators.classes.estimator import empties_message
from .._estimators.results.diagnostics import point_names
from .._estimators.results.model import Model
from .._solver.results.decomposition import troubles
from .._tables.levels import FEW_LEVELS, Levels
from .words import in_words

_RARE_SHARE, _RARE_ROWS = 0.05, 2.5
_MOST_NAMED = 6


def cautions(estimator: Analysis) -> Iterator[str]:
    """Yield the warnings that the fit gave, and doubts about its data and its sweep."""
    model, options = estimator._model, estimator._request().options
    for text, _ in troubles(model.status.converged, model.status.feasible, options):
        yield text
    if model.codebook is not None:
        yield from _about_levels(model, model.codebook.levels)
    elif model.rows is not None:
        weights = model.cases.weights if model.cases and not estimator._discriminant else None
        rows, columns = ((cloud.names, cloud.margin) for cloud in (model.rows, model.columns))
        yield from filter(None, [empties_message(rows, columns, weights)])
    if model.sweep is not None:
        table = model.sweep.to_frame()
        if unsound := int((~(table["converged"] & table["feasible"])).sum()):
            yield (
                f"{unsound:,} of the {len(table):,} settings tried did not converge or were not "
                "feasible, and could not be chosen."
            )


def _about_levels(model: Model, levels: Levels) -> Iterator[str]:
    for variable, values in zip(levels.variables, levels.values, strict=True):
        if len(values) > FEW_LEVELS and all(isinstance(value, Real | None) for value in values):
            yield (
                f"{variable!r} has {len(values):,} different numbers, and each is a level. If it "
                "is a measurement, bin it or leave it out."
            )
    margin = model.columns.margin
    shares = margin.masses * margin.n_variables
    rare = np.flatnonzero(margin.active & (shares < min(_RARE_SHARE, _RARE_ROWS / model.total)))
    if rare.size:
        names = point_names(model.columns.names[rare[:_MOST_NAMED]], are_levels=True)
        yield (
            "Levels of only a row or two may be typing mistakes, and can dominate a map: "
            f"{in_words(names, rare.size)}."
        )
