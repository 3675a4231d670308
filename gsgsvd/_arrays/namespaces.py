"""Each library's array API namespace, with the operations of the solver's loop made cheap.

On the small arrays of a typical analysis a wrapper costs more than the arithmetic, and on a GPU
each operation that it adds is a launch. So some operations are replaced by the library's own. They
keep the standard's meaning, with three limits: indices are never negative, `cumulative_sum` takes
finite values, and only the second argument of `maximum` or `minimum` may be a Python number.

Every namespace also has the five operations of `_fused_operations`, which the standard lacks.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from .shortcuts import is_usable

_MAKERS = ("arange", "empty", "eye", "full", "linspace", "ones", "zeros")


@cache
def namespace(library: str) -> SimpleNamespace:
    """Return the namespace that the package uses for a library."""
    own = {"numpy": _numpy_operations, "cupy": _cupy_operations, "torch": _torch_operations}
    standard = import_module(f"array_api_compat.{library}" if library in own else library)
    names = {*dir(standard), "linalg"}  # an extension may be loaded only when asked for
    xp = SimpleNamespace(**{name: getattr(standard, name) for name in names})
    replacements = own[library]() if library in own else {}
    vars(xp).update(replacements)
    vars(xp).update(_fused_operations(xp) | replacements)
    if library == "cupy" and is_usable("sums and products on CuPy", partial(_cupy_agrees, xp)):
        vars(xp).update(import_module(".cupy_kernels", __package__).fused_operations())
    return xp


def _cupy_agrees(xp: Any) -> bool:
    fused = import_module(".cupy_kernels", __package__).fused_operations()
    values = xp.asarray(np.random.default_rng(0).standard_normal((3, 3, 3)))
    for name, operation in fused.items():
        arguments = [values, values[::-1], values.mT][
            : {"lengths": 1, "add_product": 3}.get(name, 2)
        ]
        if not np.allclose(operation(*arguments).get(), getattr(xp, name)(*arguments).get()):
            return False
    return True


def _fused_operations(xp: Any) -> dict[str, Callable[..., Any]]:
    """Return operations that some libraries do in one step, written in the standard's."""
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


def _numpy_operations() -> dict[str, Callable[..., Any]]:
    """Return NumPy's operations without their Python wrappers."""
    vecdot: Any = np.vecdot  # whose stubs lack `keepdims`
    return {
        "sum": partial(np.add.reduce, axis=None),
        "max": partial(np.maximum.reduce, axis=None),
        "min": partial(np.minimum.reduce, axis=None),
        "all": partial(np.logical_and.reduce, axis=None),
        "any": partial(np.logical_or.reduce, axis=None),
        "argmax": np.ndarray.argmax,
        "argmin": np.ndarray.argmin,
        "astype": lambda array, dtype, copy=True: array.astype(dtype, copy=copy),
        "clip": _clip,
        "concat": np.concatenate,
        "count_nonzero": np.count_nonzero,
        "cumulative_sum": _cumulative_sum,
        "matmul": np.matmul,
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


def _cumulative_sum(array: np.ndarray, axis: int) -> Any:
    if array.dtype.char != "f":
        return np.add.accumulate(array, axis)
    # NumPy adds one term after another, which in single precision drifts on a long vector.
    return np.add.accumulate(array, axis, np.float64).astype(np.float32)


def _sort(array: np.ndarray, axis: int = -1, descending: bool = False, stable: bool = True) -> Any:
    ordered = array.copy()
    ordered.sort(axis, kind="stable" if stable else None)
    return np.flip(ordered, axis) if descending else ordered


def _cupy_operations() -> dict[str, Callable[..., Any]]:
    """Return CuPy's operations without their wrappers, and on the device that was asked for."""
    cupy = import_module("cupy")

    def placed(make: Callable[..., Any]) -> Callable[..., Any]:
        # array-api-compat takes `device`, but makes the array on the current one.
        def made(*arguments: Any, device: Any = None, **options: Any) -> Any:
            with cupy.cuda.Device() if device is None else device:
                return make(*arguments, **options)

        return made

    def clip(array: Any, min: Any = None, max: Any = None) -> Any:
        # That of array-api-compat waits for the device.
        array = array if min is None else cupy.maximum(array, min)
        return array if max is None else cupy.minimum(array, max)

    def sort(array: Any, axis: int = -1, descending: bool = False, stable: bool = True) -> Any:
        ordered = cupy.sort(array, axis)  # which is always stable
        return cupy.flip(ordered, axis) if descending else ordered

    return {
        **{name: placed(getattr(cupy, name)) for name in _MAKERS},
        "astype": _astype,
        "clip": clip,
        "cumulative_sum": cupy.cumsum,
        "reshape": cupy.reshape,
        "sign": cupy.sign,
        "sort": sort,
        # Two plain kernels, where `vecdot` sets up a batch of matrix products.
        "vecdot": lambda first, second: (first * second).sum(axis=-1),
    }


def _astype(array: Any, dtype: Any, copy: bool = True) -> Any:
    with array.device:
        return array.astype(dtype, copy=copy)


def _torch_operations() -> dict[str, Callable[..., Any]]:
    from .torch_operations import operations  # which imports PyTorch

    return operations()
