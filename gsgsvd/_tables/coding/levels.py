"""Variables and their levels. A level is a (variable, value) pair; values match by equality."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, option, size_text, wording
from ..._recognition.columns import MOST_LEVELS
from ..._recognition.ids import are_too_varied
from ..._recognition.labels import is_day
from ..._recognition.numbers import FEW_LEVELS
from ..._recognition.scales import usual_scale
from ..._remedies import remedy
from ..._solver.inputs import is_missing

EVERY_MISSING = "missing"  # in `exclude`: all the levels that stand for no answer
MISSING_LABEL = "(missing)"
_NOTABLE_BYTES = 1e7  # from which an error says how much memory it has spared


@dataclass(frozen=True)
class Levels:
    """The levels of each variable, in order. The value None is a missing answer."""

    variables: tuple[Any, ...]
    values: tuple[tuple[Any, ...], ...]
    declared: tuple[bool, ...]  # whether a variable's order came with its type

    def __len__(self) -> int:
        return int(self.sizes.sum())

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        for variable, values in zip(self.variables, self.values, strict=True):
            for value in values:
                yield variable, value

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of levels of each variable."""
        return np.array([len(values) for values in self.values], dtype=int)

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each variable's first level."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @cached_property
    def variable_of(self) -> np.ndarray:
        """The position of each level's variable."""
        return np.repeat(np.arange(len(self.variables)), self.sizes)

    def labels(self) -> list[Any]:
        """Return each level's value as it is shown, with words for a missing answer."""
        return [
            missing_label(values) if value is None else value
            for values in self.values
            for value in values
        ]

    def is_ordered(self, variable: int) -> bool:
        """Say whether a variable's levels have an order: they are numbers, or it was declared."""
        values = [value for value in self.values[variable] if value is not None]
        # Every categorical type declares an order, but one that is only alphabetical says nothing.
        if all(isinstance(value, Real) for value in values):
            return True
        return self.declared[variable] and (
            values != sorted(values, key=str) or usual_scale(values) == values
        )

    def index(self) -> pd.MultiIndex:
        """Return the levels as the index of a table."""
        variables = labels_index(self.variables).take(self.variable_of)
        values = labels_index(self.labels())
        # Built from codes, since pandas would sort the labels, which may be of mixed types.
        codes, labels = zip(*(part.factorize() for part in (variables, values)), strict=True)
        return pd.MultiIndex(list(labels), list(codes), names=["variable", "level"])

    def codes_of(self, other: "Levels") -> np.ndarray:
        """Return where each level of `other` stands within its variable here, or -1."""
        if self.values == other.values:
            return np.asarray(np.arange(len(self)) - self.starts[self.variable_of])
        found: list[int] = []
        for here, wanted in zip(self.values, other.values, strict=True):
            where = {value: code for code, value in enumerate(here)}
            found.extend(where.get(value, -1) for value in wanted)
        return np.array(found, dtype=int)

    def positions_of(self, other: "Levels") -> np.ndarray:
        """Return where each level of `other` stands among all the levels here, or -1."""
        codes = self.codes_of(other)
        return np.where(codes < 0, -1, codes + self.starts[other.variable_of])

    def merged(self, other: "Levels") -> "Levels":
        """Return the levels of both, for the same variables."""
        values, declared = [], []
        for k, pair in enumerate(zip(self.values, other.values, strict=True)):
            fewer, more = sorted(pair, key=lambda side: len(set(side) - {None}))
            values.append(tuple(dict.fromkeys(more + fewer)))
            covers = set(fewer) - {None} <= set(more)
            declared.append(self.declared[k] and other.declared[k] and covers)
        return Levels(self.variables, tuple(values), tuple(declared))

    def arranged(self, kept: np.ndarray) -> "Levels":
        """Return the `kept` levels in their declared order, or else sorted; missing comes last."""
        flags, values = iter(kept.tolist()), []
        for here, declared in zip(self.values, self.declared, strict=True):
            chosen = [value for value in here if next(flags)]
            ordered = sorted(chosen, key=lambda v: v is None) if declared else sort_labels(chosen)
            values.append(tuple(ordered))
        return Levels(self.variables, tuple(values), self.declared)


