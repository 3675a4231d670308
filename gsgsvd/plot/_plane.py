"""The plane of two components, and the marks that the maps put on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from .._arrays import to_host
from .._estimators.classes.analysis import Analysis
from .._messages import check_count
from ._labels import Label, add_labels
from ._style import GREY, INK, legend_below, literal, position, prepared

_CROWD = 2000  # points, above which they become a faint cloud of pixels


class Plane:
    """A map in the making."""

    def __init__(
        self, estimator: Analysis, components: Sequence[int], max_labels: int, ax: Axes | None
    ) -> None:
        shares = to_host(estimator.explained_inertia_ratio_)
        if np.shape(components) != (2,) or components[0] == components[1]:
            raise ValueError(f"components={components!r} is not valid; give two, such as (1, 2).")
        self.axes = [position(component, shares.size) for component in components]
        self.max_labels = check_count("max_labels", max_labels, least=0)
        self.ax = prepared(ax, (6.4, 5.6))
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.margins(0.1)
        for line in (self.ax.axhline, self.ax.axvline):
            line(0, color=GREY, linewidth=0.6, zorder=0)
        for axis, k in zip((self.ax.xaxis, self.ax.yaxis), self.axes, strict=True):
            axis.set_label_text(f"Component {k + 1} ({shares[k]:.1%} of the inertia)")
        self._labels: list[tuple[int, Label]] = []
        self._legend: list[tuple[Artist, str]] = []
        self._at_origin: list[str] = []

    def points(self, scores: Any) -> np.ndarray:
        """Return the two coordinates of each point, on the host."""
        return to_host(scores)[:, self.axes].astype(float)

    def away(self, points: np.ndarray, noun: str) -> np.ndarray:
        """Return which points are not at the origin, and count the others for its one mark."""
        sizes = np.abs(points).max(axis=1)
        away: np.ndarray = sizes > 1e-12 * sizes.max()
        count = np.count_nonzero(~away)
        if count:
            plural = "" if count == 1 else "es" if noun.endswith("s") else "s"
            self._at_origin.append(f"{count:,} {noun}{plural}")
        return away

    def scatter(self, points: np.ndarray, colour: str, marker: str, among: int) -> None:
        """Mark points, more faintly the more there are in all."""
        size = float(np.clip(16 / among**0.25, 1.2, 5.5))
        self.ax.plot(
            *points.T,
            linestyle="none",
            marker=marker,
            markersize=size,
            markeredgewidth=0,
            color=colour,
            alpha=float(np.clip(8 / among**0.4, 0.08, 1)),
            rasterized=among > _CROWD,
        )

    def ellipse(self, centre: np.ndarray, shape: np.ndarray, colour: str) -> None:
        """Draw the ellipse (x - centre)' shape^-1 (x - centre) = 1."""
        values, vectors = np.linalg.eigh(shape)
        width, height = 2 * np.sqrt(values.clip(min=0))
        angle = np.degrees(np.arctan2(vectors[1, 0], vectors[0, 0]))
        colours: dict[str, Any] = {"facecolor": (colour, 0.15), "edgecolor": colour}
        self.ax.add_patch(Ellipse(tuple(centre), width, height, angle=angle, zorder=3, **colours))

    def label(self, points: np.ndarray, names: Any, importance: np.ndarray, colours: Any) -> None:
        """Label the most important of the points; `names` and `colours` are indexed like them."""
        order = np.argsort(-importance, kind="stable")[: self.max_labels]
        for rank, i in enumerate(order[importance[order] > 0]):
            colour = colours if isinstance(colours, str) else colours[i]
            darker = to_hex(tuple(0.75 * np.array(to_rgb(colour))))
            self._labels.append((rank, Label(points[i], literal(names[i]), darker)))

    def explain(self, name: Any, colour: str, marker: str) -> None:
        """Add an entry to the legend."""
        handle = Line2D([], [], linestyle="none", marker=marker, markersize=5, color=colour)
        self._legend.append((handle, literal(name)))

    def finished(self) -> Axes:
        """Add the mark at the origin, the labels and the legend."""
        labels = [label for _, label in sorted(self._labels, key=lambda entry: entry[0])]
        if self._at_origin:
            self.ax.plot(0, 0, "o", markersize=7, color=INK, markerfacecolor="white", zorder=4)
            labels.insert(0, Label((0, 0), f"{' and '.join(self._at_origin)} at 0", INK))
        add_labels(self.ax, labels)
        if self._legend:
            legend_below(self.ax, *zip(*self._legend, strict=True))
        return self.ax
