"""Variables and their levels. A level is a (variable, value) pair; values match by equality."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import chain, compress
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
NUMBER_LABEL = "(number)"
_NOTABLE_BYTES = 1e7  # from which an error says how much memory it has spared
_EXACT_BITS = 52  # flags that one floating number holds

_LEAST_WIDE = 500
MOST_VARIABLES = 20_000_000
_BYTES_PER_VARIABLE = 500  # of a fit's names, masses and scores, with three levels


class Mark(Enum):
    """A level that is no value of the data."""

    NUMBER = NUMBER_LABEL  # the one level of a variable that is analysed as a number


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of each variable, in order. The value None is a missing answer.

    A *scale* is the values of one variable. A million genotypes share a few scales, so each is held
    once, and all that is done level by level is done with arrays.
    """

    variables: tuple[Any, ...]
    scales: tuple[tuple[Any, ...], ...]  # in the order of their first use
    scale_of: np.ndarray  # (variables,)
    declared: np.ndarray  # (variables,): whether the order came with the variable's type

    @classmethod
    def of(
        cls, variables: Sequence[Any], values: Sequence[tuple[Any, ...]], declared: Any = False
    ) -> "Levels":
        """Return the levels that have these values, with a tuple for each variable."""
        return cls.sharing(variables, values, np.arange(len(variables)), declared)

    @classmethod
    def sharing(
        cls,
        variables: Sequence[Any],
        scales: Sequence[tuple[Any, ...]],
        scale_of: np.ndarray,
        declared: Any = False,
    ) -> "Levels":
        """Return the levels in which each variable has one of `scales`, which may repeat."""
        scale_of, used = pd.factorize(scale_of)
        # True equals 1, but is shown otherwise, so the types count too.
        keys = [(scales[k], tuple(map(type, scales[k]))) for k in used.tolist()]
        where = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        places = np.array([where[key] for key in keys], dtype=np.int32)
        declared = np.broadcast_to(np.asarray(declared, dtype=bool), len(variables)).copy()
        return cls(tuple(variables), tuple(key[0] for key in where), places[scale_of], declared)

    def __len__(self) -> int:
        return int(self.sizes.sum())

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        for variable, values in zip(self.variables, self.values, strict=True):
            for value in values:
                yield variable, value

    @cached_property
    def values(self) -> tuple[tuple[Any, ...], ...]:
        """The scale of each variable."""
        return tuple(map(self.scales.__getitem__, self.scale_of.tolist()))

    @cached_property
    def names(self) -> pd.Index:
        """The variables, as the index of a table."""
        return labels_index(self.variables)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of levels of each variable."""
        return np.asarray(np.array(list(map(len, self.scales)), dtype=int)[self.scale_of])

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each variable's first level."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @cached_property
    def variable_of(self) -> np.ndarray:
        """The position of each level's variable."""
        return np.repeat(np.arange(len(self.variables)), self.sizes)

    @cached_property
    def is_missing(self) -> np.ndarray:
        """Which levels stand for no answer."""
        return self.by_level(lambda scale: [value is None for value in scale], bool)

    @cached_property
    def is_number(self) -> np.ndarray:
        """Which levels stand for a number."""
        return self.by_level(lambda scale: [value is Mark.NUMBER for value in scale], bool)

    @cached_property
    def holds_numbers(self) -> np.ndarray:
        """Which variables are numbers."""
        return np.asarray(np.array([Mark.NUMBER in scale for scale in self.scales])[self.scale_of])

    def by_level(self, function: Callable[[tuple[Any, ...]], Any], dtype: Any) -> np.ndarray:
        """Return an entry per level, from a `function` that gives one for each value of a scale."""
        return _spread([function(scale) for scale in self.scales], self.scale_of, dtype)

    def labels(self, positions: Any = slice(None)) -> list[Any]:
        """Return some levels' values as they are shown, with words for a missing answer."""
        return list(self.by_level(_shown, object)[positions])

    def is_ordered(self, variable: int) -> bool:
        """Say whether a variable's levels have an order: they are numbers, or it was declared."""
        values = [value for value in self.scales[self.scale_of[variable]] if value is not None]
        # Every categorical type declares an order, but one that is only alphabetical says nothing.
        if all(isinstance(value, Real) for value in values):
            return True
        return bool(self.declared[variable]) and (
            values != sorted(values, key=str) or usual_scale(values) == values
        )

    def index(self) -> pd.MultiIndex:
        """Return the levels as the index of a table."""
        shown = [label for scale in self.scales for label in _shown(scale)]
        codes, labels = labels_index(shown).factorize()
        by_scale = np.split(codes, np.cumsum(list(map(len, self.scales)))[:-1])
        # Built from codes, since pandas would sort the labels, which may be of mixed types.
        return pd.MultiIndex(
            levels=[self.names, labels],  # type: ignore[list-item]
            codes=[self.variable_of, _spread(by_scale, self.scale_of, np.int32)],  # type: ignore[list-item]
            names=["variable", "level"],
            verify_integrity=False,
        )

    def has_scales_of(self, other: "Levels") -> bool:
        """Say whether each variable has the same values here and in `other`."""
        return self.scales == other.scales and np.array_equal(self.scale_of, other.scale_of)

    def codes_of(self, other: "Levels") -> np.ndarray:
        """Return where each level of `other` stands within its variable here, or -1."""
        firsts, pair_of = _combinations(self.scale_of, other.scale_of)
        codes = []
        for k in firsts:
            where = {value: code for code, value in enumerate(self.scales[self.scale_of[k]])}
            codes.append([where.get(value, -1) for value in other.scales[other.scale_of[k]]])
        return _spread(codes, pair_of, int)

    def positions_of(self, other: "Levels") -> np.ndarray:
        """Return where each level of `other` stands among all the levels here, or -1."""
        codes = self.codes_of(other)
        return np.where(codes < 0, -1, codes + self.starts[other.variable_of])

    def levels_at(self, variables: np.ndarray) -> np.ndarray:
        """Return the positions of the levels of some variables."""
        return runs(self.starts[variables], self.sizes[variables])

    def of_variables(self, variables: np.ndarray) -> "Levels":
        """Return the levels of the variables at some positions."""
        names = [self.variables[k] for k in variables.tolist()]
        return Levels.sharing(
            names, self.scales, self.scale_of[variables], self.declared[variables]
        )

    def with_scales(self, change: Callable[[tuple[Any, ...]], tuple[Any, ...]]) -> "Levels":
        """Return the same variables, with each scale changed."""
        scales = [change(scale) for scale in self.scales]
        return Levels.sharing(self.variables, scales, self.scale_of, self.declared)

    def merged(self, other: "Levels") -> "Levels":
        """Return the levels of both, for the same variables."""
        firsts, pair_of = _combinations(self.scale_of, other.scale_of)
        scales = []
        covers = []
        for k in firsts:
            pair = self.scales[self.scale_of[k]], other.scales[other.scale_of[k]]
            fewer, more = sorted(pair, key=lambda side: len(set(side) - {None}))
            scales.append(tuple(dict.fromkeys(more + fewer)))
            covers.append(set(fewer) - {None} <= set(more))
        declared = self.declared & other.declared & np.array(covers)[pair_of]
        return Levels.sharing(self.variables, scales, pair_of, declared)

    def arranged(self, kept: np.ndarray) -> "Levels":
        """Return the `kept` levels in their declared order, or else sorted; missing comes last."""
        # A variable's flags are the bits of one number. One with too many is unlike any other.
        bits = self.by_level(lambda scale: 2.0 ** (np.arange(len(scale)) % _EXACT_BITS), float)
        patterns = np.bincount(self.variable_of, bits * kept, len(self.variables))
        patterns = np.where(self.sizes > _EXACT_BITS, -1 - self.starts, patterns)
        firsts, kind_of = _combinations(2 * self.scale_of + self.declared, patterns)
        scales = []
        for k in firsts:
            scale = self.scales[self.scale_of[k]]
            chosen = list(compress(scale, kept[self.starts[k] : self.starts[k] + len(scale)]))
            if self.declared[k]:
                scales.append(tuple(sorted(chosen, key=lambda value: value is None)))
            else:
                scales.append(tuple(sort_labels(chosen)))
        return Levels.sharing(self.variables, scales, kind_of, self.declared)


