"""What all figures share: colours, axes and the treatment of users' text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from .._messages import check_count, legible, listing

# Okabe and Ito's palette for colour-blind readers, with a darker yellow that shows on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
BLUE, ORANGE = COLOURS[:2]
GREY, INK = "#A6A6A6", "#333333"
MARKERS = ("o", "s", "^", "D", "v")
FONT_SIZE = 8.5
_LONGEST_LABEL = 36


def prepared(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Return the given axes, or new ones, without the top and right lines."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: Any, longest: int = _LONGEST_LABEL) -> str:
    """Return a user's label as one short line, which Matplotlib will not typeset."""
    text = "".join(c if c.isprintable() else " " for c in legible(label))
    return shortened(text, longest).replace("$", r"\$")


def shortened(text: str, longest: int) -> str:
    """Cut the middle out of a long text, since long names tend to differ at one end."""
    tail = longest // 3
    return text if len(text) <= longest else f"{text[: longest - tail - 1]}…{text[-tail:]}"


def characters_across(ax: Axes) -> int:
    """Return about how many characters of a label span the axes' part of the figure."""
    cell = ax.get_subplotspec()
    box = ax.get_position() if cell is None else cell.get_position(ax.figure)  # type: ignore[arg-type]
    inches = box.width / 0.775 * ax.figure.bbox.width / ax.figure.dpi
    return max(16, int(inches * 72 / (0.58 * FONT_SIZE)))


def legend_below(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Put a legend under the axis's title, where it hides nothing."""
    longest = max(len(label) for label in labels)
    ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.6,
        ncols=max(1, min(len(labels), (characters_across(ax) - 6) // (longest + 6))),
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


def darker(colour: Any) -> str:
    """Return the shade of a mark's colour in which its label can be read."""
    return to_hex(tuple(0.75 * np.array(to_rgb(colour))))


def signs(flip: Any, n_components: int) -> np.ndarray:
    """Return -1 for each component that `flip` names, and 1 for the others."""
    result = np.ones(n_components)
    for component in [] if flip is None else flip if np.ndim(flip) == 1 else [flip]:
        if isinstance(component, bool | np.bool_ | str):
            raise ValueError(
                f"flip={flip!r} is not valid; give the numbers of the components to mirror, such "
                "as 1 or (1, 2)."
            )
        result[position(component, n_components)] = -1
    return result


def chosen(variables: Any, *names: pd.Index) -> list[np.ndarray]:
    """Return, for each list of names, which of them `variables` asks for; None asks for all."""
    if variables is None:
        return [np.ones(len(part), dtype=bool) for part in names]
    known = dict.fromkeys(name for part in names for name in part)
    lone = not pd.api.types.is_list_like(variables) or (
        isinstance(variables, tuple) and variables in known
    )
    wanted = dict.fromkeys([variables] if lone else variables)
    if not wanted:
        raise ValueError("variables is empty; name some, or give None for all.")
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError(
            f"variables names {listing(unknown)}, which this figure does not have; it has "
            f"{listing(known)}."
        )
    return [np.array([name in wanted for name in part], dtype=bool) for part in names]
