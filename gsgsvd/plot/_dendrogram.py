"""Ward's tree of a typology."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.cluster import hierarchy

from .._docs import documented
from .._estimators.describing.typology import Typology
from .._messages import check_count
from ._style import COLOURS, GREY, INK, prepared


@documented
def dendrogram(clusters: Typology, *, max_leaves: int = 40, ax: Axes | None = None) -> Axes:
    """Draw the top of Ward's tree, with each cluster in its colour and a line where it was cut.

    A branch's height is the share of the inertia that joining its two parts puts within clusters.

    Parameters
    ----------
    clusters : Typology
        A result of `cluster`.
    max_leaves : int
        The most branches at the bottom. Each stands for all that lies below it.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import gsgsvd
    >>> wines, _ = gsgsvd.datasets.load_wine()
    >>> ax = gsgsvd.plot.dendrogram(gsgsvd.cluster(gsgsvd.MCA().fit(wines), wines))
    """
    if not isinstance(clusters, Typology):
        raise TypeError(f"Give the result of cluster, not a {type(clusters).__name__}.")
    tree, count = clusters.linkage.copy(), clusters.sizes.size
    most = max(check_count("max_leaves", max_leaves, least=2), count)
    tree[:, 2] = tree[:, 2] ** 2 / (tree[:, 2] ** 2).sum()
    owners = clusters.leaf_labels.tolist()  # of each node; 0 above the cut
    for first, second in tree[:, :2].astype(int).tolist():
        owners.append(owners[first] if owners[first] == owners[second] else 0)

    def colour(node: int) -> str:
        return COLOURS[(owners[node] - 1) % len(COLOURS)] if owners[node] else INK

    drawn = hierarchy.dendrogram(tree, most, "lastp", no_plot=True, link_color_func=colour)
    ax = prepared(ax, (6.4, 3.6))
    for x, y, line in zip(drawn["icoord"], drawn["dcoord"], drawn["color_list"], strict=True):
        ax.plot(x, y, color=line, linewidth=1.1)
    heights = np.append(0, tree[:, 2])
    ax.axhline(
        heights[-count : len(heights) - count + 2].mean(), color=GREY, ls="--", linewidth=0.8
    )
    below = np.array([owners[node] for node in drawn["leaves"]])
    numbers = np.arange(1, count + 1)
    middles = [10 * np.flatnonzero(below == number).mean() + 5 for number in numbers]
    ax.set_xticks(middles, list(map(str, numbers)))
    ax.tick_params(axis="x", length=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(
        xlabel="Cluster",
        ylabel="Inertia lost by joining",
        xlim=(0, 10 * below.size),
        ylim=(0, None),
    )
    return ax
