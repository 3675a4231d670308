"""`read_table` is the command's reader, and speaks of Python's arguments."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from gsgsvd import DataWarning, read_table
from gsgsvd._messages import collected_warnings
from tests.cli.helpers import AGREEMENT, ITEMS, TOOLS, lines, lists_of, scales, text, ticks, times


def read(content, **options):
    with collected_warnings() as notes:
        return read_table(io.StringIO(content), **options), " ".join(map(str, notes))


def test_an_export_gives_ordered_categoricals_and_warns_of_each_guess(tmp_path):
    header = [["At", "q1", "q2", "q3", "q4", "modes", "w"], ["Time", *ITEMS, "Which?", "Weight"]]
    rows = lines(times("%c"), scales(), lists_of(ticks(), ";"), np.resize([0.5, 1.25], 60))
    (tmp_path / "export.gz").write_bytes(gzip.compress(text(header + rows).encode()))
    with pytest.warns(DataWarning) as caught:
        frame = read_table(tmp_path / "export.gz")
    boxes = [f"modes: {tool}" for tool in TOOLS]
    assert frame.columns.tolist() == ["q1", "q2", "q3", "q4", *boxes, "w"]
    assert frame["q1"].dtype == pd.CategoricalDtype(AGREEMENT, ordered=True)
    assert frame["q3"].tolist() == scales()["q3"].tolist()
    assert frame["w"].tolist()[:2] == [0.5, 1.25]
    assert frame.attrs["questions"]["q2"] == ITEMS[1]
    assert frame.attrs["column_groups"] == dict.fromkeys(boxes, "modes")
    notes = " ".join(str(entry.message) for entry in caught)
    assert "header_rows=1" in notes and "'At' (times)" in notes and "--" not in notes
    assert {entry.filename for entry in caught} == {__file__}


def test_counts_are_told_from_coded_answers(counts):
    frame, notes = read(counts.assign(Total=counts.sum(axis=1)).to_csv())
    pd.testing.assert_frame_equal(
        frame,
        counts.astype(float),
        check_names=False,
        check_index_type=False,
        check_column_type=False,
    )
    assert "keep_totals=True" in notes
    coded = scales(words=[1, 2, 3]).rename(index="p{}".format).to_csv(index_label="who")
    assert read(coded, na=3)[0]["q1"].cat.categories.tolist() == [1, 2]
    assert read(coded, kind="counts")[0].dtypes.tolist() == [float] * 4


def test_classes_stay_beside_counts_and_measurements_beside_answers(counts):
    frame, notes = read(counts.assign(group=list("xyz") * 8).to_csv())
    assert (frame["group"].tolist(), frame["a"].tolist()) == (list("xyz") * 8, counts["a"].tolist())
    survey = scales().assign(age=np.arange(60) % 40, pay=np.arange(60) % 50, weight=[1, 300] * 30)
    frame, more = read(survey.to_csv(index=False))
    assert [kind.name for kind in frame.dtypes] == ["category"] * 4 + ["float64"] * 3
    assert notes == more == ""


def test_columns_can_be_crossed():
    answers = scales()
    frame, _ = read(answers.to_csv(index=False), rows=["q1", "q2"], columns="q3")
    expected = pd.crosstab(answers["q1"] + " / " + answers["q2"], answers["q3"])
    assert frame.columns.tolist() == AGREEMENT
    assert (frame.loc[expected.index, expected.columns].to_numpy() == expected.to_numpy()).all()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("x;a;b\nr;1.200;5\ns;7;30\nt;3;4\n", {}, "decimal='point' or decimal='comma'"),
        ("x,a,b\nr,1,\ns,7,30\nt,3,4\n", {"kind": "counts"}, "empty_as_zero=True"),
        ("x,a,n\nr,p,1\nr,q,2\ns,p,4\n", {"kind": "counts"}, "rows='x', columns='a', counts='n'"),
        ("a,b\n1,2\n2,1\n", {"keep": "c"}, "no column 'c', which keep names"),
        ("a,b\n1,2\n2,1\n", {"kind": "wide"}, "kind='wide' is not known"),
        ("a,b\n1,2\n2,1\n", {"header_row": 0}, "header_row=0 is not valid"),
    ],
)
def test_an_error_names_pythons_arguments(content, options, words):
    with pytest.raises(ValueError, match=words):
        read(content, **options)
