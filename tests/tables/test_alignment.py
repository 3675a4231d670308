"""What comes beside a table meets the right rows and columns, in every container."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from gsgsvd import (
    CA,
    MCA,
    Binner,
    DataWarning,
    DiMCA,
    DiSCA,
    SparseCA,
    SparseMCA,
    confidence_regions,
    sparse_gsvd,
)
from gsgsvd._tables.reading.samples import read_groups
from tests.helpers import assert_close, assert_same_fit, indicator_of


def test_groups_go_by_label_and_say_so_where_their_index_may_be_mere_order(counts):
    table = counts.reset_index(drop=True)
    groups, X = pd.Series(np.arange(24) // 6), table.sort_values("a")
    model = SparseCA(1, row_radius=1, column_radius=None)
    expected = sorted(model.set_params(row_groups=groups).fit(table).selected_rows_[0])
    with pytest.warns(DataWarning, match="row_groups is matched to the rows by its index"):
        assert sorted(model.fit(X).selected_rows_[0]) == expected
    assert sorted(model.set_params(row_groups=groups[::-1]).fit(X).selected_rows_[0]) == expected
    with pytest.raises(ValueError, match="row_groups repeats the label 'x'"):
        model.set_params(row_groups=groups.set_axis(["x"] * 24)).fit(X)


def test_the_variables_of_an_indicator_go_by_label(survey):
    table, variables = indicator_of(survey.data)
    groups = pd.Series(variables, table.columns).sample(frac=1, random_state=0)
    assert_same_fit(MCA(indicator_groups=groups).fit(table), MCA().fit(survey.data))


def test_labels_that_partly_disagree_are_never_matched_in_silence(counts):
    y = pd.Series(np.arange(24) % 4, [*counts.index[1:], "other"])
    with pytest.warns(DataWarning, match="y has the row labels of X in another order"):
        DiSCA().fit(counts, y)
    with pytest.raises(ValueError, match="row labels of by do not match.*'other'"):
        read_groups(y, counts.index, labelled=True)


def test_a_frame_made_of_the_fitted_array_is_matched_by_its_numbers(counts):
    model = CA().fit(counts.to_numpy())
    assert_close(model.transform(pd.DataFrame(counts.to_numpy()).iloc[:, ::-1]), model.row_scores_)


def test_the_transition_formulas_match_the_training_rows_by_label(counts):
    model = CA().fit(counts)
    assert_close(model.transition(counts[::-1], to="columns"), model.column_scores_)


def test_a_frame_declares_which_columns_go_together(survey):
    X, pair = survey.data.copy(), [survey.planted[0][0], survey.noise[0]]
    X.attrs["column_groups"] = dict.fromkeys([*pair, "absent"], "ticks")
    for fitted in (SparseMCA(column_radius=1.6).fit, SparseMCA(column_radius=1.6).partial_fit):
        kept = fitted(X.assign(w=1), None, "w").selected_
        assert {len(set(pair) & set(names)) for names in kept} <= {0, 2}
        assert any(pair[1] in names for names in kept)


def test_classes_beside_partitions_go_by_position_if_each_index_starts_afresh(survey):
    X, y = survey.data.astype(str), survey.classes.astype(str)
    lazy = dd.from_pandas(X, npartitions=3).reset_index(drop=True)
    weights = pd.Series(1.0 + np.arange(150) % 3)
    extras = dd.from_pandas(y, npartitions=3), dd.from_pandas(weights, npartitions=2)
    assert_same_fit(DiMCA().fit(lazy, *extras), DiMCA().fit(X, y, weights))
    with pytest.raises(ValueError, match="y has 149 values, but X has 150 rows"):
        DiMCA().fit(lazy, dd.from_pandas(y[:-1], npartitions=3))
    with pytest.raises(TypeError, match="give y as a column's name, or a Dask Series"):
        DiMCA().fit(lazy, y.to_numpy())


def test_classes_beside_labelled_partitions_go_by_label(survey):
    X, y = survey.data.astype(str)[20:], survey.classes.astype(str)
    shuffled = dd.from_pandas(y.sample(frac=1, random_state=0), npartitions=2, sort=False)
    model = DiMCA().fit(dd.from_pandas(X, npartitions=3), shuffled)
    assert_same_fit(model, DiMCA().fit(X, y[20:]))


def test_a_column_that_comes_late_is_named_once(survey):
    X = survey.data
    with pytest.warns(DataWarning, match="column 'q1' was not in the first rows") as caught:
        MCA().fit(iter([X[:50].drop(columns="q1"), X[50:100], X[100:]]))
    assert len(caught) == 1


def test_partitions_are_matched_by_name(survey):
    X = survey.data.astype(str)
    lazy = dd.from_map(lambda k: X[:70] if k else X.iloc[70:, ::-1], [1, 0], enforce_metadata=False)
    assert_same_fit(MCA().fit(lazy), MCA().fit(X), rows=False)


@pytest.mark.parametrize("index", [None, "id"])
def test_an_index_stored_in_arrow_labels_the_rows(counts, index):
    X = counts.set_axis(pd.Index(np.random.default_rng(0).permutation(24), name=index))
    tables = [pa.Table.from_pandas(X), pa.RecordBatch.from_pandas(X)]
    for table in tables if index else [*tables, pl.from_arrow(tables[0])]:
        model = CA().fit(table)
        assert_same_fit(model, CA().fit(X))
        assert model.row_names_ == X.index.tolist()


def test_record_batches_keep_their_names_also_as_a_stream(survey):
    X = survey.data.astype(str)
    model, table = MCA().fit(X), pa.Table.from_pandas(X.iloc[:, ::-1])
    assert_close(model.transform(table.to_batches()[0]), model.row_scores_)
    assert_close(model.transform(table.to_batches(40)), model.row_scores_)
    assert_close(MCA().fit(table.to_reader(40)).eigenvalues_, model.eigenvalues_)


def views(X):
    return pa.table(
        {name: pa.array(X[name].tolist(), pa.string_view(), from_pandas=True) for name in X}
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda X: views(X.map("{:.0f}".format, na_action="ignore")),
        lambda X: pl.from_pandas(X).cast(pl.Int128),
        lambda X: da.from_array(X.to_numpy(), chunks=40),
    ],
    ids=["string_view", "Int128", "dask.array"],
)
def test_rarer_containers_of_answers_give_the_same_fit(survey, form):
    X = survey.data.astype(float).mask(np.random.default_rng(0).random((150, 10)) < 0.1)
    expected, model = DiMCA().fit(X, survey.classes), DiMCA().fit(form(X), survey.classes)
    assert_same_fit(model, expected)
    assert_close(model.transform(form(X)), expected.transform(X))


@pytest.mark.parametrize(
    "form",
    [
        lambda X: pl.from_pandas(X).cast(pl.Int128),
        lambda X: da.from_array(X.to_numpy(), chunks=5),
        lambda X: X.astype(pd.SparseDtype(int, 0)),
    ],
    ids=["Int128", "dask.array", "sparse frame"],
)
def test_rarer_containers_of_counts_give_the_same_fit(counts, form):
    y = da.from_array(np.arange(24) % 4, chunks=7)
    assert_same_fit(
        DiSCA().fit(form(counts), y, y + 1), DiSCA().fit(counts, y.compute(), y.compute() + 1)
    )
    assert CA().fit(counts, None, pl.Series([2] * 24, dtype=pl.Int128)).sample_size_ == 48
    model = CA().fit(form(counts))
    assert_same_fit(model, CA().fit(counts))
    assert_close(model.transform_columns(form(counts)), model.column_scores_)


@pytest.mark.parametrize("lazy", ["X", "beside", "both"])
def test_rows_that_dask_has_sorted_keep_their_classes_and_weights(survey, lazy):
    X = survey.data.astype(int).sample(frac=1, random_state=0)
    y, weights = survey.classes.astype(str)[X.index], 1.5 + X.index.to_series() % 3
    model = DiMCA().fit(X, y, weights)
    rows = X if lazy == "beside" else dd.from_pandas(X, 3, sort=lazy == "X")
    beside = [y, weights] if lazy == "X" else [dd.from_pandas(v, 2) for v in (y, weights)]
    assert model.score(rows, *beside) == pytest.approx(model.score(X, y, weights))
    means = [
        confidence_regions(model, table, by, sample_weight=w, n_boot=20).means
        for table, by, w in ((rows, *beside), (X, y, weights))
    ]
    assert_close(*means)
    if lazy != "X":
        assert_close(DiMCA().fit(rows, *beside).eigenvalues_, model.eigenvalues_)
        assert_close(DiMCA().partial_fit(rows, *beside).eigenvalues_, model.eigenvalues_)


def test_groups_in_a_frame_go_by_label(counts):
    by = pd.DataFrame({"group": np.arange(24) // 6}, counts.index)
    assert read_groups(by[::-1], counts.index, labelled=True).codes.tolist() == by["group"].tolist()


def test_a_score_says_if_its_classes_are_out_of_order_or_of_another_type(counts):
    y = pd.Series(np.arange(24) % 4, counts.index)
    model = DiSCA().fit(counts, y)
    with pytest.warns(DataWarning, match="y has the row labels of X in another order"):
        model.score(pa.Table.from_pandas(counts), y[::-1])
    with pytest.warns(DataWarning, match="None of the classes in y"):
        assert model.score(counts, y.astype(str)) == 0


def test_chunks_may_come_as_a_list_and_be_added_to_a_fit(survey):
    X, y = survey.data.astype(int), survey.classes
    expected = DiMCA().fit(X, y).eigenvalues_
    arrays = [(X[:70].to_numpy(), y[:70]), (X[70:].to_numpy(), y[70:])]
    assert_close(DiMCA().fit(arrays).eigenvalues_, expected)
    rest = iter([(X[70:90], y[70:90]), (X[90:].iloc[:, ::-1], y[90:])])
    assert_close(DiMCA().fit(X[:70], y[:70]).partial_fit(rest).eigenvalues_, expected)


def test_a_dask_array_serves_outside_the_estimators_too(counts):
    table = counts.to_numpy(float)
    lazy = da.from_array(table, chunks=5)
    assert_close(sparse_gsvd(lazy).singular_values, np.linalg.svdvals(table)[:2])
    assert_close(Binner().fit_transform(lazy), Binner().fit_transform(table))
