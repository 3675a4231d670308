import csv
import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd._cli import analyse, results
from gsgsvd._files import sources
from tests.helpers import assert_close, block, indicator_of

CLASSICAL = "--row-radius none --column-radius none"


def as_process(words):
    return [sys.executable, "-m", "gsgsvd", *words.split()]


@pytest.fixture
def files(cli, counts, survey):
    counts.assign(group=list("xyz") * 8).to_csv("counts.csv", index_label="place")
    survey.data.assign(group=survey.classes, w=1 + np.arange(150) % 3 / 2).to_csv(
        "answers.csv", index=False
    )


@pytest.mark.parametrize(
    ("command", "name", "flags", "kind", "classes"),
    [
        ("ca", "deaths", "", "SparseCA", None),
        ("disca", "punctuation", "--classes group", "SparseDiSCA", "group"),
        ("mca", "self_scale", "--by sex", "SparseMCA", "sex"),
        ("dimca", "math", "--classes grade", "SparseDiMCA", "grade"),
    ],
)
def test_the_papers_files_give_a_report_and_pythons_numbers(
    cli, shared, command, name, flags, kind, classes
):
    path = shared / f"paper/{name}.csv"
    X = pd.read_csv(path, index_col=None if "mca" in command else 0)
    y = classes and X.pop(classes)
    expected = getattr(gsgsvd, kind)().fit(X, y)
    record = cli(f"{command} {flags} --out out --json", path).record
    assert record["eigenvalues"] == pytest.approx(expected.eigenvalues_, rel=1e-9)
    assert record["selected"] == expected.selected_
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(
        [*results.FILES, "figures"]
    )
    assert_close(block(pd.read_csv("out/rows.csv"), "score"), expected.row_scores_, 1e-8)
    assert_close(block(pd.read_csv("out/columns.csv"), "score"), expected.column_scores_, 1e-8)
    assert_close(pd.read_csv("out/summary.csv")["eigenvalue"].to_numpy(), expected.eigenvalues_)
    assert f"{expected.explained_inertia_ratio_[0]:.1%} of the inertia" in Path(
        "out/report.html"
    ).read_text("utf-8")
    projected = pd.read_csv(io.StringIO(cli("transform out/model.npz", path).out))
    assert_close(block(projected, "score"), expected.transform(X), 1e-8)
    if command.startswith("di"):
        assert projected["predicted"].tolist() == expected.predict(X).tolist()
        assert record["accuracy"] == expected.score(X, y)


def test_the_flags_reach_the_estimator(cli, files, survey):
    flags = (
        "-k 3 --row-radius 9 --column-radius 1.7 --weights w --drop group --drop q1 --device cpu"
    )
    more = "--projection pocs --priority orthogonality --exclude q2=1 --n-init 2 --max-iter 2000"
    expected = gsgsvd.SparseMCA(
        3,
        row_radius=9,
        column_radius=1.7,
        projection="pocs",
        priority="orthogonality",
        exclude=[("q2", 1)],
        n_init=2,
        max_iter=2000,
    ).fit(survey.data.drop(columns="q1"), sample_weight=1 + np.arange(150) % 3 / 2)
    assert cli(f"mca answers.csv {flags} {more} --no-validate --json").record[
        "eigenvalues"
    ] == pytest.approx(expected.eigenvalues_, rel=1e-9)


def test_the_demo_prints_what_each_component_keeps_and_ends_with_the_report(cli):
    run, model = cli("demo --out here"), gsgsvd.SparseMCA().fit(gsgsvd.datasets.load_wine()[0])
    for kept, part in zip(model.selected_, run.out.split("\nComponent ")[-2:], strict=True):
        assert f"It keeps {len(kept)} of the 13 variables" in part
        assert all(name in part for name in kept)
    assert run.err.endswith("report.html\n")
    assert "<h2>Maps</h2>" in Path("here/report.html").read_text("utf-8")


