"""The discriminant kinds: the table has a row per class, and under chance classes mean nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from ...._arrays import HOST, made_current
from ...._solver.radius_search import Scoring
from ...._tables.coding.stored import MANY_VARIABLES
from ...._tables.counting.tabulation import Table
from ...._tables.counting.tallies import Tally
from ...._tables.grouping import Grouping
from ...._tables.margins import Margin
from ...._tables.reading.samples import Sample
from ...fitting.describe import mixing
from ...fitting.model import Cases, Model
from ...fitting.parts import Columns
from ...fitting.plan import FitPlan
from ...fitting.scoring import ClassScoring, mean_weights
from ...inference.draws import Half, weights_of
from ...inference.held_out import (
    FAINT,
    SplitResult,
    centred,
    column_margin,
    heaped_errors,
    quotient,
    squared,
    upper_tail,
)
from ...inference.refits import ClassRefitter, LoneRefitter, Refit, Refitter
from ...inference.training import Training
from ...new_data.projection import nearest_classes
from ...statistics import LEVEL
from .cases import RELATED_WEIGHTS, CaseDesign, are_related, shuffled


@dataclass(frozen=True)
class ClassDesign(CaseDesign):
    """Cases that are summed by their classes. `Design` documents the methods."""

    has_classes: ClassVar[bool] = True

    def scoring(self, table: Table, variables: Columns, grouping: Grouping) -> Scoring:
        return ClassScoring(
            variables.group_freedom(table.columns, grouping), mean_weights(grouping)
        )

    def cases(self, sample: Sample, table: Table) -> Cases:
        with made_current(sample.backend):
            masses = sample.masses()
        return Cases(sample.row_names, masses / masses.sum(), sample.weights, self.strata(sample))

    def completed(self, model: Model, table: Table, tally: Tally | None) -> Model:
        assert table.profiles is not None and tally is not None
        centres = table.profiles.project(table.columns, model.columns.projector.T, table.center)
        return replace(
            model,
            barycentres=centres.T,
            class_sums=model.variables.class_sums(tally),
            dispersion=tally.dispersion[1],
        )

    def n_dimensions(self, model: Model) -> float:
        """Return those of the columns. Of the classes' own few, not all could be above average."""
        return model.variables.freedom(model.columns.margin)

    def chance_eigenvalue(self, model: Model) -> float:
        """Return the bound that holds however the columns go together within the classes.

        At worst they all say the same, and one chi-square of the classes holds their whole inertia.
        """
        margin = model.columns.margin
        mean_weight = float(margin.weighted(1.0 * margin.active)[margin.active].mean())
        inertia = model.variables.freedom(margin) * mean_weight / margin.n_variables
        chi_square = special.chdtri(self.row_freedom(model), LEVEL)
        return float(np.nan_to_num(inertia * model.dispersion * chi_square / model.n_events))

    def n_rows(self, model: Model, training: Training) -> int:
        return len(model.row_cloud().names)

    def strata(self, sample: Sample) -> np.ndarray:
        assert sample.classes is not None
        return sample.classes.codes

    def permuted(self, cases: Sample, missing: str, generator: np.random.Generator) -> Sample:
        assert cases.classes is not None
        movable = weights_of(cases) > 0
        codes = shuffled(cases.classes.codes[None, :], movable[None, :], generator)[0]
        return replace(cases, classes=replace(cases.classes, codes=codes))

    def obstacle(self, model: Model, training: Training, cases: Sample) -> str | None:
        masses = cases.masses()
        pairs = [(masses, codes) for codes in model.variables.labels_of_rows(cases)]
        sizes = [masses, *model.variables.sizes_of_rows(cases, model.missing)]
        pairs += [(values, self.strata(cases)) for values in sizes]
        return RELATED_WEIGHTS if are_related(cases, pairs) else None

    def permuted_size(self, model: Model, training: Training) -> tuple[float, float]:
        return self.n_rows(model, training), super().permuted_size(model, training)[1]

    def standard_errors(self, model: Model) -> np.ndarray:
        return heaped_errors(model)

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        is_long = model.variables.is_wide and len(model.variable_names) >= MANY_VARIABLES
        return LoneRefitter if is_long and training.in_memory else ClassRefitter

    def measure(self, model: Model, refit: Refit, half: Half) -> SplitResult:
        return _measure_classes(model, refit, half)

    def accuracy(self, model: Model, refit: Refit, pieces: Iterable[Sample]) -> tuple[float, float]:
        return _accuracy(model, refit, pieces, model.plan.pseudoinverse)


