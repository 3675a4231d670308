"""Finding the best setting of a grid on a large table, without fitting them all."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .ledger import Ledger

_COARSE = (0.1, 0.3, 0.6)  # places along a side: the best radius is seldom in its upper half
_FIRST_STRIDE = 0.12  # of a side


def promising_settings(ledger: Ledger) -> Iterator[np.ndarray]:
    """Yield batches of settings, each chosen from the figures entered for those before.

    A few spread over the grid come first. Then the best moves to a better neighbour, at a stride
    that is halved when there is none.
    """
    grid, tried = ledger.ranking.grid, ledger.record.tried[:, 0]
    shape = np.array([len(grid.rows.values), len(grid.columns.values)])

    def untried(places: np.ndarray) -> np.ndarray:
        settings = np.unique(np.ravel_multi_index(tuple(places.T), tuple(shape), mode="clip"))
        return np.asarray(settings[~tried[settings]])

    def merits() -> np.ndarray:
        return np.asarray(ledger.ranking.merits(ledger.record).max(axis=0))

    yield untried(np.rint(np.array(list(product(_COARSE, repeat=2))) * (shape - 1)).astype(int))
    if merits().max() < 0:  # nothing to go by
        yield np.flatnonzero(~tried)
    strides = np.maximum(1, np.rint(_FIRST_STRIDE * shape)).astype(int)
    moves = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    while True:
        best = np.array(np.unravel_index(merits().argmax(), tuple(shape)))
        batch = untried(best + moves * strides)
        if batch.size:
            yield batch
        elif strides.max() > 1:
            strides = (strides + 1) // 2
        elif (batch := untried(best + np.array([(1, 1), (-1, -1)]))).size:
            yield batch  # the index often runs along a ridge on which both radii grow
        else:
            return
