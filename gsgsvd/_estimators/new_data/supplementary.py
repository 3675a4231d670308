"""Columns that took no part in the fit: counts, categories and numbers, matched to its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import is_sparse, sparse_indicator, to_host
from ..._arrays.devices import exact_backend
from ..._tables.codebook import Coding
from ..._tables.coding.answers import Answers
from ..._tables.coding.levels import Levels, labels_index
from ..._tables.counting.tallies import class_sums
from ..._tables.operators.profiles import count_profiles
from ..._tables.reading.alignment import order_by_label
from ..._tables.reading.samples import Classes, Sample
from ..._tables.weighing import norm, size_of
from ..fitting.model import Cases, Model
from ..statistics import beyond_kish, ratio, v_tests
from .projection import SupplementaryPoints, profiles_of_counts


@dataclass(frozen=True)
class SupplementaryLevels:
    """The levels of supplementary variables, each as the profile of its members."""

    levels: Levels
    points: SupplementaryPoints
    cases: Cases
    members: Any  # sparse, (levels, cases)
    case_scores: np.ndarray  # standard; in the discriminant kinds, those of each case's class
    model: Model

    def shares(self) -> np.ndarray:
        """Return each level's share of the mass."""
        return np.asarray(self.members @ self.cases.masses)

    def scores(self) -> np.ndarray:
        """Return the principal scores: the means of the members' standard scores."""
        sums = self.members @ (self.case_scores * self.cases.masses[:, None])
        return np.asarray(sums / self.shares()[:, None])

    def eta2(self) -> np.ndarray:
        """Return each variable's correlation ratio, among those who answered it."""
        masses = self.cases.masses[:, None]
        shares = self.shares()[:, None]
        scores, means, variable_of = *self._centred(), self.levels.variable_of
        gaps = self.members @ (masses * scores) / shares - means[variable_of]
        answered = self._answered(masses)
        spread = self._answered(masses * scores**2) / answered - means**2
        between = self._by_variable(shares * gaps**2) / answered
        return ratio(between, spread, spread > self.model.backend.eps**0.5)

    def v_tests(self) -> np.ndarray:
        """Return how far each level lies from the centre, against as many cases drawn at random.

        The cases are the rows. One of counts pulls on the mean in proportion to its total, so the
        spread that chance gives is that of the totals times the scores. Kish's N supposes
        that scores do not go with weights; where heavy rows make an axis, the spread is widened.
        """
        cases = self.cases
        variable_of = self.levels.variable_of
        reading = self.model.weight_type
        masses = cases.masses[:, None]
        (scores, means) = self._centred()
        given = np.ones(masses.shape) if cases.weights is None else cases.weights[:, None]
        given = given * (masses > 0)
        weights = given / given.sum()
        length = norm(given)
        squares = ratio(masses**2, weights, weights > 0)
        answered = self._answered(weights)
        own = self.members @ weights

        def variance(factors: np.ndarray) -> np.ndarray:
            first, second, third = (self._answered(factors * scores**power) for power in range(3))
            return np.asarray(third - 2 * means * second + means**2 * first)

        spread = variance(squares) / answered
        defined = spread > self.model.backend.eps**0.5 * self._answered(squares) / answered
        if reading == "sampling":
            shuffled = variance(masses**2) / self._answered(weights**2)
            spread = beyond_kish(spread, shuffled)
        pulls = self.members @ (masses * scores) - self.shares()[:, None] * means[variable_of]
        z_means = ratio(pulls / own, np.sqrt(np.abs(spread))[variable_of], defined[variable_of])
        lengths = np.sqrt(self._answered((given / length) ** 2)) * length
        sizes = size_of(answered * given.sum(), lengths, reading)[variable_of, 0]
        size = float(size_of(given.sum(), length, reading))
        return v_tests(z_means, (own / answered[variable_of])[:, 0], sizes, size)

    def _centred(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the cases' centred scores, and their mean among each variable's answers."""
        masses = self.cases.masses
        scores = self.case_scores - masses @ self.case_scores
        return scores, self._answered(masses[:, None] * scores) / self._answered(masses[:, None])

    def _answered(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of a row per case over those who answered each variable."""
        return self._by_variable(self.members @ values)

    def _by_variable(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.levels.starts, axis=0)


def category_columns(model: Model, sample: Sample, coding: Coding) -> SupplementaryLevels:
    """Return the levels of supplementary variables."""
    sample, cases = matched_rows(model, sample)
    answers: Answers = sample.data.loaded("A table of supplementary variables")
    seen = answers.levels
    rows = model.row_cloud()
    positions = to_host(answers.codes).T + seen.starts
    members = sparse_indicator(positions, len(seen)).T.tocsr()
    totals = members @ cases.masses
    codebook = coding.codebook(seen, totals, answers.n_rows)
    order = seen.positions_of(codebook.levels)
    codebook.margin(totals[order])  # which refuses a variable without answers
    row_of = np.arange(answers.n_rows) if cases.class_of is None else cases.class_of
    members = members[order]
    table = members @ sparse_indicator(row_of[:, None], len(rows.names), cases.masses)
    table.sort_indices()
    profiles = count_profiles(exact_backend(sample.backend), table, rows.margin)
    points = SupplementaryPoints(
        profiles, rows, codebook.levels.index(), model.center, sample.backend
    )
    scores = case_scores(model, cases)
    return SupplementaryLevels(codebook.levels, points, cases, members, scores, model)


def count_columns(model: Model, sample: Sample) -> SupplementaryPoints:
    """Return supplementary columns of counts."""
    sample, cases = matched_rows(model, sample)
    backend = exact_backend(sample.backend)
    counts = sample.data if backend == sample.backend else sample.moved_to(backend).data
    if cases.class_of is not None:
        classes = Classes(tuple(model.row_cloud().names), cases.class_of)
        counts = backend.floats(class_sums(backend, counts, classes, cases.weights))
    elif cases.weights is not None:
        weights = cases.weights[:, None]
        counts = (
            (counts * weights).tocsr() if is_sparse(counts) else counts * backend.floats(weights)
        )
    names = labels_index(sample.schema.names)
    rows = model.row_cloud()
    table = counts.T.tocsr() if is_sparse(counts) else counts.T
    return SupplementaryPoints(
        profiles_of_counts(backend, table, rows, names, "column"),
        rows,
        names,
        model.center,
        sample.backend,
    )


def correlations(model: Model, sample: Sample) -> np.ndarray:
    """Return each column's weighted correlation with the row scores, where it is known."""
    sample, cases = matched_rows(model, sample)
    scores = case_scores(model, cases)
    masses = cases.masses
    found = np.zeros((sample.data.shape[1], scores.shape[1]))
    for j, column in enumerate(sample.data.T):
        known = ~np.isnan(column) & (masses > 0)
        if np.isinf(column).any() or np.unique(column[known]).size < 2:
            raise ValueError(
                f"The column {sample.schema.names[j]!r} has no correlation: it holds infinity, or "
                "fewer than two different numbers. Leave it out."
            )
        both = np.column_stack([column[known], scores[known]])
        both -= np.average(both, axis=0, weights=masses[known])
        products = masses[known] * both[:, 0] @ both, masses[known] @ both**2
        spread = np.sqrt(products[1][0] * products[1][1:])
        found[j] = ratio(products[0][1:], spread, products[1][1:] > 1e-24)
    return found


def case_scores(model: Model, cases: Cases) -> np.ndarray:
    """Return the standard scores of each case's row or class, on the host."""
    scores = to_host(model.row_cloud().standard).astype(float)
    return scores if cases.class_of is None else scores[cases.class_of]


def matched_rows(model: Model, sample: Sample) -> tuple[Sample, Cases]:
    """Return supplementary data in the order of the training rows, or of the classes."""
    rows = model.row_cloud()
    cases = model.cases
    names = sample.row_names
    labelled = model.schema.named
    if cases is None or (cases.class_of is not None and len(names) != len(cases.names)):
        expected = f"{len(rows.names)} classes" + (f" or {len(cases.names)} rows" if cases else "")
        cases = Cases(rows.names, rows.margin.masses, None, None)
        labelled = True
    else:
        expected = f"{len(cases.names)} rows"
    if len(names) != len(cases.names):
        raise ValueError(
            f"X has {len(names)} rows, but must have one for each of the fit's {expected}."
        )
    labels: pd.Index | None = names if sample.labelled else None
    order = order_by_label(labels, cases.names if labelled else None, "X")
    return sample if order is None else sample.take(order), cases


def in_training_order(model: Model, sample: Sample) -> Sample:
    """Return a table of the training rows in their order, if its labels say that it is one."""
    cases = model.cases
    if cases is None or sample.classes is not None or not (sample.labelled and model.schema.named):
        return sample
    names = sample.row_names
    is_same = len(names) == len(cases.names) and names.is_unique and names.isin(cases.names).all()
    return matched_rows(model, sample)[0] if is_same else sample
