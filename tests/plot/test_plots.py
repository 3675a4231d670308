from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Wedge
from matplotlib.text import Text

import gsgsvd
from gsgsvd import CA, MCA, SparseCA, SparseMCA, plot
from gsgsvd.datasets import make_survey
from tests.helpers import KINDS, assert_close, example
from tests.plot.reading import distinct, marks, places, shown


@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_of_a_fit_shows_its_numbers_on_the_given_axes(kind):
    model, X, y = example(kind)
    model.fit(X, y)
    functions = (plot.scree, plot.rows, plot.columns, plot.biplot, plot.contributions)
    axes = Figure().subplots(len(functions))
    for function, ax in zip(functions, axes, strict=True):
        assert function(model, ax=ax) is ax
    axes[0].figure.draw_without_rendering()
    scree, rows, columns, biplot, bars = axes
    assert_close(scree.containers[1].datavalues, model.explained_inertia_ratio_)
    for ax, scores in ((rows, [model.row_scores_]), (columns, [model.column_scores_])):
        assert places(ax) == distinct(*scores)
    assert places(biplot) == distinct(model.row_scores_, model.column_scores_)
    signed = model.column_contributions_[:, 0] * np.sign(model.column_scores_[:, 0])
    largest = signed[np.argsort(-np.abs(signed))[: min(20, np.count_nonzero(signed))]]
    assert_close(bars.containers[0].datavalues, np.sort(largest)[::-1])


def test_a_new_figure_is_made_from_any_back_end(target):
    model, X, _ = example("CA")
    ax = plot.rows(model.fit(target.array(X)))
    pyplot.close(ax.figure)
    assert_close(marks(ax, "o"), model.row_scores_)


def test_a_map_has_equal_aspect_shares_and_the_chosen_scaling(ax, counts):
    model = CA(3).fit(counts)
    plot.biplot(model, components=(3, 1), column_scaling="standard", ax=ax)
    assert ax.get_aspect() == 1
    assert (
        ax.get_xlabel() == f"Component 3 ({model.explained_inertia_ratio_[2]:.1%} of the inertia)"
    )
    assert_close(marks(ax, "o"), model.row_scores_[:, [2, 0]])
    assert_close(marks(ax, "^"), model.column_standard_scores_[:, [2, 0]])


@pytest.mark.parametrize("size", [(3, 3), (9, 6)])
def test_labels_overlap_at_no_size(ax, size):
    plot.columns(MCA().fit(make_survey(300, 30).data), max_labels=90, ax=ax)
    ax.figure.set_size_inches(size)
    boxes = [Text.get_window_extent(text) for text in shown(ax)]
    assert len(boxes) > 10
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_points_at_the_origin_are_one_mark_and_levels_are_joined_in_order(ax, survey):
    model = SparseMCA(column_radius=1.6).fit(survey.data)
    plot.columns(model, survey.classes, ax=ax)
    at_origin = ~model.column_scores_.any(axis=1)
    assert f"{at_origin.sum()} levels at 0" in [text.get_text() for text in shown(ax)]
    assert len(marks(ax, "^")) == (~at_origin).sum()
    assert_close(marks(ax, "X"), model.transform_columns(survey.classes))
    chains = [
        line.get_xydata()
        for line in ax.lines
        if len(line.get_xydata()) == 3 and line.get_marker() == "None"
    ]
    expected = model.column_scores_[~at_origin].reshape(-1, 3, 2)
    assert sorted(chain.tolist() for chain in chains) == sorted(expected.tolist())


def test_groups_get_colours_and_their_confidence_ellipses(ax, survey):
    frame = survey.data.assign(group=survey.classes)
    model = MCA().fit(survey.data)
    plot.rows(model, frame, by="group", ax=ax)
    regions = gsgsvd.confidence_regions(model, frame, "group")
    assert [text.get_text() for text in ax.get_legend().texts] == regions.labels
    assert len({patch.get_edgecolor() for patch in ax.patches}) == 3
    for patch, label, mean in zip(ax.patches, regions.labels, regions.means, strict=True):
        assert isinstance(patch, Ellipse)
        rim = patch.get_patch_transform().transform([[1, 0], [0.6, 0.8]]) - mean
        assert_close(
            np.diag(rim @ np.linalg.inv(regions.ellipsoid(label)) @ rim.T), np.ones(2), 1e-8
        )


