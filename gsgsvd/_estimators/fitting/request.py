"""An estimator's parameters, in the solver's terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..._solver.options import Options
from ..._solver.radii.radii import Radii
from ..._solver.starts.starts import Starts
from ..._solver.sweeps.schedule import Schedule

RadiiFor: TypeAlias = Callable[[int], Radii]
"""Gives a side's radii once the number of its groups is known."""


@dataclass(frozen=True)
class Request:
    """What to fit to a table."""

    counts: tuple[int, ...]
    row_radii: RadiiFor
    column_radii: RadiiFor
    free_rows: bool = True  # whether `row_radii` is known to ask for no sparsity
    searches: bool = False  # whether the radii are to be chosen, so that the sweep is a result
    n_settings: int = 1  # about how many are fitted together, by which a device is chosen
    row_groups: Any = None
    column_groups: Any = None
    has_classes: bool = False  # whether the rows are classes
    pseudoinverse: bool = False
    starts: Starts = field(default_factory=Starts)
    options: Options = field(default_factory=Options)
    schedule: Schedule = field(default_factory=Schedule)

    @property
    def rows_are_free(self) -> bool:
        """Whether the solver needs nothing per row."""
        return self.free_rows and not self.starts.are_given
