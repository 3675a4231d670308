import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA, Recoder, SparseMCA
from gsgsvd._estimators.results.view import View
from gsgsvd._recognition.labels import are_codes
from gsgsvd._report.artefacts import artefacts
from gsgsvd.datasets import load_wine, make_export, make_survey

MODELS = [MCA, lambda: SparseMCA(column_radius=1.9)]


def messages(model, X, **options):
    return [found.message for found in artefacts(View(model.fit(X, **options)))]


def answers(seed=0, **options):
    options = {"n_levels": 5, "random_state": seed} | options
    return make_survey(300, 12, **options).data.astype(object)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("code", [99, -9, 8, "Don't know", "Keine Angabe"])
def test_a_refusal_code_is_named_and_the_remedy_works(model, code):
    X = answers()
    X.iloc[:15, :10] = code
    first = messages(model(), X)[0]
    assert first.startswith(f"Component 1 is made by the rows that answered “{code}”")
    assert "about 15 rows" in first and f"X.isin([{code!r}])" in first
    assert messages(model().set_params(missing="average"), X.mask(X.isin([code]))) == []


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, 8, 9, None], [8, 9]),
        ([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 98], [98]),
        ([1, 2, 3, 4, 5, 6, 7], []),
        ([1, 3, 5, 7, 9], []),
        ([-2, -1, 0, 1, 2, -9], [-9]),
        ([-1, 0, 1], []),
        ([-1, 1], []),
        ([-1, 1, 2, 3], [-1]),
        ([0, 1, 9], [9]),
        (["1", "2", "99"], ["99"]),
        ([1998, 1999, 2000], []),
        (["Yes", "No", "Refused", "None"], ["Refused"]),
    ],
)
def test_codes_are_told_from_a_scale(values, codes):
    assert [value for value, flag in zip(values, are_codes(values), strict=True) if flag] == codes


@pytest.mark.parametrize("model", MODELS)
def test_a_break_off_is_named_and_both_remedies_work(model):
    X = answers()
    X[:20] = X[:20].mask(np.arange(12) >= np.arange(20)[:, None] % 6 + 2)
    first = messages(model(), X)[0]
    assert "as those who break off" in first and "Recoder(min_answered=0.8)" in first
    assert messages(model(), Recoder(min_answered=0.8).fit_transform(X)) == []
    assert messages(model().set_params(missing="average"), X) == []


def test_scattered_gaps_are_not_taken_for_a_break_off():
    X = answers(n_levels=2, strength=0).iloc[:, :3]
    found = messages(MCA(), X.mask(np.random.default_rng(2).random(X.shape) < 0.04))
    assert found and all("made by the missing answers to" in line for line in found)


def test_a_rare_level_is_named_whatever_the_weights_scale():
    X = answers()
    X.loc[:2, ["q1", "q2", "q3", "q4"]] = ["a", "b", "c", "d"]
    first = messages(MCA(), X)[0]
    assert "rare levels: q" in first and "3 rows" in first and "pool_rare=0.02" in first
    assert "1.0% of the weight" in messages(MCA(), X, sample_weight=np.full(300, 1 / 300))[0]
    assert messages(MCA(), Recoder(pool_rare=0.02).fit_transform(X[3:])) == []


def test_a_fit_from_chunks_is_judged_alike():
    X = make_export().iloc[:, 4:-2]
    assert artefacts(View(MCA().partial_fit(X))) == artefacts(View(MCA().fit(X))) != []


def test_a_nearly_empty_row_of_counts_is_named(counts):
    assert messages(CA(), counts) == []
    counts.loc["stray"], counts["odd"] = 0, 0
    counts.loc["stray", ["a", "odd"]] = 1, 3
    assert "made by the nearly empty column odd" in messages(CA(), counts)[0]


@pytest.mark.parametrize("model", MODELS)
def test_clean_data_have_none(model):
    tables = [load_wine()[0], make_export().iloc[:, 4:-2].dropna()]
    tables += [answers(n, n_levels=n, strength=s) for n in (2, 3, 7, 10) for s in (0, 0.95)]
    skewed = answers(n_levels=10, strength=0.9).astype(int).clip(upper=4)
    assert [line for X in [*tables, skewed] for line in messages(model(), X)] == []


def test_the_papers_tables_have_none(deaths, self_scale, math_test):
    assert messages(CA(4), deaths) == messages(MCA(4), math_test[0]) == []
    assert messages(MCA(4), pd.DataFrame(self_scale[0])) == []
