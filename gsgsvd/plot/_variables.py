"""Maps of whole variables: their correlation ratios, and the circle of correlations."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.results.supplements import Supplements
from .._estimators.results.view import View
from .._messages import check_choice
from ._marks import name_points
from ._plane import Plane
from ._style import BLUE, GREY, INK, ORANGE, chosen, position

_MOST_ARROWS = 40


class Layer(NamedTuple):
    """The variables of one kind."""

    ratios: pd.DataFrame  # a column per component
    title: str
    colour: str
    marker: str


@documented
def variables(
    estimator: Analysis,
    X: Any = None,
    *,
    components: Sequence[int] = (1, 2),
    variables: Any = None,
    flip: Any = None,
    max_labels: int = 30,
    ax: Axes | None = None,
) -> Axes:
    """Draw each variable by its η² with two components: how much of each it explains.

    A variable that a sparse fit dropped is grey, and may go with a component all the same.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    X : frame, optional
        Supplementary variables to add, with a row per fitted row: categories by their η², and
        numbers by their squared correlation. Their kinds are told apart as in `report`.
    flip : int or sequence of int, optional
        Taken as by every map, but η² has no sign to change.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.variables(MCA().fit(wines), cultivar)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['analysed', 'supplementary']
    """
    view = View(estimator).tables[0]
    layers = ratio_layers(view, Supplements.of(view, X), variables)
    plane = Plane(view, components, flip, max_labels, ax)
    draw_ratios(plane, layers)
    return plane.finished()


def draw_ratios(plane: Plane, layers: list[Layer]) -> None:
    """Mark each kind of variable; those near the origin, which say little, get no label."""
    reach = max(layer.ratios.to_numpy()[:, plane.axes].max() for layer in layers)
    for table, title, colour, marker in layers:
        places = table.to_numpy()[:, plane.axes]
        sizes, namer = places.max(axis=1), partial(_names, table.index)
        plane.scatter(places, sizes >= 0, namer, colour, marker)
        plane.label(
            places, namer, sizes * ((sizes > 0.1 * reach) | (colour in (INK, ORANGE))), colour
        )
        if len(layers) > 1:
            plane.explain(title, colour, marker)
    limits = (-0.04 * reach, 1.15 * reach) if reach > 0 else (0, 1)
    first, second = (f"η² with component {k + 1}" for k in plane.axes)
    plane.ax.set(adjustable="box", xlim=limits, ylim=limits, xlabel=first, ylabel=second)


@documented
def correlations(
    estimator: Analysis,
    X: Any = None,
    *,
    components: Sequence[int] = (1, 2),
    variables: Any = None,
    flip: Any = None,
    max_labels: int = 30,
    ax: Axes | None = None,
    side: str = "x",
) -> Axes:
    """Draw numbers as arrows, to their correlations with two components.

    An arrow that nears the circle belongs to a number that the two components explain well.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    X : frame or array, optional
        Supplementary numbers, as for `correlation_table`. By default, the analysed numbers that
        the two components keep; of very many, the 40 longest arrows.
    side : {"x", "y"}
        Which table of a PLSC.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> survey = datasets.make_survey()
    >>> ax = plot.correlations(MCA().fit(survey.data), survey.traits)
    >>> len(ax.patches)  # the circle, and an arrow per trait
    3
    """
    view = table_view(estimator, side)
    if X is not None:
        table = view.estimator.correlation_table(X)
    elif view.numbers is None:
        raise ValueError("This fit has no numbers of its own; give supplementary ones as X.")
    else:
        table = leading_numbers(view, components) if variables is None else view.numbers
    table = table[chosen(variables, table.index)[0]]
    plane = Plane(view, components, flip, max_labels, ax)
    draw_circle(plane, table)
    return plane.finished()


def table_view(estimator: Any, side: str) -> View:
    """Return the view of a fit's one table, or of one side of a PLSC."""
    tables = View(estimator).tables
    check_choice("side", side, ("x", "y")[: len(tables)])
    return tables["xy".index(side)]


def leading_numbers(view: View, components: Sequence[int]) -> pd.DataFrame:
    """Return the correlations of the analysed numbers that matter most on a plane."""
    assert view.numbers is not None
    axes = [position(component, view.n_components) for component in components]
    is_kept = view.selected[view.variable_of[view.is_number]][:, axes].any(axis=1)
    table = view.numbers[is_kept] if is_kept.any() else view.numbers
    lengths = (table.to_numpy()[:, axes] ** 2).sum(axis=1)
    return table.iloc[np.sort(np.argsort(-lengths, kind="stable")[:_MOST_ARROWS])]


def draw_circle(plane: Plane, table: pd.DataFrame) -> None:
    """Draw an arrow for each row of a table of correlations."""
    tips = plane.points(table.filter(regex="^correlation_").to_numpy())
    plane.ax.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    for tip in tips:
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "color": BLUE}
        plane.ax.add_patch(FancyArrowPatch((0, 0), tuple(tip), shrinkA=0, shrinkB=0, **style))
    name_points(plane.ax, tips, table.index.tolist())
    plane.label(tips, partial(_names, table.index), (tips**2).sum(axis=1) + 1, BLUE, outward=True)
    ticks = np.linspace(-1, 1, 5)
    plane.ax.set(adjustable="box", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xticks=ticks, yticks=ticks)


def ratio_layers(view: View, extra: Supplements, variables: Any = None) -> list[Layer]:
    """Return the squared correlations of the chosen variables, kind by kind."""
    layers: list[tuple[Any, str, str, str]] = []
    if view.is_categorical:
        ratios = view.estimator.variable_table().filter(regex="^eta2_")
        kept = view.selected.any(axis=1)
        layers.append((ratios[kept], "kept" if view.is_sparse else "analysed", BLUE, "o"))
        layers.append((ratios[~kept], "dropped", GREY, "o"))
    if extra.variables is not None:
        layers.append((extra.variables.filter(regex="^eta2_"), "supplementary", INK, "X"))
    if extra.numbers is not None:
        squares = extra.numbers.filter(regex="^correlation_") ** 2
        title = "supplementary (r²)" if view.is_mixed else "numbers (r²)"
        layers.append((squares, title, ORANGE, "D"))
    if not layers:
        raise ValueError(
            "Columns of counts have no η²; give supplementary variables as X, or draw plot.columns."
        )
    shown = chosen(variables, *(table.index for table, *_ in layers))
    return [
        Layer(table.loc[wanted], title, colour, marker)
        for (table, title, colour, marker), wanted in zip(layers, shown, strict=True)
        if wanted.any()
    ]


def _names(index: pd.Index, positions: np.ndarray) -> list[Any]:
    return index[positions].tolist()
