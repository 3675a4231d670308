import numpy as np
import pandas as pd
import pytest

from gsgsvd.datasets import make_survey


def test_blocks_have_their_own_sizes_and_strengths():
    survey = make_survey(4000, 12, n_levels=30, variables_per_trait=[5, 2], strength=[0.4, 0.9])
    assert [len(block) for block in survey.planted] == [5, 2]
    for trait, block, strength in zip(survey.traits.T, survey.planted, [0.4, 0.9], strict=True):
        found = survey.data.astype(int).corrwith(pd.Series(trait))
        assert found[block].tolist() == pytest.approx([strength] * len(block), abs=0.05)
        assert found.drop(block).abs().max() < 0.06


def test_traits_may_be_correlated():
    traits = make_survey(20_000, 3, n_traits=3, variables_per_trait=1, trait_correlation=0.3).traits
    assert np.cov(traits.T) == pytest.approx(0.3 + 0.7 * np.eye(3), abs=0.03)


def test_variables_take_the_numbers_of_levels_in_turn():
    assert make_survey(300, 8, n_levels=[2, 5, 7]).data.nunique().tolist() == [2, 5, 7] * 2 + [2, 5]


def test_a_released_call_gives_the_released_answers():
    survey = make_survey()
    assert survey.planted[0] == ["q4", "q8", "q10", "q11"]
    assert survey.data.astype(int).to_numpy().ravel() @ np.arange(10_000) == 99_408_447


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variables_per_trait": [3, 2], "n_traits": 3}, "lists 2 values, but there are 3 traits"),
        ({"variables_per_trait": [3, 2], "strength": [0.5]}, "strength lists 1 values"),
        ({"variables_per_trait": [3, 0]}, "variables_per_trait=0 is not valid"),
        ({"variables_per_trait": [15, 6]}, "n_variables=20 is not valid.*21 or more"),
        ({"strength": [0.5, 2]}, "give a correlation from 0 to 1"),
        ({"n_levels": []}, "n_levels lists 0 values"),
        ({"n_traits": 3, "trait_correlation": -0.5}, "above -0.5 and below 1"),
    ],
)
def test_an_impossible_design_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_survey(**arguments)
