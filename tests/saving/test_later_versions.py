"""What users stored with format version 3, or a later one, opens whole."""

import pytest

from gsgsvd import load, save
from tests.files import version_3_samples, version_4_samples
from tests.saving.test_version_2 import assert_as_recorded

STORED = {
    f"{samples.FOLDER.name}-{name}": (samples, name)
    for samples in (version_3_samples, version_4_samples)
    for name in samples.SAMPLES
}


@pytest.mark.parametrize(("samples", "name"), STORED.values(), ids=STORED)
def test_a_stored_model_reads_as_it_did_before_it_was_saved(samples, name, tmp_path):
    model = load(samples.FOLDER / f"{name}.npz")
    assert samples.SAMPLES[name][1].items() <= model.get_params().items()
    save(model, tmp_path / "again.npz")
    for opened in (model, load(tmp_path / "again.npz")):
        assert_as_recorded(samples.readings(name, opened), samples.FOLDER / f"{name}.json")
