"""A component along the genome."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._docs import documented
from .._estimators.bases.analysis import Analysis
from .._estimators.results.view import View
from .._messages import check_count
from .._tables.stores.genotypes import places_of, variants_of
from ._marks import name_points
from ._style import FONT_SIZE, GREY, ORANGE, characters_across, darker, literal, position, prepared

_SHADES = (GREY, "#6F8FAF")  # of neighbouring chromosomes
_GAP = 0.008  # between chromosomes, as a share of the genome
_GRID = (1500, 400)  # cells across and up, of which each gets one mark at most
_MOST_TITLED = 200  # kept variants that a page names when they are pointed at


@documented
def manhattan(
    estimator: Analysis,
    variants: Any,
    component: int = 1,
    *,
    max_labels: int = 5,
    ax: Axes | None = None,
) -> Axes:
    """Draw how much of a component each variant explains, η², at its place on the genome.

    The variants that a sparse component keeps are orange. Those beside them that it drops show how
    sharp a peak is.

    Parameters
    ----------
    estimator : fitted estimator
        One of the MCA kinds.
    variants : pandas.DataFrame or Genotypes
        The `chromosome` and `bp_position` of each variable of the fit, by its name.
    max_labels : int
        The most peaks to name: each by its leading variant, or by its gene if the fit had groups.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> from gsgsvd import plot
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 100, 500)
    ...     calls = gsgsvd.read_genotypes(study.bed)
    ...     model = gsgsvd.SparseMCA(1, n_selected=10).fit(calls)
    >>> plot.manhattan(model, calls.variants).get_xlabel()
    'Chromosome'
    """
    view = View(estimator).tables[0]
    if not view.is_categorical:
        raise TypeError(
            f"A {type(estimator).__name__} has columns of counts; manhattan draws the variants of "
            "one of the MCA kinds."
        )
    k = position(component, view.n_components)
    max_labels = check_count("max_labels", max_labels, 0)
    places = places_of(variants_of(variants), view.variable_names)
    codes, names = _chromosomes(places["chromosome"])
    x, middles = _along_genome(codes, places["bp_position"].to_numpy(float))
    y = np.nan_to_num(view.links[:, k])
    is_sparse = view.solved.column_radius is not None
    is_kept = view.selected[:, k] & is_sparse
    ax = prepared(ax, (8.0, 3.0))
    drawn = _thinned(x, y, ~is_kept)
    for parity, shade in enumerate(_SHADES):
        own = drawn[codes[drawn] % 2 == parity]
        ax.plot(
            x[own], y[own], ".", color=shade, markersize=2.5, markeredgewidth=0, rasterized=True
        )
    if is_kept.any():
        drawn = _thinned(x, y, is_kept)
        label = f"kept ({is_kept.sum():,})"
        many = drawn.size > _MOST_TITLED
        ax.plot(x[drawn], y[drawn], "o", color=ORANGE, markersize=3, label=label, rasterized=many)
        ax.legend(frameon=False, fontsize=FONT_SIZE, loc="lower right", bbox_to_anchor=(1, 1))
        if not many:
            name_points(ax, np.column_stack([x, y])[drawn], view.variable_names[drawn].tolist())
    _label_peaks(ax, view, k, x, y * view.selected[:, k], max_labels)
    _label_chromosomes(ax, middles, names)
    ax.set(xlim=(-_GAP, 1 + _GAP), ylim=(0, 1.15 * max(y.max(), 1e-12)))
    ax.set(xlabel="Chromosome", ylabel=f"η² with component {component}")
    return ax


def _chromosomes(column: "pd.Series[Any]") -> tuple[np.ndarray, list[str]]:
    """Return each variant's chromosome, in the order of the file unless they have numbers."""
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    names = [str(label).removeprefix("chr") for label in labels]
    order = np.argsort([int(name) if name.isdecimal() else np.inf for name in names], kind="stable")
    return np.argsort(order)[codes], [names[k] for k in order]


def _along_genome(codes: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variants' places from 0 to 1, and the middle of each chromosome."""
    if not np.ptp(positions) > 0:  # a file without positions still has an order
        positions = np.arange(positions.size, dtype=float)
    ends = pd.Series(positions).groupby(codes).agg(["min", "max"]).to_numpy()
    lengths = ends[:, 1] - ends[:, 0]
    gap = max(lengths.sum(), 1) * min(_GAP, 0.2 / lengths.size)
    starts = np.cumsum(lengths + gap) - lengths - gap
    total = max(starts[-1] + lengths[-1], 1e-12)
    return (positions - ends[codes, 0] + starts[codes]) / total, (starts + lengths / 2) / total


def _thinned(x: np.ndarray, y: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return those of the chosen variants that would not hide behind another."""
    positions = np.flatnonzero(chosen)
    across = np.rint(x[positions] * _GRID[0])
    up = np.rint(y[positions] / max(y.max(), 1e-12) * _GRID[1])
    return np.asarray(positions[~pd.Index(across * (_GRID[1] + 1) + up).duplicated()])


def _label_peaks(ax: Axes, view: View, k: int, x: np.ndarray, y: np.ndarray, count: int) -> None:
    """Name the highest variants that lie far enough apart for their labels."""
    heights = y.copy()
    per_character = 1.3 / characters_across(ax)
    for _ in range(count):
        peak = int(heights.argmax())
        if heights[peak] <= 0.3 * y.max():
            return
        text = literal(_peak_name(view, k, peak), 18)
        width = len(text) * per_character
        side = "left" if x[peak] < width / 2 else "right" if x[peak] > 1 - width / 2 else "center"
        ax.annotate(
            text,
            (x[peak], y[peak]),
            (0, 4),
            textcoords="offset points",
            horizontalalignment=side,
            fontsize=FONT_SIZE,
            color=darker(ORANGE),
        )
        heights[np.abs(x - x[peak]) < (1 if side == "center" else 1.5) * width] = 0


def _peak_name(view: View, k: int, variable: int) -> Any:
    """Return a variant's name, or that of its group with the largest share of the component."""
    if view.groups is None:
        return view.variable_names[variable]
    membership = view.columns.grouping.membership(view.columns.margin.active_variables)
    own = view.groups[f"contribution_{k + 1}"].iloc[
        membership.groups[membership.variables == variable]
    ]
    return own.idxmax()


def _label_chromosomes(ax: Axes, middles: np.ndarray, names: list[str]) -> None:
    """Give a tick to each chromosome that has room for its name."""
    per_character = 1.3 / characters_across(ax)
    shown: list[int] = []
    for k, name in enumerate(names):
        room = (len(name) + len(names[shown[-1]]) + 1) / 2 * per_character if shown else 0
        if not shown or middles[k] - middles[shown[-1]] >= room:
            shown.append(k)
    ax.set_xticks(middles[shown], [literal(names[k], 12) for k in shown], fontsize=FONT_SIZE)
