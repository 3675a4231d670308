"""Our own kernels for CuPy, on which every array operation is a launch. It imports CuPy."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import cupy
import numpy as np
from cupy import ElementwiseKernel, RawKernel, ReductionKernel

_BLOCK_SIZES = (32, 256)  # a warp, and the most threads that `cuda_steps.cu` has room for
_ENTRIES_PER_THREAD = 4  # below which more threads would mostly wait for each other


def launch(name: str, precision: str, arrays: list[Any], sizes: tuple[int, int, int]) -> None:
    """Run a kernel of `cuda_steps.cu`, with a block for each item of the first array."""
    threads = int(np.clip(sizes[0] // _ENTRIES_PER_THREAD, *_BLOCK_SIZES))
    block = 1 << (threads.bit_length() - 1)
    arguments = (*map(cupy.ascontiguousarray, arrays), *map(np.int32, sizes))
    _step_kernel(name, precision)((len(arrays[0]),), (block,), arguments)


@cache
def _step_kernel(name: str, precision: str) -> Any:
    limits = np.finfo(precision)
    header = (
        f"typedef {'double' if precision == 'float64' else 'float'} T;\n"
        f"#define EPS {float(limits.eps)!r}\n"
        f"#define TINY {float(limits.tiny) ** 0.5!r}\n"
    )
    return RawKernel(header + (files(__package__) / "cuda_steps.cu").read_text("utf-8"), name)


def fused_operations() -> dict[str, Callable[..., Any]]:
    """Return operations of `namespaces.py` as one launch each."""
    inner = ReductionKernel("T x, T y", "T z", "x * y", "a + b", "z = a", "0", "gsgsvd_inner")
    length = ReductionKernel("T x", "T z", "x * x", "a + b", "z = sqrt(a)", "0", "gsgsvd_length")
    add_product = ElementwiseKernel(
        "T base, T x, T y, int8 sign", "T z", "z = base + sign * x * y", "gsgsvd_add_product"
    )
    return {
        "inner": lambda first, second: inner(first, second, axis=-1, keepdims=True),
        "vecdot": lambda first, second: inner(first, second, axis=-1),
        "lengths": lambda vectors: length(vectors, axis=-1, keepdims=True),
        "add_product": lambda base, x, y, sign=1: add_product(base, x, y, np.int8(sign)),
    }
