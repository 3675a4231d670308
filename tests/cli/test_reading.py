"""Files as people really save them give the clean file's result, or say what is ambiguous."""

import csv

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA
from gsgsvd._files import sources
from tests.cli.helpers import CLASSICAL, text, workbook, write

COUNTS = [
    ["région", "thé", "café, noir", "eau", "jus"],
    ["Île", 1200, 35.5, 7, 12],
    ["Nord", 340, 1560.25, 90, 31],
    ["Süd", 15, 220, 1234567, 8],
    ["Est; Ouest", 77, 5, 410, 650],
    ["Centre", 9, 61, 33, 270],
]


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal})


def frame_of(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def spaced(rows):
    return [
        [],
        *(["", *row[:2], "", *row[2:], ""] for row in rows[:3]),
        [""] * 8,
        *(["", *row[:2], "", *row[2:]] for row in rows[3:]),
        [],
    ]


def with_totals(rows, name):
    rows = [[*rows[0], name], *([*row, sum(row[1:])] for row in rows[1:])]
    return [*rows, [name, *np.array([row[1:] for row in rows[1:]]).sum(axis=0).tolist()]]


FORMS = {
    "clean": text,
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "Windows code page": lambda rows: text(rows).encode("cp1252"),
    "decomposed accents": lambda rows: text(rows).replace("é", "e\u0301"),
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "declared delimiter": lambda rows: "sep=;\n" + text(rows, ";"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "CRLF": lambda rows: text(rows, ending="\r\n"),
    "CR": lambda rows: text(rows, ending="\r"),
    "no last line ending": lambda rows: text(rows).rstrip(),
    "title": lambda rows: "Drinks, by region; 2024\n\n" + text(rows),
    "padded title and source": lambda rows: text(
        [["Drinks"] + [""] * 4, *rows, ["Source: us"]], ";"
    ),
    "empty rows and columns": lambda rows: text(spaced(rows)),
    "named empty column": lambda rows: text([[*rows[0], "remarks"], *rows[1:]]),
    "stray spaces": lambda rows: text([[f" {cell}\xa0 " for cell in row] for row in rows]),
    "code fence": lambda rows: f"```csv\n{text(rows)}```\n",
    "padding of NULs": lambda rows: text([[f"{row[0]}\0\0", *row[1:]] for row in rows]),
    "a row of dashes": lambda rows: text([rows[0], ["", *"----"], *rows[1:]]),
    "repeated header": lambda rows: text([*rows[:3], rows[0], *rows[3:]]),
    "workbook": workbook,
    "untidy workbook": lambda rows: workbook([["Drinks"], *spaced(rows)], notes=[["by us"]]),
    "Parquet": lambda rows: frame_of(rows).to_parquet(),
    "Parquet with an index": lambda rows: frame_of(rows).set_index(rows[0][0]).to_parquet(),
}
COUNT_FORMS = {
    "decimal commas": lambda rows: text(rows, ";", number=grouped("", ",")),
    "thousands commas": lambda rows: text(rows, number=grouped(",", ".")),
    "thousands points": lambda rows: text(rows, ";", number=grouped(".", ",")),
    "thousands spaces": lambda rows: text(rows, ";", number=grouped("\u202f", ",")),
    "thousands apostrophes": lambda rows: text(rows, ";", number=grouped("'", ".")),
    "no corner": lambda rows: text([["", *rows[0][1:]], *rows[1:]]),
    "R's short header": lambda rows: text([rows[0][1:], *rows[1:]], "\t"),
    "labels last": lambda rows: text([[*row[1:], row[0]] for row in rows]),
    "totals": lambda rows: text(with_totals(rows, "Total")),
    "pandas margins": lambda rows: text(with_totals(rows, "All")),
    "totals in another language": lambda rows: text(with_totals(rows, "Yhteensä")),
    "totals as formulas": lambda rows: workbook([*rows, ["TOTAL", *["=SUM(B2:B6)"] * 4]]),
}


@pytest.fixture
def answers(survey):
    data = survey.data.iloc[:40, :4].astype(int)
    data["q1"] = data["q1"].map({1: "Déçu", 2: "None", 3: "très, très"})
    return [
        ["id", *data.columns],
        *([f"p{i}", *row] for i, row in enumerate(data.to_numpy().tolist())),
    ]


@pytest.mark.parametrize("form", FORMS | COUNT_FORMS)
def test_every_form_of_counts_gives_the_clean_result(cli, form):
    write((FORMS | COUNT_FORMS)[form](COUNTS))
    expected = CA().fit(frame_of(COUNTS).set_index("région"))
    assert cli(f"ca data {CLASSICAL}").record["eigenvalues"] == pytest.approx(
        expected.eigenvalues_, rel=1e-12
    )
    record = cli("ca data --row-radius 2.2 --column-radius none --json").record
    assert record["selected"][0] == COUNTS[0][1:]
    assert record["selected_rows"][0] == [row[0] for row in COUNTS[1:]]


@pytest.mark.parametrize("cells", [10**6, 40])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_answers_gives_the_clean_result(cli, monkeypatch, answers, form, cells):
    monkeypatch.setattr(sources, "CHUNK_CELLS", cells)
    write(FORMS[form](answers))
    expected = MCA().fit(frame_of(answers).set_index("id"))
    assert cli(f"mca data --id id {CLASSICAL}").record["eigenvalues"] == pytest.approx(
        expected.eigenvalues_, rel=1e-12
    )


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("Windows code page", "read as cp1252"),
        ("title", "'Drinks by region; 2024' above it was skipped"),
        ("padded title and source", "Skipped below the table: 'Source: us'"),
        ("totals", "Left out as totals: row 'Total'; column 'Total'"),
        ("totals in another language", "row 'Yhteensä'; column 'Yhteensä'"),
        ("named empty column", "Left out as empty: column 'remarks'"),
    ],
)
def test_whatever_is_guessed_or_left_out_is_said(cli, form, words):
    write((FORMS | COUNT_FORMS)[form](COUNTS))
    run = cli(f"ca data {CLASSICAL}")
    assert words in run.err
    assert any(words in note for note in run.record["notes"])


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "Москва Петербург Казань Самара"), ("cp932", "東京都 大阪府 ひらがな カタカナ")],
)
def test_other_code_pages_are_found_or_can_be_named(cli, encoding, words):
    names = words.split()
    write(
        text([["x", *names], *([f"r{i}", *row[1:]] for i, row in enumerate(COUNTS[1:]))]).encode(
            encoding
        )
    )
    assert cli(f"ca data {CLASSICAL} --encoding {encoding}").record["selected"][0] == names
    assert "was read as" in cli(f"ca data {CLASSICAL}").err


