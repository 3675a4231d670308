"""The public functions on a plain table: `sparse_gsvd` and `sweep`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..._arrays import (
    Array,
    Backend,
    SparseMatrix,
    backend_of,
    choose_backend,
    is_sparse,
    made_current,
)
from ..._docs import documented
from ..._messages import DataWarning, check_count, warn
from ..inputs import (
    check_table_shape,
    finite_floats,
    finite_sparse,
    group_codes,
    label_list,
    numbers,
    safe_scale,
)
from ..operators.metric import make_metric, weighted
from ..operators.operator import Dense, Operator, Sparse
from ..operators.spectrum import find_spectrum
from ..options import Options
from ..radii.radii import (
    Radii,
    checked_counts,
    component_counts,
    counted_radii,
    many_radii,
    one_radius,
)
from ..results.decomposition import Decomposition, warn_of_trouble
from ..results.sweep import Sweep
from ..starts.starts import Starts
from ..sweeps.grid import Grid
from ..sweeps.problem import Problem
from ..sweeps.runner import Run, run_grid
from ..sweeps.schedule import Schedule

Radius: TypeAlias = float | Literal["signal"] | Sequence[float | None] | None


class _Side(NamedTuple):
    """A user's arguments for the rows or the columns."""

    name: str
    radii: Any
    groups: Any
    metric: Any
    count: Any = None


@documented
def sparse_gsvd(
    X: Array,
    n_components: int = 2,
    *,
    row_radius: Radius = None,
    column_radius: Radius = None,
    row_groups: Any = None,
    column_groups: Any = None,
    row_metric: Any = None,
    column_metric: Any = None,
    projection: str = "exact",
    priority: str = "sparsity",
    init: Any = "auto",
    n_init: int = 1,
    random_state: Any = 0,
    tol: float | None = None,
    max_iter: int = 1000,
    device: Any = None,
    n_selected: int | Sequence[int] | None = None,
    n_selected_rows: int | Sequence[int] | None = None,
) -> Decomposition:
    """Compute the group-sparse generalized SVD of a table.

    Each component maximises p' sqrt(M) X sqrt(W) q over unit vectors that are orthogonal to
    those before and whose group norms are within the radii. Without radii this is the
    generalized SVD, and without metrics too, the SVD.

    Parameters
    ----------
    X : array or sparse matrix of shape (n_rows, n_columns)
        Of NumPy, PyTorch, CuPy, SciPy or any array API library. It is not modified.
    n_components : int
        At most the rank of the table.

    Returns
    -------
    Decomposition
        Its arrays have the library, device and floating type of `X`.

    Warns
    -----
    ConvergenceWarning, InfeasibleWarning
    DataWarning
        If no radius keeps the number of groups that was asked for.

    Examples
    --------
    >>> import numpy as np
    >>> import gsgsvd
    >>> X = np.random.default_rng(0).normal(size=(30, 12))
    >>> found = gsgsvd.sparse_gsvd(X, 2, n_selected=3)
    >>> np.count_nonzero(found.right_vectors, axis=0)
    array([3, 3])
    """
    rows = _Side("row", row_radius, row_groups, row_metric, n_selected_rows)
    columns = _Side("column", column_radius, column_groups, column_metric, n_selected)
    counts = (check_count("n_components", n_components),)
    method = (
        Starts(init, n_init, random_state),
        Options(projection, priority, tol, max_iter),
        Schedule(),
    )
    run = _decompose(X, counts, (rows, columns), (one_radius, "radius"), method, device)
    warn_of_trouble(run.best.converged, run.best.feasible, method[1])
    for note in run.notes:
        warn(note, DataWarning)
    return run.best


