"""The figures of a grid, gathered from its batches in any order."""

from collections.abc import Iterable

import numpy as np

from ..._arrays import Array
from ..results.ranking import Ranking
from ..results.sparsity import Record
from .batches import Outcome


class Ledger:
    """Every setting's figures so far, and the vectors of the best one only."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking, grid = ranking, ranking.grid
        kinds, shape = (float, int, int, int, bool, bool, bool, bool), (len(grid), grid.counts[-1])
        blanks = [np.zeros(shape, dtype=kind) for kind in kinds]
        self.record = Record._make([*blanks, grid.radii(np.arange(len(grid)))])
        self.column_norms: np.ndarray | None = None
        self.vectors: dict[int, tuple[Array, Array]] = {}  # by setting

    def enter(self, outcomes: Iterable[Outcome], *, keep_all: bool = False) -> None:
        """Enter batches, over any earlier figures of their settings."""
        for outcome in outcomes:
            for whole, part in zip(self.record, outcome.record, strict=True):
                whole[outcome.settings] = part
            if outcome.column_norms is not None:
                if self.column_norms is None:
                    shape = (len(self.ranking.grid), *outcome.column_norms.shape[1:])
                    self.column_norms = np.zeros(shape, dtype=np.float32)
                self.column_norms[outcome.settings] = outcome.column_norms
            self.vectors[outcome.best] = outcome.vectors
            if not keep_all:
                held = sorted(self.vectors)
                best = held[self.ranking.best(Record._make(part[held] for part in self.record))[1]]
                self.vectors = {best: self.vectors[best]}
