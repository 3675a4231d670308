"""Finding the best setting of a grid on a large table, without fitting them all."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .ledger import Ledger

# Places in the grid, as shares of its sides. The index runs along a ridge on which both radii
# grow, and its top is seldom far into the upper half.
_RIDGE = np.linspace(0, 0.63, 13)
_ASIDE = [(0.1, 0.42), (0.42, 0.1), (0.26, 0.63), (0.63, 0.26)]
_FIRST_STRIDE = 0.1  # of a side
_STRAIGHT = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_SLANTED = np.array(list(product((-1, 1), repeat=2)))


def promising_settings(ledger: Ledger) -> Iterator[np.ndarray]:
    """Yield batches of settings, each chosen from the figures entered for those before.

    The diagonal and a few beside it come first. Then the best moves to a better neighbour, at a
    stride that is halved when there is none.
    """
    grid, tried = ledger.ranking.grid, ledger.record.tried[:, 0]
    shape = np.array([len(grid.rows.values), len(grid.columns.values)])

    def untried(places: np.ndarray) -> np.ndarray:
        settings = np.unique(np.ravel_multi_index(tuple(places.T), tuple(shape), mode="clip"))
        return np.asarray(settings[~tried[settings]])

    def merits() -> np.ndarray:
        return np.asarray(ledger.ranking.merits(ledger.record).max(axis=0))

    places = [*zip(_RIDGE, _RIDGE, strict=True), *_ASIDE]
    places = places if shape.min() > 1 else places[: _RIDGE.size : 2]
    yield untried(np.rint(np.array(places) * (shape - 1)).astype(int))
    if merits().max() < 0:  # nothing to go by
        yield np.flatnonzero(~tried)
    strides = np.maximum(1, np.rint(_FIRST_STRIDE * shape)).astype(int)
    while True:
        best = np.array(np.unravel_index(merits().argmax(), tuple(shape)))
        batch = untried(best + _STRAIGHT * strides)
        if batch.size:
            yield batch
        elif strides.max() > 1:
            strides = (strides + 1) // 2
        elif (batch := untried(best + _SLANTED)).size:
            yield batch
        else:
            return