def test_many_rows_are_all_drawn_as_a_few_unlabelled_layers(ax):
    survey = make_survey(50_000, 8)
    model = MCA().fit(survey.data)
    plot.rows(model, by=survey.classes, ax=ax)
    means = pd.DataFrame(model.row_scores_).groupby(survey.classes, observed=True).mean()
    assert places(ax) == distinct(model.row_scores_, means.to_numpy())
    assert all(layer.get_rasterized() for layer in ax.collections)
    assert len(ax.lines) < 40
    assert len(shown(ax)) == 3


@pytest.mark.parametrize("function", [plot.biplot, plot.contributions, plot.paths])
def test_users_text_is_not_typeset(ax, counts, function):
    model = SparseCA(grid_size=3).fit(counts.rename(columns=lambda name: rf"_${name}\oops$"))
    function(model, ax=ax).figure.draw_without_rendering()  # which would fail on \oops
    assert any(r"\oops\$" in text.get_text() for text in ax.findobj(Text))


def test_bars_show_the_numbers(counts):
    model = SparseCA(row_radius=None, column_radius=1.5).fit(counts)
    first, second, third = Figure().subplots(3)
    classical, sparse = plot.scree(model, ax=first).containers
    assert_close(classical.datavalues, CA(8).fit(counts).explained_inertia_ratio_)
    assert_close(sparse.datavalues, model.explained_inertia_ratio_)
    (bars,) = plot.contributions(model, 2, ax=second).containers
    table = model.column_table().loc[[label.get_text() for label in second.get_yticklabels()]]
    assert sorted(table.index) == model.selected_[1]
    assert_close(bars.datavalues, (table["contribution_2"] * np.sign(table["score_2"])).to_numpy())
    result = gsgsvd.selection_stability(model, counts, n_boot=4)
    (bars,) = plot.stability(result, 1, ax=third).containers
    assert bars.datavalues.tolist() == sorted(result.frequencies["frequency_1"], reverse=True)


@pytest.mark.parametrize("row_radii", [3, None])
def test_figures_of_a_sweep_show_its_table_and_mark_the_best(counts, row_radii):
    result = SparseCA().sweep(counts, n_components=[2, 3], row_radii=row_radii, column_radii=4)
    table, (first, second, third) = result.to_frame(), Figure().subplots(3)
    best, zeros = table.iloc[result.best_row], "zeros" if row_radii else "column_zeros"
    plot.fit_map(result, ax=first)
    assert_close(marks(first, "o"), table[[zeros, "fit"]].to_numpy())
    assert marks(first, "*").tolist() == [[best[zeros], best["fit"]]]
    assert sum(isinstance(patch, Wedge) for patch in first.patches) == 4
    cells = plot.heatmap(result, ax=second).images[0].get_array()
    ((column, row),) = marks(second, "*").astype(int)
    assert cells.shape == (row_radii or 2, 4)
    assert cells[row, column] == best[result.criterion] == cells.max()
    plot.paths(result, 2, ax=third)
    name = third.get_legend().texts[0].get_text()
    assert any(
        np.array_equal(line.get_ydata(), result.paths().loc[2][name]) for line in third.lines
    )


def test_unsound_settings_are_crossed_out(ax, counts):
    result = SparseCA(max_iter=1).sweep(counts, row_radii=[2, 3], column_radii=[1.5, 2])
    assert len(marks(plot.fit_map(result, ax=ax), "x")) == 4
    assert plot.heatmap(result, ax=ax).images[0].get_array().mask.all()


def test_what_cannot_be_drawn_is_explained(ax, counts):
    model = CA().fit(counts)
    with pytest.raises(ValueError, match="no component 3: the fit has 2"):
        plot.rows(model, components=(1, 3), ax=ax)
    with pytest.raises(ValueError, match="component=0 is not valid"):
        plot.contributions(model, 0, ax=ax)
    with pytest.raises(ValueError, match="by has 3 labels, but X has 24 rows"):
        plot.rows(model, by=[1, 2, 3], ax=ax)
    with pytest.raises(TypeError, match="This CA holds no sweep"):
        plot.fit_map(model, ax=ax)
