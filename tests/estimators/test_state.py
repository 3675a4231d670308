"""A fit depends on nothing that happens after it, and costs no more than was asked for."""

import inspect
import tracemalloc

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from gsgsvd import MCA, DiMCA, SparseMCA
from tests.helpers import assert_same_fit


def test_parameters_set_after_partial_fit_wait_for_the_next_one(survey):
    model = SparseMCA(column_radius=1.6).partial_fit(survey.data)
    model.set_params(n_components=3, column_radius=2, exclude=["q1=1"])
    assert_same_fit(model, SparseMCA(column_radius=1.6).fit(survey.data), rows=False)
    expected = SparseMCA(3, column_radius=2, exclude=["q1=1"]).fit(survey.data)
    assert_same_fit(model.partial_fit(survey.data[:0]), expected, rows=False)


def test_chunks_that_cannot_be_solved_yet_can_be_looked_at_and_added_to(survey):
    X, y = survey.data, survey.classes
    model = DiMCA().partial_fit(X[y == "none"], y[y == "none"])
    assert not hasattr(model, "eigenvalues_")
    assert "predict" in dict(inspect.getmembers(model))
    assert "DiMCA()" in model._repr_html_()
    with pytest.raises(NotFittedError, match="so far cannot be analysed. y has 1 class"):
        _ = model.eigenvalues_
    assert_same_fit(model.partial_fit(X[y != "none"], y[y != "none"]), DiMCA().fit(X, y))


def test_listing_attributes_does_not_solve_chunks(survey):
    model = MCA().partial_fit(survey.data)
    assert "eigenvalues_" in dir(model)
    assert repr(model) == "MCA()"


def test_a_prediction_holds_no_table_of_rows_by_classes():
    X, y = np.random.default_rng(0).integers(3, size=(30_000, 5)), np.arange(30_000) % 500
    model = DiMCA().fit(X[:5000], y[:5000])
    tracemalloc.start()
    try:
        predicted, peak = model.predict(X), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30_000 * 500 * 8 / 4
    assert predicted[-50:].tolist() == model.predict(X[-50:]).tolist()


def test_a_list_that_is_changed_after_partial_fit_leaves_the_fit_alone(survey):
    exclude = [("q1", 1)]
    model = MCA(exclude=exclude).partial_fit(survey.data)
    exclude.append(("q2", 1))
    assert ("q2", 1) in model.column_names_
