"""Figures of two tables: their paired scores, and the weights of each."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._docs import documented
from .._estimators.results.view import View
from .._messages import check_count
from .._solver.groups import ZERO
from ._bars import bars_of
from ._clouds import group_styles, grouped, row_points
from ._marks import name_points
from ._style import BLUE, GREY, INK, ORANGE, legend_below, literal, position, prepared
from ._variables import table_view

_MOST_NAMED = 300  # rows that say their names when pointed at


@documented
def paired_scores(
    estimator: Any, component: int = 1, *, by: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw each training row of a PLSC by its score in X and its score in Y.

    Parameters
    ----------
    estimator : fitted PLSC or SparsePLSC
        The analysis.
    by : labels, optional
        A group per row, each of which gets a colour.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import PLSC, datasets, plot
    >>> data = datasets.make_mixed().data
    >>> plot.paired_scores(PLSC().fit(data.filter(like="x"), data.filter(like="q"))).get_xlabel()
    'Score of X on component 1'
    """
    view = View(estimator)
    if not view.sides:
        raise TypeError(f"{type(estimator).__name__} has one table; paired scores are a PLSC's.")
    k = position(component, view.n_components)
    points = grouped(row_points(view.sides[0], None, None, "principal"), None, by)
    places = np.column_stack([side.rows.projected[:, k] for side in view.sides])
    is_used = points.masses > 0
    ax = prepared(ax, (5.2, 4.6))
    style: dict[str, Any] = {"s": 14 if len(places) < 500 else 4, "alpha": 0.8, "linewidths": 0}
    style["rasterized"] = len(places) > _MOST_NAMED
    if points.groups is None:
        ax.scatter(*places[is_used].T, color=BLUE, **style)
    else:
        styles = group_styles(points.groups)
        marks = [
            ax.scatter(
                *places[is_used & (points.groups.codes == g)].T,
                color=colour,
                marker=marker,
                **style,
            )
            for g, (colour, marker) in enumerate(styles.values())
        ]
        legend_below(ax, marks, [literal(label) for label in styles])
    if len(places) <= _MOST_NAMED:
        name_points(ax, places[is_used], points.titles(np.flatnonzero(is_used)))
    for line in (ax.axhline, ax.axvline):
        line(0, color=GREY, linewidth=0.6, zorder=0)
    ax.set(xlabel=f"Score of X on component {k + 1}", ylabel="Score of Y")
    return ax


@documented
def loadings(
    estimator: Any,
    component: int = 1,
    *,
    side: str = "x",
    max_bars: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest weights of a component, whose squares add up to 1.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    side : {"x", "y"}
        Which table of a PLSC.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import PLSC, datasets, plot
    >>> data = datasets.make_mixed().data
    >>> model = PLSC().fit(data.filter(like="x"), data.filter(like="q"))
    >>> len(plot.loadings(model, side="y", max_bars=5).patches)
    5
    """
    view = table_view(estimator, side)
    k = position(component, view.n_components)
    shares = view.columns.contributions[:, k]
    weights = np.sqrt(shares) * np.sign(view.columns.standard[:, k])
    kept = np.count_nonzero(shares > ZERO)
    top = np.argsort(-shares, kind="stable")[: min(kept, check_count("max_bars", max_bars))]
    top = top[np.argsort(-weights[top], kind="stable")]
    colours = np.where(weights[top] > 0, BLUE, ORANGE).tolist()
    ax = bars_of(ax, view.columns.labels(top), weights[top], colours)
    ax.axvline(0, color=INK, linewidth=0.7)
    cut = f" (largest {top.size} of {kept:,})" if top.size < kept else ""
    ax.set_xlabel(f"Weight on component {k + 1}{cut}")
    return ax
