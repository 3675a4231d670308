"""`column_radius="cv"`."""

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd import SparseDiMCA, SparseDiSCA, SparseMCA, validate
from gsgsvd._estimators.kinds.methods import cross_validation
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, example


def cv(kind=SparseDiMCA, count=2, **options):
    return kind(count, column_radius="cv", **{"grid_size": 6} | options)


def test_the_scores_are_those_of_fits_to_the_other_folds():
    _, X, y = example("DiSCA")
    weights = np.linspace(0.5, 2, len(y))
    model = cv(SparseDiSCA).fit(X, y, weights)
    folds = cross_validation._folds(model._plan().reader.read(X, y, weights), 0)
    for position in (2, 5):
        fixed = SparseDiSCA(row_radius=None, column_radius=model.sweep_.column_radii[position])
        scores = [
            fixed.fit(X[~own], y[~own], weights[~own]).score(X[own], y[own], weights[own])
            for own in folds == np.arange(5)[:, None]
        ]
        assert model.sweep_.cv_score[position] == pytest.approx(np.mean(scores))
        assert model.sweep_.cv_error[position] == pytest.approx(np.std(scores, ddof=1) / 5**0.5)


def test_the_smallest_radius_within_one_error_is_fitted_with_dense_rows(tmp_path):
    survey = make_survey(400, 40, variables_per_trait=4)
    model = cv(grid_size=10).fit(survey.data, survey.classes)
    table = model.sweep_.to_frame()
    best = table.loc[table["cv_score"].idxmax()]
    near = table[table["cv_score"] >= best["cv_score"] - best["cv_error"]]
    assert (model.row_radius_, model.column_radius_) == (None, near["column_radius"].min())
    fixed = SparseDiMCA(**model.sweep_.best_params).fit(survey.data, survey.classes)
    assert_close(model.column_scores_, fixed.column_scores_)
    gsgsvd.save(model, tmp_path / "model.npz")
    pd.testing.assert_frame_equal(gsgsvd.load(tmp_path / "model.npz").sweep_.to_frame(), table)
    assert "cross-validation" in gsgsvd.report(model)


def test_a_class_of_one_row_and_one_of_three_work(survey):
    y = survey.classes.astype(str).to_numpy(object)
    y[0] = "alone"
    y[1:4] = "few"
    assert cv(count=4).fit(survey.data, y).score(survey.data, y) > 0.6


def test_each_half_of_a_test_chooses_its_own_radius(survey, monkeypatch):
    model = cv().fit(survey.data, survey.classes)
    sizes = []
    folds = cross_validation._folds
    monkeypatch.setattr(
        cross_validation, "_folds", lambda s, seed: sizes.append(s.masses().sum()) or folds(s, seed)
    )
    assert validate(model, survey.data, survey.classes, n_splits=3).p_values[0] < 0.05
    assert sizes == [75] * 3


def test_the_back_ends_choose_alike(target):
    _, X, y = example("DiSCA")
    expected = cv(SparseDiSCA).fit(X, y)
    target.check(cv(SparseDiSCA).fit(target.array(X), y).column_scores_, expected.column_scores_)


def test_what_cannot_be_held_out_is_refused(survey):
    with pytest.raises(ValueError, match="for DiSCA and DiMCA"):
        cv(SparseMCA).fit(survey.data)
    with pytest.raises(ValueError, match="chunks leave none"):
        cv().fit(iter([(survey.data, survey.classes)]))
    with pytest.raises(ValueError, match="chooses the columns alone"):
        cv(row_radius="signal").fit(survey.data, survey.classes)


@pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")
def test_a_wide_table_is_cross_validated_on_its_likeliest_groups(tmp_path):
    pytest.importorskip("bed_reader")
    study = gsgsvd.datasets.make_genotypes(tmp_path / "a", 400, 17_000)
    calls = gsgsvd.read_genotypes(study.bed)
    status = pd.read_csv(study.traits)["status"]
    planted = {name for gene in study.planted for name in study.genes[gene]}
    pairs = {"pair": ["rs1", "rs2"], "other": ["rs2", "rs3"]}
    model = cv(count=1, grid_size=12, column_groups=pairs).fit(calls, status)
    assert planted <= set(model.selected_[0])
    assert len(model.selected_[0]) < 200


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")
def test_few_snps_predict_the_coat_colour_of_new_mice(shared):
    calls = gsgsvd.read_genotypes(shared / "real/mice.bed")
    colour = pd.read_csv(shared / "real/mice_traits.csv", index_col="id")["colour"]
    colour = colour.loc[calls.samples.index]
    is_new = np.arange(len(calls)) % 4 == 0
    model = SparseDiMCA(4, column_radius="cv").fit(calls[~is_new], colour[~is_new])
    assert model.score(calls[is_new], colour[is_new]) >= 0.85
    assert sum(map(len, model.selected_)) < 200
