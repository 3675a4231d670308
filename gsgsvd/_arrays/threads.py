"""Threads for the host's work that BLAS does not do. Their number changes no result."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .shared_setting import SharedSetting

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def thread_count(most: int) -> int:
    """Return as many threads as BLAS uses, which joblib, Dask and OMP_NUM_THREADS all limit."""
    if most < 2:
        return 1
    # Some packages bring a BLAS that was built without threads, which says nothing of a limit.
    pools = [p["num_threads"] for p in _blas().info() if p.get("threading_layer") != "disabled"]
    return int(min(most, min(pools, default=os.cpu_count() or 1)))


def map_in_threads(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_threads: int
) -> list[_Result]:
    """Apply a function that releases the interpreter's lock to each item."""
    if n_threads < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(function, items))


def cores_for(n_threads: int) -> AbstractContextManager[Any]:
    """Return a context that frees the cores for our threads.

    Between its calls BLAS keeps its own threads spinning on them, so it gets one meanwhile.
    """
    return _ONE_BLAS_THREAD if n_threads > 1 else nullcontext()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


_ONE_BLAS_THREAD = SharedSetting(lambda: _blas().limit(limits=1))
