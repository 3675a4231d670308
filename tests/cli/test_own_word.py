"""A clean file loses nothing to a guess, and what a file declares stands."""

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

import gsgsvd
from gsgsvd._messages import collected_warnings
from tests.cli.helpers import CLASSICAL, TOOLS, scales, text, ticks, write

pytestmark = pytest.mark.usefixtures("cli")  # for its folder


def read(name="data", **options):
    with collected_warnings():
        return gsgsvd.read_table(name, **options)


def test_rare_answers_in_the_first_rows_are_no_header():
    X = scales(90).assign(q1=["Abstained"] * 2 + ["Voted"] * 88, q2=["Declined"] * 2 + ["a"] * 88)
    X.to_csv("data", index=False)
    assert read().astype(str).to_numpy().tolist() == X.to_numpy().tolist()


def test_ordinary_names_are_not_a_survey_tools():
    X = scales().set_axis(["status", "start", "end", "notes"], axis=1)
    X.to_csv("data", index_label="id")
    assert list(read()) == list(X)


def test_those_who_ticked_every_box_are_no_repeated_header():
    boxes = ticks(200)
    assert boxes.all(axis=1).any()
    pd.DataFrame(np.where(boxes, TOOLS, ""), columns=TOOLS).assign(Bike="Bike").to_csv(
        "data", index=False
    )
    assert len(read(as_is=True)) == 200


def test_a_row_is_a_total_neither_by_its_name_alone_nor_by_a_chance_sum():
    write("brand,a,b,c\nShell,12,40,7\nTotal / Elf,31,9,22\nEsso,5,17,48\nBP,26,3,14\n")
    assert len(read()) == 4
    write("how,a,b\nVery,10,4\nFairly,20,9\nNot at all,30,13\nUnsure,7,21\n")
    assert len(read()) == 4


def test_the_delimiter_must_split_the_header_too():
    write("kind,ranking\n" + "x,a;b;c;d\ny,b;a;d;c\nx,d;c;b;a\n" * 9)
    assert read(as_is=True).shape == (27, 2)


def test_two_codes_of_spss_stay_two_levels():
    X = pd.DataFrame({"a": [1.0, 2, 3] * 9, "b": [1.0, 1, 2] * 9})
    labels = {"a": {1: "2", 3: "more"}, "b": {1: "yes", 2: "YES"}}
    pyreadstat.write_sav(X, "data", variable_value_labels=labels)
    assert read().nunique().tolist() == [3, 2]


def test_parquets_bytes_and_delta_encoding_are_text():
    table = pa.table({"a": [b"red", b"blue"] * 9, "b": ["up", "up", "down"] * 6})
    parquet.write_table(
        table, "data", use_dictionary=False, column_encoding={"b": "DELTA_BYTE_ARRAY"}
    )
    assert [set(column) for _, column in read().items()] == [{"red", "blue"}, {"up", "down"}]


def test_na_takes_a_range_and_says_when_it_matches_nothing(cli):
    X = scales(90, [1, 2, 3])
    X.iloc[:12:2, 0], X.iloc[20:30:2, 1] = 97, 99
    X.to_csv("data", index=False)
    assert read(na="97..99").isna().sum().tolist() == [6, 5, 0, 0]
    assert any("77" in note for note in cli(f"mca data {CLASSICAL} --na 77").record["notes"])


def test_an_id_is_not_advised_as_the_counts(cli):
    scales()[["q1", "q2"]].set_axis(range(1, 61)).to_csv("data", index_label="id")
    error = cli("ca data").error
    assert "--rows" in error
    assert "--counts id" not in error


@pytest.mark.parametrize("code", [-9.0, 99.0, 9e13])
def test_a_date_that_spss_declares_missing_is_missing_whatever_its_code(code):
    days = 13_900_032_000 + 86_400.0 * (np.arange(40) % 4)
    X = pd.DataFrame({"a": [1.0, 2] * 20, "b": [1.0, 1, 2, 2] * 10, "seen": days})
    X.loc[::5, "seen"] = code
    pyreadstat.write_sav(
        X, "data", variable_format={"seen": "EDATE10"}, missing_ranges={"seen": [code]}
    )
    seen = read(keep="*")["seen"]
    assert seen.isna().tolist() == (X["seen"] == code).tolist() and seen.nunique() == 4


def test_a_number_with_labels_at_its_ends_is_binned_by_its_codes(cli):
    generator = np.random.default_rng(0)
    X = pd.DataFrame(1.0 * generator.integers(3, size=(200, 2)), columns=["a", "b"])
    X["warmth"] = 1.0 * (np.arange(200) % 101)
    pyreadstat.write_sav(X, "named", variable_value_labels={"warmth": {0: "Cold", 100: "Warm"}})
    pyreadstat.write_sav(X, "plain")
    named, plain = (
        cli(f"mca {name} --bin warmth {CLASSICAL}").record for name in ("named", "plain")
    )
    np.testing.assert_allclose(named["eigenvalues"], plain["eigenvalues"])


@pytest.mark.parametrize(("encoding", "words"), [("gbk", ["是", "女"]), ("cp1252", ["Sí", "No"])])
def test_a_few_letters_of_an_old_code_page_keep_their_answers_apart(encoding, words):
    X = scales().assign(reply=words * 30)
    X.to_csv("data", index=False, encoding=encoding)
    assert read()["reply"].value_counts().tolist() == [30, 30]


def test_a_name_that_an_export_repeats_loses_no_column():
    rows = [
        [500 + i, "ab"[i % 2], "xyz"[i % 3], "Other" * (i % 4 == 0), "uv"[i % 2]] for i in range(48)
    ]
    write(text([["id", "shop", "day", "Other", "Other"], *rows]))
    assert list(read(keep=["shop", "day"])) == ["shop", "day"]
    assert read().shape == (48, 4)


def test_ticked_codes_are_not_read_as_decimals():
    codes = ["3", "3,1", "3,10", "3,100", "4"]
    scales().assign(seen=codes * 12).to_csv("data", index=False)
    found = read().drop(columns=list(scales()))
    assert found.value_counts(dropna=False).tolist() == [12] * 5


def test_a_stray_space_far_from_a_sheets_table_is_named_with_its_place():
    book, X = openpyxl.Workbook(), scales()
    for row in [list(X), *X.to_numpy().tolist()]:
        book.active.append(row)
    book.active["AZ900000"] = " "
    book.save("data.xlsx")
    with pytest.raises(ValueError, match="reaches to AZ900000, but is nearly empty"):
        read("data.xlsx")
