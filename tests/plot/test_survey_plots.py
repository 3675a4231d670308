import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gsgsvd import CA, MCA, SparseCA, SparseMCA, plot
from gsgsvd._estimators.inference.regions import point_regions
from tests.helpers import assert_close, block
from tests.plot.reading import distinct, marks, piles, places, rim, shown


def eta2(scores, groups):
    means = pd.DataFrame(scores).groupby(np.asarray(groups)).transform("mean")
    return (means.var(ddof=0) / scores.var(axis=0)).to_numpy()


def test_variables_lie_at_their_correlation_ratios(ax, survey):
    model = SparseMCA(column_radius=1.6).fit(survey.data)
    scores, number = model.row_scores_, survey.traits[:, 0]
    plot.variables(model, pd.DataFrame({"class": survey.classes, "trait": number}), ax=ax)
    kept = [name for name in survey.data if any(name in names for names in model.selected_)]
    order = kept + [name for name in survey.data if name not in kept]
    assert_close(marks(ax, "o"), [eta2(scores, survey.data[name]) for name in order])
    assert_close(marks(ax, "X"), [eta2(scores, survey.classes)])
    assert_close(marks(ax, "D"), np.corrcoef(number, scores.T)[:1, 1:] ** 2)
    assert {*kept, "class", "trait"} <= {text.get_text() for text in shown(ax)}


def test_numbers_are_arrows_to_their_correlations_in_a_unit_circle(ax, survey):
    model, numbers = MCA().fit(survey.data), pd.DataFrame(survey.traits, columns=["a", "b"])
    plot.correlations(model, numbers, flip=2, ax=ax)
    circle, *arrows = ax.patches
    assert isinstance(circle, Circle) and circle.radius == 1
    expected = np.corrcoef(survey.traits.T, model.row_scores_.T)[:2, 2:] * [1, -1]
    assert_close([arrow._posA_posB[1] for arrow in arrows], expected)


def test_a_concentration_ellipse_is_dashed_and_reaches_two_deviations(ax, survey):
    weights = np.arange(150) % 3 + 1
    model = MCA().fit(survey.data, sample_weight=weights)
    plot.rows(model, by=survey.classes, ellipse="both", ax=ax)
    confidence, concentration = ax.patches[::2], ax.patches[1::2]
    assert all(patch.get_fill() for patch in confidence)
    for patch, label in zip(concentration, sorted(set(survey.classes)), strict=True):
        members = (survey.classes == label).to_numpy()
        rows = np.repeat(model.row_scores_[members], weights[members], axis=0)
        offsets = rim(patch) - rows.mean(axis=0)
        assert_close(np.diag(offsets @ np.linalg.inv(np.cov(rows.T, ddof=0)) @ offsets.T), [4] * 3)
        assert patch.get_linestyle() == "--" and not patch.get_fill()


def test_frequencies_shrink_a_confidence_ellipse(survey):
    plain, weighted = Figure().subplots(2)
    plot.rows(MCA().fit(survey.data), by=survey.classes, ax=plain)
    model = MCA().fit(survey.data, sample_weight=np.full(150, 100))
    plot.rows(model, by=survey.classes, ax=weighted)
    assert weighted.patches[0].width / plain.patches[0].width == pytest.approx(0.1, rel=0.25)


def test_a_cas_points_lie_in_their_bootstrap_ellipses_also_when_mirrored(ax, counts):
    model = CA().fit(counts)
    plot.ellipses(model, counts, variables=["b", "d"], flip=1, ax=ax)
    assert_close(marks(ax, "o"), model.row_scores_ * [-1, 1])
    assert_close(marks(ax, "^"), model.column_scores_[[1, 3]] * [-1, 1])
    regions = point_regions(model, counts, "columns")
    for patch, name, j in zip(ax.patches[24:], "bd", (1, 3), strict=True):
        offsets = rim(patch) * [-1, 1] - model.column_scores_[j]
        assert_close(np.diag(offsets @ np.linalg.inv(regions.ellipsoid(name)) @ offsets.T), [1] * 3)


