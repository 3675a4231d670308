"""Figures of a sweep: fit against zeros, the grid, and each variable's path."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Wedge
from matplotlib.ticker import MaxNLocator

from .._estimators.classes.analysis import Analysis
from .._messages import check_choice, listing
from .._solver.results.sparsity import FIGURES
from .._solver.results.sweep import Sweep
from ._style import COLOURS, FONT_SIZE, GREY, INK, ORANGE, legend_below, literal, position, prepared

_ZONE_RADIUS = 0.42
_ZONES = {  # the corner of each, and the angle at which its quarter of a disc starts
    "1  neither": ((0, 0), 0),
    "2  fit only": ((0, 1), 270),
    "3  zeros only": ((1, 0), 90),
    "4  both": ((1, 1), 180),
}
_UNSOUND = "not converged or not feasible"
_MOST_PATHS = 300


def fit_map(result: Sweep | Analysis, *, ax: Axes | None = None) -> Axes:
    """Draw each setting's fit against its zero ratio, with curves of equal sparsity index.

    `result` is a sweep, or an estimator that chose its radii by one. The paper's five zones
    are shaded as a guide: the four corners, and the compromise between them.
    """
    sweep = _sweep_of(result)
    table = sweep.to_frame()
    side = "row" if "row" in sweep.criterion else "column" if "column" in sweep.criterion else ""
    zeros, ax = f"{side}_zeros" if side else "zeros", prepared(ax, (5.6, 5.6))
    _draw_zones(ax)
    sound = table["converged"] & table["feasible"]
    counts = table["n_components"].unique()
    colours = (
        COLOURS[:1] if counts.size == 1 else colormaps["viridis"](np.linspace(0, 0.85, counts.size))
    )
    for count, colour in zip(counts, colours, strict=True):
        part = table[sound & (table["n_components"] == count)]
        label = f"{count} component{'s' * int(count > 1)}"
        ax.plot(part[zeros], part["fit"], "o", ms=4, mew=0, alpha=0.7, color=colour, label=label)
    if not sound.all():
        ax.plot(table[zeros][~sound], table["fit"][~sound], "x", ms=4, color=INK, label=_UNSOUND)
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


def heatmap(
    result: Sweep | Analysis,
    figure: str | None = None,
    *,
    n_components: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a figure of `Sparsity` over the grid, by default the criterion, and mark the best.

    With radii on both sides it shows the fits of `n_components`, by default the best's. With
    radii on one side, it shows every number of components.
    """
    sweep = _sweep_of(result)
    table, grid, figure = sweep.to_frame(), sweep._ranking.grid, figure or sweep.criterion
    check_choice("figure", figure, FIGURES)
    sound = (table["converged"] & table["feasible"]).to_numpy()
    best = sweep.best_row if sound.any() else 0
    numbers = np.arange(len(table)).reshape(len(grid.counts), len(grid.rows.values), -1)
    if min(numbers.shape[1:]) > 1:
        count = n_components or table["n_components"].iloc[best]
        if count not in grid.counts:
            raise ValueError(f"n_components={count!r} was not swept; use {listing(grid.counts)}.")
        cells, names = numbers[grid.counts.index(count)], ("column_radius", "row_radius")
    else:
        cells = numbers.reshape(len(grid.counts), -1)
        names = ("row_radius" if numbers.shape[1] > 1 else "column_radius", "n_components")
    ax = prepared(ax, (6.4, min(5.2, 1.8 + 0.3 * len(cells))))
    values = np.ma.masked_array(table[figure].to_numpy(), ~sound)[cells]
    image = ax.imshow(values, cmap="viridis", origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=figure)
    titles = {
        "n_components": "Components",
        "row_radius": "Row radius",
        "column_radius": "Column radius",
    }
    for axis, name, line in zip((ax.xaxis, ax.yaxis), names, (cells[0], cells[:, 0]), strict=True):
        places = range(0, line.size, -(-line.size // 7))
        texts = ["/".join(f"{v:.3g}" for v in np.ravel(table[name].iloc[line[i]])) for i in places]
        axis.set_ticks(places, texts)
        axis.set_label_text(titles[name])
    if not sound[cells].all():
        ax.plot(*np.nonzero(~sound[cells])[::-1], "x", ms=4, color=INK, label=_UNSOUND)
    if sound.any() and best in cells:
        ax.plot(
            *np.nonzero(cells == best)[::-1], "*", ms=13, color=ORANGE, mec="white", label="best"
        )
    if ax.lines:
        legend_below(ax, *ax.get_legend_handles_labels())
    return ax


def paths(result: Sweep | Analysis, component: int = 1, *, ax: Axes | None = None) -> Axes:
    """Draw the norm of each variable on a component across the column radii.

    The row radius is the best one. The variables that are largest at the best setting, which a
    dashed line marks, are coloured and named.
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
        ax.plot(radii, norms[:, others], color=GREY, linewidth=0.6, alpha=0.7)
    lines = [ax.plot(radii, norms[:, j], color=c)[0] for j, c in zip(named, COLOURS, strict=False)]
    legend_below(ax, lines, [literal(name) for name in table.columns[named]])
    ax.axvline(radii[at_best], color=INK, linestyle="--", linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(8))
    ax.set(xlabel="Column radius (dashed: the best)", ylabel=f"Norm on component {component}")
    return ax


def _sweep_of(result: Sweep | Analysis) -> Sweep:
    if isinstance(result, Sweep):
        return result
    if not isinstance(result, Analysis) or result._model.sweep is None:
        raise TypeError(
            f"This {type(result).__name__} holds no sweep; give a Sweep, or an estimator that was "
            'fitted with a radius of "auto".'
        )
    return result.sweep_


def _draw_zones(ax: Axes) -> None:
    style = {"fontsize": FONT_SIZE, "color": "#666666", "ha": "center", "va": "center"}
    for name, (corner, angle) in _ZONES.items():
        colour = "#DDEFE8" if corner == (1, 1) else "#F0F0F0"
        ax.add_patch(Wedge(corner, _ZONE_RADIUS, angle, angle + 90, color=colour, zorder=0))
        ax.text(abs(corner[0] - 0.13), abs(corner[1] - 0.13), name, style)
    ax.text(0.5, 0.44, "5  compromise", style)
    for index in np.arange(1, 10) / 10:
        zeros = np.linspace(index, 1, 50)
        ax.plot(zeros, index / zeros, color=GREY, linewidth=0.5, linestyle=":", zorder=1)
        ax.text(1.035, index, f"{index:.1f}", style)
    ax.text(1.035, 1.0, "index", style)
