"""Bar charts: eigenvalues, contributions and selection frequencies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._arrays import to_host
from .._estimators.classes.analysis import Analysis
from .._estimators.inference.stability import Stability
from .._estimators.results.diagnostics import point_names
from .._messages import check_choice, check_count
from .._solver.results.sparsity import ZERO
from ._style import BLUE, FONT_SIZE, GREY, INK, ORANGE, literal, position, prepared


def scree(estimator: Analysis, *, max_components: int = 10, ax: Axes | None = None) -> Axes:
    """Draw each component's share of the inertia, the sparse ones beside the classical.

    Classical components beyond those fitted are shown too, up to `max_components`, unless the
    table was so large that they were never computed.
    """
    model, shares = estimator._model, to_host(estimator.explained_inertia_ratio_)
    count = max(check_count("max_components", max_components), shares.size)
    classical = model.plain_eigenvalues[:count] / model.total_inertia
    places, ax = np.arange(1, classical.size + 1), prepared(ax)
    shift, width = (0.2, 0.4) if estimator._sparse else (0, 0.7)
    names = ("classical", "sparse") if estimator._sparse else ("not fitted", "fitted")
    ax.bar(places - shift, classical, width, color=GREY, label=names[0])
    bars = ax.bar(places[: shares.size] + shift, shares, width, color=BLUE, label=names[1])
    if shares.size <= 10:
        for text in ax.bar_label(bars, fmt="{:.1%}", fontsize=FONT_SIZE, color=BLUE, padding=2):
            text.set_rotation(90 if estimator._sparse else 0)
    ax.margins(y=0.12)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Component", ylabel="Share of the inertia", xlim=(0.4, classical.size + 0.6))
    if estimator._sparse or classical.size > shares.size:
        ax.legend(
            frameon=False, fontsize=FONT_SIZE, loc="lower right", bbox_to_anchor=(1, 1), ncols=2
        )
    return ax


def contributions(
    estimator: Analysis,
    component: int = 1,
    *,
    of: str = "columns",
    max_bars: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest contributions to a component, with a dashed line at their average.

    `of` is "columns" or "rows", whose bars point to the side of their scores, or "variables".
    What the component does not keep has no bar.
    """
    check_choice("of", of, ("columns", "rows", "variables"))
    model = estimator._model
    k = position(component, model.n_components)
    if of == "variables":
        shares, names = model.variable_contributions()[:, k], model.variable_names
        signs = np.ones(shares.size)
    else:
        cloud = model.columns if of == "columns" else model.row_cloud()
        shares, names = cloud.contributions()[:, k], cloud.names
        signs = np.sign(to_host(cloud.standard)[:, k])
    kept = np.count_nonzero(shares > ZERO)
    top = np.argsort(-shares, kind="stable")[: min(kept, check_count("max_bars", max_bars))]
    top = top[np.argsort(-(shares * signs)[top], kind="stable")]
    labels = point_names(names[top], of == "columns" and estimator._categorical)
    ax = _bars(ax, labels, (shares * signs)[top], np.where(signs[top] > 0, BLUE, ORANGE).tolist())
    for sign in set(signs[top]):
        ax.axvline(sign / shares.size, color=INK, linestyle="--", linewidth=0.7)
    ax.axvline(0, color=INK, linewidth=0.7)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value) * 100:.3g}%")
    cut = f" (largest {top.size} of {kept:,})" if top.size < kept else ""
    ax.set_xlabel(f"Contribution to component {component}{cut}")
    return ax


def stability(
    result: Stability, component: int | None = None, *, max_bars: int = 30, ax: Axes | None = None
) -> Axes:
    """Draw how often the bootstrap refits keep each variable, on a component or on any."""
    if not isinstance(result, Stability):
        raise TypeError(f"Give the result of selection_stability, not a {type(result).__name__}.")
    which = "any" if component is None else position(component, result.congruence.shape[1]) + 1
    frequencies = result.frequencies[f"frequency_{which}"]
    top = frequencies.sort_values(ascending=False, kind="stable")[
        : check_count("max_bars", max_bars)
    ]
    ax = _bars(ax, top.index.tolist(), top.to_numpy(), [BLUE])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    where = "any component" if component is None else f"component {component}"
    ax.set(xlim=(0, 1), xlabel=f"Kept on {where}, of {len(result.congruence):,} bootstrap refits")
    return ax


def _bars(ax: Axes | None, names: list[object], values: np.ndarray, colours: list[str]) -> Axes:
    ax = prepared(ax, (6.4, 1.2 + 0.2 * len(names)))
    ax.barh(range(len(names)), values, 0.7, color=colours)
    ax.set_yticks(range(len(names)), [literal(name) for name in names], fontsize=FONT_SIZE + 1)
    ax.set_ylim(len(names) - 0.4, -0.6)
    return ax
