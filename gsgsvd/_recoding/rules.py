"""What a `Recoder` has learnt of each column, as plain data, and how that is applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._messages import DataWarning, listing, warn
from .._recognition.labels import are_codes, plain
from .._recognition.numbers import SCALE_POINTS
from .._recognition.ticks import ticked
from .._tables.coding.levels import labels_index, sort_labels
from .._tables.frames import Column
from .._tables.reading.samples import Schema
from .bins import bin_codes, bin_labels

RARE = "(rare)"
_LEAST_STEPS = 4  # of a rating; fewer numbers are as likely to be the codes of categories


@dataclass(frozen=True)
class Rule:
    """The recoding of a column. It works on the distinct values, and then looks up each row."""

    name: Any
    label: Any
    outputs: list[Any] = field(default_factory=list)  # the names of the columns that it gives
    group: Any = None  # the question, if those are the boxes of a tick list
    passthrough: bool = False
    cuts: list[float] | None = None
    separator: str | None = None
    options: list[str] | None = None  # of a tick list; each gives a column
    levels: list[Any] | None = None  # in order, after pooling
    ordered: bool = False
    pools: list[list[Any]] = field(default_factory=list)  # each a label, then its members

    @property
    def changes_values(self) -> bool:
        """Whether the column is more than carried over."""
        return self.levels is not None or self.options is not None

    def apply(self, column: Column) -> "list[pd.Categorical]":
        """Return the recoded column, or a column per option."""
        if self.options is not None:
            return self._split(column, self.options)
        assert self.levels is not None
        values, codes = column.values, column.codes
        if self.cuts is not None:
            bins = np.append(bin_codes(as_numbers(column, self.name), self.cuts), -1)
            values, codes = bin_labels(self.cuts), bins[codes]
        values = self._pooled(values, self.levels)
        # A new level is kept as it is, so that the analysis can name it.
        new = set(values).difference(self.levels)
        new = new and new.intersection(values[k] for k in _used(codes))
        levels = self.levels + sort_labels(list(new))
        where = {level: code for code, level in enumerate(levels)}
        lookup = [where.get(value, -1) for value in values]
        return [_looked_up(codes, [*lookup, -1], levels, self.ordered)]

    def _pooled(self, values: Sequence[Any], known: Sequence[Any]) -> list[Any]:
        """Return each value's pool, or itself.

        One that the fit never met is rare, unless it is a known one in another type or case.
        """
        pool_of = {value: value for value in known}
        pool_of |= {member: label for label, *members in self.pools for member in members}
        if RARE in pool_of:
            texts = set(map(plain, pool_of))
            pool_of |= {value: RARE for value in values if plain(value) not in texts}
        return [pool_of.get(value, value) for value in values]

    def _split(self, column: Column, options: list[str]) -> "list[pd.Categorical]":
        assert self.separator is not None
        known = {*options, *(member for _, *members in self.pools for member in members)}
        cells = ticked(column.values, self.separator, known)
        found = sorted(set().union(*cells))
        pool_of = dict(zip(found, self._pooled(found, options), strict=True))
        cells = [{pool_of[option] for option in cell} for cell in cells]
        if new := sorted(set().union(*(cells[code] for code in _used(column.codes))) - known):
            warn(
                f"Column {self.name!r} has the option {listing(new)}, which the fit did not see; "
                "those ticks are left out.",
                DataWarning,
            )
        return [
            _looked_up(column.codes, [*(option in cell for cell in cells), 0], ["no", "yes"], False)
            for option in options
        ]


def as_numbers(column: Column, name: Any) -> np.ndarray:
    """Return the values of a column that is to be binned, or name those that are no numbers."""
    values = pd.Series(column.values, dtype=object)
    numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)
    failed = np.flatnonzero(np.isnan(numbers))
    if odd := failed.size and values.iloc[np.intersect1d(failed, _used(column.codes))].tolist():
        raise ValueError(
            f"Column {name!r} cannot be binned: it holds {listing(odd, 3)}, which is no number. "
            "Make such values missing, or leave the column as categories."
        )
    return numbers


def _used(codes: np.ndarray) -> list[int]:
    return list(np.flatnonzero(np.bincount(codes + np.intp(1))[1:]).tolist())


def _looked_up(
    codes: np.ndarray, lookup: list[int], levels: list[Any], ordered: bool
) -> pd.Categorical:
    """Return `lookup` at each code; its last entry serves the missing ones."""
    table = np.array(lookup, dtype=np.min_scalar_type(-len(levels) - 1))
    kind = pd.CategoricalDtype(labels_index(levels), ordered)
    return pd.Categorical.from_codes(table.take(codes), dtype=kind, validate=False)


@dataclass(frozen=True)
class Learnt:
    """A rule per input column, and which of those columns count for `min_answered`."""

    rules: list[Rule]
    named: bool  # whether the input was a frame
    questions: list[Any]
    min_answered: float | None
    notes: list[str]

    @property
    def schema(self) -> Schema:
        """The columns of the input."""
        return Schema(tuple(rule.name for rule in self.rules), self.named)


def rare_levels(shares: Mapping[Any, float], least: float) -> list[Any]:
    """Return the levels whose share is under `least`, rounding aside."""
    return [level for level, share in shares.items() if share < least * (1 - 1e-9)]


def neighbour_pools(
    ranked: Sequence[Any], shares: Mapping[Any, float], least: float
) -> list[list[Any]]:
    """Return the runs of a scale that are joined: the rarest with its smaller neighbour, in turn.

    Two levels always remain, since one alone would say nothing.
    """
    runs, sizes = [[level] for level in ranked], [round(shares[level], 12) for level in ranked]
    while len(runs) > 2 and rare_levels(dict(enumerate(sizes)), least):
        rarest = sizes.index(min(sizes))
        beside = [k for k in (rarest - 1, rarest + 1) if 0 <= k < len(runs)]
        k = min(rarest, min(beside, key=sizes.__getitem__))
        runs[k : k + 2] = [runs[k] + runs[k + 1]]
        sizes[k : k + 2] = [round(sizes[k] + sizes[k + 1], 12)]
    return [run for run in runs if len(run) > 1]


def rating(levels: Sequence[Any]) -> list[Any]:
    """Return the numbers that make a rating, whose two ends must not be pooled together.

    Some of its steps may be unused, and codes for no answer are none of them.
    """
    pairs = zip(levels, are_codes(list(levels)), strict=True)
    steps = sorted(v for v, is_code in pairs if isinstance(v, int | float) and not is_code)
    if not _LEAST_STEPS <= len(steps) <= 2 * SCALE_POINTS:
        return []
    return steps if steps[-1] - steps[0] < SCALE_POINTS * max(np.diff(steps).min(), 1) else []


def run_label(run: Sequence[Any]) -> str:
    """Return the name of joined neighbours."""
    return f"{run[0]} {'/' if len(run) == 2 else 'to'} {run[-1]}"
