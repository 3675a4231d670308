"""The shared samples of exports, and FactoMineR's supplementary results, through the command."""

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA, DataWarning
from tests.cli.helpers import AGREEMENT, CLASSICAL, assert_eigenvalues
from tests.helpers import assert_close, block


@pytest.fixture
def run(cli, shared):
    def on_sample(command, name, flags=""):
        return cli(f"{command} {CLASSICAL} {flags}", shared / "exports" / name)

    return on_sample


@pytest.fixture
def likert(shared):
    return pd.read_csv(shared / "exports/likert.csv")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("likert.csv", ""),
        ("likert.csv.gz", ""),
        ("qualtrics.csv", ""),
        ("qualtrics.csv", "--keep 'Q1_*'"),
        ("surveymonkey.csv", "--keep 'How much*'"),
        ("forms.csv", "--keep 'How much*'"),
        ("age_income.csv", "--supplementary age --supplementary income"),
        ("two_by.csv", "--by dept --by sex"),
    ],
)
def test_each_survey_gives_the_clean_result_in_the_scales_order(
    run, likert, no_report, name, flags
):
    assert_eigenvalues(run("mca", name, f"{flags} --out out"), MCA().fit(likert))
    assert pd.read_csv("out/columns.csv")["level"].tolist() == AGREEMENT * 6


@pytest.mark.parametrize(("name", "last"), [("survey.sav", "(missing)"), ("survey.dta", "Refused")])
def test_labelled_samples_keep_their_labels(run, shared, no_report, name, last):
    found = run("mca", name, "--out out")
    with pytest.warns(DataWarning, match="disconnected"):  # six rows refused every question
        assert_eigenvalues(found, MCA().fit(pd.read_csv(shared / "exports/codes99.csv")))
    assert pd.read_csv("out/columns.csv")["level"][:6].tolist() == [*AGREEMENT, last]
    assert found.record["questions"]["q4"] == "I am paid fairly for my work"


@pytest.mark.parametrize("name", ["surveymonkey.csv", "forms.csv", "forms_small.csv"])
def test_forms_give_a_department_six_short_labels_and_five_boxes(run, name):
    variables = run("mca", name).record["selected"][0]
    assert len(variables) == 12
    assert variables[1] == "My manager gives me useful feedback"


@pytest.mark.parametrize(
    ("command", "name", "words"),
    [
        ("mca", "codes99.csv", ["--na 99"]),
        ("mca", "breakoff.csv", ["--min-answered", "--missing average"]),
        ("mca", "age_income.csv", ["error", "--bin", "--supplementary"]),
        ("mca", "weight.csv", ["--weights"]),
        ("mca", "popweight.csv", ["--weights"]),
        ("ca", "long.csv", ["error", "--rows region --columns brand --counts n"]),
        ("ca", "long_year.csv", ["error", "--rows region --columns year --counts n"]),
        ("ca", "twocols.csv", ["error", "--rows q1 --columns q2"]),
    ],
)
def test_a_doubtful_sample_names_its_flags(run, command, name, words):
    said = run(command, name).err
    assert [word for word in words if word not in said] == []


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("compact", [[50, 10, 20], [12, 60, 5], [30, 30, 5], [9, 14, 70]]),
        ("rows_merged", [[65, 79, 59], [74, 92, 78], [69, 76, 74], [74, 64, 96]]),
        ("cols_merged", [[65, 74, 69, 74], [79, 92, 76, 64], [59, 78, 74, 96]]),
        ("years_merged", [[50, 10, 20, 7], [12, 60, 5, 22], [30, 30, 5, 11], [9, 14, 70, 8]]),
    ],
)
def test_a_pivot_sample_gives_its_inner_cells(run, name, cells):
    assert_eigenvalues(run("ca", f"pivot_{name}.xlsx"), CA().fit(cells))


@pytest.mark.parametrize(
    ("case", "command", "parts"),
    [
        (
            "ca_deaths_supplementary",
            "ca deaths --supplementary Blood --supplementary Bones --supplementary-row 95-99 "
            "--supplementary-row 100+",
            {"rows": "supplementary_rows", "columns": "supplementary_columns"},
        ),
        (
            "mca_self_scale",
            "mca self_scale --supplementary sex",
            {"levels": "supplementary_columns", "variables": "supplementary_columns"},
        ),
    ],
)
def test_supplementary_results_are_factominers(
    cli, shared, expected, no_report, case, command, parts
):
    command, name, flags = command.split(maxsplit=2)
    cli(f"{command} {CLASSICAL} -k 4 --out out {flags}", shared / f"paper/{name}.csv")
    reference, compared = expected["classical"][case], set()
    flip = np.sign(
        (block(pd.read_csv("out/rows.csv"), "score") * reference["rows"]["scores"]).sum(axis=0)
    )
    for file, part in parts.items():
        table = pd.read_csv(f"out/supplementary_{file}.csv")
        for figure, values in reference[part].items():
            if f"{figure.removesuffix('s')}_1" in table:
                signs = flip if figure in ("scores", "v_test") else 1
                assert_close(block(table, figure.removesuffix("s")) * signs, np.array(values), 1e-9)
                compared.add((part, figure))
    assert compared == {(p, f) for p in parts.values() for f in reference[p] if f != "names"}
