"""A survey tool's export gives the result of its questions alone, in any language."""

import io
import json
import uuid

import numpy as np
import pandas as pd
import pytest

from gsgsvd import MCA
from gsgsvd._files import sources
from gsgsvd._files.answers import answer_reader as reader
from gsgsvd._recognition.labels import is_address, is_time
from tests.cli.helpers import (
    CLASSICAL,
    ITEMS,
    TOOLS,
    assert_eigenvalues,
    lines,
    lists_of,
    scales,
    text,
    ticks,
    times,
    workbook,
    write,
)
from tests.helpers import assert_close, block

N = 60
GERMAN = scales(words=["nie", "selten", "oft", "immer"])
CODES = scales(words=[1, 2, 3, 4])
SECONDS = np.random.default_rng(2).integers(60, 4000, N)
TOKENS = [str(uuid.UUID(int=977**12 * (i + 1))) for i in range(N)]
MAIL = [f"kunde{i}@beispiel.example" for i in range(N)]
COMMENTS = [f"Die Linie {i} kommt, wenn\nüberhaupt, spät" * (i % 4 == 0) for i in range(N)]
STEM = "Wie oft trifft Folgendes zu?"


def qualtrics(answers, with_codes=True):
    own = ["StartDate", "Status", "Progress", "Dauer", "Finished", "ResponseId", "UserLanguage"]
    keys = ["startDate", "status", "progress", "duration", "finished", "_recordId", "userLanguage"]
    wording = ["Beginn", "Art", "Fortschritt", "Dauer (s)", "Beendet", "Antwort-ID", "Sprache"]
    header = [[*own, *answers], [*wording, *(f"{STEM} - {item}" for item in ITEMS)]]
    header += [[json.dumps({"ImportId": key}) for key in [*keys, *answers]]] * with_codes
    done, language = np.where(np.arange(N) % 9, 100, 60), np.where(np.arange(N) % 3, "DE", "FR")
    seconds = SECONDS // 500 if with_codes else SECONDS  # the codes tell even a few values
    own = times("%d.%m.%Y %H:%M"), ["IP"] * N, done, seconds, done == 100, TOKENS, language
    return header + lines(*own, answers)


def headings(answers, boxes=None):
    top = ["N° du répondant", "Collecteur", STEM, "", "", ""]
    rows = [top, ["", "", *ITEMS], *lines(10**11 + 37 * np.arange(N), [77] * N, answers)]
    if boxes is None:
        return rows
    marks = [["Que prenez-vous ?", "", "", ""], TOOLS, *np.where(boxes, TOOLS, "").tolist()]
    return [row + more for row, more in zip(rows, marks, strict=True)]


def forms(answers, stamps):
    names = ["Zeitstempel", "E-Mail", *(f"{STEM} [{item}]" for item in ITEMS), "Anmerkungen"]
    return [names, *lines(stamps, MAIL, answers, COMMENTS)]


EXPORTS = {
    "three header rows": lambda a: text(qualtrics(a)),
    "two header rows, UTF-16": lambda a: text(qualtrics(a, False), "\t").encode("utf-16"),
    "three header rows in a workbook": lambda a: workbook(qualtrics(a)),
    "headings over items": lambda a: text(headings(a), ";"),
    "headings in a workbook": lambda a: workbook(headings(a)),
    "a filler below each name": lambda a: text(
        [["Nr", *a], ["", *["Antwort"] * 4], *lines(range(1, N + 1), a)]
    ),
    "wording alone": lambda a: text([list(a), ITEMS, *lines(a)]),
    "a form": lambda a: text(forms(a, times("%Y/%m/%d %I:%M:%S %p GMT+1"))),
    "a Japanese form": lambda a: text(forms(a, times("%Y年%m月%d日 %H時%M分"))),
    "a form with real times": lambda a: workbook(
        forms(a, pd.to_datetime(times("%Y-%m-%d %H:%M")).to_pydatetime())
    ),
    "random keys and a spreadsheet's days": lambda a: text(
        [
            ["Clé", "Début", *a],
            *lines(7919 * np.arange(N) ** 2 % 899_981, 45_717.5 + np.arange(N) / 7, a),
        ]
    ),
    "an unknown tool": lambda a: text(
        [
            ["clave", "IP", "inicio", "segundos", "versión", *a],
            *lines(
                TOKENS,
                [f"10.0.0.{i}" for i in range(N)],
                times("%d %B %Y, %Hh%M"),
                SECONDS,
                [3] * N,
                a,
            ),
        ]
    ),
}


