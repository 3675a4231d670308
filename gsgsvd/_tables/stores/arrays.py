"""Stores of arrays: in memory on any back end, in a memory map, or in the chunks of Dask."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Self

import numpy as np

from ..._arrays import Array, backend_of, is_dask_array, made_current, to_host
from ..._arrays.code_products import MOST_CODES
from ..._messages import progress
from .store import Pass, Store, Yield, gathered, narrowed

_FIRST_LOOK = 1000  # cells, whose values are usually all that a block has


@dataclass(frozen=True, eq=False)
class HeldStore(Store):
    """Codes in memory, as (variables, rows)."""

    codes: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.codes.shape[0], self.codes.shape[1]

    def block(self, variables: slice) -> Array:
        return self.codes[variables, :]

    def part(self, variables: np.ndarray | None = None, rows: np.ndarray | None = None) -> Self:
        return replace(self, codes=_taken(_taken(self.codes, variables, 0), rows, 1))


@dataclass(frozen=True, eq=False)
class ArrayStore(Store):
    """A user's array of (rows, variables), whose values are coded a block at a time."""

    array: Array
    values: tuple[Any, ...]  # that the array holds; with none, blocks are given as they are
    codes: tuple[int, ...]  # of each value
    variables: np.ndarray | None = None
    rows: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        n_variables = self.array.shape[1] if self.variables is None else self.variables.size
        n_rows = self.array.shape[0] if self.rows is None else self.rows.size
        return n_variables, n_rows

    def block(self, variables: slice) -> Array:
        backend = backend_of(self.array)
        xp = backend.xp
        with made_current(backend):
            if self.variables is None:
                cells = self.array[:, variables]
            else:
                cells = _taken(self.array, self.variables[variables], 1)
            cells = _taken(cells, self.rows, 0)
            if not self.values:
                return cells
            codes = xp.zeros(cells.shape, dtype=xp.int8, device=backend.place)
            for value, code in zip(self.values, self.codes, strict=True):
                if code:
                    codes += xp.astype(_is(cells, value), xp.int8) * code
            return transposed(codes)

    def part(self, variables: np.ndarray | None = None, rows: np.ndarray | None = None) -> Self:
        return replace(
            self, variables=narrowed(self.variables, variables), rows=narrowed(self.rows, rows)
        )


@dataclass(frozen=True, eq=False)
class DaskStore(ArrayStore):
    """An array of Dask. A pass is one computation, with a task for each column of chunks."""

    def block(self, variables: slice) -> Array:
        cells = self.array[:, variables].compute()
        return self._of(cells).block(slice(None))

    def part(self, variables: np.ndarray | None = None, rows: np.ndarray | None = None) -> Self:
        array = self.array if variables is None else self.array[:, variables]
        return replace(self, array=array if rows is None else array[rows, :])

    def run(self, job: Pass) -> Yield:
        dask = import_module("dask")
        array = self.array
        if array.numblocks[0] > 1:  # a block has all the rows of its variables
            array = array.rechunk({0: -1, 1: "auto"})
        if job.window:
            array = array.rechunk({1: max(1, array.chunksize[1] // job.window) * job.window})
        widths = array.chunks[1]
        empty = dask.delayed(self._of(None), traverse=False)
        tasks = []
        for chunk, end, width in zip(array.to_delayed()[0], np.cumsum(widths), widths, strict=True):
            if width:
                own = dask.delayed(job.of(slice(end - width, end)), traverse=False)
                tasks.append(dask.delayed(_run_chunk)(empty, chunk, own))
        with progress(self.shape[0], job.title) as advance:
            results = dask.compute(*tasks)
            advance(self.shape[0])
        return gathered(results, self.shape[0])

    def _of(self, cells: Array) -> ArrayStore:
        return ArrayStore(self.span, cells, self.values, self.codes)


def _run_chunk(empty: ArrayStore, cells: Array, job: Pass) -> Yield:
    return replace(empty, array=cells).run_part(job, slice(0, cells.shape[1]))


def stored_array(
    array: Array, missing: frozenset[Any], variables: np.ndarray | None
) -> tuple[Store, tuple[Any, ...]] | None:
    """Return the store of some or all columns of numbers, and each code's label, from one pass.

    NaN and the `missing` values share the last code, whose label is None. An array with too many
    different values has no store.
    """
    kind = DaskStore if is_dask_array(array) else ArrayStore
    raw = kind(0, array, (), ()).part(variables)
    found = raw.run(Pass("Finding the levels", _values, on_host=backend_of(array).is_host)).total
    if len(found) > MOST_CODES or any(value is not None and math.isinf(value) for value in found):
        return None
    answers = sorted(value for value in found if value is not None and value not in missing)
    gaps = [value for value in found if value not in answers]
    labels = [_label(value) for value in answers] + [None] * bool(gaps)
    codes = (*range(len(answers)), *[len(answers)] * len(gaps))
    return replace(raw, span=len(labels), values=(*answers, *gaps), codes=codes), tuple(labels)


def transposed(codes: Array) -> Array:
    """Return codes with a row per variable, laid out so that such a row is contiguous."""
    xp = backend_of(codes).xp
    return xp.reshape(xp.reshape(codes.T, (-1,)), (codes.shape[1], codes.shape[0]))


class _Values(frozenset[Any]):
    """Distinct values, with None for NaN. Adding unites them, until there are too many."""

    def __add__(self, other: "_Values") -> "_Values":
        return self if len(self) > MOST_CODES else _Values(self | other)


def _values(cells: Array) -> Yield:
    """Return the values of a block. Comparing with a few is far quicker than sorting it."""
    backend = backend_of(cells)
    xp = backend.xp
    found: set[Any] = set()
    with made_current(backend):
        rest = xp.reshape(cells, (-1,))
        while rest.shape[0] and len(found) <= MOST_CODES:
            some = to_host(rest[: min(_FIRST_LOOK, rest.shape[0])])
            new = {None if value != value else value for value in np.unique(some).tolist()}
            found |= new
            is_known = xp.zeros(rest.shape, dtype=xp.bool, device=backend.place)
            for value in list(new)[: MOST_CODES + 1]:
                is_known |= _is(rest, value)
            rest = rest[~is_known]
    return Yield(total=_Values(found))


def _is(cells: Array, value: Any) -> Array:
    return cells != cells if value is None else cells == value


def _label(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _taken(array: Array, positions: np.ndarray | None, axis: int) -> Array:
    if positions is None:
        return array
    if isinstance(array, np.ndarray):  # whose `take` would first copy a strided array whole
        return array[:, positions] if axis else array[positions]
    backend = backend_of(array)
    return backend.xp.take(array, backend.indices(positions), axis=axis)
