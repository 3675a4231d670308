import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import MCA, DiSCA, SparseCA, SparseMCA, confidence_regions, selection_stability
from gsgsvd._estimators.inference import regions
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, example


def test_planted_variables_are_stable_and_noise_is_not():
    survey = make_survey()
    model = SparseMCA().fit(survey.data)
    result = selection_stability(model, survey.data, n_boot=60)
    table = result.frequencies
    for k, kept in enumerate(model.selected_, start=1):
        assert kept in survey.planted
        assert table.loc[kept, f"frequency_{k}"].min() > 0.9
    assert table.loc[survey.noise, "frequency_any"].max() < 0.2
    assert result.n_failed == 0
    assert np.median(result.congruence) > 0.9


def test_a_selection_from_noise_is_shown_to_be_unstable():
    noise = make_survey(strength=0).data
    result = selection_stability(SparseMCA(column_radius=1.5).fit(noise), noise, n_boot=40)
    assert result.frequencies["frequency_any"].max() < 0.8


@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA"])
def test_the_bootstrap_is_seeded_alike_on_every_back_end(target, kind):
    (model, X, y), expected = example(kind), example(kind)[0]
    here = target.array(X)
    found = selection_stability(model.fit(here, y), here, y, n_boot=2)
    wanted = selection_stability(expected.fit(X, y), X, y, n_boot=2)
    pd.testing.assert_frame_equal(found.frequencies, wanted.frequencies)
    assert_close(found.congruence, wanted.congruence, target.tol)
    ours, theirs = (
        confidence_regions(m, rows, y, n_boot=20) for m, rows in ((model, here), (expected, X))
    )
    assert_close(ours.replicates, theirs.replicates, target.tol)


def test_another_seed_gives_other_samples(survey):
    model = SparseMCA(column_radius=1.6).fit(survey.data)
    first, second = (
        selection_stability(model, survey.data, n_boot=3, random_state=s) for s in (1, 2)
    )
    assert (first.congruence != second.congruence).all()


def test_the_bootstrap_of_a_ca_redraws_whole_counts(counts):
    model = SparseCA(row_radius=3, column_radius=1.5).fit(counts * 1000)
    result = selection_stability(model, sparse.csr_array(counts * 1000), n_boot=5)
    assert (
        result.frequencies.index[result.frequencies["frequency_1"] == 1].tolist()
        == model.selected_[0]
    )
    with pytest.raises(ValueError, match="must hold whole counts"):
        selection_stability(model, counts / 7)
    with pytest.raises(TypeError, match="MCA keeps every variable"):
        selection_stability(MCA(), counts)


@pytest.mark.parametrize(("size", "most_drawn"), [(12, 2000), (80, 2000), (400, 100)])
def test_a_95_percent_region_covers_the_true_mean_about_as_often(monkeypatch, size, most_drawn):
    monkeypatch.setattr(regions, "_MOST_DRAWN", most_drawn)
    population = make_survey(20_000).data.to_numpy(int)
    model = MCA().fit(population)  # so the true mean is the origin
    rows = np.random.default_rng(0).integers(20_000, size=600 * size)
    found = confidence_regions(model, population[rows], np.arange(rows.size) % 600, n_boot=400)
    assert np.mean([found.contains(g, [0, 0]) for g in found.labels]) == pytest.approx(
        0.95, abs=0.025
    )
    table = found.to_frame()
    assert ((table["lower_1"] < 0) & (table["upper_1"] > 0)).mean() == pytest.approx(
        0.95, abs=0.025
    )


def test_the_regions_of_the_classes_are_centred_on_their_scores():
    _, X, y = example("DiSCA")
    y[0] = 9
    model = DiSCA().fit(X, y)
    found = confidence_regions(model, X, y)
    assert_close(found.means, model.row_scores_)
    assert found.ellipsoid(9) is None
    assert not found.contains(0, found.means[1])
    with pytest.raises(ValueError, match="level=95 is not valid"):
        confidence_regions(model, X, y, level=95)


def test_groups_are_matched_by_label_and_the_missing_are_one_of_them(survey):
    model, by = MCA().fit(survey.data), survey.classes.where(survey.classes != "none")
    found = confidence_regions(model, survey.data, by.sample(frac=1, random_state=0))
    assert found.labels == ["(missing)", "trait 1", "trait 2"]
    assert_close(found.means, confidence_regions(model, survey.data, survey.classes).means)
