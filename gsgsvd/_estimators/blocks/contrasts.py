"""A Burt table as the correlations between the variables' contrasts.

A contrast gives a variable's levels scores with a mean of 0 and a variance of 1. A variable of L
levels has L - 1 that are uncorrelated, and every scaling of it is a mixture of those. The squared
correlations between two variables' contrasts add up to their chi-square over the number of cases.

Missing answers and excluded levels score 0 on every contrast. Otherwise people who skip many
questions would link them all, whatever they ask.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.linalg import block_diag

from ..._arrays import sparse_indicator
from ..._tables.codebook import Codebook
from ..statistics import ratio

_LEAST_CASES = 5  # of a level with a contrast of its own: Cochran's rule for a chi-square
NEGLIGIBLE = 1e-9  # a length or a variance, of scores of order 1, that is only rounding


@dataclass(frozen=True)
class Contrasts:
    """The contrasts of Q variables, m in all. A variable with a single answer has none."""

    scores: Any  # sparse, (levels, m): each level's score on the contrasts of its variable
    correlations: np.ndarray  # (m, m)
    variable_of: np.ndarray  # (m,), increasing
    is_trend: np.ndarray  # (m,): whether the scores rise evenly with ordered levels
    n_cases: float
    pair_sizes: np.ndarray  # (Q, Q): 1 over the variance that chance gives a correlation

    @property
    def n_variables(self) -> int:
        """Q."""
        return len(self.pair_sizes)

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of a row per contrast over each variable's contrasts."""
        sums = np.zeros((self.n_variables, *values.shape[1:]))
        has_any = self.freedom > 0
        sums[has_any] = np.add.reduceat(values, (self._ends - self.freedom)[has_any], axis=0)
        return sums

    @cached_property
    def freedom(self) -> np.ndarray:
        """The number of each variable's contrasts."""
        return np.bincount(self.variable_of, minlength=self.n_variables)

    def of(self, variable: int) -> slice:
        """Return where a variable's contrasts stand."""
        return slice(self._ends[variable] - self.freedom[variable], self._ends[variable])

    @cached_property
    def has_trend(self) -> np.ndarray:
        """Which variables have ordered levels."""
        return np.isin(np.arange(self.n_variables), self.variable_of[self.is_trend])

    def p_values(self) -> np.ndarray:
        """Return the (Q, Q) p-values of the pairs of variables; 1 on the diagonal."""
        squares = self.by_variable(self.by_variable(self.correlations**2).T)
        of_trends = np.full(squares.shape, np.nan)
        trends = self.correlations[np.ix_(self.is_trend, self.is_trend)]
        of_trends[np.ix_(self.has_trend, self.has_trend)] = trends**2
        freedom = np.outer(self.freedom, self.freedom)
        p_values = _p_values(squares * self.pair_sizes, freedom, of_trends * self.pair_sizes)
        np.fill_diagonal(p_values, 1)
        return p_values

    def tests(
        self, covariances: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each variable's η² with some scores, and its p-value, as (Q, scores).

        `covariances` are those of the contrasts with the scores, whose `variances` are (Q, scores).
        """
        varies = variances > NEGLIGIBLE
        squares = covariances**2
        eta2 = ratio(self.by_variable(squares), variances, varies)
        of_trends = ratio(self.by_variable(squares * self.is_trend[:, None]), variances, varies)
        of_trends[~self.has_trend] = np.nan
        return eta2, _p_values(self.n_cases * eta2, self.freedom[:, None], self.n_cases * of_trends)

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self.freedom)


def contrasts_of(
    burt: np.ndarray,
    weight: float,
    codebook: Codebook,
    n_cases: float,
    marks: np.ndarray | None = None,
) -> Contrasts:
    """Return the contrasts of a Burt table over the codebook's levels, of rows of that `weight`.

    Where `burt` crosses z-scores, `marks` is the table of which rows have each number.
    """
    levels = codebook.levels
    shares = np.diag(burt) / weight
    is_answer = np.array([value is not None for _, value in levels]) & ~codebook.excluded
    is_answer &= shares > 0
    # A tick box that is blank or ticked has one answer. Its other level is then a real one.
    is_box = np.bincount(levels.variable_of, is_answer, len(levels.variables)) == 1
    is_answer |= is_box[levels.variable_of] & (shares > 0)
    blocks = []
    is_trend = []
    for k, (start, size) in enumerate(zip(levels.starts, levels.sizes, strict=True)):
        own = (shares * is_answer)[start : start + size]
        if levels.holds_numbers[k]:  # its one contrast is the number itself
            blocks.append(own[own > 0][None, :] ** -0.5)
            is_trend += [True] * blocks[-1].shape[1]
            continue
        has_trend = levels.is_ordered(k) or np.count_nonzero(own) == 2
        blocks.append(_contrasts(own, own * n_cases >= _LEAST_CASES, has_trend))
        is_trend += [has_trend and j == 0 for j in range(blocks[-1].shape[1])]
    scores = sparse.csr_array(block_diag(*blocks))
    answers = sparse_indicator(np.where(is_answer, levels.variable_of, -1)[:, None], len(blocks))
    # Chance gives a correlation the variance 1 / N if the gaps of two variables fall apart, and
    # more if the same people skip both.
    both = answers.T @ (answers.T @ (burt if marks is None else marks)).T / weight
    expected = np.outer(np.diag(both), np.diag(both))
    return Contrasts(
        scores=scores,
        correlations=scores.T @ (scores.T @ burt).T / weight,
        variable_of=np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks]),
        is_trend=np.array(is_trend, dtype=bool),
        n_cases=n_cases,
        pair_sizes=n_cases * ratio(expected, both, both > 0),
    )


def _contrasts(shares: np.ndarray, is_common: np.ndarray, has_trend: bool) -> np.ndarray:
    """Return a variable's (levels, contrasts) scores: any trend, then those of common levels.

    Scores times the roots of the shares are orthonormal, and orthogonal to those roots.
    """
    roots = np.sqrt(shares)
    is_used = shares > 0
    if np.count_nonzero(is_used) < 2:
        return np.zeros((shares.size, 0))
    first = [roots, roots * np.cumsum(is_used)] if has_trend else [roots]
    basis = np.linalg.qr(np.column_stack(first))[0]
    if np.count_nonzero(is_used) > len(first) and is_common.any():
        others = np.eye(shares.size)[:, is_common]
        vectors, lengths, _ = np.linalg.svd(
            others - basis @ (basis.T @ others), full_matrices=False
        )
        basis = np.column_stack([basis, vectors[:, lengths > NEGLIGIBLE]])
    return ratio(basis[:, 1:], roots[:, None], is_used[:, None])


def _p_values(chi_squares: np.ndarray, freedom: np.ndarray, of_trends: np.ndarray) -> np.ndarray:
    """Return the p-values of chi-squares, of which `of_trends` is the part along ordered levels.

    A chi-square has little power on many levels. So where there is a trend, that is tested too, and
    the smaller p-value is doubled.
    """
    whole = np.where(freedom > 0, special.chdtrc(np.maximum(freedom, 1), chi_squares), 1.0)
    either = np.minimum(2 * np.minimum(whole, special.erfc(np.sqrt(of_trends / 2))), 1)
    return np.where(np.isnan(of_trends) | (freedom <= 1), whole, either)
