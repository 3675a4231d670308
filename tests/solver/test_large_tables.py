"""The ways that large tables take, forced on small ones, give the answers of the plain way."""

import inputs
import pytest

import gsgsvd
from gsgsvd._solver import radius_search as search
from gsgsvd._solver.sweeps import runner
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close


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
    monkeypatch.setattr(search, "_LARGE_TABLE", 0)
    assert gsgsvd.SparseMCA(column_radius="signal").fit(survey.data).selected_ == survey.planted
    assert list(map(len, gsgsvd.SparseMCA(n_selected=3).fit(survey.data).selected_)) == [3, 3]


@pytest.mark.parametrize("sizes", [[2, 2], [6, 4], [18, 14], [36]])
def test_a_search_along_a_line_finds_the_best_radius_wherever_it_lies(monkeypatch, sizes):
    X = make_survey(500, 40, variables_per_trait=sizes).data
    whole = gsgsvd.SparseMCA(len(sizes)).fit(X)
    monkeypatch.setattr(runner, "WHOLE_GRID_WORK", 0)
    model = gsgsvd.SparseMCA(len(sizes)).fit(X)
    assert len(model.sweep_) < len(whole.sweep_) / 2
    assert model.column_radius_ == whole.column_radius_
    assert_close(model.column_scores_, whole.column_scores_)
