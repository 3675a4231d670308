"""The typology, the methods paragraph, the workbook and the figures, from the command."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gsgsvd
from tests.cli.helpers import scales


@pytest.fixture
def answers(cli):
    table = scales(200).assign(region=np.arange(200) % 14, grade=np.arange(200) % 4)
    table.to_csv("answers.csv", index=False)
    return table


def test_clusters_reach_every_output_and_place_new_rows(cli, answers):
    record = cli("mca answers.csv --keep q1:q4 --classical --clusters 3 --out out --json").record
    X = answers.filter(like="q")
    labels = pd.read_csv("out/rows.csv")["cluster"].tolist()
    assert labels == record["clusters"]["labels"]
    assert labels == gsgsvd.cluster(gsgsvd.MCA().fit(X), X, 3).labels.tolist()
    placed = pd.read_csv(io.StringIO(cli("transform out/model.npz answers.csv").out))
    assert placed["cluster"].tolist() == labels
    page = Path("out/report.html").read_text("utf-8")
    assert f"Cluster 2: {labels.count(2)} rows" in page
    methods = Path("out/methods.txt").read_text("utf-8")
    assert all(part in methods for part in ("200 rows", "Ward", "3 clusters", gsgsvd.__version__))
    assert "sparse" not in methods
    figures = list(Path("out/figures").iterdir())
    assert len(figures) == page.count("<figure")
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in figures)


def test_the_workbook_has_the_tables_and_text_stays_text(cli):
    words = ["=1+1", "007", "http://example.org", "1e5", "@x"]
    scales(80, words).to_csv("answers.csv", index=False)
    record = cli("mca answers.csv --classical --no-validate --out out --json").record
    sheets = pd.read_excel("out/results.xlsx", sheet_name=None, engine="openpyxl")
    assert set(sheets) == {path.stem for path in Path("out").glob("*.csv")}
    assert sheets["summary"]["eigenvalue"].tolist() == pytest.approx(record["eigenvalues"])
    cells = openpyxl.load_workbook("out/results.xlsx")["columns"]["B"][1:]
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {
        (word, "s", None) for word in words
    }


def test_a_supplementary_column_can_be_declared(cli, answers):
    def names(flags):
        words = f"mca answers.csv --keep q1:q4 --classical --json {flags}"
        tables = cli(words).record["supplementary"]
        return [[line["variable"] for line in tables[kind]] for kind in ("variables", "numbers")]

    assert names("--supplementary region:grade") == [["grade"], ["region"]]
    assert names("--as-categories region --as-numbers grade") == [["region"], ["grade"]]


def test_one_flag_excludes_every_missing_level(cli):
    X = scales(100).mask(np.random.default_rng(0).random((100, 4)) < 0.1)
    X.to_csv("answers.csv", index=False)
    model = gsgsvd.MCA(exclude=[(name, None) for name in X]).fit(X)
    record = cli("mca answers.csv --classical --exclude-missing --json").record
    assert record["eigenvalues"] == pytest.approx(model.eigenvalues_)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--classical --n-selected 2", "--n-selected"),
        ("--clusters 1", "2 or more"),
        ("--classical --clusters 500", "different scores"),
        ("--drop q3:q9", "q3:q9"),
    ],
)
def test_a_mistake_is_named(cli, answers, flags, cause):
    assert cause in cli(f"mca answers.csv --drop region {flags}").error


def test_a_report_is_text_and_shows_itself_in_a_notebook(survey):
    page = gsgsvd.report(gsgsvd.MCA().fit(survey.data), title="<b>")
    assert isinstance(page, str)
    assert page._repr_html_().startswith("<iframe")
    assert "<b>" not in page._repr_html_()


def test_scale_scores_of_new_rows_come_from_each_block_alone(cli):
    """With more levels than rows, the pseudo-inverse lets every variable move a score."""
    X = gsgsvd.datasets.make_survey(100, 50, variables_per_trait=8).data
    model = gsgsvd.SparseMCA("auto", supplementary="pseudoinverse").fit(X[:70])
    gsgsvd.save(model, "model.npz")
    X[70:].to_csv("new.csv", index=False)
    placed = pd.read_csv(io.StringIO(cli("transform model.npz new.csv").out))
    wanted = model.scale_scores(X[70:])
    np.testing.assert_allclose(placed.filter(like="scale_score"), wanted, atol=1e-8)
