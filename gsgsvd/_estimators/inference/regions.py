"""Bootstrap confidence regions: of the means of groups of rows, and of the points of a CA."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from ..._arrays import HOST, made_current, to_host
from ..._docs import documented
from ..._messages import DataWarning, check_choice, check_count, option, progress, warn
from ..._recognition.numbers import are_whole
from ..._solver.options import make_generator
from ..._tables.coding.levels import labels_index
from ..._tables.frames import column_or_values
from ..._tables.reading.samples import Classes, Sample, read_groups
from ..._tables.weighing import effective_size, weight_reading
from ..fitting.model import Cloud, Fitted
from ..new_data.projection import new_rows
from .arguments import fitted
from .draws import weights_of
from .fitted_rows import with_fitted_weights
from .training import training_data

_MOST_DRAWN = 2000  # cases in one resample; a larger group's spread is scaled down from that
_DRAWN_AT_ONCE = 2**21

_WIDEST = 1e12  # a region that is widened by more is as good as unbounded


@dataclass(frozen=True)
class CaseGroup:
    """Places, each with a number of cases and the mass of one of them."""

    label: Any
    scores: np.ndarray
    masses: np.ndarray
    counts: np.ndarray
    sampling_weights: np.ndarray | None

    @cached_property
    def size(self) -> int:
        """The number of cases."""
        return max(round(min(float(self.counts.sum()), 2.0**62)), 1)

    @property
    def worth(self) -> float:
        """The number of cases of equal weight that would say as much."""
        weights = self.sampling_weights
        if weights is None or (weights == weights[0]).all():
            return self.size
        return effective_size(weights)

    @cached_property
    def mean(self) -> np.ndarray:
        """The barycentre."""
        return np.asarray(np.average(self.scores, axis=0, weights=self.masses * self.counts))

    def replicates(self, n_boot: int, generator: np.random.Generator) -> np.ndarray:
        """Return the barycentres of `n_boot` resamples."""
        deviations = self.scores - self.mean
        drawn = min(self.size, _MOST_DRAWN)
        if 4 * self.counts.size < drawn:  # few places: it is quicker to draw how many each gets
            shares = self.counts / self.counts.sum()
            masses = generator.multinomial(self.size, shares, size=n_boot) * self.masses
            return np.asarray(self.mean + masses @ deviations / masses.sum(axis=1, keepdims=True))
        ends = np.cumsum(self.counts)
        parts = []
        step = _DRAWN_AT_ONCE // drawn
        for start in range(0, n_boot, step):
            rows = generator.integers(self.size, size=(min(n_boot - start, step), drawn))
            if (self.counts != 1).any():
                rows = np.searchsorted(ends[:-1], (rows + 0.5) * (ends[-1] / self.size))
            masses = self.masses[rows]
            parts.append(
                (masses[:, None, :] @ deviations[rows])[:, 0] / masses.sum(axis=1)[:, None]
            )
        return np.asarray(self.mean + np.concat(parts) * np.sqrt(drawn / self.size))


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """An ellipsoid around each group's mean score.

    Attributes
    ----------
    labels : list
        The groups, sorted.
    sizes : numpy.ndarray of shape (n_groups,)
        Their rows; with frequency weights, the cases that those stand for.
    means : numpy.ndarray of shape (n_groups, n_components)
        The barycentres of the projected rows.
    replicates : numpy.ndarray of shape (n_groups, n_boot, n_components)
        The same for each resample.
    level : float
        The share of samples in which a region should cover the true mean.
    effective_sizes : numpy.ndarray of shape (n_groups,) or None
        With sampling weights, Kish's sizes, which then say how sure each spread is.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey()
    >>> model = gsgsvd.MCA().fit(survey.data)
    >>> regions = gsgsvd.confidence_regions(model, survey.data, survey.classes)
    >>> regions.contains("none", [0, 0]), regions.ellipsoid("none").shape
    (False, (2, 2))
    """

    labels: list[Any]
    sizes: np.ndarray
    means: np.ndarray
    replicates: np.ndarray
    level: float
    effective_sizes: np.ndarray | None = None

    def ellipsoid(self, label: Any, components: Sequence[int] | None = None) -> np.ndarray | None:
        """Return the matrix E of a group's region, the points x with (x - m)' E^-1 (x - m) <= 1.

        Parameters
        ----------
        label : label
            The group. One with no more rows than components has no bounded region, and gives None.
        components : sequence of int, optional
            They count from 1, and default to all.
        """
        group = self.labels.index(label)
        axes = self._axes(components)
        sizes = self.sizes if self.effective_sizes is None else self.effective_sizes
        size = float(sizes[group])
        dimensions = len(axes)
        if size <= dimensions:
            return None
        deviations = (self.replicates[group] - self.means[group])[:, axes]
        covariance = deviations.T @ deviations / len(deviations)
        covariance += np.eye(dimensions) * (1e-12 * np.trace(covariance) + 1e-24)
        distances = (np.linalg.solve(covariance, deviations.T) * deviations.T).sum(axis=0)
        # The bootstrap takes the sample's spread for the true one. Hotelling's factor allows for
        # its error, which matters in small groups.
        hotelling = special.fdtri(dimensions, size - dimensions, self.level) * dimensions * size
        factor = hotelling / (size - dimensions) / special.chdtri(dimensions, 1 - self.level)
        shape = covariance * max(np.quantile(distances, self.level), 1e-3) * factor
        return np.asarray(shape) if factor < _WIDEST else None

    def contains(self, label: Any, point: Any, components: Sequence[int] | None = None) -> bool:
        """Say whether a point is in a group's region.

        Parameters
        ----------
        label : label
            The group.
        point : array
            A score for each of `components`.
        components : sequence of int, optional
            They count from 1, and default to all.
        """
        shape = self.ellipsoid(label, components)
        offset = to_host(point) - self.means[self.labels.index(label), self._axes(components)]
        return shape is None or bool(offset @ np.linalg.solve(shape, offset) <= 1)

    def to_frame(self) -> pd.DataFrame:
        """Return each group's size, and its mean and confidence interval on each component."""
        table: dict[str, Any] = {"size": self.sizes}
        for k, means in enumerate(self.means.T, start=1):
            shapes = [self.ellipsoid(label, [k]) for label in self.labels]
            reach = np.array([np.inf if shape is None else shape[0, 0] ** 0.5 for shape in shapes])
            table |= {f"score_{k}": means, f"lower_{k}": means - reach, f"upper_{k}": means + reach}
        return pd.DataFrame(table, index=labels_index(self.labels).rename("group"))

    def __repr__(self) -> str:
        n_groups, n_boot, _ = self.replicates.shape
        return f"Regions({n_groups} groups, level={self.level}, n_boot={n_boot})"

    def _axes(self, components: Sequence[int] | None) -> list[int]:
        count = self.means.shape[1]
        if components is not None and not set(components) <= set(range(1, count + 1)):
            raise ValueError(
                f"components={components!r} is not valid; they count from 1 to {count}."
            )
        return list(range(count)) if components is None else [k - 1 for k in components]


