"""Every p-value and v-test that the estimators offer, on noise: about one in twenty rejects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gsgsvd
from gsgsvd.datasets import make_survey

pytestmark = pytest.mark.slow

N_ROWS, MANY = 300, 400


def noise_answers(generator, n_rows, gaps=0.0):
    answers = generator.choice([0.0, 1, 2], (n_rows, MANY), p=[0.5, 0.3, 0.2])
    return pd.DataFrame(np.where(generator.random(answers.shape) < gaps, np.nan, answers))


def noise_counts(generator, n_rows):
    sizes = generator.lognormal(3, 0.6, (n_rows, 1))
    return pd.DataFrame(generator.poisson(sizes * [1, 0.5, 2, 1, 0.7]))


def weights_for(weighting, generator, n_rows):
    """Return sampling weights on a scale that is no sample size, or None."""
    if weighting == "plain":
        return None
    weights = generator.lognormal(0, 0.6, n_rows)
    return weights * generator.choice([1e-4, 1e4])


def aggregated(X):
    """Return the different rows of a frame, and how many have each."""
    patterns = X.value_counts()
    return patterns.index.to_frame(index=False), patterns.to_numpy()


def supplementary_v_tests(kind, weighting, generator):
    X = make_survey(N_ROWS, 8).data if "MCA" in kind else noise_counts(generator, N_ROWS)
    options = {"row_radius": None, "column_radius": 1.6} if "Sparse" in kind else {}
    weights = weights_for(weighting, generator, N_ROWS)
    model = getattr(gsgsvd, kind)(**options).fit(X, np.arange(N_ROWS) % 4, weights)
    v_tests = model.level_table(noise_answers(generator, N_ROWS)).xs(1, level="level")
    return 2 * stats.norm.sf(v_tests[["v_test_1", "v_test_2"]].abs())


def dropped_v_tests(kind, weighting, generator):
    """The axes are made of the kept variables, so only the others can be tested on them."""
    survey = make_survey(N_ROWS, 20, variables_per_trait=[20], strength=0.95)
    X = survey.data.join(noise_answers(generator, N_ROWS, gaps=0.3).add_prefix("n"))
    model = getattr(gsgsvd, kind)(1, row_radius=None, column_radius=1.5, missing="average")
    model.fit(X, survey.classes, weights_for(weighting, generator, N_ROWS))
    assert set(model.selected_[0]) <= set(survey.planted[0])
    v_tests = model.column_table().drop(survey.planted[0]).xs(1, level="level")["v_test_1"]
    return 2 * stats.norm.sf(v_tests.abs())


def class_tests(kind, weighting, generator):
    X, weights = (
        noise_answers(generator, N_ROWS, gaps=0.3),
        weights_for(weighting, generator, N_ROWS),
    )
    model = gsgsvd.DiMCA(missing="average").fit(X, np.arange(N_ROWS) % 3, weights)
    return model.variable_table()["chi2_p_value"]


def table_tests(kind, weighting, generator):
    model = getattr(gsgsvd, kind)(1)
    return [
        model.fit(
            noise_counts(generator, 30), np.arange(30) % 3, weights_for(weighting, generator, 30)
        ).chi_square_.p_value
        for _ in range(200)
    ]


def held_out_tests(kind, weighting, generator):
    model, found = getattr(gsgsvd, kind)(1), []
    for _ in range(200):
        X = generator.integers(3, size=(90, 5)) if "MCA" in kind else noise_counts(generator, 90)
        data = X, np.arange(90) % 3, weights_for(weighting, generator, 90)
        found.append(gsgsvd.validate(model.fit(*data), *data, 1, generator).p_values)
    return found


def assert_uniform(p_values):
    """Assert the nominal rates at 5% and at 50%, to within what a thousand runs would pass."""
    p_values = np.ravel(p_values)
    for level in (0.05, 0.5):
        low, high = stats.binom.interval(0.999, p_values.size, level)
        # A permutation test's p-value can equal the level, and has its rate with those included.
        assert low <= np.count_nonzero(p_values <= level) <= high


CLASSICAL = ["CA", "MCA", "DiSCA", "DiMCA"]
TESTS = [
    *((supplementary_v_tests, form + kind) for kind in CLASSICAL for form in ("", "Sparse")),
    *((dropped_v_tests, kind) for kind in ("SparseMCA", "SparseDiMCA")),
    (class_tests, "DiMCA"),
    *((table_tests, kind) for kind in ("CA", "DiSCA")),
    *((held_out_tests, kind) for kind in CLASSICAL),
]


@pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")
@pytest.mark.parametrize("weighting", ["plain", "sampling"])
@pytest.mark.parametrize(("test", "kind"), TESTS)
def test_noise_is_rejected_at_the_nominal_rate(test, kind, weighting):
    assert_uniform(test(kind, weighting, np.random.default_rng(10_000)))


def test_noise_given_as_frequencies_is_rejected_at_the_nominal_rate():
    generator, found = np.random.default_rng(0), []
    for _ in range(200):
        X, counts = aggregated(pd.DataFrame(generator.integers(2, size=(1000, 5))))
        model = gsgsvd.DiMCA(1).fit(X[[0, 1, 2]], X[3], counts)
        v_test = model.level_table(X[4])["v_test_1"].iloc[0]
        held_out = gsgsvd.validate(model, X[[0, 1, 2]], X[3], counts, 1, generator).p_values[0]
        chi_square = model.variable_table()["chi2_p_value"].iloc[0]
        found.append([2 * stats.norm.sf(abs(v_test)), held_out, chi_square])
    for p_values in np.transpose(found):
        assert_uniform(p_values)


def test_v_tests_allow_for_heavy_rows_that_make_the_axes():
    generator = np.random.default_rng(0)
    X, weights = generator.integers(3, size=(N_ROWS, 8)), generator.lognormal(0, 1.2, N_ROWS)
    model = gsgsvd.MCA().fit(X, sample_weight=weights)
    levels = model.level_table(noise_answers(generator, N_ROWS)).xs(0, level="level")
    assert 0.9 < levels[["v_test_1", "v_test_2"]].to_numpy().std() < 1.2
