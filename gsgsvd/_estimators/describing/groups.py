"""What sets groups of rows apart: the test values of Lebart, Morineau and Piron."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ..._docs import documented
from ..._messages import check_choice
from ..._recognition.columns import MOST_LEVELS
from ..._recognition.numbers import are_whole, exceeds_a_scale
from ..._solver.inputs import check_table_shape
from ..._tables.coding.levels import labels_index, missing_label
from ..._tables.frames import Column, column_or_values, declared_kinds, frame_of
from ..._tables.reading.alignment import beside_rows
from ..._tables.reading.samples import Classes, read_groups, read_weights
from ..._tables.weighing import WEIGHT_TYPES, norm, size_of, weight_reading
from ..statistics import beyond_kish, p_of_explained, ratio

_LEAST_P = 1e-300  # below which a p-value is too small to be turned into a v-test
_COLUMNS = "share_of_level share_of_group share_overall mean_in_group mean_overall v_test p_value"


@documented
def describe_groups(
    X: Any,
    groups: Any,
    sample_weight: Any = None,
    *,
    weight_type: str = "auto",
    as_categories: Any = (),
    as_numbers: Any = (),
) -> pd.DataFrame:
    """Say which answers and numbers set each group of rows apart from all the rows.

    A level is tested by the two-sided hypergeometric mid-p, or with sampling weights by the normal
    approximation. A p-value only ranks, and is no test, if its variable helped to make the groups.

    Parameters
    ----------
    X : frame or array
        A column per variable. Text is categories, and so are whole numbers with at most 11 values.
    groups : labels or str
        The group of each row, or the name of the column that holds it.
    sample_weight : array or str, optional
        A weight per row, or the name of its column.

    Returns
    -------
    pandas.DataFrame
        A row per group, variable and level, with the highest `v_test` first. `share_of_level` is
        the share of the level's rows that are in the group, and `share_of_group` the share of the
        group's rows that have the level; `share_overall` is that of all rows. A number has the
        level "", and `mean_in_group` and `mean_overall`. `variable_p_value` tests the whole
        variable against the groups, by a chi-square or an F test.

    See Also
    --------
    cluster : Finds groups in the rows' scores.

    Examples
    --------
    >>> import gsgsvd
    >>> wines, cultivar = gsgsvd.datasets.load_wine()
    >>> table = gsgsvd.describe_groups(wines, cultivar)
    >>> bool(table["v_test"].iloc[0] > 9)
    True
    """
    check_choice("weight_type", weight_type, WEIGHT_TYPES)
    frame = frame_of(X, "X")
    rows = pd.RangeIndex(frame.shape[0]) if frame.index is None else frame.index
    classes = read_groups(
        column_or_values(frame, groups, "groups"), rows, frame.index is not None, "groups"
    )
    weights = np.ones(len(rows))
    if sample_weight is not None:
        given = column_or_values(
            frame, beside_rows(sample_weight, frame, "sample_weight"), "sample_weight"
        )
        weights = read_weights(given, len(rows))
    if np.count_nonzero(np.bincount(classes.codes, weights)) < 2:
        raise ValueError("groups has fewer than two groups with any weight, so none can stand out.")
    aside = [name for name in (groups, sample_weight) if isinstance(name, str)]
    frame = frame.select([name for name in frame.names if name not in aside])
    check_table_shape(frame.shape, "X")
    declared = declared_kinds(frame, as_categories, as_numbers)
    numeric = set(frame.numeric_names())
    cases = _GroupedRows(classes, weights, weight_reading(are_whole(weights), weight_type))
    tables = []
    for name, column in zip(frame.names, frame.columns(), strict=True):
        is_number = name in numeric and exceeds_a_scale(np.array(column.values, dtype=float))
        is_number = declared.get(name, "numbers" if is_number else "") == "numbers"
        tables.append((_of_number if is_number else _of_levels)(cases, column, name))
    table = pd.concat(tables, ignore_index=True).sort_values(
        ["code", "v_test"], ascending=[True, False], kind="stable"
    )
    table = table[np.bincount(classes.codes, weights)[table["code"]] > 0]
    table["group"] = labels_index(classes.labels)[table["code"]]
    table = table.set_index(["group", "variable", "level"])
    return table.reindex(columns=[*_COLUMNS.split(), "variable_p_value"])


class _GroupedRows(NamedTuple):
    groups: Classes
    weights: np.ndarray
    reading: str

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return each group's sum of a number per row."""
        return np.bincount(self.groups.codes, values, len(self.groups.labels))

    def spreads(self, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the variance of each group's mean about that of all, over a case's; and N."""
        size = float(size_of(weights.sum(), norm(weights), self.reading))
        weights = weights / weights.sum()
        shares = self.sums(weights)
        squares = self.sums(weights**2)
        spreads = ratio(1 - shares, shares * max(size - 1, 1e-9), shares > 0)
        if self.reading == "sampling":  # Kish's N flatters a group whose weights are the heavy ones
            own = (
                ratio(squares, shares**2, shares > 0) * (1 - shares) ** 2 + squares.sum() - squares
            )
            spreads = beyond_kish(spreads, own)
        return spreads[:, None], size


def _of_levels(cases: _GroupedRows, column: Column, name: Any) -> pd.DataFrame:
    n_groups = len(cases.groups.labels)
    labels = [*column.values, missing_label(column.values)]
    keys = cases.groups.codes * len(labels) + column.codes.astype(int) % len(labels)
    cells = np.bincount(keys, cases.weights, n_groups * len(labels)).reshape(n_groups, -1)
    used = cells.any(axis=0)
    if np.count_nonzero(used) > MOST_LEVELS:
        raise ValueError(
            f"Variable {name!r} has {used.sum():,} levels, too many to describe; leave it out."
        )
    cells = cells[:, used]
    (spreads, size) = cases.spreads(cases.weights)
    of_level = cells.sum(axis=0)
    of_group = cells.sum(axis=1, keepdims=True)
    total = cells.sum()
    overall = of_level / total
    within = ratio(cells, of_group, of_group > 0)
    v_tests = _standardised(within - overall, spreads * overall * (1 - overall))
    p_values = 2 * special.ndtr(-np.abs(v_tests))
    if cases.reading == "frequency" and are_whole(cells) and total < 2**31:
        count = cells.round()
        law = stats.hypergeom(round(total), of_level.round(), of_group.round())
        exact = np.minimum(2 * np.minimum(law.cdf(count - 1), law.sf(count)) + law.pmf(count), 1)
        exact_v = np.where(within > overall, -1, 1) * special.ndtri(np.maximum(exact, _LEAST_P) / 2)
        beyond = np.sign(exact_v) * np.maximum(np.abs(exact_v), np.abs(v_tests))
        v_tests = np.where(exact > _LEAST_P, exact_v, beyond)
        p_values = exact
    statistic = size * (of_group / total * (within - overall) ** 2 / overall).sum()
    freedom = (np.count_nonzero(of_group) - 1) * (overall.size - 1)
    figures = {
        "share_of_level": cells / of_level,
        "share_of_group": within,
        "share_overall": np.broadcast_to(overall, cells.shape),
        "v_test": v_tests,
        "p_value": p_values,
    }
    whole = special.chdtrc(freedom, statistic) if freedom else 1.0
    return _rows(name, [labels[k] for k in np.flatnonzero(used)], figures, whole)


def _of_number(cases: _GroupedRows, column: Column, name: Any) -> pd.DataFrame:
    values = np.append(np.array(column.values, dtype=float), np.nan)[column.codes]
    weights = cases.weights * ~np.isnan(values)
    if np.isinf(values).any() or not weights.any():
        raise ValueError(f"The column {name!r} holds infinity, or no number at all; leave it out.")
    values = np.nan_to_num(values)
    totals = cases.sums(weights)
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights)
    variance *= variance > (1e-12 * mean) ** 2  # a constant, but for rounding
    gaps = ratio(cases.sums(weights * (values - mean)), totals, totals > 0)[:, None]
    spreads, size = cases.spreads(weights)
    v_tests = _standardised(gaps, spreads * variance)
    means = ratio(cases.sums(weights * values), totals, totals > 0)  # in which zeros stay exact
    figures = {
        "mean_in_group": np.where(totals > 0, means, np.nan)[:, None],
        "mean_overall": np.full(gaps.shape, mean),
        "v_test": v_tests,
        "p_value": 2 * special.ndtr(-np.abs(v_tests)),
    }
    eta2 = totals @ gaps[:, 0] ** 2 / totals.sum() / variance if variance else 0.0
    return _rows(name, [""], figures, p_of_explained(eta2, float((totals > 0).sum() - 1), size))


def _standardised(gaps: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return ratio(gaps, np.sqrt(np.abs(variances)), variances > 0)


def _rows(
    name: Any, levels: list[Any], figures: dict[str, np.ndarray], p_value: float
) -> pd.DataFrame:
    """Return figures of (groups, levels) as a row each."""
    group, level = np.indices(figures["v_test"].shape).reshape(2, -1)
    labels = {
        "code": group,
        "variable": pd.Series([name] * group.size, dtype=object),
        "level": pd.Series([levels[k] for k in level], dtype=object),
    }
    flat = {title: values.ravel() for title, values in figures.items()}
    return pd.DataFrame(labels | flat | {"variable_p_value": p_value})
