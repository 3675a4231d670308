"""Classification by the nearest barycentre."""

import numpy as np

from ..._arrays import Array, backend_of

_CELLS = 2**20  # of the row-by-class distances that are held at once


def nearest_classes(scores: Array, barycentres: Array, present: np.ndarray) -> Array:
    """Return the position of each row's nearest class, among those that are `present`."""
    backend = backend_of(scores)
    xp, centres, scores = backend.xp, backend.floats(barycentres), backend.floats(scores)
    offsets = xp.sum(centres * centres, axis=1) + backend.floats(np.where(present, 0, np.inf))
    tie, step = backend.tie * xp.max(xp.abs(centres)) ** 2, 1 + _CELLS // centres.shape[0]

    def nearest(rows: Array) -> Array:
        distances = offsets - 2 * rows @ centres.T
        # Sparsity can put classes at one point; the first of them is taken on every back end.
        near = distances <= xp.min(distances, axis=1, keepdims=True) + tie
        return xp.argmax(xp.astype(near, xp.int8), axis=1)

    n_rows = scores.shape[0]
    return xp.concat(
        [nearest(scores[i : min(i + step, n_rows), :]) for i in range(0, n_rows, step)]
    )
