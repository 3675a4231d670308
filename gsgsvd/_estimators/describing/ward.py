"""Ward's tree of weighted points, its cuts, and their consolidation by k-means."""

from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy, vq
from sklearn.exceptions import ConvergenceWarning as SklearnConvergenceWarning

MOST_LEAVES = 3000  # of a tree, whose distances are then 36 MB
# More rows are reduced by k-means: to so many centres, found from so many rows, in so many steps.
_N_REDUCED = 500
_REDUCED_FROM = 50_000
_REDUCING_STEPS = 15
_AUTO = range(3, 11)


class Tree(NamedTuple):
    """Ward's tree over the rows, or over small clusters of them."""

    linkage: np.ndarray
    leaf_of: np.ndarray  # (rows,)
    within_leaves: float  # the inertia that no cut of the tree can explain

    @property
    def n_distinct(self) -> int:
        """The number of leaves that are not at one place."""
        heights = self.linkage[:, 2]
        return 1 + int(np.count_nonzero(heights > 1e-7 * heights.max(initial=0)))

    def within(self, count: int) -> float:
        """Return the inertia within so many clusters. A merge adds half its squared height."""
        return (
            self.within_leaves
            + float((self.linkage[: len(self.linkage) + 1 - count, 2] ** 2).sum()) / 2
        )

    def best_count(self) -> int:
        """Return the count with the least inertia within, relative to one cluster fewer."""
        most = min(max(self.n_distinct // 2, 3), self.n_distinct - 1)  # or most are lone rows
        counts = [count for count in _AUTO if count <= most]
        return min(
            counts, key=lambda n: self.within(n) / self.within(n - 1), default=self.n_distinct
        )

    def cut(self, count: int) -> np.ndarray:
        """Return each row's cluster, from 0."""
        by_turn = self.linkage.copy()
        by_turn[:, 2] = np.arange(1, len(by_turn) + 1)  # so that equal heights can be cut between
        return np.asarray(hierarchy.fcluster(by_turn, count, "maxclust")[self.leaf_of] - 1)


def grow(points: np.ndarray, masses: np.ndarray, generator: np.random.Generator) -> Tree:
    """Return the tree of points with positive masses, whose mean is 1."""
    if len(points) <= MOST_LEAVES:
        return Tree(_ward(points, masses), np.arange(len(points)), 0.0)
    leaf_of = pd.factorize(
        pd.util.hash_pandas_object(pd.DataFrame(points.round(10) + 0.0), index=False)
    )[0]
    if leaf_of.max() >= MOST_LEAVES:
        some = generator.permutation(in_own_order(points, masses))[:_REDUCED_FROM]
        reducer = _k_means(
            _N_REDUCED,
            init="random",
            max_iter=_REDUCING_STEPS,
            random_state=generator.integers(2**31),
        )
        # scikit-learn warns of equal centres, which are harmless here.
        with catch_warnings(action="ignore", category=SklearnConvergenceWarning):
            found = reducer.fit(points[some], sample_weight=masses[some]).predict(points)
        leaf_of = np.unique(found, return_inverse=True)[1]
    leaves = centres_of(points, masses, leaf_of)
    within = float(masses @ ((points - leaves[leaf_of]) ** 2).sum(axis=1))
    return Tree(_ward(leaves, np.bincount(leaf_of, masses)), leaf_of, within)


def in_own_order(points: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return an order of the points that does not depend on the one that they came in."""
    keys = points @ np.sqrt(np.arange(2.0, points.shape[1] + 2)) / np.abs(points).max()
    return np.lexsort((masses.round(9), keys.round(9)))


def centres_of(points: np.ndarray, masses: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the barycentre of each cluster."""
    sums = [np.bincount(codes, masses * coordinate) for coordinate in points.T]
    return np.asarray(np.column_stack(sums) / np.bincount(codes, masses)[:, None])


def consolidated(points: np.ndarray, masses: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the clusters that k-means reaches from these: each row at its nearest centre."""
    start = centres_of(points, masses, codes)
    return np.asarray(
        _k_means(len(start), init=start, tol=0).fit(points, sample_weight=masses).labels_
    )


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the position of each point's nearest centre."""
    return np.asarray(vq.vq(points.astype(float), centres)[0].astype(np.int64))


def _k_means(count: int, **options: Any) -> Any:
    from sklearn.cluster import KMeans  # slow to import, and every command imports this module

    return KMeans(count, n_init=1, **options)


def _ward(points: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return SciPy's linkage matrix. SciPy has no weights, so unequal ones are merged here.

    A chain of nearest neighbours ends at two clusters that are each other's nearest, and Ward's
    criterion merges those sooner or later (Benzécri, 1982).
    """
    n = len(points)
    if n < 2:
        return np.zeros((0, 4))
    if np.ptp(masses) <= 1e-12 * masses[0]:
        return np.asarray(hierarchy.ward(points) * [1, 1, masses[0] ** 0.5, 1])
    centres = points.copy()
    masses = masses.copy()
    barred = np.zeros(n)
    chain = list[int]()
    merges = list[tuple[float, int, int]]()
    while len(merges) < n - 1:
        chain = chain or [int(barred.argmin())]
        last = chain[-1]
        gaps = centres - centres[chain[-1]]
        costs = np.vecdot(gaps, gaps) * masses * masses[last] / (masses + masses[last]) + barred
        costs[last] = np.inf
        if len(chain) < 2 or costs.min() < costs[chain[-2]]:
            chain.append(int(costs.argmin()))
            continue
        other = chain[-2]
        chain = chain[:-2]
        merges.append(((2 * costs[other]) ** 0.5, last, other))
        masses[last] += masses[other]
        centres[last] += gaps[other] * masses[other] / masses[last]
        barred[other] = np.inf
    sets = hierarchy.DisjointSet(range(n))
    names = list(range(n))
    linkage = []
    for turn, (height, *pair) in enumerate(sorted(merges, key=lambda merge: merge[0])):
        children = sorted(names[sets[leaf]] for leaf in pair)
        sets.merge(*pair)
        names[sets[pair[0]]] = n + turn
        linkage.append([*children, height, sets.subset_size(pair[0])])
    return np.array(linkage, dtype=float)
