"""What looks like a total, an id, a name or a weight is analysed, with a warning that says so."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import CA, MCA, DataWarning, DiMCA, DiSCA, load, save
from gsgsvd._estimators.results.view import View
from gsgsvd._messages import collected_warnings
from gsgsvd._tables import guards as samples
from gsgsvd.datasets import make_survey

RANDOM = np.random.default_rng(0)


def said(model, *data):
    with collected_warnings() as caught:
        model.fit(*data)
    assert all(type(warning) is DataWarning for warning in caught)
    return " ".join(map(str, caught))


def with_row(table, label, values):
    return pd.concat([table, pd.DataFrame([values], [label])])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(All=t.sum(axis=1)), "totals: column 'All'"),
        (lambda t: with_row(t, "Yhteensä", t.sum()), "totals: row 'Yhteensä'"),
        (lambda t: with_row(t, "Total", t.sum() + 7), "totals: row 'Total'"),
        (lambda t: with_row(t, "North subtotal", t[-5:].sum()), "row 'North subtotal'"),
        (lambda t: with_row(t, "x", t.sum()).to_numpy(np.float32), "totals: row 24"),
        (lambda t: sparse.csr_array(t.assign(x=t.sum(axis=1))), "totals: column 9"),
        (lambda t: t.reset_index(drop=True).reset_index(), "saved index.*column 'index'"),
        (lambda t: t.assign(z=RANDOM.permutation(24) + 101), "like an id.*column 'z'"),
        (lambda t: t.assign(siteID=RANDOM.choice(10**6, 24)), "column 'siteID'"),
        (lambda t: t.assign(Year=2000 + np.arange(24) % 3), "column 'Year'"),
        (
            lambda t: with_row(t, "All", t.sum()).pipe(lambda u: u.div(u.sum(axis=1), axis=0)),
            "'All'",
        ),
        (lambda t: np.column_stack([np.arange(24), t]), "saved index.*column 0"),
        (lambda t: with_row(t, "Alle", t.sum()).iloc[[0, 24, *range(1, 24)]], "row 'Alle'"),
        (lambda t: (with_row(t, "All", t.sum()) / 7).round(1), "totals: row 'All'"),
        (lambda t: t.assign(Respondent=np.cumsum(1 + np.arange(24) % 3)), "column 'Respondent'"),
        (lambda t: t.assign(depth=500), "a constant: column 'depth'"),
        (lambda t: t.assign(wt=RANDOM.uniform(0.5, 2, 24)), "'wt' .* weights.*sample_weight"),
    ],
)
@pytest.mark.parametrize("kind", [CA, DiSCA])
def test_what_is_not_counts_is_named(counts, kind, change, words):
    X = change(counts)
    with pytest.warns(DataWarning, match=words):
        model = kind().fit(X, np.arange(X.shape[0]) % 4)
    assert model.n_features_in_ == X.shape[1]


def test_margins_on_both_sides_are_found_under_any_name_and_at_any_size():
    table = pd.DataFrame([[3, 1, 4], [2, 5, 7], [5, 6, 11]], list("abΣ"), list("xyΣ"))
    assert "row 'Σ'; column 'Σ'" in said(CA(1), table)


def test_totals_are_found_in_a_large_table_and_in_a_late_chunk(counts, monkeypatch):
    X = with_row(counts, "Total", counts.sum()).assign(y=np.arange(25) % 4)
    assert "row 'Total'" in said(DiSCA(), iter([X[:12], X[12:]]), "y")
    monkeypatch.setattr(samples, "_MOST_CELLS", 0)
    assert "row 'Total'" in said(CA(), X.drop(columns="y"))
    assert said(CA(), counts) == ""


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("age", RANDOM.integers(18, 80, 150), "'age' has .. different numbers.*Binner"),
        ("price", RANDOM.choice(RANDOM.lognormal(3, 1, 15), 150), "'price' has 15 different"),
        ("finalwt", np.resize([0.5, 0.8, 1.7], 150), "'finalwt' .* weights.*sample_weight"),
        ("Gewicht", np.resize([1200, 3400, 900], 150), "'Gewicht' .* looks like weights"),
    ],
)
@pytest.mark.parametrize("route", [lambda X: X, lambda X: iter([X[:9], X[9:]])])
def test_what_is_not_a_category_is_named(survey, route, name, values, words):
    with pytest.warns(DataWarning, match=words):
        DiMCA().fit(route(survey.data.assign(y=survey.classes, **{name: values})), "y")


def test_a_name_is_pointed_out_unless_its_levels_were_allowed(survey):
    X = survey.data[:18].assign(who=[f"p{i}" for i in range(18)])
    assert "'who' has another value in nearly every row" in said(MCA(), X)
    assert said(MCA(max_levels=18), X) == ""


def test_ordinary_counts_get_no_warning():
    generator = np.random.default_rng(1)
    words = ["all", "sum", "total", "index", "id", "code", "year", "weight", "row", "overall"]
    for n_rows, mean in [(3, 40), (5, 9), (8, 4), (12, 6), (40, 2), (300, 1)] * 8:
        X = generator.poisson(mean * generator.uniform(0.7, 1.5, 10), (n_rows, 10))
        X[:, 0] += 1
        names = words if n_rows >= 40 else list("abcdefghij")
        assert said(CA(), pd.DataFrame(X, columns=names)) == ""


def test_ordinary_answers_get_no_warning(survey):
    X = survey.data.assign(
        weight=RANDOM.integers(1, 6, 150),  # "how do you feel about your weight?"
        score=RANDOM.integers(0, 11, 150),
        stars=RANDOM.integers(1, 11, 150) / 2,
        state=pd.Categorical(np.arange(150) % 30),
        count=RANDOM.integers(0, 4, 150),
    )
    assert said(MCA(), X) == said(MCA(), X.to_numpy(float)) == ""


@pytest.mark.parametrize("weight", [None, 1 / 400, 5000.5])
def test_a_rare_level_is_told_by_its_rows_whatever_their_weights(weight, tmp_path):
    X = make_survey(400, 6, variables_per_trait=3).data.astype(str)
    X.loc[:9, "q1"], X.loc[20, "q2"] = "ten", "typo"
    model = MCA(1).fit(X, sample_weight=None if weight is None else np.full(400, weight))
    save(model, tmp_path / "model.npz")
    (line,) = View(load(tmp_path / "model.npz")).troubles()
    assert "dominate a map: q2=typo." in line


def test_rare_levels_that_make_a_component_get_a_warning(survey):
    X = survey.data.astype(str)
    X.iloc[0, :6] = "refused"
    assert "row or two may be typing mistakes" in said(MCA(), X)


def test_new_rows_without_a_known_answer_get_a_warning(survey):
    X = survey.data.astype(int)
    model = MCA(handle_unknown="average").fit(X)
    with pytest.warns(DataWarning, match="None of the values of variable 'q4' .*'[123]'"):
        model.transform(X[:1].astype({"q4": str}))
    X.loc[7] = 9
    with pytest.warns(DataWarning, match="Row 7 has no answer that the fit knows"):
        assert model.transform(X)[7].tolist() == [0, 0]


def test_weights_that_were_left_among_the_columns_are_named(survey, counts):
    for kind, table in ((MCA, survey.data), (CA, counts)):
        X = table.assign(n=1 + np.arange(len(table)) % 3)
        assert "'n' is analysed like any other column" in said(kind(), X, None, X["n"])
        assert said(kind(), X, None, "n") == said(kind(), table, None, X["n"]) == ""


@pytest.mark.parametrize(
    "values", [np.arange(18, 80).astype(str), np.arange(18, 36), np.arange(160, 178) / 100]
)
def test_a_measurement_is_named_as_text_and_in_a_narrow_range(survey, values):
    X = survey.data.assign(size=np.resize(values, len(survey.data)))
    assert f"'size' has {len(values)} different numbers" in said(MCA(), X)


@pytest.mark.parametrize(("known", "new"), [([1, 2], "2.0"), (["no", "yes"], "Yes ")])
def test_one_new_answer_in_another_spelling_is_named(known, new):
    X = pd.DataFrame({"a": known * 6, "b": list("xyz") * 4})
    with pytest.warns(DataWarning, match="None of the values of variable 'a'"):
        MCA(1, handle_unknown="average").fit(X).transform(X[:1].assign(a=new))


def test_a_lone_blank_is_not_called_a_typing_mistake(survey):
    X = survey.data.copy()
    X.iloc[0, 0] = np.nan
    assert View(MCA().fit(X)).troubles() == []


def test_an_unknown_level_is_placed_by_its_rows_label(survey):
    new = survey.data[:2].astype(int).set_axis(["Ada", "Bo"]).assign(q1=[1, 9])
    with pytest.raises(ValueError, match="value 9 in row 'Bo'"):
        MCA().fit(survey.data).transform(new)
