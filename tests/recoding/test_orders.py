"""An order is declared only where it is certain, and a pool joins only neighbours."""

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd import Recoder


@pytest.mark.parametrize(
    "levels",
    [
        ["$50,000 to $99,999", "$100,000 to $499,999", "$500,000 to $1 million", "$2 million+"],
        ["1 time a month", "3 times a month", "2 times a week", "1 time a day"],
    ],
)
def test_amounts_in_mixed_units_get_their_true_order_or_none(levels):
    orders = Recoder().fit(pd.DataFrame({"q": levels[::-1] * 9})).orders_
    assert orders.get("q", levels) == levels


def test_the_rare_ends_of_a_rating_with_an_unused_step_join_their_neighbours():
    X = pd.DataFrame({"q": [1] * 2 + [2] * 40 + [4] * 30 + [5] * 26 + [6] * 2})
    pooled = Recoder(pool_rare=0.05).fit_transform(X)["q"]
    assert pooled.iloc[0] == pooled.iloc[2] != pooled.iloc[-1] == pooled.iloc[-3]
    assert {type(level) for level in pooled} == {str}


def test_a_pooled_rating_has_levels_of_one_type():
    X = pd.DataFrame({"stars": np.repeat([0, 1, 2, 3], [3, 60, 70, 67])})
    pooled = gsgsvd.Recoder(pool_rare=0.04).fit_transform(X)["stars"]
    assert pooled.nunique() == 3 and len(set(map(type, pooled.unique()))) == 1
