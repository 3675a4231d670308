"""Supplementary data, recoding and selection on the command line give what Python gives."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd import MCA, Recoder
from gsgsvd._cli import results
from tests.cli.helpers import (
    AGREEMENT,
    CLASSICAL,
    assert_eigenvalues,
    lists_of,
    scales,
    ticks,
    write,
)
from tests.helpers import assert_close, block

N = 120
ANSWERS = scales(N)
AGE = np.random.default_rng(3).integers(18, 80, N)
TEAM = np.resize(["Sales", "IT", "HR"], N)


def written(name, **options):
    return pd.read_csv(f"out/{name}.csv", **options)


@pytest.mark.parametrize("radius", ["none", "1.3"])
def test_supplementary_variables_numbers_and_rows_match_python(cli, no_report, radius):
    age = np.where(np.arange(N) == 3, np.nan, AGE)
    data = ANSWERS.assign(team=TEAM, age=age).set_axis([f"p{i}" for i in range(N)])
    data.to_csv("data", index_label="who")
    flags = "--supplementary team --supplementary 'a*' --supplementary-row 'p11?' --drop-row p0"
    record = cli(f"mca data --column-radius {radius} {flags} --no-validate --json --out out").record
    active, extra = data.iloc[1:110], data.iloc[110:, :4]
    model = MCA() if radius == "none" else gsgsvd.SparseMCA(column_radius=1.3)
    model.fit(active.iloc[:, :4])
    expected = {
        "levels": model.level_table(active[["team"]]),
        "variables": model.variable_table(active[["team"]]),
        "numbers": model.correlation_table(active[["age"]]),
        "rows": model.row_table(extra),
    }
    assert set(record["supplementary"]) == set(expected)
    for name, table in expected.items():
        for found in (
            written(f"supplementary_{name}"),
            pd.DataFrame(record["supplementary"][name]),
        ):
            assert_close(found[table.columns].to_numpy(float), table.to_numpy(float), 1e-7)
    assert written("supplementary_rows")["who"].tolist() == extra.index.tolist()
    assert "'supplementary_rows.csv'" in cli(f"mca data {CLASSICAL} --keep 'q*' --out out").err


@pytest.mark.parametrize("flags", ["none --column-radius none", "3 --column-radius 1.8"])
def test_supplementary_counts_may_leave_their_corner_empty(cli, counts, flags):
    table = counts.astype(object).assign(Yhteensä=counts.sum(axis=1))
    table.iloc[-2:, :2] = None
    table.iloc[-2:, -1] = None
    table.to_csv("data")
    roles = "--supplementary a --supplementary b --supplementary-row r22 --supplementary-row r23"
    record = cli(f"ca data --row-radius {flags} {roles} --no-validate --json").record
    model = gsgsvd.CA() if "none" in flags else gsgsvd.SparseCA(row_radius=3, column_radius=1.8)
    model.fit(counts.iloc[:-2, 2:])
    found = {name: pd.DataFrame(table) for name, table in record["supplementary"].items()}
    assert_close(block(found["rows"], "score"), model.transform(counts.iloc[-2:, 2:]), 1e-8)
    assert_close(
        block(found["columns"], "score"), model.transform_columns(counts.iloc[:-2, :2]), 1e-8
    )


def test_the_recodings_are_pythons_and_transform_repeats_them(cli, no_report):
    data = ANSWERS.assign(
        age=AGE,
        modes=lists_of(ticks(N), "+"),
        size=np.resize(["big", "small", "so-so, really"], N),
        town=np.resize(["Ulm"] * 20 + ["Jena"] * 17 + ["Hof", "Aue", "Zeitz"], N),
    )
    data.iloc[:5, 1:4] = None
    data.to_csv("data", index=False)
    flags = """--bin age=4 --split modes=+ --order 'small,"so-so, really",big' --pool-rare 4%
        --min-answered 0.8 --rename q1=Punctual --exclude q1=Neutral"""
    recoder = Recoder(
        bin={"age": 4},
        split={"modes": "+"},
        order=["small", "so-so, really", "big"],
        pool_rare=0.04,
        min_answered=0.8,
        rename={"q1": "Punctual"},
    )
    model = MCA(exclude=["Punctual=Neutral"]).fit(recoder.fit_transform(data.replace("", None)))
    run = cli(f"mca data {CLASSICAL} {flags} --out out")
    assert_eigenvalues(run, model)
    assert run.record["n_rows"] == N - 5
    assert written("columns")["level"].tolist() == [level for _, level in model.column_names_]
    new = data.iloc[[37, 8]].assign(town=["Hof", "Jena"], age=[5, 200])
    new.assign(town=["HOF", "jena"]).iloc[:, ::-1].to_csv("new", index=False)
    scores = pd.read_csv(io.StringIO(cli("transform out/model.npz new").out))
    assert_close(block(scores, "score"), model.transform(recoder.transform(new)))


def test_a_scale_is_in_its_order_and_a_binned_number_can_be_supplementary(cli, no_report):
    ANSWERS.assign(pay=[f"{1000 * age + 17:,}" for age in AGE]).to_csv("data", index=False)
    record = cli(f"mca data {CLASSICAL} --supplementary pay --bin pay=2 --out out").record
    assert written("columns")["level"][:5].tolist() == AGREEMENT
    cut = 1000 * int(np.median(AGE)) + 17
    assert [row["level"] for row in record["supplementary"]["levels"]] == [f"<={cut}", f">{cut}"]


def test_an_answer_that_only_a_supplementary_row_has_is_filled_in(cli):
    data = ANSWERS.copy()
    data.iloc[0, :2] = ["Perhaps", None]
    data.to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL} --supplementary-row 1")
    expected = MCA(handle_unknown="average").fit(data[1:]).transform(data[:1])
    assert_close(block(pd.DataFrame(run.record["supplementary"]["rows"]), "score"), expected)
    assert "answers to 'q1', 'q2'; those are filled in" in run.err


def test_by_may_be_given_twice(cli):
    ANSWERS.assign(team=TEAM, sex=["F", "M"] * 60).to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL} --by team --by sex --out out")
    assert_eigenvalues(run, MCA().fit(ANSWERS))
    page = Path("out/report.html").read_text("utf-8")
    assert "team" in page and "sex" in page


def test_a_renamed_column_of_counts_is_found_by_either_name(cli, counts, no_report):
    counts.to_csv("data")
    assert cli(f"ca data {CLASSICAL} --rename a=x=1 --out out").record["selected"][0][0] == "x=1"
    scores = pd.read_csv(io.StringIO(cli("transform out/model.npz data").out))
    assert_close(block(scores, "score"), block(written("rows"), "score"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--id q1 --id q2", "--id is given twice"),
        ("-k 2 --n-components 3", "--n-components is given twice"),
        ("--weights 'q*'", "names 'q1', 'q2', 'q3', 'q4', but takes one column"),
        ("--keep 'z*'", "no column 'z*', which --keep names"),
        ("--supplementary-row 999", "no row '999', which --supplementary-row names"),
        ("--bin q1", "'q1' cannot be binned"),
        ("--bin q1=1", "2 or more, not '1'"),
        ("--bin q1 --drop q1", "--bin names 'q1', which is neither analysed"),
        ("--order a,b", "--order lists 'a', 'b', but no variable has those levels"),
        ("--rename q1", "--rename takes OLD=NEW"),
        ("--rename q1=q2", "Several columns would be called 'q2'"),
        ("--pool-rare 5", "'5' is not a share"),
        ("--n-selected 2 --column-radius 1.5", "--n-selected"),
        ("--n-selected 2,2 -k 3", "--n-selected"),
        ("--n-selected 9", "--n-selected"),
        ("--column-radius none --stability 5", "--stability needs a sparse fit"),
        ("--validate --no-validate", "not allowed with"),
    ],
)
def test_a_wrong_flag_is_named(cli, flags, words):
    ANSWERS.to_csv("data", index=False)
    assert words in cli(f"mca data {flags}").error


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("--n-selected 3", {"n_selected": 3}),
        ("--n-selected 4,2,2", {"n_components": 3, "n_selected": [4, 2, 2]}),
        (
            "--n-selected-rows 50 --column-radius none",
            {"n_selected_rows": 50, "column_radius": None},
        ),
        ("--column-radius signal", {"column_radius": "signal"}),
        ("--column-radius 1.7 --init svd", {"column_radius": 1.7, "init": "svd"}),
    ],
)
def test_the_ways_to_choose_sparsity_reach_the_estimator(cli, survey, flags, parameters):
    survey.data.to_csv("data", index=False)
    record = cli(f"mca data {flags} --no-validate --json").record
    expected = gsgsvd.SparseMCA(**parameters).fit(survey.data)
    assert record["selected"] == expected.selected_
    assert record["column_radius"] == pytest.approx(expected.column_radius_)


def test_the_tests_of_a_fit_are_printed_written_and_saved(cli, survey, no_report):
    survey.data.assign(group=survey.classes).to_csv("data", index=False)
    line = "dimca data --classes group --row-radius none --column-radius 1.8"
    record = cli(f"{line} --stability 8 --json --out out").record
    model = gsgsvd.load("out/model.npz")
    assert record["validation"]["p_values"] == model.validation_.p_values.tolist()
    assert record["validation"]["p_values"][0] < 0.05
    assert record["validation"]["accuracy"] > record["validation"]["chance_accuracy"]
    assert_close(written("summary")["p_value"].to_numpy(), model.validation_.p_values)
    stability = written("stability").filter(like="frequency")
    assert list(stability) == ["frequency_1", "frequency_2", "frequency_any"]
    assert_close(stability.to_numpy(), model.stability_.frequencies.to_numpy())
    assert cli(f"{line} --json").record["validation"] == record["validation"]
    assert cli(f"{line} --no-validate --json").record["validation"] is None


def test_where_the_test_cannot_run_the_command_says_why_and_goes_on(cli, counts):
    (counts / counts.to_numpy().sum()).to_csv("data")
    run = cli("ca data --row-radius none --column-radius none --json")
    assert run.record["validation"] is None
    assert run.record["untested"] in run.err


def test_the_weight_type_reaches_the_tests(cli, no_report):
    weights = np.resize([1, 2, 5], N)
    ANSWERS.assign(w=weights).to_csv("data", index=False)
    cli(f"mca data {CLASSICAL} --weights w --weight-type sampling --out out")
    table = MCA(weight_type="sampling").fit(ANSWERS, sample_weight=weights).column_table()
    assert sorted(written("columns")["v_test_1"]) == pytest.approx(sorted(table["v_test_1"]))


def test_a_report_that_fails_loses_nothing_else(cli, monkeypatch):
    monkeypatch.setattr(results, "page", lambda *_: 1 / 0)
    ANSWERS.to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL} --out out")
    assert "No report.html was written. division by zero" in run.record["notes"]
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(results.FILES[:-1])


def test_a_label_that_looks_like_an_option_stays_as_it_is(cli):
    write("id,a,b,c\nx,1,20,30\ny,4,50,6\nz,7,8,19\ndevice=phone by has sample_weight,0,0,0\n")
    assert "'device=phone by has sample_weight'" in cli(f"ca data {CLASSICAL}").err


@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
@pytest.mark.parametrize(
    "levels",
    [
        pd.to_timedelta([1, 2, 30], unit="D"),
        pd.to_timedelta(["90min", "-1h", "26h"]),
        pd.to_datetime(["2024-01-01 00:00", "2024-01-01 12:30", "2025-06-01 00:00"]),
        pd.period_range("2024-01", periods=3, freq="M"),
        pd.interval_range(0, 3),
    ],
    ids=["days", "hours", "times", "periods", "intervals"],
)
def test_transform_matches_spans_and_times_of_a_model_fitted_in_python(cli, form, levels):
    data = ANSWERS.assign(when=levels.take(np.arange(N) % 3))
    gsgsvd.save(model := MCA().fit(data), "model.npz")
    getattr(data, form)("data", index=False)
    run = cli("transform model.npz data")
    assert run.status == 0, run.err
    assert_close(block(pd.read_csv(io.StringIO(run.out)), "score"), model.row_scores_)
