"""The labelled tables of an analysis: components, points and variables.

cos2, v-tests and eta2 describe the orthogonal projections of the profiles on the axes. Without
sparsity those are the scores. With it they still are a true cosine, z-score and correlation ratio.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._solver.groups import ZERO
from ..fitting.model import Cloud, Model
from ..new_data.projection import SupplementaryPoints
from ..new_data.supplementary import SupplementaryLevels
from ..statistics import ratio

_AT_ORIGIN = {"float64": 1e-15, "float32": 1e-11}  # a squared distance that is only rounding

ORDERED = "ordered"
"""Where a table of levels keeps the variables that have an order, and how many answers."""


def summary(model: Model) -> pd.DataFrame:
    """Return a row per component."""
    values = to_host(model.singular_values).astype(float)
    shares = values**2 / model.total_inertia
    table: dict[str, object] = {
        "singular_value": values,
        "eigenvalue": values**2,
        "share": shares,
        "cumulative_share": np.cumsum(shares),
    }
    table |= model.method.summary_figures(model)
    table |= model.variables.summary_figures(model)
    return pd.DataFrame(table, index=pd.RangeIndex(1, values.size + 1, name="component"))


def cloud_table(model: Model, cloud: Cloud, scaling: str) -> pd.DataFrame:
    """Return a row per training row or column."""
    projected = to_host(cloud.projected)
    distances = to_host(cloud.distances)
    blocks = {
        "score": model.scaled(to_host(cloud.standard) * to_host(model.singular_values), scaling),
        "contribution": cloud.contributions,
        "cos2": _cos2(model, projected, distances),
    }
    if cloud is not model.columns:
        return by_component(cloud.names, {"mass": cloud.masses}, blocks)
    blocks |= model.variables.column_figures(model)
    return by_component(cloud.names, {"mass": cloud.masses}, blocks).iloc[model.shown]


def points_table(model: Model, points: SupplementaryPoints, scaling: str) -> pd.DataFrame:
    """Return a row per new row or supplementary column."""
    scores = model.scaled(to_host(points.scores()), scaling)
    return by_component(
        points.names, {}, {"score": scores, "cos2": _cos2(model, *points.measures())}
    )


def level_table(model: Model, levels: SupplementaryLevels, scaling: str) -> pd.DataFrame:
    """Return a row per supplementary level."""
    blocks = {
        "score": model.scaled(levels.scores(), scaling),
        "cos2": _cos2(model, *levels.points.measures()),
        "v_test": levels.v_tests(),
    }
    table = by_component(levels.points.names, {"frequency": levels.shares()}, blocks)
    known = levels.levels
    table.attrs[ORDERED] = {
        name: sum(value is not None for value in known.values[k])
        for k, name in enumerate(known.variables)
        if known.is_ordered(k)
    }
    return table


def group_table(model: Model) -> pd.DataFrame:
    """Return a row per group of columns."""
    columns = model.columns
    membership = columns.grouping.membership(columns.margin.active_variables)
    weights = np.bincount(membership.groups, membership.weights) / membership.sizes
    figures = {"n_variables": membership.sizes, "weight": weights}
    contributions = columns.group_contributions
    blocks = {"contribution": contributions, "selected": contributions > ZERO}
    return by_component(membership.names.rename("group"), figures, blocks)


def supplementary_variable_table(levels: SupplementaryLevels) -> pd.DataFrame:
    """Return a row per supplementary categorical variable."""
    names = levels.levels.names.rename("variable")
    return by_component(names, {"n_levels": levels.levels.sizes}, {"eta2": levels.eta2()})


def correlation_table(names: pd.Index, correlations: np.ndarray) -> pd.DataFrame:
    """Return a row per supplementary numeric variable."""
    return by_component(names.rename("variable"), {}, {"correlation": correlations})


def _cos2(model: Model, projected: np.ndarray, distances: np.ndarray) -> np.ndarray:
    away = distances[:, None] > _AT_ORIGIN[model.backend.precision]
    return ratio(projected**2, distances[:, None], away).clip(max=1)


def by_component(
    names: pd.Index, figures: dict[str, np.ndarray], blocks: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Return a table of (rows,) `figures`, and of (rows, components) `blocks` as name_1, name_2."""
    per_component = {
        f"{name}_{k + 1}": column
        for name, block in blocks.items()
        for k, column in enumerate(block.T)
    }
    return pd.DataFrame(figures | per_component, index=names)


def selection_figures(model: Model) -> dict[str, Any]:
    """Return the columns that the `summary` of a sparse fit adds."""
    table: dict[str, Any] = {"classical_eigenvalue": model.plain_eigenvalues[: model.n_components]}
    if model.is_rough:
        table["classical_is_rough"] = True
    if model.solved.row_radius is not None:
        table["n_selected_rows"] = (model.row_cloud().contributions > ZERO).sum(axis=0)
    selected = model.selected()
    table["n_selected"] = selected.sum(axis=0)
    table["selected"] = [", ".join(map(str, model.variable_names[kept])) for kept in selected.T]
    return table


def corrected_shares(model: Model) -> dict[str, np.ndarray]:
    """Return the shares of Benzécri and Greenacre, where they are defined."""
    margin = model.columns.margin
    n_variables = margin.n_variables
    eigenvalues = model.plain_eigenvalues
    is_mca = n_variables > 1 and margin.variable_masses is None
    if not (is_mca and model.center and model.has_all_eigenvalues):
        return {}
    factor = n_variables / (n_variables - 1)
    excess = eigenvalues - 1 / n_variables
    adjusted = (factor * np.where(excess > 100 * model.backend.eps, excess, 0)) ** 2
    leading = adjusted[: model.n_components]
    shares = {
        "adjusted_eigenvalue": leading,
        "benzecri_share": ratio(leading, adjusted.sum(), leading > 0),
    }
    diagonal = (margin.active.sum() - n_variables) / n_variables**2
    # Excluded levels and filled-in answers change the Burt table's diagonal blocks.
    if margin.active.all() and np.isclose(
        model.total_inertia, diagonal * n_variables, rtol=1e-6, atol=0
    ):
        between = factor * ((eigenvalues**2).sum() - diagonal)
        shares["greenacre_share"] = ratio(leading, between, leading > 0)
    return shares
