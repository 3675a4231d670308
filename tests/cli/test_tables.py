"""Pivot tables and long tables give the analysis of their inner cells."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import CA
from tests.cli.helpers import (
    AGREEMENT,
    CLASSICAL,
    assert_eigenvalues,
    scales,
    text,
    workbook,
    write,
)
from tests.helpers import assert_close, block

ROWS = pd.MultiIndex.from_product([["Nord", "Süd", "West"], ["F", "M"]], names=["Land", "Sex"])
COLUMNS = pd.MultiIndex.from_product([["Tee", "Saft"], [2023, 2024]], names=["Drink", "Jahr"])
TABLE = pd.DataFrame(np.random.default_rng(0).integers(1, 90, (6, 4)), ROWS, COLUMNS)
FLAT = TABLE.set_axis(list("abcd"), axis=1)
LONG = FLAT.groupby("Land").sum().rename_axis(columns="Ware").stack().rename("n").reset_index()
JOINED = [f"{land} / {sex}" for land, sex in ROWS]


def outline(heading=None, closing=None, label=lambda land, sex: [sex], end=None):
    """Return FLAT with a row above or below each land's, and perhaps a grand total."""
    width = len(label("", ""))
    rows = [[*["Land", "Sex"][:width], *FLAT]]
    for land, part in FLAT.groupby("Land"):
        rows += [heading(land, part.sum().tolist())] if heading else []
        rows += [[*label(*name), *cells] for name, *cells in part.itertuples()]
        rows += [closing(land, part.sum().tolist())] if closing else []
    return rows + ([[end, *[""] * (width - 1), *FLAT.sum().tolist()]] if end else [])


def merged(land, sex):
    return [land * (sex != "M"), sex]


def excel(frame):
    file = io.BytesIO()
    frame.to_excel(file)
    return file.getvalue()


def with_column_subtotals():
    rows = [
        ["Anzahl", "Spaltenbeschriftungen"],
        ["", "Tee", "", "Tee Ergebnis", "Saft", "", "Saft Ergebnis", "Gesamtergebnis"],
        ["Zeilen", 2023, 2024, "", 2023, 2024, "", ""],
    ]
    cells = TABLE.to_numpy().tolist()
    return rows + [
        [name, a, b, a + b, c, d, c + d, a + b + c + d]
        for name, (a, b, c, d) in zip(JOINED, cells, strict=True)
    ]


PIVOTS = {
    "subtotals above": lambda: workbook(outline(lambda land, sums: [land, *sums], end="Yhteensä")),
    "subtotals below": lambda: text(
        outline(None, lambda land, sums: [f"{land} 小計", "", *sums], merged, "総計")
    ),
    "subtotals called total": lambda: text(
        outline(None, lambda land, sums: ["", "Total", *sums], merged, "Total")
    ),
    "headings without counts": lambda: text(outline(lambda land, sums: [land, "", "", "", ""])),
    "merged labels": lambda: workbook(outline(label=merged)),
    "repeated labels": FLAT.to_csv,
    "pandas' two headers": TABLE.to_csv,
    "pandas' merged cells": lambda: excel(TABLE),
    "subtotals in columns": lambda: workbook(with_column_subtotals()),
}


@pytest.mark.parametrize("form", PIVOTS)
def test_a_pivot_table_gives_its_inner_cells_under_joined_labels(cli, no_report, form):
    write(PIVOTS[form]())
    run = cli(f"ca data {CLASSICAL} --out out")
    assert_eigenvalues(run, CA().fit(FLAT.to_numpy()))
    rows = pd.read_csv("out/rows.csv", index_col=0)
    assert rows.index.tolist() == JOINED
    assert run.record["selected"][0] in (list(FLAT), [f"{a} / {b}" for a, b in COLUMNS])
    again = pd.read_csv(io.StringIO(cli("transform out/model.npz data").out), index_col=0)
    assert_close(block(again, "score"), block(rows, "score"))


def test_three_levels_of_subtotals_are_found_and_can_be_kept(cli):
    rows = [["x", "a", "b"]]
    for land, part in TABLE.groupby("Land"):
        rows.append([land, *part.to_numpy().reshape(-1, 2).sum(axis=0).tolist()])
        for (_, sex), a, b, c, d in part.itertuples():
            rows += [[sex, a + c, b + d], ["young", a, b], ["old", c, d]]
    write(text(rows))
    run = cli(f"ca data {CLASSICAL}")
    assert_eigenvalues(run, CA(1).fit(TABLE.to_numpy().reshape(-1, 2)))
    assert "Left out as subtotals: row 'Nord', " in run.err
    assert cli(f"ca data {CLASSICAL} --keep-totals").record["n_rows"] == len(rows) - 1


def test_subtotals_are_found_beside_empty_cells_and_rows_that_have_none(cli):
    groups = (
        "Europe,10,22,33\nFr,1,20,3\nDe,9,2,30\nJapan,7,7,1\n",
        "America,5,15,19\nUS,5,,11\nCa,,15,8\n",
    )
    write("x,a,b,c\n" + "".join(groups) + "Ergebnis,22,44,53\n")
    inner = [[1, 20, 3], [9, 2, 30], [7, 7, 1], [5, 0, 11], [0, 15, 8]]
    assert_eigenvalues(cli(f"ca data {CLASSICAL} --empty-as-zero"), CA().fit(inner))
    write("x,a,b,c\n" + groups[0])
    assert "the sum of others: 'Europe'" in cli(f"ca data {CLASSICAL}").err


