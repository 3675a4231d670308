import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import gsgsvd
from tests.helpers import assert_close

SMALL = {"n_components": 1}  # most checks have two classes, and so rank 1
ANSWERS = SMALL | {"handle_unknown": "average"}  # their test rows hold values not seen in training
ESTIMATORS = [
    gsgsvd.CA(**SMALL),
    gsgsvd.MCA(**ANSWERS),
    gsgsvd.DiSCA(**SMALL),
    gsgsvd.DiMCA(**ANSWERS),
    gsgsvd.SparseCA(**SMALL, grid_size=3),
    gsgsvd.SparseMCA(**ANSWERS, grid_size=3),
    gsgsvd.SparseDiSCA(**SMALL, grid_size=3),
    gsgsvd.SparseDiMCA(**ANSWERS, grid_size=3),
    gsgsvd.Binner(),
]


def expected_failures(estimator):
    if isinstance(estimator, gsgsvd.DiSCA | gsgsvd.SparseDiSCA):
        reason = "its two classes have the same profile, so the table has rank 0"
        return {"check_classifier_data_not_an_array": reason}
    if isinstance(estimator, gsgsvd.SparseCA):
        reason = "a row radius counts rows, so repeating a row is not the same as weighting it"
        return {f"check_sample_weight_equivalence_on_{k}_data": reason for k in ("dense", "sparse")}
    return {}


@pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")  # their counts include empty rows
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_passes_scikit_learns_checks(estimator, check):
    check(estimator)


def test_is_a_step_of_a_pipeline(survey):
    answers = survey.data.astype(float).mask(np.random.default_rng(0).random((150, 10)) < 0.05)
    steps = SimpleImputer(strategy="most_frequent"), gsgsvd.SparseMCA(), LogisticRegression()
    assert cross_val_score(make_pipeline(*steps), answers, survey.classes, cv=3).mean() > 0.6


def test_a_grid_search_tunes_the_radius(survey):
    grid = {"column_radius": [1, 1.8]}
    search = GridSearchCV(gsgsvd.SparseDiMCA(row_radius=None), grid, cv=3)
    assert search.fit(survey.data, survey.classes).best_params_ == {"column_radius": 1.8}


@pytest.mark.parametrize(("output", "frame"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_set_output_gives_named_frames(counts, output, frame):
    model = gsgsvd.CA().set_output(transform=output)
    scores = model.fit_transform(counts)
    assert isinstance(scores, frame)
    assert list(scores.columns) == list(model.get_feature_names_out()) == ["ca0", "ca1"]
    assert_close(scores.to_numpy(), model.row_scores_)


def test_predictions_ignore_set_output(survey):
    model = gsgsvd.DiMCA().fit(survey.data, survey.classes)
    before = model.predict(survey.data)
    assert (model.set_output(transform="pandas").predict(survey.data) == before).all()


def test_pickles_on_every_back_end(target, counts):
    table = target.array(counts.to_numpy(float))
    model = gsgsvd.SparseCA(row_radius=None, column_radius=1.5).fit(table)
    copy = pickle.loads(pickle.dumps(model))
    target.check(copy.transform(table), model.row_scores_)


def test_a_clone_has_the_parameters_but_not_the_fit(survey):
    model = gsgsvd.SparseMCA(3, column_radius=2, exclude=[("q1", 1)]).fit(survey.data)
    copy = clone(model)
    assert copy.get_params() == model.get_params()
    with pytest.raises(NotFittedError):
        _ = copy.eigenvalues_


def test_a_failed_refit_keeps_the_earlier_one(counts):
    model = gsgsvd.CA().fit(counts)
    before = model.row_scores_
    with pytest.raises(ValueError, match="Negative"):
        model.fit(-counts.iloc[:, :3])
    assert_close(model.transform(counts), before)


def test_repr_and_notebook_view_show_the_result(survey):
    model = gsgsvd.SparseMCA(column_radius=1.7)
    assert repr(model) == "SparseMCA(column_radius=1.7)"
    model.fit(survey.data.rename(columns={survey.planted[0][0]: "<b>"}))
    share = model.explained_inertia_ratio_.sum()
    assert repr(model).endswith(
        f"<fitted: {share:.1%} of the inertia, keeps 3 + 3 of 10 variables>"
    )
    for html in (model._repr_html_(), model._repr_mimebundle_()["text/html"]):
        assert "eigenvalue" in html
        assert "&lt;b&gt;" in html
        assert "<b>" not in html
