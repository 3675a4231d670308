"""The public functions on a plain table: `sparse_gsvd` and `sweep`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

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
from ..._messages import check_count
from ..inputs import (
    check_table_shape,
    finite_floats,
    finite_sparse,
    group_codes,
    label_list,
    numbers,
    safe_scale,
)
from ..iteration.starts import Starts
from ..operators.metric import make_metric, weighted
from ..operators.operator import Dense, Operator, Sparse
from ..operators.spectrum import find_spectrum
from ..options import Options
from ..results.decomposition import Decomposition, warn_of_trouble
from ..results.sweep import Sweep
from ..sweeps.grid import Grid, Radii, component_counts, many_radii, one_radius
from ..sweeps.problem import Problem
from ..sweeps.runner import run_grid
from ..sweeps.schedule import Schedule

Radius: TypeAlias = float | Sequence[float | None] | None


class _Side(NamedTuple):
    """A user's arguments for the rows or the columns."""

    name: str
    radii: Any
    groups: Any
    metric: Any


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
    init: Any = "svd",
    n_init: int = 1,
    random_state: Any = 0,
    tol: float | None = None,
    max_iter: int = 1000,
    device: Any = None,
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
    row_radius, column_radius : float, sequence of float or None
        The bound s on the sum of the groups' norms, or one per component in extraction order.
        1 keeps one group. None, or sqrt(G) and above for G groups, means no sparsity.
    row_groups, column_groups : sequence, optional
        A label per row or column, in any order. A group is kept or dropped whole.
    row_metric, column_metric : array, optional
        M and W: positive weights, or a positive definite matrix.
    projection : {"exact", "pocs"}
        "exact" takes the true maximum at each step; "pocs" is the paper's iteration.
    priority : {"sparsity", "orthogonality"}
        Which constraint holds where both cannot.
    init : {"svd", "random"}, array of shape (n_rows, n_components) or Decomposition
        The first start of each component. An array holds left vectors of the weighted table.
    n_init : int
        Starts per component, run as one batch. Those after the first are random; the best is kept.
    random_state : int, numpy.random.Generator or None
        Seeds the random starts, alike on every back end.
    tol : float, optional
        The movement below which a component has converged: 1e-10 in float64, 2e-6 in float32.
    max_iter : int
        The most iterations for a component.
    device : {None, "auto", "cpu", "cuda", "cuda:N", "mps"}
        Where to compute. None is where `X` is; "auto" is a GPU if there is one.

    Returns
    -------
    Decomposition
        Its arrays have the library, device and floating type of `X`.

    Warns
    -----
    ConvergenceWarning, InfeasibleWarning
    """
    rows = _Side("row", row_radius, row_groups, row_metric)
    columns = _Side("column", column_radius, column_groups, column_metric)
    counts = (check_count("n_components", n_components),)
    method = (
        Starts(init, n_init, random_state),
        Options(projection, priority, tol, max_iter),
        Schedule(),
    )
    _, decomposition = _decompose(
        X, counts, (rows, columns), (one_radius, "radius"), method, device
    )
    warn_of_trouble(decomposition.converged, decomposition.feasible, method[1])
    return decomposition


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
    init: Any = "svd",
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
    The parameters that are not listed here are those of `sparse_gsvd`.

    Parameters
    ----------
    n_components : int or sequence of int
        Only the largest count is fitted; the others are read off it.
    row_radii, column_radii : int, sequence or None
        An int n means `linspace(1, sqrt(G), n)` for G groups. None means no sparsity.
    criterion : str, optional
        The figure of `Sparsity` to maximise. By default it is "index" where both sides are
        sparse, else the index of the sparse side.
    max_memory : int, optional
        Bytes for one batch: by default 512 MiB on a CPU, and half of what is free on a GPU.
        A batch that still runs out of memory is halved.
    n_jobs : int, optional
        Workers to spread the batches over, through joblib.

    Returns
    -------
    Sweep
    """
    rows = _Side("row", row_radii, row_groups, row_metric)
    columns = _Side("column", column_radii, column_groups, column_metric)
    method = (
        Starts(init, n_init, random_state),
        Options(projection, priority, tol, max_iter),
        Schedule(criterion, max_memory, n_jobs),
    )
    counts = component_counts(n_components)
    return _decompose(X, counts, (rows, columns), (many_radii, "radii"), method, device)[0]


def _decompose(
    X: Any,
    counts: tuple[int, ...],
    sides: tuple[_Side, _Side],
    reader: tuple[Callable[[Any, int, int, str], Radii], str],
    method: tuple[Starts, Options, Schedule],
    device: Any,
) -> tuple[Sweep, Decomposition]:
    X = X if is_sparse(X) else numbers(X, "X")
    check_table_shape(X.shape, "X")
    home, (read_radii, word) = backend_of(X), reader
    backend = choose_backend(home, device)
    codes, radii = [], []
    for side, size in zip(sides, X.shape, strict=True):
        labels = group_codes(side.groups, size, f"{side.name}_groups", side.name)
        n_groups = size if labels is None else int(labels.max()) + 1
        codes.append(labels)
        radii.append(read_radii(side.radii, n_groups, counts[-1], f"{side.name}_{word}"))
    grid = Grid(counts, *radii)
    with made_current(backend):
        rows, columns = (
            make_metric(backend, side.metric, size, f"{side.name}_metric")
            for side, size in zip(sides, X.shape, strict=True)
        )
        table, scale = _operator(backend, X)
        table = weighted(table, rows, columns)
        problem = Problem(table, find_spectrum(table, counts[-1], rough=grid.is_sparse), *codes)
        result, top, _ = run_grid(problem, grid, *method)
        top = replace(
            top,
            singular_values=top.singular_values * (scale * rows.scale * columns.scale),
            left_generalized=rows.unweigh(top.left_vectors.T).T,
            right_generalized=columns.unweigh(top.right_vectors.T).T,
        )
        top = home.adopt(top)
    names = None if codes[1] is None else tuple(dict.fromkeys(label_list(sides[1].groups)))
    return replace(result, _top=top, _column_names=names), top


def _operator(backend: Backend, X: Any) -> tuple[Operator, float]:
    """Return the table as an operator, and the factor by which it was divided."""
    if is_sparse(X):
        matrix = finite_sparse(X, "X")
        scale = safe_scale(float(np.abs(matrix.data).max(initial=0)))
        return Sparse(
            backend, SparseMatrix(matrix if scale == 1 else matrix / scale, backend)
        ), scale
    xp, array = backend.xp, finite_floats(backend, X, "X")
    scale = safe_scale(max(float(xp.max(array)), -float(xp.min(array))))
    return Dense(backend, array if scale == 1 else array / scale), scale