@pytest.mark.parametrize("answers", [GERMAN, CODES], ids=["words", "codes"])
@pytest.mark.parametrize("form", EXPORTS)
def test_an_export_gives_the_result_of_its_questions_and_says_how(cli, form, answers):
    write(EXPORTS[form](answers))
    run = cli(f"mca data {CLASSICAL}")
    assert_eigenvalues(run, MCA().fit(answers))
    assert run.record["n_rows"] == N
    assert "Set aside" in run.err or "read as the header" in run.err


def test_names_come_from_the_first_row_and_wording_from_the_second(cli, no_report):
    write(text(qualtrics(GERMAN)))
    record = cli(f"mca data {CLASSICAL} --out out").record
    assert record["selected"][0] == list(GERMAN)
    assert record["questions"]["q2"] == f"{STEM} - {ITEMS[1]}"
    assert record["set_aside"]["StartDate"] == "times"
    assert pd.read_csv("out/rows.csv")["ResponseId"].tolist() == TOKENS
    assert pd.read_csv("out/columns.csv")["question"][0] == f"{STEM} - {ITEMS[0]}"


def test_flags_bring_back_what_was_set_aside(cli):
    rows = qualtrics(GERMAN)
    write(text(rows))
    language = [row[6] for row in rows[3:]]
    run = cli(f"mca data {CLASSICAL} --keep 'q*' --keep UserLanguage")
    assert_eigenvalues(run, MCA().fit(GERMAN.assign(language=language)))
    assert cli(f"mca data {CLASSICAL} --keep 'q*' --header-rows 1").record["n_rows"] == N + 2
    assert "'StartDate' has 60 different values" in cli("mca data --as-is").error
    assert "StartDate" in cli(f"mca data {CLASSICAL} --max-levels 60").record["selected"][0]


@pytest.mark.parametrize("name", [f"{STEM}*", "*zu?*", STEM, "The bus*"])
def test_a_column_answers_to_its_heading_its_item_and_patterns(cli, name):
    write(text(headings(GERMAN, ticks())))
    expected = GERMAN.iloc[:, :2] if name == "The bus*" else GERMAN
    assert_eigenvalues(cli(f"mca data {CLASSICAL} --keep", name), MCA().fit(expected))


@pytest.mark.parametrize("layout", ["boxes", "lists"])
def test_ticks_are_yes_or_no_variables_that_stay_together_and_apply_to_new_rows(
    cli, layout, no_report
):
    rows = headings(GERMAN, ticks())
    if layout == "lists":
        more = ["Womit fahren Sie?", *lists_of(ticks(), ";")]
        rows = [[*row, cell] for row, cell in zip(forms(GERMAN, times("%x %X")), more, strict=True)]
    write(text(rows))
    expected = MCA().fit(pd.concat([GERMAN, ticks()], axis=1))
    run = cli(f"mca data {CLASSICAL} --out out")
    assert_eigenvalues(run, expected)
    assert run.record["selected"][0][:4] == ITEMS
    assert pd.read_csv("out/columns.csv")["level"].tolist()[-2:] == ["no", "yes"]
    for kept in cli("mca data --column-radius 1.9 --no-validate --json").record["selected"]:
        assert sum(name.endswith(tuple(TOOLS)) for name in kept) in (0, 4)
    write(text([*rows[:-N], rows[-1]]), "one")
    scores = pd.read_csv(io.StringIO(cli("transform out/model.npz one").out))
    assert_close(block(scores, "score"), block(pd.read_csv("out/rows.csv"), "score")[-1:])


def test_ticks_may_be_all_that_is_analysed_or_supplementary(cli):
    write(text(headings(GERMAN, ticks())))
    record = cli(f"mca data {CLASSICAL} --supplementary 'Que*'").record
    assert [row["level"] for row in record["supplementary"]["levels"]] == ["no", "yes"] * 4
    GERMAN.assign(modes=lists_of(ticks(), ";")).to_csv("data", index=False)
    assert_eigenvalues(cli(f"mca data {CLASSICAL} --keep modes"), MCA().fit(ticks()))


