"""Chunks, Dask partitions and workers give the result of one local fit."""

import os
from pathlib import Path

import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import gsgsvd
from gsgsvd import CA, MCA, DiMCA, SparseDiMCA, SparseMCA
from gsgsvd._tables.counting import tallies
from tests.helpers import assert_close, assert_same_fit, example

CHUNKED = ["MCA", "SparseMCA", "DiSCA", "SparseDiSCA", "DiMCA", "SparseDiMCA"]


@pytest.fixture
def frame(survey):
    """Answers in which a level, a class and a missing answer first appear near the end."""
    frame = survey.data.astype(str).assign(group=survey.classes.astype(str))
    frame.loc[140:, "q1"], frame.loc[135:, "group"], frame.loc[145:, "q5"] = "0", "late", None
    return frame.assign(weight=1.0 + np.arange(150) % 3)


def chunks(frame, size=40):
    return (frame[start : start + size] for start in range(0, len(frame), size))


@pytest.mark.parametrize("kind", CHUNKED)
def test_partial_fit_equals_one_fit_on_every_back_end(target, kind):
    (expected, X, y), model = example(kind), example(kind)[0]
    order = np.lexsort((X[:, 0], y))  # so that levels and classes arrive late
    for rows in np.array_split(order, 5):
        model.partial_fit(target.array(X[rows]), y[rows])
    target.check(model.column_scores_, expected.fit(X, y).column_scores_)
    target.check(model.transform(target.array(X)), expected.transform(X))


@pytest.mark.parametrize("missing", ["level", "average"])
@pytest.mark.parametrize("kind", [SparseMCA, SparseDiMCA])
def test_an_iterator_of_chunks_equals_one_fit(frame, kind, missing):
    expected = kind(missing=missing, grid_size=5).fit(frame, "group", "weight")
    model = kind(missing=missing, grid_size=5).fit(chunks(frame), "group", "weight")
    assert_same_fit(model, expected, rows=kind is SparseDiMCA)
    assert model.column_names_ == expected.column_names_
    assert_close(model.column_table().to_numpy(), expected.column_table().to_numpy(), 1e-7)
    assert_close(model.transform(chunks(frame, 7)), expected.transform(frame), 1e-8)


def test_chunks_may_be_tuples_empty_or_in_another_column_order(frame):
    X, y = frame.drop(columns=["group", "weight"]), frame["group"]
    stream = iter([(X[:70], y[:70]), (X[:0], y[:0]), (X.iloc[70:, ::-1], y[70:])])
    assert_same_fit(DiMCA().fit(stream), DiMCA().fit(X, y))


def test_results_follow_each_new_chunk_also_after_fit(survey):
    model = MCA().fit(survey.data[:100])
    for end in (120, 150):
        model.partial_fit(survey.data[100 if end == 120 else 120 : end])
        assert_same_fit(model, MCA().fit(survey.data[:end]), rows=False)
    with pytest.raises(AttributeError, match="keeps nothing per row"):
        model.row_scores_  # noqa: B018


def test_a_bad_chunk_loses_nothing(survey):
    model = MCA().partial_fit(survey.data)
    with pytest.raises(ValueError, match="lacks the column 'q1'"):
        model.partial_fit(survey.data.drop(columns="q1"))
    assert_same_fit(model, MCA().fit(survey.data), rows=False)


def test_what_chunks_cannot_do_is_explained(survey, counts, monkeypatch):
    with pytest.raises(TypeError, match="CA needs its whole table"):
        CA().fit(chunks(counts))
    with pytest.raises(ValueError, match="needs row_radius=None"):
        SparseMCA(row_radius=3).partial_fit(survey.data)
    with pytest.raises(ValueError, match="gave no rows"):
        MCA().fit(iter([]))
    with pytest.raises(TypeError, match="give y as a column's name"):
        DiMCA().fit(chunks(survey.data), survey.classes)
    monkeypatch.setattr(tallies, "MOST_BURT_LEVELS", 29)
    with pytest.raises(ValueError, match="30 levels, above the limit of 29.*would take"):
        MCA().partial_fit(survey.data)


def test_local_workers_change_no_result(counts):
    alone, spread = (gsgsvd.sweep(counts, row_radii=4, column_radii=4, n_jobs=n) for n in (None, 2))
    pd.testing.assert_frame_equal(spread.to_frame(), alone.to_frame(), atol=1e-9)
    assert_close(spread.best.right_vectors, alone.best.right_vectors)


@pytest.fixture(scope="module")
def client():
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    # The cluster closes a worker for good if it is absent a set time after a death, by default
    # 15 s. A worker that one test killed may be restarting after another's kill just then.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_the_cluster_listens_on_the_loopback_alone(client):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [c for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}


@pytest.fixture(params=["healthy", "a worker is killed"])
def cluster(request, client, tmp_path):
    """Two worker processes; the first to finish a task and start another may die on the spot."""
    marker = str(tmp_path / "killed")

    class Killer(WorkerPlugin):
        finished = 0

        def transition(self, key, start, finish, **_):
            self.finished += start == "executing"
            if finish == "executing" and self.finished:
                try:
                    os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
                except FileExistsError:
                    return
                os._exit(1)

    client.wait_for_workers(2)
    kills = request.param != "healthy"
    if kills:
        client.register_plugin(Killer(), name=marker)
    yield client
    assert Path(marker).exists() == kills


def test_a_dask_frame_equals_the_local_one(cluster, frame):
    lazy = dd.from_pandas(frame, npartitions=7)
    for kind in (SparseMCA, SparseDiMCA):
        expected = kind(grid_size=5).fit(frame, "group", "weight")
        model = kind(grid_size=5).fit(lazy, "group", "weight")
        assert_same_fit(model, expected, rows=False)
    assert_close(model.transform(lazy), expected.transform(frame), 1e-8)
    by_series = DiMCA().fit(lazy.drop(columns=["group", "weight"]), lazy["group"], lazy["weight"])
    assert_same_fit(by_series, DiMCA().fit(frame, "group", "weight"))


def test_a_sweep_on_a_cluster_equals_the_local_one(cluster, counts):
    options = {"row_radii": 6, "column_radii": 6, "max_memory": 50_000}
    with joblib.parallel_config(backend="dask"):
        spread = gsgsvd.sweep(counts, [2, 3], n_jobs=-1, **options)
    alone = gsgsvd.sweep(counts, [2, 3], **options)
    pd.testing.assert_frame_equal(spread.to_frame(), alone.to_frame(), atol=1e-9)
    assert_close(spread.best.left_vectors, alone.best.left_vectors)


def test_a_bootstrap_on_a_cluster_equals_the_local_one(cluster, survey):
    model = SparseMCA(column_radius=1.6, max_memory=50_000).fit(survey.data)  # many batches
    with joblib.parallel_config(backend="dask"):
        spread = gsgsvd.selection_stability(model, survey.data, n_boot=12, n_jobs=-1)
    alone = gsgsvd.selection_stability(model, survey.data, n_boot=12)
    pd.testing.assert_frame_equal(spread.frequencies, alone.frequencies)
    assert_close(spread.congruence, alone.congruence, 1e-8)


def test_chunks_that_disagree_on_a_columns_type_are_pointed_out(survey):
    with (
        pytest.warns(gsgsvd.DataWarning, match="disconnected parts"),
        pytest.warns(gsgsvd.DataWarning, match="'q1' holds 1, 2, 3 both as numbers and as text"),
    ):
        MCA().fit(iter([survey.data, survey.data.astype(str)]))
