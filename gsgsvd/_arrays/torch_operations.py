"""PyTorch's operations, each as one dispatch where it can be."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

# Beyond this a dispatch no longer counts, and `sum`, which adds in pairs, rounds less.
_LONGEST_FUSED = 2048
LONGEST_PRODUCT = 2**14  # the inner size of a product on MPS
_PRODUCTS = {torch.matmul, torch.mm, torch.bmm, Tensor.matmul, Tensor.__matmul__}


def operations() -> dict[str, Callable[..., Any]]:
    """Return the replacements by name."""
    return {
        # PyTorch takes `axis` and `keepdims` for its own `dim` and `keepdim`.
        "all": torch.all,
        "any": torch.any,
        "max": torch.amax,
        "min": torch.amin,
        "sum": torch.sum,
        "concat": torch.cat,
        "cumulative_sum": torch.cumsum,
        "astype": lambda array, dtype, copy=True: array.to(dtype, copy=copy),
        "clip": _clip,
        "eye": _eye,
        "matmul": _matmul,
        "maximum": torch.clamp_min,  # which, unlike `maximum`, takes a Python number too
        "minimum": torch.clamp_max,
        "reshape": torch.reshape,
        "sign": torch.sign,
        "sort": _sort,
        "take": lambda array, indices, axis=0: torch.index_select(array, axis, indices),
        "take_along_axis": _take_along_axis,
        "vecdot": lambda first, second: _inner(first, second).squeeze(-1),
        "where": torch.where,
        "inner": _inner,
        "lengths": _lengths,
        "add_product": lambda base, a, b, sign=1: torch.addcmul(base, a, b, value=sign),
        "add_matmul": lambda base, a, b, sign=1: torch.baddbmm(base, a, b, alpha=sign),
        "where_largest": lambda values, count: torch.topk(values, count, -1, True, False)[1],
    }


class ShortProducts(TorchFunctionMode):
    """Cuts matrix products with a long inner side into several, and adds those up.

    On Apple's M1 and M2, PyTorch gets such a product silently wrong from an inner size of 32,767.
    Its release 2.14 still does so for `bmm`.
    """

    def __torch_function__(
        self, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        is_added = function is torch.baddbmm
        if not (is_added or function in _PRODUCTS) or args[-2].shape[-1] <= LONGEST_PRODUCT:
            return function(*args, **kwargs)
        product = short_product(*args[-2:])
        return torch.add(args[0], product, **kwargs) if is_added else product


def short_product(first: Tensor, second: Tensor) -> Tensor:
    """Return a matrix product as a sum of those over parts of its inner side."""
    pairs = zip(
        torch.split(first, LONGEST_PRODUCT, -1),
        torch.split(second, LONGEST_PRODUCT, -2 if second.ndim > 1 else 0),
        strict=True,
    )
    return reduce(torch.add, (torch.matmul(*pair) for pair in pairs))


def _clip(array: Tensor, min: Any = None, max: Any = None) -> Tensor:
    if min is None or max is None or isinstance(min, Tensor) == isinstance(max, Tensor):
        return torch.clamp(array, min, max)
    return array.clamp_min(min).clamp_max(max)


def _eye(rows: int, columns: int | None = None, **options: Any) -> Tensor:
    return torch.eye(rows, rows if columns is None else columns, **options)


def _inner(first: Tensor, second: Tensor) -> Tensor:
    shape = first.shape
    if len(shape) == 2 and shape == second.shape and shape[1] <= _LONGEST_FUSED:
        return torch.bmm(first.unsqueeze(1), second.unsqueeze(2)).squeeze(2)
    return torch.sum(first * second, -1, True)


def _lengths(vectors: Tensor) -> Any:
    if vectors.shape[-1] <= _LONGEST_FUSED:
        return torch.linalg.vector_norm(vectors, 2, -1, True)
    return torch.sum(vectors * vectors, -1, True).sqrt()


def _matmul(first: Tensor, second: Tensor) -> Tensor:
    if first.ndim == second.ndim == 3 and first.shape[0] == second.shape[0]:
        return torch.bmm(first, second)
    return torch.matmul(first, second)


def _sort(array: Tensor, axis: int = -1, descending: bool = False, stable: bool = True) -> Tensor:
    return torch.sort(array, dim=axis, descending=descending, stable=stable)[0]


def _take_along_axis(array: Tensor, indices: Tensor, axis: int = -1) -> Tensor:
    shape = list(array.shape)
    shape[axis] = indices.shape[axis]
    if indices.shape != tuple(shape):  # `gather` does not broadcast
        shape = list(np.broadcast_shapes(shape, indices.shape))
        indices = indices.expand(shape)
        shape[axis] = -1
        array = array.expand(shape)
    return torch.gather(array, axis, indices)
