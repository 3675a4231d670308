"""NumPy's operations without their Python wrappers."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

# NumPy starts its inner loop afresh for each row, which on many short rows is most of the time.
_MANY_ROWS, _SHORT_ROW = 150, 64


def shortcuts() -> dict[str, Callable[..., Any]]:
    """Return the replacements by name."""
    vecdot: Any = np.vecdot  # whose stubs lack `keepdims`
    return {
        "sum": _reduction(np.add, lambda rows: rows @ np.ones(rows.shape[1], rows.dtype)),
        "max": _reduction(np.maximum, lambda rows: _picked(rows, rows.argmax(1))),
        "min": _reduction(np.minimum, lambda rows: _picked(rows, rows.argmin(1))),
        "all": partial(np.logical_and.reduce, axis=None),
        "any": partial(np.logical_or.reduce, axis=None),
        "argmax": np.ndarray.argmax,
        "argmin": np.ndarray.argmin,
        "astype": lambda array, dtype, copy=True: array.astype(dtype, copy=copy),
        "clip": _clip,
        "concat": np.concatenate,
        "count_nonzero": np.count_nonzero,
        "cumulative_sum": _cumulative_sum,
        "matmul": _matmul,
        "reshape": np.ndarray.reshape,
        "sign": np.sign,
        "sort": _sort,
        "take": np.ndarray.take,
        "vecdot": np.vecdot,
        "inner": partial(vecdot, keepdims=True),
        "lengths": lambda vectors: np.sqrt(vecdot(vectors, vectors, keepdims=True)),
        "where_largest": lambda values, count: values.argpartition(-count, -1)[..., -count:],
    }


def _clip(array: np.ndarray, min: Any = None, max: Any = None) -> Any:
    array = array if min is None else np.maximum(array, min)
    return array if max is None else np.minimum(array, max)


def _has_short_rows(array: np.ndarray, width: int = _SHORT_ROW) -> bool:
    shape = array.shape
    short = len(shape) == 2 and shape[0] >= _MANY_ROWS and 0 < shape[1] <= width
    return short and array.dtype.char in "df" and array.flags.c_contiguous


def _reduction(ufunc: np.ufunc, of_rows: Callable[[np.ndarray], Any]) -> Callable[..., Any]:
    reduce: Any = ufunc.reduce

    def reduction(array: Any, axis: Any = None, keepdims: bool = False, dtype: Any = None) -> Any:
        many = axis in (1, -1) and len(array) >= _MANY_ROWS
        if many and dtype is None and _has_short_rows(array):
            return of_rows(array)[:, None] if keepdims else of_rows(array)
        return reduce(array, axis, dtype, None, keepdims)

    return reduction


def _picked(rows: np.ndarray, positions: np.ndarray) -> Any:
    positions += np.arange(0, rows.size, rows.shape[1])
    return rows.take(positions)


def _cumulative_sum(array: np.ndarray, axis: int) -> Any:
    if len(array) >= _MANY_ROWS and axis in (1, -1) and _has_short_rows(array, _SHORT_ROW // 2):
        return array @ _triangle(array.shape[1], array.dtype.char)
    if array.dtype.char != "f":
        return np.add.accumulate(array, axis)
    # NumPy adds one term after another, which in single precision drifts on a long vector.
    return np.add.accumulate(array, axis, np.float64).astype(np.float32)


@cache
def _triangle(size: int, dtype: str) -> np.ndarray:
    return np.triu(np.ones((size, size), dtype))


def _matmul(first: np.ndarray, second: np.ndarray) -> Any:
    many = _MANY_ROWS <= len(first) == len(second) and first.ndim == second.ndim == 3
    if many and 1 in (first.shape[1], second.shape[2]):
        tiny = first.shape[1] * first.shape[2] * second.shape[2] <= 100
        return np.einsum("bij,bjk->bik", first, second) if tiny else first @ second
    return first @ second


def _sort(array: np.ndarray, axis: int = -1, descending: bool = False, stable: bool = True) -> Any:
    ordered = array.copy()
    ordered.sort(axis, kind="stable" if stable else None)
    return np.flip(ordered, axis) if descending else ordered
