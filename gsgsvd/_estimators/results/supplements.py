"""What goes with the components without making them: supplementary data and dropped variables."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._tables.frames import Column, declared_kinds, frame_of, without_attrs
from ..statistics import LEVEL, p_of_explained
from .tables import correlation_table
from .view import View

_BESIDE_KEPT = 0.25  # of the kept variables' mean link, which a dropped one must reach


@dataclass(frozen=True)
class Supplements:
    """The tables of an estimator's methods for supplementary data; None where there are none."""

    levels: pd.DataFrame | None = None  # of categories: `level_table`
    variables: pd.DataFrame | None = None  # of the same: `variable_table`
    numbers: pd.DataFrame | None = None  # `correlation_table`
    columns: pd.DataFrame | None = None  # of counts: `column_table`
    rows: pd.DataFrame | None = None  # `row_table`
    answered: "pd.Series[float] | None" = None  # the share of the rows that have each number

    @classmethod
    def of(
        cls,
        view: View,
        columns: Any = None,
        rows: Any = None,
        as_categories: Any = (),
        as_numbers: Any = (),
    ) -> "Supplements":
        """Describe a frame with a row per fitted row, and one with the fit's columns."""
        estimator = view.estimator
        tables = dict[str, Any]()
        kinds = {} if columns is None else by_kind(view, columns, as_categories, as_numbers)
        if "categories" in kinds:
            tables["levels"] = estimator.level_table(kinds["categories"])
            tables["variables"] = estimator.variable_table(kinds["categories"])
        if "numbers" in kinds:
            tables["numbers"] = estimator.correlation_table(kinds["numbers"])
            known = ~np.isnan(kinds["numbers"].numbers("supplementary"))
            tables["answered"] = pd.Series(known.mean(axis=0), tables["numbers"].index)
        if "counts" in kinds:
            tables["columns"] = estimator.column_table(kinds["counts"])
        return cls(**tables, rows=None if rows is None else estimator.row_table(rows))


def by_kind(view: View, data: Any, as_categories: Any, as_numbers: Any) -> dict[str, Any]:
    """Split a frame into its "categories", its "numbers" and, beside counts, its "counts"."""
    frame = frame_of(data, "supplementary")
    kinds = dict[str, list[Any]]()
    numeric = set(frame.numeric_names())
    declared = declared_kinds(frame, as_categories, as_numbers)
    is_named = view.input_names is not None or frame.shape[1] == len(view.variable_names)
    roles = view.roles if is_named else {}
    for name, column in zip(frame.names, frame.columns(), strict=True):
        kind = "categories"
        if name in numeric and roles.get(name) != "categories":
            kind = _kind(view, column)
        kinds.setdefault(declared.get(name, kind), []).append(name)
    return {kind: frame.select(names) for kind, names in kinds.items()}


def _kind(view: View, column: Column) -> str:
    values = np.array(column.values)
    if values.dtype == bool or not values.size:
        return "categories"
    return view.role_of_numbers(values, has_gaps=column.codes.min() < 0)


class Association(NamedTuple):
    """How a supplementary variable describes a component."""

    name: Any
    strength: float  # η², or r²
    p_value: float
    correlation: float | None = None  # of a number
    positive: tuple[Any, ...] = ()  # the levels that differ from the mean, the clearest first
    negative: tuple[Any, ...] = ()


def companions(view: View, k: int) -> np.ndarray:
    """Return the dropped variables that go with a component all the same, strongest first.

    Their link must be beyond chance, allowing for their number, and not small beside the kept.
    """
    links = view.links[:, k]
    kept = view.selected[:, k]
    if kept.all() or not kept.any():
        return np.zeros(0, dtype=int)
    size = view.n_events
    freedom = np.maximum(np.bincount(view.variable_of, minlength=kept.size) - 1, 1)
    clear = special.chdtrc(freedom, size * links) < LEVEL / np.count_nonzero(~kept)
    found = np.flatnonzero(~kept & clear & (links >= _BESIDE_KEPT * links[kept].mean()))
    return found[np.argsort(-links[found], kind="stable")]


def associations(view: View, extra: Supplements, k: int) -> list[Association]:
    """Return every supplementary variable's link with a component, the strongest first."""
    found = []
    if extra.variables is not None and extra.levels is not None:
        ends = np.cumsum(extra.variables["n_levels"].to_numpy())
        every = without_attrs(extra.levels)
        for (name, row), end in zip(extra.variables.iterrows(), ends, strict=True):
            levels = every.iloc[end - int(row["n_levels"]) : end]
            found.append(_of_categories(name, row[f"eta2_{k + 1}"], levels, k))
    if extra.numbers is not None and extra.answered is not None:
        for (name, r), share in zip(
            extra.numbers[f"correlation_{k + 1}"].items(), extra.answered, strict=True
        ):
            p_value = p_of_explained(r**2, 1, view.correlation_sizes[k] * share)
            found.append(Association(name, r**2, p_value, r))
    return sorted(found, key=lambda association: -association.strength)


def described_components(view: View, X: Any, as_categories: Any, as_numbers: Any) -> pd.DataFrame:
    """Return the table of `describe_components`."""
    extra = Supplements.of(view, X, None, as_categories, as_numbers)
    rows = []
    if extra.columns is not None:  # a column's cosine is the correlation of its shares of the rows
        cosines = np.sqrt(extra.columns.filter(regex="^cos2_").to_numpy())
        signs = np.sign(extra.columns.filter(regex="^score_").to_numpy())
        shares = correlation_table(extra.columns.index, signs * cosines)
        numbers = pd.concat([table for table in (extra.numbers, shares) if table is not None])
        answered = pd.concat(
            [s for s in (extra.answered, pd.Series(1.0, shares.index)) if s is not None]
        )
        extra = replace(extra, numbers=numbers, answered=answered)
    analysed = set(view.variable_names)
    for k in range(view.n_components):
        for found in sorted(associations(view, extra, k), key=lambda found: found.p_value):
            link = (
                (found.strength, np.nan)
                if found.correlation is None
                else (np.nan, found.correlation)
            )
            rows.append((k + 1, found.name, *link, found.p_value, found.name in analysed))
    titles = ["component", "variable", "eta2", "correlation", "p_value", "only_ranks"]
    return pd.DataFrame(rows, columns=titles).set_index(titles[:2])


def _of_categories(name: Any, eta2: float, levels: pd.DataFrame, k: int) -> Association:
    """Return the F test. Its N comes from the v-tests, whose squares add up to (N - 1) η²."""
    tests = levels[f"v_test_{k + 1}"].to_numpy()
    statistic = tests**2 @ (1 - levels["frequency"] / levels["frequency"].sum())
    p_value = p_of_explained(eta2, tests.size - 1, statistic / eta2 + 1) if eta2 > 0 else 1.0
    order = np.argsort(-np.abs(tests), kind="stable")
    order = order[np.abs(tests[order]) > special.ndtri(1 - LEVEL / 2 / max(tests.size - 1, 1))]
    sides = (tuple(levels.index[i][1] for i in order if tests[i] * sign > 0) for sign in (1, -1))
    return Association(name, eta2, p_value, None, *sides)
