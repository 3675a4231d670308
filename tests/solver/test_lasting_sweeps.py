"""Checkpoints, progress, sizes and spacing; the decomposition of any setting, also from a file."""

import pickle

import numpy as np
import pandas as pd
import pytest

from gsgsvd import SparseMCA, load, save, sparse_gsvd, sweep
from gsgsvd._solver.sweeps import runner
from gsgsvd._solver.sweeps.batches import BatchFitter
from tests.helpers import assert_close

X = np.random.default_rng(0).normal(size=(40, 16))
GRID = {"row_radii": [2, 3, 4, 5], "column_radii": [1.5, 2, 2.5, 3, 3.5]}


@pytest.fixture
def fitted(monkeypatch):
    """The settings that have been fitted."""
    settings = []
    fit = BatchFitter.fit
    monkeypatch.setattr(BatchFitter, "fit", lambda *a: settings.extend(a[1].tolist()) or fit(*a))
    return settings


def interrupt(done, total):
    if done >= total / 2:
        raise KeyboardInterrupt


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("is_long", [False, True])
def test_a_sweep_goes_on_where_it_was_interrupted(tmp_path, fitted, is_long, monkeypatch):
    if is_long:
        monkeypatch.setattr(runner, "WHOLE_GRID_WORK", 0)
        monkeypatch.setattr(runner, "_LEAST_PILOTED", 0)
    expected = sweep(X, 2, checkpoint=tmp_path / "unbroken", **GRID)
    n_fits = len(fitted)
    fitted.clear()
    with pytest.raises(KeyboardInterrupt):
        sweep(X, 2, checkpoint=tmp_path / "run", progress=interrupt, **GRID)
    assert 0 < len(fitted) < n_fits
    (tmp_path / "run/.123.partial.npz").write_bytes(b"what a kill leaves")
    found = sweep(X, 2, checkpoint=tmp_path / "run", **GRID)
    assert len(fitted) == n_fits
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert_close(found.decomposition(0).right_vectors, expected.decomposition(0).right_vectors)
    assert_close(found.to_frame()["fit"], sweep(X, 2, **GRID).to_frame()["fit"], 1e-7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"X": X + 1e-3 * (X[3, 4] == X)}, "other data"),
        ({"X": X[::-1]}, "other data"),
        ({"X": X[1:]}, "other data"),
        ({"column_radii": [1.5, 2]}, "other options"),
        ({"projection": "pocs"}, "other options"),
        ({"n_init": 2}, "other options"),
        ({"column_groups": np.arange(16) % 15}, "other options"),
    ],
)
def test_the_checkpoint_of_another_sweep_is_refused_and_kept(tmp_path, changes, words):
    arguments = {"X": X, "n_components": 1, "checkpoint": tmp_path, **GRID}
    sweep(**arguments)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=words):
        sweep(**arguments | changes)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["sweep.npz", "all-0.npz"])
def test_a_damaged_checkpoint_is_refused_by_name_and_kept(tmp_path, name):
    sweep(X, 1, checkpoint=tmp_path, **GRID)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"{name} is damaged"):
        sweep(X, 1, checkpoint=tmp_path, **GRID)
    assert contents(tmp_path) == before


def test_a_foreign_folder_or_batch_is_refused(tmp_path):
    for name in "ab":
        sweep(X, 1, checkpoint=tmp_path / name, **GRID)
    with pytest.raises(ValueError, match="is not the checkpoint of a sweep"):
        sweep(X, 1, checkpoint=tmp_path, **GRID)
    (tmp_path / "a/all-0.npz").replace(tmp_path / "b/all-0.npz")
    with pytest.raises(ValueError, match="batch of another sweep"):
        sweep(X, 1, checkpoint=tmp_path / "b", **GRID)


def test_progress_goes_to_a_function_or_in_plain_lines_to_a_log(capsys):
    seen = []
    sweep(X, 2, progress=lambda *pair: seen.append(pair), **GRID)
    assert seen == [(done, 20) for done in range(2, 21, 2)]
    sweep(X, 2, **GRID)
    assert capsys.readouterr().err == ""
    sweep(X, 2, progress=True, **GRID)
    assert (
        capsys.readouterr().err.splitlines()[-1] == "Fitting components for each setting: 20 of 20"
    )


def test_each_size_gives_the_fit_that_keeps_so_many():
    found = sweep(X, 2, selection_sizes=[3, 16, (8, 5)], row_radii=None)
    assert found.to_frame()["n_selected"].tolist() == [3, 16, 6.5]
    for row, size in enumerate([3, 16, (8, 5)]):
        expected = sparse_gsvd(X, 2, n_selected=size)
        assert_close(found.decomposition(row).right_vectors, expected.right_vectors, 1e-7)
    with pytest.raises(ValueError, match="takes the place of column_radii"):
        sweep(X, 2, selection_sizes=[3], column_radii=4)
    with pytest.raises(ValueError, match="give at most 16"):
        sweep(X, 2, selection_sizes=[17])


def test_radii_can_be_spaced_by_their_logarithm():
    found = sweep(X, 1, row_radii=None, column_radii=3, spacing="log")
    assert found.column_radii == pytest.approx([1, 2, 4])


@pytest.mark.parametrize("kept", [0, 2**25])
def test_any_row_has_its_decomposition(kept, monkeypatch, target):
    monkeypatch.setattr(runner, "_KEPT_ENTRIES", kept)
    metric = np.linspace(1, 2, 16)
    grid = {"row_radii": None, "column_radii": [1.5, 2, 3], "column_metric": metric}
    found = sweep(target.array(X), [1, 2], **grid).decomposition(4)
    expected = sparse_gsvd(X, 2, column_radius=2, column_metric=metric)
    target.check(found.left_vectors, expected.left_vectors)
    target.check(found.right_generalized, expected.right_generalized)


def test_an_estimators_sweep_is_saved_and_pickled_whole(survey, tmp_path):
    found = SparseMCA().sweep(survey.data, selection_sizes=[1, 2, 3], checkpoint=tmp_path / "run")
    expected = SparseMCA(n_selected=3).fit(survey.data).decomposition_
    save(found, tmp_path / "sweep.npz", metadata={"night": 1})
    assert load(tmp_path / "sweep.npz").metadata_ == {"night": 1}
    for one in (found, load(tmp_path / "sweep.npz"), pickle.loads(pickle.dumps(found))):
        pd.testing.assert_frame_equal(one.to_frame(), found.to_frame())
        assert_close(one.decomposition(-1).left_generalized, expected.left_generalized, 1e-7)
        assert_close(one.best.right_vectors, found.decomposition(found.best_row).right_vectors)
    with pytest.raises(IndexError, match="from 0 to 2"):
        found.decomposition(3)


def test_screening_at_pilots_loses_little(monkeypatch):
    table = np.random.default_rng(1).normal(size=(60, 30))
    expected = sweep(table, 1, row_radii=10, column_radii=10)
    monkeypatch.setattr(runner, "WHOLE_GRID_WORK", 0)
    found = sweep(table, 1, row_radii=10, column_radii=10)
    plain = sweep(table, 1, row_radii=10, column_radii=10, init="svd")
    fits = [one.to_frame()["fit"].mean() for one in (plain, found, expected)]
    assert fits[0] < 0.995 * fits[2] < fits[1]
    assert found.best_row == expected.best_row
