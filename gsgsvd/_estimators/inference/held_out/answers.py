"""The held-out test of an MCA, in which a row's score is a sum of one part per question."""

from typing import NamedTuple

import numpy as np

from ...results.model import Model
from ..draws import Half
from ..refit import Refit
from .scores import centred, margins, profiles_of
from .verdict import FAINT, Verdict, ratio, upper_tail


class _Moments(NamedTuple):
    """Sums over the cases, each with its mass m; the last axis is the components."""

    variance: np.ndarray  # of the scores
    variances: np.ndarray  # of each question's part
    pairs: np.ndarray  # m^2 times the squared products of the parts of two different questions
    m2: float  # 1 / n, for n cases of equal weight


def measure_answers(model: Model, refit: Refit, half: Half) -> Verdict:
    """Test how far the variance of the scores exceeds the sum of their parts' variances."""
    _, columns, total = margins(model, half)
    g, g_mean, g_norm = centred(refit.columns, columns, model.center)
    sums = _moments(model, half, g.T / columns.n_variables, total)
    # Products of the variances of two, and of three, different questions, from their power sums.
    p1, p2, p3 = ((sums.variances**power).sum(axis=0) for power in (1, 2, 3))
    twos, threes = p1**2 - p2, p1**3 - 3 * p1 * p2 + 2 * p3
    spread = 2 * np.maximum(twos * sums.m2, sums.pairs) / max(1 - sums.m2, FAINT)
    spread *= twos > FAINT * p1**2  # a lone question goes with no other
    skew = ratio(2 * threes * np.sqrt(spread), twos**2)
    held_out, chance = (ratio(value + g_mean**2, g_norm) for value in (sums.variance, p1))
    return Verdict(held_out, chance, upper_tail(sums.variance - p1, spread, skew))


def _moments(model: Model, half: Half, parts: np.ndarray, total: float) -> _Moments:
    """Return the sums, given the part that each level adds to a score."""
    lists, (count, n_levels) = _tick_lists(model), parts.shape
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
    return _Moments(variance, variances, pairs, m2)


def _tick_lists(model: Model) -> np.ndarray:
    """Return which levels belong to each tick list; it is one question, unless it is the only."""
    assert model.codebook is not None
    levels, declared = model.codebook.levels, model.schema.groups
    lists = dict.fromkeys(declared[name] for name in levels.variables if name in declared)
    boxes = [[name in declared and declared[name] == q for name in levels.variables] for q in lists]
    several = [row for row in boxes if 1 < sum(row) < len(row)]
    return np.array(several, dtype=bool).reshape(-1, len(levels.variables))[:, levels.variable_of]
