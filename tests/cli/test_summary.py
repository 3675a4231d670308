"""What the printed summary, which shares its words with the report, says and leaves unsaid."""

import numpy as np
import pandas as pd

from gsgsvd import SparseMCA
from gsgsvd._report.components import component
from gsgsvd._report.findings import Findings
from gsgsvd.datasets import make_survey

from .helpers import scales


def words(run):
    assert run.status == 0, run.err
    return " ".join(run.out.split())


def test_noise_is_not_confirmed_and_structure_is(cli):
    pd.DataFrame(np.random.default_rng(0).integers(3, size=(90, 5))).add_prefix("q").to_csv("noise")
    scales(200).to_csv("data")
    assert "No component is confirmed" in words(cli("mca noise --column-radius none"))
    assert "No component is" not in words(cli("mca data --column-radius none"))


def test_the_opening_says_which_rows_were_left_out(cli):
    scales().to_csv("data", index=False)
    text = words(cli("mca data --drop-row 7 --supplementary-row '1?' --column-radius none"))
    assert "49 rows" in text
    assert "Left out by name: row 7. Placed without being analysed: 10 supplementary rows." in text


def test_a_refusal_code_explains_why_the_table_falls_apart(cli):
    frame = scales(words=[1, 2, 3, 4, 5])
    frame.iloc[:4] = 99
    frame.to_csv("data", index=False)
    notes = cli("mca data --column-radius none --no-validate").err
    assert "--na 99" in notes
    assert "disconnected" not in notes
    pd.concat([scales() + "!", scales()]).to_csv("data", index=False)
    assert "disconnected" in cli("mca data --column-radius none --no-validate").err


def test_a_large_crossed_table_is_tested_by_its_filled_cells(cli):
    rows = np.random.default_rng(0).integers(1100, size=12_000)
    columns = (rows + np.random.default_rng(1).integers(300, size=rows.size)) % 1100
    pd.DataFrame({"a": rows, "b": columns}).to_csv("data", index=False)
    run = cli("ca data --rows a --columns b --row-radius none --column-radius none --json -k 1")
    assert run.record["validation"]["p_values"][0] < 0.001


def test_variables_that_only_pad_a_component_do_not_describe_its_sides():
    noise = pd.DataFrame(np.random.default_rng(1).integers(3, size=(400, 3))).add_prefix("noise")
    X = scales(400)[["q1", "q2"]].join(noise)
    found = component(Findings(SparseMCA(1, column_radius=1.48).fit(X), validation=False), 0)
    assert found.variables[0].endswith(" next to nothing.")
    assert not any("noise" in text for _, text in found.poles)


def test_k_auto_finds_the_blocks_and_writes_their_scores(cli):
    survey = make_survey(400, 12, variables_per_trait=[4, 4, 3], trait_correlation=0.3)
    survey.data.to_csv("data", index=False)
    assert "The number of components, 3, was found" in words(cli("mca data -k auto --out out"))
    wanted = SparseMCA("auto").fit(survey.data)
    assert pd.read_csv("out/scales.csv")["n_variables"].tolist() == [4, 4, 3]
    cli("transform out/model.npz data --out again.csv")
    for name in ("out/rows.csv", "again.csv"):
        scores = pd.read_csv(name).filter(like="scale_score")
        np.testing.assert_allclose(scores, wanted.scale_scores(survey.data), atol=1e-8)
