"""Whether two blocks measure different things.

A rotation gives as many factors as were asked for. If the data hold fewer, it cuts one trait in
two, and each half passes every test against noise.
"""

import numpy as np
from scipy import special

from ..._arrays import sparse_indicator
from ..results.significance import ratio

# The heterotrait-monotrait ratio from which two blocks may be one (Henseler, Ringle and Sarstedt,
# 2015). A lower limit joins real scales in small samples, where a misfit is hard to show.
_ALIKE = 0.85
_MISFIT = 0.01  # the p-value at which one factor is rejected; scaled answers are far from normal
_FACTORING_STEPS, _LEAST_UNIQUENESS = 30, 0.01


def halves_of_one_block(
    correlations: np.ndarray, membership: np.ndarray, n_cases: float
) -> tuple[int, int] | None:
    """Return two blocks that go together as their own members do, and that one factor explains.

    `correlations` are those of the scaled variables, whose signs are arbitrary.
    """
    kept = np.flatnonzero(membership >= 0)
    if not kept.size:
        return None
    members = sparse_indicator(membership[kept, None], membership.max() + 1).toarray()
    others = 1 - np.eye(kept.size)
    n_pairs = members.T @ others @ members
    sums = members.T @ (np.abs(correlations[np.ix_(kept, kept)]) * others) @ members
    means = ratio(sums, n_pairs, n_pairs > 0)  # between two blocks, and within each
    within = np.sqrt(np.outer(np.diag(means), np.diag(means)))
    likeness = np.triu(ratio(means, within, within > 0), 1)
    pairs = sorted(np.argwhere(likeness >= _ALIKE).tolist(), key=lambda pair: -likeness[*pair])
    for first, second in pairs:
        both = np.flatnonzero(np.isin(membership, (first, second)))
        if _p_of_one_factor(correlations[np.ix_(both, both)], n_cases) > _MISFIT:
            return first, second
    return None


def _p_of_one_factor(correlations: np.ndarray, n_cases: float) -> float:
    """Return the p-value of Spearman's model, for four or more variables."""
    size, loadings = len(correlations), np.ones(len(correlations))
    for _ in range(_FACTORING_STEPS):  # principal axis factoring
        values, vectors = np.linalg.eigh(correlations - np.diag(1 - loadings**2))
        limit = np.sqrt(1 - _LEAST_UNIQUENESS)
        loadings = np.clip(vectors[:, -1] * np.sqrt(values[-1]), -limit, limit)
    fitted = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    residuals = np.linalg.solve(fitted, correlations) - np.eye(size)
    statistic = n_cases * np.trace(residuals @ residuals) / 2  # of generalised least squares
    return float(special.chdtrc(size * (size - 3) / 2, statistic))
