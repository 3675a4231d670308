"""A test counts the cases that a fit really has, and is of the data that were fitted."""

import numpy as np
import pytest

from gsgsvd import CA, MCA, DataWarning, DiMCA, DiSCA, confidence_regions, validate
from gsgsvd._messages import collected_warnings
from tests.helpers import assert_close


@pytest.mark.parametrize("spread", [0, 1])
def test_the_chi_square_of_random_classes_of_bursty_rows_keeps_its_level(spread):
    generator, p_values = np.random.default_rng(0), []
    for _ in range(400):
        sizes = np.ceil(generator.lognormal(4, spread, 90)).astype(int)
        X = generator.multinomial(sizes, generator.dirichlet(np.full(8, 2), 90))
        p_values.append(DiSCA().fit(X, np.arange(90) % 3).chi_square_.p_value)
    assert 0.01 <= np.mean(np.array(p_values) < 0.05) <= 0.08


def test_integer_percentages_are_doubted():
    model = CA().fit([[50, 30, 20], [10, 65, 25], [33, 12, 55], [41, 41, 18]])
    with pytest.warns(DataWarning, match="adds up to 100"):
        assert model.chi_square_.dof == 6


def test_weights_of_a_populations_size_are_doubted(survey):
    weights = np.random.default_rng(0).integers(500, 1500, 150)
    with pytest.warns(DataWarning, match="sampling"):
        MCA().fit(survey.data, sample_weight=weights)
    assert MCA(weight_type="sampling").fit(survey.data, sample_weight=weights).sample_size_ < 150


def test_other_rows_are_not_taken_for_the_fitted_ones(survey):
    with pytest.warns(DataWarning, match="not the 120 that were fitted"):
        validate(MCA().fit(survey.data[:120]), survey.data, n_permutations=0)


def test_regions_of_the_fitted_rows_have_the_fits_weights(survey):
    weights = np.random.default_rng(0).uniform(0.2, 3, 150)
    model = DiMCA().fit(survey.data, survey.classes, weights)
    assert_close(confidence_regions(model, survey.data, survey.classes).means, model.row_scores_)


def test_bursts_alone_confirm_no_component_without_a_warning():
    generator, n_unwarned = np.random.default_rng(5), 0
    for _ in range(20):
        rates = np.outer(generator.uniform(1, 3, 30), generator.lognormal(1, 0.6, 20))
        X = generator.poisson(rates * generator.gamma(0.8, 1.25, rates.shape))
        with collected_warnings() as caught:
            p_value = validate(CA(1).fit(X), X).p_values[0]
        n_unwarned += p_value < 0.05 and not any("bursts" in str(warning) for warning in caught)
    assert n_unwarned <= 2
