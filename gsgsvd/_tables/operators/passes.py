"""The tables of stored answers, as operators whose every product is one pass over the store.

Within a pass each variable has a *slot* for every code of the store, so that a block's figures are
an array of (variables, span, vectors). A slot that is no level of the fit has no share or scale.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._arrays import Array, Backend, made_current, to_host
from ..._arrays.code_products import has_native_products, sums_by_code, sums_by_row
from ..._solver.operators import Operator
from ..coding.levels import Levels
from ..coding.stored import StoredAnswers
from ..margins import Margin
from ..stores.store import Pass, Store, Yield

_NATIVE_CELLS = 2**24  # of a table, from which compiled products repay the import of their compiler


@dataclass(frozen=True)
class BlockProducts:
    """How a pass computes. Its methods take a block's codes, and give a `Yield`."""

    backend: Backend
    span: int
    native: bool

    def by_code(self, vectors: np.ndarray, codes: Array) -> Yield:
        """Return Z'V for (rows, k) vectors."""
        with made_current(self.backend):
            return Yield(to_host(self._sums(self.backend.move(codes), vectors)))

    def by_variable(self, vectors: np.ndarray, codes: Array, is_level: np.ndarray) -> Yield:
        """Return the sums of (rows, k) vectors over the rows that mark a level: (variables, k)."""
        return Yield(np.einsum("vs,vsk->vk", is_level, self.by_code(vectors, codes).by_variable))

    def by_row(self, codes: Array, values: np.ndarray) -> Yield:
        """Return the block's part of Z times (variables, span, k) values."""
        backend = self.backend
        with made_current(backend):
            sums = sums_by_row(backend, backend.move(codes), backend.floats(values), self.native)
            return Yield(total=to_host(sums).astype(float))

    def squares(self, vectors: np.ndarray, codes: Array, *slots: np.ndarray) -> Yield:
        """Return each variable's squared length in X'V, as (variables, k)."""
        with made_current(self.backend):
            targets = self._targets(self.backend.move(codes), vectors, *slots)
            return Yield(to_host(self.backend.xp.sum(targets * targets, axis=1)))

    def gram_times(
        self, vectors: np.ndarray, codes: Array, shares: np.ndarray, scales: np.ndarray
    ) -> Yield:
        """Return the block's part of XX'V. It is decoded once, for both products."""
        backend = self.backend
        with made_current(backend):
            codes = backend.move(codes)
            maps = self._targets(codes, vectors, shares, scales) * backend.floats(
                scales[:, :, None]
            )
            means = backend.floats(shares[:, None, :]) @ maps
            maps = (maps - means) * backend.floats(shares[:, :, None] > 0)
            return Yield(
                total=to_host(sums_by_row(backend, codes, maps, self.native)).astype(float)
            )

    def gram(self, codes: Array, shares: np.ndarray, scales: np.ndarray) -> Yield:
        """Return the block's part of XX', before the rows are weighted."""
        backend = self.backend
        xp = backend.xp
        # What each code adds to each level's column: its own 1, less the level's share.
        entries = (np.eye(self.span) - shares[:, :, None]) * scales[:, :, None]
        entries *= shares[:, None, :] > 0
        variables, slots = np.nonzero(scales)
        with made_current(backend):
            own = xp.take(backend.move(codes), backend.indices(variables), axis=0)
            table = backend.floats(entries[variables, slots])
            columns = xp.take_along_axis(table, backend.indices(own), axis=1)
            return Yield(total=to_host(columns.T @ columns).astype(float, copy=False))

    def _sums(self, codes: Array, vectors: np.ndarray) -> Array:
        vectors = self.backend.floats(vectors)
        return sums_by_code(self.backend, codes, vectors, self.span, self.native)

    def _targets(
        self, codes: Array, vectors: np.ndarray, shares: np.ndarray, scales: np.ndarray
    ) -> Array:
        """Return X'V: each level's sum, less its share of the sum of those who answered."""
        floats = self.backend.floats
        sums = self._sums(codes, vectors)
        answered = floats(shares[:, None, :] > 0) @ sums
        return (sums - floats(shares[:, :, None]) * answered) * floats(scales[:, :, None])


