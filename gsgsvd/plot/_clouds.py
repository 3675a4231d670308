"""How the rows, their groups and the columns are put on a plane."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._estimators.fitting.model import Cloud, level_name, point_names
from .._estimators.inference.regions import bootstrap_means, placed_rows
from .._estimators.results.tables import ORDERED
from .._estimators.results.view import View
from .._messages import legible, option
from .._remedies import remedy
from .._tables.coding.levels import NUMBER_LABEL
from .._tables.frames import column_or_values
from .._tables.reading.samples import Classes, read_groups
from ._marks import Namer, name_points
from ._placement import Placement
from ._plane import Plane
from ._style import BLUE, COLOURS, GREY, INK, MARKERS, ORANGE, shortened

MOST_GROUPS = len(COLOURS) * len(MARKERS)
_LAYERS = 8  # in which a crowd's groups are interleaved, so that none buries the others
_MOST_JOINED = 50  # variables; more lines would only be a tangle
_SHORT = 18  # characters of a variable's name; a longer one is told by its colour instead
_DROPPED_RANK = 0.1
_CONCENTRATION = 2  # standard deviations, as in geometric data analysis


class Points(NamedTuple):
    """Rows or columns to draw."""

    scores: np.ndarray
    masses: np.ndarray
    names: pd.Index
    noun: str
    labelled: bool = True  # whether the names are labels, and not mere positions
    groups: Classes | None = None
    shown: Any = True  # which of them get a mark
    weights: np.ndarray | None = None
    weight_type: str = "auto"
    dropped: Any = False  # which of them are drawn hollow

    def labels(self, positions: np.ndarray) -> list[Any]:
        """Return the names of some of the points."""
        return self.names[positions].tolist()

    def titles(self, positions: np.ndarray) -> list[Any]:
        """Return the same with their groups, and with a noun before a mere number."""
        names = self.labels(positions)
        names = [f"{self.noun} {name}" if isinstance(name, int) else name for name in names]
        if self.groups is None:
            return names
        groups = [self.groups.labels[code] for code in self.groups.codes[positions]]
        return [f"{name} ({group})" for name, group in zip(names, groups, strict=True)]


def row_points(view: View, X: Any, weights: Any, scaling: str, by: Any = None) -> Points:
    """Return the fit's rows, or the rows `X` as projected, less any column that `by` names."""
    if X is None:
        noun, side = "class" if view.is_discriminant else "row", view.rows
        labelled = view.input_names is not None or view.is_discriminant
        points = Points(view.scores(side, scaling), side.masses, side.names, noun, labelled)
        own = None if view.is_discriminant else view.weights
        return points._replace(weights=own, weight_type=view.parameters["weight_type"])
    scores, sample = placed_rows(view.estimator, X, weights, by)
    scores = view.scaled(scores, scaling)
    points = Points(scores, sample.masses(), sample.row_names, "row", sample.labelled)
    return points._replace(weights=sample.weights, weight_type=view.parameters["weight_type"])


def placed(points: Points, view: View, side: Cloud, plane: Plane, placement: Placement) -> Points:
    """Return a side of the fit as a map's options place and thin it."""
    return points._replace(
        scores=placement.places(view, side),
        shown=placement.shown(view, side, plane.axes, points.shown),
        dropped=placement.dropped(side, plane.axes),
    )


def grouped(points: Points, X: Any, by: Any) -> Points:
    """Return rows with their groups, which may be a column of `X`."""
    if by is None:
        return points
    groups = read_groups(column_or_values(X, by, "by"), points.names, points.labelled)
    return points._replace(groups=groups)


