"""The settings to fit: numbers of components, and pairs of radii."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..._arrays import ON_HOST, is_array, to_host
from ..._messages import check_count, size_text

MAX_SETTINGS = 1_000_000
_BYTES_PER_RESULT = 200  # of one component of one setting, in the record and its frame


@dataclass(frozen=True)
class Radii:
    """The radii to try on one side, and the number of its groups."""

    values: np.ndarray = field(metadata=ON_HOST)  # (radii, components), at most sqrt(groups)
    n_groups: int

    @property
    def binding(self) -> np.ndarray:
        """Which of the values are below sqrt(groups), the radius of no sparsity."""
        below: np.ndarray = self.values < math.sqrt(self.n_groups)
        return below

    @property
    def bounds(self) -> np.ndarray:
        """The values for the solver: well above sqrt(groups), whose square may round down."""
        return np.where(self.binding, self.values, self.values + 1)

    @property
    def is_sparse(self) -> bool:
        """Whether any of the radii asks for sparsity."""
        return bool(self.binding.any())

    def parameter(self, position: int, n_components: int) -> float | tuple[float, ...]:
        """Return one radius as `sparse_gsvd` takes it."""
        values = tuple(self.values[position, :n_components].tolist())
        return values[0] if len(set(values)) == 1 else values

    def parameters(self) -> list[float | tuple[float, ...]]:
        """Return every radius, for the largest number of components."""
        return [self.parameter(i, self.values.shape[1]) for i in range(len(self.values))]


@dataclass(frozen=True)
class Grid:
    """Every pair of a row radius and a column radius; the column radius varies fastest."""

    counts: tuple[int, ...]  # numbers of components, increasing
    rows: Radii
    columns: Radii

    def __post_init__(self) -> None:
        _check_size(len(self), self.counts[-1])

    def __len__(self) -> int:
        return len(self.rows.values) * len(self.columns.values)

    @property
    def is_sparse(self) -> bool:
        """Whether any setting asks for sparsity."""
        return self.rows.is_sparse or self.columns.is_sparse

    def parameters(self, setting: int, n_components: int) -> dict[str, Any]:
        """Return a setting as arguments of `sparse_gsvd`; None on a side without sparsity."""
        rows, columns = (
            side.parameter(position, n_components) if side.is_sparse else None
            for side, position in zip((self.rows, self.columns), self.pairs(setting), strict=True)
        )
        return {"n_components": n_components, "row_radius": rows, "column_radius": columns}

    def pairs(self, settings: Any) -> tuple[Any, Any]:
        """Return the positions of the settings' row radii and column radii."""
        return settings // len(self.columns.values), settings % len(self.columns.values)


def component_counts(n_components: Any) -> tuple[int, ...]:
    """Return a number of components, or several, as an increasing tuple."""
    counts = _entries(n_components) or [n_components]
    return tuple(sorted({check_count("n_components", count) for count in counts}))


def one_radius(radius: Any, n_groups: int, n_components: int, name: str) -> Radii:
    """Return the argument of a single fit: None, a number, or one of those per component."""
    entries = _entries(radius)
    if entries is not None and len(entries) != n_components:
        raise ValueError(
            f"{name}={radius!r} has {len(entries)} values for {n_components} components; give "
            "one number, or one per component."
        )
    values = [_radius(entry, n_groups, name) for entry in entries or [radius] * n_components]
    return Radii(np.array([values]), n_groups)


def many_radii(radii: Any, n_groups: int, n_components: int, name: str) -> Radii:
    """Return the argument of a sweep: a count of evenly spaced radii, a sequence, or None."""
    if isinstance(radii, Integral):
        _check_size(check_count(name, radii), n_components)
        spaced = np.unique(np.linspace(1, math.sqrt(n_groups), int(radii)))
        return Radii(np.repeat(spaced[:, None], n_components, axis=1), n_groups)
    entries = _entries(radii)
    if entries == []:
        raise ValueError(f"{name} is empty; give a number of radii, a sequence of them, or None.")
    _check_size(len(entries or []), n_components)
    rows = [one_radius(entry, n_groups, n_components, name).values for entry in entries or [radii]]
    return Radii(np.concat(rows), n_groups)


def _radius(value: Any, n_groups: int, name: str) -> float:
    free = math.sqrt(n_groups)
    if value is None:
        return free
    number = to_host(value).item() if is_array(value) and value.ndim == 0 else value
    if isinstance(number, bool) or not isinstance(number, Real) or not float(number) >= 1:
        raise ValueError(
            f"{name}={value!r} is not valid; give a number from 1 (one group per component) to "
            f"sqrt({n_groups}) = {free:.4g}, or None for no sparsity."
        )
    return free if float(number) > free * (1 - 1e-14) else float(number)


def _entries(value: Any) -> list[Any] | None:
    """Return the items of a sequence or array, or None for anything else."""
    if isinstance(value, list | tuple | range):
        return list(value)
    if (is_array(value) or hasattr(value, "__array__")) and to_host(value).ndim:
        return list(to_host(value).tolist())
    return None


def _check_size(n_settings: int, n_components: int) -> None:
    if n_settings > MAX_SETTINGS:
        raise ValueError(
            f"The grid has {n_settings:,} settings, above the limit of {MAX_SETTINGS:,}; its "
            f"results alone would take {size_text(n_settings * n_components * _BYTES_PER_RESULT)}. "
            "Sweep a coarse grid, then a fine one around its best point."
        )