def _shown(scale: tuple[Any, ...]) -> list[Any]:
    labels = [NUMBER_LABEL if value is Mark.NUMBER else value for value in scale]
    return [missing_label(scale) if label is None else label for label in labels]


def _combinations(first: np.ndarray, second: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the first variable with each combination of two keys, and each one's combination."""
    codes, distinct = pd.factorize(second)
    combination_of, combinations = pd.factorize(first.astype(int) * len(distinct) + codes)
    firsts = np.empty(len(combinations), dtype=int)
    firsts[combination_of[::-1]] = np.arange(first.size)[::-1]  # the last to be written stays
    return firsts.tolist(), combination_of


def _spread(parts: Sequence[Any], part_of: np.ndarray, dtype: Any) -> np.ndarray:
    """Return each variable's part, one after another."""
    sizes = np.array(list(map(len, parts)), dtype=int)
    entries = np.fromiter(chain.from_iterable(parts), dtype, sizes.sum())
    return np.asarray(entries[runs((np.cumsum(sizes) - sizes)[part_of], sizes[part_of])])


def runs(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return so many consecutive integers from each start."""
    positions = np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
    positions += np.arange(positions.size)
    return positions


def is_wide(levels: Levels) -> bool:
    """Say whether there are more variables than a questionnaire has, as there are in genotypes."""
    return len(levels.variables) >= _LEAST_WIDE


def check_variables(count: int) -> None:
    """Refuse more variables than a fit can describe, before any is read."""
    if count > MOST_VARIABLES:
        raise ValueError(
            f"The data have {count:,} variables, above the limit of {MOST_VARIABLES:,}. A fit "
            "holds the name, the masses and the scores of each, which would take at least "
            f"{size_text(count * _BYTES_PER_VARIABLE)}. Use fewer, such as one chromosome."
        )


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
        count = len(values)
        is_odd = False
        if max_levels is None and n_rows is not None and count > FEW_LEVELS:
            is_odd = are_too_varied(count, n_rows) or is_day(values[0], certainly=True)
        if count > limit or is_odd:
            size = 8 * len(levels) ** 2
            cost = ""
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
    pairs = [item for item in wanted if not (isinstance(item, str) and item == EVERY_MISSING)]
    where = _positions_by_name(levels) if pairs else {}
    for item in wanted:
        if isinstance(item, str) and item == EVERY_MISSING:
            found |= levels.is_missing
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


def _positions_by_name(levels: Levels) -> dict[Any, list[int]]:
    """Return the levels that each way of naming one stands for."""
    where: dict[Any, list[int]] = {}
    shown = zip(levels, levels.labels(), strict=True)
    for position, ((variable, value), label) in enumerate(shown):
        for key in {(variable, value), (variable, label), f"{variable}={label}"}:
            where.setdefault(key, []).append(position)
    return where
