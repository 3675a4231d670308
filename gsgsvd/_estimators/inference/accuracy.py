"""How well a refit classifies the rows that it did not see."""

import numpy as np

from ..results.model import Model
from .draws import Half
from .held_out import profiles_of
from .refit import Refit

_CELLS = 2**22  # of the row-by-class distances that are held at once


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
        step = max(1, _CELLS // len(centres))
        nearest = np.concat(
            [
                _nearest(scores[i : i + step], centres, rows.active)
                for i in range(0, len(scores), step)
            ]
        )
        right += sample.weights @ (nearest == sample.classes.codes)
        truths += np.bincount(sample.classes.codes, sample.weights, truths.size)
        guesses += np.bincount(nearest, sample.weights, truths.size)
    return right / truths.sum(), float(truths @ guesses / truths.sum() ** 2)


def _nearest(scores: np.ndarray, centres: np.ndarray, present: np.ndarray) -> np.ndarray:
    distances = np.where(present, (centres**2).sum(axis=1), np.inf) - 2 * scores @ centres.T
    # Sparsity can put classes at one point; the first is taken, whatever the back end's rounding.
    near = distances <= distances.min(axis=1, keepdims=True) + 1e-9 * np.abs(centres).max() ** 2
    return np.asarray(near.argmax(axis=1))
