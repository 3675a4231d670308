"""The radii of each side, read from what a user asks for, and the grid that they make."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._arrays import ON_HOST, is_array, to_host
from .._messages import check_choice, check_count, listing, option, size_text, wording

NAMED_RULES = ("signal",)
"""The rules of `radius_search.py` that a user may give in place of a radius."""

MAX_SETTINGS = 1_000_000  # of a grid: their results alone take 200 MB for each component
_FREE_MARGIN = 1e-14  # a radius that is sqrt(groups) but for rounding asks for no sparsity
_BYTES_PER_RESULT = 200  # of one component of one setting, in the record and its frame


@dataclass(frozen=True)
class Radii:
    """The radii to try on one side, and the number of its groups.

    Under any rule but "given" the radii are yet to be found, and `values` has the largest
    that they could be. It has one row, or a row for each of several counts.
    """

    values: np.ndarray = field(metadata=ON_HOST)  # (radii, components), at most sqrt(groups)
    n_groups: int
    rule: str = "given"  # or "count", or one of `NAMED_RULES`
    n_kept: tuple[int, ...] | None = None  # of the groups that each component is to keep

    @property
    def counts(self) -> np.ndarray | None:
        """The groups that are to be kept, as (radii, components); None if no count is asked for."""
        if self.n_kept is None and self.rule != "count":
            return None
        return np.asarray(np.rint(self.values**2), dtype=int)

    def alone(self, position: int) -> "Radii":
        """Return one of several counts, as `counted_radii` would give it."""
        counts = self.counts
        if counts is None:
            return self
        return counted_radii(tuple(counts[position].tolist()), "column", self.n_groups)

    @property
    def is_sparse(self) -> bool:
        """Whether any of the radii is below sqrt(groups), the radius of no sparsity, or may be."""
        return self.rule != "given" or bool((self.values < math.sqrt(self.n_groups)).any())

    def parameters(self) -> list[float | tuple[float, ...]]:
        """Return every radius, for the largest number of components."""
        return [as_parameter(row) for row in self.values]


def as_parameter(radii: np.ndarray) -> float | tuple[float, ...]:
    """Return the radii of one fit's components as `sparse_gsvd` takes them."""
    values = tuple(radii.tolist())
    return values[0] if len(set(values)) == 1 else values


def component_counts(n_components: Any) -> tuple[int, ...]:
    """Return a number of components, or several, as an increasing tuple."""
    counts = _entries(n_components) or [n_components]
    return tuple(sorted({check_count("n_components", count) for count in counts}))


def one_radius(radius: Any, n_groups: int, n_components: int, name: str) -> Radii:
    """Return the argument of a single fit: "signal", None, a number, or one per component."""
    if isinstance(radius, str) and radius in NAMED_RULES:
        rule = radius if n_groups > 1 else "given"
        return Radii(np.full((1, n_components), math.sqrt(n_groups)), n_groups, rule)
    values = [_radius(entry, n_groups, name) for entry in per_component(radius, n_components, name)]
    return Radii(np.array([values]), n_groups)


def many_radii(
    radii: Any, n_groups: int, n_components: int, name: str, spacing: str = "linear"
) -> Radii:
    """Return the argument of a sweep: a count of evenly spaced radii, a sequence, or one radius."""
    check_choice("spacing", spacing, ("linear", "log"))
    if isinstance(radii, Integral):
        check_size(check_count(name, radii), n_components)
        space = np.geomspace if spacing == "log" else np.linspace
        spaced = np.unique(space(1, math.sqrt(n_groups), int(radii)))
        return Radii(np.repeat(spaced[:, None], n_components, axis=1), n_groups)
    entries = _entries(radii)
    if entries is None:
        return one_radius(radii, n_groups, n_components, name)
    if not entries:
        raise ValueError(f"{name} is empty; give a number of radii, a sequence of them, or None.")
    check_size(len(entries), n_components)
    rows = [
        [_radius(r, n_groups, name) for r in per_component(e, n_components, name)] for e in entries
    ]
    return Radii(np.array(rows), n_groups)


def checked_counts(counts: Any, radius: Any, n_components: int, side: str) -> tuple[int, ...]:
    """Return how many groups each component is to keep, or refuse that or a radius beside it."""
    name = count_name(side)
    if radius is not None and not (isinstance(radius, str) and radius == "auto"):
        raise ValueError(
            f"{option(name, counts)} takes the place of {option(f'{side}_radius', radius)}; give "
            "one or the other."
        )
    return tuple(check_count(name, n) for n in per_component(counts, n_components, name))