@documented
def confidence_regions(
    estimator: Fitted,
    X: Any,
    by: Any,
    *,
    level: float = 0.95,
    n_boot: int = 1000,
    sample_weight: Any = None,
    random_state: Any = None,
) -> Regions:
    """Return bootstrap confidence regions of the mean scores of groups of rows.

    The rows are projected, then resampled within their groups; the axes stay as fitted. Means
    are weighted by mass, so that a class's mean is its barycentre.

    Parameters
    ----------
    estimator : fitted estimator
        Its axes, and its `weight_type`: frequencies are resampled as so many cases, and sampling
        weights with their rows.
    X : frame or array
        Rows, as for `transform`.
    by : labels or str
        The group of each row, or the name of that column. A series is matched by label. Missing
        values are a group too.
    level : float
        The share of samples in which a region should cover the true mean.
    n_boot : int
        Resamples per group.

    Returns
    -------
    Regions
        Each group's mean, and the region around it.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey()
    >>> model = gsgsvd.MCA().fit(survey.data)
    >>> gsgsvd.confidence_regions(model, survey.data, survey.classes)
    Regions(3 groups, level=0.95, n_boot=1000)
    """
    plan, model = fitted(estimator, "confidence_regions")
    scores, sample = placed_rows(estimator, X, sample_weight, by)
    if model.weighing.weighted and sample.weights is None:
        warn(
            f"The fit had weights, but these rows have none; pass {option('sample_weight')} too.",
            DataWarning,
        )
    groups = read_groups(column_or_values(X, by, "by"), sample.row_names, sample.labelled)
    seed = plan.random_state if random_state is None else random_state
    return bootstrap_means(
        scores, sample.masses(), groups, level, n_boot, seed, sample.weights, plan.weight_type
    )


def read_rows(estimator: Fitted, X: Any, weights: Any, by: Any, y: Any = None) -> Sample:
    """Read rows with the fit's columns; `weights` and `by` may name further ones."""
    model = estimator._model
    if model.sides and y is None:
        raise TypeError(
            "A PLSC gives each row two places, one from each table, so it has no one cloud of "
            "rows. Use the scores of transform(X) instead."
        )
    aside = (*model.schema.aside, *(name for name in (weights, by) if isinstance(name, str)))
    reader = replace(
        model.plan.reader, schema=replace(model.schema, aside=aside), discriminant=False
    )
    return with_fitted_weights(model, reader.read(X, y, weights))


