"""A `Recoder`'s parameters, checked against the columns and put in one form."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._messages import check_choice, check_count, listing, option

_GUESSES = ("order", "split", "rename")
_DEFAULT_BINS = 3


@dataclass(frozen=True)
class RecodingPlan:
    """What was asked for. `Recoder` documents the parameters behind the fields."""

    scales: list[list[Any]]  # for any column with those levels
    orders: dict[Any, list[Any]]  # for one column each
    bins: dict[Any, int]
    splits: dict[Any, Any]
    pool_rare: float | None
    renames: dict[Any, Any]
    guesses: Collection[str]
    passthrough: Collection[Any]


def make_recoding_plan(
    parameters: Mapping[str, Any], names: list[Any], aside: list[str]
) -> RecodingPlan:
    """Check the parameters; `aside` names the columns of the classes and the weights."""
    order, rename = parameters["order"], parameters["rename"]
    if not isinstance(rename, Mapping | None):
        raise ValueError(f"{option('rename', rename)} is not valid; give a dict of new names.")
    orders = _by_column("order", order if isinstance(order, Mapping) else None, names)
    bins = _by_column("bin", parameters["bin"], names)
    splits = _by_column("split", parameters["split"], names)
    passthrough = [*_by_column("passthrough", parameters["passthrough"], names), *aside]
    _check_separators(splits)
    asked = [*orders, *bins, *(name for name in splits if splits[name] is not False)]
    asked += dict.fromkeys(passthrough)
    if twice := {name: None for name in asked if asked.count(name) > 1}:
        raise ValueError(
            f"Column {listing(twice)} is named for more than one of {option('order')}, "
            f"{option('bin')}, {option('split')}, and being left as it is; choose one."
        )
    _share("min_answered", parameters["min_answered"])
    return RecodingPlan(
        scales=[] if isinstance(order, Mapping | None) else _scales(order),
        orders={name: _scale(scale) for name, scale in orders.items()},
        bins={
            name: check_count("bin", _DEFAULT_BINS if count is None else count, least=2)
            for name, count in bins.items()
        },
        splits=splits,
        pool_rare=_share("pool_rare", parameters["pool_rare"], most=0.5),
        renames=dict(rename or {}),
        guesses=_guesses(parameters["guess"]),
        passthrough=passthrough,
    )


def _share(name: str, value: Any, most: float = 1) -> float | None:
    """Return a share, or refuse it."""
    if value is None:
        return None
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) <= most):
        raise ValueError(
            f"{option(name, value)} is not valid; give a share from 0 to {most:g}, not a count or "
            "a percentage."
        )
    return float(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes)


def _by_column(parameter: str, value: Any, names: list[Any]) -> dict[Any, Any]:
    """Return one name, several, or a dict by name, as a dict."""
    if not isinstance(value, Mapping):
        listed = value if _is_list(value) else [] if value is None else [value]
        value = dict.fromkeys(listed)
    if absent := [name for name in value if name not in names]:
        raise ValueError(
            f"{option(parameter)} names {listing(absent)}, which is no column of the data; the "
            f"columns are {listing(names)}."
        )
    return {names[names.index(name)]: setting for name, setting in value.items()}


def _check_separators(splits: dict[Any, Any]) -> None:
    for name, separator in splits.items():
        if not (
            separator is None or separator is False or (isinstance(separator, str) and separator)
        ):
            raise ValueError(
                f"{option('split')} gives {separator!r} for column {name!r}; give the text "
                "between two ticks, such as ';'."
            )


def _scales(order: Any) -> list[list[Any]]:
    several = _is_list(order) and all(_is_list(scale) for scale in order)
    return [_scale(scale) for scale in (order if several else [order])]


def _scale(scale: Any) -> list[Any]:
    is_ordered = _is_list(scale) and not isinstance(scale, set | frozenset)
    if not is_ordered or len(scale) < 2 or len(set(scale)) < len(scale):
        raise ValueError(
            f"{option('order')} holds {scale!r}, which is no scale; list two or more different "
            "labels, from least to most."
        )
    return list(scale)


def _guesses(guess: Any) -> Collection[str]:
    if isinstance(guess, bool | np.bool_):
        return _GUESSES if guess else ()
    guesses = tuple(guess) if _is_list(guess) else (guess,)
    for name in guesses:
        check_choice("guess", name, _GUESSES)
    return guesses
