"""Components that continue earlier ones, and so pass the test without being a further dimension.

Where rows and columns are both sparse, a component may hold only part of a contrast. The next one
then takes the same contrast among the rows and columns that were left out. It is orthogonal to the
first and far beyond chance, and yet says nothing new.
"""

import numpy as np

from ..._arrays import HOST
from ..fitting.model import Model
from ..statistics import ratio

# The overlap from which two components share a contrast. The noise in them keeps it well below 1.
_SAME_CONTRAST = 0.1


def continued(model: Model) -> np.ndarray:
    """Return the position of the earlier component that each one continues, or -1.

    With M = P'XQ, the overlap of components j and k is M[j, k] M[k, j] / (M[j, j] M[k, k]). It is
    1 for two parts of a table of rank 1, and 0 for unrelated components or if a side is free.
    """
    if model.solved.row_radius is None or model.solved.column_radius is None:
        return np.full(model.n_components, -1)
    columns = model.columns.on_host(slice(None))  # whose projections are X'P
    products = (columns.projected.T * columns.masses) @ columns.axes(HOST)
    sizes = np.outer(np.diag(products), np.diag(products))
    overlaps = np.tril(ratio(products * products.T, sizes, sizes > 0), -1)
    return np.where(overlaps.max(axis=1) >= _SAME_CONTRAST, overlaps.argmax(axis=1), -1)
