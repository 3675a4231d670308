from functools import partial

import numpy as np
import pandas as pd
import pytest
import validation as bench

import gsgsvd
from gsgsvd import CA, MCA, SparseCA, validate
from tests.helpers import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_auto_counts_the_planted_components_and_one_in_noise(kind):
    model = getattr(gsgsvd, kind)("auto", **({"grid_size": 3} if "Sparse" in kind else {}))
    base, generator = kind.removeprefix("Sparse"), np.random.default_rng(1)
    wanted = 1 if base == "DiMCA" else 2  # of its two dimensions, only one can be above the mean
    assert model.fit(*bench.planted(base, generator)).n_components_ == wanted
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
