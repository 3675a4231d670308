"""A refit's components, measured on the cases that had no say in them.

Each test is of a sum over cases whose mean is 0 if the answers, or the classes, are shuffled. Its
variance is taken both under that shuffle and from the cases as they are, and the larger is used.
The first guards against rare levels; the second against weights that go with the answers, rows of
unequal size, answers that are missing together, and the spread that other components bring.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._arrays import HOST
from ..._tables.counting.margins import Margin
from ..._tables.operators.indicator import make_indicator
from ..._tables.operators.profiles import Profiles, coded_profiles, count_profiles
from ..._tables.reading.samples import Sample
from ..fitting.describe import mixing
from ..new_data.projection import nearest_classes
from ..results.model import Model
from ..results.significance import ratio
from .draws import Half
from .refits import Refit, column_margin

FAINT = 1e-9  # a share of a component's own scale, below which only rounding is left


class SplitResult(NamedTuple):
    """For each component: its eigenvalue on the held-out half, that under chance, and p."""

    held_out: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray


def squared(
    value: np.ndarray, variance: np.ndarray, offset: Any, norm: np.ndarray, p_values: np.ndarray
) -> SplitResult:
    """Return a singular value as an eigenvalue; one of the wrong sign explains nothing."""
    held_out, chance = np.maximum(value + offset, 0) ** 2, variance + offset**2
    return SplitResult(_quotient(held_out, norm), _quotient(chance, norm), p_values)


def upper_tail(value: np.ndarray, variance: np.ndarray, skew: Any) -> np.ndarray:
    """Return the chance of so large a value, by the gamma curve with this variance and skew."""
    z, shape = _quotient(value, np.sqrt(variance)), 4 / np.maximum(skew, 1e-3) ** 2
    leaning = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))
    return np.where(variance > 0, np.maximum(leaning, special.ndtr(-z)), 1.0)


def _quotient(above: Any, below: np.ndarray) -> np.ndarray:
    """Return the quotients, and 0 where there is nothing to divide by."""
    return ratio(above, below, below > 0)


def profiles_of(model: Model, sample: Sample, margin: Margin | None = None) -> Profiles:
    """Return a sample's rows over the fit's columns; counts only over those that have mass."""
    if model.codebook is None:
        return count_profiles(HOST, sample.data, margin)
    return coded_profiles(make_indicator(sample.data, model.codebook.levels))


def margins(model: Model, half: Half) -> tuple[Margin, Margin, float]:
    """Return the margins of the half's classes and columns, and its whole mass."""
    sizes = np.zeros(1 if model.barycentres is None else len(model.row_cloud().names))
    totals = np.zeros(len(model.columns.names))
    for sample, _ in half.cases():
        masses = sample.masses()
        totals += profiles_of(model, sample).transposed_times(masses[None, :])[0]
        classes = sample.classes
        sizes += masses.sum() if classes is None else np.bincount(classes.codes, masses, sizes.size)
    return Margin.of(sizes), column_margin(model.codebook, totals), float(sizes.sum())


