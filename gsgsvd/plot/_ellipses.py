"""The rows and the columns of a CA, each in its bootstrap confidence ellipse."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.inference.regions import Regions, point_regions
from .._estimators.results.view import View
from .._messages import check_choice
from .._tables.coding.levels import labels_index
from ._clouds import Points, draw_points, importance
from ._plane import Plane
from ._style import BLUE, ORANGE, chosen

_MOST_ELLIPSES = 100  # on a side, for the most important points


@documented
def ellipses(
    estimator: Analysis,
    X: Any,
    *,
    of: str = "both",
    components: Sequence[int] = (1, 2),
    level: float = 0.95,
    n_boot: int = 200,
    sample_weight: Any = None,
    random_state: Any = None,
    variables: Any = None,
    flip: Any = None,
    max_labels: int = 25,
    ax: Axes | None = None,
) -> Axes:
    """Draw a CA's rows and columns in their bootstrap confidence ellipses.

    Each point's counted events are redrawn and projected on the fitted axes, so two points whose
    ellipses lie apart have different profiles. On a sparse side the points are the projections,
    without the exact zeros. The hundred most important points of a side get an ellipse.

    Parameters
    ----------
    estimator : fitted CA or SparseCA
        For groups of rows in any analysis, see `rows`.
    X : frame, array or sparse matrix
        The fitted table, of whole counts.
    of : {"both", "rows", "columns"}
        The points to draw.
    level : float
        The confidence of the ellipses.
    n_boot : int
        Resamples per point.
    max_labels : int
        The most points to label on each side.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import CA, plot
    >>> counts = [[30, 12, 8], [10, 25, 15], [5, 14, 31], [16, 16, 18]]
    >>> len(plot.ellipses(CA().fit(counts), counts, of="rows").patches)
    4
    """
    check_choice("of", of, ("both", "rows", "columns"))
    view, options = View(estimator), {"sample_weight": sample_weight, "random_state": random_state}
    found = {
        side: point_regions(estimator, X, side, level=level, n_boot=n_boot, **options)
        for side in (("rows", "columns") if of == "both" else (of,))
    }
    (shown,) = chosen(variables, view.variable_names)
    plane = Plane(view, components, flip, max_labels, ax)
    if "rows" in found:
        _draw(plane, found["rows"], True, "row", (BLUE, "o"))
    if "columns" in found:
        wanted = labels_index(found["columns"].labels).isin(view.variable_names[shown])
        _draw(plane, found["columns"], wanted, "column", (ORANGE, "^"))
    return plane.finished()


def _draw(plane: Plane, regions: Regions, shown: Any, noun: str, style: tuple[str, str]) -> None:
    points = Points(regions.means, regions.sizes, labels_index(regions.labels), noun, shown=shown)
    draw_points(plane, points, *style)
    plane.explain(f"{noun}s", *style)
    places = plane.points(regions.means)
    ranked = np.argsort(-importance(places, regions.sizes), kind="stable")
    drawn = np.sort(ranked[np.broadcast_to(shown, ranked.size)[ranked]][:_MOST_ELLIPSES])
    opacity = min(0.15, 0.4 / max(drawn.size, 1))  # so that many together hide no label
    for i in drawn:
        shape = regions.ellipsoid(regions.labels[i], [k + 1 for k in plane.axes])
        if shape is not None:
            mirrored = shape * np.outer(plane.signs, plane.signs)
            plane.ellipse(places[i], mirrored, style[0], True, opacity)
