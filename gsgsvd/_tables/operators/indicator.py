"""The 0/1 table of a set of answers, as an operator that never expands all of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import TypeAlias

import numpy as np

from ..._arrays import Array, Backend, bundles, to_host
from ..._solver.operators import Operator
from ..coding.answers import Answers
from ..coding.levels import Levels
from ..coding.stored import StoredAnswers
from .passes import StoredIndicator, stored_indicator

_HOST_CELLS = 2**18  # of a block: what a cache holds, or keeps a GPU busy
_DEVICE_CELLS = 2**24
_LEAST_SPAN = 64  # rows or levels of a block, below which a product is mostly overhead
_SPARSE_SHARE = 0.05  # of the levels: vectors that use fewer are quickest on those alone
# The host counts joint codes from so many rows on, or so many levels per variable.
_BUNDLED_ROWS = 2**14
_BUNDLED_LEVELS = 24


@dataclass(frozen=True)
class Indicator(Operator):
    """Z, with a column per level. An answer that is not among the levels marks nothing."""

    codes: Array  # (variables, rows)
    variable_of: Array  # (levels,)
    code_of: Array  # (levels, 1); -1 where no row can have the level

    @property
    def shape(self) -> tuple[int, int]:
        return self.codes.shape[1], self.variable_of.shape[0]

    @property
    def n_variables(self) -> int:
        """K."""
        return int(self.codes.shape[0])

    def times(self, vectors: Array) -> Array:
        if self._lookup is not None:
            used = np.flatnonzero(vectors.any(axis=0))
            if 0 < used.size < _SPARSE_SHARE * self.shape[1]:  # the other levels add nothing
                part = replace(self, variable_of=self.variable_of[used], code_of=self.code_of[used])
                return part._times_by_blocks(vectors[:, used])  # noqa: SLF001
            if self._lookup.pays(vectors.shape[0]):
                return self._lookup.times(vectors)
        return self._times_by_blocks(vectors)

    def _times_by_blocks(self, vectors: Array) -> Array:
        tiles = self.tiles(self.is_tall)
        parts = (vectors[:, levels] @ self.block(levels, rows) for levels, rows in tiles)
        return self._joined(parts, self.is_tall)

    def _joined(self, parts: Iterator[Array], are_side_by_side: bool) -> Array:
        """Return the products with the blocks as one: side by side, or added up."""
        return (
            self.backend.xp.concat(list(parts), axis=1) if are_side_by_side else reduce(add, parts)
        )

    def transposed_times(self, vectors: Array) -> Array:
        if self._lookup is not None and self._lookup.pays(vectors.shape[0]):
            return self._lookup.transposed_times(vectors)
        tiles = self.tiles(self.is_tall)
        parts = (vectors[:, rows] @ self.block(levels, rows).T for levels, rows in tiles)
        return self._joined(parts, not self.is_tall)

    def dense(self) -> Array:
        return self.block(slice(None), slice(None)).T

    def tiles(self, by_rows: bool, least: int = _LEAST_SPAN) -> Iterator[tuple[slice, slice]]:
        """Yield the levels and the rows of each block; a block spans all of one or the other."""
        cut, whole = self.shape if by_rows else self.shape[::-1]
        cells = _HOST_CELLS if self.backend.is_host else _DEVICE_CELLS
        span = max(least, cells // whole)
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
        n_rows, size = self.shape
        many = n_rows >= _BUNDLED_ROWS or size > _BUNDLED_LEVELS * self.codes.shape[0]
        if self.backend.is_host and many:
            return bundles.cross_table(self._marks, weights)
        wide = self.backend.with_precision("float64")
        # Within a block, single precision counts exactly, and twice as fast.
        table = replace(self, backend=wide.with_precision("float32") if weights is None else wide)
        roots = None if weights is None else wide.floats(np.sqrt(weights))
        xp = wide.xp
        dtype = wide.index_dtype if weights is None else wide.dtype
        total = xp.zeros((size, size), dtype=dtype, device=wide.place)
        for levels, rows in table.tiles(by_rows=True, least=4096):
            block = table.block(levels, rows)
            block = block if roots is None else block * roots[rows]
            total += xp.astype(block @ block.T, dtype)
        return to_host(total).astype(float)

    @property
    def _marks(self) -> bundles.CodedTable:
        return bundles.CodedTable(self.codes, self.variable_of, self.code_of[:, 0].astype(int))

    @cached_property
    def _lookup(self) -> bundles.Lookup | None:
        """The host's quicker products, unless the table is no more than a few blocks."""
        large = self.shape[0] * self.shape[1] > 4 * _HOST_CELLS and self.shape[0] >= _LEAST_SPAN
        return bundles.Lookup(self._marks) if self.backend.is_host and large else None


AnyIndicator: TypeAlias = Indicator | StoredIndicator


def make_indicator(answers: Answers, levels: Levels | None = None) -> AnyIndicator:
    """Return the table of `answers` with a column for each of `levels`, by default their own."""
    if isinstance(answers, StoredAnswers):
        return stored_indicator(answers, answers.levels if levels is None else levels)
    return held_indicator(answers, levels)


def held_indicator(answers: Answers, levels: Levels | None = None) -> Indicator:
    """Return the same with its codes in memory, as a Burt table needs them."""
    levels = answers.levels if levels is None else levels
    return marking(answers.loaded(), levels.variable_of, answers.levels.codes_of(levels))


def marking(answers: Answers, variable_of: np.ndarray, code_of: np.ndarray) -> Indicator:
    """Return the table whose column j marks the answer `code_of[j]` to `variable_of[j]`."""
    backend: Backend = answers.backend
    wanted = backend.xp.astype(backend.indices(code_of[:, None]), answers.codes.dtype)
    return Indicator(backend, answers.codes, backend.indices(variable_of), wanted)
