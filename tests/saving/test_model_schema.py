import dataclasses
import io
import os
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, SparseDiMCA, load, save
from gsgsvd._saving import schema as model_schema
from gsgsvd._saving.schema import Field, RecordFormat
from tests.saving.test_models import rewrite


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.npz"


def with_more_fields(value):
    """Return nested dataclasses as instances of subclasses that have one more field."""
    if not dataclasses.is_dataclass(value) or type(value).__name__ == "Backend":
        return value
    extra = [("cache", object, dataclasses.field(default=print))]
    wider = dataclasses.make_dataclass("Wider", extra, bases=(type(value),), frozen=True)
    names = [field.name for field in dataclasses.fields(value)]
    return wider(**{name: with_more_fields(getattr(value, name)) for name in names})


def test_a_new_field_of_every_private_class_leaves_the_bytes_alone(path, survey):
    model = SparseDiMCA(grid_size=2).fit(survey.data, survey.classes)
    save(model, path)
    before = path.read_bytes()
    model._fitted, model._tally = with_more_fields(model._fitted), with_more_fields(model._tally)
    assert model._fitted.columns.margin.cache is print
    save(model, path)
    assert path.read_bytes() == before


def test_a_renamed_class_and_field_leave_the_bytes_alone(path, counts, monkeypatch):
    model = CA().fit(counts)
    save(model, path)
    before, weighing = path.read_bytes(), model._fitted.weighing
    names = {field.name: f"new_{field.name}" for field in dataclasses.fields(weighing)}
    renamed = dataclasses.make_dataclass("Sizes", sorted(names.values()))
    stored = model_schema.RECORDS["weighing"].fields
    fields = [Field(f.name, f.meaning, held=names[f.held]) for f in stored]
    monkeypatch.setitem(
        model_schema.RECORDS, "weighing", RecordFormat("weighing", renamed, *fields)
    )
    sizes = renamed(**{new: getattr(weighing, old) for old, new in names.items()})
    model._fitted = dataclasses.replace(model._fitted, weighing=sizes)
    save(model, path)
    assert path.read_bytes() == before
    assert load(path)._fitted.weighing.new_n_rows == weighing.n_rows


def test_a_field_that_the_version_lacks_or_does_not_know_is_named(path, counts):
    save(CA().fit(counts), path)
    rewrite(path, lambda header, arrays: header["model"]["model"].pop("total"))
    with pytest.raises(ValueError, match="damaged .*'total' is absent or unknown"):
        load(path)


def test_attached_results_come_back_until_the_next_fit(path, counts):
    model = CA().fit(counts)
    model.stability_ = pd.DataFrame({"often": [0.5, np.nan], "name": ["a", "b"]}, [3, 4])
    save(model, path)
    loaded = load(path)
    pd.testing.assert_frame_equal(loaded.stability_, model.stability_)
    assert not hasattr(loaded, "validation_")
    assert not hasattr(loaded.fit(counts), "stability_")


def put_zeros(path, name, declared, held):
    with zipfile.ZipFile(path) as archive:
        members = {entry: archive.read(entry) for entry in archive.namelist()}
    start = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        start, {"descr": "|u1", "fortran_order": False, "shape": (declared,)}
    )
    members[f"{name}.npy"] = start.getvalue() + bytes(held)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for entry, content in members.items():
            archive.writestr(entry, content)


@pytest.mark.parametrize(
    ("name", "declared", "held", "problem"),
    [
        ("array_1", 2**26, 2**26, "would inflate to 67 MB"),
        ("header", 2**27, 2**27, "would inflate to 134 MB"),
        ("array_1", 2**40, 8, "which it does not hold"),
        ("unused", 2**26, 2**26, None),
    ],
)
def test_sizes_are_checked_before_anything_is_inflated(path, counts, name, declared, held, problem):
    save(CA().fit(counts), path)
    put_zeros(path, name, declared, held)
    tracemalloc.start()
    try:
        if problem is None:
            assert load(path).row_names_ == list(counts.index)
        else:
            with pytest.raises(ValueError, match=problem):
                load(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(os.name != "posix", reason="modes and links are POSIX's")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_save_keeps_the_mode_of_the_file_and_follows_a_link(path, counts, mode):
    save(CA().fit(counts), path)
    path.chmod(mode)
    link = path.with_name("link.npz")
    link.symlink_to(path.name)
    save(CA(3).fit(counts), link)
    assert link.is_symlink()
    assert (path.stat().st_mode & 0o777, load(path).n_components) == (mode, 3)
