"""The result of a fit, with the paper's figures of fit and sparsity."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from .._arrays import ON_HOST, Array, Backend, to_host
from .._messages import ConvergenceWarning, InfeasibleWarning, option
from .._remedies import remedy
from .batch import take
from .options import Options
from .steps.constraints import first_largest

"""A group is zero when its squared norm is at most this, in every floating type."""

_SIGN_TIE = {"float64": 1e-7, "float32": 1e-4}  # above the error of a converged vector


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


class FitRecord(NamedTuple):
    """What is kept of every fit: host arrays of (settings, components), in extraction order."""

    shares: np.ndarray  # singular values, over the table's first
    row_zeros: np.ndarray
    column_zeros: np.ndarray
    n_iter: np.ndarray
    converged: np.ndarray
    feasible: np.ndarray
    informative: np.ndarray  # by `Scoring.is_informative`: in an MCA, more than a lone variable
    tried: np.ndarray  # False for a setting that was passed over, whose other figures are 0
    radii: Any  # (settings, components, 2), of the rows and the columns; None stands for the grid's


def figures(
    record: FitRecord, plain_values: np.ndarray, n_groups: tuple[int, int], count: int
) -> dict[str, np.ndarray]:
    """Return each setting's seven figures for its first `count` components."""
    plain = plain_values[:count] / plain_values[0]
    fit = (record.shares[:, :count] ** 2).sum(axis=1) / (plain**2).sum()
    rows, columns = (z[:, :count].mean(axis=1) for z in (record.row_zeros, record.column_zeros))
    zeros = [(rows + columns) / sum(n_groups), rows / n_groups[0], columns / n_groups[1]]
    return dict(zip(FIGURES, [fit, *zeros, *(fit * share for share in zeros)], strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """A group-sparse generalized SVD, with its components in decreasing order.

    Attributes
    ----------
    singular_values : array of shape (n_components,)
        p'Xq of each component.
    left_vectors : array of shape (n_rows, n_components)
        P, of the weighted table; its columns have length 1.
    right_vectors : array of shape (n_columns, n_components)
        Q. The largest entry of each column is positive.
    left_generalized, right_generalized : array
        U and V: P and Q times the inverse square roots of their metrics.
    extraction_order : numpy.ndarray of shape (n_components,)
        The turn, from 0, at which each component was found. A radius per component
        applies in this order.
    n_iter : numpy.ndarray of shape (n_components,)
        The iterations that each component took; 0 for a plain SVD.
    converged : bool
        Whether every component settled within `max_iter` iterations.
    feasible : bool
        Whether every component is within its radii, orthogonal to the others, and
        explains something.
    sparsity : Sparsity
        The figures of fit and sparsity.
    row_radius, column_radius : float, tuple of float or None
        The radii that were given or found, in extraction order; None without sparsity.

    Examples
    --------
    >>> import gsgsvd
    >>> found = gsgsvd.sparse_gsvd([[3.0, 0.0], [0.0, 4.0]], column_radius=1)
    >>> found.singular_values, found.extraction_order
    (array([4., 3.]), array([0, 1]))
    """

    singular_values: Array
    left_vectors: Array
    right_vectors: Array
    left_generalized: Array
    right_generalized: Array
    extraction_order: np.ndarray = field(metadata=ON_HOST)
    n_iter: np.ndarray = field(metadata=ON_HOST)
    converged: bool
    feasible: bool
    sparsity: Sparsity
    row_radius: Any = None
    column_radius: Any = None

    def __repr__(self) -> str:
        values = ", ".join(f"{value:.4g}" for value in to_host(self.singular_values))
        return (
            f"Decomposition(singular_values=[{values}], fit={self.sparsity.fit:.3f}, "
            f"zeros={self.sparsity.zeros:.3f}, converged={self.converged}, "
            f"feasible={self.feasible})"
        )


def assemble(
    backend: Backend,
    vectors: tuple[Array, Array],
    record: FitRecord,
    largest: float,
    sparsity: Sparsity,
) -> Decomposition:
    """Sort and sign the vectors of one fit, which are rows in extraction order like its record."""
    xp = backend.xp
    shares = record.shares
    # Values that tie keep their extraction order, whichever of them rounding has made larger.
    rank = np.count_nonzero(shares[None, :] > shares[:, None] + backend.tie, axis=1)
    order = np.argsort(rank, kind="stable")
    left, right = take(backend, vectors, order)
    lead = first_largest(backend, xp.abs(right), _SIGN_TIE[backend.precision])
    signs = xp.sign(xp.sum(lead * right, axis=1, keepdims=True))
    left = (left * signs + 0.0).T  # adding 0 turns -0 into 0
    right = (right * signs + 0.0).T
    values = backend.floats(np.sort(shares)[::-1] * largest)
    status = bool(record.converged.all()), bool(record.feasible.all())
    return Decomposition(
        values, left, right, left, right, order, record.n_iter[order], *status, sparsity
    )


def troubles(found: Decomposition, options: Options) -> Iterator[tuple[str, type[Warning]]]:
    """Yield what is wrong with a single fit, and the kind of warning that says it."""
    if not found.converged:
        message = f"A component did not converge in {options.max_iter} iterations; "
        yield message + remedy("not converged"), ConvergenceWarning
    if not found.feasible:
        message = (
            "For some component, no vectors were found that are within the radii, are orthogonal "
            f"to the earlier ones and explain anything; {option('priority', options.priority)} "
            "decided. Raise the radii or ask for fewer components."
        )
        yield message, InfeasibleWarning
