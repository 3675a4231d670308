"""Components that say little new: an earlier one's rest or horseshoe, or a style of answering."""

import numpy as np

from .._estimators.fitting.model import Cloud
from .._estimators.results.view import View
from .._estimators.statistics import ratio
from .._remedies import remedy
from .._solver.groups import ZERO
from .overview import names_rows
from .poles import largest, ordered_levels, telling

_FOLLOWS = 0.6  # the share of a component that the square of another must explain
_STRAIGHT = 0.05  # the part that numbers may have in the components of a horseshoe
_LEAST_POINTS = 5  # on a side of a table of counts; of fewer, any two axes make a parabola
_SAME_VARIABLES = 0.8  # of a component, held by the variables of one earlier component
_BENT = 0.8  # of a component, held by scales whose two ends lie on one side


def how_it_repeats(view: View, k: int) -> str:
    """Return how a component repeats an earlier one, and what to do; nothing if it does not."""
    is_mca = view.is_categorical and not view.is_discriminant
    mend = ""
    if is_mca and view.scales is None:
        mend = f" {remedy('blocks')} gives each variable to one component, and so avoids this."
    is_of_levels = view.columns.contributions[view.is_number, : k + 1].sum() < _STRAIGHT
    if k and view.scales is None and is_of_levels:
        follows = [_follows_square(view, k, earlier) for earlier in range(k)]
        if max(follows) >= _FOLLOWS:
            parent = f"component {np.argmax(follows) + 1}"
            return (
                f"It is the horseshoe of {parent}: it sets both ends of that against its middle, "
                f"and is no second finding. Read {parent} alone.{mend}"
            )
    if text := continuation(view, k):
        return text
    if view.is_categorical and _is_bent(view, k):
        return (
            "It sets both ends of the scales against their middle: how strongly people answer, not "
            f"which way. That is usually response style, and no trait.{mend}"
        ) + ("" if mend else " Joining each end with its neighbour takes it out.")
    if is_mca and view.solved.column_radius is not None:
        for earlier in range(k):
            if view.variable_contributions[telling(view, earlier), k].sum() >= _SAME_VARIABLES:
                return f"It repeats the variables of component {earlier + 1}.{mend}"
    return ""


def continuation(view: View, k: int) -> str:
    """Return which earlier component one continues; nothing if none."""
    if (continued := view.continued[k]) < 0:
        return ""
    return (
        f"It partly continues component {continued + 1}: it finds the same contrast among what "
        f"that one left out. Larger radii, or {remedy('classical')}, show that contrast whole."
    )


def _follows_square(view: View, k: int, earlier: int) -> float:
    """Return the share of component k that a parabola in an earlier one's scores explains.

    That needs no order of the levels. A table of counts or of classes must show it on both sides.
    """
    owners = view.variable_of if view.is_categorical else np.zeros_like(view.variable_of)
    is_used = view.selected[view.variable_of, k] | (not view.is_categorical)
    sides = [(view.columns, owners, is_used & ~view.is_missing)]
    if names_rows(view):
        rows = np.zeros(len(view.rows.names), dtype=int)
        sides.append((view.rows, rows, rows == 0))
        if max(len(view.rows.names), np.bincount(owners).max()) < _LEAST_POINTS:
            return 0.0
    return min(_explained(*side, k, earlier) for side in sides)


def _explained(side: Cloud, owners: np.ndarray, used: np.ndarray, k: int, earlier: int) -> float:
    """Return the squared cosine of k with the square of `earlier`, less what is linear in that."""
    masses = side.masses * used
    totals = np.bincount(owners, masses)

    def centred(scores: np.ndarray) -> np.ndarray:
        means = ratio(np.bincount(owners, masses * scores), totals, totals > 0)
        return np.asarray((scores - means[owners]) * np.sqrt(masses))

    line, target = centred(side.projected[:, earlier]), centred(side.projected[:, k])
    bend = centred(side.projected[:, earlier] ** 2)
    bend -= line * (line @ bend) / max(line @ line, ZERO)
    # Where the earlier component hardly reaches, its square is only noise.
    if (bend @ bend) * (target @ target) < ZERO**2 or line @ line < 0.25 * (target @ target):
        return 0.0
    return float((bend @ target) ** 2 / ((bend @ bend) * (target @ target)))


def _is_bent(view: View, k: int) -> bool:
    """Say whether a component sets both ends of ordered scales against their middles."""
    bent = 0.0
    for variable in largest(view.variable_contributions[:, k]).tolist():
        scores = view.columns.standard[ordered_levels(view, variable), k]
        if scores.size > 2 and scores[0] * scores[-1] > 0:
            ends = np.abs(scores[[0, -1]])
            is_bent = (scores[0] * scores).min() < 0 and ends.min() > 0.2 * ends.max()
            bent += view.variable_contributions[variable, k] * is_bent
    return bent >= _BENT
