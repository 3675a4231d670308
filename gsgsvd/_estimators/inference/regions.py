"""Bootstrap confidence regions of the means of groups of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._arrays import to_host
from ..._messages import check_count, progress
from ..._solver.options import make_generator
from ..._tables.classes import Classes, read_groups
from ..._tables.frames import column_or_values
from ..._tables.levels import labels_index
from ..._tables.samples import Sample
from ..classes.analysis import Analysis
from ..new_data import points

_MOST_DRAWN = 2000  # rows in one resample; a larger group's spread is scaled down from that
_DRAWN_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False, repr=False)
class Regions:
    """An ellipsoid around each group's mean score.

    Attributes
    ----------
    labels : list
        The groups, sorted.
    sizes : numpy.ndarray of shape (n_groups,)
    means : numpy.ndarray of shape (n_groups, n_components)
        The barycentres of the projected rows.
    replicates : numpy.ndarray of shape (n_groups, n_boot, n_components)
        The same for each resample.
    level : float
    """

    labels: list[Any]
    sizes: np.ndarray
    means: np.ndarray
    replicates: np.ndarray
    level: float

    def ellipsoid(self, label: Any, components: Sequence[int] | None = None) -> np.ndarray | None:
        """Return the matrix E of a group's region, the points x with (x - m)' E^-1 (x - m) <= 1.

        `components` count from 1, and default to all. A group with no more rows than that has
        no bounded region, and gives None.
        """
        group, axes = self.labels.index(label), self._axes(components)
        size, dimensions = self.sizes[group], len(axes)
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
        return np.asarray(covariance * max(np.quantile(distances, self.level), 1e-3) * factor)

    def contains(self, label: Any, point: Any, components: Sequence[int] | None = None) -> bool:
        """Say whether a point, with a score for each of `components`, is in a group's region."""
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


def confidence_regions(
    estimator: Analysis,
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
    X : frame or array
        Rows, as for `transform`.
    by : labels or str
        The group of each row, or the name of that column. Missing values are a group too.
    level : float
        The share of samples in which a region should cover the true mean.
    n_boot : int
        Resamples per group.
    sample_weight : array or str, optional
        Weights, which are resampled with their rows.
    random_state : int or numpy.random.Generator, optional
        By default, the estimator's.
    """
    scores, sample = placed_rows(estimator, X, sample_weight, by)
    groups = read_groups(column_or_values(X, by, "by"), sample.row_names, sample.labelled)
    seed = estimator.random_state if random_state is None else random_state
    return bootstrap_means(scores, sample.masses(), groups, level, n_boot, seed)


def placed_rows(estimator: Analysis, X: Any, weights: Any, by: Any) -> tuple[np.ndarray, Sample]:
    """Return the scores of rows, and the rows as read; `weights` and `by` may name columns."""
    model = estimator._model
    aside = (*model.schema.aside, *(name for name in (weights, by) if isinstance(name, str)))
    reader = replace(estimator._reader(replace(model.schema, aside=aside)), discriminant=False)
    sample = reader.read(X, weights=weights)
    scores = points.new_rows(model, sample, estimator._fitted_coding()).scores()
    return to_host(scores), sample


def bootstrap_means(
    scores: np.ndarray, masses: np.ndarray, groups: Classes, level: float, n_boot: int, seed: Any
) -> Regions:
    """Return the regions of the weighted means of scores."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ValueError(
            f"level={level!r} is not valid; give a share between 0 and 1, such as 0.95."
        )
    check_count("n_boot", n_boot, least=20)
    generator = make_generator(seed)
    labels, sizes, means, replicates = [], [], [], []
    with progress(len(groups.labels), "Resampling groups") as advance:
        for code, label in enumerate(groups.labels):
            rows = np.flatnonzero((groups.codes == code) & (masses > 0))
            if rows.size:
                labels.append(label)
                sizes.append(rows.size)
                means.append(np.average(scores[rows], axis=0, weights=masses[rows]))
                replicates.append(
                    means[-1]
                    + _resampled(scores[rows] - means[-1], masses[rows], n_boot, generator)
                )
            advance(1)
    return Regions(labels, np.array(sizes), np.array(means), np.array(replicates), float(level))


def _resampled(
    deviations: np.ndarray, masses: np.ndarray, n_boot: int, generator: np.random.Generator
) -> np.ndarray:
    drawn, parts = min(len(masses), _MOST_DRAWN), []
    for start in range(0, n_boot, _DRAWN_AT_ONCE // drawn):
        rows = generator.integers(
            len(masses), size=(min(n_boot - start, _DRAWN_AT_ONCE // drawn), drawn)
        )
        weights = masses[rows]
        parts.append((weights[:, None, :] @ deviations[rows])[:, 0] / weights.sum(axis=1)[:, None])
    return np.asarray(np.concat(parts) * np.sqrt(drawn / len(masses)))
