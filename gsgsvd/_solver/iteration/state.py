"""A batch of components in the making."""

from typing import Any, NamedTuple

from ..._arrays import Array
from ..operators.operator import Operator
from ..steps.exact import Memory
from ..steps.side import Aim


class Pair(NamedTuple):
    """The vectors of both sides."""

    left: Memory  # p
    right: Memory  # q


class State(NamedTuple):
    """What changes from round to round. A finished item keeps only the first four."""

    pair: Pair
    value: Array  # p'Xq, over the table's first singular value
    settled: Array
    n_iter: Array
    moved: Array = None  # in the last alternation
    leeway: Array = None  # by which the next steps may miss orthogonality
    strayed: Array = None  # whether a hurried step has missed it by more
    leap: Any = None  # a `Leap` and a `Boost`, for the exact step
    boost: Any = None


class Aims(NamedTuple):
    """What stays fixed while a batch of components converges."""

    table: Operator
    rows: Aim
    columns: Aim
    first_target: Array
