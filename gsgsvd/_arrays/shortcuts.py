"""NumPy's namespace without the Python wrappers around its cheapest operations.

On the small arrays of a typical analysis, `np.min` or `np.take` spends longer in argument
handling than in arithmetic. The replacements have the standard's meaning for the arguments
that the package passes.
"""

from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import array_api_compat.numpy as standard
import numpy as np


@cache
def numpy_namespace() -> SimpleNamespace:
    """Return the array API namespace that the package uses for NumPy."""
    names = {name: getattr(standard, name) for name in dir(standard) if not name.startswith("_")}
    reductions = {
        "sum": np.add,
        "min": np.minimum,
        "max": np.maximum,
        "all": np.logical_and,
        "any": np.logical_or,
    }
    names |= {name: partial(ufunc.reduce, axis=None) for name, ufunc in reductions.items()}
    names |= {
        "cumulative_sum": _cumulative_sum,
        "take": np.ndarray.take,
        "astype": lambda array, dtype, copy=True: array.astype(dtype, copy=copy),
        "reshape": np.ndarray.reshape,
        "vecdot": np.vecdot,
        "sort": _sort,
    }
    return SimpleNamespace(**names)


def _cumulative_sum(array: np.ndarray, axis: int) -> Any:
    # NumPy adds one term after another, which in single precision drifts on a long vector.
    wide = np.float64 if array.itemsize == 4 else None
    return np.add.accumulate(array, axis, wide).astype(array.dtype, copy=False)


def _sort(array: np.ndarray, axis: int = -1, stable: bool = True) -> Any:
    ordered = array.copy()
    ordered.sort(axis, kind="stable" if stable else None)
    return ordered
