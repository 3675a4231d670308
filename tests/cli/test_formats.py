"""Every format and every parser gives the same table, at the cost of what was asked for."""

import bz2
import gzip
import io
import lzma
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsgsvd import MCA
from gsgsvd._files import sources
from gsgsvd._files.formats import unpacking
from gsgsvd._files.formats.delimited import as_text, undecoded
from gsgsvd._files.formats.regular_text import RegularText
from gsgsvd._files.options import ReadingOptions
from gsgsvd._saving.csv_text import write_csv
from tests.cli.helpers import CLASSICAL, assert_eigenvalues, lines, scales, text, workbook, write

ANSWERS = scales()
CSV = ANSWERS.to_csv(index=False).encode()


def zipped(content, *others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("export/answers.csv", "__MACOSX/._answers.csv", *others):
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zip": zipped,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_a_compressed_file_is_read_unless_it_is_damaged_or_inflates_too_far(
    cli, monkeypatch, tmp_path, packer
):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    write(packed := PACKERS[packer](CSV))
    assert_eigenvalues(cli(f"mca data {CLASSICAL}"), MCA().fit(ANSWERS))
    write(packed[:70] + bytes(60) + packed[130:])
    assert "cannot be unpacked" in cli("mca data").error
    monkeypatch.setattr(unpacking, "_ALWAYS_ALLOWED", 10_000)
    write(PACKERS[packer](CSV + b"\n" * 1_000_000))
    assert "over 200 times its size" in cli("mca data").error
    assert cli(f"mca data {CLASSICAL} --max-inflation 100000").status == 0
    assert not list(scratch.iterdir())


def test_a_zip_file_of_several_tables_names_them(cli):
    write(zipped(CSV, "other.csv"))
    assert "holds 'export/answers.csv', 'other.csv'" in cli("mca data").error


