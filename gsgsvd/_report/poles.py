"""What lies at the two ends of a component, in words."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._estimators.fitting.model import Cloud
from .._estimators.results.view import View
from .._messages import joined
from .._solver.groups import ZERO
from .phrases import fitting, in_words, quoted

_MOST_POINTS, _MOST_ANSWERS, _MOST_OWNERS, _MOST_VALUES = 6, 4, 3, 3
_MOST_LEADING = 60  # variables whose answers are looked at
_ROOM = 90  # characters for the variables on which one answer was given
_POLE = 0.05  # of a component; a side with less is no pole
_SLIGHT = 0.01  # of the largest contribution of a variable


def largest(shares: np.ndarray) -> np.ndarray:
    """Return the positions of the shares that are not zero, the largest first."""
    return np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > ZERO)]


def leading(view: View, k: int) -> np.ndarray:
    """Return the variables that a component keeps; without sparsity, those above the average."""
    shares = view.variable_contributions[:, k]
    return largest(shares if view.solved.column_radius is not None else _main(shares, 0.75))


def telling(view: View, k: int) -> np.ndarray:
    """Return the leading variables, but for those that a radius lets in with next to no weight."""
    variables, shares = leading(view, k), view.variable_contributions[:, k]
    return np.asarray(variables[shares[variables] >= _SLIGHT * shares.max()])


def of_points(side: Cloud, k: int, sign: int) -> str:
    """Name the points on one side that contribute more than the average."""
    shares = side.contributions[:, k] * (side.standard[:, k] * sign > 0)
    top = largest(_main(shares))
    if not top.size and shares.sum() >= _POLE:  # many small shares can balance a large one
        top = largest(shares)
    return in_words(side.labels(top[:_MOST_POINTS]), top.size) if top.size else ""


def of_answers(view: View, k: int, sign: int, name: Callable[[Any], str]) -> str:
    """Name the answers on one side, each with the leading variables on which it was given."""
    variables, owners = telling(view, k)[:_MOST_LEADING], dict[str, list[int]]()
    for variable in variables:
        if values := _answers(view, variable, k, sign):
            owners.setdefault(joined(values, word="or"), []).append(variable)
    parts = []
    for answer, members in sorted(owners.items(), key=lambda pair: -len(pair[1]))[:_MOST_ANSWERS]:
        names = [
            name(view.variable_names[i])
            for i in members[: _MOST_POINTS if view.is_mixed else _MOST_OWNERS]
        ]
        whom = joined(fitting(names, _ROOM), len(members))
        if len(members) == leading(view, k).size > 1:
            whom = "both" if len(members) == 2 else "all of them"
        elif (
            not view.is_mixed and len(members) > _MOST_OWNERS and 2 * len(members) > variables.size
        ):
            is_first = members == variables[: len(members)].tolist()
            whom = f"the first {len(members)}" if is_first else f"{len(members)} of them"
        parts.append(f"{answer} on {whom}")
    if len(owners) > _MOST_ANSWERS:
        parts.append("and others")
    return "; ".join(parts)


def _main(shares: np.ndarray, part: float = 1 - 1e-9) -> np.ndarray:
    return np.asarray(shares * (shares >= part / shares.size))


def ordered_levels(view: View, variable: int) -> np.ndarray:
    """Return a variable's levels if they have an order, and otherwise none."""
    assert view.levels is not None
    levels = np.flatnonzero((view.variable_of == variable) & ~view.is_missing)
    return levels if view.levels.is_ordered(variable) else levels[:0]


def _answers(view: View, variable: int, k: int, sign: int) -> list[str]:
    """Return a variable's main levels on one side; of neighbours on a scale, the outermost."""
    side, levels = view.columns, np.flatnonzero(view.variable_of == variable)
    reach = side.standard[:, k] * sign
    if view.is_number[levels].any():
        words = ("many copies", "few copies") if view.has_genotypes else ("high", "low")
        return [words[int(reach[levels[0]] < 0)]]
    shares = side.contributions[levels, k] * (reach[levels] > 0)
    main = set(levels[(shares > ZERO) & (shares >= shares.max() / 3)])
    scale = ordered_levels(view, variable)
    pairs = [pair for pair in pairwise(scale) if main.issuperset(pair)]
    main -= {min(pair, key=lambda level: reach[level]) for pair in pairs}
    top = sorted(sorted(main, key=lambda level: -reach[level])[:_MOST_VALUES])
    return ["no answer" if view.is_missing[i] else quoted(side.names[i][1]) for i in top]
