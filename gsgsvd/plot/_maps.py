"""Maps of the rows, of the columns, and of both."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import to_host
from .._estimators.classes.analysis import Analysis
from .._estimators.inference.regions import bootstrap_means, placed_rows
from .._estimators.results.diagnostics import point_names, scaled
from .._tables.classes import Classes, read_groups
from .._tables.frames import column_or_values
from ._plane import Plane
from ._style import BLUE, COLOURS, GREY, INK, MARKERS, ORANGE

_LAYERS = 8  # in which a crowd's groups are interleaved, so that none buries the others
_MOST_JOINED = 50  # variables; more lines would only be a tangle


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
) -> Axes:
    """Draw the map of the rows; in the discriminant kinds, of the classes.

    Parameters
    ----------
    estimator : fitted estimator
    X : frame or array, optional
        Rows to project and draw instead, as for `transform`.
    by : labels or str, optional
        A group per row, or the name of that column of `X`. Each group gets a colour, its mean,
        and the bootstrap confidence ellipse of that mean.
    components : pair of int
    scaling : {"principal", "standard"}
    level : float or None
        The confidence of the ellipses; None draws none.
    sample_weight : array or str, optional
        The weights of the rows of `X` in their groups' means.
    max_labels : int
        The most points to label, the most important first.
    ax : matplotlib.axes.Axes, optional
    """
    model = estimator._model
    if X is None:
        cloud = model.row_cloud()
        scores, masses, names = estimator.row_scores_, cloud.margin.masses, cloud.names
        labelled = model.schema.named or estimator._discriminant
    else:
        scores, sample = placed_rows(estimator, X, sample_weight, by)
        masses, names, labelled = sample.masses(), sample.row_names, sample.labelled
    plane = Plane(estimator, components, max_labels, ax)
    points = plane.points(scaled(model, to_host(scores), scaling))
    noun = "class" if X is None and estimator._discriminant else "row"
    if by is None:
        _draw_points(plane, points, masses, names, noun, (BLUE, "o"))
    else:
        groups = read_groups(column_or_values(X, by, "by"), names, labelled)
        _draw_groups(plane, points, masses, groups, level)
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
) -> Axes:
    """Draw the map of the columns; in the MCA kinds, of the levels.

    The variables that contribute most get a colour each. The other parameters are those of `rows`.

    Parameters
    ----------
    X : frame or array, optional
        Supplementary columns to add, as for `transform_columns`.
    join : bool
        Whether to join each variable's levels in their order.
    """
    extra = None if X is None else estimator.column_table(X, scaling=scaling)
    plane = Plane(estimator, components, max_labels, ax)
    if extra is not None:
        points = plane.points(extra.filter(regex="^score_").to_numpy())
        plane.scatter(points, INK, "X", 1)
        names = point_names(extra.index, estimator._categorical)
        plane.label(points, names, np.ones(len(points)), INK)
        plane.explain("supplementary", INK, "X")
    _draw_columns(plane, estimator, scaling, join, COLOURS if estimator._categorical else ())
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
) -> Axes:
    """Draw the rows and the columns on one map.

    The map is symmetric by default. A scaling of "standard" on one side makes it asymmetric: that
    side's points are then the vertices, of which the others are weighted means in a classical
    analysis. The other parameters are those of `columns`; `max_labels` counts for each side.
    """
    model = estimator._model
    cloud, plane = model.row_cloud(), Plane(estimator, components, max_labels, ax)
    points = plane.points(scaled(model, to_host(estimator.row_scores_), row_scaling))
    noun = "class" if estimator._discriminant else "row"
    _draw_points(plane, points, cloud.margin.masses, cloud.names, noun, (BLUE, "o"))
    _draw_columns(plane, estimator, column_scaling, join, ())
    sides = (
        "classes" if estimator._discriminant else "rows",
        "levels" if estimator._categorical else "columns",
    )
    plane.explain(f"{sides[0]} ({row_scaling})", BLUE, "o")
    plane.explain(f"{sides[1]} ({column_scaling})", ORANGE, "^")
    return plane.finished()


def _importance(points: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Rank points by their contributions to the two axes; a far outlier needs a name as well."""
    inertias, distances = masses[:, None] * points**2, (points**2).sum(axis=1)
    shares = (inertias / np.maximum(inertias.sum(axis=0), 1e-300)).sum(axis=1)
    return np.asarray(shares + shares.max() * (distances / max(distances.max(), 1e-300)) ** 2 / 2)