def test_one_axis_has_a_line_of_levels_for_each_kept_variable(ax, survey):
    model = SparseMCA(1, column_radius=1.6).fit(survey.data)
    with pytest.raises(ValueError, match="a map needs two. Draw it with plot.axis"):
        plot.columns(model, ax=ax)
    plot.axis(model, flip=1, ax=ax)
    names = [text.get_text() for text in ax.texts if text.get_fontweight() == "bold"]
    assert sorted(names) == sorted(model.selected_[0])
    for line, (name, layer) in enumerate(zip(names, piles(ax), strict=True)):
        scores = model.column_table().loc[name, "score_1"]
        assert_close(layer.get_offsets().data, [[-score, line] for score in scores])


def test_one_axis_has_a_line_for_each_main_point_or_group(counts):
    model, (points, groups) = CA(1).fit(counts), Figure().subplots(2)
    plot.axis(model, max_lines=4, ax=points)
    main = model.column_table().nlargest(4, "contribution_1")["score_1"].sort_values()[::-1]
    assert [label.get_text() for label in points.get_yticklabels()] == main.index.tolist()
    assert_close(piles(points)[0].get_offsets().data[:, 0], main.to_numpy())
    plot.axis(model, by=np.arange(24) % 2, ax=groups)
    means = [
        np.average(model.row_scores_[g::2, 0], weights=model.row_masses_[g::2]) for g in (0, 1)
    ]
    assert_close(marks(groups, "o")[:, 0], means)


@pytest.mark.parametrize("function", [plot.columns, plot.biplot, plot.rows])
def test_any_map_shows_only_some_variables_and_mirrors_an_axis(ax, survey, function):
    model = MCA(3).fit(survey.data)
    function(model, components=(3, 1), variables=["q7", "q2"], flip=[1, 2], ax=ax)
    scores = block(model.column_table().loc[["q2", "q7"]], "score")[:, [2, 0]] * [1, -1]
    assert distinct(marks(ax, "^")) == distinct(scores)
    assert "mirrored" in ax.get_ylabel() and "mirrored" not in ax.get_xlabel()
    if function is not plot.columns:
        assert places(ax) == distinct(scores, model.row_scores_[:, [2, 0]] * [1, -1])


def test_a_choice_of_variables_covers_supplementary_ones_and_counts(survey, counts):
    first, second = Figure().subplots(2)
    model = MCA().fit(survey.data)
    plot.columns(model, survey.classes, variables="class", ax=first)
    assert places(first) == distinct(model.transform_columns(survey.classes))
    model = CA().fit(counts)
    plot.columns(model, variables="c", ax=second)
    assert places(second) == distinct(model.column_scores_[2:3])


def test_supplementary_rows_are_crosses(ax, counts):
    model = CA().fit(counts[:20])
    plot.rows(model, supplementary=counts[20:], ax=ax)
    assert_close(marks(ax, "X"), model.transform(counts[20:]))


def test_points_that_coincide_are_one_mark_whose_area_is_their_number(ax, survey):
    X = survey.data[survey.planted[0][:2]]
    model = MCA().fit(X)
    plot.rows(model, ax=ax)
    numbers = pd.DataFrame(model.row_scores_.round(9)).value_counts(sort=False)
    (layer,) = piles(ax)
    assert len(places(ax)) == len(numbers) == 9
    found = np.array([numbers[tuple(place)] for place in layer.get_offsets().data.round(9)])
    assert_close(layer.get_sizes() / layer.get_sizes().max(), found / found.max())


def test_a_bad_choice_is_explained(ax, counts):
    model = SparseCA(row_radius=None, column_radius=2).fit(counts)
    for options, message in [
        ({"variables": ["a", "z"]}, "variables names 'z', which this figure does not have"),
        ({"variables": []}, "variables is empty"),
        ({"flip": True}, "give the numbers of the components to mirror"),
        ({"flip": 3}, "no component 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot.biplot(model, ax=ax, **options)
    with pytest.raises(ValueError, match="Columns of counts have no η²"):
        plot.variables(model, ax=ax)
    with pytest.raises(TypeError, match="not a DataFrame"):
        plot.scree(counts, ax=ax)
