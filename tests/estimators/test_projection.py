"""New rows, supplementary columns, the way back, and classification."""

import baseline
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import (
    CA,
    MCA,
    DataWarning,
    DiMCA,
    DiSCA,
    SparseCA,
    SparseDiSCA,
    SparseMCA,
    confidence_regions,
)
from tests.helpers import KINDS, assert_close, block, example, indicator_of


@pytest.mark.parametrize("kind", KINDS)
def test_every_back_end_agrees_with_numpy(target, kind):
    (expected, X, y), model = example(kind), example(kind)[0]
    expected.fit(X, y)
    here = target.array(X)
    model.fit(here, target.array(y))
    for name in (
        *("eigenvalues_", "singular_values_", "explained_inertia_ratio_", "row_scores_"),
        *("column_scores_", "row_contributions_", "column_contributions_", "row_masses_"),
        "column_masses_",
    ):
        target.check(getattr(model, name), getattr(expected, name))
    scores = expected.transform(X)
    target.check(model.transform(here), scores)
    target.check(model.transform_columns(here[:, :2]), expected.transform_columns(X[:, :2]))
    target.check(model.inverse_transform(target.array(scores)), expected.inverse_transform(scores))
    target.check(model.transition(here, y), expected.transition(X, y))
    assert model.selected_ == expected.selected_
    for table in ("row_table", "column_table", "variable_table"):
        found, wanted = (getattr(m, table)().to_numpy(float) for m in (model, expected))
        assert_close(found, wanted, target.tol)
    if "Di" in kind:
        predicted = model.predict(here)
        assert type(predicted) is type(here)
        assert_close(predicted, expected.predict(X), 0)


@pytest.mark.parametrize("supplementary", ["projection", "pseudoinverse"])
@pytest.mark.parametrize("kind", ["CA", "MCA", "SparseCA", "SparseMCA"])
def test_with_free_rows_the_training_data_give_the_row_scores(kind, supplementary):
    model, X, _ = example(kind, n_components=3, supplementary=supplementary)
    scores = model.fit_transform(X)
    assert_close(scores, model.row_scores_, 1e-10)
    weighted = scores * np.sqrt(model.row_masses_)[:, None]
    assert_close(weighted.T @ weighted, np.diag(model.eigenvalues_), 1e-10)


def test_with_free_columns_the_training_data_give_the_column_scores(counts):
    model = SparseCA(3, row_radius=2, column_radius=None).fit(counts)
    assert_close(model.transform_columns(counts), model.column_scores_)


@pytest.mark.parametrize("shape", [(24, 9), (7, 9)], ids=str)
@pytest.mark.parametrize("supplementary", ["projection", "pseudoinverse"])
def test_sparse_projections_follow_their_formulas(counts, supplementary, shape):
    counts = counts.to_numpy()[: shape[0]]
    model = SparseCA(row_radius=2, column_radius=1.5, supplementary=supplementary).fit(counts)
    found, X = model.decomposition_, baseline.residuals(counts)
    P, Q, d = found.left_vectors, found.right_vectors, found.singular_values
    for table, residuals, own, other, masses, method in (
        (counts, X, P, Q, model.column_masses_, model.transform),
        (counts.T, X.T, Q, P, model.row_masses_, model.transform_columns),
    ):
        inverse = np.linalg.pinv(residuals, 1e-10)
        if supplementary == "projection":
            inverse = other @ np.linalg.pinv(residuals @ other)
        projector = inverse @ own * d / np.sqrt(masses)[:, None]
        profiles = table / table.sum(axis=1, keepdims=True)
        assert_close(method(counts), (profiles - masses) @ projector, 1e-9)


def test_an_answer_that_no_component_keeps_changes_no_score(survey):
    model = SparseMCA(column_radius=1.6).fit(survey.data)
    dropped = [name for name in survey.data if not any(name in kept for kept in model.selected_)]
    changed = survey.data.assign(**dict.fromkeys(dropped, 1))
    assert len(dropped) >= 4
    assert (model.transform(changed) == model.transform(survey.data)).all()
    changed[model.selected_[0][0]] = 1
    assert (model.transform(changed) != model.transform(survey.data)).any()


def test_all_components_give_back_the_table(counts, survey):
    model = CA(8).fit(counts)
    profiles = counts.div(counts.sum(axis=1), axis=0).to_numpy()
    assert_close(model.inverse_transform(model.transform(counts)), profiles)
    model = MCA(20).fit(survey.data)
    assert_close(
        model.inverse_transform(model.row_scores_), indicator_of(survey.data)[0].to_numpy()
    )
    with pytest.raises(ValueError, match=r"scores has shape \(3, 2\); give 20 per row"):
        model.inverse_transform(np.ones((3, 2)))


def test_the_way_back_from_sparse_scores_is_least_squares(counts):
    model = SparseCA(row_radius=None, column_radius=1.5).fit(counts)
    profiles = counts.div(counts.sum(axis=1), axis=0).to_numpy()
    errors = profiles - model.inverse_transform(model.row_scores_)
    assert_close((model.row_scores_.T * model.row_masses_) @ errors, np.zeros((2, 9)))


