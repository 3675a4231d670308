"""Labels that never overlap.

They are placed whenever the figure is drawn, so that resizing and zooming cannot spoil them.
The libraries for this place labels once, and leave overlaps where there is no room.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation, Text

from ._style import FONT_SIZE

_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_DISTANCES = (5, 11, 19, 29, 41, 55)  # in points; from the second on, a line leads to the label
_UPRIGHT = np.radians([270, 90, 255, 285, 75, 105])  # a label still spans its own mark
_NEAR = (6, 18)
_MARK, _PAD = 3.0, 1.0


class Label(NamedTuple):
    """A text for a point."""

    point: Any
    text: str
    colour: str
    outward: bool = False  # whether it should lie beyond its point, as an arrow's does


class _Placer(Artist):
    """Moves the labels just before they are drawn, and draws the lines that lead to them."""

    zorder = -1

    def __init__(self, ax: Axes, near: bool) -> None:
        super().__init__()
        self.ax = ax
        self.near = near
        self.obstacles = list(ax.texts)
        self.annotations: list[Annotation] = []
        self.outward: set[Annotation] = set()
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        pixel = np.asarray(renderer.points_to_pixels(1.0))
        points = self.ax.transData.transform([note.xy for note in self.annotations]) / pixel
        frame = np.asarray(self.ax.bbox.extents) / pixel
        texts = [text.get_window_extent(renderer).extents / pixel for text in self.obstacles]
        taken = np.vstack([np.hstack([points - _MARK, points + _MARK]), *texts])
        angles, distances = (_UPRIGHT, _NEAR) if self.near else (_ANGLES, _DISTANCES)
        compass, leaders, colours = np.column_stack([np.cos(angles), np.sin(angles)]), [], []
        for note, point in zip(self.annotations, points, strict=True):
            note.set_visible(True)
            directions = self._preferred(note, compass)
            half = np.asarray(Text.get_window_extent(note, renderer).size) / pixel / 2 + _PAD
            clearance = half * directions / np.abs(directions).max(axis=1, keepdims=True)
            offsets = np.concat([clearance + directions * distance for distance in distances])
            boxes = np.hstack([point + offsets - half, point + offsets + half])
            best = _first_free(boxes, frame, taken)
            note.set_visible(best is not None)
            if best is not None:
                note.xyann, taken = tuple(offsets[best]), np.vstack([taken, boxes[best]])
            if best is not None and (self.near or best >= len(directions)):
                leaders.append(np.array([point, point.clip(boxes[best, :2], boxes[best, 2:])]))
                colours.append(note.get_color())
        # Matplotlib's own arrows would take longer to draw than all the rest of a map.
        lines = LineCollection([line * pixel for line in leaders], colors=colours, linewidths=0.4)
        lines.set_figure(self.ax.figure)
        lines.draw(renderer)

    def _preferred(self, note: Annotation, compass: np.ndarray) -> np.ndarray:
        if note in self.outward:
            return compass[np.argsort(-compass @ note.xy, kind="stable")]
        # Sparsity lines many points up on the horizontal axis, where a label would hide them.
        return compass[np.abs(compass[:, 1]) > 0.5] if note.xy[1] == 0 else compass


def _first_free(boxes: np.ndarray, frame: np.ndarray, taken: np.ndarray) -> int | None:
    """Return the first box that is within the frame and meets none of those taken."""
    inside = (boxes[:, :2] >= frame[:2]) & (boxes[:, 2:] <= frame[2:])
    meets: Any = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
    free = inside.all(axis=1) & ~meets.all(axis=2).any(axis=1)
    return int(free.argmax()) if free.any() else None


def add_labels(ax: Axes, labels: Iterable[Label], near: bool = False) -> None:
    """Label points, the first first; a label for which there is no room is left out.

    Labels avoid the texts that are already there. `near` keeps them just below or above.
    """
    placer = next((artist for artist in ax.artists if isinstance(artist, _Placer)), None)
    for point, text, colour, outward in labels:
        if placer is None:
            placer = _Placer(ax, near)
            ax.add_artist(placer)
        note = ax.annotate(
            text,
            tuple(point),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=FONT_SIZE,
            color=colour,
            zorder=6,
            bbox={"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.65},
        )
        note.set_in_layout(False)
        placer.annotations.append(note)
        if outward:
            placer.outward.add(note)
