"""What the discriminant kinds add: classification by the nearest barycentre."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin

from ..._arrays import Array, backend_of, made_current, to_host
from ..._docs import documented
from ..._messages import DataWarning, listing, warn
from ..._tables.coding.levels import labels_index, sort_labels
from ..._tables.frames import column_or_values
from ..._tables.reading.alignment import beside_rows
from ..._tables.reading.samples import read_classes, read_weights
from ..fitting.parts import Design
from ..kinds.designs.classes import ClassDesign
from ..new_data.projection import nearest_classes
from .mixins import ChunksMixin


class DiscriminantMixin(ClassifierMixin, ChunksMixin):  # type: ignore[misc]
    """Classification by the nearest class barycentre."""

    _design: ClassVar[Design] = ClassDesign()

    @property
    def classes_(self) -> np.ndarray:
        """The class labels, sorted; they are the rows of the analysis."""
        tally = vars(self).get("_tally")
        names = labels_index(tally.classes) if tally else self._model.row_cloud().names
        labels: np.ndarray = names.to_numpy()
        return labels

    def predict(self, X: Any) -> Array:
        """Return, for each row, the class whose projected barycentre is nearest to its scores.

        Numeric classes come back in the library and on the device of `X`, if its type holds
        them exactly; others in NumPy.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        array of shape (n_rows,)

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> model = gsgsvd.DiMCA().fit(survey.data, survey.classes)
        >>> model.predict(survey.data[:3]).tolist()
        ['trait 1', 'trait 1', 'trait 2']
        """
        scores = self._row_scores(X, "predict")
        backend = backend_of(scores)
        classes = self.classes_
        with made_current(backend):
            nearest = self._nearest(scores)
            if backend.is_host or classes.dtype.kind not in "biuf":
                return classes[to_host(nearest)]
            if not np.array_equal(to_host(backend.move(classes)), classes):  # rounded or wrapped
                return classes[to_host(nearest)]
            return backend.xp.take(backend.move(classes), nearest, axis=0)

    def decision_function(self, X: Any) -> Array:
        """Return how near each row is to each class: minus the squared distance of their scores.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        array of shape (n_rows, n_classes)
            With two classes it has the shape (n_rows,), and is positive for the second.

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> gsgsvd.DiMCA().fit(survey.data, survey.classes).decision_function(survey.data).shape
        (300, 3)
        """
        scores = self._row_scores(X, "decision_function")
        backend = backend_of(scores)
        model = self._model
        with made_current(backend):
            centres = backend.floats(model.barycentres)
            is_absent = ~model.row_cloud().margin.active
            gaps = (scores - centres[k : k + 1, :] for k in range(centres.shape[0]))
            squares = backend.xp.stack([backend.xp.sum(gap * gap, axis=1) for gap in gaps], axis=1)
            nearness = -squares - backend.floats(np.where(is_absent, np.inf, 0.0))
            return nearness[:, 1] - nearness[:, 0] if centres.shape[0] == 2 else nearness

    @documented
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of rows whose class is predicted correctly.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        float

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> model = gsgsvd.DiMCA().fit(survey.data, survey.classes)
        >>> round(model.score(survey.data, survey.classes), 2)
        0.82
        """
        _, truth, predicted, weights = self._outcomes(X, y, sample_weight, "score")
        return float(np.average(truth == predicted, weights=weights))

    @documented
    def confusion_table(self, X: Any, y: Any, sample_weight: Any = None) -> pd.DataFrame:
        """Return the number of rows of each true class (rows) given each class (columns).

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> model = gsgsvd.DiMCA().fit(survey.data, survey.classes)
        >>> model.confusion_table(survey.data, survey.classes).shape
        (3, 3)
        """
        names, truth, predicted, weights = self._outcomes(X, y, sample_weight, "confusion_table")
        counts = np.bincount(truth * len(names) + predicted, weights, len(names) ** 2)
        return pd.DataFrame(
            counts.reshape(len(names), -1), names.rename("true"), names.rename("predicted")
        )

    @documented
    def accuracy_by_class(self, X: Any, y: Any, sample_weight: Any = None) -> "pd.Series[float]":
        """Return the share predicted correctly of each class that occurs in `y`.

        Parameters
        ----------
        X : frame, array or chunks
            Rows, as for `transform`.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> import gsgsvd
        >>> survey = gsgsvd.datasets.make_survey(300)
        >>> model = gsgsvd.DiMCA().fit(survey.data, survey.classes)
        >>> model.accuracy_by_class(survey.data, survey.classes).round(2).tolist()
        [0.82, 0.87, 0.79]
        """
        names, truth, predicted, weights = self._outcomes(X, y, sample_weight, "accuracy_by_class")
        weights = np.ones(truth.size) if weights is None else weights
        totals, right = (
            np.bincount(truth, w, len(names)) for w in (weights, weights * (truth == predicted))
        )
        found = totals > 0
        return pd.Series(right[found] / totals[found], names[found].rename("true"), name="accuracy")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # on blobs, since only the profiles count
        return tags

    def _nearest(self, scores: Array) -> Array:
        model = self._model
        return nearest_classes(scores, model.barycentres, model.row_cloud().margin.active)

    def _outcomes(
        self, X: Any, y: Any, weights: Any, method: str
    ) -> tuple[pd.Index, np.ndarray, np.ndarray, np.ndarray | None]:
        """Return the classes, each row's true and predicted one as positions, and the weights."""
        scores = self._row_scores(X, method)
        with made_current(backend_of(scores)):
            predicted = to_host(self._nearest(scores))
        y, weights = (
            column_or_values(X, beside_rows(values, X, name), name)
            for values, name in ((y, "y"), (weights, "sample_weight"))
        )
        truth = read_classes(y, predicted.size, "y")
        fitted = self.classes_.tolist()
        if set(fitted).isdisjoint(truth.labels):
            warn(
                f"None of the classes in y ({listing(truth.labels, 3)}) is among the fit's "
                f"({listing(fitted, 3)}), so no row counts as correct. Give them the type and "
                "spelling that they had in the fit.",
                DataWarning,
            )
        labels = fitted + sort_labels(list(set(truth.labels) - set(fitted)))
        where = {label: position for position, label in enumerate(labels)}
        true_rows = np.array([where[label] for label in truth.labels])[truth.codes]
        weights = None if weights is None else read_weights(weights, predicted.size)
        if weights is not None and not weights.any():
            raise ValueError("sample_weight is zero for every row, so there is nothing to score.")
        return labels_index(labels), true_rows, predicted, weights
