import io
import signal
import sys

import numpy as np
import pandas as pd
import pytest

from gsgsvd import _messages, sparse_gsvd, sweep
from gsgsvd._solver.decomposition import FIGURES
from gsgsvd._solver.sweeps.batches import BatchFitter
from tests.helpers import assert_close


@pytest.fixture
def X():
    return np.random.default_rng(1).normal(size=(10, 8))


@pytest.fixture
def batches(monkeypatch):
    """The sizes of the batches that are run; those above `batches.limit` run out of memory."""

    class Sizes(list):
        limit, error = np.inf, MemoryError()

    sizes, run = Sizes(), BatchFitter.fit

    def counted(fitter, settings, *others):
        sizes.append(settings.size)
        if settings.size > sizes.limit:
            raise sizes.error
        return run(fitter, settings, *others)

    monkeypatch.setattr(BatchFitter, "fit", counted)
    return sizes


def test_each_point_equals_the_single_fit(target, X):
    found = sweep(target.array(X), [1, 2], row_radii=[1.6, None], column_radii=3)
    for row in found.to_frame().itertuples():
        single = sparse_gsvd(
            X, row.n_components, row_radius=row.row_radius, column_radius=row.column_radius
        )
        assert {n: getattr(row, n) for n in FIGURES} == pytest.approx(
            vars(single.sparsity), abs=target.tol
        )
    target.check(found.best.right_vectors, sparse_gsvd(X, **found.best_params).right_vectors)
    target.check(found.best.left_vectors, sparse_gsvd(X, **found.best_params).left_vectors)


@pytest.mark.parametrize("options", [{"n_init": 4}, {"projection": "pocs"}], ids=str)
def test_points_equal_single_fits_with_other_options(X, options):
    frame = sweep(X, [1, 3], row_radii=[1.5, 2], column_radii=[1.5, 2], **options).to_frame()
    for row in frame.itertuples():
        radii = {"row_radius": row.row_radius, "column_radius": row.column_radius}
        single = sparse_gsvd(X, row.n_components, **radii, **options)
        assert row.fit == pytest.approx(single.sparsity.fit, abs=1e-9)


def test_the_frame_has_a_row_per_setting(X, batches):
    found = sweep(X, [3, 2], row_radii=4, column_radii=5, column_groups=list("aabbccdd"))
    frame = found.to_frame()
    assert list(frame) == [
        "n_components",
        "row_radius",
        "column_radius",
        *FIGURES,
        "converged",
        "feasible",
        "n_selected_rows",
        "n_selected",
        "n_iter",
    ]
    assert len(frame) == len(found) == 40
    assert_close(frame["column_radius"].unique(), np.linspace(1, 2, 5))
    assert frame.iloc[found.best_row, :3].to_dict() == found.best_params
    assert batches == [20]


@pytest.mark.parametrize(
    ("options", "criterion"),
    [
        ({}, "index"),
        ({"row_radii": None}, "index_columns"),
        ({"column_radii": None}, "index_rows"),
        ({"criterion": "fit"}, "fit"),
    ],
)
def test_the_best_setting_maximises_the_criterion(X, options, criterion):
    found = sweep(X, **{"row_radii": 5, "column_radii": 5} | options)
    assert found.criterion == criterion
    assert getattr(found.best.sparsity, criterion) == pytest.approx(
        found.to_frame()[criterion].max()
    )
    assert (found.best_params["row_radius"] is None) == ("row_radii" in options)


def test_an_infeasible_setting_is_marked_never_best_and_spoils_no_other(X):
    radii = [[None, 1], 2.2]
    found = sweep(X, [1, 2], row_radii=None, column_radii=radii)
    frame, alone = found.to_frame(), sweep(X, 2, row_radii=None, column_radii=radii[1:]).to_frame()
    assert frame["feasible"].tolist() == [True, True, False, True]
    assert frame["index_columns"].idxmax() == 2 != found.best_row
    assert frame["fit"][3] == pytest.approx(alone["fit"][0], abs=1e-12)


