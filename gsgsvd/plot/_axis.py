"""One component alone: a line for each variable, point or group."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.results.view import View
from .._messages import check_choice, check_count
from .._solver.groups import ZERO
from ._clouds import Points, grouped, row_points
from ._labels import Label, add_labels
from ._marks import name_points
from ._plane import axis_title
from ._style import (
    BLUE,
    FONT_SIZE,
    GREY,
    INK,
    ORANGE,
    characters_across,
    chosen,
    literal,
    position,
    prepared,
    signs,
)

_IN_ORDER = LinearSegmentedColormap.from_list("in order", ["#E4F1EC", "#009E73", "#003828"])
LINE_HEIGHT = 0.8  # inches for a variable: its name, and labels above and below its line
_MOST_LEVELS = 12  # that are labelled on one variable's line


@documented
def axis(
    estimator: Analysis,
    component: int = 1,
    X: Any = None,
    *,
    of: str = "columns",
    by: Any = None,
    scaling: str = "principal",
    sample_weight: Any = None,
    variables: Any = None,
    flip: Any = None,
    max_lines: int = 12,
    ax: Axes | None = None,
) -> Axes:
    """Draw one component alone, as a fit that has only one needs.

    In the MCA kinds, each variable that it keeps is a line with its levels, which darken in their
    order. Otherwise each of the main points has a line. A mark's size shows its mass.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    X : frame or array, optional
        Rows to project and draw instead of the fit's, as for `transform`.
    of : {"columns", "rows"}
        The side to draw; `X` or `by` implies the rows.
    by : labels or str, optional
        A group per row, or the name of that column of `X`. Each group is then a line with its
        mean, its middle half and its middle 90%.
    sample_weight : array or str, optional
        The weights of the rows of `X`.
    max_lines : int
        The most lines to draw, for those that contribute most or the largest groups.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.axis(MCA(1).fit(wines), by=cultivar)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['cultivar 1', 'cultivar 2', 'cultivar 3']
    """
    check_choice("of", of, ("columns", "rows"))
    view, most = View(estimator).tables[0], check_count("max_lines", max_lines)
    k = position(component, view.n_components)
    sign = signs(flip, view.n_components)[k]
    if of == "rows" or X is not None or by is not None:
        if variables is not None:
            raise ValueError('variables chooses among the columns; leave it out with of="rows".')
        points = grouped(row_points(view, X, sample_weight, scaling, by), X, by)
        return rows_axis(view, points, k, sign, most, ax)
    side, (shown,) = view.columns, chosen(variables, view.variable_names)
    scores = view.scores(side, scaling)[:, k] * sign
    shown = shown & view.selected[:, k] if variables is None else shown
    if view.is_categorical:
        ranked = np.argsort(-view.variable_contributions[:, k], kind="stable")
        ax = _variables(view, ranked[shown[ranked]][:most], scores, ax)
    else:
        points = Points(scores[shown], side.masses[shown], side.names[shown], "column")
        ax = _points(points, points.scores, most, ax, zeros=variables is not None)
    return _finished(ax, axis_title(view, k, sign))


def rows_axis(view: View, points: Points, k: int, sign: float, most: int, ax: Axes | None) -> Axes:
    """Draw `axis` for rows that are already placed."""
    draw = _points if points.groups is None else _groups
    return _finished(draw(points, points.scores[:, k] * sign, most, ax), axis_title(view, k, sign))


def _finished(ax: Axes, title: str) -> Axes:
    ax.axvline(0, color=GREY, linewidth=0.6, zorder=0)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(title, loc="right" if len(ax.get_yticks()) else "center")
    return ax


def _variables(view: View, lines: np.ndarray, scores: np.ndarray, ax: Axes | None) -> Axes:
    """Put each variable's levels on a line under its name, sized by their frequencies."""
    ax, side, labels = prepared(ax, (6.4, 0.7 + LINE_HEIGHT * len(lines))), view.columns, []
    for line, variable in enumerate(lines):
        levels = np.flatnonzero(view.variable_of == variable)
        places = np.column_stack([scores[levels], np.full(levels.size, line)])
        shares, missing = side.masses[levels] / side.masses[levels].sum(), view.is_missing[levels]
        words = [side.names[level][1] for level in levels.tolist()]
        titles = side.labels(levels)
        if view.is_number[levels[0]]:  # one standard deviation each way
            places = np.concat([places * [-1, 1], places])
            shares, missing = np.full(2, 0.3), np.zeros(2, dtype=bool)
            words = ["low", "high"]
            titles = [f"{word} {titles[0]}" for word in words]
        colours = _IN_ORDER(np.arange(len(words)) / max((~missing).sum() - 1, 1))
        colours[missing] = to_rgba("white")
        ax.hlines(line, places[:, 0].min(), places[:, 0].max(), GREY, linewidth=0.8, zorder=1)
        ax.scatter(
            places[:, 0],
            places[:, 1],
            s=12 + 110 * shares,
            c=colours,
            edgecolors=INK,
            linewidths=0.4,
        )
        name = literal(view.variable_names[variable], characters_across(ax) * 6 // 7)
        style: dict[str, Any] = {"fontsize": FONT_SIZE, "fontweight": "bold", "color": INK}
        ax.text(0, line - 0.38, name, transform=ax.get_yaxis_transform(), **style)
        name_points(ax, places, titles)
        labels += [
            Label(places[i], literal(words[i], 24), INK)
            for i in np.argsort(-np.abs(places[:, 0]), kind="stable")[:_MOST_LEVELS]
        ]
    ax.margins(x=0.17)
    ax.set(yticks=[], ylim=(len(lines) - 0.45, -0.55))
    add_labels(ax, labels, near=True)
    return ax


def _points(
    points: Points, scores: np.ndarray, most: int, ax: Axes | None, zeros: bool = False
) -> Axes:
    """Give a line to each of the points that contribute most, in the order of their scores."""
    inertias = points.masses * scores**2
    count = inertias.size if zeros else np.count_nonzero(inertias > ZERO * inertias.sum())
    top = np.argsort(-inertias, kind="stable")[: min(count, most)]
    top = top[np.argsort(-scores[top], kind="stable")]
    ax, lines = _lines(ax, points.labels(top)), np.arange(top.size)
    colours = np.where(scores[top] > 0, BLUE, ORANGE).tolist()
    areas = 12 + 60 * points.masses[top] / points.masses[top].max(initial=1e-300)
    ax.hlines(lines, 0, scores[top], GREY, linewidth=0.8, zorder=1)
    ax.scatter(scores[top], lines, s=areas, c=colours, linewidths=0)
    name_points(ax, np.column_stack([scores[top], lines]), points.titles(top))
    return ax


def _groups(points: Points, scores: np.ndarray, most: int, ax: Axes | None) -> Axes:
    """Show the mean, the middle half and the middle 90% of the largest groups."""
    groups = points.groups
    assert groups is not None
    sizes = np.bincount(groups.codes, points.masses)
    codes = np.sort(np.argsort(-sizes, kind="stable")[: min(most, np.count_nonzero(sizes))])
    names = [groups.labels[code] for code in codes]
    ax, lines = _lines(ax, names), np.arange(codes.size)
    means = np.bincount(groups.codes, points.masses * scores)[codes] / sizes[codes]
    spans = np.array(
        [
            np.quantile(
                scores[members],
                [0.05, 0.95, 0.25, 0.75],
                weights=points.masses[members],
                method="inverted_cdf",
            )
            for members in (groups.codes == code for code in codes)
        ]
    )
    ax.hlines(lines, spans[:, 0], spans[:, 1], BLUE, linewidth=0.8)
    ax.hlines(lines, spans[:, 2], spans[:, 3], BLUE, linewidth=6, alpha=0.35)
    ax.plot(means, lines, "o", color=BLUE, markeredgecolor="white")
    name_points(ax, np.column_stack([means, lines]), [f"mean of {name}" for name in names])
    return ax


def _lines(ax: Axes | None, names: list[Any]) -> Axes:
    ax = prepared(ax, (6.4, 0.9 + 0.24 * len(names)))
    labels = [literal(name, characters_across(ax) // 2) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=FONT_SIZE)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.margins(x=0.08)
    return ax
