"""The public functions on a plain table: `sparse_gsvd`, `sweep` and `project`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._arrays import (
    Array,
    Backend,
    SparseMatrix,
    backend_of,
    choose_backend,
    is_sparse,
    linalg,
    made_current,
    to_host,
)
from .._docs import documented
from .._messages import DataWarning, InfeasibleWarning, check_count, warn
from .batch import unit
from .decomposition import Decomposition, troubles
from .groups import make_groups
from .inputs import (
    check_table_shape,
    finite_floats,
    finite_sparse,
    group_codes,
    label_list,
    numbers,
    safe_scale,
)
from .operators import Dense, Operator, Sparse, make_metric, weighted
from .options import Options
from .radii import (
    Grid,
    Radii,
    check_no_radii,
    checked_counts,
    component_counts,
    counted_radii,
    many_radii,
    one_radius,
    sized_radii,
)
from .scheduling import Schedule
from .spectrum import find_spectrum
from .starts import Starts
from .steps.constraints import violation
from .steps.side import SideStep
from .sweeps.problem import Problem
from .sweeps.results import Sweep, missed_counts, with_finish
from .sweeps.runner import run_grid

Radius: TypeAlias = float | Literal["signal"] | Sequence[float | None] | None


class _SideArguments(NamedTuple):
    """A user's arguments for the rows or the columns."""

    name: str
    radii: Any
    groups: Any
    metric: Any
    count: Any = None
    read: Callable[[int, int], Radii] | None = None  # a sweep's radii, by groups and components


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
    rows = _SideArguments("row", row_radius, row_groups, row_metric, n_selected_rows)
    columns = _SideArguments("column", column_radius, column_groups, column_metric, n_selected)
    counts = (check_count("n_components", n_components),)
    starts = Starts(init, n_init, random_state)
    options = Options(projection, priority, tol, max_iter)
    result, best = _decompose(X, counts, (rows, columns), starts, options, None, device)
    for message, category in troubles(best, options):
        warn(message, category)
    for message in missed_counts(result, best):
        warn(message, DataWarning)
    return best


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
    selection_sizes: Sequence[int | Sequence[int]] | None = None,
    spacing: str = "linear",
    checkpoint: Any = None,
    progress: Any = "auto",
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
        An int n means `linspace(1, sqrt(G), n)` for G groups, unless `spacing` says
        otherwise. None means no sparsity.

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
    ((20, 15), 'index')
    """
    rows = _SideArguments("row", row_radii, row_groups, row_metric)
    columns = _SideArguments("column", column_radii, column_groups, column_metric)
    rows = rows._replace(read=partial(many_radii, row_radii, name="row_radii", spacing=spacing))
    read = partial(many_radii, column_radii, name="column_radii", spacing=spacing)
    if selection_sizes is not None:
        check_no_radii(
            None if isinstance(column_radii, int) and column_radii == 20 else column_radii
        )
        read = partial(sized_radii, selection_sizes)
    columns = columns._replace(read=read)
    starts = Starts(init, n_init, random_state)
    options = Options(projection, priority, tol, max_iter)
    schedule = Schedule(criterion, max_memory, n_jobs, checkpoint=checkpoint, progress=progress)
    counts = component_counts(n_components)
    return _decompose(X, counts, (rows, columns), starts, options, schedule, device)[0]


def _decompose(
    X: Any,
    counts: tuple[int, ...],
    sides: tuple[_SideArguments, _SideArguments],
    starts: Starts,
    options: Options,
    schedule: Schedule | None,
    device: Any,
) -> tuple[Sweep, Decomposition]:
    """Return the sweep and its best fit. Without a `schedule`, each side has a single radius."""
    X = X if is_sparse(X) else numbers(X, "X")
    check_table_shape(X.shape, "X")
    home = backend_of(X)
    codes = []
    radii = []
    for side, size in zip(sides, X.shape, strict=True):
        labels = group_codes(side.groups, size, f"{side.name}_groups", side.name)
        n_groups = size if labels is None else int(labels.max()) + 1
        codes.append(labels)
        if side.read is not None:
            radii.append(side.read(n_groups, counts[-1]))
        elif side.count is None:
            radii.append(one_radius(side.radii, n_groups, counts[-1], f"{side.name}_radius"))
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
        problem = Problem(
            grid=grid, starts=starts, options=options, row_codes=codes[0], column_codes=codes[1]
        )
        result, top = run_grid(problem, table, spectrum, schedule or Schedule())
    factor = scale * rows.scale * columns.scale

    def finish(found: Decomposition) -> Decomposition:
        """Undo the scaling and the metrics, and go back to where the data are."""
        with made_current(backend):
            found = replace(
                found,
                singular_values=found.singular_values * factor,
                left_generalized=rows.unweigh(found.left_vectors.T).T,
                right_generalized=columns.unweigh(found.right_vectors.T).T,
            )
        with made_current(home):
            return home.adopt(found)

    top = finish(top)
    result = with_finish(result, finish)
    names = None if codes[1] is None else tuple(dict.fromkeys(label_list(sides[1].groups)))
    return replace(result, _top=top, _column_names=names), top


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
    xp = backend.xp
    array = finite_floats(backend, X, "X")
    scale = safe_scale(float(xp.maximum(xp.max(array), -xp.min(array))))
    return Dense(backend, array if scale == 1 else array / scale), scale


@documented
def project(
    x: Array,
    radius: float | None,
    groups: Any = None,
    orthogonal_to: Array = None,
    *,
    projection: str = "exact",
    priority: str = "sparsity",
    tol: float | None = None,
) -> Array:
    """Return the unit vector p that maximises x'p within a radius, orthogonal to given vectors.

    Parameters
    ----------
    x : array of shape (size,) or (n_vectors, size)
        A vector, or a batch of them as rows. None may be all zeros.
    radius : float or None
        The bound on the sum of the groups' norms; None for no bound.
    groups : sequence, optional
        A label per entry.
    orthogonal_to : array of shape (size,) or (size, n_earlier), optional
        Vectors as columns. They need not be orthonormal.
    tol : float, optional
        The movement below which POCS ends. Its result is feasible, but is not the maximum.

    Returns
    -------
    array
        With the shape, library, device and floating type of `x`.

    Warns
    -----
    InfeasibleWarning

    Examples
    --------
    >>> import gsgsvd
    >>> gsgsvd.project([5.0, 1.0, -3.0], 1, orthogonal_to=[1, 0, 0])
    array([ 0.,  0., -1.])
    """
    options = Options(projection, priority, tol)
    x = numbers(x, "x")
    if x.ndim not in (1, 2) or 0 in x.shape:
        raise ValueError(
            f"x has shape {tuple(x.shape)}; give a vector, or a batch of them as rows."
        )
    home = backend_of(x)
    size = x.shape[-1]
    backend = choose_backend(home, None)
    with made_current(backend):
        xp = backend.xp
        targets = _directions(backend, xp.reshape(finite_floats(backend, x, "x"), (-1, size)))
        if not bool(xp.all(xp.any(targets != 0, axis=1))):
            raise ValueError("x is all zeros, so it has no direction; give a vector that is not.")
        grouping = make_groups(backend, size, group_codes(groups, size, "groups", "element"))
        radii = one_radius(radius, grouping.count, 1, "radius")
        if radii.rule != "given":
            raise ValueError(f'radius="{radius}" needs a table; give a number from 1, or None.')
        basis = _basis(backend, orthogonal_to, size)
        basis = xp.broadcast_to(basis, (targets.shape[0], *basis.shape))
        side = SideStep(grouping, radii.is_sparse, options)
        constraints = side.constraints(radii.values[:, 0].repeat(targets.shape[0]), basis)
        vectors = side.alone(targets, constraints)
        if not bool(xp.all(violation(grouping, vectors, constraints) <= options.slack(backend))):
            warn(
                f"No unit vector was found that is within radius={radius!r} and orthogonal to the "
                f"given vectors; priority={priority!r} decided. Raise the radius.",
                InfeasibleWarning,
            )
        return home.floats(xp.reshape(vectors, tuple(x.shape)))


def _directions(backend: Backend, vectors: Array) -> Array:
    """Scale rows of any magnitude to length 1."""
    largest = backend.xp.max(backend.xp.abs(vectors), axis=1, keepdims=True)
    return unit(backend, vectors / backend.xp.where(largest > 0, largest, backend.one))


def _basis(backend: Backend, vectors: Any, size: int) -> Array:
    """Return orthonormal rows that span the user's columns."""
    if vectors is None:
        return backend.full((0, size), 0.0)
    xp = backend.xp
    vectors = finite_floats(backend, vectors, "orthogonal_to")
    if vectors.ndim not in (1, 2) or vectors.shape[0] != size:
        raise ValueError(
            f"orthogonal_to has shape {tuple(vectors.shape)}; give vectors of {size} entries as "
            "its columns."
        )
    rows = _directions(backend, vectors[None, :] if vectors.ndim == 1 else vectors.T)
    # Rotating rows that are orthonormal already would smear their exact zeros.
    if not bool(xp.all(xp.abs(rows @ rows.T - backend.eye(rows.shape[0])) <= backend.eps**0.5)):
        _, values, rows = linalg.svd(backend, rows)
        rows = rows[: int(to_host(linalg.is_invertible(backend, values, size)).sum()), :]
    if rows.shape[0] >= size:
        raise ValueError(
            f"orthogonal_to spans all {size} dimensions, so no vector is orthogonal to it; give "
            "fewer vectors."
        )
    return rows
