"""What the solver found in a table."""

from dataclasses import dataclass

from ..._solver.results.decomposition import Decomposition
from ..._solver.results.sweep import Sweep
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.problem import Problem
from ..results.cloud import Grouping
from ..results.status import Status


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The best decomposition of a table's active entries, and how it was found."""

    problem: Problem
    grid: Grid
    decomposition: Decomposition
    sweep: Sweep
    status: Status
    rows: Grouping | None  # None if the table has no rows
    columns: Grouping
