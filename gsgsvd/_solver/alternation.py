"""The inner loop of Algorithm 1: q = step(X'p), then p = step(Xq), until both stand still.

`Alternation.alternate` is the body of the paper's loop, and all that decides where it ends.
`rounds.py` makes it end sooner, and `convergence.py` runs it from a start to a local maximum.

Products are divided by the table's first singular value, so p'Xq lies between 0 and 1. A long
side without sparsity may have been compressed (`sweeps/problem.py`), and its vectors are then
shorter than the user's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._arrays import Array
from .iteration import Pair, Subproblem
from .options import Options
from .rounds import Rounds
from .steps.side import SideStep, StepControl

_TRIAL_PASSES = 40  # of POCS, in a fit that is only tried and may as well be called infeasible


@dataclass(frozen=True)
class Alternation(Rounds):
    """The steps of a table's two sides, and how to alternate between them."""

    largest: float  # the table's first singular value
    rows: SideStep
    columns: SideStep
    options: Options

    def alternate(
        self,
        pair: Pair,
        problem: Subproblem,
        control: StepControl,
        relaxation: Array = None,
        target: Array = None,
    ) -> tuple[Pair, Callable[[], Array]]:
        """Set q to the step of X'p, then p to the step of Xq. `target` is X'p, if that is known.

        The second result computes p'Xq, less what inexact steps have added to it.
        """
        # Only one side is over-relaxed, since both at once would make the iterates swing.
        of_rows = None if self.columns.is_sparse else relaxation
        of_columns = relaxation if self.columns.is_sparse else None
        if target is None:
            target = self.scaled(problem.table.transposed_times(pair.left.vector))
        right, q_excess = self.columns(target, problem.columns, pair.right, control, of_columns)
        image = self.scaled(problem.table.times(right.vector))
        left, p_excess = self.rows(image, problem.rows, pair.left, control, of_rows)

        def value() -> Array:
            total = self.backend.xp.inner(left.vector, image)
            for excess in filter(None, (p_excess, q_excess)):
                total = total - excess()
            return total

        return Pair(left, right), value

    def with_options(self, **changes: Any) -> "Alternation":
        """Return the same with some options changed."""
        options = replace(self.options, **changes)
        rows, columns = (replace(side, options=options) for side in (self.rows, self.columns))
        return Alternation(self.largest, rows, columns, options)

    def for_trials(self) -> "Alternation":
        """Return the same for fits that are only tried, and may soon be called infeasible."""
        if self.options.projection == "pocs":
            return self
        return self.with_options(max_passes=_TRIAL_PASSES)

    def scaled(self, product: Array) -> Array:
        """Return a product with the table, over its first singular value."""
        return product if self.largest == 1 else product / self.largest
