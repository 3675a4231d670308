"""What the report and the command line say, without the figures."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gsgsvd
from gsgsvd import CA, MCA, DiMCA, SparseMCA
from gsgsvd._estimators.results.supplements import associations, companions
from gsgsvd._report import findings
from gsgsvd._report.components import component
from gsgsvd._report.findings import Findings
from gsgsvd._report.page import summary_text
from gsgsvd.datasets import make_export, make_survey


def said(model, **options):
    return " ".join(summary_text(Findings(model, **options)).split())


@pytest.fixture(scope="module")
def one_trait():
    survey = make_survey(400, 12, n_levels=2, n_traits=1, variables_per_trait=5)
    return survey, SparseMCA(column_radius=1.6).fit(survey.data)


def test_it_says_which_components_are_no_better_than_chance(one_trait):
    survey, model = one_trait
    model = SparseMCA(column_radius=2.1).fit(survey.data)
    tested = gsgsvd.validate(model, survey.data)
    _, first, second = re.split(r"Component \d:", said(model, X=survey.data))
    assert "Better than chance (p < 0.001)" in first
    assert f"Not confirmed (p = {tested.p_values[1]:.3f})" in second
    assert said(model, validation=tested) == said(model, X=survey.data)


def test_it_says_why_there_is_no_test(one_trait, counts, monkeypatch):
    survey, model = one_trait
    other = make_survey(400, 12, n_levels=2, random_state=1).data
    assert "Not tested against chance. The test needs the data" in said(model)
    assert "The test was switched off" in said(model, X=survey.data, validation=False)
    assert "X is not the data that were fitted" in said(model, X=other)
    assert "X is not the data that were fitted" in said(model, X=survey.data[:100])
    assert re.search("Not tested against chance.*whole", said(CA().fit(counts / 2), X=counts / 2))
    monkeypatch.setattr(findings, "MOST_VALIDATED", 4_799)
    assert "have 4,800 cells, and the test runs unasked up to 4,799" in said(model, X=survey.data)
    assert "Better than chance" in said(model, X=survey.data, validation=True)


def test_the_test_uses_the_fits_weights_unasked(survey):
    weights = np.linspace(0.2, 3, 150)
    model = MCA().fit(survey.data, sample_weight=weights)
    expected = gsgsvd.validate(model, survey.data, sample_weight=weights)
    assert Findings(model, X=survey.data).validation.to_frame().equals(expected.to_frame())


def test_results_of_another_fit_are_refused(one_trait, survey):
    model, other = one_trait[1], SparseMCA(column_radius=1.6).fit(survey.data)
    with pytest.raises(ValueError, match="validation is that of another fit"):
        Findings(model, validation=gsgsvd.validate(other, survey.data, n_splits=1))
    with pytest.raises(ValueError, match="stability is that of another fit"):
        Findings(model, stability=gsgsvd.selection_stability(other, survey.data, n_boot=1))
    with pytest.raises(ValueError, match="validation='yes' is not valid"):
        Findings(model, validation="yes")


def test_held_out_accuracy_stands_beside_the_flattering_one():
    X, y = make_survey(90, 40, strength=0).data, np.arange(90) % 3
    model = DiMCA().fit(X, y)
    tested, text = gsgsvd.validate(model, X, y), said(model, X=X, y=y)
    assert model.score(X, y) > 0.8 and tested.accuracy < 0.45
    assert f"{model.score(X, y):.1%} of the rows are nearest to their own class" in text
    assert f"On held-out rows the accuracy is {tested.accuracy:.1%}" in text
    assert text.count("Not confirmed") == 2


def test_the_opening_says_who_was_left_out_and_how_the_weights_were_read(survey):
    weights = np.arange(150) % 3
    assert "The rows are not weighted" in said(MCA().fit(survey.data))
    text = said(MCA().fit(survey.data, sample_weight=weights), left_out=["Two broke off."])
    assert "150 rows" in text and "Two broke off. Left out, with a weight of 0: 50 rows." in text
    assert "read as frequencies, so tests count 150 cases (weight_type='sampling' is" in text
    text = said(MCA().partial_fit(survey.data, sample_weight=weights / 7))
    assert "read as sampling weights, so tests count an effective 90 rows" in text


def test_a_table_of_shares_has_no_chi_square(counts):
    text = said(CA().fit(counts / counts.to_numpy().sum()))
    assert "There is no chi-square test" in text and "nan" not in text


def test_poles_are_the_ends_of_the_scales_and_a_horseshoe_is_named():
    X = gsgsvd.Recoder().fit_transform(make_export().iloc[:, 4:-2].dropna())
    X = X[["My manager listens", "I feel trusted", "I get useful feedback"]]
    model = MCA().fit(X)
    first, second = (component(Findings(model), k) for k in range(2))
    agree = model.column_table().loc[("I feel trusted", "Strongly agree"), "score_1"] > 0
    ends = [f"“Strongly {end}” on all of them." for end in ("agree", "disagree")]
    assert [text for _, text in first.poles] == ends[:: 1 if agree else -1]
    assert not first.shape and "horseshoe of component 1" in second.shape


def test_dropped_variables_that_go_with_a_component_are_named_and_noise_is_not(one_trait):
    survey, model = one_trait
    found = Findings(model)
    dropped = set(survey.planted[0]) - set(model.selected_[0])
    assert set(found.view.variable_names[companions(found.view, 0)]) == dropped != set()
    assert all(f"{name} (η² = " in component(found, 0).companions for name in dropped)


def test_shaky_variables_and_their_rivals_are_named(one_trait):
    survey, model = one_trait
    result = gsgsvd.selection_stability(model, survey.data, n_boot=2)
    table, kept = result.frequencies * 0, model.selected_[0]
    table.loc[kept, "frequency_1"] = 0.95
    stable = component(Findings(model, stability=replace(result, frequencies=table)), 0).stability
    assert stable == "Stable: each is kept in at least 95% of 2 bootstrap refits."
    table.loc[[kept[0], survey.noise[0]], "frequency_1"] = 0.55, 0.4
    shaky = component(Findings(model, stability=replace(result, frequencies=table)), 0).stability
    assert f"{kept[0]} (kept in 55%). The rest" in shaky and f"{survey.noise[0]} (40%)" in shaky


def test_supplementary_variables_come_strongest_first(one_trait):
    survey, model = one_trait
    trait, scores = survey.traits[:, 0], model.row_scores_[:, 0]
    extra = pd.DataFrame({"coin": np.arange(400) % 2, "high": trait > 0, "trait": trait})
    extra["weak"] = trait + 5 * np.random.default_rng(5).normal(size=400)
    found = Findings(model, supplementary=extra[::-1])  # matched by label
    ranked = associations(found.view, found.supplements, 0)
    assert [a.name for a in ranked] == ["trait", "high", "weak", "coin"]
    expected = stats.pearsonr(extra["weak"], scores)
    assert (ranked[2].correlation, ranked[2].p_value) == pytest.approx(tuple(expected))
    assert ranked[3].p_value == pytest.approx(stats.pearsonr(extra["coin"], scores)[1], rel=0.01)
    assert ranked[1].positive == (bool(ranked[0].correlation > 0),)
    assert "coin" not in component(found, 0).supplementary[0]


@pytest.mark.parametrize("kind", ["MCA", "sampling", "CA", "DiMCA"])
def test_supplementary_noise_is_significant_one_time_in_twenty(kind):
    generator, survey = np.random.default_rng(0), make_survey(200, 8)
    sizes = generator.lognormal(0, 0.8, 200)
    noise = pd.DataFrame(generator.normal(size=(200, 600)))
    noise[list(range(300))] = generator.choice(list("abc"), size=(200, 300))
    if kind == "CA":
        model = CA().fit(
            generator.poisson(30 * sizes[:, None] * np.exp(survey.traits @ np.eye(2, 5)))
        )
    elif kind == "DiMCA":
        model = DiMCA().fit(survey.data, survey.classes)
    else:
        model = MCA().fit(survey.data, sample_weight=sizes if kind == "sampling" else None)
    found = Findings(model, supplementary=noise)
    tests = [a for k in range(2) for a in associations(found.view, found.supplements, k)]
    for numeric in (False, True):
        rejected = [a.p_value < 0.05 for a in tests if (a.correlation is not None) == numeric]
        assert len(rejected) == 600 and 0.02 < np.mean(rejected) < 0.085


def test_frequencies_give_the_tests_of_repeated_rows(survey):
    weights = np.arange(150) % 3 + 1
    extra = pd.DataFrame({"number": np.arange(150.0) % 7, "letter": list("abcde") * 30})
    rows = np.repeat(np.arange(150), weights)
    weighted = Findings(MCA().fit(survey.data, sample_weight=weights), supplementary=extra)
    repeated = Findings(MCA().fit(survey.data.to_numpy()[rows]), supplementary=extra.loc[rows])
    first, second = (
        associations(found.view, found.supplements, 0) for found in (weighted, repeated)
    )
    assert [a.p_value for a in first] == pytest.approx([a.p_value for a in second])


def test_supplementary_counts_are_further_columns_and_rows(counts):
    model = CA().fit(counts.iloc[:20, :7])
    extra = counts.iloc[:20, 7:].assign(change=np.arange(20) - 5, half=["a", "b"] * 10)
    found = Findings(
        model, supplementary=extra, supplementary_rows=counts.iloc[20:, :7]
    ).supplements
    assert found.columns.equals(model.column_table(counts.iloc[:20, 7:]))
    assert found.rows.equals(model.row_table(counts.iloc[20:, :7]))
    assert (found.numbers.index.tolist(), found.variables.index.tolist()) == (["change"], ["half"])


def test_supplementary_data_that_cannot_be_matched_are_explained(survey):
    with pytest.raises(ValueError, match="supplementary data cannot be described.* 149 rows"):
        said(MCA().fit(survey.data), supplementary=survey.classes[1:])
    for model in (MCA(), DiMCA()):
        found = Findings(
            model.partial_fit(survey.data, survey.classes), supplementary=survey.traits
        )
        assert "a fit from chunks keeps nothing per row" in found.cautions[-1]
        assert found.supplements.numbers is None


def test_wording_from_a_file_stands_beside_its_name_and_cannot_drive_a_terminal(one_trait):
    survey, model = one_trait
    X, name = survey.data.copy(), model.selected_[0][0]
    X.attrs["questions"] = {name: "Are you\x1b[2J well?"}
    assert f"{name} (“Are you [2J well?”)" in said(model, X=X, validation=False)


def test_it_says_how_each_radius_came_about(one_trait):
    X = one_trait[0].data
    assert "(set by n_selected=4; 3.46 would keep" in said(SparseMCA(1, n_selected=4).fit(X))
    assert "(chosen by the signal rule" in said(SparseMCA(1, column_radius="signal").fit(X))
    text = said(SparseMCA(column_radius=[2, 1.5]).fit(X))
    assert "radii are 2, 1.5, in the order in which the components were found (given;" in text
    assert "among those in which no component is a lone variable" in said(
        SparseMCA(grid_size=4).fit(X)
    )


def test_a_lone_variable_and_a_disconnected_table_are_warned_of_as_in_the_fit(survey, counts):
    counts.loc["island"], counts["own"] = 0, 0
    counts.loc["island", "own"] = 500
    for model, X in ((SparseMCA(1, column_radius=1), survey.data), (CA(), counts)):
        with pytest.warns(gsgsvd.DataWarning) as caught:
            model.fit(X)
        assert [str(warning.message) for warning in caught] == Findings(model).cautions


def test_a_gradient_that_sparsity_breaks_up_is_named_with_its_ends():
    ages = np.arange(9)
    counts = pd.DataFrame(np.round(900 * np.exp(-((ages[:, None] - ages) ** 2) / 4)) + 1)
    counts = counts.add_prefix("age").add_prefix("partner", axis=0)
    text = said(gsgsvd.SparseCA(row_radius=1.3, column_radius=1.3).fit(counts), X=counts)
    assert re.search(r"Classical component 1 holds .* runs from age[08] to age[08]\. The n", text)
    assert "Classical component 1 holds" not in said(CA().fit(counts), X=counts)
