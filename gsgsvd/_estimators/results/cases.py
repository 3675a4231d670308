"""The rows on which a model was fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import made_current
from ..._tables.counting.tables import Table
from ..._tables.reading.samples import Sample


@dataclass(frozen=True)
class Cases:
    """The training rows, to which supplementary data are matched."""

    names: pd.Index
    masses: np.ndarray
    weights: np.ndarray | None
    class_of: np.ndarray | None


def cases_of(sample: Sample, table: Table) -> Cases:
    """Return the cases of a sample, whose table has a row for each of them or for each class."""
    assert table.rows is not None
    if sample.classes is None:
        return Cases(sample.row_names, table.rows.masses, sample.weights, None)
    with made_current(sample.backend):
        masses = sample.masses()
    return Cases(sample.row_names, masses / masses.sum(), sample.weights, sample.classes.codes)
