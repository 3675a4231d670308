"""Data that can be analysed, but probably should not be as they stand."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import is_sparse, to_host
from .._messages import DataWarning, joined, listing, warn
from .._recognition.ids import (
    BEYOND_CHANCE,
    LEAST_SHUFFLED,
    are_names,
    ids_among_counts,
)
from .._recognition.numbers import (
    FEW_LEVELS,
    are_whole,
    is_measurement,
    is_named_weight,
    looks_like_weights,
)
from .._recognition.totals import is_named_total, suspected_totals, totals_at_the_ends
from .._solver.operators import Operator
from .codebook import Codebook
from .coding.answers import Answers
from .coding.levels import Levels, is_wide, labels_index
from .diagnostics import Diagnostic
from .grouping import sums_by
from .operators.indicator import AnyIndicator
from .reading.samples import Sample
from .weighing import Weighing

_MOST_CELLS = 250_000  # of a table that is searched whole; a larger one has totals at its ends
_MOST_ROWS = 200  # that a column of a larger table is judged by
_FEWEST_ROWS = 10  # in which a column does not equal the weights by chance

_RARE_SHARE = 0.05  # a level is rare under both: that is, with a row or two
_RARE_ROWS = 2.5
_MOST_NAMED = 6

# A value makes a component if it has this share of it, and so many times its share of the table.
_MADE_SHARE = 0.25
_MADE_RATIO = 3
_MOST_GAPS = 0.2  # of a row's answers

_ENOUGH_ROWS = 20  # for a variable to show one of its known levels, if it has any


def diagnose_sample(sample: Sample, columns_too: bool = True) -> Iterator[Diagnostic]:
    """Yield the diagnostics about a sample's rows, and about its columns of counts."""
    last = sample.row_names[-1]
    if columns_too and (twins := _twins_of_weights(sample)):
        yield Diagnostic("weight", listing(twins))
    if isinstance(sample.data, Answers):
        if is_named_total(last):
            yield Diagnostic("total", f"row {last!r}")
        return
    names = list(sample.schema.names)
    odd = []
    # A small array is typed by hand, and falls into patterns; a frame has names to go by.
    if not is_sparse(sample.data) and (
        sample.schema.named or len(sample.row_names) >= LEAST_SHUFFLED
    ):
        n_rows = min(len(sample.row_names), max(_MOST_ROWS, _MOST_CELLS // len(names)))
        odd = ids_among_counts(names, to_host(sample.data[:n_rows, :]))
        if odd and columns_too:
            yield Diagnostic("identifier", listing(odd))
        if columns_too and sample.weights is None and (weights := _weight_columns(sample)):
            odd = odd + weights
            yield Diagnostic("weight", listing(weights))
    rows, columns = _totals(sample, set(odd))
    found = {"row": rows, "column": columns if columns_too else []}
    if parts := [f"{side} {listing(labels)}" for side, labels in found.items() if labels]:
        yield Diagnostic("total", "; ".join(parts))


def _twins_of_weights(sample: Sample) -> list[Any]:
    """Return the columns that hold the weights, as after `fit(X, sample_weight=X["w"])`."""
    data = sample.data
    names = sample.schema.names
    if sample.weights is None or not sample.schema.named or is_sparse(data):
        return []
    weights = sample.weights[:_MOST_ROWS]
    if weights.size < _FEWEST_ROWS or weights.min() in (0, weights.max()):
        return []
    if not isinstance(data, Answers):
        same = (to_host(data[: weights.size, :]) == weights[:, None]).all(axis=0)
        return [names[j] for j in np.flatnonzero(same)]
    given = weights.tolist()
    could_be = np.array([set(given) <= set(scale) for scale in data.levels.scales])
    if not could_be.any() or is_wide(data.levels):
        return []
    codes = to_host(data.loaded().codes[:, : weights.size])
    return [
        name
        for name, values, own in zip(data.levels.variables, data.levels.values, codes, strict=True)
        if all(values[code] == weight for code, weight in zip(own, given, strict=True))
    ]


def _weight_columns(sample: Sample) -> list[Any]:
    """Return the columns that are called weights, and are not like the counts of that word."""
    named = [
        (n, sample.data[:, j]) for j, n in enumerate(sample.schema.names) if is_named_weight(n)
    ]
    return [name for name, column in named if not are_whole(column) or column.min() >= 100]


def _totals(sample: Sample, odd: set[Any]) -> tuple[list[Any], list[Any]]:
    """Return the labels of the rows and of the columns that are totals, `odd` columns aside."""
    data = sample.data
    rows = sample.row_names
    names = sample.schema.names
    if len(rows) * len(names) > _MOST_CELLS:
        xp = np if is_sparse(data) else sample.backend.xp
        row_sums, column_sums = (to_host(xp.sum(data, axis=axis)) for axis in (1, 0))
        return totals_at_the_ends(rows, row_sums), totals_at_the_ends(names, column_sums)
    kept = [j for j, name in enumerate(names) if name not in odd]
    if not kept:
        return [], []
    counts = (data.toarray() if is_sparse(data) else to_host(data))[:, kept]
    counts = counts if counts.max() < 1e30 else counts / counts.max()
    by_row = rows.to_numpy(object)
    by_column = labels_index(names).to_numpy(object)[kept]
    return (
        by_row[suspected_totals(by_row, counts)].tolist(),
        by_column[suspected_totals(by_column, counts.T)].tolist(),
    )


def diagnose_variables(
    codebook: Codebook, weighing: Weighing, named: bool, allowed: bool
) -> Iterator[Diagnostic]:
    """Yield the variables that look like something else; `max_levels` has `allowed` many values."""
    levels = codebook.levels
    # In a frame any variable may be the weights; otherwise only one with many levels is odd.
    least = 2 if named and not weighing.weighted else BEYOND_CHANCE
    answered = [[value for value in scale if value is not None] for scale in levels.scales]
    is_odd = np.array(
        [_numbers(own) is not None or are_names(len(own), weighing.n_rows) for own in answered]
    )
    for k in np.flatnonzero((levels.sizes >= least) & is_odd[levels.scale_of]).tolist():
        name = levels.variables[k]
        values = [v for v in levels.values[k] if v is not None]
        rows = weighing.column_rows[levels.starts[k] : levels.starts[k] + len(values)]
        numbers = _numbers(values)
        if numbers is not None and least == 2 and looks_like_weights(name, numbers, rows):
            yield Diagnostic("weight", repr(name))
        elif are_names(len(values), weighing.n_rows):
            yield Diagnostic("name", repr(name), mild=allowed)
        elif numbers is not None and is_measurement(numbers):
            are_codes = not named and numbers.min() in (0, 1) and numbers.max() <= numbers.size
            mild = allowed or levels.declared[k] or bool(are_codes)
            yield Diagnostic("measurement", f"{name!r} has {len(values):,}", mild)


def rare_levels(
    codebook: Codebook, weighing: Weighing, reading: str, contributions: np.ndarray
) -> Iterator[Diagnostic]:
    """Yield the levels of only a row or two; mildly, unless they make a component."""
    is_frequency = reading == "frequency" and weighing.whole_weights
    cases = weighing.column_weights if is_frequency else weighing.column_rows
    limit = min(_RARE_ROWS, _RARE_SHARE * (weighing.weight if is_frequency else weighing.n_rows))
    rare = np.flatnonzero((cases > 0) & (cases < limit) & ~codebook.excluded)
    levels = codebook.levels
    mild = bool(contributions[rare].sum(axis=0).max() < 0.75)
    if rare.size and mild:  # a blank is no typing mistake, so it matters only if it makes an axis
        rare = rare[~levels.is_missing[rare]]
    if rare.size:
        first = rare[np.argsort(-contributions[rare].max(axis=1).round(6), kind="stable")]
        first = first[:_MOST_NAMED]
        pairs = zip(levels.variable_of[first], levels.labels(first), strict=True)
        names = [f"{levels.variables[k]}={label}" for k, label in pairs]
        subject = joined(names, rare.size) if rare.size > len(names) else ", ".join(names)
        yield Diagnostic("rare", subject, mild)


def failure_codes(
    codebook: Codebook, masses: np.ndarray, contributions: np.ndarray
) -> Iterator[Diagnostic]:
    """Yield the missing answer, or a rare value, if its levels together make a component.

    Among thousands of variables, a few rows with more failures than others are enough for that.
    """
    levels = codebook.levels
    values = list(dict.fromkeys(value for scale in levels.scales for value in scale))
    where = {value: code for code, value in enumerate(values)}
    codes = levels.by_level(lambda scale: [where[value] for value in scale], np.int32)
    shares = np.bincount(codes, masses, len(values))
    parts = sums_by(codes, contributions, len(values))
    is_made = parts > np.maximum(_MADE_SHARE, _MADE_RATIO * shares)[:, None]
    # Copies of an allele are answers, however rare. Where they are counted from 1, 0 is none.
    genotypes = (
        {1, 2} if 3 in where and shares[where[3]] > shares[where.get(0, where[3])] else {0, 1, 2}
    )
    for code in np.flatnonzero(is_made.any(axis=1)).tolist():
        k = int(parts[code].argmax())
        made = f"{parts[code, k]:.0%} of component {k + 1}"
        if values[code] is None:
            yield Diagnostic("missing level", made)
        elif values[code] not in genotypes:
            share = f"{100 * shares[code]:.2g}% of the answers"
            yield Diagnostic("failure code", f"{values[code]!r} is {share}, but makes {made}")


def rows_with_gaps(indicator: AnyIndicator, row_names: pd.Index) -> Iterator[Diagnostic]:
    """Yield the rows in which many answers have no level, and so are averaged."""
    ones = indicator.backend.full((1, indicator.shape[1]), 1.0)
    gaps = indicator.n_variables - np.rint(to_host(indicator.times(ones))[0])
    if (is_lacking := gaps > _MOST_GAPS * indicator.n_variables).any():
        yield Diagnostic("gaps", listing(row_names[is_lacking]))


def _numbers(values: list[Any]) -> np.ndarray | None:
    """Return values as floats, unless some are not numbers or all are small enough to be codes."""
    if len(values) < BEYOND_CHANCE and all(type(v) is int and v < 10 for v in values):
        return None
    if len(values) > FEW_LEVELS and all(isinstance(value, str | Decimal) for value in values):
        with suppress(ValueError):  # as when a file is read with dtype=str
            values = [float(value) for value in values]
    if not all(isinstance(value, int | float) and abs(value) < 1e300 for value in values):
        return None
    return np.array(values, dtype=float)


def warn_of_unknown(sample: Sample, levels: Levels, indicator: Operator) -> None:
    """Warn of variables, or else of rows, in which no answer is among the fit's `levels`."""
    answers: Answers = sample.data
    seen = answers.levels
    backend = indicator.backend
    is_unknown = levels.codes_of(seen) < 0
    if not is_unknown.any():
        return
    is_value = ~seen.is_missing
    n_known = np.bincount(seen.variable_of, ~is_unknown & is_value, len(seen.variables))
    for k in np.flatnonzero(n_known == 0).tolist():
        values = [value for value in seen.values[k] if value is not None]
        if values and (answers.n_rows >= _ENOUGH_ROWS or _is_twin(values[0], levels.values[k])):
            warn(
                f"None of the values of variable {seen.variables[k]!r} ({listing(values, 3)}) is "
                f"among its levels ({listing(levels.values[k], 3)}), so all of its answers were "
                "filled in. Give it the type and spelling that it had in the fit.",
                DataWarning,
            )
            return
    if np.bincount(seen.variable_of, is_unknown, len(seen.variables)).all():
        marks = to_host(indicator.times(backend.full((1, len(levels)), 1.0)))[0]
        if not marks.all():
            warn(
                f"Row {listing(sample.row_names[marks == 0])} has no answer that the fit knows, "
                "and is placed at the centre.",
                DataWarning,
            )


def _is_twin(value: Any, known: tuple[Any, ...]) -> bool:
    """Say whether a value is one of the `known` in another type or case, or less precise."""

    def spelling(label: Any) -> str:
        try:
            return f"{float(label):.6g}"
        except (TypeError, ValueError, OverflowError):
            return str(label).strip().casefold()

    return spelling(value) in map(spelling, known)
