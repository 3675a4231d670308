"""What is said of clusters, of bins and of recodings is true of the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gsgsvd
from gsgsvd._estimators.fitting.model import level_name
from gsgsvd.datasets import make_survey


@pytest.mark.parametrize("form", [pd.DataFrame, sparse.csr_array])
def test_clusters_of_counts_are_described_by_their_shares(form):
    rng = np.random.default_rng(1)
    topics = [(3000, [0.6, 0.3, 0.1, 0]), (80, [0.1, 0.1, 0.4, 0.4])]
    X = form(np.array([rng.multinomial(n, p) for n, p in topics for _ in range(12)]))
    found = gsgsvd.cluster(gsgsvd.CA().fit(X), X, 2)
    long = found.describe(X).loc[found.labels[0]].droplevel("level")
    assert long.loc[2, "mean_in_group"] == pytest.approx(10, abs=1)
    assert long.loc[2, "v_test"] < 0
    assert long.loc[3, "mean_in_group"] == 0


def test_clusters_of_many_rows_do_not_depend_on_their_order():
    X = make_survey(3500, 12, n_levels=5).data
    model = gsgsvd.MCA().fit(X)
    first = gsgsvd.cluster(model, X)
    second = gsgsvd.cluster(model, X[::-1])
    assert (first.labels == second.labels[::-1]).all()
    assert first.stability == pytest.approx(second.stability)


def test_a_bin_keeps_its_own_sign():
    assert [level_name("children", value) for value in (">2", 2)] == ["children >2", "children=2"]


def test_the_methods_name_the_codes_of_no_answer():
    X = make_survey(200, 8).data.astype(int)
    X.iloc[::7, 0] = 99
    assert "“99” as missing" in gsgsvd.report(gsgsvd.MCA(missing_values=99).fit(X))
    assert "as missing" not in gsgsvd.report(gsgsvd.MCA().fit(X))
