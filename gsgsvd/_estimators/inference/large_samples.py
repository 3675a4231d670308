"""What the eigenvalues of noise are like in a large table, from the model's sums alone."""

import numpy as np

from ..fitting.model import Model

_TRACY_WIDOM_95 = 0.9793  # the 95th percentile of their law
# A half may rank nearly equal components in another order. So it is refitted with as many further
# components as are real and have this share of the last classical eigenvalue, up to a limit.
_NEARLY_EQUAL = 0.75
_MOST_EXTRA = 6
_MANY = 10  # components, from which the limit is lower: late ones are by far the slowest
_MOST_EXTRA_OF_MANY = 2


def wishart_edge(model: Model) -> float:
    """Return the first classical eigenvalue that a large table of noise exceeds one time in twenty.

    Times its number of cases, that is the largest eigenvalue of a Wishart matrix, which follows the
    law of Tracy and Widom (Johnstone, 2001). A table of shares has no cases, and gets 0.
    """
    margin = model.columns.margin
    n_rows = model.design.row_freedom(model)
    n_columns = model.variables.freedom(margin)
    scale = 1.0
    # Satterthwaite's: fewer columns of one weight are much alike.
    if margin.metric is not None or margin.variable_masses is not None:
        weights = margin.weighted(
            np.ones(margin.masses.size) * margin.n_variables / margin.divisors
        )
        weights = weights[margin.active]
        scale = float(np.mean(weights**2) / np.mean(weights))
        n_columns = max(n_columns * float(np.mean(weights)) / scale, 1.0)
    roots = np.sqrt(np.array([n_rows, n_columns]) - 0.5)
    largest = roots.sum() ** 2 + _TRACY_WIDOM_95 * roots.sum() * (1 / roots).sum() ** (1 / 3)
    return float(np.nan_to_num(scale * largest / (model.n_events * margin.n_variables)))


def n_nearly_equal(model: Model) -> int:
    """Return how many further components a half might rank before the model's last."""
    if not model.center:
        return 0
    count = model.n_components
    least = max(_NEARLY_EQUAL * model.plain_eigenvalues[count - 1], wishart_edge(model))
    most = _MOST_EXTRA if count < _MANY else _MOST_EXTRA_OF_MANY
    return min(int(np.count_nonzero(model.plain_eigenvalues[count:] > least)), most)
