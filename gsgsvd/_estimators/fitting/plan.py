"""An estimator's parameters, checked and frozen for one fit."""

from dataclasses import dataclass
from typing import Any

from ..._arrays import Backend, choose_backend
from ..._tables.coding.codebook import Codebook
from ..._tables.coding.coding import Coding
from ..._tables.counting.counter import Counter
from ..._tables.counting.tabulation import Tabulation
from ..._tables.reading.reader import Reader
from .request import Request


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to read, code, count and solve. It holds no data, so it can go to a worker."""

    reader: Reader
    coding: Coding
    center: bool
    weight_type: str
    device: Any
    request: Request

    def tabulation(
        self, home: Backend, n_entries: int, codebook: Codebook | None = None
    ) -> Tabulation:
        """Return how to make the table of so many entries on `home`, and on which device."""
        request = self.request
        backend = choose_backend(home, self.device, n_entries * request.n_settings)
        by_burt = request.rows_are_free and not request.pseudoinverse
        return Tabulation(backend, self.center, self.coding, by_burt, codebook)

    def counter(self) -> Counter:
        """Return what counts chunks, if this analysis can do without its rows."""
        reader = self.reader
        if not (reader.categorical or reader.discriminant):
            raise TypeError(
                f"{reader.owner} needs its whole table; pass a large one as a sparse matrix, or "
                "compute a Dask DataFrame first."
            )
        if not reader.discriminant and not self.request.rows_are_free:
            raise ValueError(
                "A fit from chunks keeps nothing per row, so it needs row_radius=None and no "
                "vectors in init."
            )
        return Counter(reader, self.device, self.coding)
