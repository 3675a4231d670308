"""PLSC: its numbers, its choice of radii, its tests and its errors."""

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.cross_decomposition import PLSSVD

import gsgsvd
from gsgsvd import PLSC, SparsePLSC
from gsgsvd._arrays import to_host
from gsgsvd._estimators.kinds.methods import paired_validation
from gsgsvd._messages import collected_warnings
from gsgsvd._tables.operators import cross
from tests.estimators.mixed_reference import data, eigenvalues, standardised
from tests.estimators.test_mixed import close


def planted(seed=0, n_rows=80, strength=1.5, width=40):
    """Return two tables in which the first 4 and the first 3 columns share a trait."""
    rng = np.random.default_rng(seed)
    trait = strength * rng.normal(size=(n_rows, 1))
    X = rng.normal(size=(n_rows, width)) + trait * (np.arange(width) < 4)
    return X, rng.normal(size=(n_rows, 8)) + trait * (np.arange(8) < 3)


def halves(**options):
    both = data(**options)
    return both.iloc[:, :5], both.iloc[:, 5:]


def test_numbers_give_the_weights_of_scikit_learn():
    X, Y = planted()
    ours = PLSC(3).fit(X, Y)
    theirs = PLSSVD(3).fit(X, Y)
    close(ours.x_weights_, theirs.x_weights_)
    close(ours.y_weights_, theirs.y_weights_)
    x, y = ours.transform(X, Y)
    close(x * np.sqrt(79 / 80), theirs.transform(X))
    close(ours.correlations_, np.diag(np.corrcoef(x.T, y.T), 3))
    close(ours.score(X, Y), ours.correlations_.mean())
    close(ours.x_table()["correlation_1"], np.corrcoef(x[:, 0], X.T)[0, 1:])


@pytest.mark.parametrize("most", [0, 2**23])
def test_mixed_tables_are_crossed_whether_or_not_the_product_is_formed(most, monkeypatch):
    monkeypatch.setattr(cross, "_MOST_FORMED", most)
    X, Y = halves(n_rows=20, gaps=True)
    weights = 1 + np.arange(20) % 3
    table = standardised(X, weights)[0].T @ standardised(Y, weights)[0]
    with collected_warnings():
        model = PLSC().fit(X, Y[::-1], weights)
    close(model.eigenvalues_, eigenvalues(table, 2))
    close(model.total_inertia_, (table**2).sum())


def test_counts_weigh_the_rows_of_both_tables():
    X = data(60)
    counts = np.random.default_rng(0).poisson(3, (60, 7))
    masses = counts.sum(axis=1) / counts.sum()
    shares = counts.sum(axis=0) / counts.sum()
    profiles = (counts / counts.sum(axis=1, keepdims=True) - shares) / np.sqrt(shares)
    expected = eigenvalues(standardised(X, masses)[0].T @ (np.sqrt(masses)[:, None] * profiles), 2)
    close(PLSC(counts="y").fit(X, counts).eigenvalues_, expected)
    model = SparsePLSC(counts="x", x_radius=None, y_radius=None).fit(counts, X)
    close(model.eigenvalues_, expected)
    assert gsgsvd.validate(model, counts, X).test == "permutation"


def test_genotypes_are_dosages_and_a_wide_table_is_validated_on_candidates(tmp_path, monkeypatch):
    gsgsvd.datasets.make_genotypes(tmp_path / "study", 90, 300, missing=0.02)
    calls = gsgsvd.read_genotypes(tmp_path / "study.bed")
    dosages = calls.to_numpy().astype(float)
    Y = planted(n_rows=90, strength=0)[1]
    Y[:, 0] += 4 * np.nan_to_num(dosages[:, 17], nan=1)
    with collected_warnings():
        expected = PLSC().fit(dosages, Y)
        close(gsgsvd.FAMD().fit(calls).eigenvalues_, gsgsvd.FAMD().fit(dosages).eigenvalues_)
    close(PLSC().fit(Y, calls).eigenvalues_, expected.eigenvalues_)
    close(PLSC().fit(calls, Y).transform(calls), expected.x_scores_)
    monkeypatch.setattr(paired_validation, "_N_CANDIDATES", 20)
    model = SparsePLSC(1).fit(calls, Y)
    assert calls.variants.index[17] in model.selected_x_[0]
    close(model.transform(calls), model.x_scores_)