class _ClassMoments(NamedTuple):
    """Sums over each class's cases of powers of their mass m and score s; (classes, components)."""

    m_s: np.ndarray
    m2: np.ndarray
    m2_s: np.ndarray
    m2_s2: np.ndarray
    m3: np.ndarray
    m3_s3: np.ndarray


def _measure_classes(model: Model, refit: Refit, half: Half) -> SplitResult:
    """Test the covariance of the rows' scores with the scores f of their classes."""
    columns, total = column_margin(model, half)
    sizes = np.zeros(len(model.row_cloud().names))
    for sample, _ in half.cases():
        assert sample.classes is not None
        sizes += np.bincount(sample.classes.codes, sample.masses(), sizes.size)
    rows = Margin.of(sizes)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    sums = _class_moments(model, half, g, len(f), total)
    covariance = (f * sums.m_s).sum(axis=0)
    shuffled = (f**2 * sums.m2).sum(axis=0) * sums.m2_s2.sum(axis=0) / sums.m2.sum(axis=0)
    shuffled /= max(1 - sums.m2[:, 0].sum(), FAINT)  # (n - 1) / n, for the centring
    variance = np.maximum(shuffled, (f**2 * _within(sums, rows.masses[:, None])).sum(axis=0))
    third = (f**3 * sums.m3).sum(axis=0) * sums.m3_s3.sum(axis=0) / sums.m3.sum(axis=0)
    p_values = upper_tail(covariance, variance, quotient(third, variance**1.5))
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def _class_moments(
    model: Model, half: Half, g: np.ndarray, n_classes: int, total: float
) -> _ClassMoments:
    sums = np.zeros((len(_ClassMoments._fields), n_classes, g.shape[1]))
    for sample, units in half.cases():
        assert sample.classes is not None and sample.weights is not None
        s = model.variables.profiles(sample).times(g.T).T
        of_row = sample.masses()[:, None] / total
        m = of_row * (units / sample.weights)[:, None]
        for by_class, term in zip(sums, (s, m, m * s, m * s**2, m**2, m**2 * s**3), strict=True):
            for k, values in enumerate(np.broadcast_to(of_row * term, s.shape).T):
                by_class[:, k] += np.bincount(sample.classes.codes, values, n_classes)
    return _ClassMoments(*sums)


def _within(sums: _ClassMoments, masses: np.ndarray) -> np.ndarray:
    """Return the variance of each class's sum, from the spread about its mean.

    The mean of n cases is shrunk by 1 / n, or a class of one would have no spread at all.
    """
    h = quotient(sums.m2, masses**2)
    means = quotient(sums.m_s, masses) * (1 - h)
    return np.asarray((sums.m2_s2 - 2 * means * sums.m2_s + means**2 * sums.m2) / (1 - h + h**3))


def _accuracy(
    model: Model, refit: Refit, pieces: Iterable[Sample], pseudoinverse: bool
) -> tuple[float, float]:
    """Return the share that `predict` would get right, and its mean with the classes shuffled."""
    table = refit.table
    rows = refit.row_margin
    columns = refit.column_margin
    assert table is not None and rows is not None and refit.left is not None
    span = model.columns.margin.weighted(table.T).T if pseudoinverse else refit.right.T
    axes = (mixing(HOST, span @ table.T, (refit.left * refit.values).T) @ span).T
    centres = table @ axes * rows.inverse_roots[:, None]
    right = 0.0
    truths = np.zeros(len(table))
    guesses = np.zeros(len(table))
    for sample in pieces:
        assert sample.classes is not None and sample.weights is not None
        profiles = model.variables.profiles(sample, columns)
        scores = profiles.project(columns, axes.T * columns.inverse_roots, model.center).T
        nearest = nearest_classes(scores, centres, rows.active)
        right += sample.weights @ (nearest == sample.classes.codes)
        truths += np.bincount(sample.classes.codes, sample.weights, truths.size)
        guesses += np.bincount(nearest, sample.weights, truths.size)
    return right / truths.sum(), float(truths @ guesses / truths.sum() ** 2)
