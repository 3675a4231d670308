"""What users stored with format version 2 opens whole, and the format has not changed unsaid."""

import json

import numpy as np
import pytest

from gsgsvd import load, save
from gsgsvd._saving.schema import VERSION
from tests.files import release_0_2_samples as released
from tests.files import version_1_samples
from tests.files.version_2_samples import CHANGES, FOLDER, all_readings


def assert_as_recorded(found, path):
    for key, table in json.loads(path.read_text("utf-8")).items():
        tol = 1e-7 if key.endswith("partial_fit") else 1e-10  # that one is solved anew
        for column, values in table.items():
            assert found[key][column] == pytest.approx(values, abs=tol, nan_ok=True), (key, column)


@pytest.mark.parametrize("folder", [FOLDER, released.FOLDER], ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", CHANGES)
def test_a_stored_model_reads_as_it_did_before_it_was_saved(folder, name):
    model = load(folder / f"{name}.npz")
    assert {option: getattr(model, option) for option in CHANGES[name]} == CHANGES[name]
    assert_as_recorded(all_readings(name, model), folder / f"{name}.json")


@pytest.mark.parametrize("name", released.COMMANDS)
def test_a_model_that_the_command_stored_opens_whole_and_places_rows_as_it_did(name, tmp_path):
    model, scores = load(released.FOLDER / f"{name}.npz"), released.transformed(name)
    save(model, tmp_path / "again.npz")
    for opened in (model, load(tmp_path / "again.npz")):
        found = released.command_readings(opened) | {"transform": scores}
        assert_as_recorded(found, released.FOLDER / f"{name}.json")


@pytest.mark.parametrize("name", CHANGES)
def test_a_new_parameter_comes_with_a_new_version(name):
    """Or an older release would call the file damaged, where it should ask for an upgrade."""
    with np.load(FOLDER / f"{name}.npz") as archive:
        header = json.loads(archive["header"].tobytes())
    is_same = set(header["parameters"]) == set(load(FOLDER / f"{name}.npz").get_params())
    assert is_same or header["version"] < VERSION


@pytest.mark.parametrize("name", ["mca_averaged", "mca_excluded", "dimca", "ca_uncentred"])
def test_a_model_of_version_1_has_the_tests_of_a_new_fit_to_frequencies(name):
    old = load(version_1_samples.FOLDER / f"{name}.npz")
    assert old.weight_type == old.weight_type_ == "frequency"
    new = type(old)(**old.get_params()).fit(*version_1_samples.data(name))
    assert old.sample_size_ == pytest.approx(new.sample_size_)
    for table in ("summary", "column_table", "variable_table"):
        found, expected = (getattr(model, table)() for model in (old, new))
        for column in expected:
            # The file lacks the variance among those who answered, so that is an estimate.
            is_estimate = name == "mca_averaged" and column.startswith(("v_test", "eta2"))
            close = pytest.approx(expected[column].tolist(), rel=0.1 * is_estimate, abs=1e-8)
            assert found[column].tolist() == close, column
