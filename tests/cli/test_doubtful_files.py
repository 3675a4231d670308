"""Files at the edges of the reader's guesses: each is read rightly, or gets a message."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA, DataWarning, read_table
from gsgsvd._files.formats import unpacking

from .helpers import CLASSICAL, assert_eigenvalues, scales, times

CROSSED = "--rows region --columns year --counts n"


def saved(frame, name="data"):
    frame.to_csv(name, index=False)
    return frame


@pytest.fixture
def long():
    keys = pd.MultiIndex.from_product([list("NESW"), [2021, 2022, 2023]], names=["region", "year"])
    return keys.to_frame(index=False).assign(n=np.random.default_rng(0).integers(5, 90, 12))


@pytest.mark.parametrize("form", ["{}.0", "{},00"])
def test_a_missing_code_is_matched_by_its_value(cli, form):
    codes = scales(words=[1, 2, 3, 4, 5]).mask(np.random.default_rng(0).random((60, 4)) < 0.1, 99)
    saved(codes.map(form.format))
    assert_eigenvalues(cli(f"mca data --na 99 {CLASSICAL}"), MCA().fit(codes.mask(codes == 99)))


def test_a_missing_text_in_another_case_is_pointed_out(cli):
    saved(scales().assign(q5=["Refused", "refused", "Yes", "No"] * 15))
    assert "--na refused" in cli(f"mca data --na Refused {CLASSICAL}").err


def test_codes_that_also_stand_alone_are_lists_and_not_decimals(cli, no_report):
    saved(scales().assign(tools=["1", "2", "10", "1,10", "2,10"] * 12))
    assert cli(f"mca data {CLASSICAL} --out out").status == 0
    assert '"1,10"' in Path("out/columns.csv").read_text()


@pytest.mark.parametrize(
    ("n_rows", "added"),
    [
        (6, {"when": times("%d.%m.%Y %H:%M", 6)}),
        (90, {"correo": [f"p{i % 30}@example.org" for i in range(90)]}),
        (60, {"Bemerkung": [f"das ist Nummer {i}" * (i % 10 == 0) for i in range(60)]}),
        (60, {"when": times("%c"), "name": [f"Ana{i % 45}" for i in range(60)]}),
        (60, {"when": times("%c"), "other": ["Boot", "Boot", "Ski", *[""] * 57]}),
        (60, {"record_id": range(60), "a_timestamp": times("%c"), "a_complete": [0, 2] * 30}),
    ],
)
def test_what_is_no_question_is_set_aside_in_small_and_sparse_columns_too(cli, n_rows, added):
    saved(scales(n_rows).assign(**added))
    run = cli(f"mca data {CLASSICAL}")
    assert list(run.record["set_aside"]) == list(added)
    assert_eigenvalues(run, MCA().fit(scales(n_rows)))


def test_a_few_dates_are_levels_with_a_note(cli):
    frame = saved(scales().assign(wave=times("%Y-%m-%d")))
    run = cli(f"mca data {CLASSICAL}")
    assert "--drop wave" in run.err
    assert_eigenvalues(run, MCA().fit(frame))


def test_an_answer_may_differ_in_each_of_a_few_rows(cli):
    frame = saved(scales(8).assign(colour=list("abcdefgh")))
    assert cli(f"mca data {CLASSICAL}").record["total_inertia"] == pytest.approx(
        frame.nunique().mean() - 1
    )


def test_long_tables_with_more_keys_or_an_index_are_not_read_as_counts(cli, long):
    saved(pd.concat([long.assign(sex=1), long.assign(sex=2)]), "keys")
    saved(pd.concat([long, long]), "twice")
    long.to_csv("indexed")
    for name in ("keys", "twice", "indexed"):
        assert CROSSED in cli(f"ca {name} {CLASSICAL}").error
    saved(pd.concat([long, long[:2]]), "uneven")
    assert "--counts" in cli(f"ca uneven {CLASSICAL}").err


def test_a_long_table_may_write_each_label_once(cli, long):
    saved(long.assign(region=long["region"].where(long["year"] == 2021)))
    table = long.pivot_table("n", "region", "year")
    assert_eigenvalues(cli(f"ca data {CROSSED} {CLASSICAL}"), CA().fit(table))


def test_a_long_table_crossed_without_its_counts_gets_a_note(cli, long):
    saved(long.drop([0, 4, 8]))
    assert "--counts" in cli(f"ca data --rows region --columns year {CLASSICAL}").err


def test_a_supplementary_measurement_beside_counts_may_have_gaps(cli, long):
    long.pivot_table("n", "region", "year").assign(heat=[1.5, -2, None, 4]).to_csv("data")
    record = cli(f"ca data --supplementary heat {CLASSICAL}").record
    assert [line["variable"] for line in record["supplementary"]["numbers"]] == ["heat"]


def test_transform_scores_the_rows_that_broke_off_but_refuses_other_new_answers(cli, no_report):
    frame = scales()
    frame.iloc[:3, 1:] = None
    saved(frame)
    assert cli(f"mca data --min-answered 0.8 {CLASSICAL} --out out").status == 0
    assert cli("transform out/model.npz data --out scores").status == 0
    model = MCA(handle_unknown="average").fit(frame[3:])
    scores = pd.read_csv("scores")[["score_1", "score_2"]]
    np.testing.assert_allclose(scores.abs(), np.abs(model.transform(frame)), atol=1e-10)
    frame.iloc[9, 0] = "Perhaps"
    saved(frame)
    assert "'Perhaps'" in cli("transform out/model.npz data").error


@pytest.mark.parametrize("declares_rows", [True, False])
def test_compression_inside_an_spss_file_has_the_same_limit(cli, monkeypatch, declares_rows):
    frame = pd.concat([scales(words=[1.0, 2.0, 3.0])] * 50).astype(float)
    pytest.importorskip("pyreadstat").write_sav(frame, "data", compress=True)
    if not declares_rows:
        content = Path("data").read_bytes()
        Path("data").write_bytes(content[:80] + b"\xff" * 4 + content[84:])
    monkeypatch.setattr(unpacking, "_ALWAYS_ALLOWED", 1000)
    assert "--max-inflation" in cli(f"mca data --max-inflation 5 {CLASSICAL}").error
    assert cli(f"mca data --max-inflation 5000 {CLASSICAL}").record["n_rows"] == 3000


def test_a_measurement_with_a_labelled_missing_code_stays_a_number(tmp_path):
    frame = scales().assign(age=[999.0, *range(20, 79)])
    about = {"variable_value_labels": {"age": {999: "Refused"}}, "missing_ranges": {"age": [999]}}
    pytest.importorskip("pyreadstat").write_sav(frame, tmp_path / "data", **about)
    with pytest.warns(DataWarning):
        ages = read_table(tmp_path / "data", keep="*")["age"]
    assert ages.mean() == 49


def test_a_form_may_ask_one_question_twice(cli):
    frame = pd.concat([pd.Series(times("%Y/%m/%d %H:%M")), scales()], axis=1)
    saved(frame.set_axis(["Zeit", "Bus", "Warum?", "Zug", "Warum?"], axis=1))
    run = cli(f"mca data {CLASSICAL}")
    assert run.record["selected"][0] == ["Bus", "Warum?", "Zug", "Warum? (2)"]
    assert_eigenvalues(run, MCA().fit(scales()))


def test_a_column_cannot_be_renamed_twice(cli):
    saved(scales())
    assert "two labels" in cli("mca data --rename q1=a --rename q1=b").error
