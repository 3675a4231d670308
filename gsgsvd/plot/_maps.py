"""Maps of the rows, of the columns, and of both."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.results.view import View
from .._messages import check_choice
from ._clouds import (
    draw_columns,
    draw_points,
    draw_rows,
    draw_supplementary,
    grouped,
    placed,
    row_points,
)
from ._placement import Placement, of_sides
from ._plane import Plane
from ._style import BLUE, COLOURS, ORANGE, chosen


@documented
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
    scores: str = "fitted",
    min_contribution: Any = None,
    min_cos2: Any = None,
    top: Any = None,
) -> Axes:
    """Draw the map of the rows; in the discriminant kinds, of the classes.

    Rows that coincide are one mark, sized by their number.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    X : frame or array, optional
        Rows to project and draw instead of the fit's, as for `transform`.
    by : labels or str, optional
        A group per row, or the name of that column of `X`. Each group gets a colour, its mean and
        an ellipse.
    level : float or None
        The confidence of the ellipses; None draws no confidence ellipse.
    sample_weight : array or str, optional
        The weights of the rows of `X` in their groups' means.
    ellipse : {"confidence", "concentration", "both"}
        A confidence ellipse, filled, says where a group's mean lies, by the bootstrap. A
        concentration ellipse, dashed, says where its rows lie: it reaches two standard deviations,
        and holds 86% of a normal cloud.
    supplementary : frame or array, optional
        Further rows to add as crosses, as for `transform`.
    variables : name or list of names, optional
        Variables, or columns of counts, to add to the map. By default it shows none.
    scaling : {"principal", "standard", "contribution"}
        Standard scores are principal ones over the singular value. In "contribution", a score's
        square is the point's contribution.
    scores : {"fitted", "projected"}
        In a sparse fit, "fitted" puts what a component drops at 0. "projected" places every point
        by its profile, and draws hollow those that neither component keeps.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.rows(MCA().fit(wines), by=cultivar, ellipse="both")
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['cultivar 1', 'cultivar 2', 'cultivar 3', '95% confidence', 'concentration']
    """
    check_choice("ellipse", ellipse, ("confidence", "concentration", "both"))
    view = View(estimator).tables[0]
    placement = Placement(scaling, scores, min_contribution, min_cos2, top)
    if X is not None and placement.thins:
        raise ValueError("min_contribution, min_cos2 and top thin the fit's own rows; leave out X.")
    is_own = X is None and supplementary is None
    others = "principal" if is_own else placement.scaling_of_others
    points = grouped(row_points(view, X, sample_weight, others, by), X, by)
    extra = (
        None if supplementary is None else view.estimator.row_table(supplementary, scaling=others)
    )
    shown = None if variables is None else chosen(variables, view.variable_names)[0]
    plane = Plane(view, components, flip, max_labels, ax)
    points = placed(points, view, view.rows, plane, placement) if X is None else points
    draw_rows(plane, points, level, ellipse)
    draw_supplementary(plane, extra, are_levels=False)
    if shown is not None:
        draw_columns(plane, view, Placement(scaling, scores), shown, True, ())
    return plane.finished()


@documented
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
    scores: str = "fitted",
    min_contribution: Any = None,
    min_cos2: Any = None,
    top: Any = None,
) -> Axes:
    """Draw the map of the columns; in the MCA kinds, of the levels.

    The variables that contribute most get a colour each.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    X : frame or array, optional
        Supplementary columns to add, as for `transform_columns`.
    scaling : {"principal", "standard", "contribution"}
        Standard scores are principal ones over the singular value. In "contribution", a score's
        square is the point's contribution.
    scores : {"fitted", "projected"}
        In a sparse fit, "fitted" puts what a component drops at 0. "projected" places every point
        by its profile, and draws hollow those that neither component keeps.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.columns(MCA().fit(wines), variables=["hue"], flip=1)
    >>> ax.get_xlabel()
    'Component 1, mirrored (19.2% of the inertia)'
    """
    view = View(estimator).tables[0]
    placement = Placement(scaling, scores, min_contribution, min_cos2, top)
    extra = (
        None if X is None else view.estimator.column_table(X, scaling=placement.scaling_of_others)
    )
    if extra is None:
        (shown,) = chosen(variables, view.variable_names)
    else:
        owners = extra.index.get_level_values(0) if view.is_categorical else extra.index
        shown, added = chosen(variables, view.variable_names, owners)
        extra = extra[added]
    plane = Plane(view, components, flip, max_labels, ax)
    draw_supplementary(plane, extra, view.is_categorical, join)
    draw_columns(plane, view, placement, shown, join, COLOURS if view.is_categorical else ())
    return plane.finished()


@documented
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
    scores: str = "fitted",
    min_contribution: Any = None,
    min_cos2: Any = None,
    top: Any = None,
) -> Axes:
    """Draw the rows and the columns on one map.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    row_scaling, column_scaling : {"principal", "standard", "contribution"}
        The map is symmetric by default. "standard" on one side makes it asymmetric: that side's
        points are then the vertices, and in a classical analysis the others are their means.
        "contribution" on one side gives Greenacre's contribution biplot.
    max_labels : int
        The most points to label on each side.
    scores : {"fitted", "projected"}
        In a sparse fit, "fitted" puts what a component drops at 0. "projected" places every point
        by its profile, and draws hollow those that neither component keeps.
    min_contribution, min_cos2, top : number or pair, optional
        As in `rows` and `columns`. A pair gives those of the rows and of the columns apart, and
        None in it leaves that side whole.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import DiMCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.biplot(DiMCA().fit(wines, cultivar), row_scaling="standard")
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['classes (standard)', 'levels (principal)']
    """
    view = View(estimator).tables[0]
    limits = {"min_contribution": min_contribution, "min_cos2": min_cos2, "top": top}
    of_rows, of_columns = zip(
        *(of_sides(value, name) for name, value in limits.items()), strict=True
    )
    placements = (
        Placement(row_scaling, scores, *of_rows),
        Placement(column_scaling, scores, *of_columns),
    )
    points = row_points(view, None, None, "principal")
    (shown,) = chosen(variables, view.variable_names)
    plane = Plane(view, components, flip, max_labels, ax)
    draw_points(plane, placed(points, view, view.rows, plane, placements[0]), BLUE, "o")
    draw_columns(plane, view, placements[1], shown, join, ())
    plane.explain(f"{'classes' if view.is_discriminant else 'rows'} ({row_scaling})", BLUE, "o")
    noun = "levels" if view.is_categorical else "columns"
    plane.explain(f"{noun} ({column_scaling})", ORANGE, "^")
    return plane.finished()
