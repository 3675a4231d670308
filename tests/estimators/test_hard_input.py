"""Seeded properties of the estimators, and tables at the edge of what makes sense."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import gsgsvd
from gsgsvd import CA, MCA, DiMCA, DiSCA, SparseCA, SparseMCA
from gsgsvd._arrays import to_host
from gsgsvd._solver.spectrum import RankError
from tests.helpers import (
    KINDS,
    TARGETS,
    assert_close,
    assert_meets_constraints,
    assert_same_axes,
    assert_same_fit,
    example,
)

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
radii = st.none() | st.floats(1, 3)


@settings(max_examples=150)
@given(
    st.sampled_from(KINDS),
    st.sampled_from(TARGETS[:6]),
    generators,
    radii,
    radii,
    st.integers(1, 3),
)
def test_small_messy_data_give_finite_tables_that_meet_their_constraints(
    kind, target, generator, row_radius, column_radius, count
):
    shape = generator.integers([3, 2], [14, 7])
    X = generator.poisson(generator.choice([0.5, 2]), shape).astype(float)
    if "MCA" in kind:
        X[generator.random(shape) < 0.1] = np.nan
    y = generator.permutation(np.arange(shape[0]) % 4)
    options = {"row_radius": row_radius, "column_radius": column_radius} if "Sparse" in kind else {}
    model = getattr(gsgsvd, kind)(count, **options)
    with warnings.catch_warnings():
        for category in (gsgsvd.DataWarning, gsgsvd.InfeasibleWarning):
            warnings.simplefilter("ignore", category)
        try:
            model.fit(target.array(X + (not X.any())), y)
        except RankError:
            reject()
        assert np.isfinite(to_host(model.transform(target.array(X)))).all()
    for table in (model.summary(), model.row_table(), model.column_table(), model.variable_table()):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    found = model.decomposition_
    assert all(model.selected_)
    if found.feasible:
        groups = [name[0] for name in model.column_names_] if "MCA" in kind else None
        assert_meets_constraints(found.left_vectors, model.row_radius_, tol=target.tol)
        assert_meets_constraints(found.right_vectors, model.column_radius_, groups, target.tol)


@settings(max_examples=40)
@given(
    st.sampled_from(["CA", "SparseCA", "SparseDiSCA"]),
    st.floats(-12, 15),
    st.sampled_from([np.asarray, sparse.csr_array, np.float32]),
)
def test_scaling_the_counts_changes_nothing(kind, power, convert):
    (model, X, y), expected = example(kind), example(kind)[0]
    scaled, tol = convert(X * 10**power), 1e-3 if convert is np.float32 else 1e-8
    assert_same_fit(model.fit(scaled, y), expected.fit(X, y), tol)
    assert_close(model.row_table(scaled).to_numpy(), expected.row_table(X).to_numpy(), tol)


@settings(max_examples=25)
@given(st.sampled_from(["MCA", "SparseMCA", "SparseDiMCA"]), generators)
def test_reordering_rows_variables_and_levels_only_reorders_the_result(kind, generator):
    (model, X, y), expected = example(kind), example(kind)[0]
    frame, rows = pd.DataFrame(X), generator.permutation(len(X))
    shuffled = frame.iloc[rows, generator.permutation(8)]
    shuffled = shuffled.apply(lambda c: pd.Categorical(c, generator.permutation([1.0, 2, 3])))
    table = model.fit(shuffled, y[rows]).column_table()
    wanted = expected.fit(frame, y).column_table()
    assert_close(table.loc[wanted.index].to_numpy(), wanted.to_numpy(), 1e-7)


def test_counts_from_1e_minus_12_to_1e15_in_one_table_keep_their_digits(counts):
    table = counts.to_numpy(float) + 1
    table[0] *= 1e-12 / table[0].max()
    table[1:] *= 1e15 / table.max()
    model, without = CA().fit(table), CA().fit(table[1:])
    assert_close(model.row_scores_, without.transform(table), 1e-9)
    assert_same_axes(CA().fit(table.T).column_scores_, model.row_scores_, 1e-9)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "int32", "int64", "uint64"])
@pytest.mark.parametrize("kind", [CA, DiSCA])
def test_integer_totals_do_not_overflow(kind, dtype, convert):
    _, X, y = example("DiSCA")
    whole = (X / X.max() * np.iinfo(dtype).max * 0.99).astype(dtype)
    assert_same_fit(kind().fit(convert(whole), y), kind().fit(whole.astype(float), y))


def test_codes_at_the_ends_of_their_type_do_not_wrap(survey):
    codes = survey.data.to_numpy(int) - 1
    for values in (
        np.array([-128, 0, 127], "int8"),
        np.array([253, 254, 255], "uint8"),
        2**63 + np.arange(3, dtype="uint64"),
    ):
        model = MCA().fit(values[codes])
        assert_same_fit(model, MCA().fit(codes))
        assert [level for _, level in model.column_names_[:3]] == values.tolist()


def test_a_constant_variable_is_never_kept_and_only_dilutes(survey):
    plain = SparseMCA(column_radius=1.6).fit(survey.data)
    model = SparseMCA(column_radius=1.6).fit(survey.data.assign(same="yes"))
    assert model.selected_ == plain.selected_
    assert_close(model.eigenvalues_, plain.eigenvalues_ * 10 / 11)
    assert (model.column_table().iloc[-1].drop("mass").abs() < 1e-12).all()


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, np.float32])
@pytest.mark.parametrize("kind", [CA, SparseCA])
def test_a_perfectly_independent_table_has_nothing_to_analyse(kind, convert):
    with pytest.raises(ValueError, match="which is 0.*every row has the same profile"):
        kind(1).fit(convert(np.outer([1.0, 2, 7, 11], [3, 5, 13]) / 3))


def test_disconnected_blocks_give_eigenvalues_of_one(target):
    table = linalg.block_diag([[5.0, 1], [2, 6]], [[4, 1], [1, 3]], [[7, 2], [3, 3]])
    with pytest.warns(gsgsvd.DataWarning, match="disconnected parts"):
        model, expected, sparse_model = (
            CA(3).fit(target.array(table)),
            CA(3).fit(table),
            SparseCA(grid_size=4).fit(target.array(table)),
        )
    assert_close(expected.eigenvalues_[:2], np.ones(2))
    target.check(model.row_scores_, expected.row_scores_)
    assert sparse_model.decomposition_.feasible


def test_a_class_of_one_is_a_point_of_its_own(survey):
    y = survey.classes.astype(str).where(survey.classes.index != 7, "alone")
    model = DiMCA(3).fit(survey.data, y)
    assert_close(model.row_scores_[:1], model.transform(survey.data[7:8]))
    assert model.predict(survey.data[7:8]).tolist() == ["alone"]
    with pytest.raises(ValueError, match="1 class"):
        DiMCA().fit(survey.data, ["same"] * 150)


@pytest.mark.parametrize("kind", KINDS)
def test_read_only_and_strided_arrays_serve_and_stay_unchanged(kind):
    (model, X, y), expected = example(kind), example(kind)[0]
    strided = np.asfortranarray(X[::-1].repeat(2, axis=1))[::-1, ::2]
    weights = np.ones(len(X))
    for array in (strided, y, weights):
        array.flags.writeable = False
    assert_same_fit(model.fit(strided, y, weights), expected.fit(X, y))
    assert_close(model.transform(strided), expected.transform(X), 1e-8)
    assert (strided == X).all()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.nan, r"NaN at \['r2', 'c'\]"),
        (np.inf, "infinity at"),
        (-1, r"holds -1.0 at \['r2', 'c'\]"),
    ],
)
def test_a_bad_count_is_located(counts, value, message):
    counts = counts.astype(float)
    counts.loc["r2", "c"] = value
    with pytest.raises(ValueError, match=message):
        CA().fit(counts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_components": 0}, "n_components=0"),
        ({"column_radius": 0.5}, "column_radius=0.5"),
        ({"row_radius": "Auto"}, "row_radius='Auto'"),
        ({"column_groups": [1, 2]}, "column_groups has 2 labels, but there are 10 variables"),
        ({"missing": "drop"}, "missing='drop'"),
        ({"supplementary": "literal"}, "supplementary='literal'"),
        ({"center": "no"}, "center='no'"),
        ({"grid_size": 1}, "grid_size=1"),
        ({"device": "tpu"}, "device='tpu'"),
    ],
)
def test_a_bad_parameter_is_named(survey, options, message):
    with pytest.raises(ValueError, match=message):
        SparseMCA(**options).fit(survey.data)


def test_a_files_name_is_not_taken_for_data():
    with pytest.raises(TypeError, match="'answers.csv'; read the file first"):
        MCA().fit("answers.csv")
