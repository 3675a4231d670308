"""How work is shared out: in batches that fit the memory at hand, and over joblib's workers."""

import gc
import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from .._arrays import Backend, free_memory, is_out_of_memory
from .._messages import check_choice, check_count, is_auto, option
from .decomposition import FIGURES

_HOST_MEMORY = 2**29  # bytes of a batch on a CPU, where a larger one is no quicker

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Schedule:
    """How a grid is run and judged. `sweep` documents the fields."""

    criterion: str | None = None
    max_memory: int | None = None
    n_jobs: int | None = None
    only_best: bool = False  # whether settings that are unlikely to be the best may go untried
    checkpoint: Any = None
    progress: Any = "auto"

    def __post_init__(self) -> None:
        if self.criterion is not None:
            check_choice("criterion", self.criterion, FIGURES)
        if self.max_memory is not None:
            memory: Any = self.max_memory
            check_count("max_memory", int(memory) if isinstance(memory, float) else memory)
        count_workers(self.n_jobs)
        if not (
            is_auto(self.progress) or isinstance(self.progress, bool) or callable(self.progress)
        ):
            raise ValueError(
                f"progress={self.progress!r} is not valid; give 'auto', True, False, or a function "
                "of the settings done and their total."
            )
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint={self.checkpoint!r} is not valid; give a folder's path.")


def items_per_batch(
    backend: Backend, max_memory: int | None, bytes_per_item: int, workers: int = 1
) -> int:
    """Return how many items a batch may hold: by default, within half of what is free on a GPU."""
    free = free_memory(backend)
    budget = max_memory or (_HOST_MEMORY if free is None else free // (2 * workers))
    return max(1, int(budget) // bytes_per_item)


def in_batches(run: Callable[[slice], _Result], n_items: int, size: int) -> Iterator[_Result]:
    """Yield `run` of even slices of at most `size` items, which is halved if memory runs out."""
    start = 0
    while (rest := n_items - start) > 0:
        count = math.ceil(rest / math.ceil(rest / size))
        try:
            result = run(slice(start, start + count))
        except Exception as error:
            if count == 1 or not is_out_of_memory(error):
                raise
            size = count // 2
        else:
            yield result
            start += count
            continue
        gc.collect()  # the failed batch's arrays may still be held by cycles of its closures


def count_workers(n_jobs: Any) -> int:
    """Return the number of workers for `n_jobs`; None follows `joblib.parallel_config`."""
    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0
    ):
        raise ValueError(
            f"{option('n_jobs', n_jobs)} is not valid; give None, a count, or -1 for all cores."
        )
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def in_parallel(tasks: Iterable[Any], n_jobs: int | None) -> Iterator[Any]:
    """Yield the results of `joblib.delayed` tasks in order, as they come if the back end can."""
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    form = "generator" if backend.supports_return_generator else "list"
    yield from joblib.Parallel(n_jobs, return_as=form, batch_size=1)(tasks)
