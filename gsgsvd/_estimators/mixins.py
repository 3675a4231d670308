"""The three ways in which the estimators differ: sparsity, categories and classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from .._arrays import Array, backend_of, made_current, to_host
from .._messages import check_count
from .._solver.grid import component_counts, many_radii, one_radius
from .._solver.options import Options
from .._solver.results import Sweep
from .._solver.runner import Schedule
from .._solver.starts import Starts
from .._tables.classes import read_classes, read_weights, warn_if_reordered
from .._tables.coding import Rules
from .._tables.frames import as_frame, column_or_values
from .._tables.levels import labels_index, sort_labels
from .analysis import Analysis
from .fitting import RadiiFor, Request
from .model import Model


@dataclass(eq=False, repr=False, kw_only=True)
class WithSparsity(Analysis):
    """Radii, groups and the solver's options."""

    row_radius: Any = "auto"
    column_radius: Any = "auto"
    row_groups: Any = None
    column_groups: Any = None
    grid_size: int = 20
    criterion: str | None = None
    projection: str = "exact"
    priority: str = "sparsity"
    init: Any = "svd"
    n_init: int = 1
    tol: float | None = None
    max_iter: int = 1000
    max_memory: int | None = None
    n_jobs: int | None = None

    _sparse: ClassVar[bool] = True

    def sweep(
        self,
        X: Any,
        y: Any = None,
        *,
        n_components: int | Sequence[int] | None = None,
        row_radii: Any = "auto",
        column_radii: Any = "auto",
        criterion: str | None = None,
        sample_weight: Any = None,
    ) -> Sweep:
        """Fit a grid of settings to the data, and leave the estimator as it is.

        The arguments are those of `fit` and of `gsgsvd.sweep`. Each one left out follows the
        estimator: a radius of "auto" is `grid_size` radii, and any other is that one alone.
        `set_params(**sweep.best_params)` adopts the result.
        """
        request = self._request()
        counts = request.counts if n_components is None else component_counts(n_components)
        sides = []
        for side, radii in (("row", row_radii), ("column", column_radii)):
            given = partial(many_radii, radii, n_components=counts[-1], name=f"{side}_radii")
            sides.append(self._radii(side, counts[-1]) if _is_auto(radii) else given)
        request = replace(
            request,
            counts=counts,
            row_radii=sides[0],
            column_radii=sides[1],
            free_rows=self.row_radius is None if _is_auto(row_radii) else row_radii is None,
            schedule=replace(request.schedule, criterion=criterion or self.criterion),
        )
        model, _ = self._learn(X, y, sample_weight, request)
        assert model.sweep is not None
        return replace(model.sweep, _top=model.decomposition())

    def _request(self) -> Request:
        request = super()._request()
        check_count("grid_size", self.grid_size, least=2)
        return replace(
            request,
            row_radii=self._radii("row", request.counts[-1]),
            column_radii=self._radii("column", request.counts[-1]),
            free_rows=self.row_radius is None,
            row_groups=self.row_groups,
            column_groups=self.column_groups,
            starts=Starts(self.init, self.n_init, self.random_state),
            options=Options(self.projection, self.priority, self.tol, self.max_iter),
            schedule=Schedule(self.criterion, self.max_memory, self.n_jobs),
        )

    def _radii(self, side: str, n_components: int) -> RadiiFor:
        radius = getattr(self, f"{side}_radius")
        if _is_auto(radius):
            return partial(many_radii, self.grid_size, n_components=n_components, name="grid_size")
        return partial(one_radius, radius, n_components=n_components, name=f"{side}_radius")

    def _checked(self, model: Model) -> Model:
        if not (_is_auto(self.row_radius) or _is_auto(self.column_radius)):
            return super()._checked(model)
        assert model.sweep is not None
        model.sweep._best_position()  # refuses a grid without a sound setting
        return model


