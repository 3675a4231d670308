"""What a figure shows, read back from its artists."""

import numpy as np
from matplotlib.collections import PathCollection


def marks(ax, marker):
    return np.concat([line.get_xydata() for line in ax.lines if line.get_marker() == marker])


def piles(ax):
    return [layer for layer in ax.collections if isinstance(layer, PathCollection)]


def distinct(*points):
    return sorted(set(map(tuple, (np.concat(points).round(7) + 0.0).tolist())))


def places(ax):
    """Return every place that has a mark."""
    lone = [line.get_xydata() for line in ax.lines if line.get_marker() not in ("None", "")]
    return distinct(*lone, *(np.asarray(layer.get_offsets()) for layer in piles(ax)))


def shown(ax):
    ax.figure.draw_without_rendering()
    return [text for text in ax.texts if text.get_visible()]


def rim(ellipse):
    return ellipse.get_patch_transform().transform([[1, 0], [0.6, 0.8], [0, -1]])
