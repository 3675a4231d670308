"""The paper's six properties, and the recovery of planted variables."""

import numpy as np
import pandas as pd
import pytest

from gsgsvd import CA, MCA, DiMCA, DiSCA, SparseCA, SparseDiMCA, SparseMCA
from gsgsvd.datasets import make_survey
from tests.helpers import (
    KINDS,
    assert_close,
    assert_same_axes,
    assert_same_fit,
    example,
    indicator_of,
)


@pytest.mark.parametrize("projection", ["exact", "pocs"])
@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA"])
def test_the_transition_formulas_return_the_scores_with_their_zeros(kind, projection):
    count, rows = (2, 1.25) if "Di" in kind else (3, 4)
    model, X, y = example(kind, n_components=count, row_radius=rows, projection=projection)
    model.fit(X, y)
    for to, scores in (("rows", model.row_scores_), ("columns", model.column_scores_)):
        found = model.transition(X, y, to=to)
        assert_close(found, scores, 1e-7)
        assert ((found == 0) == (scores == 0)).all()
    assert (model.row_scores_ == 0).any()


def test_without_sparsity_the_transition_formulas_are_the_barycentric_ones(counts):
    model, profiles = CA(3).fit(counts), counts.div(counts.sum(axis=1), axis=0).to_numpy()
    assert_close(model.transition(counts), profiles @ model.column_standard_scores_)
    with pytest.raises(ValueError, match="For new rows, use transform"):
        model.transition(counts[:10])


@pytest.mark.parametrize("supplementary", ["projection", "pseudoinverse"])
def test_without_sparsity_supplementary_points_are_barycentres(counts, supplementary):
    model = CA(3, supplementary=supplementary).fit(counts.iloc[:20, :7])
    rows, columns = counts.iloc[20:, :7].to_numpy(), counts.iloc[:20, 7:].to_numpy().T
    for found, table, vertices in (
        (model.transform(rows), rows, model.column_standard_scores_),
        (model.transform_columns(columns.T), columns, model.row_standard_scores_),
    ):
        assert_close(found, table / table.sum(axis=1, keepdims=True) @ vertices)


def test_distributional_equivalence_holds_on_a_free_side_or_within_a_group(counts):
    table = counts.to_numpy(float)
    row = SparseCA(row_radius=2, column_radius=1.5).fit(table).row_contributions_[:, 0].argmax()
    split = np.vstack([table, 0.3 * table[row]])
    split[row] *= 0.7

    def eigenvalues(X, **options):
        return SparseCA(column_radius=1.5, **options).fit(X).eigenvalues_

    assert_close(eigenvalues(split, row_radius=None), eigenvalues(table, row_radius=None))
    together = eigenvalues(split, row_radius=2, row_groups=[*range(24), row])
    assert_close(together, eigenvalues(table, row_radius=2))
    assert eigenvalues(split, row_radius=2)[0] < together[0] - 1e-3


@pytest.mark.parametrize("kind", ["SparseMCA", "SparseDiMCA"])
def test_each_variable_keeps_a_weighted_mean_of_zero(kind):
    model, X, y = example(kind, n_components=3)
    table = model.fit(X, y).column_table()
    means = table.filter(like="score").mul(table["mass"], axis=0).groupby("variable").sum()
    assert_close(means.to_numpy(), np.zeros((8, 3)), 1e-12)


@pytest.mark.parametrize("kind", ["CA", "MCA", "DiSCA", "DiMCA"])
def test_the_uncentred_analysis_embeds_the_centred_one(kind):
    centred, X, y = example(kind)
    whole = example(kind, n_components=3, center=False)[0].fit(X, y)
    centred.fit(X, y)
    assert_close(whole.eigenvalues_, np.array([1, *centred.eigenvalues_]))
    assert_close(whole.row_scores_[:, 0], np.ones(len(whole.row_scores_)))
    assert_close(whole.column_scores_[:, 1:], centred.column_scores_)
    assert_close(whole.transform(X)[:, 1:], centred.transform(X))
    assert whole.total_inertia_ == pytest.approx(centred.total_inertia_ + 1)


