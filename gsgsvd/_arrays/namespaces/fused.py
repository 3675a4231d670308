"""Operations beyond the standard, which some libraries do in one step. These are their meanings."""

from collections.abc import Callable
from typing import Any


def fused_operations(xp: Any) -> dict[str, Callable[..., Any]]:
    """Return the operations by name, written in the standard's."""
    vecdot, sqrt, matmul = xp.vecdot, xp.sqrt, xp.matmul

    def inner(first: Any, second: Any) -> Any:
        """Return the inner products along the last axis, which is kept."""
        return vecdot(first, second)[..., None]

    def lengths(vectors: Any) -> Any:
        """Return the Euclidean lengths along the last axis, which is kept."""
        return sqrt(vecdot(vectors, vectors))[..., None]

    def add_product(base: Any, first: Any, second: Any, sign: int = 1) -> Any:
        """Return base + sign * first * second, where `sign` is 1 or -1."""
        return base + first * second if sign > 0 else base - first * second

    def add_matmul(base: Any, first: Any, second: Any, sign: int = 1) -> Any:
        """Return base + sign * first @ second, for three equally long batches of matrices."""
        return base + matmul(first, second) if sign > 0 else base - matmul(first, second)

    def where_largest(values: Any, count: int) -> Any:
        """Return the positions of the `count` largest values along the last axis, in any order."""
        return xp.argsort(-values, axis=-1)[..., :count]

    operations = (inner, lengths, add_product, add_matmul, where_largest)
    return {operation.__name__: operation for operation in operations}
