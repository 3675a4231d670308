"""The commands famd, mfa and pls, with their reports, their files and `transform`."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd._cli import main
from gsgsvd.datasets import make_mixed

DATA = make_mixed(120, 5, 4, variables_per_trait=3).data.rename_axis("id")
NUMBERS = DATA.filter(like="x")
CATEGORIES = DATA.filter(like="q")
SETS = {"x": list(NUMBERS), "q": list(CATEGORIES)}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("all.csv")
    NUMBERS.to_csv("x.csv")
    CATEGORIES[::-1].to_csv("y.csv")

    def run(line, status=0):
        found = main(line.split())
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


@pytest.mark.parametrize(
    ("line", "model", "file"),
    [
        ("famd all.csv --n-selected 3", gsgsvd.SparseFAMD(n_selected=3), "correlations.csv"),
        (
            "mfa all.csv --set x=x1:x5 --set q=q1,q2:q4 --classical",
            gsgsvd.MFA(sets=SETS),
            "sets.csv",
        ),
        ("pls all.csv --y q* --classical", gsgsvd.PLSC(), "y_weights.csv"),
        (
            "pls x.csv --with y.csv --stability 3 --grid-size 3",
            gsgsvd.SparsePLSC(grid_size=3),
            "stability.csv",
        ),
    ],
)
def test_a_command_gives_the_result_of_python(run, tmp_path, line, model, file):
    tables = (NUMBERS, CATEGORIES) if line.startswith("pls") else (DATA,)
    printed = run(f"{line} --id id --json --out out")
    found = json.loads(printed.out)
    assert found["eigenvalues"] == pytest.approx(model.fit(*tables).eigenvalues_)
    assert "Read as numbers: 'x1'" in printed.err
    assert "not drawn" not in printed.err
    assert "standard deviation" in found["methods"]
    assert (tmp_path / "out" / file).exists()
    assert "Better than chance" in (tmp_path / "out/report.html").read_text("utf-8")
    scores = pd.read_csv(io.StringIO(run("transform out/model.npz all.csv").out))
    np.testing.assert_allclose(scores.filter(like="score"), model.transform(tables[0]), atol=1e-6)


def test_genotypes_are_joined_to_their_traits(run, tmp_path):
    gsgsvd.datasets.make_genotypes(tmp_path / "study", 120, 200)
    calls = gsgsvd.read_genotypes("study.bed")
    traits = NUMBERS.set_axis(calls.samples.index.rename("id"))
    traits["x1"] += 9 * np.nan_to_num(calls.to_numpy()[:, 5])
    traits[3:].to_csv("traits.csv")
    printed = run("pls study.bed --with traits.csv --id id -k 1 --n-selected-x 3 --json --out out")
    assert calls.variants.index[5] in json.loads(printed.out)["selected_x"][0]
    assert "not drawn" not in printed.err
    assert len(run("transform out/model.npz study.bed").out.splitlines()) == 121


def test_mistakes_are_named(run):
    CATEGORIES[2:].to_csv("short.csv")
    assert "different rows" in run("pls x.csv --with short.csv --id id", 2).err
    assert "with --y" in run("pls all.csv", 2).err
    assert "'q4' in no set" in run("mfa all.csv --id id --set a=x* --set b=q1:q3", 2).err
    assert "famd" in run("mca all.csv --id id", 2).err


def test_na_is_a_missing_number_and_other_text_is_named(run):
    gappy = DATA.assign(x2=DATA["x2"].mask(DATA.index % 3 == 0))
    gappy.to_csv("na.csv", na_rep="NA")
    found = json.loads(run("famd na.csv --id id --classical --json").out)
    assert found["eigenvalues"] == pytest.approx(gsgsvd.FAMD().fit(gappy).eigenvalues_)
    DATA.assign(x2=DATA["x2"].mask(DATA.index == 3)).to_csv("text.csv", na_rep="lost")
    error = run("famd text.csv --id id", 2).err.splitlines()[-1]
    assert "'x2'" in error
    assert "'lost'" in error
