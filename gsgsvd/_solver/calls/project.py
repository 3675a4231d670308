"""The public function that takes one step on its own."""

from typing import Any

from ..._arrays import Array, Backend, backend_of, linalg, made_current, to_host
from ..._docs import documented
from ..._messages import InfeasibleWarning, warn
from ..batch import unit
from ..groups import make_groups
from ..inputs import finite_floats, group_codes, numbers
from ..options import Options
from ..radii.radii import one_radius
from ..steps.constraints import violation
from ..steps.side import Side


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
    options, x = Options(projection, priority, tol), numbers(x, "x")
    if x.ndim not in (1, 2) or 0 in x.shape:
        raise ValueError(
            f"x has shape {tuple(x.shape)}; give a vector, or a batch of them as rows."
        )
    backend, size = backend_of(x), x.shape[-1]
    with made_current(backend):
        xp = backend.xp
        targets = _directions(backend, xp.reshape(finite_floats(backend, x, "x"), (-1, size)))
        if not bool(xp.all(xp.any(targets != 0, axis=1))):
            raise ValueError("x is all zeros, so it has no direction; give a vector that is not.")
        grouping = make_groups(backend, size, group_codes(groups, size, "groups", "element"))
        radii = one_radius(radius, grouping.count, 1, "radius")
        if radii.rule != "given":
            raise ValueError('radius="signal" needs a table; give a number from 1, or None.')
        basis = _basis(backend, orthogonal_to, size)
        basis = xp.broadcast_to(basis, (targets.shape[0], *basis.shape))
        side = Side(grouping, radii.is_sparse, options)
        constraints = side.constraints(radii.values[:, 0].repeat(targets.shape[0]), basis)
        vectors = side.single_step(targets, constraints)
        if not bool(xp.all(violation(grouping, vectors, constraints) <= options.slack(backend))):
            warn(
                f"No unit vector was found that is within radius={radius!r} and orthogonal to the "
                f"given vectors; priority={priority!r} decided. Raise the radius.",
                InfeasibleWarning,
            )
        return xp.reshape(vectors, tuple(x.shape))


def _directions(backend: Backend, vectors: Array) -> Array:
    """Scale rows of any magnitude to length 1."""
    largest = backend.xp.max(backend.xp.abs(vectors), axis=1, keepdims=True)
    return unit(backend, vectors / backend.xp.where(largest > 0, largest, backend.one))


def _basis(backend: Backend, vectors: Any, size: int) -> Array:
    """Return orthonormal rows that span the user's columns."""
    if vectors is None:
        return backend.full((0, size), 0.0)
    xp, vectors = backend.xp, finite_floats(backend, vectors, "orthogonal_to")
    if vectors.ndim not in (1, 2) or vectors.shape[0] != size:
        raise ValueError(
            f"orthogonal_to has shape {tuple(vectors.shape)}; give vectors of {size} entries as "
            "its columns."
        )
    rows = _directions(backend, vectors[None, :] if vectors.ndim == 1 else vectors.T)
    # Rotating rows that are orthonormal already would smear their exact zeros.
    if not bool(xp.all(xp.abs(rows @ rows.T - backend.eye(rows.shape[0])) <= backend.eps**0.5)):
        _, values, rows = linalg.svd(backend, rows)
        rows = rows[: int((to_host(values) > backend.tie).sum()), :]
    if rows.shape[0] >= size:
        raise ValueError(
            f"orthogonal_to spans all {size} dimensions, so no vector is orthogonal to it; give "
            "fewer vectors."
        )
    return rows
