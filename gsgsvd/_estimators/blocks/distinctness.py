"""Whether two blocks measure different things.

A rotation gives as many factors as were asked for. If the data hold fewer, it cuts one trait in
two, and each half passes every test against noise.
"""

import numpy as np

from ..._arrays import sparse_indicator
from ..statistics import ratio

# Two halves of one trait have a heterotrait-monotrait ratio of 1, less a sampling error that the
# rotation has made use of. In simulations that seldom passes this number over the root of N.
_BY_CHANCE = 2.1
_LEAST_ALIKE = 0.85  # below which scales count as distinct (Henseler, Ringle and Sarstedt, 2015)


def halves_of_one_block(
    correlations: np.ndarray, membership: np.ndarray, n_cases: float
) -> tuple[int, int] | None:
    """Return two blocks that go together as closely as their own members do, if there are any.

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
    first, second = divmod(int(likeness.argmax()), len(likeness))
    limit = max(_LEAST_ALIKE, 1 - _BY_CHANCE / np.sqrt(n_cases))
    return (first, second) if likeness[first, second] >= limit else None
