"""Threads for the host's work that BLAS does not do, and settings that all threads share."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class SharedSetting:
    """A context that the first thread to come enters, and the last to go leaves.

    If each thread saved and restored the setting for itself, one could restore another's change.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo = change, ExitStack()
        self._lock, self._holders = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._undo.enter_context(self._change())
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._undo.close()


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
    return list(each_in_threads(function, items, n_threads))


def each_in_threads(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_threads: int
) -> Iterator[_Result]:
    """Yield the same results one by one, in order."""
    if n_threads < 2:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(n_threads) as pool:
        yield from pool.map(function, items)


def cores_for(n_threads: int) -> AbstractContextManager[Any]:
    """Return a context that frees the cores for our threads.

    Between its calls BLAS keeps its own threads spinning on them, so it gets one meanwhile.
    """
    return _ONE_BLAS_THREAD if n_threads > 1 else nullcontext()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


_ONE_BLAS_THREAD = SharedSetting(lambda: _blas().limit(limits=1))
