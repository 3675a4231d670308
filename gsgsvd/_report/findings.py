"""All that the report and the command line say of a fit, worked out once and only on demand."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import is_loader, is_sparse
from .._estimators.bases.analysis import Analysis
from .._estimators.describing.typology import Typology, are_clustered_rows, cluster_profiles
from .._estimators.inference.stability import Stability
from .._estimators.inference.validation import Validation, validate
from .._estimators.results.supplements import Supplements
from .._estimators.results.view import View
from .._messages import collected_warnings, option, wording
from .._remedies import remedy
from .._tables.frames import frame_of, joined_batches
from .._tables.reading.alignment import in_order
from .._tables.reading.reader import missing_codes
from .._tables.stores.genotypes import Genotypes, places_of
from .artefacts import Artefact, artefacts

MOST_VALIDATED = 500_000  # cells of data, or entries of a sparse matrix, that are tested unasked


class Findings:
    """A fit, and what else is known of it.

    `report` documents the arguments; `left_out` has sentences on rows that never reached the fit.
    """

    def __init__(
        self,
        estimator: Analysis,
        *,
        X: Any = None,
        y: Any = None,
        sample_weight: Any = None,
        by: Any = None,
        validation: Validation | bool | str = "auto",
        stability: Stability | None = None,
        supplementary: Any = None,
        supplementary_rows: Any = None,
        questions: Mapping[Any, str] | None = None,
        left_out: Sequence[str] = (),
        clusters: Typology | None = None,
        as_categories: Any = (),
        as_numbers: Any = (),
    ) -> None:
        self.view = View(estimator)
        if is_loader(X):  # whose batches may hold the classes and the weights too
            parts = joined_batches(X)
            X, y, sample_weight = *parts, *(y, sample_weight)[len(parts) - 1 :]
        self.X, self.y, self.sample_weight, self.by = X, y, sample_weight, by
        self.supplementary, self.supplementary_rows = supplementary, supplementary_rows
        self.left_out = list(left_out)
        self.questions = {**_questions(supplementary), **_questions(X), **(questions or {})}
        if isinstance(validation, str) and validation == "auto":
            validation = getattr(estimator, "validation_", None) or validation
        self._wanted = validation
        self.stability = stability or getattr(estimator, "stability_", None)
        self.clusters: Typology | None = clusters or getattr(estimator, "clusters_", None)
        # The codes of no answer; the command line adds those that it has read as empty.
        self.read_as_missing = sorted(
            missing_codes(self.view.parameters.get("missing_values")), key=str
        )
        self._kinds = as_categories, as_numbers
        # Results that were handed in may have had a seed of their own.
        self.is_seeded = not (isinstance(validation, Validation) or self.stability or self.clusters)
        self._check()

    @cached_property
    def parts(self) -> list[tuple[str, "Findings"]]:
        """What is known of each table alone, with its name; "" if there is only one."""
        if not self.view.sides:
            return [("", self)]
        parts = []
        for name, side, data in zip("XY", self.view.sides, (self.X, self.y), strict=True):
            stability = self.stability and replace(
                self.stability, frequencies=self.stability.frequencies.loc[name.lower()]
            )
            part = Findings(
                side.estimator,
                X=data,
                validation=False,
                stability=stability,
                supplementary=self.supplementary if name == "X" else None,
                questions=self.questions,
                as_categories=self._kinds[0],
                as_numbers=self._kinds[1],
            )
            parts.append((name, part))
        return parts

    @cached_property
    def variants(self) -> pd.DataFrame | None:
        """Where each of the fit's variables lies, if `X` is genotypes that has them all."""
        names = self.view.variable_names
        if not isinstance(self.X, Genotypes):
            return None
        variants = self.X.variants
        if not (variants.index.equals(names) or names.isin(variants.index).all()):
            return None
        return places_of(variants, names)

    @cached_property
    def artefacts(self) -> list[Artefact]:
        """The components that an artefact made."""
        return [found for table in self.view.tables for found in artefacts(table)]

    @cached_property
    def cautions(self) -> list[str]:
        """What the reader should be warned of: artefacts first, then the fit's own warnings."""
        lines = [artefact.message for artefact in self.artefacts]
        # Those who refused every question are a part of their own, and that has its remedy.
        apart = {*np.flatnonzero(self.view.classical_eigenvalues > 1 - 1e-5).tolist()}
        is_explained = bool(apart) and apart <= {found.component for found in self.artefacts}
        told = [
            "bursts",
            *["disconnected"] * is_explained,
        ]  # the first stands beside the chi-square
        lines += self.view.troubles(but=told)
        if self.view.sweep is not None:
            table = self.view.sweep.to_frame()
            if unsound := int((~(table["converged"] & table["feasible"])).sum()):
                lines.append(
                    f"{unsound:,} of the {len(table):,} settings tried did not converge or were "
                    "not feasible, and could not be chosen."
                )
        if self.supplementary is not None and not self._can_match:
            lines.append(
                "The supplementary variables are not described, since a fit from chunks keeps "
                "nothing per row."
            )
        return lines

    @property
    def validation(self) -> Validation | None:
        """The test against chance, if it was given or could be run."""
        return self._test[0]

    @property
    def untested(self) -> str | None:
        """Why there is no test against chance."""
        return None if self._test[0] else f"Not tested against chance. {self._test[1]}"

    @property
    def test_remarks(self) -> str:
        """What the test warned of."""
        return self._test[1] if self._test[0] else ""

    @cached_property
    def likely_count(self) -> int:
        """About how many components the data hold."""
        try:
            with collected_warnings():  # of which the fit has warned
                return self.view.likely_count(None if self._wanted is False else self._few_rows)
        except ValueError:  # too few variables or cases to count by
            return 1

    @cached_property
    def classical(self) -> View | None:
        """The same analysis without sparsity, if this one has any, and that is quick to fit."""
        solved = self.view.solved
        if self.view.sides or (solved.row_radius is None and solved.column_radius is None):
            return None
        with collected_warnings():  # of which the fit has warned
            found = self.view.classical(None) or self.view.classical(self._few_rows)
            return found if found is not None and found.n_components else None

    @cached_property
    def cluster_table(self) -> pd.DataFrame | None:
        """What sets each cluster apart, among the analysed and the supplementary variables."""
        found, view, tables = self.clusters, self.view, []
        if found is None:
            return None
        if self.clustered_rows is not None and not (is_sparse(self.X) or view.has_genotypes):
            X = frame_of(self.clustered_rows, "X")
            X = X.select([name for name in view.variable_names if name in X])
            tables += [cluster_profiles(found, X)] if X.names else []
        if self.supplementary is not None and _length(self.supplementary) == found.labels.size:
            names = view.case_names if found.row_names is None else found.row_names
            beside = in_order(self.supplementary, names, "supplementary")
            tables.append(cluster_profiles(found, frame_of(beside, "supplementary"), *self._kinds))
        if not tables:
            return None
        return pd.concat(tables).sort_values(["group", "v_test"], ascending=[True, False])

    @cached_property
    def clustered_rows(self) -> Any:
        """`X` in the order in which its rows were clustered; None if those were other rows."""
        found = self.clusters
        if found is None or self.X is None or _length(self.X) != found.labels.size:
            return None
        try:
            X = in_order(self.X, found.row_names, "X")
        except ValueError:  # its labels are those of other rows
            return None
        return X if are_clustered_rows(found, X) else None

    @property
    def _few_rows(self) -> tuple[Any, Any, Any] | None:
        """The arguments of the fit, if they are at hand and few enough to fit again unasked."""
        view = self.view
        if self.X is None or (view.needs_y and self.y is None) or self._cells > MOST_VALIDATED:
            return None
        return (self.X, self.y, self.weights) if self.has_fitted_data else None

    @property
    def _cells(self) -> int:
        return _entries(self.X) or int(self.view.n_cases * self.view.estimator.n_features_in_)

    @cached_property
    def supplements(self) -> Supplements:
        """The tables of the supplementary data."""
        if self.view.sides:
            return self.parts[0][1].supplements
        columns = self.supplementary if self._can_match else None
        try:
            return Supplements.of(self.view, columns, self.supplementary_rows, *self._kinds)
        except ValueError as error:
            raise ValueError(f"The supplementary data cannot be described. {error}") from error

    @cached_property
    def confusion(self) -> pd.DataFrame | None:
        """The classes of `X` against those predicted."""
        if not self.view.is_discriminant or self.X is None or self.y is None:
            return None
        classifier: Any = self.view.estimator
        table: pd.DataFrame = classifier.confusion_table(self.X, self.y, self.weights)
        return table

    @property
    def accuracy(self) -> float | None:
        """The share of `X` that is predicted rightly."""
        counts = None if self.confusion is None else self.confusion.to_numpy()
        return None if counts is None else float(counts.trace() / counts.sum())

    @property
    def has_fitted_data(self) -> bool:
        """Whether `X` holds the fitted rows, in any order, and not new ones or a sample."""
        return self._comparison[0]

    @property
    def has_fitted_order(self) -> bool:
        """Whether each of them also stands in its place."""
        return self._comparison[1]

    @cached_property
    def _comparison(self) -> tuple[bool, bool, Any]:
        if self.X is None or _length(self.X) != self.view.n_cases:
            return False, False, None
        if self.view.sides and self.y is None:
            return False, False, None
        with collected_warnings():
            return self.view.compared_with(self.X, self.sample_weight, self.by, self.y)

    @property
    def weights(self) -> Any:
        """The weights of `X`: those given, or the fit's if it holds the fitted rows."""
        is_lacking = self.sample_weight is None and self.view.weights is not None
        return self._comparison[2] if is_lacking else self.sample_weight

    @property
    def _can_match(self) -> bool:
        """Whether supplementary data can be matched to the fitted rows, or to the classes."""
        view, given = self.view, self.supplementary
        by_class = view.has_rows and given is not None and _length(given) == len(view.rows.names)
        return view.has_cases or by_class

    @cached_property
    def _test(self) -> tuple[Validation | None, str]:
        if isinstance(self._wanted, Validation):
            return self._wanted, ""
        if reason := self._obstacle():
            return None, reason
        try:
            with collected_warnings() as caught:
                result = validate(self.view.estimator, self.X, self.y, self.weights)
        except (ValueError, TypeError, MemoryError) as error:
            return None, str(error)
        remarks = dict.fromkeys(map(str, caught))
        return result, " ".join(line for line in remarks if line not in self.cautions)

    def _obstacle(self) -> str | None:
        view, X = self.view, self.X
        force = remedy("test all the same")
        if self._wanted is False:
            return "The test was switched off."
        if X is None:
            return "The test needs the data: pass them as X."
        if view.sides and self.y is None:
            return "The test needs the second table: pass it as y."
        if view.is_discriminant and self.y is None:
            return "The test needs the classes: pass them as y."
        if self._wanted is True:
            return None
        if (cells := self._cells) > MOST_VALIDATED:
            return (
                f"The data have {cells:,} cells, and the test runs unasked up to "
                f"{MOST_VALIDATED:,}; {force} runs it."
            )
        if not self.has_fitted_data:
            given = wording(python="X is", command="The rows at hand are")
            return f"{given} not the data that were fitted; {force} tests those all the same."
        return None

    def _check(self) -> None:
        wanted, stability, view = self._wanted, self.stability, self.view
        if isinstance(self.X, Iterator):
            raise TypeError(
                "X is an iterator of chunks, but a report draws rows in memory. Give a sample of "
                "them, and as validation the result of gsgsvd.validate on the chunks."
            )
        if isinstance(wanted, Validation):
            if not _same(wanted.eigenvalues, view.singular_values**2):
                raise ValueError("validation is that of another fit: its eigenvalues differ.")
        elif not (isinstance(wanted, bool) or (isinstance(wanted, str) and wanted == "auto")):
            raise ValueError(
                f'{option("validation", wanted)} is not valid; give "auto", True, False or the '
                "result of gsgsvd.validate."
            )
        if self.clusters is not None and not (
            isinstance(self.clusters, Typology)
            and self.clusters.centers.shape[1] == view.n_components
        ):
            raise ValueError("clusters is not valid; give what gsgsvd.cluster found for this fit.")
        if stability is not None and not isinstance(stability, Stability):
            raise TypeError(
                f"stability is a {type(stability).__name__}; give the result of "
                "selection_stability."
            )
        if stability is not None and (
            stability.congruence.shape[1] != view.n_components
            or stability.frequencies.index.tolist() != view.stability_index.tolist()
        ):
            raise ValueError(
                "stability is that of another fit: its variables or components differ."
            )


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-3)


def _entries(X: Any) -> int | None:
    """Return the number of cells that a sparse matrix or a sparse frame stores."""
    if isinstance(X, pd.DataFrame) and all(isinstance(t, pd.SparseDtype) for t in X.dtypes):
        return sum(cells.array.npoints for _, cells in X.items())
    return X.nnz if is_sparse(X) else None


def _length(X: Any) -> int | None:
    size = getattr(X, "shape", (None,))[0]
    return size if isinstance(size, int) else len(X) if isinstance(X, Sized) else None


def _questions(frame: Any) -> Mapping[Any, str]:
    return frame.attrs.get("questions", {}) if isinstance(frame, pd.DataFrame) else {}
