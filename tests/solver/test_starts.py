"""Screened starts find the maxima that the singular vector misses."""

import numpy as np
import pytest
import selection

from gsgsvd import sparse_gsvd, sweep
from gsgsvd._arrays import to_host
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, assert_meets_constraints


@pytest.fixture(scope="module")
def rivals():
    """A table whose first singular vector follows a wide, weak block, and its groups."""
    survey = make_survey(400, 30, variables_per_trait=[18, 3], strength=[0.6, 0.95])
    return *selection.weighted(survey.data), survey


def test_a_small_strong_block_is_found_beside_a_wide_weak_one(target, rivals):
    table, groups, survey = rivals
    options = {"column_radius": 1.7, "column_groups": groups}
    found, plain = (sparse_gsvd(target.array(table), 1, init=i, **options) for i in ("auto", "svd"))
    kept = np.unique(groups[to_host(found.right_vectors)[:, 0] != 0])
    assert survey.data.columns[kept].tolist() == survey.planted[1]
    assert found.sparsity.fit > 1.2 * plain.sparsity.fit


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_first_component_is_that_of_64_starts_and_never_below_the_singular_start(seed):
    noise = np.random.default_rng(seed).normal(size=(25, 18))
    auto, svd, many = selection.first_components(noise, None, row_radii=4, column_radii=4)
    assert (svd < 0.99 * many).any()
    assert (auto > 0.99 * many).all()
    assert (auto >= svd).all()


def test_at_radius_one_each_component_is_the_largest_cell_that_is_left():
    X = np.random.default_rng(0).normal(size=(12, 10))
    found, left, cells = sparse_gsvd(X, 3, row_radius=1, column_radius=1), np.abs(X), []
    for _ in range(3):
        row, column = np.unravel_index(left.argmax(), left.shape)
        cells.append(left[row, column])
        left[row], left[:, column] = 0, 0
    assert_close(found.singular_values, np.array(cells))


def test_screening_is_not_random_and_keeps_the_constraints(rivals):
    table, groups, _ = rivals
    options = {"column_radius": 1.5, "column_groups": groups}
    first, other = (sparse_gsvd(table, 4, random_state=seed, **options) for seed in (1, None))
    assert (first.right_vectors == other.right_vectors).all()
    assert_meets_constraints(first.right_vectors, 1.5, groups)


def test_pocs_starts_from_the_singular_vector_alone(rivals):
    table, groups, _ = rivals
    options = {"column_radius": 1.7, "column_groups": groups, "projection": "pocs"}
    default, plain = sparse_gsvd(table, **options), sparse_gsvd(table, init="svd", **options)
    assert (default.right_vectors == plain.right_vectors).all()


def test_the_singular_start_gives_the_figures_of_release_0_1():
    X = np.random.default_rng(0).normal(size=(20, 14))
    frame = sweep(X, 3, row_radii=[1.5, 2.5], column_radii=[1.2, 2], init="svd").to_frame()
    assert_close(
        frame["fit"].to_numpy(),
        np.array([0.32558024946, 0.49088976809, 0.54385854701, 0.75427867471]),
        1e-9,
    )
