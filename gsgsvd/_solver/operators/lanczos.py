"""The leading eigenvectors of a Gram matrix that is never formed: restarted block Lanczos."""

import numpy as np

from ..._arrays import Array, Backend, linalg, to_host
from ..._messages import ConvergenceWarning, warn
from ..batch import unit
from .operator import Operator

_MAX_STEPS = 2000


def leading_eigenpairs(
    operator: Operator, count: int, tol: float, further: int
) -> tuple[np.ndarray, Array]:
    """Return the largest eigenvalues of the shorter side's Gram matrix, and their vectors as rows.

    The block is as wide as `count`, so that repeated eigenvalues are all found. The iteration
    ends when each residual is below `tol` times its eigenvalue, or down to rounding. Up to
    `further` more vectors follow, as near as the iteration has come to them.
    """
    backend, size = operator.backend, min(operator.shape)
    capacity = min(max(12 * count, 48), size // count * count) // count * count
    basis, images = backend.full((capacity, size), 0.0), backend.full((capacity, size), 0.0)
    projected = np.zeros((capacity, capacity))
    generator = np.random.default_rng(0)
    block, used = backend.floats(generator.standard_normal((count, size))), 0
    for _ in range(_MAX_STEPS):
        block = _orthonormal_to(backend, block, basis[:used, :])
        new, used = slice(used, used + count), used + count
        basis[new, :], images[new, :] = block, operator.back(operator.across(block))
        projected[new, :used] = to_host(images[new, :] @ basis[:used, :].T)
        values, rotation = np.linalg.eigh(projected[:used, :used])
        values, rotation = values[::-1], backend.floats(rotation.T[::-1])
        vectors = rotation[:count, :] @ basis[:used, :]
        block = (
            rotation[:count, :] @ images[:used, :] - backend.floats(values[:count, None]) * vectors
        )
        errors = to_host(backend.xp.lengths(block))[:, 0]
        noise = 32 * backend.eps * max(values[0], operator.noise_scale * abs(values[0]) ** 0.5)
        if (errors <= tol * values[:count] + noise).all():
            vectors = rotation[: min(count + further, used), :] @ basis[:used, :]
            break
        if errors.min() <= noise:  # such a residual may be exactly zero, and add no direction
            block = block + backend.floats(generator.standard_normal(block.shape) * noise / size)
        if used == capacity:
            used = max(count, capacity // 3 // count * count)
            basis[:used, :], images[:used, :] = (rotation[:used, :] @ a for a in (basis, images))
            projected[:used, :used] = np.diag(values[:used])
    else:
        warn(
            f"The leading singular vectors did not settle in {_MAX_STEPS} steps (residual "
            f"{errors.max():.1e}); their singular values are too close together to tell apart.",
            ConvergenceWarning,
        )
    return values[:count], vectors


def _orthonormal_to(backend: Backend, block: Array, basis: Array) -> Array:
    block = unit(backend, block)
    for _ in range(2):  # the second pass removes the rounding of the first
        if basis.shape[0]:
            block = block - (block @ basis.T) @ basis
        block = linalg.orthonormal_rows(backend, block)
    return block
