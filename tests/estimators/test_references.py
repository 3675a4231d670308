"""The outputs of the authors' R packages and of FactoMineR, and the paper's own figures."""

import numpy as np
import pytest

from gsgsvd import CA, MCA, DiSCA, SparseCA, SparseDiMCA, SparseDiSCA, SparseMCA
from tests.helpers import assert_close, assert_meets_constraints, block, signs

PUNCTUATION = {"row_radius": 2.015792847081, "column_radius": 1.222222222222}
SELF_SCALE_RADIUS = np.linspace(1, 42**0.5, 20)[4]


def by_name(table, names, joint="="):
    labels = [joint.join(map(str, n)) if isinstance(n, tuple) else str(n) for n in table.index]
    assert sorted(labels) == sorted(names)
    return table.iloc[[labels.index(name) for name in names]]


@pytest.mark.parametrize("number", range(10))
def test_pocs_gives_the_authors_fits(number, expected, deaths, punctuation, math_test):
    fit = expected["pocs_fits"][number]
    kind, data = {
        "deaths": (SparseCA, [deaths]),
        "punctuation": (SparseDiSCA, punctuation),
        "math": (SparseDiMCA, (math_test[0].astype(int), math_test[1])),
    }[fit["data"]]
    options = {n: fit[n] for n in ("n_components", "row_radius", "column_radius", "priority")}
    model = kind(projection="pocs", **options).fit(*data)
    rows = block(by_name(model.row_table(), fit["rows"]), "score")
    columns = block(by_name(model.column_table(), fit["columns"], "."), "score")
    flip = signs(rows, fit["row_scores"])
    assert_close(model.eigenvalues_, np.array(fit["eigenvalues"]), 1e-7)
    assert_close(rows * flip, np.array(fit["row_scores"]), 1e-7)
    assert_close(columns * flip, np.array(fit["column_scores"]), 1e-7)
    for name in ("fit", "index", "index_rows", "index_columns"):
        assert getattr(model.sparsity_, name) == pytest.approx(fit[name], abs=1e-7)


@pytest.mark.parametrize(
    "case",
    [
        "ca_deaths",
        "ca_deaths_supplementary",
        "mca_self_scale",
        "mca_self_scale_weighted",
        "mca_self_scale_excluded",
    ],
)
def test_every_classical_output_is_factominers(case, expected, deaths, self_scale):
    reference, (answers, sex) = dict(expected["classical"][case]), self_scale
    answers.index = sex.index = range(1, 131)
    estimator, data, weights, extra_rows, extra_columns = {
        "ca_deaths": (CA(), deaths, None, None, None),
        "ca_deaths_supplementary": (
            *(CA(), deaths.iloc[:-2, 2:], None),
            *(deaths.iloc[-2:, 2:], deaths.iloc[:-2, :2]),
        ),
        "mca_self_scale": (MCA(), answers, None, None, sex),
        "mca_self_scale_weighted": (MCA(), answers, 1 + np.arange(130) % 3, None, None),
        "mca_self_scale_excluded": (MCA(exclude=["Q1=a", ("Q2", "c")]), answers, None, None, None),
    }[case]
    eigenvalues = np.array(reference.pop("eigenvalues"))
    estimator.set_params(n_components=eigenvalues.size).fit(data, sample_weight=weights)
    assert_close(estimator.eigenvalues_, eigenvalues, 1e-9)

    model = estimator.set_params(n_components=4).fit(data, sample_weight=weights)
    flip = signs(model.row_scores_, reference["rows"]["scores"])
    tables = {
        "rows": model.row_table(),
        "columns": model.column_table(),
        "supplementary_rows": model.row_table(extra_rows),
        "supplementary_columns": model.column_table(extra_columns),
    }
    for part, entries in reference.items():
        table = by_name(tables[part], entries["names"])
        for name in set(entries) - {"names"}:
            if name == "eta2":
                table_of_variables = model.variable_table(None if part == "columns" else sex)
                found = block(table_of_variables, name)
            else:
                found = block(table, name.removesuffix("s"))
            found = found * flip if name in ("scores", "v_test") else found
            assert_close(found, np.array(entries[name]), 1e-9)


