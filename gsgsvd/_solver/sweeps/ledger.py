"""What a sweep has found so far."""

from collections.abc import Iterable

import numpy as np

from ..._arrays import Array
from ..decomposition import FitRecord
from .batches import BatchResult
from .results import Ranking


class Ledger:
    """Every setting's figures so far, and the vectors of the best one only."""

    def __init__(self, ranking: Ranking) -> None:
        self.ranking = ranking
        grid = ranking.grid
        kinds = (float, int, int, int, bool, bool, bool, bool)
        shape = (len(grid), grid.n_components[-1])
        blanks = [np.zeros(shape, dtype=kind) for kind in kinds]
        self.record = FitRecord._make([*blanks, grid.radii(np.arange(len(grid)))])
        self.column_norms: np.ndarray | None = None
        self.vectors: dict[int, tuple[Array, Array]] = {}  # by setting
        self.every: dict[int, np.ndarray] = {}  # the same for all settings, if they are kept

    def enter(self, results: Iterable[BatchResult], *, keep_all: bool = False) -> None:
        """Enter batches, over any earlier figures of their settings."""
        for result in results:
            for whole, part in zip(self.record, result.record, strict=True):
                whole[result.settings] = part
            if result.column_norms is not None:
                if self.column_norms is None:
                    shape = (len(self.ranking.grid), *result.column_norms.shape[1:])
                    self.column_norms = np.zeros(shape, dtype=np.float32)
                self.column_norms[result.settings] = result.column_norms
            if result.every is not None:
                self.every.update(zip(result.settings.tolist(), result.every, strict=True))
            self.vectors[result.best] = result.vectors
            if not keep_all:
                held = sorted(self.vectors)
                best = held[
                    self.ranking.best(FitRecord._make(part[held] for part in self.record))[1]
                ]
                self.vectors = {best: self.vectors[best]}
