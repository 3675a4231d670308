"""The ways that large tables take, forced on small ones, give the answers of the plain way."""

import inputs
import numpy as np
import pytest
from scipy import sparse

import gsgsvd
from gsgsvd._solver.iteration import working_set
from gsgsvd._solver.radii import search
from gsgsvd._solver.sweeps import runner
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, assert_meets_constraints


@pytest.fixture
def X():
    generator = np.random.default_rng(0)
    left, right = (
        generator.normal(size=(n, 3)) * (generator.random((n, 3)) < 0.2) for n in (60, 120)
    )
    return left * [3, 2, 1.5] @ right.T + generator.normal(size=(60, 120))


def force_working_sets(monkeypatch, margin):
    """Return a list that takes the shape of each part of a table that is solved."""
    shapes, converge = [], working_set.converge
    monkeypatch.setattr(working_set, "LEAST_COST", 0)
    monkeypatch.setattr(working_set, "_LEAST_MARGIN", margin)
    monkeypatch.setattr(working_set, "_MARGIN", 0)

    def spy(alternation, component, *arguments, **options):
        shapes.append(component.table.shape)
        return converge(alternation, component, *arguments, **options)

    monkeypatch.setattr(working_set, "converge", spy)
    return shapes


@pytest.mark.parametrize("row_radius", [None, 2.5])
def test_working_sets_change_nothing(target, monkeypatch, X, row_radius):
    options = {"row_radius": row_radius, "column_radius": 2.5, "column_groups": np.arange(120) // 2}
    expected, shapes = gsgsvd.sparse_gsvd(X, 3, **options), force_working_sets(monkeypatch, 4)
    found = gsgsvd.sparse_gsvd(target.array(X), 3, **options)
    target.check(found.right_vectors, expected.right_vectors)
    target.check(found.left_vectors, expected.left_vectors)
    assert min(columns for _, columns in shapes) < 60


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_a_working_set_that_is_too_narrow_is_widened(monkeypatch, convert):
    noise, shapes = (
        np.random.default_rng(1).normal(size=(80, 200)),
        force_working_sets(monkeypatch, 2),
    )
    found = gsgsvd.sparse_gsvd(convert(noise), 1, row_radius=4, column_radius=4, init="svd")
    p, q = found.left_vectors[:, 0], found.right_vectors[:, 0]
    assert len(shapes) > 1
    assert_close(gsgsvd.project(noise.T @ p, 4), q, 1e-8)
    assert_close(gsgsvd.project(noise @ q, 4), p, 1e-8)
    assert_meets_constraints(found.right_vectors, 4)


def test_auto_tries_part_of_the_grid_and_converges_the_best(monkeypatch, tmp_path):
    counts = inputs.documents(200, 300)
    counts = counts[:, counts.sum(axis=0) > 0]
    whole = gsgsvd.SparseCA(grid_size=8).fit(counts)
    monkeypatch.setattr(runner, "WHOLE_GRID_WORK", 0)
    model = gsgsvd.SparseCA(grid_size=8).fit(counts)
    frame = model.sweep_.to_frame()
    assert len(frame) == len(model.sweep_) < len(whole.sweep_) / 2
    assert model.sparsity_.index >= 0.99 * whole.sparsity_.index
    assert frame["index"][model.sweep_.best_row] == frame["index"].max() == model.sparsity_.index
    alone = gsgsvd.SparseCA(**model.sweep_.best_params).fit(counts)
    assert_close(model.column_scores_, alone.column_scores_)
    assert model.sweep_.paths().abs().sum(axis=1).min() >= 1 - 1e-6
    gsgsvd.save(model, tmp_path / "model.npz")
    assert gsgsvd.load(tmp_path / "model.npz").sweep_.to_frame().equals(frame)
    assert len(gsgsvd.SparseCA(grid_size=4).sweep(counts)) == 16


def test_few_points_in_many_passes_find_the_same_variables(monkeypatch):
    survey = make_survey(600, 30, variables_per_trait=[9, 4])
    monkeypatch.setattr(search, "_DEAR", 0)
    assert gsgsvd.SparseMCA(column_radius="signal").fit(survey.data).selected_ == survey.planted
    assert list(map(len, gsgsvd.SparseMCA(n_selected=3).fit(survey.data).selected_)) == [3, 3]
