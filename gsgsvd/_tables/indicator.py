"""The 0/1 table of a set of answers, as an operator that expands a block of it at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array, Backend, is_sparse, sparse_indicator, to_host
from .._solver.operators.operator import Operator
from .answers import Answers
from .levels import Levels

_HOST_CELLS, _DEVICE_CELLS = 2**18, 2**24  # of a block: what a cache holds, or keeps a GPU busy
_LEAST_SPAN = 64
_SPARSE_FROM = 24  # levels per variable, above which a block on the host is better held sparse


@dataclass(frozen=True)
class Indicator(Operator):
    """Z, with a column per level. An answer that is not among the levels marks nothing."""

    codes: Array  # (variables, rows)
    variable_of: Array  # (levels,)
    code_of: Array  # (levels, 1); -1 where no row can have the level

    @property
    def shape(self) -> tuple[int, int]:
        return self.codes.shape[1], self.variable_of.shape[0]

    def times(self, vectors: Array) -> Array:
        result = self.backend.full((vectors.shape[0], self.shape[0]), 0.0)
        for levels, rows in self.tiles(self.is_tall):
            result[:, rows] += vectors[:, levels] @ self._cheapest_block(levels, rows)
        return result

    def transposed_times(self, vectors: Array) -> Array:
        result = self.backend.full((vectors.shape[0], self.shape[1]), 0.0)
        for levels, rows in self.tiles(self.is_tall):
            result[:, levels] += vectors[:, rows] @ self._cheapest_block(levels, rows).T
        return result

    def dense(self) -> Array:
        return self.block(slice(None), slice(None)).T

    def tiles(self, by_rows: bool, least: int = _LEAST_SPAN) -> Iterator[tuple[slice, slice]]:
        """Yield the levels and the rows of each block; a block spans all of one or the other."""
        cut, whole = self.shape if by_rows else self.shape[::-1]
        cells = _HOST_CELLS if self.backend.is_host else _DEVICE_CELLS
        span = max(least, cells // (self.codes.shape[0] if self._is_sparse else whole))
        span = span if by_rows else max(least, cells // whole)
        for start in range(0, cut, span):
            part = slice(start, min(start + span, cut))
            yield (slice(None), part) if by_rows else (part, slice(None))

    def block(self, levels: slice, rows: slice) -> Array:
        """Return part of Z', as (levels, rows)."""
        xp = self.backend.xp
        answers = xp.take(self.codes[:, rows], self.variable_of[levels], axis=0)
        return xp.astype(answers == self.code_of[levels, :], self.backend.dtype)

    def burt(self, weights: np.ndarray | None) -> np.ndarray:
        """Return the Burt table Z' diag(weights) Z, on the host."""
        wide = self.backend.with_precision("float64")
        xp, size = wide.xp, self.shape[1]
        # Within a block, single precision counts exactly, and twice as fast.
        table = replace(self, backend=wide.with_precision("float32") if weights is None else wide)
        roots = None if weights is None else wide.floats(np.sqrt(weights))
        dtype = wide.arange(0).dtype if weights is None else wide.dtype
        total = xp.zeros((size, size), dtype=dtype, device=wide.place)
        for levels, rows in table.tiles(by_rows=True, least=4096):
            block = table._cheapest_block(levels, rows)
            block = block if roots is None else block * roots[rows]
            product = block @ block.T
            total += xp.astype(product.toarray() if is_sparse(product) else product, dtype)
        return to_host(total).astype(float)

    @property
    def _is_sparse(self) -> bool:
        many = self.shape[1] > _SPARSE_FROM * self.codes.shape[0]
        return self.backend.is_host and many and self.is_tall

    def _cheapest_block(self, levels: slice, rows: slice) -> Any:
        if not self._is_sparse:
            return self.block(levels, rows)
        codes, present = self.codes[:, rows], self.code_of[:, 0] >= 0
        lookup = np.full((len(codes), max(codes.max(), self.code_of.max()) + 1), -1)
        lookup[self.variable_of[present], self.code_of[present, 0]] = np.flatnonzero(present)
        return sparse_indicator(np.take_along_axis(lookup, codes, axis=1).T, self.shape[1]).T


def make_indicator(answers: Answers, levels: Levels | None = None) -> Indicator:
    """Return the table of `answers` with a column for each of `levels`, by default their own."""
    levels = answers.levels if levels is None else levels
    return marking(answers, levels.variable_of, answers.levels.codes_of(levels))


def marking(answers: Answers, variable_of: np.ndarray, code_of: np.ndarray) -> Indicator:
    """Return the table whose column j marks the answer `code_of[j]` to `variable_of[j]`."""
    backend: Backend = answers.backend
    wanted = backend.xp.astype(backend.indices(code_of[:, None]), answers.codes.dtype)
    return Indicator(backend, answers.codes, backend.indices(variable_of), wanted)
