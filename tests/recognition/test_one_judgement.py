"""The reader of files, the fit and the report judge a label, a column or a total alike."""

import io

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd._messages import collected_warnings
from gsgsvd._recognition.labels import are_codes

SCALE = ["Never", "Sometimes", "Often", "Always"]


@pytest.mark.parametrize(
    "label",
    [
        "Don't know",
        "Rather not say",
        "Declined",
        "Skipped",
        "Not sure",
        "No opinion",
        "N/A",
        "null",
    ],
)
def test_a_non_answer_is_off_the_scale_and_is_a_code_for_the_report(label):
    recoder = gsgsvd.Recoder().fit(pd.DataFrame({"q": [label, *SCALE[::-1]]}))
    assert recoder.orders_["q"] == [*SCALE, label]
    assert are_codes([*SCALE, label]) == [False] * 4 + [True]


def test_none_is_a_step_of_a_scale():
    scale = ["None", "Mild", "Moderate", "Severe"]
    assert gsgsvd.Recoder().fit(pd.DataFrame({"q": scale[::-1]})).orders_["q"] == scale
    assert not any(are_codes(scale))


@pytest.mark.parametrize("name", ["uuid", "respondent", "Serial", "case_id"])
def test_one_name_is_an_id_to_the_reader_and_among_counts(name):
    generator = np.random.default_rng(0)
    table = pd.DataFrame(generator.poisson(2, (40, 4)) + 1, columns=list("abcd"))
    table[name] = np.sort(generator.choice(9000, 40, replace=False))
    with collected_warnings():
        read = gsgsvd.read_table(io.StringIO(table.to_csv(index=False)), kind="answers")
    assert read.index.name == name
    with pytest.warns(gsgsvd.DataWarning, match=f"like an id.*{name}"):
        gsgsvd.CA().fit(table)


def test_a_fit_warns_of_the_subtotals_that_the_reader_leaves_out():
    parts = np.random.default_rng(0).poisson(40, (2, 3, 4))
    rows = np.concat([np.vstack([part.sum(axis=0), part]) for part in parts])
    table = pd.DataFrame(rows, ["North", "a", "b", "c", "South", "d", "e", "f"], list("wxyz"))
    with pytest.warns(gsgsvd.DataWarning, match="subtotals: row 'North', 'South'"):
        assert list(gsgsvd.read_table(io.StringIO(table.to_csv())).index) == list("abcdef")
    with pytest.warns(gsgsvd.DataWarning, match="totals: row 'North', 'South'"):
        gsgsvd.CA().fit(table)