def test_a_clean_file_keeps_its_names_constants_dates_and_lists(cli):
    clean = GERMAN.set_axis([f"{STEM} [{item}]" for item in ITEMS], axis=1).assign(
        Status="married",
        hour=[f"{i % 24}:00" for i in range(N)],
        wave=["2024-01-01", "2025-01-01"] * 30,
        modes=lists_of(ticks(), ";"),
    )
    clean.to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL}")
    assert_eigenvalues(run, MCA().fit(clean.replace("", None)))
    assert run.record["selected"][0][0] == clean.columns[0]
    assert "--split modes" in run.err
    assert "'Status' is the same in every row" in run.err


def test_levels_that_differ_by_a_full_stop_are_pointed_out(cli):
    write(text([list(GERMAN), *lines(GERMAN), ["nie.", "oft", "oft", "oft"]]))
    assert "differs: 'nie.' and 'nie' in 'q1'" in cli(f"mca data {CLASSICAL}").err


@pytest.mark.parametrize("first", [["Refused"] * 4, ["nie", "?", "x", "oft"], ["", "", "", "oft"]])
def test_an_unusual_first_respondent_is_no_header(cli, first):
    write(text([list(GERMAN), first, *lines(GERMAN)]))
    run = cli(f"mca data {CLASSICAL}")
    assert run.record["n_rows"] == N + 1
    assert ("--header-rows 2" in run.err) == (first[0] == "Refused")


@pytest.mark.parametrize("seed", range(3))
def test_no_row_or_column_of_random_answers_is_set_aside(cli, seed):
    generator = np.random.default_rng(seed)
    for n_rows in (4, 7, 12, 25):
        noise = generator.choice(["a", "b c", "d e f", "g"], (n_rows, 6))
        write(text([list("uvwxyz"), *noise.tolist()]))
        record = cli(f"mca data {CLASSICAL} -k 1").record
        assert (record["n_rows"], record["set_aside"]) == (n_rows, {})


def test_a_column_that_changes_only_late_in_a_long_export_is_kept(cli, monkeypatch):
    monkeypatch.setattr(sources, "CHUNK_CELLS", 90)
    monkeypatch.setattr(reader, "_SCREENED_ROWS", 20)
    answers = GERMAN.assign(town=["Ulm"] * 50 + ["Jena"] * 10)
    answers.assign(at=times("%c"), form=1).to_csv("data", index=False)
    assert_eigenvalues(cli(f"mca data {CLASSICAL}"), MCA().fit(answers))


def test_one_who_broke_off_in_the_last_row_is_no_remark(cli):
    write(text([["q1", "q2", "q3", "q4"], *lines(scales()), ["Strongly agree", "", "", ""]]))
    assert cli(f"mca data {CLASSICAL}").record["n_rows"] == N + 1


@pytest.mark.parametrize(
    ("cells", "flags", "levels"),
    [
        ("1 1,2 1,10 1,20 1,2,10", "", "1 1,10 1,2 1,2,10 1,20"),
        ("1 1,2 1,10", "", "1 1,10 1,2"),
        ("1 1,2 2,3", "--decimal point", "1 1,2 2,3"),
        ("1 1,5 2,25", "", "1 1.5 2.25"),
        ("1,00 1,10 2,25", "", "1 1.1 2.25"),
    ],
)
def test_lists_of_codes_are_not_read_as_decimals(cli, no_report, cells, flags, levels):
    GERMAN.assign(pets=np.resize(cells.split(), N)).to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL} --out out {flags}")
    table = pd.read_csv("out/columns.csv", dtype=str)
    assert table.loc[table["variable"] == "pets", "level"].tolist() == levels.split()
    assert ("read as decimal marks" in run.err) == ("." in levels)


def test_times_and_addresses_are_told_from_answers():
    stamps = [
        "2025-03-01T08:00:00Z",
        "1.3.25",
        "Sat, 1 Mar 2025 8:05",
        "2025. 3. 1. 오후 3:20:11",
        "9:30",
    ]
    assert all(map(is_time, stamps))
    assert not any(
        map(is_time, ["18-24", "1.5", "2025", "10 to 20 years", "1,2,10", "1:1 meeting"])
    )
    assert all(
        map(is_address, ["a.b@c.example", "10.1.2.3", "https://x.example/1", "+33 6 12 34 56"])
    )
    assert not any(map(is_address, ["@home", "1.2.3", "+60", "Agree"]))
