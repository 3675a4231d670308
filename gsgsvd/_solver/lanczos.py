"""The leading eigenpairs of a Gram matrix that is known by its products: block Lanczos."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Backend, linalg, to_host
from .._messages import ConvergenceWarning, warn
from .batch import unit

_MAX_STEPS = 2000  # which only a nearly flat spectrum comes near
# The basis holds so many blocks, or at least so many vectors. A restart keeps a third.
_BASIS_BLOCKS = 12
_LEAST_BASIS = 48
_RESIDUAL_ROUNDING = 32  # units in the last place of the first eigenvalue


class RitzPairs(NamedTuple):
    """The best eigenpairs within a basis, in decreasing order."""

    values: np.ndarray
    vectors: Array  # (pairs, size)
    residual: float  # the largest of the wanted ones, or 0 if all are within their tolerance


@dataclass(frozen=True)
class Lanczos:
    """The iteration for a matrix of `size`. A block as wide as the count finds repeated values."""

    backend: Backend
    size: int
    width: int
    noise_scale: float  # of the table, as `Operator` has it

    def converged(self, product: Callable[[Array], Array], count: int, tol: float) -> RitzPairs:
        """Return `run` without a limit that matters, and warn if it is reached all the same."""
        pairs = self.run(product, count, tol, _MAX_STEPS)
        if pairs.residual:
            warn(
                f"The leading singular vectors did not settle in {_MAX_STEPS} steps (residual "
                f"{pairs.residual:.1e}); their singular values are too close together to tell "
                "apart.",
                ConvergenceWarning,
            )
        return pairs

    def run(
        self, product: Callable[[Array], Array], count: int, tol: float, max_steps: int
    ) -> RitzPairs:
        """Iterate until the first `count` residuals are below `tol` times their eigenvalues.

        `product` takes (width, size) vectors to their images. Further pairs follow the wanted ones,
        as near as the iteration has come to them.
        """
        backend = self.backend
        width = self.width
        capacity = min(max(_BASIS_BLOCKS * width, _LEAST_BASIS), self.size) // width * width
        basis = backend.full((capacity, self.size), 0.0)
        images = backend.full((capacity, self.size), 0.0)
        projected = np.zeros((capacity, capacity))
        generator = np.random.default_rng(0)
        block = backend.floats(generator.standard_normal((width, self.size)))
        used = 0
        steps = 0
        while True:
            # Extend the basis V by a block, and its images G V under the Gram matrix G.
            block = _orthonormal_to(backend, block, basis[:used, :])
            new = slice(used, used + width)
            used += width
            steps += 1
            basis[new, :] = block
            images[new, :] = product(block)
            # Rayleigh-Ritz: the eigenpairs of the small V'GV are the best within the basis.
            projected[new, :used] = to_host(images[new, :] @ basis[:used, :].T)
            values, vectors = np.linalg.eigh(projected[:used, :used])
            values = values[::-1]
            rotation = backend.floats(vectors.T[::-1])
            # Their residuals G v - value v are the next block.
            leading = rotation[:width, :] @ basis[:used, :]
            block = rotation[:width, :] @ images[:used, :]
            block = block - backend.floats(values[:width, None]) * leading
            errors = to_host(backend.xp.lengths(block))[:, 0]
            largest = max(values[0], self.noise_scale * abs(values[0]) ** 0.5)
            noise = _RESIDUAL_ROUNDING * backend.eps * largest
            is_settled = (errors[:count] <= tol * values[:count] + noise).all()
            if is_settled or steps == max_steps:
                n_pairs = min(width + 2, used)
                residual = 0.0 if is_settled else float(errors[:count].max())
                found = rotation[:n_pairs, :] @ basis[:used, :]
                return RitzPairs(values[:n_pairs], found, residual)
            if errors.min() <= noise:  # such a residual may be exactly zero, and add no direction
                jitter = generator.standard_normal(block.shape) * noise / self.size
                block = block + backend.floats(jitter)
            if used == capacity:  # a thick restart, on the leading Ritz vectors
                used = max(width, capacity // 3 // width * width)
                basis[:used, :] = rotation[:used, :] @ basis
                images[:used, :] = rotation[:used, :] @ images
                projected[:used, :used] = np.diag(values[:used])


def _orthonormal_to(backend: Backend, block: Array, basis: Array) -> Array:
    block = unit(backend, block)
    for _ in range(2):  # the second pass removes the rounding of the first
        if basis.shape[0]:
            block = block - (block @ basis.T) @ basis
        block = linalg.orthonormal_rows(backend, block)
    return block
