"""Axes that something other than the subject made: a refusal code, a break-off, a rare level.

Only the fit is read, so this serves a fit from chunks and a loaded model as well.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._estimators.results.view import View
from .._messages import counted, option
from .._recognition.labels import are_codes, as_number
from .._remedies import remedy
from .phrases import in_words, named, quoted

_MAKES = 0.45  # of an axis: an artefact and the subject can share two axes evenly
_MINORITY = 0.35  # of the answers; a value that is more common is the subject itself
_CODE = 0.25  # of an axis, which a known code must contribute by itself
_ALONE, _TOGETHER = 0.9, 0.75  # for an unknown value: its part of the axis, and its variables' η²
_SAME_ROWS = 0.2  # about the correlation between variables' gaps, from which they are a break-off
_FILTERS = 0.6  # the η² with an axis of gaps, from which an answer explains them
_FEW_ROWS, _RARE, _VERY_RARE = 10, 0.05, 0.01
_FEW_EVENTS = 20


class Artefact(NamedTuple):
    """The position of a component, and what made it, with the remedy."""

    component: int
    message: str


def artefacts(view: View) -> list[Artefact]:
    """Return the components that an artefact made, each with its likeliest cause."""
    causes: tuple[Callable[[View, int], Iterator[str]], ...]
    causes = (_code, _break_off, _stray_value, _rare_level) if view.is_categorical else (_outlier,)
    if view.is_number.all():
        causes = ()
    elif view.has_genotypes:  # whose only values are numbers of copies
        causes = (_rare_level,)
    found = []
    for k in range(view.n_components):
        messages = (message for cause in causes for message in cause(view, k))
        if view.singular_values[k] > 0 and (message := next(messages, None)):
            found.append(Artefact(k, f"Component {k + 1} is made by {message}"))
    return found


def _code(view: View, k: int) -> Iterator[str]:
    """Look for values that by their look stand for no answer, such as 99 on a scale of 1 to 5."""
    codes = np.array([flag for values in _values(view) for flag in are_codes(values)])
    part = _part(view, codes, k)
    if part >= _MAKES and view.columns.contributions[codes, k].sum() >= _CODE:
        yield _about_values(view, codes, k, part)


def _break_off(view: View, k: int) -> Iterator[str]:
    part = _part(view, view.is_missing, k)
    if part < _MAKES:
        return
    gaps, shares = _leading(view, view.is_missing, k), _shares(view)
    average = option("missing", "average")
    links = view.links[view.variable_of[view.is_missing], k]
    links = links[links >= 0.3 * links.max()]
    # Gaps that fall in different rows share one η² of 1 between them.
    if links.size < 2 or links.sum() - 1 < _SAME_ROWS * (links.size - 1):
        names = view.variable_names[view.variable_of[gaps]]
        yield (
            f"the missing answers to {in_words(names[:4].tolist(), gaps.size)} ({part:.0%} of it). "
            f"Fill them in with {average}."
        )
        return
    if (gate := _filter_question(view, gaps, k)) is not None:
        names = view.variable_names[view.variable_of[gaps]]
        yield (
            f"the rows that were not asked {in_words(names[:4].tolist(), gaps.size)}, it seems "
            f"because of their answer to {named(view.variable_names[gate])} ({part:.0%} of it). "
            f"Keep them, and fill in their answers with {average}."
        )
        return
    # They skipped about all the variables that lack as many answers, kept or not.
    skipped = np.count_nonzero(view.is_missing & (shares >= 0.5 * np.median(shares[gaps])))
    least = min(max(0.8, math.floor(20 * (1 - skipped / len(view.variable_names)) + 1.01) / 20), 1)
    leave_out = remedy("break-off", share=least)
    yield (
        f"the rows that left several questions unanswered, as those who break off do ({part:.0%} "
        f"of it, from about {_rows(view, shares[gaps].max())}). Leave them out with {leave_out}, "
        f"or fill in their answers with {average}."
    )


def _filter_question(view: View, gaps: np.ndarray, k: int) -> int | None:
    """Return a variable that those with the `gaps` did answer, and whose answer gives them away."""
    shares = _shares(view)
    lacking = np.bincount(view.variable_of, shares * view.is_missing)
    links = view.links[:, k] * (lacking < 0.25 * shares[gaps].max())
    return int(links.argmax()) if links.max() >= _FILTERS else None


def _stray_value(view: View, k: int) -> Iterator[str]:
    """Look for a value in any language that a few rows gave throughout, and that is off the scale.

    The end of a real scale does not pass: its neighbours lie between it and the other levels.
    """
    side = view.columns
    value = side.names[int(side.contributions[:, k].argmax())][1]
    same = np.array([other == value for _, other in side.names]) & ~view.is_missing
    same &= _n_answers(view) > 2
    leading = _leading(view, same, k)
    part = _part(view, same, k)
    least = 2.5 if as_number(value) is None else _FEW_ROWS  # fewer rows are only a rare level
    if leading.size > 1 and part >= _ALONE and _shares(view)[leading].max() * view.n_cases > least:
        ratios = view.links[view.variable_of[leading], k]
        if ratios.mean() >= _TOGETHER and _rest_are_level(view, same, k):
            yield _about_values(view, same, k, part)


def _rare_level(view: View, k: int) -> Iterator[str]:
    side, shares = view.columns, _shares(view)
    few = (shares < _RARE) & (shares * view.n_cases < _FEW_ROWS + 0.5)
    rare = few | ((shares < _VERY_RARE) & (_n_answers(view) > 2))
    part = side.contributions[rare, k].sum()
    if part < 0.5:
        return
    leading = _leading(view, rare, k)
    share = math.floor(100 * shares[leading].max() + 1.01) / 100
    size = _rows(view, shares[leading].max())
    what, size = (
        ("a rare level", size) if leading.size == 1 else ("rare levels", f"at most {size} each")
    )
    advice = (
        f"Join rare levels with {remedy('pool', share=share)}, or keep them off the axes with "
        f"{option('exclude')}."
    )
    if view.has_genotypes:
        advice = remedy("rare calls")
    names = in_words(side.labels(leading[:4]), leading.size)
    yield f"{what}: {names} ({part:.0%} of it, from {size}). {advice}"


def _outlier(view: View, k: int) -> Iterator[str]:
    """Look for rows or columns of so few counts that their profiles are an accident."""
    sides = [(view.columns, "column")]
    if not view.is_discriminant:
        sides.append((view.rows, "row"))
    for side, noun in sides:
        rare = side.masses < min(_VERY_RARE, 0.2 / side.masses.size)
        shares = side.contributions[:, k] * (rare & (side.masses * view.n_events <= _FEW_EVENTS))
        top = np.argsort(-shares, kind="stable")[:3]
        if shares[top].sum() >= 0.5:
            top = top[shares[top] >= 0.2 * shares[top[0]]]

            yield (
                f"the nearly empty {noun} {in_words(side.labels(top), top.size)} "
                f"({shares[top].sum():.0%} of it, from {side.masses[top].sum():.2%} of the "
                f"counts). Join it with another {noun}, or {remedy(f'outlying {noun}')}."
            )


def _about_values(view: View, chosen: np.ndarray, k: int, part: float) -> str:
    leading = _leading(view, chosen, k)
    values = list(dict.fromkeys(value for _, value in view.columns.names[leading]))
    flags = " ".join(option("na", f"{v:g}" if isinstance(v, float) else v) for v in values)
    advice = remedy("code", values=_plain(values), flags=flags)
    return (
        f"the rows that answered {' or '.join(map(quoted, values))} ({part:.0%} of it, from about "
        f"{_rows(view, _shares(view)[leading].max())}). If that stands for a refusal or for "
        f"“don't know”, {advice}."
    )


def _plain(values: list[Any]) -> list[Any]:
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _values(view: View) -> list[list[Any]]:
    """Return each variable's values; None is a missing answer."""
    values: list[list[Any]] = [[] for _ in view.variable_names]
    for (_, value), owner, gap in zip(
        view.columns.names, view.variable_of, view.is_missing, strict=True
    ):
        values[owner].append(None if gap else value)
    return values


