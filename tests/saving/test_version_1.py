"""What users stored with format version 1 opens whole, and reads as it did."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from gsgsvd import load, save
from gsgsvd._cli import main
from tests.files.version_1_samples import FOLDER, METADATA, SAMPLES, data, plain, readings


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


def assert_reads_as_recorded(name, model):
    found = {key: plain(frame) for key, frame in readings(name, model).items()}
    for key, table in recorded(name).items():
        for column, values in table.items():
            # The release took those who gave no answer, and fractional weights, for cases.
            if name == "mca_averaged" and column.startswith(("v_test", "eta2")):
                assert np.isfinite(found[key][column]).all()
            else:
                # A new solution is as exact as the iteration; all else was stored.
                tol = 1e-7 if key.endswith("partial_fit") else 1e-10
                same = pytest.approx(values, abs=tol, nan_ok=True)
                assert found[key][column] == same, (key, column)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_model_opens_whole(name):
    model, (kind, options, _) = load(FOLDER / f"{name}.npz"), SAMPLES[name]
    assert type(model).__name__ == kind
    assert {option: getattr(model, option) for option in options} == options
    assert model.get_params().get("init", "svd") == "svd"
    assert model.metadata_ == METADATA or name == "command_line"
    assert_reads_as_recorded(name, model)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_model_loses_nothing_by_being_saved_again(name, tmp_path):
    old = load(FOLDER / f"{name}.npz")
    save(old, tmp_path / "again.npz")
    model = load(tmp_path / "again.npz")
    assert (model.get_params(), model.metadata_) == (old.get_params(), old.metadata_)
    assert_reads_as_recorded(name, model)


def test_the_command_reads_new_rows_as_it_read_those_of_a_stored_model(tmp_path, capsys):
    X = data("command_line")[0].fillna("skipped")
    X.to_csv(tmp_path / "new.csv")
    assert main(["transform", str(FOLDER / "command_line.npz"), str(tmp_path / "new.csv")]) == 0
    scores, rows = (
        pd.read_csv(io.StringIO(capsys.readouterr().out)),
        recorded("command_line")["rows"],
    )
    assert scores["id"].tolist() == rows["labels"]
    for column in ("score_1", "score_2", "cos2_1"):
        assert scores[column].tolist() == pytest.approx(rows[column], abs=1e-9)
