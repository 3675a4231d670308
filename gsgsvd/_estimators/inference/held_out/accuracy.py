"""How well a refit classifies the rows that it did not see."""

import numpy as np

from ...new_data.nearest import nearest_classes
from ...results.model import Model
from ..draws import Half
from ..refit import Refit
from .scores import profiles_of


def held_out_accuracy(
    model: Model, refit: Refit, half: Half, pseudoinverse: bool
) -> tuple[float, float]:
    """Return the share that `predict` would get right, and its mean with the classes shuffled."""
    table, rows, columns = refit.table, refit.row_margin, refit.column_margin
    assert table is not None and rows is not None and refit.left is not None
    span = table if pseudoinverse else refit.right.T
    axes = span.T @ np.linalg.pinv(table @ span.T, rtol=1e-10) @ (refit.left * refit.values)
    centres = table @ axes * rows.inverse_roots[:, None]
    right, truths, guesses = 0.0, np.zeros(len(table)), np.zeros(len(table))
    for sample, _ in half.cases():
        assert sample.classes is not None and sample.weights is not None
        profiles = profiles_of(model, sample, columns)
        scores = profiles.project(columns, axes.T * columns.inverse_roots, model.center).T
        nearest = nearest_classes(scores, centres, rows.active)
        right += sample.weights @ (nearest == sample.classes.codes)
        truths += np.bincount(sample.classes.codes, sample.weights, truths.size)
        guesses += np.bincount(nearest, sample.weights, truths.size)
    return right / truths.sum(), float(truths @ guesses / truths.sum() ** 2)
