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
from ..results.model import Model
from .draws import Half
from .refit import Refit
from .sums import column_margin

_FAINT = 1e-9  # a share of a component's own scale, below which only rounding is left


class Verdict(NamedTuple):
    """For each component: its eigenvalue on the held-out half, that under chance, and p."""

    held_out: np.ndarray
    chance: np.ndarray
    p_values: np.ndarray


def measure_events(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test, in a CA, the covariance of the events' row and column scores."""
    ((sample, units),) = half.cases()
    counts, total = sample.data, sample.masses().sum()
    units = units / total
    rows, columns = Margin.of(sample.masses()), Margin.of(units @ counts)
    f, f_mean, f_norm = _centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = _centred(refit.columns, columns, model.center)
    f = f * units[:, None]
    covariance = (f * (counts @ g)).sum(axis=0)
    shuffled = (counts.sum(axis=1) @ f**2) * (columns.masses @ g**2)
    observed = (f**2 * (counts @ g**2)).sum(axis=0)
    p_values = _upper_tail(covariance, np.maximum(shuffled, observed), 0)
    return _squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def measure_classes(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test, in the discriminant kinds, the covariance of the rows' scores with their classes'."""
    rows, columns, total = _margins(model, half)
    f, f_mean, f_norm = _centred(refit.rows, rows, model.center)
    g, g_mean, g_norm = _centred(refit.columns, columns, model.center)
    sums = np.zeros((6, *f.shape))
    for sample, units in half.cases():
        assert sample.classes is not None and sample.weights is not None
        scores, mass = profiles_of(model, sample).times(g.T).T, sample.masses()[:, None] / total
        own = mass * (units / sample.weights)[:, None]  # the mass of one case
        terms = (scores, own, own * scores, own * scores**2, own**2, own**2 * scores**3)
        for by_class, term in zip(sums, terms, strict=True):
            for k, values in enumerate(np.broadcast_to(mass * term, scores.shape).T):
                by_class[:, k] += np.bincount(sample.classes.codes, values, len(f))
    first, squares, second_1, second_2, cubes, third = sums
    covariance = (f * first).sum(axis=0)
    shuffled = (f**2 * squares).sum(axis=0) * second_2.sum(axis=0) / squares.sum(axis=0)
    # The spread about a class's mean, which a class of few cases is allowed to explain less of.
    masses = rows.masses[:, None]
    leverage = _ratio(squares, masses**2)
    means = _ratio(first, masses) * (1 - leverage)
    within = (second_2 - 2 * means * second_1 + means**2 * squares) / (1 - leverage + leverage**3)
    shuffled /= max(1 - squares[:, 0].sum(), _FAINT)
    variance = np.maximum(shuffled, (f**2 * within).sum(axis=0))
    skew = _ratio((f**3 * cubes).sum(axis=0) * third.sum(axis=0) / cubes.sum(axis=0), variance**1.5)
    p_values = _upper_tail(covariance, variance, skew)
    return _squared(covariance, shuffled, f_mean * g_mean, f_norm * g_norm, p_values)


def measure_answers(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test, in an MCA, the part of the scores' variance that is between different questions."""
    _, columns, total = _margins(model, half)
    g, g_mean, g_norm = _centred(refit.columns, columns, model.center)
    variance, pairs, leverage = np.zeros(g.shape[1]), np.zeros(g.shape[1]), 0.0
    parts, lists = g.T / columns.n_variables, _tick_lists(model)
    alone = parts * ~lists.any(axis=0)
    own, list_variances = np.concat([alone, alone**2, alone**4]), np.zeros((len(lists), len(parts)))
    totals = np.zeros(len(g))
    for sample, units in half.cases():
        table, masses = profiles_of(model, sample).table, sample.masses() / total
        scores, squares, fourths = np.split(table.times(own), 3)
        for k, levels in enumerate(lists):
            part = table.times(parts * levels)
            scores, squares, fourths = scores + part, squares + part**2, fourths + part**4
            list_variances[k] += part**2 @ masses
        variance += scores**2 @ masses
        pairs += (squares**2 - fourths) @ (masses * units / total)
        leverage += masses @ units / total
        totals += table.transposed_times(masses[None, :])[0]
    variances = np.concat([model.by_variable((alone**2 * totals).T), list_variances])
    p1, p2, p3 = ((variances**power).sum(axis=0) for power in (1, 2, 3))
    twos = np.where(p1**2 - p2 > _FAINT * p1**2, 2 * (p1**2 - p2), 0)  # 0 for a lone question
    spread = np.maximum(twos * leverage, 2 * pairs) * (twos > 0) / max(1 - leverage, _FAINT)
    # A sum of squares leans to the right, by the triples of questions.
    skew = _ratio(8 * (p1**3 - 3 * p1 * p2 + 2 * p3) * np.sqrt(spread), twos**2)
    held_out, chance = (_ratio(value + g_mean**2, g_norm) for value in (variance, p1))
    return Verdict(held_out, chance, _upper_tail(variance - p1, spread, skew))


def profiles_of(model: Model, sample: Sample, margin: Margin | None = None) -> Profiles:
    """Return a sample's rows over the fit's columns; counts only over those that have mass."""
    if model.codebook is None:
        return count_profiles(HOST, sample.data, margin)
    return coded_profiles(make_indicator(sample.data, model.codebook.levels))


def _margins(model: Model, half: Half) -> tuple[Margin, Margin, float]:
    """Return the margins of the half's classes and columns, and its whole mass."""
    sizes = np.zeros(1 if model.barycentres is None else len(model.row_cloud().names))
    totals = np.zeros(len(model.columns.names))
    for sample, _ in half.cases():
        masses = sample.masses()
        totals += profiles_of(model, sample).transposed_times(masses[None, :])[0]
        classes = sample.classes
        sizes += masses.sum() if classes is None else np.bincount(classes.codes, masses, sizes.size)
    return Margin.of(sizes), column_margin(model.codebook, totals), float(sizes.sum())


def _centred(
    standard: np.ndarray, margin: Margin, center: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return scores centred on the half, the mean that the analysis leaves in, and |q|^2."""
    placed = margin.on(HOST)
    centred = placed.centre(standard.T).T
    varies = margin.masses @ centred**2 > _FAINT * (margin.masses @ standard**2)
    # Sparse rows and columns, and a variable with an excluded level, have a zero of their own.
    whole = np.abs(placed.centre(1.0 * margin.active[None, :])).T < _FAINT
    whole &= center and margin.variable_of is not None
    norm = (margin.masses * margin.active) @ np.where(whole, centred, standard) ** 2
    return centred * varies, margin.masses @ standard * (not center), norm


def _tick_lists(model: Model) -> np.ndarray:
    """Return which levels belong to each tick list; it is one question, unless it is the only."""
    assert model.codebook is not None
    levels, declared = model.codebook.levels, model.schema.groups
    lists = dict.fromkeys(declared[name] for name in levels.variables if name in declared)
    boxes = [[name in declared and declared[name] == q for name in levels.variables] for q in lists]
    several = [row for row in boxes if 1 < sum(row) < len(row)]
    return np.array(several, dtype=bool).reshape(-1, len(levels.variables))[:, levels.variable_of]


def _squared(
    value: np.ndarray, variance: np.ndarray, offset: Any, norm: np.ndarray, p_values: np.ndarray
) -> Verdict:
    """Return a singular value as an eigenvalue; one of the wrong sign explains nothing."""
    held_out, chance = np.maximum(value + offset, 0) ** 2, variance + offset**2
    return Verdict(_ratio(held_out, norm), _ratio(chance, norm), p_values)


def _upper_tail(value: np.ndarray, variance: np.ndarray, skew: Any) -> np.ndarray:
    """Return the chance of so large a value, by the gamma curve with this variance and skew."""
    z, shape = _ratio(value, np.sqrt(variance)), 4 / np.maximum(skew, 1e-3) ** 2
    leaning = special.gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))
    return np.where(variance > 0, np.maximum(leaning, special.ndtr(-z)), 1.0)


def _ratio(above: Any, below: np.ndarray) -> np.ndarray:
    return np.where(below > 0, above / np.where(below > 0, below, 1), 0.0)