@dataclass(eq=False, repr=False, kw_only=True)
class WithCategories(Analysis):
    """The rules for answers."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    indicator_groups: Any = None

    _categorical: ClassVar[bool] = True

    def _rules(self) -> Rules:
        return Rules(self.missing, self.handle_unknown, self.exclude, self.max_levels)


class WithChunks(Analysis):
    """Fitting a chunk at a time."""

    def partial_fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, classes: Any = None
    ) -> Self:
        """Add a chunk of rows; the result is that of one fit to all the rows so far.

        Only counts are kept, and the analysis is solved when a result is first asked for. Levels
        and classes may first appear in any chunk, so `classes` is not needed, and is ignored.
        """
        counter, tally = self._counter(self._request()), vars(self).get("_tally")
        if self.__sklearn_is_fitted__() and tally is None:
            raise ValueError(
                f"This {type(self).__name__} has no counts to add to: it was fitted at once, to "
                "many levels or with sparse rows. Use partial_fit on a new one instead."
            )
        tally = counter.add(tally, X, y, sample_weight)
        if tally is not None:
            self._keep(None, tally, tally.schema)
        return self


class WithClasses(ClassifierMixin, WithChunks):  # type: ignore[misc]
    """Classification by the nearest class barycentre."""

    _discriminant: ClassVar[bool] = True

    @property
    def classes_(self) -> np.ndarray:
        """The class labels, sorted; they are the rows of the analysis."""
        tally = vars(self).get("_tally")
        names = labels_index(tally.classes) if tally else self._model.kept_rows().names
        labels: np.ndarray = names.to_numpy()
        return labels

    def predict(self, X: Any) -> Array:
        """Return, for each row, the class whose projected barycentre is nearest to its scores.

        Numeric classes come back in the library and on the device of `X`; others in NumPy.
        """
        scores = self._row_scores(X, "predict")
        backend, classes = backend_of(scores), self.classes_
        with made_current(backend):
            nearest = self._nearest(backend.floats(scores))
            if backend.is_host or classes.dtype.kind not in "biuf":
                return classes[to_host(nearest)]
            return backend.xp.take(backend.move(classes), nearest, axis=0)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of rows whose class is predicted correctly."""
        counts = self._confusion(X, y, sample_weight, "score").to_numpy()
        return float(np.trace(counts) / counts.sum())

    def confusion_table(self, X: Any, y: Any, sample_weight: Any = None) -> pd.DataFrame:
        """Return the number of rows of each true class (rows) given each class (columns)."""
        return self._confusion(X, y, sample_weight, "confusion_table")

    def accuracy_by_class(self, X: Any, y: Any, sample_weight: Any = None) -> "pd.Series[float]":
        """Return the share predicted correctly of each class that occurs in `y`."""
        table = self._confusion(X, y, sample_weight, "accuracy_by_class")
        totals = table.sum(axis=1)
        found = totals[totals > 0]
        return pd.Series(np.diag(table)[totals > 0] / found, dtype=float, name="accuracy")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # on blobs, since only the profiles count
        return tags

    def _nearest(self, scores: Array) -> Array:
        backend, model = backend_of(scores), self._model
        xp, centres = backend.xp, backend.floats(model.barycentres)
        absent = backend.floats(np.where(model.kept_rows().margin.active, 0, np.inf))
        distances = xp.sum(centres * centres, axis=1) + absent - 2 * scores @ centres.T
        # Sparsity can put classes at one point; the first of them is taken on every back end.
        least = xp.min(distances, axis=1, keepdims=True)
        near = distances <= least + backend.tie * xp.max(xp.abs(centres)) ** 2
        return xp.argmax(xp.astype(near, backend.dtype), axis=1)

    def _confusion(self, X: Any, y: Any, weights: Any, method: str) -> pd.DataFrame:
        scores = self._row_scores(X, method)
        predicted = to_host(self._nearest(backend_of(scores).floats(scores)))
        warn_if_reordered(as_frame(X, "X"), y=y, sample_weight=weights)
        y, weights = column_or_values(X, y, "y"), column_or_values(X, weights, "sample_weight")
        truth, fitted = read_classes(y, predicted.size, "y"), self.classes_.tolist()
        labels = fitted + sort_labels(list(set(truth.labels) - set(fitted)))
        true_rows = np.array([labels.index(label) for label in truth.labels])[truth.codes]
        weights = None if weights is None else read_weights(weights, predicted.size)
        counts = np.bincount(true_rows * len(labels) + predicted, weights, len(labels) ** 2)
        names = labels_index(labels)
        return pd.DataFrame(
            counts.reshape(len(labels), -1), names.rename("true"), names.rename("predicted")
        )


def _is_auto(radius: Any) -> bool:
    return isinstance(radius, str) and radius == "auto"
