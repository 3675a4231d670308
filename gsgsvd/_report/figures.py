"""The report's figures, as images that the page carries inside itself."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from .. import plot
from .._estimators.classes.analysis import Analysis
from .._estimators.inference.stability import Stability
from .._solver.results.sparsity import ZERO
from .words import names_rows, nouns

_MOST_PLANES, _MOST_BARS = 3, 16


class Rows(NamedTuple):
    """The rows that a user gave to the report."""

    X: Any
    y: Any
    by: Any
    weights: Any


class Picture(NamedTuple):
    """A figure as a data address, with its caption."""

    source: str
    caption: str


def figures(
    estimator: Analysis, rows: Rows, stability: Stability | None
) -> dict[object, list[Picture]]:
    """Return the pictures of each section, and of each component by its number."""
    model, drawn = estimator._model, defaultdict[object, list[Picture]](list)
    beside = ", beside the classical analysis" if estimator._sparse else ""
    caption = f"Each component's share of the inertia{beside}."
    drawn["summary"].append(_picture(partial(plot.scree, estimator), 3.4, caption))
    for k in range(model.n_components):
        drawn[k + 1] = _contributions(estimator, k)
    for first in range(1, model.n_components + 1, 2)[: _MOST_PLANES * (model.n_components > 1)]:
        pair = (first, first + 1) if first < model.n_components else (1, first)
        drawn["maps"] += _maps(estimator, rows, pair)
    if model.sweep is not None:
        drawn["sparsity"] = _sweep(estimator)
    if stability is not None:
        height = 1.2 + 0.2 * min(len(stability.frequencies), 30)
        caption = "How often each variable is kept when the analysis is refitted to resampled data."
        drawn["stability"].append(_picture(partial(plot.stability, stability), height, caption))
    return drawn


def _contributions(estimator: Analysis, k: int) -> list[Picture]:
    model, pictures = estimator._model, []
    row_noun, column_noun, _ = nouns(estimator)
    sides = [("columns", model.columns, column_noun)]
    if names_rows(estimator):
        sides.append(("rows", model.row_cloud(), row_noun))
    else:
        draw = partial(plot.contributions, estimator, k + 1, of="variables", max_bars=_MOST_BARS)
        height = 1.0 + 0.21 * min(int(model.selected()[:, k].sum()), _MOST_BARS)
        pictures.append(_picture(draw, height, "The variables, each with all its levels."))
    for side, cloud, noun in sides:
        count = min(int((cloud.contributions()[:, k] > ZERO).sum()), _MOST_BARS)
        draw = partial(plot.contributions, estimator, k + 1, of=side, max_bars=_MOST_BARS)
        caption = f"The {noun}, by the side of their scores. Dashes mark the average contribution."
        pictures.append(_picture(draw, 1.0 + 0.21 * count, caption))
    return pictures


def _maps(estimator: Analysis, rows: Rows, pair: tuple[int, int]) -> list[Picture]:
    row_noun, column_noun, _ = nouns(estimator)
    joined = " Lines join each variable's levels in order." if estimator._categorical else ""
    ellipses = " Large marks are group means, in their 95% bootstrap confidence ellipses."
    maps: list[tuple[Callable[..., Any], str]] = [(plot.columns, f"The {column_noun}.{joined}")]
    if estimator._model.rows is not None and (estimator._discriminant or rows.X is None):
        by = None if estimator._discriminant else rows.by
        maps.append((partial(plot.rows, by=by), f"The {row_noun}.{ellipses * (by is not None)}"))
    if rows.X is not None:
        groupings = [by for by in (rows.y, rows.by) if by is not None]
        for by in groupings or [None]:
            draw = partial(plot.rows, X=rows.X, by=by, sample_weight=rows.weights)
            maps.append((draw, f"The rows, projected on the axes.{ellipses * (by is not None)}"))
    if names_rows(estimator):
        caption = (
            f"The {row_noun} and {column_noun} together. Read directions from the origin, not "
            "distances between the two kinds."
        )
        maps.append((plot.biplot, caption))
    return [_picture(partial(draw, estimator, components=pair), None, text) for draw, text in maps]


def _sweep(estimator: Analysis) -> list[Picture]:
    sweep = estimator.sweep_
    grid = sweep._ranking.grid
    caption = (
        "Each setting that was tried. The index, fit times zero ratio, grows to the top right."
    )
    pictures = [_picture(partial(plot.fit_map, sweep), 5.4, caption)]
    if min(len(grid.rows.values), len(grid.columns.values)) > 1:
        pictures.append(_picture(partial(plot.heatmap, sweep), 5.4, "The index over the grid."))
    if sweep._column_norms is not None and len(grid.columns.values) > 1:
        for k in range(1, min(estimator._model.n_components, 2) + 1):
            caption = f"How the {nouns(estimator)[2]} enter component {k} as the radius grows."
            pictures.append(_picture(partial(plot.paths, sweep, k), 4.4, caption))
    return pictures


def _picture(draw: Callable[..., Any], height: float | None, caption: str) -> Picture:
    """Draw a figure; one without a height is a map, which is wide and fitted to its points."""
    style = {"svg.fonttype": "none", "svg.hashsalt": "gsgsvd", "text.usetex": False}
    with matplotlib.rc_context(style):  # type: ignore[arg-type, unused-ignore]
        figure, file = Figure((5.6, height or 1), layout="constrained"), io.BytesIO()
        extent = draw(ax=figure.add_subplot()).dataLim
        if height is None:
            shape = extent.height / max(extent.width, 1e-300)
            figure.set_size_inches(8, min(max(7 * shape + 1.2, 4), 7))
        figure.savefig(file, format="svg", dpi=160, metadata={"Date": None})
    return Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}", caption
    )
