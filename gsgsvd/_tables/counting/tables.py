"""The table that an analysis decomposes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Backend
from ..._solver.operators.operator import Operator
from ..coding.codebook import Codebook
from ..operators.profiles import Profiles
from ..reading.schema import Schema
from .margins import Margin
from .weighing import Weighing


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table with its margins. Either `operator` or `gram` is there."""

    backend: Backend
    center: bool
    n_rows: int
    schema: Schema
    weighing: Weighing
    total: float  # the grand total of counts, or the total weight of the answering rows
    columns: Margin
    column_distances: np.ndarray  # squared, from the average profile
    codebook: Codebook | None = None  # None for counts
    rows: Margin | None = None  # None, like the next two, if the rows were not kept
    row_names: pd.Index | None = None
    profiles: Profiles | None = None
    operator: Operator | None = None
    gram: np.ndarray | None = None
