import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import questionnaires
import selection

import gsgsvd
from gsgsvd import DataWarning, SparseMCA
from gsgsvd._estimators.blocks import search
from gsgsvd._messages import collected_warnings
from gsgsvd._tables.counting import tallies
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close


@pytest.fixture(scope="module")
def made():
    return make_survey(600, 20, variables_per_trait=[6, 5, 4], trait_correlation=0.3)


def sets(kept):
    return {frozenset(names) for names in kept}


@pytest.mark.parametrize("name", ["bfi", "spi_5", "spi_27", "ability"])
def test_the_scales_of_real_questionnaires_are_found_whatever_the_codes(shared, name):
    X, scales = questionnaires.keyed_tables(shared / "real")[name]
    for answers in (X, questionnaires.shuffled(X, 0)):
        assert selection.f1(questionnaires.by_rule(answers, len(scales)), scales) >= 0.97


def test_a_real_file_with_gaps_and_background_variables_gives_its_five_scales(shared):
    with pytest.warns(DataWarning, match="'age'"):
        model = SparseMCA("auto").fit(pd.read_csv(shared / "real/bfi.csv"))
    items = [[name for name in kept if name != "gender"] for kept in model.selected_]
    assert sets(items) == sets([f"{letter}{k}" for k in range(1, 6)] for letter in "ACENO")


@pytest.mark.parametrize("design", selection.SURVEYS)
def test_planted_blocks_are_counted_and_found(design):
    survey = selection.survey(7, **selection.SURVEYS[design])
    model = SparseMCA("auto").fit(survey.data)
    assert model.n_components_ == len(survey.planted)
    assert selection.f1(model.selected_, survey.planted) >= 0.95


def test_the_components_solve_the_papers_problem_for_all_blocks_at_once(made):
    model = SparseMCA(3, column_radius="blocks").fit(made.data)
    table, groups = selection.weighted(made.data)
    found = model.decomposition_
    left, right = found.left_vectors, found.right_vectors
    assert_close(left.T @ left, np.eye(3), 1e-10)
    assert_close(right.T @ right, np.eye(3), 1e-10)
    u, _, vt = np.linalg.svd(table @ right, full_matrices=False)
    assert_close(left, u @ vt, 1e-10)
    assert_close(np.diag(left.T @ table @ right), model.singular_values_, 1e-10)
    norms = [np.sqrt(np.bincount(groups, q**2)).sum() for q in right.T]
    assert model.column_radius_ == pytest.approx(norms)
    assert_close(model.transform(made.data), model.row_scores_, 1e-10)


def test_scale_scores_and_alpha_are_those_of_each_block_alone(made):
    model = SparseMCA("auto").fit(made.data)
    scores, table = model.scale_scores(made.data), model.scale_table()
    assert_close(table.filter(like="correlation").to_numpy(), np.corrcoef(scores.T), 1e-10)
    for k, kept in enumerate(model.selected_):
        alone, size = gsgsvd.MCA(1).fit(made.data[kept]), len(kept)
        assert_close(np.abs(scores[:, k]), np.abs(alone.row_standard_scores_[:, 0]), 1e-8)
        alpha = size / (size - 1) * (1 - 1 / (size * alone.eigenvalues_[0]))
        assert table.iloc[k][["n_variables", "alpha"]].tolist() == pytest.approx([size, alpha])
    with pytest.raises(ValueError, match="describes blocks"):
        SparseMCA(column_radius=2).fit(made.data).scale_table()


def test_every_back_end_gives_the_same_blocks(target, made):
    X = made.data.to_numpy(int)
    wanted, found = (SparseMCA("auto").fit(data) for data in (X, target.array(X)))
    assert found.selected_ == wanted.selected_
    assert_close(found.row_scores_, wanted.row_scores_, target.tol)
    assert_close(found.scale_scores(target.array(X)), wanted.scale_scores(X), target.tol)


