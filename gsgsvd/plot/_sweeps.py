"""Figures of a sweep: fit against zeros, the grid, and each variable's path."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.fitting.model import Fitted
from .._estimators.results.view import View
from .._messages import check_choice, listing
from .._solver.decomposition import FIGURES
from .._solver.sweeps.results import Sweep
from ._style import (
    COLOURS,
    FONT_SIZE,
    GREY,
    INK,
    ORANGE,
    characters_across,
    legend_below,
    literal,
    position,
    prepared,
)

_ZONE_RADIUS = 0.42
_ZONES = {  # the corner of each, and the angle at which its quarter of a disc starts
    "1  neither": ((0, 0), 0),
    "2  fit only": ((0, 1), 270),
    "3  zeros only": ((1, 0), 90),
    "4  both": ((1, 1), 180),
}
_MOST_PATHS = 300


@documented
def fit_map(result: Sweep | Analysis, *, ax: Axes | None = None) -> Axes:
    """Draw each setting's fit against its zero ratio, with curves of equal sparsity index.

    The paper's five zones are shaded as a guide: the four corners, and the compromise between them.

    Parameters
    ----------
    result : Sweep or fitted estimator
        A sweep, or an estimator that chose its radii by one.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import SparseMCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.fit_map(SparseMCA(grid_size=5).fit(wines))
    >>> ax.get_xlabel()
    'Zero ratio of the columns'
    """
    sweep = _sweep_of(result)
    table = sweep.to_frame()
    side = "row" if "row" in sweep.criterion else "column" if "column" in sweep.criterion else ""
    zeros, ax = f"{side}_zeros" if side else "zeros", prepared(ax, (5.6, 5.6))
    _draw_zones(ax)
    sound = _soundness(table)
    counts = table["n_components"].unique()
    colours = (
        COLOURS[:1] if counts.size == 1 else colormaps["viridis"](np.linspace(0, 0.85, counts.size))
    )
    for count, colour in zip(counts, colours, strict=True):
        part = table[sound & (table["n_components"] == count)]
        label = f"{count} component{'s' * int(count > 1)}"
        ax.plot(part[zeros], part["fit"], "o", ms=4, mew=0, alpha=0.7, color=colour, label=label)
    if not sound.all():
        ax.plot(
            table[zeros][~sound], table["fit"][~sound], "x", ms=4, color=INK, label=_unsound(table)
        )
    if sound.any():
        best = table.iloc[sweep.best_row]
        label = f"best: index {best[zeros] * best['fit']:.3f}"
        ax.plot(best[zeros], best["fit"], "*", ms=14, color=ORANGE, mec="white", label=label)
    for line in ax.lines:
        line.set_clip_on(False)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", ylabel="Fit (share of the classical inertia)")
    ax.set_xlabel(f"Zero ratio of the {side}s" if side else "Zero ratio")
    legend_below(ax, *ax.get_legend_handles_labels())
    return ax


@documented
def heatmap(
    result: Sweep | Analysis,
    figure: str | None = None,
    *,
    n_components: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a figure of `Sparsity` over the grid, and mark the best setting.

    A setting that could not be chosen is crossed out, and one that was not tried is a gap.

    Parameters
    ----------
    result : Sweep or fitted estimator
        A sweep, or an estimator that chose its radii by one.
    figure : str, optional
        The name of the figure; by default, the sweep's criterion.
    n_components : int, optional
        With radii on both sides, the fits to show; by default, the best's. With radii on one side,
        every number of components is shown.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import SparseMCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> sweep = SparseMCA().sweep(wines, n_components=[2, 3], column_radii=5)
    >>> plot.heatmap(sweep, "fit").images[0].get_array().shape
    (2, 5)
    """
    sweep = _sweep_of(result)
    table, figure = sweep.to_frame(), figure or sweep.criterion
    check_choice("figure", figure, list(dict.fromkeys([*FIGURES, sweep.criterion])))
    sound = _soundness(table)
    best = sweep.best_row if sound.any() else 0
    radii = {"row_radius": sweep.row_radii, "column_radius": sweep.column_radii}
    if min(map(len, radii.values())) > 1:
        count, counts = n_components or table["n_components"].iloc[best], sweep.component_counts
        if count not in counts:
            raise ValueError(f"n_components={count!r} was not swept; use {listing(counts)}.")
        table, names = table[table["n_components"] == count], ("column_radius", "row_radius")
    else:
        names = ("row_radius" if len(sweep.row_radii) > 1 else "column_radius", "n_components")
    (across, x), (upward, y) = (_places(table, name, radii.get(name)) for name in names)
    if sweep.selection_sizes is not None and names[0] == "column_radius":
        across = sweep.selection_sizes
        x = np.asarray(table.index % len(across))
    sound, is_best = sound[table.index], (table.index == best) & sound.any()
    values = np.full((len(upward), len(across)), np.nan)  # a setting that was not tried is a gap
    values[y[sound], x[sound]] = table[figure][sound]
    ax = prepared(ax, (6.4, min(5.2, 1.8 + 0.3 * len(upward))))
    image = ax.imshow(np.ma.masked_invalid(values), cmap="viridis", origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=figure)
    titles = {
        "n_components": "Components",
        "row_radius": "Row radius",
        "column_radius": "Column radius" if sweep.selection_sizes is None else "Groups to keep",
    }
    for axis, name, line in zip((ax.xaxis, ax.yaxis), names, (across, upward), strict=True):
        places = range(0, len(line), -(-len(line) // 6))
        axis.set_ticks(places, ["/".join(f"{v:.3g}" for v in np.ravel(line[i])) for i in places])
        axis.set_label_text(titles[name])
    if not sound.all():
        ax.plot(x[~sound], y[~sound], "x", ms=4, color=INK, label=_unsound(table))
    if is_best.any():
        ax.plot(x[is_best], y[is_best], "*", ms=13, color=ORANGE, mec="white", label="best")
    if ax.lines:
        legend_below(ax, *ax.get_legend_handles_labels())
    return ax


@documented
def paths(result: Sweep | Analysis, component: int = 1, *, ax: Axes | None = None) -> Axes:
    """Draw the norm of each variable on a component across the column radii.

    The row radius is the best one. The variables that are largest at the best setting, which a
    dashed line marks, are coloured and named.

    Parameters
    ----------
    result : Sweep or fitted estimator
        A sweep, or an estimator that chose its radii by one.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import SparseMCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.paths(SparseMCA(grid_size=5).fit(wines), component=2)
    >>> ax.get_ylabel()
    'Norm on component 2'
    """
    sweep = _sweep_of(result)
    k = position(component, sweep.best.extraction_order.size)
    table = sweep.paths().loc[k + 1].sort_index()
    radii, norms = table.index.to_numpy(), table.to_numpy()
    chosen = np.broadcast_to(sweep.best_params["column_radius"], sweep.best.extraction_order.shape)
    at_best = int(np.abs(radii - chosen[sweep.best.extraction_order[k]]).argmin())
    ranked = np.lexsort((-norms.max(axis=0), -norms[at_best]))[:_MOST_PATHS]
    named, others, ax = ranked[: len(COLOURS)], ranked[len(COLOURS) :], prepared(ax)
    if others.size:
        # One line with gaps, which draws far faster than hundreds.
        gapped = np.vstack([norms[:, others], np.full(others.size, np.nan)]).T.ravel()
        ax.plot(np.tile([*radii, np.nan], others.size), gapped, color=GREY, lw=0.6, alpha=0.7)
    lines = [ax.plot(radii, norms[:, j], color=c)[0] for j, c in zip(named, COLOURS, strict=False)]
    legend_below(
        ax, lines, [literal(name, characters_across(ax) - 14) for name in table.columns[named]]
    )
    ax.axvline(radii[at_best], color=INK, linestyle="--", linewidth=0.8)
    ax.set(xlabel="Column radius (dashed: the best)", ylabel=f"Norm on component {component}")
    return ax


@documented
def cv_curve(result: Sweep | Analysis, *, ax: Axes | None = None) -> Axes:
    """Draw the held-out score against the number of groups that are kept, and mark the choice.

    A bar spans one standard error each way. The dashed line lies one below the best score. Where
    both tables of a PLSC are tuned, the grey curves are the other radii of Y.

    Parameters
    ----------
    result : Sweep or fitted estimator
        An estimator that was fitted with a radius of "cv", or its `sweep_`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import SparseDiMCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> model = SparseDiMCA(column_radius="cv", grid_size=6).fit(wines, cultivar)
    >>> plot.cv_curve(model).get_ylabel()
    'Held-out accuracy'
    """
    sweep = _sweep_of(result)
    if sweep.criterion != "cv_score":
        raise ValueError('This sweep has no held-out scores; fit with column_radius="cv".')
    table = sweep.to_frame()
    kept = table["n_selected"].to_numpy()
    scores = sweep.cv_score
    is_paired = not isinstance(result, Sweep) and bool(View(result).sides)
    xlabel = "Kept of X on a component" if is_paired else "Kept on a component"
    ax = prepared(ax)
    curves = np.arange(len(table)).reshape(len(sweep.row_radii), -1)
    if curves.shape[1] == 1:  # only the rows have several radii
        kept = table["n_selected_rows"].to_numpy()
        curves = curves.T
        xlabel = xlabel.replace("X", "Y")
    for own in curves:
        if sweep.best_row in own:
            ax.errorbar(
                kept[own], scores[own], sweep.cv_error[own], fmt="o-", ms=3, lw=1, color=COLOURS[0]
            )
        else:
            ax.plot(kept[own], scores[own], color=GREY, linewidth=0.6, zorder=0)
    ax.axhline((scores - sweep.cv_error)[scores.argmax()], color=INK, linestyle="--", linewidth=0.8)
    best = sweep.best_row
    form = ".2f" if is_paired else ".1%"
    label = f"chosen: {scores[best]:{form}}, with {kept[best]:,.0f} a component"
    ax.plot(kept[best], scores[best], "*", ms=14, color=ORANGE, mec="white", label=label, zorder=3)
    ax.set(xscale="log", xlabel=f"{xlabel}, on average")
    is_accuracy = not (is_paired or isinstance(result, Sweep))
    ax.set_ylabel(
        "Held-out " + ("accuracy" if is_accuracy else "correlation" if is_paired else "score")
    )
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    legend_below(ax, *ax.get_legend_handles_labels())
    return ax


def _sweep_of(result: Sweep | Analysis) -> Sweep:
    if isinstance(result, Sweep):
        return result
    sweep = View(result).sweep if isinstance(result, Fitted) else None
    if sweep is None:
        raise TypeError(
            f"This {type(result).__name__} holds no sweep; give a Sweep, or an estimator that was "
            'fitted with a radius of "auto".'
        )
    return sweep


def _soundness(table: pd.DataFrame) -> np.ndarray:
    """Return which settings could be chosen."""
    return np.asarray(table["converged"] & table["feasible"] & table.get("informative", True))


def _unsound(table: pd.DataFrame) -> str:
    """Say why the others could not."""
    faults = {"converged": "not converged", "feasible": "not feasible"}
    faults["informative"] = "a lone variable"
    return " or ".join(text for name, text in faults.items() if not np.all(table.get(name, True)))


def _places(table: pd.DataFrame, name: str, radii: Any) -> tuple[list[Any], np.ndarray]:
    """Return the values along one side of the grid, and each setting's place among them."""
    if radii is not None and len(radii) == 1:
        return radii, np.zeros(len(table), dtype=int)
    values = list(dict.fromkeys(table[name])) if radii is None else radii
    # A radius per component is cut short in the fits of fewer components.
    known, found = (
        [np.ravel(value) for value in part] for part in (values, dict.fromkeys(table[name]))
    )
    nearest = [
        np.argmin([np.abs(one[: given.size] - given).max() for one in known]) for given in found
    ]
    return values, np.array(nearest)[pd.factorize(table[name])[0]]


def _draw_zones(ax: Axes) -> None:
    style = {"fontsize": FONT_SIZE, "color": "#666666", "ha": "center", "va": "center"}
    for name, (corner, angle) in _ZONES.items():
        colour = "#DDEFE8" if corner == (1, 1) else "#F0F0F0"
        ax.add_patch(Wedge(corner, _ZONE_RADIUS, angle, angle + 90, color=colour, zorder=0))
        ax.text(abs(corner[0] - 0.17), abs(corner[1] - 0.13), name, style)
    ax.text(0.5, 0.44, "5  compromise", style)
    for index in np.arange(1, 10) / 10:
        zeros = np.linspace(index, 1, 50)
        ax.plot(zeros, index / zeros, color=GREY, linewidth=0.5, linestyle=":", zorder=1)
        ax.text(1.015, index, f"{index:.1f}", style | {"ha": "left"})
    ax.text(1.015, 1.0, "index", style | {"ha": "left"})