def missing_label(values: Sequence[Any]) -> str:
    """Return the label of a missing answer, in as many brackets as tell it from real `values`."""
    label = MISSING_LABEL
    while label in values:
        label = f"({label})"
    return label


def labels_index(labels: Any) -> pd.Index:
    """Return labels as a flat index, in which a tuple is one label and no number changes type."""
    labels = list(labels)
    mixed = len({type(label) for label in labels}) > 1
    return pd.Index(labels, dtype=object if mixed else None, tupleize_cols=False)


def sort_labels(labels: list[Any]) -> list[Any]:
    """Sort labels of any mix of types: numbers first, None last."""

    def kind(label: Any) -> tuple[bool, str]:
        return label is None, "" if isinstance(label, Real) else type(label).__name__

    try:
        return sorted(labels, key=lambda label: (*kind(label), label))
    except TypeError:
        return sorted(labels, key=lambda label: (*kind(label), repr(label)))


def check_cardinality(levels: Levels, max_levels: int | None, n_rows: int | None = None) -> None:
    """Refuse a variable that looks like an id, a date or a measurement.

    Without `n_rows` only the plain limit applies, as it must while rows are still to come.
    """
    limit = MOST_LEVELS if max_levels is None else max_levels
    for k in np.flatnonzero(levels.sizes > min(limit, FEW_LEVELS)):
        values = [value for value in levels.values[k] if value is not None]
        count, is_odd = len(values), False
        if max_levels is None and n_rows is not None and count > FEW_LEVELS:
            is_odd = are_too_varied(count, n_rows) or is_day(values[0], certainly=True)
        if count > limit or is_odd:
            size, cost = 8 * len(levels) ** 2, ""
            if size > _NOTABLE_BYTES:
                cost = f"; the cross-table of all levels would take {size_text(size)}"
            raise ValueError(
                f"Variable {levels.variables[k]!r} has {count:,} different values "
                f"({listing(values[:3])}, ...), so it looks like an id, a date or a measurement"
                f"{cost}. {remedy('too many levels')}, or pass {option('max_levels', count)} to "
                "keep it."
            )


def find_levels(levels: Levels, wanted: Any) -> np.ndarray:
    """Return which levels an `exclude` argument names."""
    if isinstance(wanted, Mapping):
        many = (list, tuple, set)
        wanted = [
            (k, v) for k, vs in wanted.items() for v in (vs if isinstance(vs, many) else [vs])
        ]
    elif isinstance(wanted, str):
        wanted = [wanted]
    elif isinstance(wanted, pd.Index):  # as taken from `column_table()`
        wanted = list(wanted)
    elif not isinstance(wanted, list | tuple | set | None):
        raise ValueError(
            f"exclude={wanted!r} is not valid; give a list of (variable, value) pairs."
        )
    found = np.zeros(len(levels), dtype=bool)
    if not wanted:
        return found
    where: dict[Any, list[int]] = {}
    for position, ((variable, value), label) in enumerate(
        zip(levels, levels.labels(), strict=True)
    ):
        for key in {(variable, value), (variable, label), f"{variable}={label}"}:
            where.setdefault(key, []).append(position)
    for item in wanted:
        if isinstance(item, str) and item == EVERY_MISSING:
            found |= [value is None for _, value in levels]
            continue
        is_pair = isinstance(item, list | tuple) and len(item) == 2
        key = (item[0], None if is_missing(item[1]) else item[1]) if is_pair else item
        matches = where.get(key, []) if is_pair or isinstance(item, str) else []
        if is_pair and not matches and isinstance(item[1], Real):  # as pooling writes a number
            matches = where.get((item[0], f"{item[1]:.15g}"), [])
        if len(matches) != 1:
            problem = "names several levels" if matches else "is not a level of the data"
            variable, value = next(iter(levels))
            form = wording(
                python=f"(variable, value) pairs such as {(variable, value)!r}",
                command=f"one such as '{variable}={value}'",
            )
            raise ValueError(f"{option('exclude')} holds {item!r}, which {problem}; give {form}.")
        found[matches] = True
    return found
