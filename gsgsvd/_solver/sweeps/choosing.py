"""Which settings of a long grid to try, and at which of them to screen further starts."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ..radii import Grid, Radii
from .ledger import Ledger

# The pattern search begins at these places in the grid, as shares of its sides. The index runs
# along a ridge on which both radii grow, and its top is seldom far into the upper half.
_RIDGE = np.linspace(0, 0.63, 13)
_FAR = 10  # the place on the ridge from which it is the far end
_ASIDE = [(0.1, 0.42), (0.42, 0.1), (0.26, 0.63), (0.63, 0.26)]
_FIRST_STRIDE = 0.1  # of a side
_STRAIGHT = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_SLANTED = np.array(list(product((-1, 1), repeat=2)))
_PILOT_STRIDE = 3


def pattern_search(ledger: Ledger) -> Iterator[np.ndarray]:
    """Yield batches of settings, each chosen from the figures entered for those before.

    The diagonal and a few beside it come first. Then the best moves to a better neighbour, at a
    stride that is halved when there is none.
    """
    grid = ledger.ranking.grid
    tried = ledger.record.tried[:, 0]
    shape = np.array([len(grid.rows.values), len(grid.columns.values)])

    def untried(places: np.ndarray) -> np.ndarray:
        settings = np.unique(np.ravel_multi_index(tuple(places.T), tuple(shape), mode="clip"))
        return np.asarray(settings[~tried[settings]])

    def merits() -> np.ndarray:
        return np.asarray(ledger.ranking.merits(ledger.record).max(axis=0))

    def settings_at(places: Any) -> np.ndarray:
        return untried(np.rint(np.array(places) * (shape - 1)).astype(int))

    places = [*zip(_RIDGE, _RIDGE, strict=True)]
    if shape.min() > 1:
        yield settings_at(places + _ASIDE)
    else:
        # A line needs fewer. Its least radius is slow to fit, and where that keeps a lone variable
        # it is a last resort. Its far end is tried only if it could still win.
        near = settings_at(places[2 * ledger.ranking.marks_uninformative : _FAR : 2])
        yield near
        far = settings_at(places[_FAR::2])
        if far.size and ledger.ranking.ceiling(ledger.record, near[-1]) >= merits().max():
            yield far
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


def pilots(grid: Grid) -> np.ndarray:
    """Return the settings at every third radius of each side, from the least to the largest."""
    rows, columns = (order[places] for order, places in map(_lattice, (grid.rows, grid.columns)))
    return np.sort((rows[:, None] * len(grid.columns.values) + columns).ravel())


def beside(grid: Grid, chosen: np.ndarray) -> np.ndarray:
    """Return which settings lie between some of the `pilots` and the pilots next to those."""
    is_near = []
    for side, own in zip((grid.rows, grid.columns), grid.pairs(chosen), strict=True):
        ranks = np.argsort(_lattice(side)[0])
        is_near.append(1.0 * (np.abs(ranks[:, None] - ranks[own]) < _PILOT_STRIDE))
    return np.asarray((is_near[0] @ is_near[1].T).ravel() > 0)


def _lattice(side: Radii) -> tuple[np.ndarray, np.ndarray]:
    """Return a side's radii in increasing order, and the places of the pilots in that order."""
    count = len(side.values)
    order = np.argsort(side.values.sum(axis=1), kind="stable")
    return order, np.unique([*range(0, count, _PILOT_STRIDE), count - 1])
