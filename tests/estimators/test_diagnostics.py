import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gsgsvd import CA, MCA, DiMCA, SparseCA, SparseMCA
from tests.helpers import KINDS, assert_close, block, example, indicator_of


@pytest.mark.parametrize("center", [True, False])
def test_the_chi_square_test_is_pearsons(counts, center):
    small = counts.iloc[:4, :3] // 6 + 1
    expected = stats.chi2_contingency(small)
    model = CA(center=center).fit(small)
    assert model.chi_square_ == pytest.approx((expected.statistic, expected.dof, expected.pvalue))
    assert model.summary()["chi2"].iloc[0] == pytest.approx(expected.statistic)


def test_each_variable_is_tested_against_the_classes(survey):
    table = DiMCA().fit(survey.data, survey.classes).variable_table()
    for name in survey.data:
        expected = stats.chi2_contingency(pd.crosstab(survey.classes, survey.data[name]))
        found = table.loc[name, ["chi2", "chi2_dof", "chi2_p_value"]].tolist()
        assert found == pytest.approx([expected.statistic, expected.dof, expected.pvalue])


def test_corrected_shares_follow_their_formulas(survey):
    eigenvalues = CA(20).fit(indicator_of(survey.data)[0]).eigenvalues_
    adjusted = (10 / 9 * np.maximum(eigenvalues - 1 / 10, 0)) ** 2
    between = 10 / 9 * ((eigenvalues**2).sum() - 20 / 100)
    summary = MCA(3).fit(survey.data).summary()
    assert_close(summary["benzecri_share"].to_numpy(), adjusted[:3] / adjusted.sum())
    assert_close(summary["greenacre_share"].to_numpy(), adjusted[:3] / between)
    assert "benzecri_share" not in SparseMCA().fit(survey.data).summary()


@pytest.mark.parametrize("center", [True, False])
def test_cos2_adds_up_to_one_over_all_components(counts, survey, center):
    for model, X in ((CA(9 - center), counts), (MCA(21 - center), survey.data)):
        model.set_params(center=center).fit(X)
        for table in (model.row_table(), model.column_table(), model.row_table(X[:5])):
            assert_close(block(table, "cos2").sum(axis=1), np.ones(len(table)))


@pytest.mark.parametrize("row_radius", [None, 6])
def test_eta2_is_a_correlation_ratio_also_when_sparse(survey, row_radius):
    model = SparseMCA(row_radius=row_radius, column_radius=1.6).fit(survey.data)
    scores, table = pd.DataFrame(model.row_scores_), model.variable_table()
    for name in survey.data:
        means = scores.groupby(survey.data[name], observed=True).transform("mean")
        assert_close(block(table.loc[[name]], "eta2")[0], (means.var() / scores.var()).to_numpy())
    assert_close(block(model.variable_table(survey.data), "eta2"), block(table, "eta2"))


@pytest.mark.parametrize("kind", KINDS)
def test_tables_agree_with_the_fitted_arrays(kind):
    model, X, y = example(kind)
    rows, columns = model.fit(X, y).row_table(), model.column_table(scaling="standard")
    assert_close(block(rows, "score"), model.row_scores_)
    assert_close(block(columns, "score"), model.column_standard_scores_)
    assert_close(block(columns, "contribution"), model.column_contributions_)
    assert_close(rows["mass"].to_numpy(), model.row_masses_)
    variables = model.variable_table()
    assert_close(block(variables, "contribution").sum(axis=0), np.ones(2))
    assert [
        variables.index[kept].tolist() for kept in block(variables, "selected").T
    ] == model.selected_
    assert (block(rows, "cos2").sum(axis=1) <= 1 + 1e-12).all()


def test_labels_survive(counts, survey):
    model = SparseCA(row_radius=2, column_radius=1.3).fit(counts)
    assert model.row_table().index.equals(counts.index)
    assert model.column_table().index.equals(counts.columns)
    assert model.summary()["selected"].tolist() == [", ".join(kept) for kept in model.selected_]
    levels = MCA().fit(survey.data).column_table().index
    assert (levels.names, levels[0], levels[-1]) == (["variable", "level"], ("q1", 1), ("q10", 3))