def test_labels_that_repeat_do_not_turn_counts_into_labels(cli, counts):
    (table := counts.set_axis(list("pqrstuvwxyzo") * 2) // 4 + 1).to_csv("data", index_label="x")
    assert_eigenvalues(cli(f"ca data {CLASSICAL}"), CA().fit(table))


def test_random_tables_have_no_subtotals(cli):
    generator = np.random.default_rng(0)
    for n_rows in [4, 6, 6, 8, 9] * 4:
        pd.DataFrame(generator.poisson(3, (n_rows, 3)) + 1).add_prefix("c").to_csv("data")
        assert cli(f"ca data {CLASSICAL}").record["n_rows"] == n_rows


def test_percentages_beside_counts_are_set_aside(cli):
    cells = [
        [name, a, 10, b, 20]
        for name, (a, b) in zip(JOINED, FLAT.to_numpy()[:, :2].tolist(), strict=True)
    ]
    write(text([["", "Tee", "", "Saft", ""], ["", "n", "%", "n", "%"], *cells]))
    assert_eigenvalues(cli(f"ca data {CLASSICAL}"), CA(1).fit(FLAT.iloc[:, :2]))


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.assign(Ware=LONG["Ware"].map(ord)),
        LONG.assign(Ware=LONG["Ware"].map(ord), Land=LONG["Land"].map(ROWS.levels[0].get_loc)),
        LONG[["n", "Land", "Ware"]].iloc[::-1],
    ],
    ids=["words", "years", "codes", "counts first"],
)
def test_a_long_table_is_refused_with_the_flags_that_read_it(cli, frame):
    frame.to_csv("data", index=False)
    flags = "--rows Land --columns Ware --counts n"
    assert flags in cli("ca data").error
    assert_eigenvalues(cli(f"ca data {CLASSICAL} {flags}"), CA().fit(FLAT.groupby("Land").sum()))


def test_a_long_table_with_gaps_is_told_too(cli):
    cells = [
        (2015 + (i + j) % 6, land, 10 * i + j) for i, land in enumerate("NSEWXY") for j in range(3)
    ]
    write(text([["year", "land", "n"], *cells]))
    assert "--rows year --columns land --counts n" in cli("ca data").error


def test_a_long_table_adds_repeated_lines_and_leaves_out_totals(cli, no_report):
    totals = LONG.groupby("Land", as_index=False)["n"].sum().assign(Ware="Total")
    halves = LONG.assign(n=LONG["n"] / 2)
    pd.concat([halves, totals, halves]).to_csv("data", index=False)
    wide = FLAT.groupby("Land").sum()
    run = cli(f"ca data {CLASSICAL} --rows Land --columns Ware --counts n --out out")
    assert_eigenvalues(run, expected := CA().fit(wide))
    wide.to_csv("wide")
    for name in ("data", "wide"):
        scores = pd.read_csv(io.StringIO(cli("transform out/model.npz", name).out))
        assert_close(block(scores, "score"), expected.row_scores_)


def test_two_columns_of_answers_are_crossed_in_the_order_of_their_scales(cli, no_report):
    answers, weights = scales(200), np.resize([0.5, 1, 2], 200)
    answers.loc[:4, "q1"] = None
    answers[["q1", "q2"]].to_csv("two", index=False)
    assert "--rows q1 --columns q2" in cli("ca two").error
    answers.assign(w=weights).to_csv("data", index=False)
    run = cli(
        f"ca data {CLASSICAL} --rows q1 --columns q2 --weights w --supplementary q3 --out out"
    )
    table, beside = (
        pd.crosstab(answers["q1"], answers[name], weights, aggfunc="sum").fillna(0)
        for name in ("q2", "q3")
    )
    model = CA().fit(table.loc[AGREEMENT, AGREEMENT])
    assert_eigenvalues(run, model)
    assert "Left out for a missing answer: 5" in run.err
    assert pd.read_csv("out/rows.csv")["q1"].tolist() == AGREEMENT
    found = pd.read_csv("out/supplementary_columns.csv")
    assert_close(block(found, "score"), model.transform_columns(beside.loc[AGREEMENT, AGREEMENT]))


def test_a_large_crossed_table_stays_sparse(cli):
    generator = np.random.default_rng(0)
    documents = np.arange(30_000) % 6000
    words = (
        generator.integers(1000, size=documents.size) * 2
        + (documents + (generator.random(documents.size) < 0.1)) % 2
    )
    pd.DataFrame({"document": documents, "word": words}).to_csv("data", index=False)
    expected = CA(1).fit(sparse.csr_array((np.ones(words.size), (documents, words))))
    tracemalloc.start()
    run = cli(f"ca data {CLASSICAL} -k 1 --rows document --columns word")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run.record["eigenvalues"] == pytest.approx(expected.eigenvalues_, rel=1e-8)
    assert peak < 8 * 6000 * 2000 / 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("ca data --rows Land", "give both --rows and --columns"),
        ("ca data --rows Land --columns Land", "must name different columns"),
        ("ca data --rows Land --columns Ware --counts Ware", "must name different columns"),
        (
            "ca data --rows Land --columns n --counts Ware",
            "line 2, column 'Ware': 'a' is not a number",
        ),
        (
            "ca data --rows Land --columns Ware --drop-row Ost",
            "no row 'Ost', which --drop-row names",
        ),
        ("dimca data --classes Land --weights n", "use ca with --rows, --columns"),
    ],
)
def test_a_wrong_crossing_names_its_cause(cli, flags, words):
    LONG.to_csv("data", index=False)
    assert words in cli(flags).error
