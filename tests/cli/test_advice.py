"""A note names what it is about, and its advice gives the right result when it is followed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gsgsvd import CA, MCA
from tests.cli.helpers import CLASSICAL, assert_eigenvalues, scales


def words(run):
    assert run.status == 0, run.err
    return " ".join((run.out + run.err).split())


def test_a_column_that_colours_the_rows_is_said_to_leave_the_analysis(cli):
    scales().to_csv("data", index=False)
    run = cli(f"mca data --by q3 {CLASSICAL}")
    assert_eigenvalues(run, MCA().fit(scales().drop(columns="q3")))
    assert "q3" in run.err


@pytest.mark.parametrize("n_rows", [4, 5, 7])
def test_a_constant_among_a_few_rows_of_counts_is_named(cli, counts, n_rows):
    counts[:n_rows].assign(numOtus=9).to_csv("data")
    assert "numOtus" in cli(f"ca data {CLASSICAL}").err
    assert_eigenvalues(cli(f"ca data --drop numOtus {CLASSICAL}"), CA().fit(counts[:n_rows]))


def test_sums_that_stand_far_from_their_parts_are_named(cli, counts):
    counts.assign(early=counts["a"] + counts["b"], odd=counts["c"] + counts["g"]).to_csv("data")
    assert {"early", "odd"} <= set(re.findall(r"\w+", cli(f"ca data {CLASSICAL}").err))
    assert_eigenvalues(cli(f"ca data --drop early --drop odd {CLASSICAL}"), CA().fit(counts))


def test_sampling_weights_do_not_multiply_the_cases_of_a_crossed_table(cli):
    X = scales(300)[["q1", "q3"]]
    X.assign(w=750).to_csv("data", index=False)
    text = words(
        cli("ca data --rows q1 --columns q3 --weights w --weight-type sampling --classical")
    )
    expected = stats.chi2_contingency(pd.crosstab(X["q1"], X["q3"])).statistic
    assert f"Chi-square is {expected:.1f} " in text and "Better than chance" not in text


def test_percentages_that_add_up_to_nothing_get_no_plain_chi_square(cli, counts):
    (80 * counts / counts.to_numpy().max()).round(1).to_csv("data")
    text = words(cli("ca data --classical"))
    assert "Better than chance" not in text
    assert "It does not hold for percentages" in text


def test_a_filter_question_is_no_break_off_and_a_break_off_is(cli):
    X = pd.concat([scales(400), scales(400, seed=1).add_prefix("later_")], axis=1)
    is_out = np.arange(400) % 3 == 0
    routed = X.mask(np.outer(is_out, np.arange(8) < 4)).assign(rides=np.where(is_out, "no", "yes"))
    routed[["rides", *X]].to_csv("routed", index=False)
    X.mask(np.outer(np.arange(400) % 8 == 0, np.arange(8) > 2)).to_csv("broken", index=False)
    assert "Leave them out with --min-answered" not in words(cli("mca routed --classical"))
    assert "Leave them out with --min-answered" in words(cli("mca broken --classical"))


@pytest.mark.parametrize("steps", [range(-2, 3), range(-1, 4), range(-3, 2)])
def test_the_negative_steps_of_a_scale_are_no_refusals(cli, steps):
    scales(400, list(steps)).to_csv("data", index=False)
    text = words(cli("mca data --classical"))
    assert "refusal" not in text and "artefact" not in text


@pytest.mark.parametrize("code", ["Refused ($HOME)", "Don't know `why`", 'Prefer not to say "it"'])
def test_an_advised_flag_survives_a_shell(cli, code):
    X = scales(300)
    refuses = np.outer(np.arange(300) < 30, np.ones(4, dtype=bool))
    X.mask(refuses, code).to_csv("data", index=False)
    (note,) = [note for note in cli(f"mca data {CLASSICAL}").record["notes"] if "--na" in note]
    flags = re.search(r"--na .* --missing average", note)[0]
    assert flags == shlex.join(["--na", code, "--missing", "average"])
    assert "--na" not in cli(f"mca data {flags} {CLASSICAL}").err


def test_many_codes_that_are_read_as_a_number_are_named_with_the_flag_for_categories(cli):
    X = scales(300)
    X.assign(district=1 + np.arange(300) % 20).to_csv("data", index=False)
    run = cli(f"mca data --supplementary district {CLASSICAL}")
    assert "district" in run.err and "--as-categories" in run.err
    found = cli(f"mca data --supplementary district --as-categories district {CLASSICAL}").record
    assert len(found["supplementary"]["levels"]) == 20


def test_a_rating_is_categories_to_the_command_and_to_python(cli):
    X, rating = scales(330), pd.DataFrame({"rating": np.arange(330) % 11})
    X.join(rating).to_csv("data", index=False)
    found = cli(f"mca data --supplementary rating {CLASSICAL}").record["supplementary"]
    (line,) = found["variables"]
    table = MCA().fit(X).describe_components(rating)
    np.testing.assert_allclose([line["eta2_1"], line["eta2_2"]], table["eta2"])


def test_options_that_truly_go_together_are_not_called_unconfirmed(cli):
    generator = np.random.default_rng(0)
    boxes = generator.normal(size=(400, 1)) + 0.5 * generator.normal(size=(400, 6)) > 0
    X = pd.DataFrame(generator.integers(4, size=(400, 5))).add_prefix("q")
    X["apps"] = [";".join(np.array(list("abcdef"))[row]) for row in boxes]
    X.to_csv("data", index=False)
    assert (
        cli("mca data --split apps --classical --json").record["validation"]["p_values"][0] < 0.001
    )


def test_a_large_constant_is_named_however_wide_the_table(cli):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(40, (4, 200)), list("wxyz"))
    counts.add_prefix("otu").assign(depth=12).to_csv("data")
    assert "depth" in cli(f"ca data {CLASSICAL}").err
