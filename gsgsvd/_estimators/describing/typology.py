"""A typology of the rows: clusters of their scores on a fit's components."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._docs import documented
from ..._messages import check_count, collected_warnings, is_auto, option
from ..._solver.options import make_generator
from ..._tables.coding.levels import labels_index
from ..._tables.frames import Frame, as_frame, declared_kinds, frame_of, is_dask
from ..._tables.reading.alignment import in_order
from ..._tables.reading.streams import is_stream
from ..fitting.model import Fitted
from ..inference.arguments import fitted
from ..inference.fitted_rows import meet_centres
from ..inference.regions import placed_rows
from ..results.view import View
from ..statistics import ratio
from . import ward
from .groups import describe_groups

_N_RESAMPLES = 20  # and the rows in each
_MOST_RESAMPLED = 2000
_ROUNDING = 1e-5  # of a cluster's sum of scores, in any precision, relative to the furthest centre


@dataclass(frozen=True, eq=False, repr=False)
class Typology:
    """What `cluster` found. Clusters count from 1, in their order along the first component.

    Attributes
    ----------
    labels : numpy.ndarray
        The cluster of each row.
    centers : numpy.ndarray
        The clusters' mean principal scores, as (clusters, components).
    sizes : numpy.ndarray
        The number of rows in each cluster.
    shares : numpy.ndarray
        Each cluster's share of the rows' mass.
    linkage : numpy.ndarray
        Ward's tree, as `scipy.cluster.hierarchy` has it. Its leaves are the rows that have mass.
        Beyond 3,000 of those, they are small clusters of rows.
    leaf_labels : numpy.ndarray
        The cluster that each leaf has in the tree, before any consolidation.
    explained : float
        The share of the scores' inertia that lies between the clusters.
    stability : numpy.ndarray
        For each cluster, its mean overlap (Jaccard's index) with the nearest cluster of a bootstrap
        resample. Below about 0.6, another sample would hardly find it again (Hennig, 2007).
    is_consolidated, is_counted : bool
        Whether k-means followed the tree, and whether the tree chose the number of clusters.
    weights : numpy.ndarray or None
        The weights of the rows.
    row_names : pandas.Index or None
        The labels of the rows, if they had any.

    Examples
    --------
    >>> import gsgsvd
    >>> wines, _ = gsgsvd.datasets.load_wine()
    >>> found = gsgsvd.cluster(gsgsvd.MCA().fit(wines), wines)
    >>> bool((found.predict(wines) == found.labels).all())
    True
    """

    labels: np.ndarray
    centers: np.ndarray
    sizes: np.ndarray
    shares: np.ndarray
    linkage: np.ndarray
    leaf_labels: np.ndarray
    explained: float
    stability: np.ndarray
    is_consolidated: bool
    is_counted: bool
    weights: np.ndarray | None
    _estimator: Any = None  # as it was when the rows were clustered
    row_names: pd.Index | None = None

    def predict(self, X: Any) -> np.ndarray:
        """Return the cluster whose centre is nearest to each row's scores.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        numpy.ndarray
        """
        return clusters_of(self, to_host(self._estimator.transform(X)))

    @documented
    def describe(self, X: Any, *, as_categories: Any = (), as_numbers: Any = ()) -> pd.DataFrame:
        """Return `describe_groups` of the clusters, under the rows' weights.

        Parameters
        ----------
        X : frame or array
            Analysed or supplementary variables of the rows that were clustered. They are matched by
            their labels, or without labels by position.

        Returns
        -------
        pandas.DataFrame
            It has the further column `only_ranks`, which marks the analysed variables. They made
            the clusters, so their p-values are no tests. Counts are given as percentages of a row.
        """
        X = in_order(X, self.row_names, "X")
        frame = frame_of(X, "X")
        if frame.shape[0] != self.labels.size:
            raise ValueError(
                f"X has {frame.shape[0]:,} rows, but {self.labels.size:,} were clustered. For "
                "other rows, use describe_groups(X, clusters.predict(X))."
            )
        is_whole = all(name in frame for name in self._estimator._model.schema.names)
        if is_whole and not are_clustered_rows(self, X):
            raise ValueError(
                "X does not hold the rows that were clustered, in their order: its scores give "
                "other centres. For other rows, use describe_groups(X, clusters.predict(X)); for "
                "the same rows recoded, describe_groups(X, clusters.labels)."
            )
        return cluster_profiles(self, frame, as_categories, as_numbers)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per cluster: its size, its share, its stability and its centre."""
        figures = {"size": self.sizes, "share": self.shares, "stability": self.stability}
        figures |= {f"score_{k}": scores for k, scores in enumerate(self.centers.T, 1)}
        return pd.DataFrame(figures, pd.RangeIndex(1, self.sizes.size + 1, name="cluster"))

    def __repr__(self) -> str:
        return f"Typology(sizes={self.sizes.tolist()}, {self.explained:.0%} of the inertia)"


def clusters_of(typology: Typology, scores: np.ndarray) -> np.ndarray:
    """Return the cluster of rows that have these principal scores."""
    return np.asarray(ward.nearest(scores, typology.centers) + 1)


def are_clustered_rows(typology: Typology, X: Any) -> bool:
    """Say whether each row is in the place of one of its cluster: only then are the centres met."""
    estimator = typology._estimator
    frame = as_frame(X, "X")
    schema = estimator._model.schema
    if frame is not None and schema.named:  # it may have further variables
        X = frame.select([name for name in schema.names if name in frame])
    try:
        with collected_warnings():  # of which `cluster` has warned
            scores, sample = placed_rows(estimator, X, typology.weights, None)
    except ValueError:  # other variables, other levels or another number of rows
        return False
    if len(scores) != typology.labels.size:
        return False
    reach = _ROUNDING * np.abs(typology.centers).max()
    return meet_centres(scores, sample.masses(), typology.labels - 1, typology.centers, reach)


def cluster_profiles(
    typology: Typology, frame: Frame, as_categories: Any = (), as_numbers: Any = ()
) -> pd.DataFrame:
    """Return `Typology.describe` of rows that are known to stand in their places."""
    view = View(typology._estimator)
    analysed = [name for name in view.variable_names if name in frame]
    roles = view.roles
    if analysed and not view.is_categorical:
        frame = _as_shares(frame, analysed, len(view.variable_names))
    kinds = {name: roles[name].replace("counts", "numbers") for name in analysed}
    kinds |= declared_kinds(frame, as_categories, as_numbers)
    names = {kind: [n for n in kinds if kinds[n] == kind] for kind in ("categories", "numbers")}
    table = describe_groups(
        frame,
        typology.labels,
        typology.weights,
        weight_type=view.parameters["weight_type"],
        as_categories=names["categories"],
        as_numbers=names["numbers"],
    )
    return table.assign(only_ranks=table.index.isin(analysed, level="variable"))


def _as_shares(frame: Frame, analysed: list[Any], n_fitted: int) -> Frame:
    """Return a frame whose counts are percentages of their rows, as the clusters were made of."""
    if len(analysed) < n_fitted:
        raise ValueError(
            f"X has {len(analysed):,} of the {n_fitted:,} columns of counts. They are described by "
            "their shares of a row, so give all of them."
        )
    counts = frame.select(analysed).numbers("X")
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    columns = dict(zip(analysed, shares.T, strict=True))
    for name in frame.names:
        if name not in columns:
            column = next(frame.select([name]).columns())
            values = pd.Categorical.from_codes(column.codes, labels_index(column.values))
            is_number = name in frame.numeric_names()
            columns[name] = np.asarray(values, dtype=float) if is_number else values
    return frame_of(pd.DataFrame(columns), "X")


def of_estimator(typology: Typology, estimator: Fitted) -> Typology:
    """Return a typology that places new rows as an estimator now does."""
    twin = copy(estimator)
    twin.__dict__.pop("clusters_", None)
    return replace(typology, _estimator=twin)


def cluster(
    model: Fitted,
    X: Any,
    n_clusters: int | Literal["auto"] = "auto",
    consolidate: bool = True,
    sample_weight: Any = None,
    random_state: Any = None,
) -> Typology:
    """Cluster rows by their principal scores: Ward's tree, and then k-means from its clusters.

    Any cloud of points can be cut, so look at the result's `explained` and `stability`.

    Parameters
    ----------
    model : fitted estimator
        It is left as it is; assign the result to its `clusters_` to save the two together.
    X : frame or array
        The rows, as for `transform`; usually the training data.
    n_clusters : int or "auto"
        "auto" takes, from 3 to 10, the number that leaves the least inertia within the clusters,
        relative to that of one cluster fewer. Beyond 3, it is at most half the number of rows.
    consolidate : bool
        Whether k-means then moves rows to their nearest centres.
    sample_weight : array or str, optional
        As for `fit`; the fit's own rows have its weights by default.
    random_state : int, numpy.random.Generator or None
        For the resamples, and for reducing more than 3,000 rows by k-means before the tree. By
        default, the model's.

    Returns
    -------
    Typology

    See Also
    --------
    describe_groups : What sets groups apart.

    Examples
    --------
    >>> import gsgsvd
    >>> wines, _ = gsgsvd.datasets.load_wine()
    >>> len(gsgsvd.cluster(gsgsvd.MCA().fit(wines), wines).sizes)
    3
    """
    plan, _ = fitted(model, "cluster")
    count = None if is_auto(n_clusters) else check_count("n_clusters", n_clusters, least=2)
    if is_stream(X) and not is_dask(X):
        raise TypeError("X is chunks, but the rows are clustered in memory; give a sample of them.")
    scores, sample = placed_rows(model, X, sample_weight, None)
    scores = scores.astype(float)
    masses = sample.masses()
    if not masses.any():
        raise ValueError("No row has any weight, so there is nothing to cluster.")
    used = masses > 0
    points = scores[used]
    masses = masses[used] / masses[used].mean()
    generator = make_generator(plan.random_state if random_state is None else random_state)
    tree = ward.grow(points, masses, generator)
    if tree.n_distinct < (count or 2):
        raise ValueError(
            f"{option('n_clusters', n_clusters)} needs at least {count or 2} rows with different "
            f"scores, but there are {tree.n_distinct}. Ask for fewer clusters, or more components."
        )
    cut = tree.cut(count or tree.best_count())
    codes = ward.consolidated(points, masses, cut) if consolidate else cut
    centres = ward.centres_of(points, masses, codes)
    order = np.lexsort(centres.round(12).T[::-1])
    number = np.argsort(order) + 1
    centres = centres[order]
    labels = np.zeros(used.size, dtype=np.int64)
    labels[used] = number[codes]
    if not used.all():
        labels[~used] = ward.nearest(scores[~used], centres) + 1
    shares = np.bincount(number[codes], masses)[1:] / masses.sum()
    mean = masses @ points / masses.sum()
    total = np.average(((points - mean) ** 2).sum(axis=1), weights=masses)
    leaf_labels = np.zeros(len(tree.linkage) + 1, dtype=np.int64)
    leaf_labels[tree.leaf_of] = number[cut]
    found = Typology(
        labels=labels,
        centers=centres,
        sizes=np.bincount(labels)[1:],
        shares=shares,
        linkage=tree.linkage,
        leaf_labels=leaf_labels,
        explained=float(shares @ ((centres - mean) ** 2).sum(axis=1) / total),
        stability=_stability(points, masses, number[codes] - 1, bool(consolidate), generator),
        is_consolidated=bool(consolidate),
        is_counted=count is None,
        weights=sample.weights,
        row_names=sample.row_names if sample.labelled else None,
    )
    return of_estimator(found, model)


def _stability(
    points: np.ndarray,
    masses: np.ndarray,
    codes: np.ndarray,
    consolidate: bool,
    generator: np.random.Generator,
) -> np.ndarray:
    """Return each cluster's mean Jaccard index with its likest among those of a resample."""
    count = codes.max() + 1
    size = min(len(points), _MOST_RESAMPLED)
    overlaps = np.full((_N_RESAMPLES, count), np.nan)
    ones = np.ones(size)
    order = ward.in_own_order(points, masses)
    draws = generator.choice(order, (_N_RESAMPLES, size), p=masses[order] / masses.sum())
    for overlap, rows in zip(overlaps, draws, strict=True):
        tree = ward.grow(points[rows], ones, generator)
        theirs = tree.cut(min(count, tree.n_distinct))
        theirs = ward.consolidated(points[rows], ones, theirs) if consolidate else theirs
        both = np.bincount(codes[rows] * count + theirs, minlength=count**2).reshape(count, count)
        either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
        overlap[:] = np.where(both.any(axis=1), ratio(both, either, either > 0).max(axis=1), np.nan)
    drawn = np.count_nonzero(~np.isnan(overlaps), axis=0)
    return ratio(np.nansum(overlaps, axis=0), drawn, drawn > 0)
