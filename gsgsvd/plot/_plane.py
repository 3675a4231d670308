"""The plane of two components, and the marks that the maps put on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse

from .._arrays import to_host
from .._estimators.results.view import View
from .._messages import check_count
from ._labels import Label, add_labels
from ._marks import Marks, Namer, Names, name_points
from ._style import (
    GREY,
    INK,
    characters_across,
    darker,
    legend_below,
    literal,
    position,
    prepared,
    signs,
)


class Plane:
    """A map in the making."""

    def __init__(
        self, view: View, components: Sequence[int], flip: Any, max_labels: int, ax: Axes | None
    ) -> None:
        if np.shape(components) != (2,) or components[0] == components[1]:
            raise ValueError(f"components={components!r} is not valid; give two, such as (1, 2).")
        if view.n_components == 1:
            raise ValueError(
                "There is no component 2: the fit has 1, and a map needs two. Draw it with "
                "plot.axis."
            )
        self.axes = [position(component, view.n_components) for component in components]
        self.signs = signs(flip, view.n_components)[self.axes]
        self.max_labels = check_count("max_labels", max_labels, least=0)
        self.ax = prepared(ax, (6.4, 5.6))
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.margins(0.1)
        for line in (self.ax.axhline, self.ax.axvline):
            line(0, color=GREY, linewidth=0.6, zorder=0)
        axes = (self.ax.xaxis, self.ax.yaxis)
        for axis, k, sign in zip(axes, self.axes, self.signs, strict=True):
            axis.set_label_text(axis_title(view, k, sign))
        self.longest = min(48, characters_across(self.ax) * 3 // 5)  # of a label
        self._labels: list[tuple[int, Label]] = []
        self._legend: list[tuple[Artist, str]] = []
        self._at_origin: list[str] = []
        self._has_hollow = False

    def points(self, scores: Any) -> np.ndarray:
        """Return the two coordinates of each point, on the host."""
        return np.asarray(to_host(scores)[:, self.axes].astype(float) * self.signs + 0.0)

    def away(self, points: np.ndarray, noun: str, shown: Any = True) -> np.ndarray:
        """Return which shown points are off the origin, and count the others for its one mark."""
        sizes = np.abs(points).max(axis=1)
        away: np.ndarray = sizes > 1e-12 * sizes.max()
        count = np.count_nonzero(~away & shown)
        if count:
            plural = "" if count == 1 else "es" if noun.endswith("s") else "s"
            self._at_origin.append(f"{count:,} {noun}{plural}")
        return np.asarray(away & shown)

    def marks(self, points: np.ndarray, drawn: np.ndarray, namer: Namer, kinds: Any = 0) -> Marks:
        """Return the marks, ready to draw, of the points at the positions `drawn`."""
        marks = Marks.of(points[drawn], kinds)
        self.ax.add_artist(Names(marks, lambda positions: namer(drawn[positions])))
        return marks

    def scatter(
        self,
        points: np.ndarray,
        shown: np.ndarray,
        namer: Namer,
        colour: str,
        marker: str,
        hollow: bool = False,
    ) -> None:
        """Mark the shown points in one style; `hollow` is for those that sparsity has dropped."""
        marks = self.marks(points, np.flatnonzero(shown), namer)
        marks.draw(self.ax, np.arange(len(marks.counts)), colour, marker, hollow=hollow)
        self._has_hollow |= hollow

    def ellipse(
        self,
        centre: np.ndarray,
        shape: np.ndarray,
        colour: str,
        filled: bool,
        opacity: float = 0.15,
    ) -> None:
        """Draw the ellipse (x - centre)' shape^-1 (x - centre) = 1."""
        values, vectors = np.linalg.eigh(shape)
        width, height = 2 * np.sqrt(values.clip(min=0))
        angle = np.degrees(np.arctan2(vectors[1, 0], vectors[0, 0]))
        style: dict[str, Any] = {"facecolor": (colour, opacity), "linewidth": 0.7}
        style = style if filled else {"fill": False, "linestyle": "--"}
        self.ax.add_patch(
            Ellipse(tuple(centre), width, height, angle=angle, zorder=3, edgecolor=colour, **style)
        )

    def label(
        self,
        points: np.ndarray,
        namer: Namer,
        importance: np.ndarray,
        colours: Any,
        outward: bool = False,
    ) -> None:
        """Label the most important of the points; `colours` is one, or one for each point."""
        order = np.argsort(-importance, kind="stable")[: self.max_labels]
        order = order[importance[order] > 0]
        for rank, (i, name) in enumerate(zip(order, namer(order), strict=True)):
            colour = darker(colours if isinstance(colours, str) else colours[i])
            self._labels.append(
                (rank, Label(points[i], literal(name, self.longest), colour, outward))
            )

    def explain(self, name: Any, colour: str, marker: str, linestyle: Any = "none") -> None:
        """Add an entry to the legend."""
        handle = Line2D([], [], linestyle=linestyle, marker=marker, markersize=5, color=colour)
        self._legend.append((handle, literal(name, min(56, characters_across(self.ax) - 14))))

    def finished(self) -> Axes:
        """Add the mark at the origin, the labels and the legend."""
        labels = [label for _, label in sorted(self._labels, key=lambda entry: entry[0])]
        if self._at_origin:
            self.ax.plot(0, 0, "o", markersize=7, color=INK, markerfacecolor="white", zorder=4)
            labels.insert(0, Label((0, 0), f"{' and '.join(self._at_origin)} at 0", INK))
            name_points(self.ax, np.zeros((1, 2)), [labels[0].text])
        add_labels(self.ax, labels)
        if self._has_hollow:
            hollow = Line2D([], [], ls="none", marker="o", markersize=5, color=INK, mfc="none")
            self._legend.append((hollow, "hollow: not kept here"))
        if self._legend:
            legend_below(self.ax, *zip(*self._legend, strict=True))
        return self.ax


def axis_title(view: View, k: int, sign: float) -> str:
    """Return the title of the axis of the component at position `k`."""
    mirrored = ", mirrored" if sign < 0 else ""
    return f"Component {k + 1}{mirrored} ({view.shares[k]:.1%} of the inertia)"
