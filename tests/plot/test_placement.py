"""Projected and thinned maps, the contribution biplot and the dendrogram."""

import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd import plot
from tests.plot.reading import distinct, places, shown


def test_a_projected_map_places_every_column_and_draws_the_dropped_hollow(counts, ax):
    model = gsgsvd.SparseCA(row_radius=None, n_selected=2).fit(counts)
    plot.columns(model, scores="projected", ax=ax)
    assert len(places(ax)) == counts.shape[1]
    hollow = [line for line in ax.lines if line.get_markerfacecolor() == "none"]
    kept = {name for names in model.selected_ for name in names}
    assert sum(len(line.get_xydata()) for line in hollow) == counts.shape[1] - len(kept)


@pytest.mark.parametrize("limit", [{"top": 5}, {"min_cos2": 0.9}, {"min_contribution": 0.08}])
def test_a_thinned_map_has_the_points_that_pass(counts, ax, limit):
    model = gsgsvd.CA().fit(counts)
    table = model.row_table()
    inertias = table.filter(like="contribution") @ model.eigenvalues_
    passes = {
        "top": inertias.rank(ascending=False) <= 5,
        "min_cos2": table.filter(like="cos2").sum(axis=1) >= 0.9,
        "min_contribution": table.filter(like="contribution").max(axis=1) >= 0.08,
    }[next(iter(limit))]
    assert 0 < passes.sum() < len(table)
    assert places(plot.rows(model, ax=ax, **limit)) == distinct(model.row_scores_[passes])


def test_a_biplot_thins_its_sides_apart(counts, ax):
    assert len(places(plot.biplot(gsgsvd.CA().fit(counts), top=(3, None), ax=ax))) == 3 + 9


def test_squares_in_the_contribution_scaling_are_contributions(counts, ax):
    model = gsgsvd.CA().fit(counts)
    squares = np.array(places(plot.columns(model, scaling="contribution", ax=ax))) ** 2
    wanted = np.sort(model.column_contributions_, axis=0)
    np.testing.assert_allclose(np.sort(squares, axis=0), wanted, atol=1e-6)


def test_a_dendrogram_is_cut_into_its_clusters(survey, ax):
    plot.dendrogram(gsgsvd.cluster(gsgsvd.MCA().fit(survey.data), survey.data, 4), ax=ax)
    *branches, cut = ax.lines
    assert sum(max(line.get_ydata()) > cut.get_ydata()[0] for line in branches) == 3
    assert [label.get_text() for label in ax.get_xticklabels()] == list("1234")


@pytest.mark.parametrize("bad", [{"top": 0}, {"min_cos2": 40}, {"scores": "all"}])
def test_a_bad_limit_is_named(counts, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        plot.rows(gsgsvd.CA().fit(counts), **bad)


def joined_sizes(ax):
    return [len(line.get_xdata()) for line in ax.lines if line.get_linestyle() not in ("None", "")]


def test_lines_join_the_levels_that_have_an_order_and_no_others(ax):
    generator = np.random.default_rng(0)
    X = pd.DataFrame(generator.choice(["oak", "elm", "ash", "fir"], (200, 3))).add_prefix("q")
    grade = pd.Categorical.from_codes(np.arange(200) % 6, list("uvwxyz")[::-1], ordered=True)
    plot.columns(gsgsvd.MCA().fit(X), pd.DataFrame({"grade": grade}), ax=ax)
    assert 6 in joined_sizes(ax) and 4 not in joined_sizes(ax)


def test_a_legend_has_the_declared_order_of_its_groups(survey, ax):
    order = ["never", "weekly", "daily"]
    by = pd.Series(pd.Categorical.from_codes(2 - np.arange(150) % 3, order, ordered=True))
    plot.rows(gsgsvd.MCA().fit(survey.data), by=by, ax=ax)
    assert [t.get_text() for t in ax.get_legend().texts if t.get_text() in order] == order


def test_every_level_is_labelled_where_there_is_room(ax):
    X = pd.DataFrame(np.random.default_rng(1).choice(["x", "y"], (150, 12))).add_prefix("q")
    ax.figure.set_size_inches(25, 25)
    plot.columns(gsgsvd.MCA().fit(X), max_labels=99, ax=ax)
    assert len([text for text in shown(ax) if text.get_text()]) == 24
