import datetime
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import torch

import gsgsvd
from gsgsvd import CA, MCA, SparseMCA, load, save
from gsgsvd._arrays import to_host
from gsgsvd._saving.schema import VERSION
from tests.helpers import KINDS, assert_close, assert_same_fit, example

STORED = Path(__file__).parents[1] / "files/version_1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.npz"


def rewrite(path, change):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_from_any_back_end_loads_as_numpy_and_transforms_identically(target, path, kind):
    model, X, y = example(kind)
    save(model.fit(target.array(X), y), path)
    loaded, rows = load(path), X.astype(target.precision)
    assert (type(loaded), loaded.get_params()) == (type(model), model.get_params())
    assert type(loaded.row_scores_) is np.ndarray
    assert (loaded.transform(rows) == model.transform(rows)).all()
    assert (loaded.row_scores_ == to_host(model.row_scores_)).all()
    for table in ("summary", "row_table", "column_table", "variable_table"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(model, table)(), atol=1e-6)


def test_a_model_of_tensors_loads_without_pytorch(path):
    model, X, _ = example("SparseMCA", device=torch.device("cpu"))
    save(model.fit(torch.tensor(X)), path)
    code = (
        "import sys, gsgsvd; model = gsgsvd.load(sys.argv[1]); "
        "print(model.transform([[1] * 8])[0, 0], 'torch' in sys.modules)"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, path], capture_output=True, text=True, check=True
    )
    assert run.stdout.split() == [str(model.transform([[1] * 8])[0, 0]), "False"]


def test_the_sweep_the_counts_and_the_metadata_come_back(path, survey):
    model = SparseMCA(grid_size=4, exclude={"q1": [2]}).fit(survey.data[:100])
    save(model, path, metadata={"wave": 3, "when": datetime.date(2024, 5, 1)})
    loaded = load(path)
    pd.testing.assert_frame_equal(loaded.sweep_.to_frame(), model.sweep_.to_frame())
    pd.testing.assert_frame_equal(loaded.sweep_.paths(), model.sweep_.paths())
    assert loaded.metadata_ == {"wave": 3, "when": datetime.date(2024, 5, 1)}
    assert_same_fit(loaded.partial_fit(survey.data[100:]), model.fit(survey.data), rows=False)


@pytest.mark.parametrize(
    "levels",
    [
        [1.5, "a", None],
        [(1, 2), (1, 3), b"x"],
        [True, False, None],
        list(pd.date_range("2024-01-01", periods=3, tz="UTC")),
        list(pd.interval_range(0, 3)),
        list(pd.period_range("2024-01", periods=3, freq="M")),
    ],
    ids=str,
)
def test_labels_of_any_type_come_back(path, survey, levels):
    X = survey.data.astype(int).map(lambda level: levels[level - 1])
    X.index = pd.MultiIndex.from_product([range(50), list("abc")])
    save(MCA().fit(X), path)
    loaded = load(path)
    assert_close(loaded.transform(X), loaded.row_scores_)
    assert loaded.row_table().index.equals(X.index)


def test_a_label_that_cannot_be_saved_is_named_and_the_old_file_stays(path, counts):
    save(CA().fit(counts), path)
    with pytest.raises(TypeError, match="Cannot save .* a frozenset"):
        save(CA(3).fit(counts.rename(columns={"a": frozenset()})), path)
    assert load(path).n_components == 2
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-200]),
        lambda path: path.write_bytes(path.read_bytes()[:900] + b"??" + path.read_bytes()[902:]),
        lambda path: np.savez(path, other=np.ones(3)),
        lambda path: np.savez(path, header=np.array([print], dtype=object)),
        lambda path: rewrite(path, lambda header, arrays: arrays.pop("array_2")),
        lambda path: rewrite(path, lambda header, arrays: arrays.update(array_0=np.ones(7))),
        lambda path: rewrite(path, lambda header, arrays: header.update(estimator="print")),
    ],
    ids=[
        "empty",
        "cut",
        "altered",
        "other npz",
        "pickle",
        "array lost",
        "wrong shape",
        "other class",
    ],
)
def test_a_damaged_file_is_refused(path, counts, damage):
    save(CA().fit(counts), path)
    damage(path)
    with pytest.raises(ValueError, match="model.npz is damaged or is not a gsgsvd model"):
        load(path)


def test_a_newer_format_asks_for_an_upgrade(path, counts):
    save(CA().fit(counts), path)
    rewrite(path, lambda header, arrays: header.update(version=VERSION + 1, model=None))
    with pytest.raises(
        ValueError, match=f"version {VERSION + 1}, but this release reads up to version {VERSION}"
    ):
        load(path)


@pytest.mark.parametrize("kind", ["SparseCA", "SparseDiMCA"])
def test_files_of_version_1_open_whole(kind):
    """Users hold files like these, so they are never to be written again."""
    model, rows = load(STORED / f"{kind}.npz"), pd.read_csv(STORED / f"{kind}.csv", index_col=0)
    X = rows.drop(columns=["score_1", "score_2", "group"])
    assert_close(model.transform(X), rows[["score_1", "score_2"]].to_numpy(), 1e-12)
    assert model.metadata_ == {"note": "version 1"}
    assert len(model.sweep_.to_frame()) == 9
    assert len(model.sweep_.paths()) == 6
    assert_close(model.transition(X, rows["group"], to="columns"), model.column_scores_, 1e-7)
    assert len(model.level_table(rows["group"])) == 3
    assert "It keeps" in gsgsvd.report(model)
    if kind == "SparseDiMCA":
        eigenvalues = model.eigenvalues_
        assert_close(model.partial_fit(X, rows["group"]).eigenvalues_, eigenvalues)


@pytest.mark.parametrize("column", [pl.Series, pa.array, pd.array])
def test_groups_in_a_column_of_any_library_come_back(path, survey, column):
    groups = [f"group {k // 2}" for k in range(survey.data.shape[1])]
    save(SparseMCA(1, column_radius=1, column_groups=column(groups)).fit(survey.data), path)
    assert load(path).column_groups == groups
