"""The paper's figures of fit and sparsity, with zeros counted in groups."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

ZERO = float(np.finfo(np.float64).eps)
"""A group is zero when its squared norm is at most this, in every floating type."""


@dataclass(frozen=True)
class Sparsity:
    """How much of the plain SVD a decomposition keeps, and how many zeros it has.

    Attributes
    ----------
    fit : float
        The sum of the squared singular values, over that of as many of the plain SVD.
    zeros, row_zeros, column_zeros : float
        The share of groups that are zero, over all components: on both sides, on the rows,
        and on the columns. A side without sparsity counts none.
    index, index_rows, index_columns : float
        `fit` times each share of zeros.

    Examples
    --------
    >>> import gsgsvd
    >>> figures = gsgsvd.sparse_gsvd([[3.0, 0.0], [0.0, 4.0]], column_radius=1).sparsity
    >>> figures.fit, figures.column_zeros, figures.index_columns
    (1.0, 0.5, 0.5)
    """

    fit: float
    zeros: float
    row_zeros: float
    column_zeros: float
    index: float
    index_rows: float
    index_columns: float


FIGURES = tuple(figure.name for figure in fields(Sparsity))


class Record(NamedTuple):
    """What is kept of every fit: host arrays of (settings, components), in extraction order."""

    shares: np.ndarray  # singular values, over the table's first
    row_zeros: np.ndarray
    column_zeros: np.ndarray
    n_iter: np.ndarray
    converged: np.ndarray
    feasible: np.ndarray
    informative: np.ndarray  # False where a component of an MCA keeps a lone variable
    tried: np.ndarray  # False for a setting that was passed over, whose other figures are 0
    radii: Any  # (settings, components, 2), of the rows and the columns; None stands for the grid's


def figures(
    record: Record, plain_values: np.ndarray, n_groups: tuple[int, int], count: int
) -> dict[str, np.ndarray]:
    """Return each setting's seven figures for its first `count` components."""
    plain = plain_values[:count] / plain_values[0]
    fit = (record.shares[:, :count] ** 2).sum(axis=1) / (plain**2).sum()
    rows, columns = (z[:, :count].mean(axis=1) for z in (record.row_zeros, record.column_zeros))
    zeros = [(rows + columns) / sum(n_groups), rows / n_groups[0], columns / n_groups[1]]
    return dict(zip(FIGURES, [fit, *zeros, *(fit * share for share in zeros)], strict=True))
