"""Which variables are kept: counts, the signal, and components that say nothing."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import selection
from scipy import linalg, sparse

import gsgsvd
from gsgsvd import DataWarning, SparseCA, SparseMCA
from gsgsvd.datasets import make_survey
from tests.helpers import KINDS, assert_same_fit, example

SPARSE_KINDS = KINDS[4:]


@pytest.mark.parametrize(
    "design",
    [
        ("MCA", "800 x 40"),
        ("MCA", "800 x 30, two levels"),
        ("MCA", "1,000 x 36, 2 to 7 levels"),
        ("CA", "counts, 40 x 30"),
        ("DiMCA", "1,000 x 36, 2 to 7 levels"),
        ("DiSCA", "300 x 60 in 4 classes"),
    ],
    ids=str,
)
def test_signal_recovers_blocks_of_different_sizes(design):
    assert selection.recovery(design, "signal", seed=7) >= 0.97


@pytest.mark.parametrize("seed", range(3))
def test_a_small_block_is_found_after_large_ones(seed):
    survey = make_survey(800, 40, variables_per_trait=[12, 7, 3], random_state=seed)
    assert SparseMCA(3, column_radius="signal").fit(survey.data).selected_ == survey.planted


@pytest.mark.parametrize("seed", range(3))
def test_with_classes_a_weak_variable_beside_strong_ones_belongs_and_noise_does_not(target, seed):
    generator, y = np.random.default_rng(seed), np.arange(800) % 2
    shifts = np.pad([2, 2, 1.5, 1, 0.7, 0.7], (0, 18))
    X = np.digitize(generator.normal(size=(800, 24)) + np.outer(y - 0.5, shifts), [-0.5, 0.5])
    model = gsgsvd.SparseDiMCA(1, row_radius=None, column_radius="signal")
    assert model.fit(target.array(X), y).selected_ == [list(range(6))]


@pytest.mark.parametrize("kind", SPARSE_KINDS)
def test_a_count_takes_the_place_of_the_default_radius(kind):
    _, X, y = example(kind)
    model = getattr(gsgsvd, kind)(n_selected=3, grid_size=4).fit(X, y)
    assert list(map(len, model.selected_)) == [3, 3]
    assert hasattr(model, "sweep_") == (kind != "SparseMCA")  # of the rows
    radii = {"row_radius": model.row_radius_, "column_radius": model.column_radius_}
    assert_same_fit(getattr(gsgsvd, kind)(**radii).fit(X, y), model)


def test_rows_can_be_counted(counts, survey):
    model = SparseCA(n_selected=4, n_selected_rows=10).fit(counts)
    assert list(map(len, model.selected_ + model.selected_rows_)) == [4, 4, 10, 10]
    model = SparseMCA(1, column_radius=None, n_selected_rows=20).fit(make_survey(60).data)
    assert len(model.selected_rows_[0]) == 20


def test_a_count_beside_a_radius_is_refused_before_the_data_are_read():
    with pytest.raises(ValueError, match="n_selected=3 takes the place of column_radius=2"):
        SparseMCA(n_selected=3, column_radius=2).fit(None)


def test_the_papers_self_scale_gives_the_counts_asked_for(self_scale):
    for count in (2, 5, 10):
        assert (
            list(map(len, SparseMCA(n_selected=count).fit(self_scale[0]).selected_)) == [count] * 2
        )


@pytest.mark.parametrize("choice", [{"n_selected": [4, 3]}, {"column_radius": "signal"}], ids=str)
def test_found_radii_come_from_chunks_and_dask_and_are_saved(tmp_path, choice):
    data = make_survey(600, 14, variables_per_trait=[6, 3]).data
    whole = SparseMCA(**choice).fit(data)
    for pieces in (iter([data[:250], data[250:]]), dd.from_pandas(data, npartitions=2)):
        assert SparseMCA(**choice).fit(pieces).selected_ == whole.selected_
    gsgsvd.save(whole, tmp_path / "model.npz")
    loaded = gsgsvd.load(tmp_path / "model.npz")
    assert loaded.get_params() == whole.get_params()
    assert loaded.decomposition_.column_radius == whole.column_radius_
    assert loaded.selected_ == whole.selected_


@pytest.mark.parametrize("n_variables", [3, 4, 5])
def test_auto_passes_over_lone_variables(n_variables):
    data = make_survey(500, n_variables, n_traits=1, variables_per_trait=3).data
    model = SparseMCA().fit(data)
    frame = model.sweep_.to_frame()
    assert min(map(len, model.selected_)) > 1
    assert frame["informative"][model.sweep_.best_row]
    assert not frame["informative"][frame["index_columns"].idxmax()]


@pytest.mark.parametrize("choice", [{"column_radius": 1}, {"n_selected": [1, 1]}], ids=str)
def test_a_lone_variable_that_was_asked_for_is_kept_with_a_warning(survey, choice):
    with pytest.warns(DataWarning, match=r"lone variable.*component 1 keeps 'q\d+'"):
        model = SparseMCA(**choice).fit(survey.data)
    assert model.eigenvalues_ == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("kind", ["CA", "SparseCA"])
def test_the_small_part_of_a_disconnected_table_is_named(counts, kind, center):
    table = counts.reindex(index=[*counts.index, "x", "y"], columns=[*counts, "z"], fill_value=0)
    table.loc[["x", "y"], "z"] = 2
    options = {"center": center} | ({"grid_size": 3} if "Sparse" in kind else {})
    with pytest.warns(DataWarning, match="disconnected.*links row 'x', 'y' and column 'z' to"):
        getattr(gsgsvd, kind)(**options).fit(table)


def test_a_large_sparse_table_is_found_to_be_disconnected():
    blocks = [np.random.default_rng(0).poisson(0.3, (900, 700)), np.ones((2, 2))]
    with pytest.warns(DataWarning, match="links row 900, 901 and column 700, 701 to"):
        gsgsvd.CA().fit(sparse.csr_array(linalg.block_diag(*blocks)))


def test_one_count_is_link_enough_and_one_variable_is_no_table_of_parts():
    table = linalg.block_diag(np.full((3, 3), 1000) + np.eye(3), np.full((2, 2), 1000))
    table[0, -1] = 1
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert gsgsvd.CA().fit(table).eigenvalues_[0] > 0.999
        gsgsvd.MCA().fit(pd.DataFrame({"a": list("xyz") * 9}))
