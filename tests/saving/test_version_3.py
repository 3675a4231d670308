"""What users stored with format version 3 opens whole."""

import pytest

from gsgsvd import load, save
from tests.files.version_3_samples import FOLDER, SAMPLES, readings
from tests.saving.test_version_2 import assert_as_recorded


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_model_reads_as_it_did_before_it_was_saved(name, tmp_path):
    model = load(FOLDER / f"{name}.npz")
    assert SAMPLES[name][1].items() <= model.get_params().items()
    save(model, tmp_path / "again.npz")
    for opened in (model, load(tmp_path / "again.npz")):
        assert_as_recorded(readings(name, opened), FOLDER / f"{name}.json")
