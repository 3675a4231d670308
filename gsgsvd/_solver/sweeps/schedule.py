"""How a grid is run and judged."""

from dataclasses import dataclass
from typing import Any

from ..._messages import check_choice, check_count
from ..results.sparsity import FIGURES
from .workers import count_workers


@dataclass(frozen=True)
class Schedule:
    """How a grid is run and judged. `sweep` documents the fields."""

    criterion: str | None = None
    max_memory: int | None = None
    n_jobs: int | None = None
    only_best: bool = False  # whether settings that are unlikely to be the best may go untried

    def __post_init__(self) -> None:
        if self.criterion is not None:
            check_choice("criterion", self.criterion, FIGURES)
        if self.max_memory is not None:
            memory: Any = self.max_memory
            check_count("max_memory", int(memory) if isinstance(memory, float) else memory)
        count_workers(self.n_jobs)