def importance(places: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Rank points by their contributions to the axes; a far outlier needs a name as well."""
    inertias, distances = masses[:, None] * places**2, (places**2).sum(axis=1)
    shares = (inertias / np.maximum(inertias.sum(axis=0), 1e-300)).sum(axis=1)
    return np.asarray(shares + shares.max() * (distances / max(distances.max(), 1e-300)) ** 2 / 2)


def draw_points(plane: Plane, points: Points, colour: str, marker: str) -> None:
    """Mark and label points in one style."""
    places = plane.points(points.scores)
    away = plane.away(places, points.noun, points.shown)
    plane.scatter(places, away & ~np.asarray(points.dropped), points.titles, colour, marker)
    if (hollow := away & points.dropped).any():
        plane.scatter(places, hollow, points.titles, colour, marker, hollow=True)
    # Row numbers say nothing once there are too many to show them all.
    if not pd.api.types.is_integer_dtype(points.names) or away.sum() <= plane.max_labels:
        plane.label(places, points.labels, importance(places, points.masses) * away, colour)


def draw_rows(plane: Plane, points: Points, level: float | None, ellipse: str) -> None:
    """Mark rows; if they have groups, in their colours, with each one's mean and ellipses."""
    if points.groups is None:
        draw_points(plane, points, BLUE, "o")
        return
    groups, places, styles = points.groups, plane.points(points.scores), group_styles(points.groups)
    away = np.flatnonzero(plane.away(places, points.noun, points.shown))
    marks = plane.marks(places, away, points.titles, groups.codes[away])
    codes = groups.codes[away[marks.first]]
    for layer in np.array_split(np.arange(codes.size), _LAYERS if codes.size > 1000 else 1):
        for g, style in enumerate(styles.values()):
            marks.draw(plane.ax, layer[codes[layer] == g], *style, least=300)
    _draw_means(plane, points, groups, level, ellipse)


def _draw_means(
    plane: Plane, points: Points, groups: Classes, level: float | None, ellipse: str
) -> None:
    styles, places, masses = group_styles(groups), plane.points(points.scores), points.masses
    confidence = 0.95 if level is None else level
    regions = bootstrap_means(
        places, masses, groups, confidence, 1000, 0, points.weights, points.weight_type
    )
    for label, mean in zip(regions.labels, regions.means, strict=True):
        (colour, marker), shape = styles[label], regions.ellipsoid(label)
        if ellipse != "concentration" and level is not None and shape is not None:
            plane.ellipse(mean, shape, colour, filled=True)
        if ellipse != "confidence":
            members = groups.codes == groups.labels.index(label)
            spread = np.cov(places[members].T, aweights=masses[members], ddof=0)
            plane.ellipse(mean, _CONCENTRATION**2 * spread, colour, filled=False)
        plane.ax.plot(*mean, marker, color=colour, markersize=8, markeredgecolor="white", zorder=5)
        plane.explain(label, colour, marker)
    if ellipse == "both" and level is not None:
        plane.explain(f"{level * 100:.3g}% confidence", INK, "", "-")
    if ellipse != "confidence":
        plane.explain("concentration", INK, "", "--")
    name_points(plane.ax, regions.means, [f"mean of {label}" for label in regions.labels])
    colours = [styles[label][0] for label in regions.labels]
    plane.label(regions.means, lambda at: [regions.labels[i] for i in at], regions.sizes, colours)


def draw_columns(
    plane: Plane,
    view: View,
    placement: Placement,
    shown: np.ndarray,
    join: bool,
    palette: Sequence[str],
) -> None:
    """Mark the columns of the `shown` variables; the leading variables take the `palette`."""
    side, variable_of = view.columns, view.variable_of
    points = Points(side.standard, side.masses, side.names, "column", shown=shown[variable_of])
    points = placed(points, view, side, plane, placement)
    if not view.is_categorical:
        draw_points(plane, points, ORANGE, "^")
        return
    places = plane.points(points.scores)
    away = plane.away(places, "level", points.shown)
    # The variables that the components keep come first, for colours and for labels.
    ranks = importance(places, side.masses) * away * np.where(points.dropped, _DROPPED_RANK, 1)
    weights = np.bincount(variable_of, ranks)
    ranked = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    colours = np.full(len(places), GREY if palette else ORANGE)
    kept = ranked[np.isin(ranked, variable_of[~points.dropped])]
    for colour, variable in zip(palette, kept, strict=False):
        colours[variable_of == variable] = colour
        plane.explain(view.variable_names[variable], colour, "^")
    if palette and kept.size > len(palette):
        plane.explain("other variables", GREY, "^")
    for variable in kept[: _MOST_JOINED if join else 0][::-1]:
        chain = np.flatnonzero((variable_of == variable) & ~view.is_missing & points.shown)
        if chain.size > 1 and view.levels is not None and view.levels.is_ordered(variable):
            width = 0.4 if colours[chain[0]] == GREY else 0.9
            plane.ax.plot(*places[chain].T, color=colours[chain[0]], linewidth=width, alpha=0.65)
    for number in np.flatnonzero(view.is_number & away):  # which is a direction, and no place
        plane.ax.plot(*np.outer(places[number], [0, 1]), color=colours[number], linewidth=0.6)
    if (hollow := away & points.dropped).any():
        plane.scatter(places, hollow, side.labels, GREY if palette else ORANGE, "^", hollow=True)
    drawn = np.flatnonzero(away & ~points.dropped)
    marks = plane.marks(places, drawn, side.labels)
    for colour in reversed(dict.fromkeys([*palette, *colours.tolist()])):
        marks.draw(plane.ax, np.flatnonzero(colours[drawn[marks.first]] == colour), colour, "^")
    namer = level_namer(side.names, np.isin(colours, palette), plane.longest)
    # A grey level's label must name its variable too, so each of those gets one before any gets
    # two.
    is_first = ranks == pd.Series(ranks).groupby(variable_of).transform("max").to_numpy()
    plane.label(places, namer, ranks * np.where(is_first | (colours != GREY), 1, 1e-12), colours)


def draw_supplementary(
    plane: Plane, table: pd.DataFrame | None, are_levels: bool, join: bool = True
) -> None:
    """Mark the points of a table of supplementary rows, columns or levels."""
    if table is None or table.empty:
        return
    places = plane.points(table.filter(regex="^score_").to_numpy())
    every = np.ones(len(places), dtype=bool)

    def names(positions: np.ndarray) -> list[Any]:
        return point_names(table.index[positions], are_levels)

    for chain in _chains(table).values() if join else ():
        plane.ax.plot(*places[chain].T, color=INK, linewidth=0.9, alpha=0.65)
    plane.scatter(places, every, names, INK, "X")
    namer = level_namer(table.index, ~every, plane.longest) if are_levels else names
    plane.label(places, namer, (places**2).sum(axis=1) + 1, INK)
    plane.explain("supplementary", INK, "X")


def draw_supplementary_levels(plane: Plane, table: pd.DataFrame) -> None:
    """Mark supplementary levels that have a map to themselves, a colour to each variable."""
    places = plane.points(table.filter(regex="^score_").to_numpy())
    codes, variables = pd.factorize(table.index.get_level_values(0))
    colours = np.array([*COLOURS, GREY])[np.minimum(codes, len(COLOURS))]
    for variable, colour in zip(variables, COLOURS, strict=False):
        plane.explain(variable, colour, "X")
    for chain in _chains(table).values():
        plane.ax.plot(*places[chain].T, color=colours[chain[0]], linewidth=0.9, alpha=0.65)
    for colour in dict.fromkeys(colours.tolist()):
        mine = colours == colour
        plane.scatter(places, mine, lambda at: point_names(table.index[at], True), colour, "X")
    namer = level_namer(table.index, codes < len(COLOURS), plane.longest)
    plane.label(places, namer, importance(places, table["frequency"].to_numpy()), colours)


def _chains(table: pd.DataFrame) -> dict[Any, np.ndarray]:
    """Return the positions of the levels of each supplementary variable that has an order."""
    variables, chains = table.index.get_level_values(0), dict[Any, np.ndarray]()
    for variable, answers in table.attrs.get(ORDERED, {}).items():
        chain = np.flatnonzero(variables == variable)[:answers]
        chains |= {variable: chain} if chain.size > 1 else {}
    return chains


def level_namer(names: pd.Index, is_plain: np.ndarray, longest: int) -> Namer:
    """Return what labels levels. A long label loses its variable where that `is_plain` anyway."""

    def label(i: int) -> str:
        variable, value = map(str, names[i])
        if len(variable) > _SHORT and is_plain[i] and value != NUMBER_LABEL:
            return legible(value)
        return level_name(shortened(variable, max(longest - len(value) - 1, longest // 2)), value)

    return lambda positions: [label(i) for i in positions]


def group_styles(groups: Classes) -> dict[Any, tuple[str, str]]:
    if len(groups.labels) > MOST_GROUPS:
        raise ValueError(
            f"{option('by')} has {len(groups.labels):,} groups, but a map can tell only "
            f"{MOST_GROUPS} apart; merge some, or bin a measurement with "
            f"{remedy('bin')}."
        )
    return {
        label: (COLOURS[g % len(COLOURS)], MARKERS[(g + g // len(COLOURS)) % len(MARKERS)])
        for g, label in enumerate(groups.labels)
    }
