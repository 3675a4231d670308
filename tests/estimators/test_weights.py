"""Tests count the cases that there are: by the kind of weights, and among those who answered."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import gsgsvd
from gsgsvd import CA, MCA, DataWarning, DiMCA, DiSCA, SparseMCA
from gsgsvd._tables.counting import chunks as counter
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, block

WEIGHTS = np.random.default_rng(0).lognormal(0, 0.6, 150)


def kish(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def direct_figures(scores, answers, weights, size_of):
    """Return the v-tests and eta2 of one variable, from the rows that answered it."""
    known = answers.notna().to_numpy()
    scores, answers, weights = scores[known], answers[known].to_numpy(), weights[known]
    scores = scores - np.average(scores, axis=0, weights=weights)
    scores = scores / np.sqrt(np.average(scores**2, axis=0, weights=weights))
    members = [answers == level for level in np.unique(answers)]
    means = np.array([np.average(scores[m], axis=0, weights=weights[m]) for m in members])
    shares = np.array([weights[m].sum() for m in members]) / weights.sum()
    factors = np.sqrt(shares / (1 - shares) * (size_of(weights) - 1))
    return means * factors[:, None], shares @ means**2


@pytest.fixture
def gappy(survey):
    """Answers with gaps at random, and from row 110 on a break-off halfway."""
    X = survey.data.astype(float).mask(np.random.default_rng(1).random((150, 10)) < 0.15)
    X.iloc[110:, 5:] = np.nan
    return X


@pytest.mark.parametrize(
    ("weights", "given", "reading", "size"),
    [
        (None, "auto", "frequency", 150),
        (np.ceil(WEIGHTS), "auto", "frequency", np.ceil(WEIGHTS).sum()),
        (np.ceil(WEIGHTS), "sampling", "sampling", kish(np.ceil(WEIGHTS))),
        (WEIGHTS, "auto", "sampling", kish(WEIGHTS)),
        (WEIGHTS * 1e-200, "auto", "sampling", kish(WEIGHTS)),
        (WEIGHTS, "frequency", "frequency", WEIGHTS.sum()),
    ],
)
def test_the_kind_of_weights_gives_the_size_of_the_sample(survey, weights, given, reading, size):
    model = MCA(weight_type=given).fit(survey.data, sample_weight=weights)
    assert (model.weight_type_, model.sample_size_) == (reading, pytest.approx(size))
    weights = np.ones(150) if weights is None else weights / weights.mean()
    expected, _ = direct_figures(model.row_scores_, survey.data["q1"], weights, lambda _: size)
    assert_close(block(model.column_table().loc["q1"], "v_test"), expected, 1e-9)
    assert_close(block(model.level_table(survey.data["q1"]), "v_test"), expected, 1e-9)


def test_an_unknown_kind_of_weights_is_refused(survey):
    with pytest.raises(ValueError, match="weight_type='survey' is not known"):
        MCA(weight_type="survey").fit(survey.data)


def test_frequencies_that_add_up_to_one_case_give_no_test(survey):
    model = MCA(weight_type="frequency").fit(survey.data, sample_weight=WEIGHTS / WEIGHTS.sum())
    with pytest.warns(DataWarning, match="worth 1 cases.*weight_type='sampling'"):
        assert np.isnan(block(model.column_table(), "v_test")).all()


@pytest.mark.parametrize("form", [pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize(
    "shares",
    [
        lambda t: t / t.sum(),
        lambda t: (100 * t / t.sum()).round(2),
        lambda t: t / t.sum(axis=1, keepdims=True),
        lambda t: (100 * t / t.sum(axis=1, keepdims=True)).round(1),
        lambda t: 100 * t / t.sum(axis=0),
        lambda t: t / 1000,
    ],
)
def test_a_table_of_shares_has_no_test(counts, shares, form):
    table = form(shares(counts.to_numpy(float)))
    for model in (CA().fit(table), DiSCA().fit(table, np.arange(24) % 4)):
        with pytest.warns(DataWarning, match="shares or percentages"):
            assert np.isnan([model.chi_square_.statistic, model.chi_square_.p_value]).all()
        assert "NaN" in model._repr_html_()


def test_a_weighted_cross_table_is_tested_as_counts(counts):
    with pytest.warns(DataWarning, match="only if they are weighted counts"):
        found = CA().fit(counts * 0.93).chi_square_
    assert found.statistic == pytest.approx(stats.chi2_contingency(counts * 0.93).statistic)


@pytest.mark.parametrize("kind", [CA, DiSCA])
def test_the_test_of_counts_keeps_its_level_under_sampling_weights(kind):
    generator, found = np.random.default_rng(0), []
    for _ in range(150):
        X = generator.poisson(generator.uniform(5, 40, (60, 1)), (60, 5))
        model = kind(1).fit(X, np.arange(60) % 3, 50 * generator.lognormal(0, 0.5, 60))
        found.append(model.chi_square_.p_value)
    assert stats.kstest(found, "uniform").statistic < 0.12


@pytest.mark.parametrize("kind", [CA, DiSCA])
def test_a_v_test_on_counts_is_the_z_score_over_all_relabellings(counts, kind):
    X, y = counts[:8] * np.arange(1, 9)[:, None], np.arange(8) % 4
    model = kind().fit(X, y)
    pairs = {f"{i}{j}": np.isin(range(8), (i, j)) for i in range(8) for j in range(i)}
    found = block(model.level_table(pd.DataFrame(pairs)).xs(True, level="level"), "v_test")
    assert_close(found.mean(axis=0), np.zeros(2))
    assert_close(found.std(axis=0), np.ones(2))


@pytest.mark.parametrize(
    "model",
    [
        MCA(missing="average"),
        MCA(3, missing="average", center=False),
        SparseMCA(missing="average", column_radius=1.6),
        SparseMCA(missing="average", column_radius=1.6, row_radius=8),
        DiMCA(missing="average"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("weights", [np.ones(150), WEIGHTS], ids=["plain", "weighted"])
def test_an_averaged_variable_is_tested_among_those_who_answered(gappy, survey, model, weights):
    model.fit(gappy, survey.classes, weights)
    scores = model.row_scores_[survey.classes.cat.codes] if hasattr(model, "predict") else None
    scores = (model.row_scores_ if scores is None else scores)[:, -2:]
    for name in ("q2", "q9"):
        v_tests, eta2 = direct_figures(scores, gappy[name], weights, kish)
        for X in (None, gappy[[name]]):
            assert_close(block(model.column_table(X).loc[name], "v_test")[:, -2:], v_tests, 1e-7)
            assert_close(block(model.variable_table(X).loc[[name]], "eta2")[0, -2:], eta2, 1e-7)


def test_chunks_too_wide_to_count_their_gaps_come_close(monkeypatch):
    X = make_survey(3000, 10, variables_per_trait=4).data
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.3)
    expected = block(MCA(missing="average").fit(X).variable_table(), "eta2")
    monkeypatch.setattr(counter, "MOST_GAP_CELLS", 0)
    found = block(MCA(missing="average").partial_fit(X).variable_table(), "eta2")
    assert 1e-6 < abs(found - expected).max() < 0.02


@pytest.mark.parametrize(
    "options", [{"missing": "average"}, {"exclude": {"q9": [2, None]}}], ids=str
)
def test_a_variable_is_tested_against_the_classes_as_pearson_would(gappy, survey, options):
    found = DiMCA(**options).fit(gappy, survey.classes).variable_table().loc["q9"]
    table = pd.crosstab(gappy["q9"], survey.classes)
    expected = stats.chi2_contingency(table.drop(2) if "exclude" in options else table)
    assert found[["chi2", "chi2_p_value", "chi2_dof"]].tolist() == pytest.approx(expected[:3])


@pytest.mark.parametrize("kind", ["SparseMCA", "SparseCA", "SparseDiMCA"])
@pytest.mark.parametrize(
    "options",
    [{"row_radius": None}, {"row_radius": 1.4}, {"supplementary": "pseudoinverse"}],
    ids=str,
)
def test_a_supplementary_level_lies_at_its_members_mean(survey, kind, options):
    X = pd.get_dummies(survey.data) if kind == "SparseCA" else survey.data
    model = getattr(gsgsvd, kind)(**{"row_radius": None, "column_radius": 1.6, **options})
    scores = model.fit(X, survey.classes, WEIGHTS).row_standard_scores_
    scores = scores[survey.classes.cat.codes] if kind == "SparseDiMCA" else scores
    members = [(survey.data["q3"] == level).to_numpy() for level in (1, 2, 3)]
    means = np.array([np.average(scores[m], axis=0, weights=WEIGHTS[m]) for m in members])
    assert_close(block(model.level_table(survey.data["q3"]), "score"), means)