def counted_radii(counts: tuple[int, ...], side: str, n_groups: int) -> Radii:
    """Return the radii that are to keep so many groups: n groups are within sqrt(n)."""
    if max(counts) > n_groups:
        raise ValueError(
            f"{option(count_name(side), max(counts))} is more than there is to keep; give at most "
            f"{n_groups:,}."
        )
    rule = "count" if min(counts) < n_groups else "given"
    return Radii(np.sqrt([counts]), n_groups, rule, counts)


def sized_radii(sizes: Any, n_groups: int, n_components: int) -> Radii:
    """Return the column radii of a sweep in which each setting keeps another number of groups."""
    name = "selection_sizes"
    entries = _entries(sizes)
    if not entries:
        raise ValueError(f"{option(name, sizes)} is not valid; give a list such as [10, 30, 100].")
    check_size(len(entries), n_components)
    counts = np.array(
        [[check_count(name, n) for n in per_component(e, n_components, name)] for e in entries]
    )
    if counts.max() > n_groups:
        raise ValueError(
            f"{option(name)} has {counts.max():,}, which is more than there is to keep; give at "
            f"most {n_groups:,}."
        )
    return Radii(np.sqrt(counts), n_groups, "count")


def count_name(side: str) -> str:
    """Return the parameter that counts the groups of "row" or "column"."""
    return "n_selected_rows" if side == "row" else "n_selected"


def per_component(value: Any, n_components: int, name: str) -> list[Any]:
    entries = _entries(value)
    if entries is not None and len(entries) != n_components:
        raise ValueError(
            f"{option(name, value)} has {len(entries)} values for {n_components} components; give "
            "one number, or one per component."
        )
    return entries or [value] * n_components


def _radius(value: Any, n_groups: int, name: str) -> float:
    free = math.sqrt(n_groups)
    if value is None:
        return free
    number = to_host(value).item() if is_array(value) and value.ndim == 0 else value
    if isinstance(number, bool) or not isinstance(number, Real) or not float(number) >= 1:
        raise ValueError(
            f"{option(name, value)} is not valid; give a number from 1 (one group per component) "
            f"to sqrt({n_groups}) = {free:.4g}, or {wording(python='None', command='none')} "
            f"for no sparsity. For all the components at once, {listing(NAMED_RULES)} finds them."
        )
    return free if float(number) > free * (1 - _FREE_MARGIN) else float(number)


def _entries(value: Any) -> list[Any] | None:
    """Return the items of a sequence or array, or None for anything else."""
    if isinstance(value, list | tuple | range):
        return list(value)
    if (is_array(value) or hasattr(value, "__array__")) and to_host(value).ndim:
        return list(to_host(value).tolist())
    return None


def check_size(n_settings: int, n_components: int) -> None:
    """Refuse a grid whose results alone would not fit in memory."""
    if n_settings > MAX_SETTINGS:
        raise ValueError(
            f"The grid has {n_settings:,} settings, above the limit of {MAX_SETTINGS:,}; its "
            f"results alone would take {size_text(n_settings * n_components * _BYTES_PER_RESULT)}. "
            "Sweep a coarse grid, then a fine one around its best point."
        )


@dataclass(frozen=True)
class Grid:
    """Every pair of a row radius and a column radius; the column radius varies fastest."""

    n_components: tuple[int, ...]  # those to compare, increasing
    rows: Radii
    columns: Radii

    def __post_init__(self) -> None:
        check_size(len(self), self.n_components[-1])

    def __len__(self) -> int:
        return len(self.rows.values) * len(self.columns.values)

    @property
    def is_sparse(self) -> bool:
        """Whether any setting asks for sparsity."""
        return self.rows.is_sparse or self.columns.is_sparse

    @property
    def is_searched(self) -> bool:
        """Whether some radii are found while fitting."""
        return self.rows.rule != "given" or self.columns.rule != "given"

    def radii(self, settings: np.ndarray) -> np.ndarray:
        """Return the radii of the rows and the columns, as (settings, components, 2)."""
        rows, columns = self.pairs(settings)
        return np.stack([self.rows.values[rows], self.columns.values[columns]], axis=2)

    def by_count(self, settings: np.ndarray) -> list[np.ndarray]:
        """Return the settings in parts, each of which keeps one number of columns."""
        if self.columns.counts is None:
            return [settings]
        columns = self.pairs(settings)[1]
        return [settings[columns == position] for position in np.unique(columns)]

    def pairs(self, settings: Any) -> tuple[Any, Any]:
        """Return the positions of the settings' row radii and column radii."""
        return settings // len(self.columns.values), settings % len(self.columns.values)


def check_no_radii(column_radii: Any) -> None:
    """Refuse column radii beside `selection_sizes`."""
    if column_radii is not None:
        raise ValueError(
            f"{option('selection_sizes')} takes the place of {option('column_radii')}; give one or "
            "the other."
        )
