"""The metrics M and W, as the square roots that weight a table and unweight its vectors."""

from dataclasses import dataclass
from typing import Any

from ..._arrays import Array, Backend, linalg, to_host
from ..inputs import finite_floats, safe_scale
from .operator import Dense, Operator


@dataclass(frozen=True)
class Metric:
    """The symmetric square root of a metric and its inverse: vectors, matrices, or None for I."""

    root: Array = None
    inverse_root: Array = None
    scale: float = 1.0  # by which `root` was divided, to keep the weighted table in range

    def weigh(self, vectors: Array) -> Array:
        """Return each row of `vectors` times the root."""
        return _times(vectors, self.root)

    def unweigh(self, vectors: Array) -> Array:
        """Return each row of `vectors` times the inverse root."""
        return _times(vectors, self.inverse_root)


@dataclass(frozen=True)
class _Weighted(Operator):
    inner: Operator
    rows: Metric
    columns: Metric

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    def times(self, vectors: Array) -> Array:
        return self.rows.weigh(self.inner.times(self.columns.weigh(vectors)))

    def transposed_times(self, vectors: Array) -> Array:
        return self.columns.weigh(self.inner.transposed_times(self.rows.weigh(vectors)))


def weighted(operator: Operator, rows: Metric, columns: Metric) -> Operator:
    """Return the table sqrt(M) X sqrt(W)."""
    if rows.root is None and columns.root is None:
        return operator
    if isinstance(operator, Dense):
        return Dense(operator.backend, rows.weigh(columns.weigh(operator.matrix).T).T)
    return _Weighted(operator.backend, operator, rows, columns)


def make_metric(backend: Backend, metric: Any, size: int, name: str) -> Metric:
    """Check a user's metric, a vector or a positive definite matrix, and return its roots."""
    if metric is None:
        return Metric()
    xp, metric = backend.xp, finite_floats(backend, metric, name)
    if tuple(metric.shape) not in ((size,), (size, size)):
        raise ValueError(
            f"{name} has shape {tuple(metric.shape)}; give a vector of {size} weights or a "
            f"{size} x {size} matrix."
        )
    if metric.ndim == 1:
        weights = to_host(metric)
        if weights.min() <= 0:
            raise ValueError(
                f"{name} is not positive definite: entry {weights.argmin()} is {weights.min()}. "
                "Give weights above 0, and leave out what should have none."
            )
        scale = safe_scale(float(weights.max()) ** 0.5)
        return Metric(xp.sqrt(metric) / scale, 1 / xp.sqrt(metric), scale)
    skew = float(xp.max(xp.abs(metric - metric.T)))
    if skew > backend.eps**0.5 * float(xp.max(xp.abs(metric))):
        raise ValueError(
            f"{name} is not symmetric: it differs from its transpose by {skew:.3g}. Give a "
            "symmetric positive definite matrix."
        )
    values, vectors = linalg.eigh(backend, (metric + metric.T) / 2)
    if float(values[-1]) <= backend.eps * size**0.5 * abs(float(values[0])):
        raise ValueError(
            f"{name} is not positive definite: its smallest eigenvalue is {float(values[-1]):.3g}. "
            "Add a small multiple of the identity, or give another matrix."
        )
    roots, scale = xp.sqrt(values), safe_scale(float(values[0]) ** 0.5)
    return Metric((vectors.T * (roots / scale)) @ vectors, (vectors.T / roots) @ vectors, scale)


def _times(vectors: Array, factor: Array) -> Array:
    if factor is None:
        return vectors
    return vectors * factor if factor.ndim == 1 else vectors @ factor
