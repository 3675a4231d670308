"""Bar charts: eigenvalues, contributions and selection frequencies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.inference.stability import Stability
from .._estimators.results.view import View
from .._messages import check_choice, check_count
from .._solver.groups import ZERO
from ._style import (
    BLUE,
    FONT_SIZE,
    GREY,
    INK,
    ORANGE,
    characters_across,
    literal,
    position,
    prepared,
)


@documented
def scree(estimator: Analysis, *, max_components: int = 10, ax: Axes | None = None) -> Axes:
    """Draw each component's share of the inertia, the sparse ones beside the classical.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    max_components : int
        The most classical components to show, fitted or not. Of a very large table, only those
        fitted were computed.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.scree(MCA().fit(wines))
    >>> [text.get_text() for text in ax.texts]
    ['19.2%', '13.5%']
    """
    view = View(estimator)
    shares = view.shares
    count = max(check_count("max_components", max_components), shares.size)
    classical = view.classical_shares[:count]
    places, ax = np.arange(1, classical.size + 1), prepared(ax)
    shift, width = (0.2, 0.4) if view.is_sparse else (0, 0.7)
    names = ("classical", "sparse") if view.is_sparse else ("not fitted", "fitted")
    ax.bar(places - shift, classical, width, color=GREY, label=names[0])
    bars = ax.bar(places[: shares.size] + shift, shares, width, color=BLUE, label=names[1])
    if shares.size <= 10:
        for text in ax.bar_label(bars, fmt="{:.1%}", fontsize=FONT_SIZE, color=BLUE, padding=2):
            text.set_rotation(90 if view.is_sparse else 0)
    ax.margins(y=0.12)
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Component", ylabel="Share of the inertia", xlim=(0.4, classical.size + 0.6))
    if view.is_sparse or classical.size > shares.size:
        ax.legend(
            frameon=False, fontsize=FONT_SIZE, loc="lower right", bbox_to_anchor=(1, 1), ncols=2
        )
    return ax


@documented
def contributions(
    estimator: Analysis,
    component: int = 1,
    *,
    of: str = "columns",
    max_bars: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest contributions to a component, with a dashed line at their average.

    What the component does not keep has no bar.

    Parameters
    ----------
    estimator : fitted estimator
        Any of the analyses.
    of : {"columns", "rows", "variables"}
        What contributes. The bars of columns and rows point to the side of their scores.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import MCA, datasets, plot
    >>> wines, cultivar = datasets.load_wine()
    >>> ax = plot.contributions(MCA().fit(wines), of="variables", max_bars=2)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['flavanoids', 'od280_od315']
    """
    check_choice("of", of, ("columns", "rows", "variables"))
    view = View(estimator).tables[0]
    k = position(component, view.n_components)
    if of == "variables":
        shares = view.variable_contributions[:, k]
        signs = np.ones(shares.size)
    else:
        side = view.columns if of == "columns" else view.rows
        shares, signs = side.contributions[:, k], np.sign(side.standard[:, k])
    kept = np.count_nonzero(shares > ZERO)
    top = np.argsort(-shares, kind="stable")[: min(kept, check_count("max_bars", max_bars))]
    top = top[np.argsort(-(shares * signs)[top], kind="stable")]
    labels = view.variable_names[top].tolist() if of == "variables" else side.labels(top)
    ax = bars_of(ax, labels, (shares * signs)[top], np.where(signs[top] > 0, BLUE, ORANGE).tolist())
    for sign in set(signs[top]):
        ax.axvline(sign / shares.size, color=INK, linestyle="--", linewidth=0.7)
    ax.axvline(0, color=INK, linewidth=0.7)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value) * 100:.3g}%")
    cut = f" (largest {top.size} of {kept:,})" if top.size < kept else ""
    ax.set_xlabel(f"Contribution to component {component}{cut}")
    return ax


@documented
def stability(
    result: Stability, component: int | None = None, *, max_bars: int = 30, ax: Axes | None = None
) -> Axes:
    """Draw how often the bootstrap refits keep each variable, on a component or on any.

    Parameters
    ----------
    result : Stability
        What `selection_stability` returned.
    component : int, optional
        By default, a variable counts when any component keeps it.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gsgsvd import SparseMCA, datasets, plot, selection_stability
    >>> answers = datasets.make_survey().data
    >>> model = SparseMCA(column_radius=1.9).fit(answers)
    >>> ax = plot.stability(selection_stability(model, answers, n_boot=5), max_bars=3)
    >>> ax.containers[0].datavalues
    array([1., 1., 1.])
    """
    if not isinstance(result, Stability):
        raise TypeError(f"Give the result of selection_stability, not a {type(result).__name__}.")
    which = "any" if component is None else position(component, result.congruence.shape[1]) + 1
    frequencies = result.frequencies[f"frequency_{which}"]
    top = frequencies.sort_values(ascending=False, kind="stable")[
        : check_count("max_bars", max_bars)
    ]
    names = top.index.tolist()
    if top.index.names == ["side", "variable"]:
        names = [f"{side.upper()}: {name}" for side, name in names]
    ax = bars_of(ax, names, top.to_numpy(), [BLUE])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    where = "any component" if component is None else f"component {component}"
    ax.set_xticks([0, 0.5, 1])
    ax.set(xlim=(0, 1), xlabel=f"Kept on {where},\nof {len(result.congruence):,} bootstrap refits")
    return ax


def bars_of(ax: Axes | None, names: list[object], values: np.ndarray, colours: list[str]) -> Axes:
    ax = prepared(ax, (6.4, 1.2 + 0.2 * len(names)))
    ax.barh(range(len(names)), values, 0.7, color=colours)
    labels = [literal(name, characters_across(ax) // 2) for name in names]
    ax.set_yticks(range(len(names)), labels, fontsize=FONT_SIZE)
    ax.set_ylim(len(names) - 0.4, -0.6)
    return ax