@documented
def sweep(
    X: Array,
    n_components: int | Sequence[int] = 2,
    *,
    row_radii: int | Sequence[Radius] | None = 20,
    column_radii: int | Sequence[Radius] | None = 20,
    row_groups: Any = None,
    column_groups: Any = None,
    row_metric: Any = None,
    column_metric: Any = None,
    projection: str = "exact",
    priority: str = "sparsity",
    init: Any = "auto",
    n_init: int = 1,
    random_state: Any = 0,
    tol: float | None = None,
    max_iter: int = 1000,
    device: Any = None,
    criterion: str | None = None,
    max_memory: int | None = None,
    n_jobs: int | None = None,
) -> Sweep:
    """Fit a grid of sparsity settings as one batch, and find the best.

    A setting that is infeasible or does not converge is marked in its row, without a warning.

    Parameters
    ----------
    X : array or sparse matrix of shape (n_rows, n_columns)
        As for `sparse_gsvd`.
    n_components : int or sequence of int
        Only the largest count is fitted; the others are read off it.
    row_radii, column_radii : int, sequence or None
        An int n means `linspace(1, sqrt(G), n)` for G groups. None means no sparsity.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import numpy as np
    >>> import gsgsvd
    >>> X = np.random.default_rng(0).normal(size=(20, 9))
    >>> result = gsgsvd.sweep(X, 2, row_radii=4, column_radii=5)
    >>> result.to_frame().shape, result.criterion
    ((20, 12), 'index')
    """
    rows = _Side("row", row_radii, row_groups, row_metric)
    columns = _Side("column", column_radii, column_groups, column_metric)
    method = (
        Starts(init, n_init, random_state),
        Options(projection, priority, tol, max_iter),
        Schedule(criterion, max_memory, n_jobs),
    )
    counts = component_counts(n_components)
    return _decompose(X, counts, (rows, columns), (many_radii, "radii"), method, device).sweep


def _decompose(
    X: Any,
    counts: tuple[int, ...],
    sides: tuple[_Side, _Side],
    reader: tuple[Callable[[Any, int, int, str], Radii], str],
    method: tuple[Starts, Options, Schedule],
    device: Any,
) -> Run:
    X = X if is_sparse(X) else numbers(X, "X")
    check_table_shape(X.shape, "X")
    home, (read_radii, word) = backend_of(X), reader
    codes, radii = [], []
    for side, size in zip(sides, X.shape, strict=True):
        labels = group_codes(side.groups, size, f"{side.name}_groups", side.name)
        n_groups = size if labels is None else int(labels.max()) + 1
        codes.append(labels)
        if side.count is None:
            radii.append(read_radii(side.radii, n_groups, counts[-1], f"{side.name}_{word}"))
        else:
            wanted = checked_counts(side.count, side.radii, counts[-1], side.name)
            radii.append(counted_radii(wanted, side.name, n_groups))
    grid = Grid(counts, *radii)
    backend = choose_backend(home, device, _entries(X) * len(grid))
    with made_current(backend):
        rows, columns = (
            make_metric(backend, side.metric, size, f"{side.name}_metric")
            for side, size in zip(sides, X.shape, strict=True)
        )
        table, scale = _operator(backend, X)
        table = weighted(table, rows, columns)
        spectrum = find_spectrum(table, counts[-1], rough=grid.is_sparse)
        problem = Problem(table, spectrum, codes[0], codes[1])
        result, top, notes = run_grid(problem, grid, *method)
        top = replace(
            top,
            singular_values=top.singular_values * (scale * rows.scale * columns.scale),
            left_generalized=rows.unweigh(top.left_vectors.T).T,
            right_generalized=columns.unweigh(top.right_vectors.T).T,
        )
    with made_current(home):
        top = home.adopt(top)
    names = None if codes[1] is None else tuple(dict.fromkeys(label_list(sides[1].groups)))
    return Run(replace(result, _top=top, _column_names=names), top, notes)


def _entries(X: Any) -> int:
    stored = getattr(X, "nnz", None) if is_sparse(X) else None
    return int(X.shape[0] * X.shape[1] if stored is None else stored)


def _operator(backend: Backend, X: Any) -> tuple[Operator, float]:
    """Return the table as an operator, and the factor by which it was divided."""
    if is_sparse(X):
        matrix = finite_sparse(X, "X")
        scale = safe_scale(float(np.abs(matrix.data).max(initial=0)))
        return Sparse(
            backend, SparseMatrix(matrix if scale == 1 else matrix / scale, backend)
        ), scale
    xp, array = backend.xp, finite_floats(backend, X, "X")
    scale = safe_scale(float(xp.maximum(xp.max(array), -xp.min(array))))
    return Dense(backend, array if scale == 1 else array / scale), scale
