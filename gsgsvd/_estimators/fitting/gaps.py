"""The spread of the row scores among those who answered a variable, which its tests need."""

import numpy as np

from ..._arrays import HOST, to_host
from ..._tables.counting.tabulation import Table
from ..._tables.counting.tallies import Tally
from ..._tables.operators.mixed import MixedTable, cell_positions
from ..._tables.operators.passes import StoredIndicator
from .model import Model


def answered_variances(model: Model, table: Table, tally: Tally | None) -> np.ndarray | None:
    """Return the variance of the standard row scores among those who answered each variable."""
    if model.rows is not None and table.profiles is not None:
        scores = model.rows.standard.T
        xp = table.backend.xp
        weighted = scores * table.backend.floats(model.rows.margin.masses)
        powers = xp.concat([weighted, weighted * scores])
        indicator = table.profiles.table
        if isinstance(indicator, MixedTable):
            indicator = indicator.marks
        if isinstance(indicator, StoredIndicator):  # which holds no sum for each level
            both = indicator.answered_sums(powers)
        else:
            both = model.by_variable(to_host(indicator.transposed_times(powers)).T.astype(float))
        first, second = np.split(both.astype(float, copy=False), 2, axis=1)
    elif tally is not None and tally.gaps is not None:
        first, second = _moments_from_counts(model, tally)
    else:
        return None
    shares = model.answered_shares()[:, None]
    return np.asarray(second / shares - (first / shares) ** 2)


def _moments_from_counts(model: Model, tally: Tally) -> tuple[np.ndarray, np.ndarray]:
    """Return the first two moments of centred scores: those of all, less those who skipped."""
    assert model.codebook is not None
    margin = model.columns.margin
    maps = margin.on(HOST).centre(model.standard_map().T) / margin.divisors
    counts = tally.aligned(model.codebook.levels, None)
    cells = cell_positions(model.codebook.levels)

    def moments(burt: np.ndarray) -> np.ndarray:
        totals = burt[cells, np.arange(cells.size)]
        return np.stack([maps @ totals, (maps @ burt[np.ix_(cells, cells)] * maps).sum(axis=1)])

    found = np.tile(moments(counts.matrix), (margin.n_variables, 1, 1))
    for variable, burt in (counts.gaps or {}).items():
        found[variable] -= moments(burt)
    return found[:, 0] / model.total, found[:, 1] / model.total
