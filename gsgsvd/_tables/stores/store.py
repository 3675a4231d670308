"""The one interface to the codes of a wide table, and a pass over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..._arrays import Array
from ..._arrays.threads import cores_for, each_in_threads, thread_count
from ..._messages import progress

_BLOCK_CELLS = 2**20  # what a processor's cache holds
_DEVICE_BLOCK_CELLS = 2**24  # what keeps a GPU busy
_LEAST_BLOCK = 12  # variables, below which a product is mostly overhead
_BLOCKS_PER_TASK = 8


class Yield(NamedTuple):
    """What work on some variables gives, on the host. Either part may be None."""

    by_variable: Any = None  # an array with a row per variable; those of the blocks are stacked
    total: Any = None  # those of the blocks are added up


@dataclass(frozen=True)
class Pass:
    """Work to do on every block. It holds only names and host arrays, so it can go to a worker.

    `work` takes a block's codes, and then that block's rows of each array in `by_variable`.
    """

    title: str
    work: Callable[..., Yield]
    by_variable: tuple[np.ndarray, ...] = ()
    on_host: bool = True
    window: int = 0  # if not 0, every store begins its blocks at multiples of so many variables

    def of(self, variables: slice) -> "Pass":
        """Return the same pass over some of the variables."""
        return replace(self, by_variable=tuple(array[variables] for array in self.by_variable))


@dataclass(frozen=True, eq=False)
class Store(ABC):
    """Codes from 0 to below `span`. A new kind of store need only say how to read a block."""

    span: int

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of variables and of rows."""

    @abstractmethod
    def block(self, variables: slice) -> Array:
        """Return the codes of some neighbouring variables, as (variables, rows) of int8."""

    @abstractmethod
    def part(self, variables: np.ndarray | None = None, rows: np.ndarray | None = None) -> Self:
        """Return the store of the variables and rows at some positions; nothing is read."""

    def run(self, job: Pass) -> Yield:
        """Go through all the blocks once. Their sums are added in a fixed order."""
        n_variables = self.shape[0]
        tasks = spans(0, n_variables, _BLOCKS_PER_TASK * self._block_size(job))
        if len(tasks) == 1:
            return self.run_part(job, tasks[0])
        n_threads = thread_count(len(tasks)) if job.on_host else 1
        with progress(n_variables, job.title) as advance, cores_for(n_threads):
            results = each_in_threads(partial(self.run_part, job), tasks, n_threads)
            return gathered(_counted(results, tasks, advance), n_variables)

    def run_part(self, job: Pass, variables: slice) -> Yield:
        """Go through the blocks of some neighbouring variables, in this thread."""
        blocks = spans(variables.start, variables.stop, self._block_size(job))
        results = (job.work(self.block(block), *job.of(block).by_variable) for block in blocks)
        return gathered(results, variables.stop - variables.start)

    def _block_size(self, job: Pass) -> int:
        cells = _BLOCK_CELLS if job.on_host else _DEVICE_BLOCK_CELLS
        step = job.window or _LEAST_BLOCK
        return max(1, cells // self.shape[1] // step) * step


def spans(start: int, stop: int, size: int) -> list[slice]:
    """Return slices of a size, but for the last, that cover a range."""
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]


def gathered(results: Iterable[Yield], n_variables: int) -> Yield:
    """Return the yields of consecutive blocks as one."""
    stacked = None
    total = None
    filled = 0
    for part, term in results:
        if part is not None:
            if stacked is None:
                stacked = np.empty((n_variables, *part.shape[1:]), part.dtype)
            stacked[filled : filled + len(part)] = part
            filled += len(part)
        if term is not None:
            total = term if total is None else total + term
    return Yield(stacked, total)


def narrowed(positions: np.ndarray | None, chosen: np.ndarray | None) -> np.ndarray | None:
    """Return the `chosen` among some positions; None stands for all, in their order."""
    if chosen is None:
        return positions
    return chosen if positions is None else positions[chosen]


def _counted(
    results: Iterator[Yield], tasks: list[slice], advance: Callable[[int], object]
) -> Iterator[Yield]:
    for result, task in zip(results, tasks, strict=True):
        advance(task.stop - task.start)
        yield result