def test_totals_can_be_kept_and_a_chance_sum_is_not_one(cli):
    write(text(with_totals(COUNTS, "Total")))
    without, kept = (cli(f"ca data {CLASSICAL} {flag}").record for flag in ("", "--keep-totals"))
    assert kept["total_inertia"] == pytest.approx(without["total_inertia"] / 4)
    write("x,a,b,c\nr,1,2,3\ns,4,1,5\nt,0,7,7\n")
    whole = CA(1).fit([[1, 2, 3], [4, 1, 5], [0, 7, 7]]).total_inertia_
    assert cli(f"ca data {CLASSICAL}").record["total_inertia"] == pytest.approx(whole)


def test_a_last_row_of_totals_is_no_respondent(cli, answers):
    write(text(answers))
    expected = cli(f"mca data --id id {CLASSICAL}").record["eigenvalues"]
    write(text([*answers, ["Total", "", 80, 81, 79]]))
    assert cli(f"mca data --id id {CLASSICAL}").record["eigenvalues"] == expected


@pytest.mark.parametrize(("flag", "value"), [("point", 1.2), ("comma", 1200)])
def test_an_ambiguous_number_is_settled_by_a_flag(cli, flag, value):
    write("x;a;b;c\nr;1.200;5;1\ns;7;30;2\nt;3;4;50\n")
    assert (
        "line 2, column 'a': '1.200' could be 1.2 or 1200. Say which with --decimal"
        in cli("ca data").error
    )
    expected = CA().fit([[value, 5, 1], [7, 30, 2], [3, 4, 50]]).eigenvalues_
    assert cli(f"ca data {CLASSICAL} --decimal {flag}").record["eigenvalues"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("content", "words", "flag"),
    [
        ("x,a,b\nr,1,\ns,7,30\nt,3,4\n", "line 2, column 'b' is empty", "--empty-as-zero"),
        ("x,a,b\nr,1,NA\ns,7,30\nt,3,4\n", "'NA' is not a count", "--na NA --empty-as-zero"),
        ("x,a,b,c\nr,1,2,p\ns,7,30,q\nt,3,4,q\n", "column 'c': 'p' is not a number", "--drop c"),
        (
            "year,a,b\n" + "".join(f"{2000 + i},{i * i},7\n" for i in range(6)),
            "even steps",
            "--id year",
        ),
        (
            "p,q,,s,t\nx,a,b,c,d\nr,1,2,3,4\ns,7,30,1,1\nt,3,4,9,2\n",
            "line 1 looks like the header",
            "--header-row 2",
        ),
        (workbook(COUNTS, copy=COUNTS), "tables on the sheets 'table', 'copy'", "--sheet copy"),
        (text(COUNTS, ":"), "--delimiter", "--delimiter :"),
        (
            text(COUNTS).encode() + "Français,1,2,3,4\n".encode("cp1252"),
            "partly UTF-8",
            "--encoding cp1252",
        ),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_an_unclear_file_names_the_cause_and_the_flag_that_settles_it(cli, content, words, flag):
    write(content)
    line = cli("ca data").error
    assert words in line
    assert flag.split()[0] in line
    assert cli(f"ca data {CLASSICAL} {flag}").status == 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "has no table"),
        ("x,a,b\n", "has no table"),
        ("x,a,a\nr,1,2\ns,3,1\n", "several columns named 'a'"),
        ("x,a,b\nr,1,2\ns,3,1\nt,4,4\nu,1,9,5\n", "line 5: '5' stands in column 4"),
        ('x,a,b\nr,1,2\n"s,3,1\nt,4,4\nu,1,9\n', "line 3: .*quote"),
        (
            "x;a;b\nr;1,5;2\ns;3.25;1\nt;1,5;2\n",
            "line 3, column 'a': '3.25' is not a number with a decimal comma",
        ),
        ("x,a,b\nr,1,-2\ns,3,1\n", r"holds -2.0 at \['r', 'b'\]"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(32, 128)), "binary data"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (b"PAR1 cut short", "not a Parquet file"),
    ],
)
def test_a_faulty_file_gets_one_line_that_locates_the_fault(cli, content, words):
    write(content)
    assert pd.Series([cli("ca data").error]).str.contains(words).all()