def placed_rows(estimator: Fitted, X: Any, weights: Any, by: Any) -> tuple[np.ndarray, Sample]:
    """Return the scores of rows, and the rows as read, on the host."""
    sample = read_rows(estimator, X, weights, by)
    with made_current(sample.backend):
        scores = new_rows(estimator._model, sample, estimator._fitted_plan().coding).scores()
        return to_host(scores), sample.moved_to(HOST)


def bootstrap_means(
    scores: np.ndarray,
    masses: np.ndarray,
    groups: Classes,
    level: float,
    n_boot: int,
    seed: Any,
    weights: np.ndarray | None = None,
    weight_type: str = "auto",
) -> Regions:
    """Return the regions of the means of scores, by `masses` that hold the rows' `weights`."""
    rows = np.flatnonzero(masses > 0)
    rows, ends = (
        rows[np.argsort(groups.codes[rows], kind="stable")],
        np.bincount(groups.codes[rows]),
    )
    parts = zip(groups.labels, np.split(rows, np.cumsum(ends)[:-1]), strict=False)
    repeated = weight_reading(weights is None or are_whole(weights), weight_type) == "frequency"
    weights = np.ones(masses.size) if weights is None else weights
    case_groups = [
        CaseGroup(label, scores[own], masses[own] / weights[own], weights[own], None)
        if repeated
        else CaseGroup(label, scores[own], masses[own], np.ones(own.size), weights[own])
        for label, own in parts
        if own.size
    ]
    return regions_of(case_groups, len(case_groups), level, n_boot, seed)


def regions_of(
    case_groups: Iterable[CaseGroup], count: int, level: float, n_boot: int, seed: Any
) -> Regions:
    """Return the region of each group's mean."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ValueError(
            f"level={level!r} is not valid; give a share between 0 and 1, such as 0.95."
        )
    check_count("n_boot", n_boot, least=20)
    generator = make_generator(seed)
    found = []
    with progress(count, "Resampling groups") as advance:
        for group in case_groups:
            replicates = group.replicates(n_boot, generator)
            found.append((group.label, group.size, group.mean, replicates, group.worth))
            advance(1)
    if not found:
        raise ValueError("No row has any weight, so there is no mean to resample.")
    labels, *figures = zip(*found, strict=True)
    sizes, means, replicates, worths = (np.array(figure) for figure in figures)
    effective = None if (worths == sizes).all() else worths
    return Regions(list(labels), sizes, means, replicates, float(level), effective)


def point_regions(
    estimator: Fitted,
    X: Any,
    side: str = "rows",
    *,
    level: float = 0.95,
    n_boot: int = 200,
    sample_weight: Any = None,
    random_state: Any = None,
) -> Regions:
    """Return the regions of a CA's rows or columns, in principal scores; empty ones have none.

    A point's events are redrawn and its profile projected, while the axes stay as fitted. So on a
    sparse side the means are those of `transform`, without the exact zeros.
    """
    check_choice("side", side, ("rows", "columns"))
    plan, model = fitted(estimator, "point_regions")
    model.design.check_events(model)
    with training_data(plan, model, X, None, sample_weight) as training:
        (sample,) = training.pieces
    model.design.check_events(model, sample)
    weights = weights_of(sample)
    counts = sparse.csr_array(sample.data)
    rows = model.row_cloud()
    if side == "columns" and training.n_rows != len(rows.names):
        raise ValueError(
            f"{option('X')} has {training.n_rows:,} rows, but the columns' regions need the fit's "
            f"{len(rows.names):,}."
        )
    repeats = weights if training.reading == "frequency" else weights > 0
    counts = sparse.csr_array(counts * repeats[:, None])
    if side == "rows":
        names = sample.row_names
        over = model.columns
        masses = np.ones(counts.shape[1])
    else:
        names = model.columns.names
        over = rows
        counts = counts.T.tocsr()
        masses = np.ones(weights.size) if training.reading == "frequency" else weights
    seed = plan.random_state if random_state is None else random_state
    case_groups = _events_by_point(counts, names, over, masses, model.center)
    return regions_of(case_groups, len(names), level, n_boot, seed)


def _events_by_point(
    counts: Any, names: pd.Index, over: Cloud, masses: np.ndarray, center: bool
) -> Iterator[CaseGroup]:
    """Yield each row of `counts` as its events, each at the place of its column."""
    places = to_host(over.projector).astype(float)
    places = places - center * over.margin.masses @ places
    for name, start, end in zip(names, counts.indptr, counts.indptr[1:], strict=False):
        cells = counts.data[start:end]
        at = counts.indices[start:end]
        used = (cells > 0) & over.margin.active[at]
        if used.any():
            yield CaseGroup(name, places[at[used]], masses[at[used]], cells[used], None)
