"""How a grid is run and judged."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ..._messages import check_choice, check_count
from ..results.sparsity import FIGURES


@dataclass(frozen=True)
class Schedule:
    """How a grid is run and judged. `sweep` documents the fields."""

    criterion: str | None = None
    max_memory: int | None = None
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        if self.criterion is not None:
            check_choice("criterion", self.criterion, FIGURES)
        if self.max_memory is not None:
            memory: Any = self.max_memory
            check_count("max_memory", int(memory) if isinstance(memory, float) else memory)
        count_workers(self.n_jobs)


def count_workers(n_jobs: Any) -> int:
    """Return the number of workers that joblib would use for `n_jobs`."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(
            f"n_jobs={n_jobs!r} is not valid; give None, a count, or -1 for all cores."
        )
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))