def _draw_points(
    plane: Plane,
    points: np.ndarray,
    masses: np.ndarray,
    names: pd.Index,
    noun: str,
    style: tuple[str, str],
) -> None:
    away = plane.away(points, noun)
    plane.scatter(points[away], *style, among=max(1, int(away.sum())))
    # Row numbers say nothing once there are too many to show them all.
    if not isinstance(names, pd.RangeIndex) or away.sum() <= plane.max_labels:
        plane.label(points, names, _importance(points, masses) * away, style[0])


def _draw_groups(
    plane: Plane, points: np.ndarray, masses: np.ndarray, groups: Classes, level: float | None
) -> None:
    most = len(COLOURS) * len(MARKERS)
    if len(groups.labels) > most:
        raise ValueError(
            f"by has {len(groups.labels):,} groups, but a map can tell only {most} apart; merge "
            "some, or bin a measurement with gsgsvd.Binner."
        )
    styles = {
        label: (COLOURS[g % len(COLOURS)], MARKERS[(g + g // len(COLOURS)) % len(MARKERS)])
        for g, label in enumerate(groups.labels)
    }
    away = np.flatnonzero(plane.away(points, "row"))
    for layer in np.array_split(away, _LAYERS if away.size > 1000 else 1):
        for g, style in enumerate(styles.values()):
            plane.scatter(points[layer[groups.codes[layer] == g]], *style, max(away.size, 300))
    regions = bootstrap_means(points, masses, groups, 0.95 if level is None else level, 1000, 0)
    for label, mean in zip(regions.labels, regions.means, strict=True):
        (colour, marker), shape = styles[label], regions.ellipsoid(label)
        if level is not None and shape is not None:
            plane.ellipse(mean, shape, colour)
        plane.ax.plot(*mean, marker, color=colour, markersize=8, markeredgecolor="white", zorder=5)
        plane.explain(label, colour, marker)
    colours = [styles[label][0] for label in regions.labels]
    plane.label(regions.means, regions.labels, regions.sizes, colours)


def _draw_columns(
    plane: Plane, estimator: Analysis, scaling: str, join: bool, palette: Sequence[str]
) -> None:
    model = estimator._model
    points = plane.points(scaled(model, to_host(estimator.column_scores_), scaling))
    masses, names = model.columns.margin.masses[model.shown], model.columns.names[model.shown]
    if model.codebook is None:
        _draw_points(plane, points, masses, names, "column", (ORANGE, "^"))
        return
    levels, away = model.codebook.levels, plane.away(points, "level")
    variable_of, importance = levels.variable_of[model.shown], _importance(points, masses) * away
    answered = np.array([value is not None for _, value in levels])[model.shown]
    weights = np.bincount(variable_of, importance)
    ranked = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    colours = np.full(len(points), GREY if palette else ORANGE)
    for colour, variable in zip(palette, ranked, strict=False):
        colours[variable_of == variable] = colour
        plane.explain(levels.variables[variable], colour, "^")
    if palette and ranked.size > len(palette):
        plane.explain("other variables", GREY, "^")
    for variable in ranked[: _MOST_JOINED if join else 0][::-1]:
        chain = np.flatnonzero((variable_of == variable) & answered)
        if chain.size > 1:
            width = 0.4 if colours[chain[0]] == GREY else 0.9
            plane.ax.plot(*points[chain].T, color=colours[chain[0]], linewidth=width, alpha=0.65)
    for colour in reversed(dict.fromkeys([*palette, *colours.tolist()])):
        plane.scatter(points[away & (colours == colour)], colour, "^", max(1, int(away.sum())))
    plane.label(points, point_names(names, True), importance, colours)