def test_without_a_sound_setting_there_is_a_frame_but_no_best(X):
    found = sweep(X, row_radii=[2], column_radii=[1.8, 2], max_iter=1)
    assert not found.to_frame()["converged"].any()
    assert "none" in repr(found)
    with pytest.raises(ValueError, match="None of the 2 settings"):
        _ = found.best


def test_paths_follow_the_groups_across_radii(X):
    found = sweep(X, row_radii=3, column_radii=4, column_groups=list("aabbccdd"))
    paths = found.paths()
    at_best = paths.xs(found.best_params["column_radius"], level="column_radius")
    assert list(paths) == list("abcd")
    assert_close(
        at_best.to_numpy().T,
        np.linalg.norm(found.best.right_vectors.reshape(4, 2, 2), axis=1),
        1e-6,
    )


def test_a_memory_budget_cuts_the_batch_and_changes_nothing(X, batches):
    whole, cut = (
        sweep(X, [1, 2], row_radii=4, column_radii=4, max_memory=m, init="svd")
        for m in (None, 30_000)
    )
    assert batches == [16, 4, 4, 4, 4]
    pd.testing.assert_frame_equal(cut.to_frame(), whole.to_frame(), atol=1e-10)
    assert_close(cut.best.right_vectors, whole.best.right_vectors)


def test_batches_are_sized_to_free_device_memory(X, batches, monkeypatch):
    monkeypatch.setattr("gsgsvd._solver.scheduling.free_memory", lambda backend: 60_000)
    sweep(X, row_radii=4, column_radii=4, init="svd")
    assert batches == [4, 4, 4, 4]


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("CUDA out of memory")], ids=repr)
def test_a_batch_that_runs_out_of_memory_is_halved(X, batches, error):
    whole = sweep(X, row_radii=4, column_radii=4)
    batches.limit, batches.error = 5, error
    cut = sweep(X, row_radii=4, column_radii=4)
    assert batches == [16, 16, 8, 4, 4, 4, 4]
    assert_close(cut.best.right_vectors, whole.best.right_vectors)
    batches.limit = 0
    with pytest.raises(type(error)):
        sweep(X)


def test_other_errors_are_not_retried(X, batches):
    batches.limit, batches.error = 0, RuntimeError("something else")
    with pytest.raises(RuntimeError, match="something else"):
        sweep(X)
    assert batches == [400]


def test_finished_settings_leave_the_batch(X, monkeypatch):
    from gsgsvd._solver.alternation import Alternation

    sizes, step = [], Alternation.round
    monkeypatch.setattr(Alternation, "round", lambda *a: sizes.append(len(a[1].value)) or step(*a))
    sweep(X, 1, init="svd")
    assert sizes[0] == 400
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < 40


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(X, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_messages, "_PROGRESS_DELAY", 0)
    sweep(X, row_radii=2, column_radii=2)
    assert ("Fitting components" in stream.getvalue()) if terminal else not stream.getvalue()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_an_interrupt_stops_a_sweep_within_its_first_batch(batches):
    X = np.random.default_rng(0).normal(size=(150, 150))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep(X, 30, row_radii=100, column_radii=100)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert len(batches) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_radii": 0}, "row_radii=0"),
        ({"row_radii": []}, "row_radii is empty"),
        ({"column_radii": [1, 0.5]}, "column_radii=0.5"),
        ({"n_components": []}, r"n_components=\[\]"),
        ({"n_components": [2, 9]}, "rank of the table, which is 8"),
        ({"criterion": "best"}, "criterion='best'"),
        ({"max_memory": 0}, "max_memory=0"),
        ({"n_jobs": 0}, "n_jobs=0"),
        ({"row_radii": 5000, "column_radii": 5000}, "25,000,000 settings, above the limit .* GB"),
        ({"row_radii": 10**12}, "above the limit"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        sweep(X, **options)
