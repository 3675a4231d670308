"""The labelled tables of an analysis: components, points and variables.

cos2, v-tests and eta2 describe the orthogonal projections of the profiles on the axes. Without
sparsity those are the scores. With it they still are a true cosine, z-score and correlation ratio.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._arrays import to_host
from ..._messages import check_choice
from ..._solver.results.sparsity import ZERO
from ..._tables.levels import labels_index
from ..new_data.points import Points
from .cloud import Cloud
from .model import Model

_AT_ORIGIN = {"float64": 1e-15, "float32": 1e-11}  # a squared distance that is only rounding


class ChiSquare(NamedTuple):
    """Pearson's test of the independence of a table's rows and columns."""

    statistic: float
    dof: int
    p_value: float


def chi_square(model: Model) -> ChiSquare:
    """Return the test of a table of counts."""
    margin = model.columns.margin
    statistic = model.total * (model.total_inertia - (0 if model.center else 1))
    dof = int((model.row_cloud().margin.active.sum() - 1) * (margin.active.sum() - 1))
    return ChiSquare(statistic, dof, float(special.chdtrc(dof, max(statistic, 0))) if dof else 1.0)


def summary(model: Model, is_sparse: bool) -> pd.DataFrame:
    """Return a row per component."""
    values = to_host(model.singular_values).astype(float)
    shares = values**2 / model.total_inertia
    table: dict[str, object] = {
        "singular_value": values,
        "eigenvalue": values**2,
        "share": shares,
        "cumulative_share": np.cumsum(shares),
    }
    if is_sparse:
        table["classical_eigenvalue"] = model.plain_eigenvalues[: values.size]
        if model.status.row_radius is not None:
            table["n_selected_rows"] = (model.row_cloud().contributions() > ZERO).sum(axis=0)
        table["n_selected"] = model.selected().sum(axis=0)
        table["selected"] = [
            ", ".join(map(str, model.variable_names[k])) for k in model.selected().T
        ]
    else:
        table |= _corrected_shares(model)
    if model.codebook is None:
        table |= zip(("chi2", "chi2_dof", "chi2_p_value"), chi_square(model), strict=True)
    return pd.DataFrame(table, index=pd.RangeIndex(1, values.size + 1, name="component"))


def cloud_table(model: Model, cloud: Cloud, scaling: str) -> pd.DataFrame:
    """Return a row per training row or column."""
    projected, distances = to_host(cloud.projected), to_host(cloud.distances)
    blocks = {
        "score": scaled(model, to_host(cloud.standard) * to_host(model.singular_values), scaling),
        "contribution": cloud.contributions(),
        "cos2": _cos2(model, projected, distances),
    }
    masses = cloud.margin.masses
    if cloud.margin.variable_of is not None:
        blocks["v_test"] = _v_tests(model, projected, masses * cloud.margin.n_variables)
    table = _frame(cloud.names, {"mass": masses}, blocks)
    return table.iloc[model.shown] if cloud is model.columns else table


def points_table(model: Model, points: Points, scaling: str) -> pd.DataFrame:
    """Return a row per new row, supplementary column or supplementary level."""
    projected, distances = points.measures()
    blocks = {
        "score": scaled(model, to_host(points.scores()), scaling),
        "cos2": _cos2(model, projected, distances),
    }
    if points.shares is None:
        return _frame(points.names, {}, blocks)
    blocks["v_test"] = _v_tests(model, projected, points.shares)
    return _frame(points.names, {"frequency": points.shares}, blocks)


def variable_table(model: Model) -> pd.DataFrame:
    """Return a row per variable; for counts, per column."""
    columns, margin = model.columns, model.columns.margin
    figures = {"mass": model.by_variable(margin.masses * margin.active)}
    blocks = {"contribution": model.variable_contributions()}
    if model.codebook is not None:
        figures = {"n_levels": model.by_variable(margin.active.astype(int)), **figures}
        shares = margin.masses * margin.active * margin.n_variables
        blocks["eta2"] = model.by_variable(
            shares[:, None] * _z_means(model, to_host(columns.projected)) ** 2
        )
    if model.codebook is not None and model.barycentres is not None and model.center:
        # The test of each variable against the classes.
        figures["chi2"] = model.total * model.by_variable(shares * to_host(columns.distances))
        dof = np.maximum(figures["n_levels"] - 1, 0) * (model.row_cloud().margin.active.sum() - 1)
        p_values = np.where(dof > 0, special.chdtrc(np.maximum(dof, 1), figures["chi2"]), 1.0)
        figures |= {"chi2_dof": dof, "chi2_p_value": p_values}
    return _frame(
        model.variable_names.rename("variable"), figures, blocks | {"selected": model.selected()}
    )


def supplementary_variable_table(model: Model, points: Points) -> pd.DataFrame:
    """Return a row per supplementary categorical variable."""
    assert points.levels is not None and points.shares is not None
    sizes = points.levels.sizes
    parts = points.shares[:, None] * _z_means(model, points.measures()[0]) ** 2
    eta2 = np.zeros((sizes.size, model.n_components))
    np.add.at(eta2, points.levels.variable_of, parts)
    names = labels_index(points.levels.variables).rename("variable")
    return _frame(names, {"n_levels": sizes}, {"eta2": eta2})


def correlation_table(
    scores: np.ndarray, masses: np.ndarray, values: np.ndarray, names: pd.Index
) -> pd.DataFrame:
    """Return each column's weighted correlation with the scores, where it is known."""
    correlations = np.zeros((values.shape[1], scores.shape[1]))
    for j, column in enumerate(values.T):
        known = ~np.isnan(column) & (masses > 0)
        if np.isinf(column).any() or np.unique(column[known]).size < 2:
            raise ValueError(
                f"Column {names[j]!r} of X has no correlation: it holds infinity, or fewer than "
                "two different numbers. Leave it out."
            )
        both = np.column_stack([column[known], scores[known]])
        both -= np.average(both, axis=0, weights=masses[known])
        products = masses[known] * both[:, 0] @ both, masses[known] @ both**2
        spread = np.sqrt(products[1][0] * products[1][1:])
        correlations[j] = _ratio(products[0][1:], spread, products[1][1:] > 1e-24)
    return _frame(names.rename("variable"), {}, {"correlation": correlations})


