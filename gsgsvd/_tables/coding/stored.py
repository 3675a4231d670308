"""Answers whose codes stay in a store: a wide array, a memory map, a Dask array or a `.bed`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import (
    Array,
    Backend,
    backend_of,
    is_array,
    is_dask_array,
    kind_of,
    to_host,
    with_full_support,
)
from ..._arrays.code_products import MOST_CODES
from ..._messages import size_text
from ..stores.arrays import HeldStore, stored_array
from ..stores.store import Pass, Store, Yield
from .answers import Answers
from .levels import Levels

FEW_VARIABLES = 2048
"""Up to here a store is loaded, since a working set would hold about all of it."""

MANY_VARIABLES = 2**14
"""From here on, answers that are in memory are fitted in passes too."""

MOST_LOADED = 2**31  # answers, at a byte each


@dataclass(frozen=True)
class StoredAnswers(Answers):
    """Answers whose `codes` are a store. Its blocks go to the back end as they are read."""

    codes: Store

    def take(self, rows: np.ndarray) -> "StoredAnswers":
        return replace(self, codes=self.codes.part(rows=rows))

    def of_variables(self, variables: np.ndarray) -> "StoredAnswers":
        levels = self.levels.of_variables(variables)
        return replace(self, levels=levels, codes=self.codes.part(variables))

    def moved_to(self, backend: Backend) -> "StoredAnswers":
        return replace(self, backend=backend)

    def first_use(self, wanted: np.ndarray) -> tuple[int, int] | None:
        variables = np.unique(self.levels.variable_of[wanted])
        marks = np.zeros((len(self.levels.variables), self.codes.span), dtype=bool)
        marks[np.arange(self.codes.span) < self.levels.sizes[:, None]] = wanted
        if not variables.size:
            return None
        job = Pass("Checking the levels", _has_any, (marks[variables],))
        found = variables[self.codes.part(variables).run(job).by_variable][:1]
        if not found.size:
            return None
        own = self.levels.levels_at(found)
        level, row = self.of_variables(found).loaded().first_use(wanted[own]) or (0, 0)
        return int(own[level]), row

    def loaded(self, purpose: str = "This") -> Answers:
        size = self.codes.shape[0] * self.codes.shape[1]
        if size > MOST_LOADED and not isinstance(self.codes, HeldStore):
            raise ValueError(
                f"{purpose} needs all the answers in memory, where they would take "
                f"{size_text(size)}; the limit is {size_text(MOST_LOADED)}. Use fewer variables."
            )
        codes = self.codes.run(Pass("Reading variables", _on_host)).by_variable
        return Answers(self.backend, self.levels, self.backend.move(codes))


def from_store(
    backend: Backend, store: Store, labels: tuple[Any, ...], names: Any
) -> StoredAnswers:
    """Return the answers of a store in which a code has the same label in every variable."""
    levels = Levels.sharing(names, [labels], np.zeros(len(names), dtype=int))
    return StoredAnswers(backend, levels, store)


def stays_in_store(X: Any) -> bool:
    """Say whether `X` is an array of numbers that is too wide to be coded all at once."""
    is_lazy = is_dask_array(X) or isinstance(X, np.memmap)
    if not (is_lazy or is_array(X)) or X.ndim != 2 or isinstance(X, np.ma.MaskedArray):
        return False
    if not (X.shape[0] > 0 and kind_of(X) in "biuf"):  # Dask has NaN for a size that it lacks
        return False
    return bool(X.shape[1] > FEW_VARIABLES if is_lazy else X.shape[1] >= MANY_VARIABLES)


def from_wide_array(
    array: Array, names: Any, missing: frozenset[Any], variables: np.ndarray | None
) -> StoredAnswers | None:
    """Return some or all columns of an array as stored answers, unless it has many values."""
    backend = backend_of(array)
    array = with_full_support(array) if backend.is_mutable else to_host(array)
    found = stored_array(array, missing, variables)
    return None if found is None else from_store(backend, *found, names)


def as_stored(answers: Answers) -> StoredAnswers | None:
    """Return answers as they are read in passes, if they are wide enough for that to pay."""
    n_variables = len(answers.levels.variables)
    if isinstance(answers, StoredAnswers):
        return answers if n_variables > FEW_VARIABLES else None
    if n_variables < MANY_VARIABLES or answers.levels.sizes.max() > MOST_CODES:
        return None
    return held(answers)


def held(answers: Answers) -> StoredAnswers:
    """Return answers in memory as a store."""
    store = HeldStore(int(answers.levels.sizes.max()), answers.codes)
    return StoredAnswers(answers.backend, answers.levels, store)


def _on_host(codes: Array) -> Yield:
    return Yield(to_host(codes))


def _has_any(codes: Array, marks: np.ndarray) -> Yield:
    """Return which variables of a block use one of their marked codes."""
    codes = to_host(codes)
    found = np.zeros(len(codes), dtype=bool)
    for code in np.flatnonzero(marks.any(axis=0)).tolist():
        found |= marks[:, code] & (codes == code).any(axis=1)
    return Yield(found)
