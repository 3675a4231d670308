"""Describing components and groups, and the typology of the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

import gsgsvd
from gsgsvd import cluster, describe_groups
from gsgsvd._estimators.describing import ward
from gsgsvd._messages import collected_warnings
from gsgsvd._report.findings import Findings
from gsgsvd._report.typology import clusters
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close


def within(points, labels):
    return (pd.DataFrame(points).groupby(np.asarray(labels)).transform(_centred) ** 2).sum().sum()


def _centred(column):
    return column - column.mean()


def test_the_clusters_are_factominers(self_scale, expected):
    X, reference = self_scale[0], expected["typology"]
    model = gsgsvd.MCA(reference["n_components"]).fit(X)
    tree, found = cluster(model, X, consolidate=False), cluster(model, X)
    assert tree.sizes.size == reference["n_clusters_chosen"]
    assert adjusted_rand_score(tree.labels, reference["ward"]) == 1
    scores = model.row_scores_
    assert within(scores, found.labels) <= 1.01 * within(scores, reference["consolidated"])
    assert found.explained == pytest.approx(1 - within(scores, found.labels) / (scores**2).sum())


def test_groups_are_described_as_by_catdes(self_scale, expected):
    (X, sex), reference = self_scale, expected["typology"]
    table = describe_groups(X.assign(sex=sex), reference["consolidated"])
    levels = pd.DataFrame(reference["levels"])
    keys = [(int(g), *name.split("=")) for g, name in levels[["group", "level"]].to_numpy()]
    figures = levels.columns.drop(["group", "level"])
    np.testing.assert_allclose(table.loc[keys, figures], levels[figures], rtol=1e-8, atol=1e-12)
    found = table.groupby("variable")["variable_p_value"].first()
    variables = reference["variables"]
    np.testing.assert_allclose(found[variables["variable"]], variables["p_value"], rtol=1e-8)


def test_components_are_described_as_by_dimdesc(self_scale, expected):
    X, sex = self_scale
    table = gsgsvd.MCA(4).fit(X).describe_components(X.assign(sex=sex))
    for component, reference in enumerate(expected["typology"]["dimdesc"], 1):
        found = table.loc[component].loc[reference["variable"]]
        np.testing.assert_allclose(found["eta2"], reference["eta2"], rtol=1e-8)
        np.testing.assert_allclose(found["p_value"], reference["p_value"], rtol=1e-6)
        assert table.loc[component].index.tolist() == reference["variable"]
        assert found.index[~found["only_ranks"]].tolist() == ["sex"]


def test_a_number_has_pearsons_test_and_can_be_declared_categories(survey):
    model = gsgsvd.MCA().fit(survey.data)
    extra = pd.DataFrame({"code": np.arange(150) % 15, "grade": np.arange(150) % 4})
    row = model.describe_components(extra).loc[1].loc["code"]
    pearson = stats.pearsonr(extra["code"], model.row_scores_[:, 0])
    assert (row["correlation"], row["p_value"]) == pytest.approx(tuple(pearson))
    declared = model.describe_components(extra, as_categories="code", as_numbers="grade").loc[1]
    assert declared["correlation"].isna().to_dict() == {"code": True, "grade": False}


def test_a_number_has_the_means_of_groups_and_the_f_test():
    values, groups = np.random.default_rng(0).normal(size=90), np.arange(90) % 3
    table = describe_groups(pd.DataFrame({"x": values}), groups)
    assert_close(table["mean_in_group"].to_numpy(), [values[groups == g].mean() for g in range(3)])
    anova = stats.f_oneway(*(values[groups == g] for g in range(3)))
    assert table["variable_p_value"].iloc[0] == pytest.approx(anova.pvalue)


def test_frequencies_equal_repeated_rows(survey):
    X, weights = survey.data.assign(x=np.arange(150) / 7), 1 + np.arange(150) % 3
    rows = np.repeat(np.arange(150), weights)
    classes = np.asarray(survey.classes)
    pd.testing.assert_frame_equal(
        describe_groups(X, classes, weights).sort_index(key=lambda i: i.astype(str)),
        describe_groups(X.iloc[rows], classes[rows]).sort_index(key=lambda i: i.astype(str)),
    )
    model = gsgsvd.MCA(3).fit(survey.data, sample_weight=weights)
    found = cluster(model, survey.data, 4, consolidate=False)
    repeated = cluster(model, survey.data.iloc[rows], 4, False, np.ones(rows.size))
    assert (found.labels[rows] == repeated.labels).all()


@pytest.mark.parametrize("is_weighted", [False, True])
def test_noise_is_seldom_significant_and_a_weak_link_is_found(is_weighted):
    generator = np.random.default_rng(0)
    groups = generator.integers(3, size=600)
    weights = generator.lognormal(sigma=0.7, size=600) if is_weighted else None
    X = pd.DataFrame(generator.integers(3, size=(600, 150))).add_prefix("noise")
    X["linked"] = generator.random(600) < 0.35 + 0.25 * (groups == 0)
    table = describe_groups(X, groups, weights)
    assert 0.02 < (table.drop("linked", level="variable")["p_value"] < 0.05).mean() < 0.075
    assert table.loc[(0, "linked", True), "p_value"] < 0.01


def test_the_weighted_tree_is_scipys_tree_of_repeated_points():
    generator = np.random.default_rng(0)
    points, counts = generator.normal(size=(40, 3)), generator.integers(1, 4, 40)
    tree = ward.grow(points, counts.astype(float), generator).linkage
    assert hierarchy.is_valid_linkage(tree)
    assert_close(tree[:, 2], hierarchy.ward(np.repeat(points, counts, axis=0))[-39:, 2])


def test_many_rows_are_reduced_and_give_the_planted_kinds():
    generator = np.random.default_rng(0)
    kinds = generator.integers(4, size=6000)
    X = np.where(generator.random((6000, 12)) < 0.7, kinds[:, None], 0)
    X = np.where(generator.random(X.shape) < 0.2, generator.integers(4, size=X.shape), X)
    found = cluster(gsgsvd.MCA(3).fit(X), X)
    assert len(found.linkage) < ward.MOST_LEAVES
    assert adjusted_rand_score(found.labels, kinds) > 0.9
    assert found.stability.min() > 0.9
    assert (found.predict(X) == found.labels).all()


def test_clusters_of_noise_are_not_stable():
    X = make_survey(300, 12, n_traits=1, variables_per_trait=2).data
    assert cluster(gsgsvd.MCA(6).fit(X), X, 5).stability.mean() < 0.6


def test_a_typology_is_saved_with_its_model(survey, tmp_path):
    model = gsgsvd.MCA().fit(survey.data)
    model.clusters_ = found = cluster(model, survey.data, 3)
    gsgsvd.save(model, tmp_path / "model.npz")
    loaded = gsgsvd.load(tmp_path / "model.npz").clusters_
    assert (loaded.predict(survey.data) == found.labels).all()
    pd.testing.assert_frame_equal(loaded.describe(survey.data), found.describe(survey.data))
    assert not hasattr(model.fit(survey.data), "clusters_")


def test_bad_input_is_named(survey):
    few = pd.DataFrame({"a": list("xxxxyy"), "b": list("uuvvvv")})
    model = gsgsvd.MCA().fit(survey.data)
    with pytest.raises(ValueError, match=r"needs at least 4 rows with different scores.*are 3"):
        cluster(gsgsvd.MCA().fit(few), few, 4)
    with pytest.raises(ValueError, match="n_clusters"):
        cluster(model, survey.data, 1)
    with pytest.raises(ValueError, match="150 were clustered"):
        cluster(model, survey.data).describe(survey.data[:9])
    with pytest.raises(ValueError, match="fewer than two groups"):
        describe_groups(survey.data, ["all"] * 150)


@pytest.mark.parametrize("consolidate", [True, False])
def test_a_typology_describes_its_own_rows_in_any_order_and_no_others(consolidate, tmp_path):
    made = make_survey(200, 8, variables_per_trait=[4, 3])
    X, weights = made.data, 0.5 + np.arange(200) % 3
    model = gsgsvd.MCA().fit(X, sample_weight=weights)
    model.clusters_ = cluster(model, X, 3, consolidate)
    gsgsvd.save(model, tmp_path / "model.npz")
    everything = X.assign(trait=made.traits[:, 0])
    expected, shuffled = (
        model.clusters_.describe(everything),
        everything.sample(frac=1, random_state=0),
    )
    for found in (model.clusters_, gsgsvd.load(tmp_path / "model.npz").clusters_):
        pd.testing.assert_frame_equal(found.describe(shuffled), expected)
        alone = found.describe(shuffled[["trait"]])
        pd.testing.assert_frame_equal(alone, found.describe(everything[["trait"]]))
        with pytest.raises(ValueError, match="not hold the rows that were clustered"):
            found.describe(shuffled.reset_index(drop=True))


@pytest.mark.parametrize(("clustered", "reported"), [(1, -1), (-1, 1), (-1, -1)])
def test_a_report_describes_clusters_whatever_the_order_of_the_rows(counts, clustered, reported):
    model, size = gsgsvd.CA().fit(counts), counts.sum(axis=1).rename("size")

    def findings(clustered, reported):
        found, X = cluster(model, counts[::clustered], 3), counts[::reported]
        return Findings(model, X=X, clusters=found, supplementary=size[::reported].to_frame())

    expected, found = findings(1, 1), findings(clustered, reported)
    pd.testing.assert_frame_equal(found.cluster_table, expected.cluster_table)
    if reported == 1:
        assert [c.sentences[0] for c in clusters(found)] == [
            c.sentences[0] for c in clusters(expected)
        ]


def test_clusters_of_an_array_are_matched_to_supplementary_data_by_the_fits_labels(counts):
    model, size = gsgsvd.CA().fit(counts), counts.sum(axis=1).to_frame("size")
    with collected_warnings():  # that the array has no names
        found = cluster(model, counts.to_numpy(), 3)
    tables = (
        Findings(model, clusters=found, supplementary=own).cluster_table
        for own in (size, size[::-1])
    )
    pd.testing.assert_frame_equal(*tables)
