"""CuPy's operations without their wrappers, and on the device that was asked for."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

_MAKERS = ("arange", "empty", "eye", "full", "linspace", "ones", "zeros")


def shortcuts() -> dict[str, Callable[..., Any]]:
    """Return the replacements by name."""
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