def test_none_and_na_are_answers_unless_named_and_the_missing_are_listed(cli, answers):
    answers[3][2], answers[4][2], answers[5][2] = "", "NA", "NA"
    write(text(answers))
    frame = frame_of(answers).set_index("id").replace("", None)
    run = cli(f"mca data --id id {CLASSICAL}")
    assert run.record["eigenvalues"] == pytest.approx(MCA().fit(frame).eigenvalues_)
    assert "Read as missing: 1 empty cell, in 'q2'" in run.err
    assert "Read as real answers, not as missing: 'None', 'NA'" in run.err
    run = cli(f"mca data --id id {CLASSICAL} --na NA --missing average")
    expected = MCA(missing="average").fit(frame.replace("NA", None))
    assert run.record["eigenvalues"] == pytest.approx(expected.eigenvalues_)
    assert "Read as missing: 'NA' (2 times), in 'q2'" in run.err


def test_spellings_of_a_level_are_merged_and_reported_unless_kept_apart(cli, answers):
    expected = MCA().fit(frame_of(answers).set_index("id")).eigenvalues_
    row = next(row for row in answers if row[1] == "Déçu")
    row[1], row[2] = "DÉÇU", f"{row[2]}.0"
    write(text(answers))
    run = cli(f"mca data --id id {CLASSICAL}")
    assert run.record["eigenvalues"] == pytest.approx(expected)
    assert "Spellings were merged: 'DÉÇU' with 'Déçu' in 'q1'" in run.err
    row[2] = int(float(row[2]))
    write(text(answers))
    apart = MCA().fit(frame_of(answers).set_index("id")).eigenvalues_
    run = cli(f"mca data --id id {CLASSICAL} --keep-case")
    assert run.record["eigenvalues"] == pytest.approx(apart)
    assert "may be typing mistakes, and can dominate a map: q1=DÉÇU" in run.err


def test_codes_keep_their_spelling_and_a_measurement_is_pointed_out(cli):
    rows = [[["+60", "60", "060"][i % 3], i % 25] for i in range(100)]
    write(text([["band", "age"], *rows]))
    assert "'age' has 25 different numbers" in cli(f"mca data {CLASSICAL} --out out").err
    assert pd.read_csv("out/columns.csv")["level"][:3].tolist() == ["60", "'+60", "060"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year,a,b\n1990,1,9\n2000,7,3\n2005,4,4\n", "'year' was read as counts"),
        ("r,10,20,5\ns,30,5,9\nt,7,8,40\nu,3,12,6\n", "The columns are named '10', '20', '5'"),
        ("a,b\nr,1,9\ns,7,3\nt,4,4\n", "The header is one name short"),
        ("x,a,b\nr,1,9\ns,7,3\nSubtotal,8,13\nt,4,5\n", "named like totals: 'Subtotal'"),
        ("x,a,b\nr,1,9\ns,7,3\nSubtotal,8,12\nt,4,5\n", "Left out as subtotals: row 'Subtotal'"),
    ],
)
def test_a_doubtful_reading_gets_a_note(cli, content, words):
    write(content)
    assert any(words in note for note in cli(f"ca data {CLASSICAL}").record["notes"])


def test_a_title_with_a_comma_is_not_a_short_header(cli, answers):
    rows = [row[1:4] for row in answers]
    write("Survey of staff, wave 2\n" + text(rows))
    expected = MCA().fit(frame_of(rows)).eigenvalues_
    assert cli(f"mca data {CLASSICAL}").record["eigenvalues"] == pytest.approx(expected)


def test_parquet_may_have_a_numeric_index_and_nested_columns(cli):
    frame = frame_of(COUNTS).drop(columns="région").set_axis(pd.Index([1, 2, 4, 8, 9], name="year"))
    frame.assign(tags=[[1], [], None, [2, 3], [1]]).to_parquet("data")
    record = cli(f"ca data --drop tags {CLASSICAL}").record
    assert record["eigenvalues"] == pytest.approx(CA().fit(frame).eigenvalues_)


def test_keep_case_keeps_numeric_codes_apart_too(cli):
    write(text([["code", "b"], *([["1.1", "1.10", "1.2"][i % 3], i % 4] for i in range(25))]))
    for flag, inertia in (("", 2), ("--keep-case", 2.5)):
        assert cli(f"mca data {CLASSICAL} {flag}").record["total_inertia"] == pytest.approx(inertia)