def test_two_classes_get_their_one_component(cli, counts):
    counts.assign(group=list("xy") * 12).to_csv("two.csv")
    assert len(cli("disca two.csv --classes group --out out --json").record["eigenvalues"]) == 1
    assert (
        "-k 2 is more than the rank of the table, which is 1"
        in cli("disca two.csv --classes group -k 2").error
    )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "required: COMMAND"),
        ("ca", "required: FILE"),
        ("ca absent.csv", "absent.csv: No such file"),
        ("ca .", "not a regular file"),
        ("disca counts.csv", "required: --classes"),
        ("ca counts.csv --classes group", "it is for disca and dimca"),
        ("disca counts.csv --classes grup", "no column 'grup', which --classes names"),
        ("ca counts.csv --drop group -k 0", "'0' is not a whole number"),
        (
            "ca counts.csv --drop group -k 20",
            "-k 20 is more than the rank of the table, which is 8",
        ),
        (
            "ca counts.csv --drop group --row-radius 0.5",
            "'0.5' is not a number from 1, auto or none",
        ),
        ("ca counts.csv --drop group --device tpu", "--device tpu is not known"),
        ("ca counts.csv --drop group --encoding nonsense", "--encoding nonsense is not known"),
        ("ca counts.csv --drop group --out counts.csv", "counts.csv is a file"),
        (
            "mca counts.csv",
            "'place' has 24 different values .* --id or --drop, or pass --max-levels 24",
        ),
        ("mca answers.csv --weights group", "column 'group': 'trait 1' is not a number"),
        ("mca answers.csv --exclude q1=9", "--exclude holds 'q1=9'"),
        ("transform counts.csv counts.csv", "is not a gsgsvd model"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(cli, files, command, words):
    assert pd.Series([cli(command).error]).str.contains(words).all()


@pytest.mark.parametrize("command", ["mca --by group", "dimca --classes group"])
def test_a_large_file_is_counted_in_chunks_with_the_same_result(cli, files, monkeypatch, command):
    pd.read_csv("answers.csv").assign(unasked=None).to_csv("answers.csv", index=False)
    line = f"{command} answers.csv --weights w --grid-size 4 --json --out"
    expected = cli(line, "whole").record
    monkeypatch.setattr(sources, "CHUNK_CELLS", 60)
    monkeypatch.setattr(analyse, "_SAMPLE_CELLS", 1)
    record = cli(line, "chunked").record
    assert "read in chunks" in record["notes"][-1]
    assert "use 100 of them" in record["notes"][-1]
    assert record["eigenvalues"] == pytest.approx(expected["eigenvalues"], rel=1e-9)
    whole, chunked = (
        pd.read_csv(f"{folder}/rows.csv", index_col=0) for folder in ("whole", "chunked")
    )
    pd.testing.assert_frame_equal(chunked, whole[chunked.columns], atol=1e-8)


def test_transform_reads_new_rows_as_the_fit_did(cli, survey, no_report):
    text = survey.data.astype(int).map(lambda level: ["Low", "Mid", "High"][level - 1])
    text.iloc[::9, 0] = "?"
    text.to_csv("fit.csv", index_label="who")
    assert (
        'pip install "gsgsvd[plot]"'
        in cli(f"mca fit.csv --id who --na ? {CLASSICAL} --out out").err
    )
    assert not Path("out/report.html").exists()
    new = text.iloc[[9, 4], ::-1].map(str.upper).rename(columns=str.upper)
    new.to_csv("new.csv", sep=";", index_label="who")
    assert cli("transform out/model.npz new.csv --out scores.csv").status == 0
    scores, fitted = (pd.read_csv(name, index_col="who") for name in ("scores.csv", "out/rows.csv"))
    pd.testing.assert_frame_equal(scores, fitted.loc[[9, 4], scores.columns], atol=1e-10)
    new.assign(Q2="other").to_csv("new.csv", index=False)
    assert "'q2' has the value 'other'" in (line := cli("transform out/model.npz new.csv").error)
    assert "--handle-unknown average" in line
    assert cli("transform out/model.npz new.csv --handle-unknown average").status == 0
    new.drop(columns="Q2").to_csv("new.csv")
    assert "no column 'q2', which the model names" in cli("transform out/model.npz new.csv").error


@pytest.mark.parametrize(
    "form", ["text numbers", "booleans", "float32", "array", "indicator", "counts array"]
)
def test_transform_takes_models_fitted_in_python(cli, survey, counts, form):
    indicator, variables = indicator_of(survey.data)
    model, X = {
        "text numbers": (gsgsvd.MCA(), survey.data.astype(str)),
        "booleans": (gsgsvd.MCA(), survey.data == 1),
        "float32": (gsgsvd.MCA(), survey.data.astype("float32") / 10),
        "array": (gsgsvd.MCA(), survey.data.to_numpy(float)),
        "indicator": (gsgsvd.MCA(indicator_groups=variables), indicator),
        "counts array": (gsgsvd.CA(), counts.to_numpy()),
    }[form]
    gsgsvd.save(model.fit(X), "model.npz")
    pd.DataFrame(X).to_csv("rows.csv", index=False)
    scores = pd.read_csv(io.StringIO(cli("transform model.npz rows.csv").out))
    assert_close(block(scores, "score"), model.row_scores_)


def test_labels_cannot_become_formulas_and_numbers_stay_numbers(cli, counts, no_report):
    labels = ["=1+1", "+cmd", "-x", "@SUM(A1)", "-5"]
    table = counts.iloc[:5, :5].set_axis(labels).set_axis(labels, axis=1)
    table.to_csv("in.csv", index_label="=name")
    assert cli("ca in.csv --row-radius none --column-radius 2.2 --out out").status == 0
    safe = ["'=1+1", "'+cmd", "'-x", "'@SUM(A1)", "-5"]
    for text in (Path("out/rows.csv").read_text(), cli("transform out/model.npz in.csv").out):
        rows = list(csv.reader(io.StringIO(text)))
        assert [row[0] for row in rows] == ["'=name", *safe]
        assert min(float(cell) for row in rows[1:] for cell in row[1:]) < 0
    assert pd.read_csv("out/columns.csv")["column"].tolist() == safe
    assert pd.read_csv("out/summary.csv")["selected"][0].startswith("'=1+1")


def test_the_input_is_never_written_over(cli, counts, no_report):
    Path("out").mkdir()
    counts.to_csv("out/rows.csv")
    Path("link.csv").symlink_to("out/rows.csv")
    before = Path("link.csv").read_bytes()
    assert "would destroy the input" in cli("ca link.csv --out out").error
    assert cli(f"ca link.csv {CLASSICAL} --out other").status == 0
    for target in ("out/rows.csv", "other/model.npz"):
        assert (
            "would destroy the input"
            in cli(f"transform other/model.npz link.csv --out {target}").error
        )
    assert Path("link.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("failure", "status"), [(KeyboardInterrupt, 130), (OSError("disk full"), 2)]
)
def test_a_failure_while_writing_leaves_the_earlier_files(
    cli, files, monkeypatch, no_report, failure, status
):
    def contents():
        return {path.name: path.read_bytes() for path in Path("out").iterdir()}

    def fail(*arguments, **options):
        raise failure

    cli(f"ca counts.csv --drop group {CLASSICAL} --out out")
    before = contents()
    monkeypatch.setattr(results, "save", fail)
    assert cli(f"ca counts.csv --drop group {CLASSICAL} -k 3 --out out").status == status
    assert contents() == before


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_stops_a_long_sweep_without_a_traceback_or_a_file(cli, counts):
    counts.assign(Total=counts.sum(axis=1)).to_csv("in.csv")
    # A test run in the background would pass on to its children that Ctrl-C is to be ignored.
    program = (
        "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "runpy.run_module('gsgsvd', run_name='__main__')"
    )
    words = "ca in.csv -k 6 --grid-size 1000 --out out"
    command = [sys.executable, "-c", program, *words.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "totals" in process.stderr.readline()  # the file is read, and the sweep begins
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=20) == 130
            assert process.stderr.read() == "gsgsvd: interrupted.\n"
        finally:
            process.kill()
    assert not Path("out").exists()


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "gsgsvd", "mca", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--column-radius" in run.stdout
    assert "argparse" in run.stderr
    assert "numpy" not in run.stderr


def test_output_is_utf8_in_any_locale(cli, counts):
    counts.rename(columns={"a": "thé"}).to_csv("in.csv")
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = as_process("ca in.csv --row-radius none --column-radius 2.9")
    assert (
        "thé"
        in subprocess.run(command, capture_output=True, env=environment, check=True).stdout.decode()
    )