@pytest.mark.parametrize("kind", [MCA, SparseMCA])
def test_supplementary_variables_follow_their_definitions(survey, kind):
    weights = 1.0 + np.arange(150) % 4
    model = kind().fit(survey.data, sample_weight=weights)
    scores, table = model.row_scores_, model.level_table(survey.classes)
    for (_, label), row in table.iterrows():
        chosen = (survey.classes == label).to_numpy()
        size, total = weights[chosen].sum(), weights.sum()
        mean = np.average(scores[chosen], axis=0, weights=weights[chosen]) / model.singular_values_
        assert row["frequency"] == pytest.approx(size / total)
        assert_close(
            row[["v_test_1", "v_test_2"]].to_numpy(),
            mean * np.sqrt(size * (total - 1) / (total - size)),
        )
        if kind is MCA:
            assert_close(row[["score_1", "score_2"]].to_numpy(), mean)
    assert_close(model.transform_columns(survey.classes), block(table, "score"))
    covariance = np.cov(survey.traits.T, scores.T, aweights=weights)
    correlation = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    assert_close(model.correlation_table(survey.traits).to_numpy(), correlation[:2, 2:])


def test_supplementary_columns_are_matched_by_row_label(counts):
    model, extra = CA().fit(counts.iloc[:, :7]), counts.iloc[:, 7:]
    assert_close(model.transform_columns(extra[::-1]), model.transform_columns(extra.to_numpy()))
    assert_close(model.transform_columns(sparse.csr_array(extra)), model.transform_columns(extra))
    with pytest.raises(ValueError, match="row labels of X do not match.*'stranger'"):
        model.transform_columns(extra.rename({"r3": "stranger"}))
    with pytest.raises(ValueError, match="X has 5 rows, but must have one for each"):
        model.transform_columns(extra[:5])


def test_discriminant_columns_may_come_by_row_or_by_class(counts):
    classes = pd.Series(np.arange(24) % 4, counts.index)
    model = DiSCA().fit(counts, classes)
    assert_close(model.transform_columns(counts), model.column_scores_)
    assert_close(model.transform_columns(counts.groupby(classes).sum()), model.column_scores_)


def test_an_empty_new_row_gets_zeros_and_a_warning(counts):
    model = CA().fit(counts)
    counts.loc["r1"] = 0
    with pytest.warns(DataWarning, match="empty row 'r1'"):
        assert model.transform(counts)[1].tolist() == [0, 0]


@pytest.mark.parametrize(
    "model", [DiSCA(), SparseDiSCA(row_radius=1.5, column_radius=1.5)], ids=repr
)
def test_the_nearest_barycentre_of_the_projected_rows_is_predicted(model):
    _, X, y = example("DiSCA")
    labels = np.array(list("dcba"))[y]
    scores = model.fit(X, labels).transform(X)
    centres = [
        np.average(scores[labels == c], axis=0, weights=X[labels == c].sum(axis=1)) for c in "abcd"
    ]
    nearest = np.linalg.norm(scores[:, None] - np.array(centres), axis=2).argmin(axis=1)
    assert model.classes_.tolist() == list("abcd")
    assert model.predict(X).tolist() == model.classes_[nearest].tolist()


def test_a_prediction_never_uses_the_true_class(survey):
    frame = survey.data.assign(group=survey.classes)
    model = DiMCA().fit(frame, "group")
    expected = model.predict(survey.data).tolist()
    assert model.predict(frame.assign(group="none")).tolist() == expected
    assert model.predict(frame).tolist() == expected


def test_confusion_and_accuracy_count_the_predictions(survey):
    X, y = survey.data, survey.classes.astype(str)
    model = DiMCA().fit(X, y)
    predicted, weights = model.predict(X), np.arange(150) % 3
    assert_close(model.confusion_table(X, y).to_numpy(), pd.crosstab(y, predicted).to_numpy())
    right = y == predicted
    assert model.accuracy_by_class(X, y).to_dict() == pytest.approx(
        right.groupby(y).mean().to_dict()
    )
    assert model.score(X, y, weights) == pytest.approx(np.average(right, weights=weights))
    assert (
        model.confusion_table(X, y.replace("none", "unseen")).loc["unseen"].sum()
        == (y == "none").sum()
    )


def test_labels_count_only_where_both_sides_have_them(survey):
    shuffled = survey.data.assign(group=survey.classes).sample(frac=1, random_state=0)
    group, traits = shuffled.pop("group"), pd.DataFrame(survey.traits)
    plain, by_frame = MCA().fit(survey.data), MCA().fit(shuffled)
    by_array = MCA().fit(shuffled.to_numpy())
    expected = plain.transform_columns(survey.classes)
    for model, extra in (
        (by_frame, survey.classes),
        (by_frame, group.to_numpy()),
        (by_array, group),
    ):
        assert_close(model.transform_columns(extra), expected)
    assert_close(
        by_frame.correlation_table(traits).to_numpy(), plain.correlation_table(traits).to_numpy()
    )
    means = confidence_regions(by_array, shuffled.to_numpy(), group).means
    assert_close(means, confidence_regions(plain, survey.data, survey.classes).means)


def test_classes_go_by_position_with_a_warning_if_their_labels_disagree(survey):
    y = survey.classes.sample(frac=1, random_state=0)
    with pytest.warns(DataWarning, match="y has the row labels of X in another order"):
        model = DiMCA().fit(survey.data, y)
    assert_close(model.eigenvalues_, DiMCA().fit(survey.data, y.to_numpy()).eigenvalues_)
    with pytest.warns(DataWarning, match="matched by position"):
        model.score(survey.data, y)
