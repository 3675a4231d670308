"""The groups of one side of a table: sums within groups, and values spread back over them.

The array API has no grouped sum, and the libraries' scatter-adds add in no fixed order on a
GPU. So groups are put once into whichever of four forms with a fixed order is cheapest.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import ON_HOST, Array, Backend
from .._arrays.step_kernels import StepKernels

ZERO = float(np.finfo(np.float64).eps)
_INDICATOR_CELLS = 40_000  # up to here, one matrix product beats a gather


@dataclass(frozen=True)
class Groups:
    """Groups along the last axis of an array. In this base class each entry is its own."""

    backend: Backend
    size: int
    count: int
    kernels: StepKernels | None = field(default=None, kw_only=True)  # shortcuts for the step

    def sums(self, values: Array) -> Array:
        """Return the sum of each group."""
        return values

    def spread(self, values: Array) -> Array:
        """Return each group's value at each of its entries."""
        return values

    def norms(self, values: Array) -> Array:
        """Return the Euclidean length of each group."""
        xp = self.backend.xp
        return xp.abs(values) if self.are_entries else xp.sqrt(self.sums(values * values))

    @cached_property
    def ranks(self) -> Array:
        """The ranks k, from 1 to the number of groups."""
        return self.backend.floats(np.arange(1.0, self.count + 1))

    @cached_property
    def inverse_ranks(self) -> Array:
        """1 / k."""
        return 1 / self.ranks

    @cached_property
    def welford(self) -> Array:
        """The factor k / (k - 1) of the k-th term in a running sum of squared deviations."""
        return self.ranks / self.backend.xp.maximum(self.ranks - 1, self.backend.one)

    @property
    def are_entries(self) -> bool:
        """Whether each entry is its own group."""
        return type(self) is Groups


@dataclass(frozen=True)
class _ByIndicator(Groups):
    indicator: Array  # (size, count)

    def sums(self, values: Array) -> Array:
        xp = self.backend.xp
        if values.ndim <= 2:
            return values @ self.indicator
        flat = xp.reshape(values, (-1, self.size)) @ self.indicator
        return xp.reshape(flat, (*values.shape[:-1], self.count))

    def spread(self, values: Array) -> Array:
        return values @ self.indicator.T


@dataclass(frozen=True)
class _ByIndex(Groups):
    codes: Array  # (size,)

    def spread(self, values: Array) -> Array:
        return self.backend.xp.take(values, self.codes, axis=values.ndim - 1)


@dataclass(frozen=True)
class _Even(_ByIndex):
    """Consecutive groups of one size."""

    ones: Array

    def sums(self, values: Array) -> Array:
        xp = self.backend.xp
        flat = xp.reshape(values, (-1, self.size // self.count)) @ self.ones
        return xp.reshape(flat, (*values.shape[:-1], self.count))


@dataclass(frozen=True)
class _Bucketed(_ByIndex):
    """Groups gathered into buckets whose widths are powers of two, padded with a zero."""

    members: tuple[Array, ...]  # for each bucket, its entries, rank by rank
    widths: tuple[int, ...] = field(metadata=ON_HOST)
    order: Array  # where each group stands among the buckets' groups

    def sums(self, values: Array) -> Array:
        xp = self.backend.xp
        lead = values.shape[:-1]
        last = values.ndim - 1
        padded = xp.concat([values, self.backend.full((*lead, 1), 0.0)], axis=last)
        parts = [
            xp.sum(xp.reshape(xp.take(padded, members, axis=last), (*lead, width, -1)), axis=last)
            for members, width in zip(self.members, self.widths, strict=True)
        ]
        return xp.take(xp.concat(parts, axis=last), self.order, axis=last)


def make_groups(backend: Backend, size: int, codes: np.ndarray | None = None) -> Groups:
    """Return the groups given by host `codes`, which use every integer from 0 to their largest."""
    if codes is None or np.array_equal(codes, np.arange(size)):
        return Groups(backend, size, size)
    sizes = np.bincount(codes)
    count = sizes.size
    if size * count <= _INDICATOR_CELLS:
        indicator = codes[:, None] == np.arange(count)
        return _ByIndicator(backend, size, count, backend.floats(indicator))
    index = backend.indices(codes)
    if sizes.min() == sizes.max() and (np.diff(codes) >= 0).all():
        return _Even(backend, size, count, index, backend.full((size // count,), 1.0))
    entries = np.argsort(codes, kind="stable")
    starts = np.cumsum(sizes) - sizes
    padded_sizes = 2 ** np.ceil(np.log2(sizes)).astype(int)
    widths = tuple(int(width) for width in np.unique(padded_sizes))
    members = []
    for width in widths:
        bucket = padded_sizes == width
        rank = np.arange(width)[:, None]
        found = entries[np.minimum(starts[bucket] + rank, size - 1)]
        members.append(backend.indices(np.where(rank < sizes[bucket], found, size).ravel()))
    order = np.argsort(np.argsort(padded_sizes, kind="stable"))
    return _Bucketed(backend, size, count, index, tuple(members), widths, backend.indices(order))
