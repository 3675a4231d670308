"""FAMD and MFA: their numbers, their tables, their rules and their errors."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.decomposition import PCA
from sklearn.utils.estimator_checks import parametrize_with_checks

import gsgsvd
from gsgsvd import FAMD, MCA, MFA, DataWarning, SparseFAMD, SparseMFA
from gsgsvd._messages import collected_warnings
from gsgsvd.datasets import make_mixed
from tests.estimators.mixed_reference import data, eigenvalues, standardised

SETS = {"a": ["x1", "q1", "x2"], "b": ["x3", "q2"], "c": ["q3", "x4", "q4", "x5"]}
KINDS = [FAMD(3), MFA(3, sets=SETS), SparseFAMD(n_selected=3), SparseMFA(sets=SETS, n_selected=3)]


def close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(np.asarray(found, float), expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("n_rows", [12, 200, 30_000])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_eigenvalues_are_those_of_the_standardised_table(n_rows, gaps):
    X = data(n_rows, gaps)
    weights = 1 + np.arange(n_rows) % 3
    table, owners = standardised(X, weights)
    with collected_warnings():
        famd = FAMD(3).fit(X, sample_weight=weights)
        mfa = MFA(3, sets=SETS).fit(X, sample_weight=weights)
    close(famd.eigenvalues_, eigenvalues(table, 3))
    close(famd.total_inertia_, (table**2).sum())
    close(famd.transform(X), famd.row_scores_)
    parts = [table[:, np.isin(owners, members)] for members in SETS.values()]
    balanced = np.hstack([part / np.sqrt(eigenvalues(part, 1)) for part in parts])
    close(mfa.eigenvalues_, eigenvalues(balanced, 3))
    close(mfa.set_table()["first_eigenvalue"], [eigenvalues(part, 1)[0] for part in parts])
    close(np.mean(list(mfa.partial_scores(X).values()), axis=0), mfa.row_scores_)


def test_numbers_alone_give_a_pca_and_categories_alone_an_mca():
    numbers = data().filter(like="x")
    scores = PCA(2).fit_transform((numbers - numbers.mean()) / numbers.std(ddof=0))
    close(abs(FAMD().fit_transform(numbers)), abs(scores))
    categories = data().filter(like="q")
    close(FAMD().fit(categories).eigenvalues_, 4 * MCA().fit(categories).eigenvalues_)


@pytest.mark.parametrize("model", KINDS, ids=repr)
def test_the_three_tables_are_correlations_means_and_their_squares(model):
    X = data(gaps=True)
    model = type(model)(**model.get_params()).set_params(missing="average").fit(X)
    scores = pd.Series(model.row_scores_[:, 0])
    correlations = X.filter(like="x").corrwith(scores)
    close(model.correlation_table()["correlation_1"], correlations)
    close(model.variable_table().loc[model.numeric_, "eta2_1"], correlations**2)
    close(model.variable_table()["contribution_1"].sum(), 1)
    means = scores.groupby(X["q2"], observed=True).mean() - scores[X["q2"].notna()].mean()
    close(model.level_table().loc["q2", "mean_1"], means)


@pytest.mark.parametrize("model", KINDS, ids=repr)
def test_chunks_give_the_result_of_one_fit(model):
    X = data(gaps=True).sort_values("x1")
    X["x2"] += 1e6
    whole = type(model)(**model.get_params()).fit(X)
    for chunks in (iter([X[:1], X[1:40], X[40:]]), dd.from_pandas(X, npartitions=3, sort=False)):
        found = type(model)(**model.get_params()).fit(chunks)
        close(found.eigenvalues_, whole.eigenvalues_, 1e-7)
        close(found.variable_table(), whole.variable_table().to_numpy(float), 1e-6)


@pytest.mark.parametrize("model", KINDS, ids=repr)
def test_a_saved_model_and_a_module_score_rows_alike(model, tmp_path):
    X = data(gaps=True)
    model = type(model)(**model.get_params()).fit(X)
    gsgsvd.save(model, tmp_path / "model.npz")
    close(gsgsvd.load(tmp_path / "model.npz").transform(X[:1]), model.row_scores_[:1])
    close(model.to_torch()(torch.tensor(X.astype(float).to_numpy())), model.row_scores_)


@pytest.mark.parametrize("kind", [FAMD, SparseFAMD])
def test_the_back_ends_agree(kind, target):
    X = data(gaps=True).astype(float).to_numpy()
    expected = kind(numeric=[0, 2, 3, 6, 8]).fit(X)
    found = kind(numeric=[0, 2, 3, 6, 8]).fit(target.array(X))
    close(gsgsvd._arrays.to_host(found.transform(target.array(X))), expected.row_scores_, 5e-3)


def test_sparse_components_meet_their_radius_and_keep_levels_together():
    model = SparseFAMD(3, column_radius=1.5).fit(data())
    found = model.decomposition_
    for vectors in (found.left_vectors, found.right_vectors):
        close(vectors.T @ vectors, np.eye(3), 1e-8)
    shares = model.variable_table().filter(like="contribution")
    assert (np.sqrt(shares).sum() <= 1.5 + 1e-8).all()
    is_kept = (model.column_table()["score_1"] != 0).groupby("variable")
    assert (is_kept.all() == is_kept.any()).all()


@pytest.mark.parametrize("sets", [None, "halves"])
def test_blocks_are_found_tested_and_stable(sets):
    mixed = make_mixed(random_state=3)
    X = mixed.data
    model = SparseFAMD("auto")
    if sets:
        model = SparseMFA("auto", sets={"x": X.columns[:8], "q": X.columns[8:]})
    assert sorted(model.fit(X).selected_) == sorted(mixed.planted)
    assert model.scale_table()["alpha"].between(0.75, 0.9).all()
    assert (gsgsvd.validate(model, X).p_values < 0.01).all()
    frequencies = gsgsvd.selection_stability(model, X, n_boot=5).frequencies["frequency_any"]
    assert frequencies[mixed.planted[0]].min() == 1
    assert FAMD("auto").fit(X).n_components_ == 2


@pytest.mark.slow
@pytest.mark.parametrize(("n_rows", "permutations"), [(60, "auto"), (15, "auto"), (200, 0)])
def test_noise_is_seldom_confirmed(n_rows, permutations):
    passed = 0
    for seed in range(5000, 5120):
        X = data(n_rows, gaps=n_rows > 20, strength=0, random_state=seed)
        with collected_warnings():
            found = gsgsvd.validate(FAMD(1).fit(X), X, n_permutations=permutations)
        passed += found.p_values[0] < 0.05
    assert passed <= 11


def test_a_constant_has_no_weight_and_all_components_give_the_data_back():
    X = data()
    with pytest.warns(DataWarning, match="no weight: 'c'"):
        model = FAMD(13).fit(X.assign(c=0.1))
    close(model.eigenvalues_, FAMD(13).fit(X).eigenvalues_)
    close(model.likeliest_levels(model.row_scores_).astype(float), X.assign(c=0.1).astype(float))
    close(model.inverse_transform(model.row_scores_)[:, 0], X["x1"])


def test_a_code_of_no_answer_is_a_missing_number():
    X = data(gaps=True)
    coded = X.fillna({"x1": -99})
    model = FAMD(missing_values=-99).fit(coded)
    close(model.eigenvalues_, FAMD().fit(X).eigenvalues_)
    close(model.to_torch()(torch.tensor(coded.astype(float).to_numpy())), model.row_scores_)


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        (FAMD(numeric=["x1"]), {"x1": ["n/a"] + [1.5] * 199}, "'x1' is analysed as a number"),
        (FAMD(), {"x3": np.inf}, "'x3' holds infinity"),
        (FAMD(numeric=["age"]), {}, "numeric names 'age'"),
        (FAMD(missing="error"), {"x2": [np.nan, 1.0] * 100}, "'x2' has missing"),
        (FAMD(center=False), {}, "no meaning"),
        (MFA(sets=SETS | {"d": ["x1"]}), {}, "'x1' in several sets"),
        (MFA(sets=SETS), {"new": np.arange(200.0)}, "'new' in no set"),
    ],
)
def test_bad_input_is_refused_by_name(model, change, words):
    with pytest.raises(ValueError, match=words):
        model.fit(data().assign(**change))


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [kind(1) for kind in (FAMD, MFA, SparseFAMD, SparseMFA, gsgsvd.PLSC)]
    + [gsgsvd.SparsePLSC(1, x_radius=1.2, y_radius=None)]
)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)
