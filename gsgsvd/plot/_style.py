"""What all figures share: colours, axes and the treatment of users' text."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._messages import check_count, legible

# Okabe and Ito's palette for colour-blind readers, with a darker yellow that shows on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
BLUE, ORANGE = COLOURS[:2]
GREY, INK = "#A6A6A6", "#333333"
MARKERS = ("o", "s", "^", "D", "v")
FONT_SIZE = 8
_LONGEST_LABEL = 36


def prepared(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Return the given axes, or new ones, without the top and right lines."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: Any) -> str:
    """Return a user's label as one short line, which Matplotlib will not typeset."""
    text = "".join(c if c.isprintable() else " " for c in legible(label))
    if len(text) > _LONGEST_LABEL:  # long names tend to differ at one end or the other
        text = f"{text[: _LONGEST_LABEL - 12]}…{text[-11:]}"
    return text.replace("$", r"\$")


def legend_below(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Put a legend under the axis's title, where it hides nothing."""
    longest = max(len(label) for label in labels)
    ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=5,
        ncols=max(1, min(len(labels), 72 // (longest + 6))),
        frameon=False,
        fontsize=FONT_SIZE,
        columnspacing=1.2,
        handletextpad=0.4,
    )


def position(component: Any, count: int) -> int:
    """Return the position from 0 of a component that is numbered from 1."""
    if check_count("component", component) > count:
        raise ValueError(
            f"There is no component {component}: the fit has {count}, and they count from 1."
        )
    return int(component) - 1
