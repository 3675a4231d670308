"""Two tables with the same rows, and the table of their cross product."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._messages import option
from ..._solver.spectrum import RankError
from ..margins import Margin
from ..operators.cross import CrossProfiles, cross_product
from ..reading.samples import Sample
from ..weighing import weigh_counts
from .tabulation import Table, Tabulation, check_weights


def sides_of(sample: Sample) -> tuple[Sample, Sample]:
    """Return X and Y, each with the weights that give its rows the masses of the pair."""
    assert sample.partner is not None
    x = replace(sample, partner=None, schema=replace(sample.schema, partner=None))
    y = replace(sample.partner, weights=sample.weights)
    # The rows of counts weigh by their totals, and those of the other table must follow them.
    x, y = (
        own if other.holds_answers else replace(own, weights=other.masses())
        for own, other in ((x, y), (y, x))
    )
    return x, y


def side_tables(sample: Sample, tabulations: tuple[Tabulation, Tabulation]) -> tuple[Table, Table]:
    """Return the weighted tables of X and of Y."""
    check_weights(sample.weights)
    n_rows = np.count_nonzero(sample.masses())
    if n_rows < 2:
        raise RankError(f"{option('X')} has {n_rows} sample(s) with any weight; give at least two.")
    x, y = (
        tabulation.of_products(side)
        for tabulation, side in zip(tabulations, sides_of(sample), strict=True)
    )
    return x, y


def cross_table(sample: Sample, x: Table, y: Table, row_names: pd.Index) -> Table:
    """Return Zy' D Zx, whose rows are the columns of Y."""
    assert x.operator is not None and y.operator is not None
    backend = x.backend
    operator = cross_product(x.operator, y.operator)
    of_rows, of_columns = operator.inertias()
    profiles = CrossProfiles(
        backend=backend,
        table=operator,
        inverse_totals=backend.floats(y.columns.inverse_roots),
        rows=y.columns,
        columns=x.columns,
        distances=_distances(y.columns, of_rows),
    )
    # A case is a row that has any mass, whatever it counts.
    is_case = 1.0 * (sample.masses() > 0)
    if sample.weights is None:
        cases = weigh_counts(np.ones((int(is_case.sum()), 1)), None)
    else:
        cases = weigh_counts(is_case[:, None], sample.weights * is_case)
    return replace(
        x,
        n_rows=len(row_names),
        schema=sample.schema,
        weighing=cases,
        total=cases.weight,
        column_distances=_distances(x.columns, of_columns),
        rows=y.columns,
        row_names=row_names,
        profiles=profiles,
        operator=operator,
        sides=(x, y),
    )


def _distances(margin: Margin, inertias: np.ndarray) -> np.ndarray:
    distances = np.zeros(margin.masses.size)
    distances[margin.active] = inertias
    return np.asarray(distances * margin.inverse_roots**2)
