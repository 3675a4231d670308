"""Marks for points: one for all those that coincide, and the names that go with each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._messages import joined, legible

Namer = Callable[[np.ndarray], list[Any]]  # from positions to labels, which are made on demand

_CROWD = 2000  # marks, above which they become a faint cloud of pixels
_RESOLUTION = 2**20  # points closer than the map's reach over this coincide
_LARGEST = 18.0  # a mark's diameter, in points
_MOST_NAMED_MARKS, _MOST_NAMES = 600, 4


@dataclass(frozen=True)
class Marks:
    """The distinct places of some points, in the order in which they first occur."""

    places: np.ndarray
    counts: np.ndarray
    first: np.ndarray  # the first point of each mark
    mark_of: np.ndarray  # the mark of each point

    @classmethod
    def of(cls, points: np.ndarray, kinds: Any = 0) -> "Marks":
        """Merge the points that coincide and are of one kind, a small whole number."""
        reach = max(np.abs(points).max(initial=0), 1e-300)
        cells = np.rint(points / reach * _RESOLUTION).astype(np.int64) + _RESOLUTION
        keys = (kinds * 4 * _RESOLUTION + cells[:, 0]) * 4 * _RESOLUTION + cells[:, 1]
        mark_of = pd.factorize(keys)[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(mark_of), prepend=-1))
        return cls(points[first], np.bincount(mark_of), first, mark_of)

    def draw(
        self,
        ax: Axes,
        chosen: np.ndarray,
        colour: str,
        marker: str,
        least: int = 1,
        hollow: bool = False,
    ) -> None:
        """Draw some of the marks, more faintly the more there are in all, or than `least`.

        A mark's area is in proportion to its number of points, down to a size that still shows.
        """
        among = max(len(self.counts), least)
        size = float(np.clip(16 / among**0.25, 1.2, 5.5))
        unit = min(size, min(4 * size, _LARGEST) / self.counts.max(initial=1) ** 0.5)
        style: dict[str, Any] = {
            "marker": marker,
            "color": colour,
            "alpha": float(np.clip(8 / among**0.4, 0.08, 1)),
            "rasterized": among > _CROWD,
        }
        lone, piled = (chosen[(self.counts[chosen] > 1) == many] for many in (False, True))
        if piled.size:
            areas = np.maximum(unit**2 * self.counts[piled], (0.6 * size) ** 2)
            faint: dict[str, Any] = style | {"alpha": min(style["alpha"], 0.6)}
            x, y = self.places[piled].T
            faint |= {"facecolors": "none", "linewidths": 0.6} if hollow else {"linewidths": 0}
            ax.scatter(x, y, s=areas, zorder=2, **faint)
        if lone.size:
            style |= {"mfc": "none", "mew": 0.6} if hollow else {"mew": 0}
            ax.plot(*self.places[lone].T, ls="none", ms=max(unit, 0.6 * size), **style)


class Names(Artist):
    """Draws nothing, but knows what the marks are called; the report shows that on hover."""

    def __init__(self, marks: Marks, namer: Namer) -> None:
        super().__init__()
        self.marks, self.namer = marks, namer
        self.set_in_layout(False)

    def titles(self) -> list[tuple[np.ndarray, str]]:
        """Return each mark's place and its points' names; of a crowd, the outermost marks'."""
        marks = self.marks
        named = np.argsort(-np.abs(marks.places).max(axis=1), kind="stable")[:_MOST_NAMED_MARKS]
        points = np.flatnonzero(np.isin(marks.mark_of, named))
        owners = pd.Series(marks.mark_of[points], points)
        owners = owners.groupby(owners).head(_MOST_NAMES)
        names: dict[int, list[str]] = {mark: [] for mark in named}
        for mark, name in zip(owners, self.namer(owners.index.to_numpy()), strict=True):
            names[mark].append(legible(name))
        for mark, texts in names.items():
            if marks.counts[mark] > len(texts):
                texts[:] = [joined(texts, marks.counts[mark], separator="\n")]
        return [(marks.places[mark], "\n".join(texts)) for mark, texts in names.items()]


def name_points(ax: Axes, points: np.ndarray, names: list[Any]) -> None:
    """Give names to a few points that were drawn in some other way."""
    ax.add_artist(Names(Marks.of(points), lambda positions: [names[i] for i in positions]))
