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
from matplotlib.text import Annotation, Text

from ._style import FONT_SIZE

_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_DISTANCES = (5, 11, 19, 29, 41, 55)  # in points; from the second on, a line leads to the label
_UPRIGHT = np.radians([270, 90, 240, 300, 60, 120, 225, 315, 45, 135])
_MARK, _PAD = 3.0, 1.0


class Label(NamedTuple):
    """A text for a point."""

    point: Any
    text: str
    colour: str


class _Placer(Artist):
    """Draws nothing, but moves the labels just before they are drawn."""

    zorder = -1

    def __init__(self, ax: Axes, near: bool) -> None:
        super().__init__()
        self.ax = ax
        self.obstacles = list(ax.texts)
        self.angles, self.distances = (_UPRIGHT, (4, 8, 14)) if near else (_ANGLES, _DISTANCES)
        self.annotations: list[Annotation] = []
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        pixel = np.asarray(renderer.points_to_pixels(1.0))
        points = self.ax.transData.transform([note.xy for note in self.annotations]) / pixel
        frame = np.asarray(self.ax.bbox.extents) / pixel
        taken = np.hstack([points - _MARK, points + _MARK])
        texts = [text.get_window_extent(renderer).extents / pixel for text in self.obstacles]
        taken = np.vstack([taken, *texts])
        directions = np.column_stack([np.cos(self.angles), np.sin(self.angles)])
        for note, point in zip(self.annotations, points, strict=True):
            note.set_visible(True)
            half = np.asarray(Text.get_window_extent(note, renderer).size) / pixel / 2 + _PAD
            clearance = half * directions / np.abs(directions).max(axis=1, keepdims=True)
            offsets = np.concat([clearance + directions * distance for distance in self.distances])
            boxes = np.hstack([point + offsets - half, point + offsets + half])
            inside = (boxes[:, :2] >= frame[:2]) & (boxes[:, 2:] <= frame[2:])
            meets: Any = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
            free = inside.all(axis=1) & ~meets.all(axis=2).any(axis=1)
            best = int(free.argmax())
            note.set_visible(bool(free[best]))
            note.xyann = tuple(offsets[best])
            assert note.arrow_patch is not None
            note.arrow_patch.set_visible(best >= len(self.angles))
            taken = np.vstack([taken, boxes[best]]) if free[best] else taken


def add_labels(ax: Axes, labels: Iterable[Label], near: bool = False) -> None:
    """Label points, the first first; a label for which there is no room is left out.

    Labels avoid the texts that are already there. `near` keeps them just below or above.
    """
    placer = next((artist for artist in ax.artists if isinstance(artist, _Placer)), None)
    for point, text, colour in labels:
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
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.4, "shrinkA": 0, "shrinkB": 2},
        )
        note.set_in_layout(False)
        placer.annotations.append(note)