def test_deaths_have_the_papers_eigenvalues_and_best_radii(deaths):
    classical, sparse = CA().fit(deaths), SparseCA().fit(deaths)
    assert classical.eigenvalues_ == pytest.approx([0.2602, 0.0784], abs=5e-5)
    assert classical.explained_inertia_ratio_ == pytest.approx([0.704, 0.212], abs=5e-4)
    assert (sparse.row_radius_, sparse.column_radius_) == pytest.approx(
        (2.319896, 1.353568), abs=5e-7
    )
    assert sparse.sparsity_.index == pytest.approx(0.47343, abs=5e-6)


def test_halving_a_sparse_row_moves_the_first_eigenvalue(deaths):
    model = SparseCA(row_radius=2.319896, column_radius=1.353568)
    row = model.fit(deaths).row_contributions_[:, 0].argmax()
    assert model.eigenvalues_[0] == pytest.approx(0.192, abs=5e-4)
    halved = np.vstack([deaths, deaths.iloc[row] / 2])
    halved[row] /= 2
    assert model.fit(halved).eigenvalues_[0] < 0.18


def test_punctuation_has_the_papers_index_and_a_better_accuracy(punctuation):
    assert DiSCA().fit(*punctuation).score(*punctuation) == 0.425
    assert SparseDiSCA(**PUNCTUATION).fit(*punctuation).score(*punctuation) >= 0.36
    papers = SparseDiSCA(**PUNCTUATION, projection="pocs", priority="orthogonality")
    assert papers.fit(*punctuation).sparsity_.index == pytest.approx(0.33515, abs=5e-6)
    assert papers.set_params(priority="sparsity").fit(*punctuation).score(*punctuation) == 0.375
    papers.set_params(supplementary="pseudoinverse")
    assert papers.fit(*punctuation).score(*punctuation) == pytest.approx(0.256, abs=5e-4)


@pytest.mark.parametrize("n_components", [2, 5, 40])
def test_the_self_scales_shares_do_not_depend_on_the_count(self_scale, n_components):
    summary = MCA(n_components).fit(self_scale[0]).summary().iloc[:2]
    assert summary["eigenvalue"].tolist() == pytest.approx([0.30, 0.12], abs=5e-3)
    assert summary["share"].tolist() == pytest.approx([0.1383, 0.0571], abs=5e-5)
    assert summary["benzecri_share"].tolist() == pytest.approx([0.722, 0.095], abs=5e-4)


def test_the_exact_step_beats_pocs_on_the_self_scale(self_scale):
    model = SparseMCA(9, column_radius=SELF_SCALE_RADIUS).fit(self_scale[0])
    found, groups = model.decomposition_, [variable for variable, _ in model.column_names_]
    assert model.sparsity_.index_columns >= 0.41
    assert_meets_constraints(found.right_vectors, SELF_SCALE_RADIUS, groups, 1e-12)
    assert_meets_constraints(found.left_vectors, None, tol=1e-12)
    for vector, kept in zip(found.right_vectors.T, model.selected_, strict=True):
        assert 0 < len(kept) < 15
        assert (vector[~np.isin(groups, kept)] == 0).all()
    model.set_params(projection="pocs").fit(self_scale[0])
    assert model.explained_inertia_ratio_[:2] == pytest.approx([0.0341, 0.0253], abs=5e-5)
    assert model.sparsity_.index_columns == pytest.approx(0.381, abs=5e-4)


def test_more_starts_find_the_self_scales_five_items(self_scale):
    model = SparseMCA(9, column_radius=SELF_SCALE_RADIUS, n_init=8).fit(self_scale[0])
    assert model.explained_inertia_ratio_[:2] == pytest.approx([0.0341, 0.0279], abs=5e-5)
    assert [len(kept) for kept in model.selected_[:2]] == [5, 5]
    assert model.sparsity_.index_columns == pytest.approx(0.43, abs=0.01)


def test_math_has_the_papers_column_index(math_test):
    model = SparseDiMCA(
        row_radius=1.780675, column_radius=3.120791, projection="pocs", priority="orthogonality"
    )
    assert model.fit(*math_test).sparsity_.index_columns == pytest.approx(0.2553, abs=5e-5)
