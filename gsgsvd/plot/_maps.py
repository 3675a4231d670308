"""Maps of the rows, of the columns, and of both."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .._estimators.classes.analysis import Analysis
from .._estimators.results.view import View
from .._messages import check_choice
from ._choices import chosen
from ._clouds import draw_columns, draw_points, draw_rows, draw_supplementary, grouped, row_points
from ._plane import Plane
from ._style import BLUE, COLOURS, ORANGE


def rows(
    estimator: Analysis,
    X: Any = None,
    *,
    by: Any = None,
    components: Sequence[int] = (1, 2),
    scaling: str = "principal",
    level: float | None = 0.95,
    sample_weight: Any = None,
    max_labels: int = 40,
    ax: Axes | None = None,
    ellipse: str = "confidence",
    supplementary: Any = None,
    variables: Any = None,
    flip: Any = None,
) -> Axes:
    """Draw the map of the rows; in the discriminant kinds, of the classes."""
    check_choice("ellipse", ellipse, ("confidence", "concentration", "both"))
    view = View(estimator)
    points = grouped(row_points(view, X, sample_weight, scaling, by), X, by)
    extra = None if supplementary is None else estimator.row_table(supplementary, scaling=scaling)
    shown = None if variables is None else chosen(variables, view.variable_names)[0]
    plane = Plane(view, components, flip, max_labels, ax)
    draw_rows(plane, points, level, ellipse)
    draw_supplementary(plane, extra, are_levels=False)
    if shown is not None:
        draw_columns(plane, view, scaling, shown, True, ())
    return plane.finished()


def columns(
    estimator: Analysis,
    X: Any = None,
    *,
    components: Sequence[int] = (1, 2),
    scaling: str = "principal",
    join: bool = True,
    max_labels: int = 40,
    ax: Axes | None = None,
    variables: Any = None,
    flip: Any = None,
) -> Axes:
    """Draw the map of the columns; in the MCA kinds, of the levels."""
    view = View(estimator)
    extra = None if X is None else estimator.column_table(X, scaling=scaling)
    if extra is None:
        (shown,) = chosen(variables, view.variable_names)
    else:
        owners = extra.index.get_level_values(0) if view.is_categorical else extra.index
        shown, added = chosen(variables, view.variable_names, owners)
        extra = extra[added]
    plane = Plane(view, components, flip, max_labels, ax)
    draw_supplementary(plane, extra, view.is_categorical)
    draw_columns(plane, view, scaling, shown, join, COLOURS if view.is_categorical else ())
    return plane.finished()


def biplot(
    estimator: Analysis,
    *,
    components: Sequence[int] = (1, 2),
    row_scaling: str = "principal",
    column_scaling: str = "principal",
    join: bool = True,
    max_labels: int = 25,
    ax: Axes | None = None,
    variables: Any = None,
    flip: Any = None,
) -> Axes:
    """Draw the rows and the columns on one map."""
    view = View(estimator)
    points = row_points(view, None, None, row_scaling)
    (shown,) = chosen(variables, view.variable_names)
    plane = Plane(view, components, flip, max_labels, ax)
    draw_points(plane, points, BLUE, "o")
    draw_columns(plane, view, column_scaling, shown, join, ())
    plane.explain(f"{'classes' if view.is_discriminant else 'rows'} ({row_scaling})", BLUE, "o")
    noun = "levels" if view.is_categorical else "columns"
    plane.explain(f"{noun} ({column_scaling})", ORANGE, "^")
    return plane.finished()
