"""How the settings of a grid are measured and compared."""

from dataclasses import dataclass

import numpy as np

from ..sweeps.grid import Grid
from .sparsity import Record, figures


@dataclass(frozen=True)
class Ranking:
    """How the settings of a grid are measured and compared."""

    grid: Grid
    plain_values: np.ndarray
    criterion: str
    digits: int  # beyond which a difference is rounding, and the earlier setting wins

    def table(self, record: Record) -> dict[str, np.ndarray]:
        """Return the figures and the status, each as (numbers of components, settings)."""
        n_groups = self.grid.rows.n_groups, self.grid.columns.n_groups
        parts = [
            figures(record, self.plain_values, n_groups, count)
            | {
                name: getattr(record, name)[:, :count].all(axis=1)
                for name in ("converged", "feasible")
            }
            for count in self.grid.counts
        ]
        return {name: np.stack([part[name] for part in parts]) for name in parts[0]}

    def best(self, record: Record) -> tuple[int, int]:
        """Return the positions of the best number of components and the best setting."""
        table = self.table(record)
        merit = np.where(table["converged"] & table["feasible"], table[self.criterion], -1)
        return divmod(int(merit.round(self.digits).argmax()), int(merit.shape[1]))
