"""Groups of unequal size, and groups that overlap."""

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA, DataWarning, SparseCA, SparseDiMCA, SparseMCA, load, save
from tests.helpers import assert_close, assert_meets_constraints

OVERLAPPING = {"left": ["q1", "q2", "q3"], "middle": ["q3", "q4"], "right": ["q3", "q5", "q6"]}


@pytest.fixture
def answers(survey):
    return survey.data.set_axis([f"q{k}" for k in range(1, 11)], axis=1)


def small_beside_large(seed):
    generator = np.random.default_rng(seed)
    classes = np.arange(200) % 2
    frequencies = np.full((200, 305), 0.35)
    frequencies[:, :5] += 0.2 * classes[:, None]
    return generator.binomial(2, frequencies), classes, ["small"] * 5 + ["large"] * 300


@pytest.mark.parametrize("seed", range(3))
def test_a_small_group_with_signal_beats_a_large_one_only_with_weights(seed):
    X, classes, groups = small_beside_large(seed)
    options = {"row_radius": None, "n_selected": 1, "column_groups": groups}
    weighted = SparseDiMCA(1, group_weights="size", **options).fit(X, classes)
    assert weighted.selected_groups_ == [["small"]]
    with pytest.warns(DataWarning, match="group_weights"):
        assert SparseDiMCA(1, **options).fit(X, classes).selected_groups_ == [["large"]]


def test_overlap_leaves_the_classical_analysis_as_it_is(answers):
    found = SparseMCA(3, column_radius=None, column_groups=OVERLAPPING).fit(answers)
    expected = MCA(3).fit(answers)
    assert_close(found.eigenvalues_, expected.eigenvalues_)
    assert_close(found.column_contributions_, expected.column_contributions_, 1e-8)
    assert_close(abs(found.transform(answers)), abs(expected.transform(answers)), 1e-8)


def test_a_variable_is_kept_if_one_of_its_groups_is(answers):
    model = SparseMCA(2, n_selected=2, column_groups=OVERLAPPING).fit(answers)
    for groups, variables in zip(model.selected_groups_, model.selected_, strict=True):
        assert {name for g in groups for name in OVERLAPPING.get(g, [g])} == set(variables)
    table = model.group_table()
    assert set(table.index) == {*OVERLAPPING, "q7", "q8", "q9", "q10"}
    assert_close(table.filter(like="contribution_").sum(), np.ones(2))
    assert_meets_constraints(model.decomposition_.right_vectors, None)


def test_weights_are_a_metric_on_the_columns(counts):
    groups = dict(zip(counts, "xxxxxyyzz", strict=True))
    weights = {"x": 0.5, "y": 2.0, "z": 1.0}
    free = {"row_radius": None, "column_radius": None}
    model = SparseCA(2, column_groups=groups, group_weights=weights, **free).fit(counts)
    shares = counts.to_numpy() / counts.to_numpy().sum()
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    roots = np.sqrt(pd.Series(groups).map(weights).to_numpy())
    values = np.linalg.svd((shares - expected) / np.sqrt(expected) * roots, compute_uv=False)
    assert_close(model.singular_values_ / model.singular_values_[0], values[:2] / values[0])
    assert_close(model.explained_inertia_ratio_, values[:2] ** 2 / (values**2).sum())
    assert_close(model.transform(counts), model.row_scores_)
    assert not np.allclose(model.eigenvalues_, CA().fit(counts).eigenvalues_)


def test_genes_are_found_in_a_file_and_saved(study, calls, status, tmp_path):
    options = {"column_groups": study.genes, "group_weights": "size", "n_selected": 2}
    model = SparseDiMCA(1, row_radius=None, **options).fit(calls, status)
    assert model.selected_groups_ == [study.planted]
    save(model, tmp_path / "model.npz")
    pd.testing.assert_frame_equal(load(tmp_path / "model.npz").group_table(), model.group_table())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"group_weights": "mass"}, "group_weights"),
        ({"group_weights": {"left": -1}}, "group_weights"),
        ({"group_weights": {"nowhere": 1}}, "nowhere"),
        ({"column_groups": {"g": ["q1", "q99"]}}, "q99"),
        ({"column_radius": "blocks"}, "do not go with blocks"),
    ],
)
def test_bad_groups_and_weights_are_refused(answers, options, words):
    with pytest.raises(ValueError, match=words):
        SparseMCA(**{"column_groups": OVERLAPPING} | options).fit(answers)
