from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.pipeline import make_pipeline

from gsgsvd import MCA, Binner


@pytest.mark.parametrize("seed", range(5))
def test_no_other_cuts_of_a_likert_item_are_more_even(seed):
    generator = np.random.default_rng(seed)
    answers = generator.choice(7, 200, p=generator.dirichlet(np.ones(7)))

    def unevenness(cuts):
        return (np.bincount(np.searchsorted(cuts, answers)) ** 2).sum()

    cuts = Binner(3).fit(answers[:, None]).cuts_[0]
    assert unevenness(cuts) == min(map(unevenness, combinations(range(6), 2)))


def test_measurements_are_cut_into_equal_levels():
    values = np.random.default_rng(0).lognormal(size=(6000, 1))
    assert np.bincount(Binner(4).fit_transform(values)[:, 0].astype(int)).tolist() == [1500] * 4


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame])
def test_cuts_are_remembered_and_text_and_gaps_left_alone(convert):
    binner = Binner(3).fit(convert({"x": [1, 2, 3, 4, 5, 6], "t": list("ababab")}))
    new = binner.transform(convert({"t": list("abcd"), "x": [-5.0, 2.5, None, 99]}))
    assert new["x"].astype(object).fillna("gap").tolist() == ["<=2", "(2, 4]", "gap", ">4"]
    assert new["t"].tolist() == list("abcd")


def test_arrays_stay_in_their_library(target):
    values = np.array([[1.0], [2], [3], [4]])
    target.check(Binner(2).fit_transform(target.array(values)), np.array([[0], [0], [1], [1]]))


def test_feeds_an_mca_with_levels_in_order(survey):
    traits = pd.DataFrame(survey.traits, columns=["u", "v"]).assign(same=1.0, gap=np.nan)
    model = make_pipeline(Binner(), MCA()).fit(traits)[-1]
    assert [level[0] for _, level in model.column_names_[:3]] == ["<", "(", ">"]
    assert model.column_names_[-2:] == [("same", "all"), ("gap", "(missing)")]


@pytest.mark.parametrize(
    "values",
    [
        np.array([1234564.0, 1234564, 1234566, 2e6, 3e6, 3e6]),
        np.random.default_rng(0).lognormal(size=50),
        1 + np.arange(9) * 2.0**-50,
        np.arange(-9, 9, dtype=np.float32) / 10,
        1.7e15 + np.arange(9),
    ],
)
def test_a_label_is_true_of_old_and_new_values(values):
    binner = Binner(3).fit(pd.DataFrame({"x": values}))
    new = np.concat([values, np.nextafter(values, np.inf), np.nextafter(values, -np.inf)])
    labels = binner.transform(pd.DataFrame({"x": new}))["x"]
    assert labels[: values.size].nunique() == 3
    for value, label in zip(new, labels, strict=True):
        bounds = label.replace("<=", "-inf, ").strip("(]>").split(", ")
        low, high = np.array([*bounds, "inf"][:2], dtype=values.dtype)
        assert low < value <= high