@dataclass(frozen=True)
class StoredIndicator(Operator):
    """Z, with a column per level. An answer that is not among the levels marks nothing."""

    store: Store
    slot_of: np.ndarray  # (levels,): among all the variables' slots; -1 where no row can have it
    is_large: bool  # whether the store, or the table that it was cut from, repays native products

    @property
    def shape(self) -> tuple[int, int]:
        return self.store.shape[1], self.slot_of.size

    @property
    def n_variables(self) -> int:
        """K."""
        return self.store.shape[0]

    def times(self, vectors: Array) -> Array:
        given = to_host(vectors)
        levels = np.flatnonzero(given.any(axis=0) & (self.slot_of >= 0))
        if not levels.size:
            return self.backend.full((len(given), self.shape[0]), 0.0)
        # Only the variables that some vector uses are read.
        span = self.store.span
        slots = self.slot_of[levels]
        is_used = np.zeros(self.n_variables, dtype=bool)
        is_used[slots // span] = True
        store = self.store
        if not is_used.all():
            store = store.part(np.flatnonzero(is_used))
            slots -= np.cumsum(~is_used)[slots // span] * span
        values = np.zeros((store.shape[0] * span, len(given)), given.dtype)
        for column, vector in zip(values.T, given, strict=True):
            column[slots] = vector[levels]
        values = values.reshape(-1, span, len(given))
        total = store.run(self.job("Scoring the rows", self.products.by_row, values)).total
        return self.backend.floats(np.ascontiguousarray(total.T))

    def transposed_times(self, vectors: Array) -> Array:
        work = partial(self.products.by_code, np.ascontiguousarray(to_host(vectors).T))
        sums = self.store.run(self.job("Summing the levels", work)).by_variable
        sums = sums.reshape(-1, vectors.shape[0])
        result = np.empty((vectors.shape[0], self.shape[1]), sums.dtype)
        for row, column in zip(result, sums.T, strict=True):
            row[:] = column[self.slot_of]
        result[:, self.slot_of < 0] = 0
        return self.backend.floats(result)

    def answered_sums(self, vectors: Array) -> np.ndarray:
        """Return the sums of (k, rows) vectors over those who answered: (variables, k)."""
        work = partial(self.products.by_variable, np.ascontiguousarray(to_host(vectors).T))
        is_level = self.in_slots(np.ones(self.shape[1])) > 0
        return np.asarray(
            self.store.run(self.job("Summing the answers", work, is_level)).by_variable
        )

    @cached_property
    def products(self) -> BlockProducts:
        """The products of one block."""
        native = self.is_large and has_native_products(self.backend)
        return BlockProducts(self.backend, self.store.span, native)

    def job(self, title: str, work: Any, *by_variable: np.ndarray) -> Pass:
        """Return a pass that computes on this table's back end."""
        return Pass(title, work, by_variable, on_host=self.backend.is_host)

    def in_slots(self, values: np.ndarray) -> np.ndarray:
        """Return a number per level as (variables, span), with zeros in the other slots."""
        slots = np.zeros(self.n_variables * self.store.span + 1)
        slots[self.slot_of] = values
        return slots[:-1].reshape(self.n_variables, -1)


def stored_indicator(answers: StoredAnswers, levels: Levels) -> StoredIndicator:
    """Return the table of stored answers, with a column for each of `levels`."""
    store = answers.codes
    slot_of = answers.levels.codes_of(levels)
    is_absent = slot_of < 0
    slot_of += levels.variable_of * store.span
    slot_of[is_absent] = -1
    is_large = store.shape[0] * store.shape[1] >= _NATIVE_CELLS
    return StoredIndicator(answers.backend, store, slot_of, is_large)


@dataclass(frozen=True)
class RowGram:
    """XX' of the centred table of stored answers, over its active rows, and what goes into X'p.

    None of its passes holds a vector with an entry for every level.
    """

    indicator: StoredIndicator
    rows: Margin
    shares: np.ndarray  # (variables, span): each level's share of its variable
    scales: np.ndarray  # (variables, span): 1 / (K sqrt(c)), times the root of any metric

    @classmethod
    def of(cls, indicator: StoredIndicator, rows: Margin, columns: Margin) -> "RowGram":
        """Return that of a table with these margins, and with the metric of its columns."""
        count = columns.n_variables
        shares = indicator.in_slots(columns.masses * count)
        scales = indicator.in_slots(np.sqrt(columns.distance_weights) / count)
        return cls(indicator, rows, shares, scales)

    def times(self, vectors: np.ndarray, precision: str) -> np.ndarray:
        """Return XX'v for each row v of host `vectors`, computed in a given precision."""
        work = partial(self._products(precision).gram_times, self._weighted(vectors, precision))
        total = self._run("Finding the leading axes", work).total
        return np.asarray(total[self.rows.active].T * self._roots)

    def squares(self, vectors: np.ndarray, precision: str) -> np.ndarray:
        """Return each variable's squared length in X'v, as (variables, vectors)."""
        work = partial(self._products(precision).squares, self._weighted(vectors, precision))
        return np.asarray(self._run("Checking every variable", work).by_variable)

    def matrix(self) -> np.ndarray:
        """Return XX' itself."""
        total = self._run("Comparing the rows", self.indicator.products.gram).total
        active = self.rows.active
        return np.asarray(total[np.ix_(active, active)] * np.outer(self._roots, self._roots))

    @property
    def _roots(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.rows.masses[self.rows.active]))

    def _products(self, precision: str) -> BlockProducts:
        products = self.indicator.products
        return replace(products, backend=products.backend.with_precision(precision))

    def _weighted(self, vectors: np.ndarray, precision: str) -> np.ndarray:
        """Return vectors of the active rows as (rows, vectors), times the roots of the masses."""
        weighted = np.zeros((self.rows.masses.size, len(vectors)), precision)
        weighted[self.rows.active] = (vectors * self._roots).T
        return weighted

    def _run(self, title: str, work: Any) -> Yield:
        return self.indicator.store.run(self.indicator.job(title, work, self.shares, self.scales))
