"""The decompositions of all the settings of a sweep, each made when it is asked for."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..decomposition import Decomposition

_MOST_STORED = 10_000  # decompositions in a file or a pickle
_MOST_STORED_BYTES = 2**30


@dataclass(frozen=True, eq=False)
class Fits(Mapping[int, Decomposition]):
    """Gives the decomposition of any row of a sweep's table.

    Going through it gives the rows that are to be stored: all, or none if that is too much.
    """

    make: Callable[[int], Decomposition]
    n_rows: int
    are_kept: bool  # whether the vectors are at hand; if not, `make` fits a setting again

    def then(self, finish: Callable[[Decomposition], Decomposition]) -> "Fits":
        """Return the same decompositions after one more step."""
        return replace(self, make=lambda row: finish(self.make(row)))

    def __getitem__(self, row: int) -> Decomposition:
        return self.make(row)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        if not self.are_kept or self.n_rows > _MOST_STORED:
            return 0
        last = self.make(self.n_rows - 1)
        entries = math.prod(last.left_vectors.shape) + math.prod(last.right_vectors.shape)
        # Each side has its vectors and its generalized ones, of up to 8 bytes an entry.
        return self.n_rows if 16 * entries * self.n_rows <= _MOST_STORED_BYTES else 0

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