@pytest.mark.parametrize("content", [CSV, gzip.compress(CSV), ANSWERS.to_parquet()], ids=range(3))
def test_a_dash_is_standard_input(cli, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_eigenvalues(cli(f"mca - {CLASSICAL}"), MCA().fit(ANSWERS))


@pytest.mark.parametrize("program", ["SPSS", "Stata"])
def test_labelled_files_give_labels_in_order_and_their_missing_codes(cli, no_report, program):
    codes = scales(words=[1, 2, 3, 4]).astype(float)
    refused = 99 if program == "SPSS" else "a"
    data = codes.astype(float if program == "SPSS" else object)
    data.iloc[:6, 0], data.iloc[6:9, 1] = refused, 8
    labels = {1: "nie", 2: "selten", 4: "immer", 8: "weiß nicht", refused: "verweigert"}
    options = {"column_labels": list("ABCD"), "variable_value_labels": dict.fromkeys(data, labels)}
    if program == "SPSS":
        pyreadstat.write_sav(data, "data", missing_ranges={"q1": [{"lo": 90, "hi": 99}]}, **options)
    else:
        data = data.astype(dict.fromkeys(["q2", "q3", "q4"], int)).map(
            lambda v: v if v == "a" else int(v)
        )
        options["variable_value_labels"] |= {
            name: {k: v for k, v in labels.items() if k != refused} for name in ("q2", "q3", "q4")
        }
        pyreadstat.write_dta(data, "data", missing_user_values={"q1": ["a"]}, **options)
    codes.iloc[:6, 0] = codes.iloc[6:9, 1] = np.nan
    run = cli(f"mca data {CLASSICAL} --na 8 --missing average --out out")
    assert_eigenvalues(run, MCA(missing="average").fit(codes))
    assert pd.read_csv("out/columns.csv")["level"][:4].tolist() == ["nie", "selten", "3", "immer"]
    assert run.record["questions"]["q2"] == "B"
    assert "'verweigert' (6 times), in 'q1', as the file declares" in run.err
    cli(f"mca data {CLASSICAL} --as-is --out out")
    assert "verweigert" in pd.read_csv("out/columns.csv")["level"].tolist()
    write(Path("data").read_bytes()[:300])
    assert f"not a file of {program} that can be read" in cli("mca data").error


def test_a_dropped_parquet_column_is_not_read(cli):
    pq.write_table(pa.table({"junk": np.arange(60), **ANSWERS}), "data")
    content, part = Path("data").read_bytes(), pq.read_metadata("data").row_group(0).column(0)
    start, size = part.dictionary_page_offset, part.total_compressed_size
    write(content[:start] + b"\xff" * size + content[start + size :])
    assert_eigenvalues(cli(f"mca data {CLASSICAL} --drop junk"), MCA().fit(ANSWERS))
    assert cli("mca data").status == 2


@pytest.mark.parametrize(("state", "flags"), [("hidden", ""), ("visible", "--sheet table")])
def test_another_sheet_is_not_read(cli, state, flags):
    book = openpyxl.load_workbook(io.BytesIO(workbook([list(ANSWERS), *lines(ANSWERS)])))
    other = book.create_sheet("scratch")
    other["A1"] = other["XFD1048576"] = "x"
    other.sheet_state = state
    book.save("data")
    assert_eigenvalues(cli(f"mca data {CLASSICAL} {flags}"), MCA().fit(ANSWERS))


def test_a_quoted_cell_may_hold_lines_that_look_like_rows(cli):
    comments = [
        "Dear team,\nit was slow, loud, late, cold, and full" if i == 5 else "fine"
        for i in range(60)
    ]
    ANSWERS.assign(comment=comments).to_csv("data", index=False)
    run = cli(f"mca data {CLASSICAL} --drop comment")
    assert_eigenvalues(run, MCA().fit(ANSWERS))
    assert "runs from line 7 to line 8" in run.err


def cells_of(path, cells):
    notes = []
    source = sources.File("data", path).source(
        ReadingOptions(delimiter=",", header_row=1, header_rows=1), notes.append, counts=False
    )
    try:
        frames = list(source.table.frames(source.header.names, cells))
    except ValueError as error:
        return str(error)
    return [row for frame in frames for row in frame.itertuples(name=None)], set(notes)


CELLS = [
    "",
    " ",
    "a",
    "é",
    "1",
    "NA",
    '"x,y"',
    '"p\nq"',
    '"a""b"',
    '""',
    ' "z"',
    '5"',
    '"c"d',
    "\x0b",
]
ROWS = st.one_of(
    *(st.lists(st.sampled_from(CELLS[:n]), min_size=3, max_size=3) for n in (6, 10)),
    st.lists(st.sampled_from(CELLS), max_size=3),
)


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(rows=st.lists(ROWS, max_size=8), ending=st.sampled_from(["\n", "\r\n"]), end=st.booleans())
def test_every_parser_reads_the_same_cells_and_line_numbers(tmp_path_factory, rows, ending, end):
    path = tmp_path_factory.getbasetemp() / "parsers.csv"
    content = ending.join(["u,v,w", "1,2,3", *map(",".join, rows)]) + ending * end
    path.write_bytes(content.encode())
    found = [cells_of(path, cells) for cells in (1000, 4)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pyarrow.csv", None)
        found += [cells_of(path, cells) for cells in (1000, 4)]
        patch.setattr(RegularText, "of", lambda *_: None)
        assert found == [cells_of(path, 1000)] * 4


@pytest.mark.parametrize("absent", ["nothing", "pyarrow.csv"])
def test_regular_text_takes_the_fast_parsers(monkeypatch, absent):
    monkeypatch.setitem(sys.modules, absent, None)
    block = RegularText.of(
        text([["a", 'b,"c"'], [], ["d\ne", ""], ["a", "f"]]).encode(), ","
    ).block(5)
    assert block.numbers.tolist() == [5, 7, 9]
    assert [list(block.cells(j)) for j in (0, 1)] == [["a", "d e", "a"], ['b,"c"', "", "f"]]


@pytest.mark.parametrize("size", range(12))
def test_undecoded_lines_end_where_decoded_ones_do(size):
    read = partial(undecoded, io.BytesIO("a,é\r\nb\rc\n\r\r\n日本\rd".encode()))
    pieces = [as_text(piece) for piece in iter(partial(read, size), b"")]
    lines = ["a,é\n", "b\n", "c\n", "\n", "\n", "日本\n", "d"]
    assert [line for piece in pieces for line in piece] == lines
    assert size or len(pieces) == len(lines)


@pytest.mark.parametrize("absent", ["nothing", "pyarrow"])
def test_tables_are_written_as_pandas_writes_them(monkeypatch, absent):
    generator = np.random.default_rng(0)
    values = generator.normal(size=25_000) * 10.0 ** generator.integers(-12, 20, 25_000)
    values[:6] = [0.0, -0.0, np.nan, np.inf, 1e-4, 123456789.5]
    edges = np.outer([1, -1, 2, -2.5], [float(f"1e{n}") for n in range(-12, 18)]).ravel()
    values[6:366] = np.concat([edges, np.nextafter(edges, 0), np.nextafter(edges, 2 * edges)])
    labels = np.resize(np.array(["a,b", 'c"d', "e\nf", None, 3, 2.5], dtype=object), values.size)
    table = pd.DataFrame({"x": values, "y,z": values > 0, "n": 1, "s": values.astype("f4")}, labels)
    expected, file = table.to_csv(index_label="index", lineterminator="\n"), io.StringIO()
    monkeypatch.setitem(sys.modules, absent, None)
    monkeypatch.delitem(sys.modules, "gsgsvd._saving.arrow_text", raising=False)
    write_csv([table], file)
    assert file.getvalue().splitlines() == expected.splitlines()


def test_a_very_long_label_or_number_is_only_text(cli, no_report):
    ANSWERS.assign(code=["9" * 5000, "-" + "1" * 100_000 + "x"] * 30).to_csv("data", index=False)
    assert cli(f"mca data {CLASSICAL} --out out").status == 0
    assert "9" * 5000 in Path("out/columns.csv").read_text()
