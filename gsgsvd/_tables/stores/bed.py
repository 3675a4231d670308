"""The store of a PLINK 1 `.bed` file, which packs four calls of a variant into a byte.

bed-reader takes eight times as long to decode a block as one look-up for each byte does, and a fit
decodes the file a dozen times. So blocks are decoded here, and the tests hold them to bed-reader's.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from .store import Store, narrowed

CALLS = (0, 1, 2, None)
"""The label of each code: the copies of the first allele, or a failed call."""

HEADER = b"\x6c\x1b\x01"

# A byte's calls, from its lowest bits up: 00 is two copies, 01 failed, 10 one copy and 11 none.
_BITS = np.arange(256)[:, None] >> np.array([0, 2, 4, 6]) & 3
_FOUR_CODES = np.array([2, 3, 1, 0], dtype=np.int8)[_BITS].view(np.uint32).ravel()
_SWAPPED = np.array([2, 1, 0, 3], dtype=np.int8)


@dataclass(frozen=True, eq=False)
class BedStore(Store):
    """Some variants and samples of a file. It is read, and not mapped, so it takes no memory."""

    path: Path
    n_samples: int  # of the whole file
    stamp: tuple[int, int]  # its size and the time of its last change, when it was opened
    variables: np.ndarray
    swapped: np.ndarray  # the variables in which the second allele is to be counted
    rows: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.variables.size, self.n_samples if self.rows is None else self.rows.size

    def block(self, variables: slice) -> np.ndarray:
        packed = self._packed(self.variables[variables])
        codes = _FOUR_CODES.take(packed).view(np.int8)[:, : self.n_samples]
        if self.rows is not None:
            codes = codes.take(self.rows, axis=1)
        swapped = self.swapped[variables]
        codes[swapped] = _SWAPPED[codes[swapped]]
        return np.asarray(codes)

    def part(self, variables: np.ndarray | None = None, rows: np.ndarray | None = None) -> Self:
        chosen = slice(None) if variables is None else variables
        return replace(
            self,
            variables=self.variables[chosen],
            swapped=self.swapped[chosen],
            rows=narrowed(self.rows, rows),
        )

    def _packed(self, variants: np.ndarray) -> np.ndarray:
        """Return the bytes of some variants, with one read for each run of neighbours."""
        width = bytes_per_variant(self.n_samples)
        packed = np.empty((variants.size, width), dtype=np.uint8)
        firsts = np.flatnonzero(np.diff(variants, prepend=-2) != 1).tolist()
        with self.path.open("rb") as file:
            is_whole = stamp_of(os.fstat(file.fileno())) == self.stamp
            for first, last in zip(firsts, [*firsts[1:], variants.size], strict=False):
                file.seek(len(HEADER) + int(variants[first]) * width)
                is_whole &= file.readinto(packed[first:last].data) == (last - first) * width
        if not is_whole:
            raise ValueError(f"{self.path} has changed since it was opened; open it again.")
        return packed


def packed_calls(codes: np.ndarray) -> np.ndarray:
    """Return (variants, samples) codes as the bytes of a file."""
    bits = np.array([3, 2, 0, 1], dtype=np.uint8)[codes]
    bits = np.pad(bits, ((0, 0), (0, -codes.shape[1] % 4)))
    return np.asarray(bits[:, ::4] | bits[:, 1::4] << 2 | bits[:, 2::4] << 4 | bits[:, 3::4] << 6)


def bytes_per_variant(n_samples: int) -> int:
    """Return the length of a variant's calls in a file."""
    return -(-n_samples // 4)


def stamp_of(status: os.stat_result) -> tuple[int, int]:
    """Return what shows that a file is still the same."""
    return status.st_size, status.st_mtime_ns
