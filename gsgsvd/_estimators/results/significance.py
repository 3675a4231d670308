"""Tests of the table, of its levels and of its variables, each on the cases that it really has.

A test on a variable whose gaps were filled in counts only those who answered it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import HOST, to_host
from ..._messages import DataWarning, warn
from ..._tables.weighing import effective_size
from ..fitting.model import Model
from ..statistics import ratio, usable_sizes, v_tests


class ChiSquare(NamedTuple):
    """Pearson's test of the independence of a table's rows and columns."""

    statistic: float
    dof: int
    p_value: float


def chi_square(model: Model) -> ChiSquare:
    """Return the test of a table of counts; NaN, with a warning, for a table of shares."""
    rows = model.row_cloud().margin.active
    size = model.n_events
    n_rows = float(rows.sum())
    weights = model.row_weights
    if weights is not None and model.weight_type == "sampling":
        # Unequal weights on the table's own rows make it worth fewer rows, not smaller ones.
        n_rows = effective_size(weights[rows])
        size = size if math.isnan(size) else n_rows * model.total / weights[rows].sum()
    dof = round((n_rows - 1) * (model.columns.margin.active.sum() - 1))
    if math.isnan(size):
        warn(
            "The table holds shares or percentages, not counts, so its chi-square test is NaN. "
            "For the test, analyse the counts.",
            DataWarning,
        )
        return ChiSquare(math.nan, dof, math.nan)
    if caveat := model.variables.caveat_about_events(model.weighing):
        warn(caveat, DataWarning)
    inertia = model.total_inertia - (0 if model.center else 1)
    if model.columns.margin.metric is not None:  # the test knows nothing of group weights
        inertia = float(model.columns.masses @ to_host(model.columns.distances))
    statistic = float(usable_sizes(size, size)) * inertia
    # Classes are made of rows, and not of independent events: Rao and Scott's correction.
    p_value = special.chdtrc(dof, np.maximum(statistic, 0) / model.dispersion) if dof else 1.0
    return ChiSquare(float(statistic), dof, float(p_value))


def class_tests(model: Model) -> dict[str, np.ndarray]:
    """Return each variable's test against the classes, if there are any, in its active levels."""
    if model.class_sums is None:
        return {}
    assert model.columns.margin.variable_of is not None
    active = model.columns.margin.active
    variable_of = model.columns.margin.variable_of
    cells = model.class_sums.T * (active / model.total)[:, None]  # (levels, classes)
    members = model.by_variable(cells)
    expected = cells.sum(axis=1)[:, None] * members[variable_of]
    shares = cells * members.sum(axis=1)[variable_of, None]
    parts = ratio((shares - expected) ** 2, expected, expected > 0).sum(axis=1)
    inertias = ratio(model.by_variable(parts), members.sum(axis=1) ** 2, members.sum(axis=1) > 0)
    sizes = model.weighing.sizes(model.weight_type, np.where(active, variable_of, -1))
    sizes = np.append(sizes, np.zeros(len(members) - sizes.size))
    statistics = usable_sizes(sizes, model.sample_size) * inertias
    n_levels = model.by_variable(active.astype(int))
    n_classes = (members > 0).sum(axis=1)
    dof = np.maximum(n_levels - 1, 0) * np.maximum(n_classes - 1, 0)
    p_values = np.where(dof > 0, special.chdtrc(np.maximum(dof, 1), statistics), 1.0)
    return {"chi2": statistics, "chi2_dof": dof, "chi2_p_value": p_values}


def level_v_tests(model: Model) -> np.ndarray:
    """Return the v-tests of the active levels."""
    margin = model.columns.margin
    assert margin.variable_of is not None
    sizes = model.weighing.sizes(model.weight_type, margin.variable_of)[margin.variable_of]
    shares = margin.frequencies
    if margin.is_number is not None:  # even odds leave a correlation times the root of N - 1
        shares = np.where(margin.is_number, 0.5, shares)
    return v_tests(z_means(model), shares, sizes, model.sample_size)


def variable_eta2(model: Model) -> np.ndarray:
    """Return the correlation ratios of the active variables."""
    margin = model.columns.margin
    shares = margin.frequencies * margin.active
    return model.by_variable(shares[:, None] * z_means(model) ** 2)


def z_means(model: Model) -> np.ndarray:
    """Return the levels' mean row scores, in standard deviations from those who answered.

    For a number, that is its correlation with the scores.

    Sparse or uncentred row scores have a mean other than 0, and so a variance below 1. Filling in
    gaps shrinks a level's projection by the share that answered.
    """
    margin = model.columns.margin
    projected = to_host(model.columns.projected).astype(float)
    if model.rows is not None:
        means = model.rows.margin.masses @ to_host(model.rows.standard)
    else:
        means = (
            np.zeros(model.n_components) if model.center else margin.masses @ model.standard_map()
        )
    deviations = projected if model.center else projected - means
    variances = 1 - means**2
    shares = model.answered_shares()[:, None]
    if (shares < 1).any():
        answered = _answered_variances(model, deviations, variances)
        variances = np.where(shares < 1, answered, variances)[margin.variable_of]
        deviations = deviations / shares[margin.variable_of]
    return ratio(deviations, np.sqrt(np.abs(variances)), variances > model.backend.eps**0.5)


def _answered_variances(model: Model, deviations: np.ndarray, overall: np.ndarray) -> np.ndarray:
    if model.answered_variances is not None:
        return model.answered_variances
    if model.class_sums is not None:
        members = model.by_variable(model.class_sums.T)
        members /= members.sum(axis=1, keepdims=True)
        scores = to_host(model.row_cloud().standard).astype(float)
        return np.asarray(members @ scores**2 - (members @ scores) ** 2)
    # Too many levels to count the gaps in chunks: suppose that they fell at random. Those who
    # answered then have all of the variable's own part in the scores, and their share of the rest.
    margin = model.columns.margin
    shares = model.answered_shares()[:, None]
    levels = margin.frequencies[:, None]
    steps = margin.on(HOST).centre(model.standard_map().T).T / np.reshape(margin.divisors, (-1, 1))
    own = model.by_variable(levels * steps * (2 * deviations - shares[margin.variable_of] * steps))
    between = model.by_variable(levels * deviations**2) / shares**2
    return np.asarray(np.maximum(overall - own + own / shares, between))