def test_sparsity_breaks_the_embedding(counts):
    model = SparseCA(row_radius=None, column_radius=1.5, center=False).fit(counts)
    assert model.eigenvalues_[0] < 0.9
    assert_close(model.transform(counts), model.row_scores_)


@pytest.mark.parametrize("kind", KINDS)
def test_standard_scores_have_inertia_one_for_an_asymmetric_map(kind):
    model, X, y = example(kind)
    model.fit(X, y)
    assert_close(model.row_masses_ @ model.row_standard_scores_**2, np.ones(2))
    assert_close(model.column_masses_ @ model.column_scores_**2, model.eigenvalues_)
    assert_close(
        model.transform(X, scaling="standard"), model.transform(X) / model.singular_values_
    )


@pytest.mark.parametrize("kind", ["CA", "MCA", "DiSCA", "DiMCA"])
def test_a_sparse_estimator_without_radii_is_the_classical_one(kind):
    classical, X, y = example(kind)
    sparse = example(f"Sparse{kind}", column_radius=None)[0]
    assert_same_fit(sparse.fit(X, y), classical.fit(X, y), 1e-12)


def test_the_other_analyses_are_ca_of_their_tables(survey, counts):
    indicator, variables = indicator_of(survey.data)
    assert_same_fit(MCA().fit(survey.data), CA().fit(indicator))
    sums = indicator.groupby(survey.classes, observed=True).sum()
    assert_same_fit(DiMCA().fit(survey.data, survey.classes), CA().fit(sums))
    classes = pd.Series(np.arange(24) % 5, counts.index)
    assert_same_fit(DiSCA().fit(counts, classes), CA().fit(counts.groupby(classes).sum()))
    grouped = SparseCA(row_radius=None, column_radius=1.5, column_groups=variables).fit(indicator)
    assert_same_fit(SparseMCA(column_radius=1.5).fit(survey.data), grouped)


@pytest.mark.parametrize("seed", range(3))
def test_auto_recovers_the_planted_variables(seed):
    survey = make_survey(1000, random_state=seed)
    model = SparseMCA().fit(survey.data)
    assert sorted(model.selected_) == sorted(survey.planted)
    assert model.sweep_.best_params["column_radius"] == model.column_radius_
    assert_same_axes(model.sweep_.best.right_vectors, model.decomposition_.right_vectors)
    discriminant = SparseDiMCA().fit(survey.data, survey.classes)
    assert not {name for kept in discriminant.selected_ for name in kept} & set(survey.noise)


def test_coarser_groups_are_kept_or_dropped_whole(survey):
    domain = dict.fromkeys(survey.noise, "rest")
    domain |= {name: k for k, names in enumerate(survey.planted) for name in names}
    model = SparseMCA(column_radius=1, column_groups=domain).fit(survey.data)
    assert sorted(model.selected_) == sorted(survey.planted)
    in_order = SparseMCA(column_radius=1, column_groups=[domain[name] for name in survey.data])
    assert_same_fit(in_order.fit(survey.data), model)
    with pytest.raises(ValueError, match="column_groups has no group for 'q2'"):
        SparseMCA(column_groups={"q1": 0}).fit(survey.data)


def test_groups_of_rows_are_kept_or_dropped_whole(survey):
    model = SparseMCA(row_radius=1, column_radius=2, row_groups=survey.classes).fit(survey.data)
    for rows in model.selected_rows_:
        (kept,) = set(survey.classes[rows])
        assert rows == survey.classes.index[survey.classes == kept].tolist()


def test_an_estimators_sweep_leaves_it_unfitted_and_gives_parameters_to_adopt(counts):
    model = SparseCA(grid_size=4)
    result = model.sweep(counts, n_components=[2, 3], row_radii=[2, 3])
    assert len(result) == 2 * 2 * 4
    assert not hasattr(model, "eigenvalues_")
    model.set_params(**result.best_params).fit(counts)
    assert_close(model.singular_values_, result.best.singular_values)
    assert not hasattr(model, "sweep_")
