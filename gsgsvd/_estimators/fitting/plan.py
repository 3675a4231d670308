"""An estimator's parameters, checked and frozen for one fit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..._arrays import Backend, choose_backend
from ..._solver.options import Options
from ..._solver.radii import Radii
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._tables.coding.coding import Codebook, Coding
from ..._tables.counting.chunks import ChunkCounter
from ..._tables.counting.tabulation import Tabulation
from ..._tables.reading.reader import Reader

RadiiFor: TypeAlias = Callable[[int], Radii]
"""Gives a side's radii once the number of its groups is known."""


@dataclass(frozen=True, kw_only=True)
class FitPlan:
    """How to read, code, count and solve. It holds no data, so it can go to a worker."""

    reader: Reader
    coding: Coding
    center: bool
    weight_type: str
    device: Any
    pseudoinverse: bool
    n_components: tuple[int, ...]  # those to compare, increasing
    row_radii: RadiiFor
    column_radii: RadiiFor
    free_rows: bool = True  # whether `row_radii` is known to ask for no sparsity
    is_swept: bool = False  # whether a sweep chooses the radii, and so is a result itself
    n_settings: int = 1  # about how many are fitted together, by which a device is chosen
    row_groups: Any = None
    column_groups: Any = None
    starts: Starts = field(default_factory=Starts)
    options: Options = field(default_factory=Options)
    schedule: Schedule = field(default_factory=Schedule)

    @property
    def rows_are_free(self) -> bool:
        """Whether the solver needs nothing per row."""
        return self.free_rows and not self.starts.are_given

    def tabulation(
        self, home: Backend, n_entries: int, codebook: Codebook | None = None
    ) -> Tabulation:
        """Return how to make the table of so many entries on `home`, and on which device."""
        backend = choose_backend(home, self.device, n_entries * self.n_settings)
        by_burt = self.rows_are_free and not self.pseudoinverse
        return Tabulation(backend, self.center, self.coding, by_burt, codebook)

    def counter(self) -> ChunkCounter:
        """Return what counts chunks, if this analysis can do without its rows."""
        reader = self.reader
        if not (reader.categorical or reader.discriminant):
            raise TypeError(
                f"{reader.owner} needs its whole table; pass a large one as a sparse matrix, or "
                "compute a Dask DataFrame first."
            )
        if not reader.discriminant and not self.rows_are_free:
            raise ValueError(
                "A fit from chunks keeps nothing per row, so it needs row_radius=None and no "
                "vectors in init."
            )
        return ChunkCounter(reader, self.device, self.coding)
