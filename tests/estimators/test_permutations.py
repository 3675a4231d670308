from functools import partial

import numpy as np
import pandas as pd
import pytest
import validation as bench

import gsgsvd
from gsgsvd import CA, MCA, SparseCA, validate
from gsgsvd._estimators.results.view import View
from tests.helpers import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_auto_counts_the_planted_components_and_one_in_noise(kind):
    model = getattr(gsgsvd, kind)("auto", **({"grid_size": 3} if "Sparse" in kind else {}))
    base, generator = kind.removeprefix("Sparse"), np.random.default_rng(1)
    assert model.fit(*bench.planted(base, generator)).n_components_ == 2
    if kind != "SparseMCA":  # which warns that there is no block
        assert model.fit(*bench.noise(base, generator)).n_components_ == 1
    assert model.n_components == "auto"


def test_a_small_real_table_is_confirmed_in_any_order_of_its_rows(shared):
    prizes = pd.read_csv(shared / "real/nobel.csv", sep=";", index_col=0)[:8]
    for seed in range(3):
        X = prizes.sample(frac=1, random_state=seed)
        assert validate(SparseCA(grid_size=6).fit(X), X, random_state=seed).p_values[0] < 0.05


@pytest.mark.parametrize("name", ["CA, 8 x 6 with 500 counts", "MCA, 60 rows"])
def test_a_weak_component_gets_the_p_value_of_a_plain_permutation_test(name):
    for generator in map(np.random.default_rng, range(4)):
        X = bench.WEAK[name](generator).X
        model = getattr(gsgsvd, name.split(",")[0])(1).fit(X)
        found = validate(model, X, n_permutations=399)
        plain = bench.by_first_eigenvalue(X, generator, 399)
        assert (found.test, found.n_permutations) == ("permutation", 399)
        assert found.p_values[0] == pytest.approx(plain, abs=5 * np.sqrt(plain / 399))


def test_the_permutations_do_not_depend_on_the_order_of_the_rows():
    X = bench.weak_trait(60, 0.5, np.random.default_rng(0)).X
    test = partial(validate, n_permutations=49)
    first, second = (test(MCA().fit(rows), rows).p_values for rows in (X, X[::-1]))
    assert first.tolist() == second.tolist()


def test_a_component_that_one_row_makes_is_not_tested():
    X = gsgsvd.datasets.make_survey(300, 10, n_levels=2, n_traits=1).data.astype(int)
    X.iloc[0, -5:] = 3
    with pytest.warns(gsgsvd.DataWarning):
        found = validate(MCA().fit(X), X)
    assert np.isnan(found.p_values[0]) and found.untested == {1: "a single row makes it"}
    assert found.p_values[1] < 0.001


def test_the_test_can_be_chosen_and_refuses_data_that_it_does_not_suit():
    X = bench.noise("CA", np.random.default_rng(0)).X
    assert validate(CA().fit(X), X).test == "permutation"
    assert validate(CA().fit(X), X, n_permutations=0).test == "held-out"
    with pytest.raises(ValueError, match="the table is not centred"):
        validate(CA(center=False).fit(X), X, n_permutations=99)


def gradient(second):
    """Return counts with one strong gradient, and a second axis of the given strength."""
    rows, columns = np.cbrt(np.linspace(-1, 1, 16)), np.cbrt(np.linspace(-1, 1, 12))
    stripes = np.outer((-1) ** np.arange(16), (-1) ** np.arange(12))
    return np.random.default_rng(0).poisson(
        60 * (1 + 0.7 * np.outer(rows, columns) + second * stripes)
    )


@pytest.mark.parametrize("n_permutations", [0, 199, "auto"])
def test_the_rest_of_a_contrast_is_no_further_dimension(n_permutations):
    X = gradient(0)
    model = SparseCA(row_radius=2, column_radius=1.8).fit(X)
    assert model.singular_values_[1] > 1.5 * CA().fit(X).singular_values_[1]  # far beyond noise
    first, second = validate(model, X, n_permutations=n_permutations).p_values
    assert first < 0.05 < second


@pytest.mark.parametrize(("second", "parent"), [(0.1, 0), (0.3, -1)])
def test_a_true_second_dimension_is_confirmed_beside_a_contrast(second, parent):
    X = gradient(second)
    model = SparseCA(row_radius=2, column_radius=1.8).fit(X)
    assert View(model).continued.tolist() == [-1, parent]
    assert validate(model, X).p_values.max() < 0.05


@pytest.mark.parametrize("in_chunks", [False, True])
def test_the_rest_of_a_contrast_between_classes_is_no_further_dimension(in_chunks):
    generator, y = np.random.default_rng(0), np.arange(1600) % 8
    X = pd.DataFrame(generator.random((1600, 10)) < np.where(y < 4, 0.3, 0.7)[:, None]).assign(y=y)
    X = X.rename(columns=str)

    def data():
        return iter([X[:900], X[900:]]) if in_chunks else X

    model = gsgsvd.SparseDiMCA(row_radius=1.9, column_radius=2).fit(data(), "y")
    first, second = validate(model, data(), "y").p_values
    assert View(model).continued.tolist() == [-1, 0] and first < 0.001 and second > 0.05


def test_a_contrast_within_a_small_group_is_not_overruled_by_the_permutations():
    means = np.full((30, 28), 0.03)
    means[8:, 6:] = 2
    means[:8, :6] = 3 * (1 + 0.5 * np.outer([1] * 4 + [-1] * 4, [1] * 3 + [-1] * 3))
    n_moderate = 0
    for seed in range(100, 110):
        counts = np.random.default_rng(seed).poisson(means)
        model = CA().fit(counts)
        held_out = validate(model, counts, n_permutations=0).p_values[1]
        n_moderate += 0.001 < held_out < 0.05
        assert held_out >= 0.05 or validate(model, counts).p_values[1] <= held_out
    assert n_moderate


def test_blocks_that_were_counted_are_counted_again_in_a_refit():
    generator = np.random.default_rng(1)
    a, b, own = generator.normal(size=(3, 4000, 1))
    noise = generator.normal(size=(4000, 12))
    X = (
        np.hstack([a + 0.8 * noise[:, :5], b + 0.8 * noise[:, 5:10], b / 2 + own + noise[:, 10:]])
        > 0
    )
    model = gsgsvd.SparseMCA("auto").fit(X)
    assert sorted(map(len, model.selected_)) == [5, 5]
    frequencies = gsgsvd.selection_stability(model, X, n_boot=10).frequencies["frequency_any"]
    assert frequencies.tolist() == [1] * 10 + [0] * 2
