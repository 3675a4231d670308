"""What is asked of one component, and what is found."""

from typing import NamedTuple

from ..._arrays import Array
from ..operators.operator import Operator
from ..steps.constraints import Constraints


class Component(NamedTuple):
    """A batch of components to find, each with its table and its constraints."""

    table: Operator
    rows: Constraints
    columns: Constraints


class Rival(NamedTuple):
    """Maxima in hand, which other starts have to pass."""

    left: Array
    right: Array
    value: Array


class Maxima(NamedTuple):
    """A batch of components found. From `extract`, each array has an axis in extraction order."""

    left: Array  # p
    right: Array  # q
    values: Array  # p'Xq, over the table's first singular value
    n_iter: Array
    converged: Array
    feasible: Array
