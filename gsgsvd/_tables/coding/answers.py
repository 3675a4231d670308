"""Categorical data as integer codes, which stay on the device that the data came on."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import (
    HOST,
    Array,
    Backend,
    backend_of,
    is_sparse,
    kind_of,
    sparse_indicator,
    to_host,
    with_full_support,
)
from ..._messages import listing
from ..._recognition.columns import MOST_LEVELS
from ..._solver.groups import make_groups
from ..._solver.inputs import group_codes, label_list
from ..frames import Column, coded
from ..stores.arrays import transposed
from .levels import Levels

_NARROW = 20  # integers that span no more than this are coded by subtraction


@dataclass(frozen=True)
class Answers:
    """A code per variable and row: the position of the answer among the variable's levels.

    Some levels may be unused, since finding that out would take a pass over the rows.
    """

    backend: Backend
    levels: Levels
    codes: Array  # (variables, rows)

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return int(self.codes.shape[1])

    def take(self, rows: np.ndarray) -> "Answers":
        """Return the given rows."""
        codes = self.backend.xp.take(self.codes, self.backend.indices(rows), axis=1)
        return replace(self, codes=codes)

    def moved_to(self, backend: Backend) -> "Answers":
        """Return the same answers on another back end."""
        return Answers(backend, self.levels, backend.move(self.codes))

    def of_variables(self, variables: np.ndarray) -> "Answers":
        """Return the variables at the given positions."""
        codes = self.backend.xp.take(self.codes, self.backend.indices(variables), axis=0)
        return Answers(self.backend, self.levels.of_variables(variables), codes)

    def loaded(self, purpose: str = "This") -> "Answers":
        """Return the answers with their codes in memory, or say that `purpose` cannot have them."""
        return self

    def rearranged(self, change: Callable[[Array, Any], Array]) -> "Answers":
        """Return the answers after a `change` of (variables, rows) values and their mask."""
        return replace(self, codes=change(self.codes, slice(None)))

    def first_use(self, wanted: np.ndarray) -> tuple[int, int] | None:
        """Return the first of the `wanted` levels that any row has, and the first such row."""
        levels = self.levels
        for level in np.flatnonzero(wanted).tolist():
            variable = int(levels.variable_of[level])
            code = level - int(levels.starts[variable])
            rows = self.backend.xp.nonzero(self.codes[variable, :] == code)[0]
            if rows.shape[0]:
                return level, int(rows[0])
        return None


def with_missing(answers: Answers, missing: frozenset[Any]) -> Answers:
    """Return answers in which the `missing` values are no answer."""
    seen = answers.levels
    if all(missing.isdisjoint(scale) for scale in seen.scales):
        return answers
    blanked = seen.with_scales(lambda scale: tuple(None if v in missing else v for v in scale))
    levels = blanked.with_scales(lambda scale: tuple(dict.fromkeys(scale)))
    if len(levels) == len(seen):
        return replace(answers, levels=levels)
    # Some variable has two ways of not answering, whose codes become one.
    new_codes = levels.codes_of(blanked)
    codes = to_host(answers.codes).copy()
    for k in np.flatnonzero(levels.sizes < seen.sizes):
        codes[k] = new_codes[seen.starts[k] :][codes[k]]
    return Answers(answers.backend, levels, answers.backend.move(codes))


def from_columns(columns: Iterable[Column], names: Sequence[Any], n_rows: int) -> Answers:
    """Return host columns as answers, in the narrowest integer type."""
    codes = np.empty((len(names), n_rows), dtype=np.int8)
    values = []
    declared = []
    tidy_values = None
    levels = tuple[Any, ...]()
    for k, column in enumerate(columns):
        local = column.codes
        # Thousands of categorical columns may share their values, which are then tidied once.
        if column.values is not tidy_values or local.min() < 0:
            levels, local = _tidy(column, names[k])
            tidy_values = column.values if local is column.codes else None
        if len(levels) > np.iinfo(codes.dtype).max:
            codes = codes.astype(np.int16 if len(levels) < 2**15 else np.int32)
        codes[k] = local
        values.append(levels)
        declared.append(column.declared)
    return Answers(HOST, Levels.of(names, values, declared), codes)


def from_array(array: Array, names: Sequence[Any]) -> Answers:
    """Return an array of labels, with a column per variable, as answers."""
    backend = backend_of(array)
    array = with_full_support(array)
    if not backend.is_mutable:  # each new shape would be compiled
        answers = from_array(to_host(array), names)
        return replace(answers, backend=backend, codes=backend.move(answers.codes))
    kind = kind_of(array)
    xp = backend.xp
    if kind == "c":
        raise ValueError(f"Complex data not supported: X has the type {array.dtype}.")
    if kind == "b":
        codes = xp.astype(array, xp.int8)
        return Answers(backend, Levels.of(names, [(False, True)] * len(names)), transposed(codes))
    if kind in "iu":
        least = xp.min(array, axis=0)
        spans = list(
            zip(to_host(least).tolist(), to_host(xp.max(array, axis=0)).tolist(), strict=True)
        )
        if all(high - low < _NARROW for low, high in spans):
            values = tuple(tuple(range(low, high + 1)) for low, high in spans)
            # Wrapping round to eight bits keeps so small a difference, and saves a wide copy.
            codes = xp.astype(array, xp.int8) - xp.astype(least, xp.int8)
            return Answers(backend, Levels.of(names, values), transposed(codes))
    if backend.is_host:
        columns = (coded(array[:, k]) for k in range(len(names)))
        return replace(from_columns(columns, names, array.shape[0]), backend=backend)
    values, codes = zip(
        *(_unique(backend, array[:, k], name) for k, name in enumerate(names)), strict=True
    )
    return Answers(backend, Levels.of(names, values), xp.stack(codes))


def from_indicator(table: Any, backend: Backend, names: Sequence[Any], groups: Any) -> Answers:
    """Return a 0/1 table, dense on `backend` or sparse on the host, as answers.

    Its columns' names are the levels, and `groups` names their variables. A row with no 1 among
    a variable's columns has a missing answer.
    """
    variable_of = group_codes(groups, len(names), "indicator_groups", "column")
    assert variable_of is not None
    members = np.split(
        np.argsort(variable_of, kind="stable"), np.cumsum(np.bincount(variable_of))[:-1]
    )
    labels = label_list(groups)
    variables = tuple(labels[columns[0]] for columns in members)
    rank = np.empty(len(names))
    rank[np.concat(members)] = np.concat([np.arange(len(columns)) for columns in members])
    xp = backend.xp
    if is_sparse(table):
        binary = bool(((table.data == 0) | (table.data == 1)).all())
        marks, ranks = (
            backend.floats(
                (table @ sparse_indicator(variable_of[:, None], len(members), w)).toarray()
            )
            for w in (None, rank)
        )
    else:
        binary = bool(xp.all((table == 0) | (table == 1)))
        grouping = make_groups(backend, len(names), variable_of)
        marks = grouping.sums(table)
        ranks = grouping.sums(table * backend.floats(rank))
    crowded = np.flatnonzero(to_host(xp.any(marks > 1, axis=0)))
    if not binary or crowded.size:
        problem = (
            f"several marks for {listing(variables[k] for k in crowded)}"
            if binary
            else "other values"
        )
        raise ValueError(
            "With indicator_groups, X must hold 0 and 1, with at most one 1 per row and variable, "
            f"but it has {problem}. For fuzzy or multiple answers, use SparseCA with column_groups."
        )
    sizes = backend.floats(np.array([len(columns) for columns in members]))
    codes = xp.astype(xp.where(marks > 0, ranks, sizes), xp.int32)
    values = tuple((*(names[j] for j in columns), None) for columns in members)
    return Answers(backend, Levels.of(variables, values, declared=True), transposed(codes))


def _unique(backend: Backend, column: Array, name: Any) -> tuple[tuple[Any, ...], Array]:
    xp = backend.xp
    gaps = column != column
    distinct = xp.sort(xp.unique_values(column[~gaps]))
    values = _plain(to_host(distinct).tolist(), name)
    codes = xp.astype(xp.searchsorted(distinct, xp.asarray(column, copy=True)), xp.int32)
    return (*values, None), xp.where(gaps, xp.full_like(codes, len(values)), codes)


def _tidy(column: Column, name: Any) -> tuple[tuple[Any, ...], np.ndarray]:
    """Return a column's levels and codes, with equal values joined and missing ones last."""
    values = column.values
    codes = column.codes
    if column.declared and len(values) > MOST_LEVELS:
        used = np.bincount(codes[codes >= 0], minlength=len(values)) > 0
        values = [value for value, keep in zip(values, used, strict=True) if keep]
        codes = np.where(codes < 0, -1, (np.cumsum(used) - 1)[codes])
    values = _plain(values, name)
    if codes.min() < 0:
        values, codes = [*values, None], np.where(codes < 0, len(values), codes.astype(np.int32))
    where = {value: code for code, value in enumerate(dict.fromkeys(values))}
    if len(where) < len(values):
        codes = np.array([where[value] for value in values])[codes]
    return tuple(where), codes


def _plain(values: list[Any], name: Any) -> list[Any]:
    """Return values as Python's own, with 1.0 as 1."""
    if set(map(type, values)) <= {str, int}:
        return values
    plain = []
    for value in values:
        if not isinstance(value, str | int) or isinstance(value, np.str_):
            value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
            if isinstance(value, complex):
                raise ValueError(f"Complex data not supported: variable {name!r} holds {value}.")
            if isinstance(value, float) and math.isinf(value):
                raise ValueError(
                    f"Variable {name!r} holds infinity; replace it with a label, or with NaN for "
                    "a missing answer."
                )
            value = int(value) if isinstance(value, float) and value.is_integer() else value
        plain.append(value)
    return plain
