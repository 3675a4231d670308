"""The values that the inner loop passes on. The first axis of each array runs over a batch."""

from typing import NamedTuple

from .._arrays import Array
from .acceleration import Acceleration
from .operators import Operator
from .steps.constraints import Constraints
from .steps.exact import StepState

ROUND = 3  # alternations, since SQUAREM needs three iterates


class Subproblem(NamedTuple):
    """A batch of components to find, each with its table and its constraints."""

    table: Operator
    rows: Constraints
    columns: Constraints
    first_target: Array = None  # in place of the first X'p, of length 1: (items, columns)


class Incumbent(NamedTuple):
    """The best maxima so far, which other starts have to pass."""

    left: Array
    right: Array
    value: Array


class Maxima(NamedTuple):
    """A batch of components found. From `solve`, each array has an axis in extraction order."""

    left: Array  # p
    right: Array  # q
    values: Array  # p'Xq, over the table's first singular value
    n_iter: Array
    converged: Array  # also of an item that has given up below its incumbent
    feasible: Array


class Pair(NamedTuple):
    """The vectors of both sides, each with the warm start of its next step."""

    left: StepState  # p
    right: StepState  # q


class Iteration(NamedTuple):
    """What changes from round to round. A finished item keeps only the first four."""

    pair: Pair
    value: Array  # p'Xq; like the numbers below, (items, 1)
    converged: Array  # or beaten by its incumbent, which ends it too
    n_iter: Array
    movement: Array = None  # of p or q in the last alternation, whichever is more
    inner_tol: Array = None  # for the next round's steps
    missed: Array = None  # whether a speculative step has missed its inner tolerance
    acceleration: Acceleration | None = None  # None with POCS, which runs as in the paper
