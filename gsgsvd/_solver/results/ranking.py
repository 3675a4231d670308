"""How the settings of a grid are measured and compared."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..radii.radii import as_parameter
from ..sweeps.grid import Grid
from .sparsity import Record, figures


@dataclass(frozen=True)
class Ranking:
    """How the settings of a grid are measured and compared."""

    grid: Grid
    plain_values: np.ndarray
    criterion: str
    digits: int  # beyond which a difference is rounding, and the earlier setting wins
    marks_lone: bool = False  # whether a component can keep a lone variable, and so say nothing

    def table(self, record: Record) -> dict[str, np.ndarray]:
        """Return the figures and the status, each as (numbers of components, settings)."""
        n_groups = self.grid.rows.n_groups, self.grid.columns.n_groups
        parts = [
            figures(record, self.plain_values, n_groups, count)
            | {
                name: getattr(record, name)[:, :count].all(axis=1)
                for name in ("converged", "feasible", "informative")[: 2 + self.marks_lone]
            }
            for count in self.grid.counts
        ]
        return {name: np.stack([part[name] for part in parts]) for name in parts[0]}

    def merits(self, record: Record) -> np.ndarray:
        """Return what ranks the fits, as (numbers of components, settings); -1 if unsound."""
        table = self.table(record)
        eligible = table["converged"] & table["feasible"]
        merit = table[self.criterion] + 2 * table.get("informative", 0)
        # A count that was missed has more zeros, which must not make its setting the best.
        merit = merit + np.array([4 * self._meets_counts(record, k) for k in self.grid.counts])
        return np.asarray(np.where(eligible, merit, -1).round(self.digits))

    def _meets_counts(self, record: Record, count: int) -> np.ndarray:
        meets = np.full(len(record.shares), self.grid.is_searched)
        for side, zeros in zip((self.grid.rows, self.grid.columns), record[1:3], strict=True):
            if side.counts is not None:
                meets &= (side.n_groups - zeros == side.counts)[:, :count].all(axis=1)
        return meets

    def best(self, record: Record) -> tuple[int, int]:
        """Return the positions of the best number of components and the best setting."""
        merits = self.merits(record)
        return divmod(int(merits.argmax()), int(merits.shape[1]))

    def radii(self, record: Record) -> np.ndarray:
        """Return the radii of every setting of the grid, as (settings, components, 2)."""
        return self.grid.radii(np.arange(len(self.grid))) if record.radii is None else record.radii

    def parameters(self, radii: np.ndarray) -> dict[str, Any]:
        """Return one fit's radii as arguments of `sparse_gsvd`; None on a side without sparsity."""
        rows, columns = (
            as_parameter(values) if side.is_sparse else None
            for side, values in zip((self.grid.rows, self.grid.columns), radii.T, strict=True)
        )
        return {"n_components": len(radii), "row_radius": rows, "column_radius": columns}
