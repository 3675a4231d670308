"""The tables that only mixed data have: of their numbers, of their levels, and of their sets."""

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._tables.grouping import Membership
from ..fitting.model import Model
from ..statistics import ratio
from .significance import z_means
from .tables import by_component, cloud_table, correlation_table


def number_table(model: Model) -> pd.DataFrame:
    """Return the correlation of each analysed number with the row scores."""
    assert model.codebook is not None
    levels = model.codebook.levels
    names = levels.names[levels.holds_numbers]
    return correlation_table(names, z_means(model)[levels.is_number].clip(-1, 1))


def analysed_level_table(model: Model, scaling: str) -> pd.DataFrame:
    """Return a row for each analysed level, with the mean principal scores of its rows."""
    assert model.codebook is not None
    levels = model.codebook.levels
    table = cloud_table(model, model.columns, scaling).drop(columns="mass")
    table.insert(0, "frequency", model.columns.margin.frequencies[model.shown])
    # A projection is the mean of the standard scores, shrunk by the share that answered.
    answered = model.answered_shares()[levels.variable_of, None]
    means = to_host(model.columns.projected) * to_host(model.singular_values) / answered
    for k, column in enumerate(means[model.shown].T, 1):
        table[f"mean_{k}"] = column
    return pd.DataFrame(table[~levels.is_number[model.shown]])


def set_table(model: Model, sets: Membership) -> pd.DataFrame:
    """Return a row for each set of an MFA."""
    assert model.codebook is not None and model.codebook.variable_masses is not None
    masses = sets.summed(model.codebook.variable_masses[:, None])[:, 0]
    figures = {"n_variables": sets.sizes, "first_eigenvalue": ratio(sets.sizes, masses, masses > 0)}
    blocks = {
        "contribution": sets.summed(model.variable_contributions()),
        "selected": sets.summed(model.selected().astype(np.int8)) > 0,
    }
    return by_component(sets.names.rename("set"), figures, blocks)


def side_table(side: Model) -> pd.DataFrame:
    """Return a row per column of one table of a PLSC."""
    cloud = side.columns.on_host(slice(None))
    names = cloud.names
    spreads = np.sqrt(cloud.distances)[:, None]
    correlations = ratio(cloud.projected, spreads, spreads > 0)
    is_kept = side.selected()
    if side.codebook is not None:
        levels = side.codebook.levels
        correlations[levels.is_number] = z_means(side)[levels.is_number]
        is_kept = is_kept[levels.variable_of]
        if levels.holds_numbers.all():
            names = levels.names.rename("variable")
    blocks = {
        "weight": cloud.standard * np.sqrt(cloud.masses)[:, None],
        "contribution": cloud.contributions,
        "correlation": correlations.clip(-1, 1),
        "selected": is_kept,
    }
    return by_component(names, {}, blocks)