def point_names(names: pd.Index, are_levels: bool) -> list[Any]:
    """Return labels to show; a level is "variable=value"."""
    return [f"{variable}={value}" for variable, value in names] if are_levels else names.tolist()


def scaled(model: Model, scores: np.ndarray, scaling: str) -> np.ndarray:
    """Return principal scores as they are, or as standard scores."""
    check_choice("scaling", scaling, ("principal", "standard"))
    values = to_host(model.singular_values)
    return scores if scaling == "principal" else _ratio(scores, values, values > 0)


def _corrected_shares(model: Model) -> dict[str, np.ndarray]:
    """Return the shares of Benzécri and Greenacre, where they are defined."""
    margin = model.columns.margin
    n_variables, eigenvalues = margin.n_variables, model.plain_eigenvalues
    if (
        n_variables < 2
        or model.barycentres is not None
        or not (model.center and model.has_all_eigenvalues)
    ):
        return {}
    factor = n_variables / (n_variables - 1)
    excess = eigenvalues - 1 / n_variables
    adjusted = (factor * np.where(excess > 100 * model.backend.eps, excess, 0)) ** 2
    leading = adjusted[: model.n_components]
    shares = {
        "adjusted_eigenvalue": leading,
        "benzecri_share": _ratio(leading, adjusted.sum(), leading > 0),
    }
    diagonal = (margin.active.sum() - n_variables) / n_variables**2
    # Excluded levels and filled-in answers change the Burt table's diagonal blocks.
    if margin.active.all() and np.isclose(
        model.total_inertia, diagonal * n_variables, rtol=1e-6, atol=0
    ):
        between = factor * ((eigenvalues**2).sum() - diagonal)
        shares["greenacre_share"] = _ratio(leading, between, leading > 0)
    return shares


def _cos2(model: Model, projected: np.ndarray, distances: np.ndarray) -> np.ndarray:
    away = distances[:, None] > _AT_ORIGIN[model.backend.precision]
    return _ratio(projected**2, distances[:, None], away).clip(max=1)


def _z_means(model: Model, projected: np.ndarray) -> np.ndarray:
    """Return levels' mean row scores in standard deviations from the mean of all rows.

    Sparse or uncentred row scores have a mean other than 0, and so a variance below 1.
    """
    if model.rows is not None:
        means = model.rows.margin.masses @ to_host(model.rows.standard)
    else:
        centre = model.columns.margin.masses @ to_host(model.columns.projector)
        means = scaled(model, centre * (not model.center), "standard")
    variances = 1 - means**2
    deviations = projected if model.center else projected - means
    return _ratio(deviations, np.sqrt(np.abs(variances)), variances > model.backend.eps**0.5)


def _v_tests(model: Model, projected: np.ndarray, shares: np.ndarray) -> np.ndarray:
    odds = _ratio(shares, 1 - shares, shares < 1 - 1e-12)
    return np.asarray(_z_means(model, projected) * np.sqrt(odds * max(model.total - 1, 0))[:, None])


def _ratio(top: np.ndarray, bottom: np.ndarray, defined: np.ndarray) -> np.ndarray:
    return np.where(defined, top / np.where(defined, bottom, 1), 0)


def _frame(
    names: pd.Index, figures: dict[str, np.ndarray], blocks: dict[str, np.ndarray]
) -> pd.DataFrame:
    per_component = {
        f"{name}_{k + 1}": column
        for name, block in blocks.items()
        for k, column in enumerate(block.T)
    }
    return pd.DataFrame(figures | per_component, index=names)