def test_cross_validation_keeps_the_trait_and_predicts_better():
    X, Y = planted(n_rows=580, width=120)
    model = SparsePLSC(1).fit(X[:80], Y[:80])
    assert set(model.selected_x_[0]) <= {0, 1, 2, 3}
    assert model.score(X[80:], Y[80:]) > PLSC(1).fit(X[:80], Y[:80]).score(X[80:], Y[80:])
    sweep = model.sweep_
    assert (
        sweep.cv_score[sweep.best_row] >= (sweep.cv_score - sweep.cv_error)[sweep.cv_score.argmax()]
    )
    assert gsgsvd.validate(model, X[:80], Y[:80], n_splits=2).p_values[0] < 0.01


def test_a_column_that_is_constant_in_a_fold_does_no_harm():
    X, Y = halves(n_rows=40, gaps=True)
    with collected_warnings():
        model = SparsePLSC(1).fit(X.assign(once=np.eye(40)[0]), Y.assign(rare=["a"] + ["b"] * 39))
    assert np.isfinite(model.sweep_.cv_score).all()


def test_each_side_and_component_has_its_count_and_both_sides_are_stable():
    X, Y = planted()
    model = SparsePLSC(n_selected_x=[4, 9], n_selected_y=[3, 2]).fit(X, Y)
    assert [len(kept) for kept in model.selected_x_ + model.selected_y_] == [4, 9, 3, 2]
    for weights in (model.x_weights_, model.y_weights_):
        close(weights.T @ weights, np.eye(2), 1e-8)
    with collected_warnings():
        found = gsgsvd.selection_stability(model, X, Y, n_boot=10).frequencies["frequency_1"]
    assert min(found["x"].iloc[:4].min(), found["y"].iloc[:3].min()) >= 0.9
    assert found["y"].iloc[3:].max() <= 0.5


def test_a_saved_model_and_its_modules_score_rows_alike(tmp_path):
    X, Y = halves(gaps=True)
    model = SparsePLSC(1, n_selected_x=2).fit(X, Y)
    gsgsvd.save(model, tmp_path / "model.npz")
    opened = gsgsvd.load(tmp_path / "model.npz")
    close(opened.transform(X[:1], Y=Y[:1])[1], model.y_scores_[:1])
    pd.testing.assert_frame_equal(opened.y_table(), model.y_table())
    assert gsgsvd.selection_stability(opened, X, Y, n_boot=2).n_failed == 0
    for side, table, scores in (("x", X, model.x_scores_), ("y", Y, model.y_scores_)):
        close(opened.to_torch(side=side)(torch.tensor(table.astype(float).to_numpy())), scores)


def test_the_back_ends_agree(target):
    X, Y = planted()
    options = {"x_radius": "cv", "y_radius": 1.5, "grid_size": 3}
    found = SparsePLSC(1, **options).fit(target.array(X), target.array(Y))
    close(to_host(found.x_weights_), SparsePLSC(1, **options).fit(X, Y).x_weights_, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("permutations", ["auto", 0])
def test_unrelated_tables_are_seldom_confirmed(permutations):
    passed = 0
    for seed in range(7000, 7120):
        X = planted(seed, 40, width=15)[0]
        Y = np.exp(planted(seed + 500, 40)[1] / 2)
        with collected_warnings():
            model = SparsePLSC(1, x_radius=1.6, y_radius=1.4).fit(X, Y)
            passed += gsgsvd.validate(model, X, Y, n_permutations=permutations).p_values[0] < 0.05
    assert passed <= 11


def test_tables_of_other_rows_are_refused():
    X, Y = halves()
    with pytest.raises(ValueError, match="X has 200 rows and Y has 199"):
        PLSC().fit(X, Y[1:])
    with pytest.raises(ValueError, match="row labels of Y do not match"):
        PLSC().fit(X.set_axis(X.index + 5), Y.set_axis(Y.index + 9))
    with pytest.raises(ValueError, match="y_numeric names 'z'"):
        PLSC(y_numeric=["z"]).fit(X, Y)
