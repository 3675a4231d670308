"""What goes with a component without making it: dropped and supplementary variables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._estimators.results.supplements import Supplements
from .._estimators.results.view import View

LEVEL = 0.05  # of every test
_BESIDE_KEPT = 0.25  # of the kept variables' mean link, which a dropped one must reach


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
    links, kept = view.links[:, k], view.selected[:, k]
    if kept.all() or not kept.any():
        return np.zeros(0, dtype=int)
    size = view.sample_size if view.is_categorical else view.n_events
    freedom = np.maximum(np.bincount(view.variable_of, minlength=kept.size) - 1, 1)
    clear = special.chdtrc(freedom, size * links) < LEVEL / np.count_nonzero(~kept)
    found = np.flatnonzero(~kept & clear & (links >= _BESIDE_KEPT * links[kept].mean()))
    return found[np.argsort(-links[found], kind="stable")]


def associations(view: View, extra: Supplements, k: int) -> list[Association]:
    """Return every supplementary variable's link with a component, the strongest first."""
    found = []
    if extra.variables is not None and extra.levels is not None:
        ends = np.cumsum(extra.variables["n_levels"].to_numpy())
        for (name, row), end in zip(extra.variables.iterrows(), ends, strict=True):
            levels = extra.levels.iloc[end - int(row["n_levels"]) : end]
            found.append(_of_categories(name, row[f"eta2_{k + 1}"], levels, k))
    if extra.numbers is not None and extra.answered is not None:
        for (name, r), share in zip(
            extra.numbers[f"correlation_{k + 1}"].items(), extra.answered, strict=True
        ):
            freedom = view.correlation_sizes[k] * share - 2
            p_value = special.betainc(freedom / 2, 0.5, max(1 - r**2, 0)) if freedom > 0 else 1.0
            found.append(Association(name, r**2, float(p_value), r))
    return sorted(found, key=lambda association: -association.strength)


def _of_categories(name: Any, eta2: float, levels: pd.DataFrame, k: int) -> Association:
    """Test by the levels' v-tests, whose squares add up to (N - 1) η², a chi-square by chance."""
    tests = levels[f"v_test_{k + 1}"].to_numpy()
    statistic = tests**2 @ (1 - levels["frequency"] / levels["frequency"].sum())
    p_value = float(special.chdtrc(tests.size - 1, statistic)) if tests.size > 1 else 1.0
    order = np.argsort(-np.abs(tests), kind="stable")
    order = order[np.abs(tests[order]) > special.ndtri(1 - LEVEL / 2)]
    sides = (tuple(levels.index[i][1] for i in order if tests[i] * sign > 0) for sign in (1, -1))
    return Association(name, eta2, p_value, None, *sides)
