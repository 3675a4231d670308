import numpy as np
import pandas as pd
import pytest
import torch

from gsgsvd import MCA, SparseMCA
from tests.helpers import assert_close


@pytest.fixture
def words(survey):
    X = survey.data.astype(int).map({1: "high", 2: "low", 3: "mid"}.get)
    return X.mask(np.random.default_rng(0).random(X.shape) < 0.05)


@pytest.mark.parametrize("exclude", [None, ["q2=low"]])
def test_all_components_give_back_every_answer(words, exclude):
    model = MCA(30, exclude=exclude).fit(words)
    scores = pd.DataFrame(model.row_scores_, index=np.arange(150)[::-1])
    found = model.likeliest_levels(scores)
    assert found.index.equals(scores.index)
    assert (
        found.astype(object).fillna("").to_numpy().tolist() == words.fillna("").to_numpy().tolist()
    )
    assert found["q2"].cat.categories.tolist() == ["high", "low", "mid"]


def test_the_likeliest_level_has_the_largest_estimate(survey, target):
    model = SparseMCA(column_radius=1.6).fit(target.array(survey.data.to_numpy(float)))
    estimates = SparseMCA(column_radius=1.6).fit(survey.data)
    expected = estimates.inverse_transform(estimates.row_scores_).reshape(150, 10, 3).argmax(axis=2)
    assert (model.likeliest_levels(model.row_scores_).to_numpy() == expected + 1).mean() > 0.995


def test_the_module_takes_the_positions_of_the_column_table_after_exclude(words):
    model = MCA(exclude=["q1=high", "q3=low"]).fit(words)
    shown = model.column_table().index
    order = {name: [level for q, level in shown if q == name] for name in words}
    order["q1"].append("high")
    order["q3"].append("low")
    for answers in (words, words.fillna("(missing)")):
        codes = answers.apply(lambda x: x.map(order[x.name].index, na_action="ignore"))
        assert_close(model.to_torch()(torch.tensor(codes.to_numpy(float))), model.row_scores_)


def test_a_missing_level_can_be_excluded_by_its_label_and_never_shares_it(words):
    name = MCA().fit(words).column_names_[3]
    assert name == ("q1", "(missing)")
    assert name not in MCA(exclude=[name]).fit(words).column_names_
    words.loc[words["q1"] == "mid", "q1"] = "(missing)"
    labels = MCA().fit(words).column_table().loc["q1"].index.tolist()
    assert labels == ["(missing)", "high", "low", "((missing))"]
    assert ("q1", "(missing)") in MCA(exclude=["q1=((missing))"]).fit(words).column_names_