def _shares(view: View) -> np.ndarray:
    """Return each level's share of the rows."""
    return np.asarray(
        view.columns.margin.frequencies
        if view.is_mixed
        else view.columns.masses * len(view.variable_names)
    )


def _n_answers(view: View) -> np.ndarray:
    """Return, for each level, how many answers its variable offers."""
    return np.asarray(np.bincount(view.variable_of, ~view.is_missing)[view.variable_of])


def _part(view: View, chosen: np.ndarray, k: int) -> float:
    """Return how much of a component only sets the chosen levels against the others."""
    side, owners = view.columns, view.variable_of
    minority = np.bincount(owners, _shares(view) * chosen) <= _MINORITY
    chosen = chosen & (minority[owners] | view.is_missing)
    sums = np.bincount(owners, side.masses * side.standard[:, k] * ~chosen)
    masses = np.bincount(owners, side.masses * ~chosen)
    others = (np.bincount(owners, chosen) > 0) & (masses > 0)
    return float(side.contributions[chosen, k].sum() + (sums[others] ** 2 / masses[others]).sum())


def _rest_are_level(view: View, chosen: np.ndarray, k: int) -> bool:
    """Say whether the other levels lie close together, compared with their way to the chosen."""
    scores, ratios = view.columns.standard[:, k], []
    for level in _leading(view, chosen, k):
        others = scores[(view.variable_of == view.variable_of[level]) & ~chosen & ~view.is_missing]
        ratios.append(np.ptp(others) / max(abs(scores[level] - others.mean()), 1e-300))
    return bool(np.median(ratios) < 0.15)


def _leading(view: View, chosen: np.ndarray, k: int) -> np.ndarray:
    """Return those of the chosen levels that count on a component, the largest first."""
    shares = view.columns.contributions[:, k] * chosen
    order = np.argsort(-shares, kind="stable")
    return np.asarray(order[shares[order] > 0.1 * shares.max()])


def _rows(view: View, share: float) -> str:
    if view.weight_type is None:
        return counted(round(share * view.n_cases), "row")
    return f"{share:.1%} of the weight"
