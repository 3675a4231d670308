"""Numbers beside categories.

A number is a variable with one level, `Mark.NUMBER`, which every row has unless its value is
missing. So all that counts answers counts numbers too, and only the table itself holds z-scores.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import HOST, Array, Backend, to_host
from ..stores.bed import CALLS
from ..stores.store import Store
from .answers import Answers
from .levels import Levels, Mark
from .stored import from_store

NUMBER_SCALE = (Mark.NUMBER, None)
COPIES = np.array(CALLS, dtype=float)  # of the counted allele, for each code; NaN for a failed call


@dataclass(frozen=True)
class MixedAnswers(Answers):
    """Answers of which some variables are numbers."""

    numbers: Array  # (numbers, rows), in the order of the variables; NaN where missing

    def take(self, rows: np.ndarray) -> "MixedAnswers":
        xp = self.backend.xp
        index = self.backend.indices(rows)
        codes = xp.take(self.codes, index, axis=1)
        return replace(self, codes=codes, numbers=xp.take(self.numbers, index, axis=1))

    def moved_to(self, backend: Backend) -> "MixedAnswers":
        numbers = backend.floats(self.numbers, track=backend.library == self.backend.library)
        return MixedAnswers(backend, self.levels, backend.move(self.codes), numbers)

    def of_variables(self, variables: np.ndarray) -> "MixedAnswers":
        part = super().of_variables(variables)
        is_number = self.levels.holds_numbers
        places = (np.cumsum(is_number) - 1)[variables[is_number[variables]]]
        numbers = self.backend.xp.take(self.numbers, self.backend.indices(places), axis=0)
        return MixedAnswers(self.backend, part.levels, part.codes, numbers)

    def rearranged(self, change: Callable[[Array, Any], Array]) -> "MixedAnswers":
        """Change the codes and the numbers. The change must leave the gaps of numbers in place."""
        numbers = change(self.numbers, self.levels.holds_numbers)
        return replace(self, codes=change(self.codes, slice(None)), numbers=numbers)

    def categories(self) -> Answers:
        """Return the variables that are not numbers."""
        return Answers.of_variables(self, np.flatnonzero(~self.levels.holds_numbers))


@dataclass(frozen=True)
class Dosages(Answers):
    """Genotypes as numbers of copies. They stay in their store, with the codes of `CALLS`."""

    codes: Store

    def take(self, rows: np.ndarray) -> "Dosages":
        return replace(self, codes=self.codes.part(rows=rows))

    def moved_to(self, backend: Backend) -> "Dosages":
        return replace(self, backend=backend)

    def of_variables(self, variables: np.ndarray) -> "Dosages":
        levels = self.levels.of_variables(variables)
        return replace(self, levels=levels, codes=self.codes.part(variables))

    def first_use(self, wanted: np.ndarray) -> tuple[int, int] | None:
        """Return the first failed call among the `wanted`; the numbers themselves are all known."""
        calls = from_store(HOST, self.codes, CALLS, self.levels.variables)
        is_wanted = wanted.reshape(-1, len(NUMBER_SCALE))[:, -1:] & np.isnan(COPIES)
        found = calls.first_use(is_wanted.ravel())
        if found is None:
            return None
        return (found[0] // len(CALLS) + 1) * len(NUMBER_SCALE) - 1, found[1]

    def loaded(self, purpose: str = "This") -> MixedAnswers:
        calls = from_store(HOST, self.codes, CALLS, self.levels.variables).loaded(purpose)
        numbers = COPIES[calls.codes]
        found = MixedAnswers(HOST, self.levels, np.isnan(numbers).astype(np.int8), numbers)
        return found.moved_to(self.backend)


def dosages_of(store: Store, names: Sequence[Any]) -> Dosages:
    """Return the calls of a store as numbers."""
    return Dosages(HOST, Levels.sharing(names, [NUMBER_SCALE], np.zeros(len(names), int)), store)


def with_numbers(
    backend: Backend,
    categories: Answers | None,
    numbers: Array,
    names: Sequence[Any],
    is_number: np.ndarray,
) -> MixedAnswers:
    """Return categories and (rows, numbers) values as one set of variables, in the given order."""
    xp = backend.xp
    numbers = numbers.T
    codes = xp.astype(xp.isnan(numbers), xp.int8)
    has_gaps = to_host(xp.any(codes != 0, axis=1))
    scales = [NUMBER_SCALE[:1], NUMBER_SCALE]
    scale_of = np.zeros(len(names), dtype=int)
    scale_of[is_number] = has_gaps
    declared = np.zeros(len(names), dtype=bool)
    if categories is not None:
        scale_of[~is_number] = len(scales) + categories.levels.scale_of
        scales += categories.levels.scales
        declared[~is_number] = categories.levels.declared
        order = np.argsort(np.argsort(is_number, kind="stable"))
        both = xp.concat([categories.codes, xp.astype(codes, categories.codes.dtype)])
        codes = xp.take(both, backend.indices(order), axis=0)
    return MixedAnswers(backend, Levels.sharing(names, scales, scale_of, declared), codes, numbers)