def centred(
    standard: np.ndarray, margin: Margin, center: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return scores centred on the half, the mean that the analysis leaves in, and |q|^2."""
    placed = margin.on(HOST)
    deviations = placed.centre(standard.T).T
    varies = margin.masses @ deviations**2 > FAINT * (margin.masses @ standard**2)
    # Sparse rows and columns, and a variable with an excluded level, have a zero of their own.
    whole = np.abs(placed.centre(1.0 * margin.active[None, :])).T < FAINT
    whole &= center and margin.variable_of is not None
    norm = (margin.masses * margin.active) @ np.where(whole, deviations, standard) ** 2
    return deviations * varies, margin.masses @ standard * (not center), norm


def measure_events(model: Model, refit: Refit, half: Half) -> SplitResult:
    """Test, in a CA, the covariance of the events' row and column scores."""
    ((sample, units),) = half.cases()
    counts, total = sample.data, sample.masses().sum()
    units = units / total
    rows, columns = Margin.of(sample.masses()), Margin.of(units @ counts)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    f = f * units[:, None]
    covariance = (f * (counts @ g)).sum(axis=0)
    shuffled = (counts.sum(axis=1) @ f**2) * (columns.masses @ g**2)
    observed = (f**2 * (counts @ g**2)).sum(axis=0)
    p_values = upper_tail(covariance, np.maximum(shuffled, observed), 0)
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


class _AnswerMoments(NamedTuple):
    """Sums over the cases, each with its mass m; the last axis is the components."""

    variance: np.ndarray  # of the scores
    variances: np.ndarray  # of each question's part
    pairs: np.ndarray  # m^2 times the squared products of the parts of two different questions
    m2: float  # 1 / n, for n cases of equal weight


def measure_answers(model: Model, refit: Refit, half: Half, lists: np.ndarray) -> SplitResult:
    """Test how far the variance of an MCA's scores exceeds the sum of their parts' variances.

    A row's score has one part for each question, and each of the `limited_lists` is one question.
    """
    _, columns, total = margins(model, half)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    sums = _answer_moments(model, half, g.T / columns.n_variables, total, lists)
    # Products of the variances of two, and of three, different questions, from their power sums.
    p1, p2, p3 = ((sums.variances**power).sum(axis=0) for power in (1, 2, 3))
    twos, threes = p1**2 - p2, p1**3 - 3 * p1 * p2 + 2 * p3
    spread = 2 * np.maximum(twos * sums.m2, sums.pairs) / max(1 - sums.m2, FAINT)
    spread *= twos > FAINT * p1**2  # a lone question goes with no other
    skew = _quotient(2 * threes * np.sqrt(spread), twos**2)
    held_out, chance = (_quotient(value + g_mean**2, g_norm) for value in (sums.variance, p1))
    return SplitResult(held_out, chance, upper_tail(sums.variance - p1, spread, skew))


def _answer_moments(
    model: Model, half: Half, parts: np.ndarray, total: float, lists: np.ndarray
) -> _AnswerMoments:
    """Return the sums, given the part that each level adds to a score."""
    count, n_levels = parts.shape
    alone = parts * ~lists.any(axis=0)
    variance, pairs, m2 = np.zeros(count), np.zeros(count), 0.0
    shares, of_lists = np.zeros(n_levels), np.zeros((len(lists), count))
    for sample, units in half.cases():
        table, masses = profiles_of(model, sample).table, sample.masses() / total
        scores, squares, fourths = np.split(table.times(np.concat([alone, alone**2, alone**4])), 3)
        for k, levels in enumerate(lists):
            part = table.times(parts * levels)
            scores, squares, fourths = scores + part, squares + part**2, fourths + part**4
            of_lists[k] += part**2 @ masses
        variance += scores**2 @ masses
        pairs += (squares**2 - fourths) @ (masses * units / total)
        m2 += masses @ units / total
        shares += table.transposed_times(masses[None, :])[0]
    variances = np.concat([model.by_variable((alone**2 * shares).T), of_lists])
    return _AnswerMoments(variance, variances, pairs, m2)


class _ClassMoments(NamedTuple):
    """Sums over each class's cases of powers of their mass m and score s; (classes, components)."""

    m_s: np.ndarray
    m2: np.ndarray
    m2_s: np.ndarray
    m2_s2: np.ndarray
    m3: np.ndarray
    m3_s3: np.ndarray


def measure_classes(model: Model, refit: Refit, half: Half) -> SplitResult:
    """Test the covariance of the rows' scores with the scores f of their classes."""
    rows, columns, total = margins(model, half)
    f, f_mean, f_norm = centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    sums = _class_moments(model, half, g, len(f), total)
    covariance = (f * sums.m_s).sum(axis=0)
    shuffled = (f**2 * sums.m2).sum(axis=0) * sums.m2_s2.sum(axis=0) / sums.m2.sum(axis=0)
    shuffled /= max(1 - sums.m2[:, 0].sum(), FAINT)  # (n - 1) / n, for the centring
    variance = np.maximum(shuffled, (f**2 * _within(sums, rows.masses[:, None])).sum(axis=0))
    third = (f**3 * sums.m3).sum(axis=0) * sums.m3_s3.sum(axis=0) / sums.m3.sum(axis=0)
    p_values = upper_tail(covariance, variance, _quotient(third, variance**1.5))
    return squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def _class_moments(
    model: Model, half: Half, g: np.ndarray, n_classes: int, total: float
) -> _ClassMoments:
    sums = np.zeros((len(_ClassMoments._fields), n_classes, g.shape[1]))
    for sample, units in half.cases():
        assert sample.classes is not None and sample.weights is not None
        s, of_row = profiles_of(model, sample).times(g.T).T, sample.masses()[:, None] / total
        m = of_row * (units / sample.weights)[:, None]
        for by_class, term in zip(sums, (s, m, m * s, m * s**2, m**2, m**2 * s**3), strict=True):
            for k, values in enumerate(np.broadcast_to(of_row * term, s.shape).T):
                by_class[:, k] += np.bincount(sample.classes.codes, values, n_classes)
    return _ClassMoments(*sums)


def _within(sums: _ClassMoments, masses: np.ndarray) -> np.ndarray:
    """Return the variance of each class's sum, from the spread about its mean.

    The mean of n cases is shrunk by 1 / n, or a class of one would have no spread at all.
    """
    h = _quotient(sums.m2, masses**2)
    means = _quotient(sums.m_s, masses) * (1 - h)
    return np.asarray((sums.m2_s2 - 2 * means * sums.m2_s + means**2 * sums.m2) / (1 - h + h**3))


def held_out_accuracy(
    model: Model, refit: Refit, half: Half, pseudoinverse: bool
) -> tuple[float, float]:
    """Return the share that `predict` would get right, and its mean with the classes shuffled."""
    table, rows, columns = refit.table, refit.row_margin, refit.column_margin
    assert table is not None and rows is not None and refit.left is not None
    span = model.columns.margin.weighted(table.T).T if pseudoinverse else refit.right.T
    axes = (mixing(HOST, span @ table.T, (refit.left * refit.values).T) @ span).T
    centres = table @ axes * rows.inverse_roots[:, None]
    right, truths, guesses = 0.0, np.zeros(len(table)), np.zeros(len(table))
    for sample, _ in half.cases():
        assert sample.classes is not None and sample.weights is not None
        profiles = profiles_of(model, sample, columns)
        scores = profiles.project(columns, axes.T * columns.inverse_roots, model.center).T
        nearest = nearest_classes(scores, centres, rows.active)
        right += sample.weights @ (nearest == sample.classes.codes)
        truths += np.bincount(sample.classes.codes, sample.weights, truths.size)
        guesses += np.bincount(nearest, sample.weights, truths.size)
    return right / truths.sum(), float(truths @ guesses / truths.sum() ** 2)