def test_chunks_dask_and_frequencies_give_what_the_rows_give(made, tmp_path):
    X, weights = made.data.astype(int), 1 + np.arange(600) % 3
    wanted = SparseMCA("auto").fit(X.loc[X.index.repeat(weights)])
    weighted = X.assign(w=weights)
    for data in (weighted, iter([weighted[:250], weighted[250:]]), dd.from_pandas(weighted, 3)):
        gsgsvd.save(SparseMCA("auto").fit(data, sample_weight="w"), tmp_path / "model.npz")
        found = gsgsvd.load(tmp_path / "model.npz")
        assert found.selected_ == wanted.selected_
        assert_close(found.scale_table(), wanted.scale_table(), 1e-9)
        assert_close(found.transform(X), wanted.transform(X), 1e-9)
        assert_close(found.scale_scores(X), wanted.scale_scores(X), 1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"missing": "average"}, {"exclude": {"q1": 1, "q2": None}}]
)
def test_people_who_skip_many_questions_link_nothing(made, options):
    X = made.data.astype(float)
    X.iloc[:60, ::2] = X.iloc[:60, 1] = np.nan
    assert sets(SparseMCA("auto", **options).fit(X).selected_) == sets(made.planted)


def test_a_group_moves_whole(made):
    noise = next(n for n in made.data if all(n not in block for block in made.planted))
    groups = [made.planted[0][0] if name == noise else name for name in made.data]
    kept = SparseMCA("auto", column_groups=groups).fit(made.data).selected_
    assert sets(kept) == sets([[*made.planted[0], noise], *made.planted[1:]])


def test_blocks_that_are_not_there_are_warned_of(made):
    with pytest.warns(DataWarning, match="blocks, not the 9 asked for"):
        assert SparseMCA(9, column_radius="blocks").fit(made.data).n_components_ < 9
    noise = make_survey(300, 12, strength=0).data
    with pytest.warns(DataWarning, match="No variables go together beyond chance"):
        model = SparseMCA("auto").fit(noise)
    assert gsgsvd.validate(model, noise).p_values.tolist() > [0.05]


def test_refits_run_the_rule_again(made):
    model = SparseMCA("auto").fit(made.data)
    assert gsgsvd.validate(model, made.data).p_values.max() < 0.001
    kept = gsgsvd.selection_stability(model, made.data, n_boot=10).frequencies
    for k, names in enumerate(model.selected_, 1):
        assert kept.loc[names, f"frequency_{k}"].min() >= 0.9
        assert kept.drop(names)[f"frequency_{k}"].max() <= 0.5


def test_what_blocks_cannot_take_is_refused(made, monkeypatch):
    X = made.data
    for model, message in [
        (SparseMCA("auto", row_radius=5), "does not go with blocks"),
        (SparseMCA("auto", column_radius=[2, 2]), "must be their number"),
        (gsgsvd.SparseDiMCA(column_radius="blocks"), "does not apply here"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(X, made.classes)
    monkeypatch.setattr(tallies, "MOST_BLOCK_LEVELS", 50)
    with pytest.raises(ValueError, match="above the limit of 50"):
        SparseMCA("auto").fit(X)


def test_two_traits_that_correlate_strongly_stay_two_blocks():
    generator = np.random.default_rng(0)
    traits = generator.multivariate_normal([0, 0], [[1, 0.85], [0.85, 1]], 2000)
    X = np.digitize(
        np.repeat(traits, 5, axis=1) + 0.7 * generator.normal(size=(2000, 10)), [-1, 0, 1]
    )
    model = SparseMCA(2, column_radius="blocks").fit(X)
    kept = model.variable_table().filter(regex="^contribution").to_numpy() > 0
    assert sorted(np.flatnonzero(own).tolist() for own in kept.T) == [[*range(5)], [*range(5, 10)]]


@pytest.mark.parametrize("n_rows", [200, 500])
def test_the_correlated_scales_of_a_small_real_sample_are_seldom_joined(
    shared, n_rows, monkeypatch
):
    X, scales = questionnaires.keyed_tables()["ability"]

    def counts():
        with collected_warnings():
            samples = (X.sample(n_rows, random_state=seed) for seed in range(20))
            return np.array([len(questionnaires.by_rule(rows, len(scales))) for rows in samples])

    found = counts()
    monkeypatch.setattr(search, "halves_of_one_block", lambda *_: None)
    assert np.count_nonzero(found < counts()) <= 2


@pytest.mark.parametrize(("size", "n_levels"), [(4, 2), (8, 5), (12, 3), (20, 2)])
def test_one_trait_is_seldom_cut_in_two_because_two_blocks_were_asked_for(size, n_levels):

    n_cut = 0
    for seed in range(20):
        made = make_survey(
            300, size, n_levels=n_levels, variables_per_trait=[size], random_state=seed
        )
        with collected_warnings() as caught:
            model = SparseMCA(2, column_radius="blocks").fit(made.data)
        assert any("1 block" in str(warning) for warning in caught) == (model.n_components_ == 1)
        n_cut += model.n_components_ > 1
    assert n_cut <= 2
