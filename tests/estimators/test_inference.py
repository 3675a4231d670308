import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import CA, MCA, DiSCA, SparseCA, SparseMCA, confidence_regions, selection_stability
from gsgsvd._estimators.inference import refits as refitter
from gsgsvd._estimators.inference import regions as cluster
from gsgsvd._estimators.inference.regions import point_regions
from gsgsvd._messages import DataWarning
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
    monkeypatch.setattr(cluster, "_MOST_DRAWN", most_drawn)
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
    assert found.labels == ["trait 1", "trait 2", "(missing)"]
    assert_close(
        found.means, confidence_regions(model, survey.data, survey.classes).means[[1, 2, 0]]
    )


def test_frequencies_are_resampled_as_so_many_cases():
    rows = make_survey(20_000, 5, n_levels=2, variables_per_trait=2).data
    patterns = rows.value_counts().rename("n").reset_index()
    model = SparseMCA(column_radius=1.4).fit(patterns, sample_weight="n")
    found = selection_stability(model, patterns, sample_weight="n", n_boot=10)
    assert found.congruence.min() > 0.9
    ours = confidence_regions(model, patterns, "q4", sample_weight="n").to_frame()
    theirs = confidence_regions(model, rows, "q4", sample_weight=np.ones(len(rows))).to_frame()
    assert ours["size"].tolist() == theirs["size"].tolist()
    widths = [table["upper_1"] - table["lower_1"] for table in (ours, theirs)]
    assert widths[0].tolist() == pytest.approx(widths[1].tolist(), rel=0.15)
    model.set_params(weight_type="sampling").fit(patterns, sample_weight="n")
    few = confidence_regions(model, patterns, "q4", sample_weight="n").to_frame()
    assert ((few["upper_1"] - few["lower_1"]) > 10 * widths[0]).all()


@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA"])
def test_the_scale_of_sampling_weights_changes_no_bootstrap(kind):
    model, X, y = example(kind, weight_type="sampling")
    weights = 1.0 + np.arange(len(X)) % 3
    model.fit(X, y, weights)
    first, second = (
        (
            selection_stability(model, X, y, n_boot=2, sample_weight=w).congruence,
            confidence_regions(model, X, y, n_boot=20, sample_weight=w).to_frame().to_numpy(),
        )
        for w in (weights, weights * 1e-7)
    )
    assert_close(first[0], second[0], 1e-7)
    assert_close(first[1], second[1])


def test_regions_with_sampling_weights_cover_the_true_mean():
    population = make_survey(20_000).data.to_numpy(int)
    generator = np.random.default_rng(0)
    rows, weights = generator.integers(20_000, size=400 * 40), generator.lognormal(size=400 * 40)
    by, model = np.arange(rows.size) % 400, MCA().fit(population)
    found = confidence_regions(model, population[rows], by, n_boot=300, sample_weight=weights)
    assert 0.92 < np.mean([found.contains(g, [0, 0]) for g in found.labels]) < 0.98


@pytest.mark.parametrize("kind", ["SparseCA", "SparseMCA"])
def test_tables_too_large_to_stack_get_the_same_refits(monkeypatch, kind):
    model, X, _ = example(
        kind, row_radius=5.0, column_groups=[0, 0, 1, 2, 3, 4, 5, 6][: 7 + ("M" in kind)]
    )
    stacked = selection_stability(model.fit(X), X, n_boot=3)
    monkeypatch.setattr(refitter, "_STACKED_WORK", 0)
    assert_close(selection_stability(model, X, n_boot=3).congruence, stacked.congruence, 1e-7)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.filterwarnings("ignore:os.fork.*JAX:RuntimeWarning")  # which other tests have loaded
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_workers_and_small_batches_change_neither_the_result_nor_the_filters(survey, backend):
    model, filters = SparseMCA(column_radius=1.6).fit(survey.data), list(warnings.filters)
    alone = selection_stability(model, survey.data, n_boot=4)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        shared = selection_stability(model.set_params(max_memory=1), survey.data, n_boot=4)
    assert_close(shared.congruence, alone.congruence, 1e-8)
    assert warnings.filters == filters


def test_chunks_are_resampled_too():
    survey = make_survey()
    model = SparseMCA(column_radius=1.9).fit(survey.data)
    chunks = (survey.data[start : start + 200] for start in range(0, 500, 200))
    found = selection_stability(model, chunks, n_boot=10)
    assert found.frequencies.loc[survey.planted[0], "frequency_any"].min() == 1
    assert 0.9 < np.median(found.congruence) < 0.9999


@pytest.mark.parametrize("side", ["rows", "columns"])
def test_the_regions_of_a_ca_are_at_its_points_and_cover_the_true_profiles(counts, side):
    model, generator = CA().fit(counts), np.random.default_rng(0)
    truth = getattr(model, f"{side[:-1]}_scores_")
    assert_close(point_regions(model, counts, side).means, truth)
    covered = []
    for _ in range(20):
        with pytest.warns(DataWarning, match="not the 24 that were fitted"):
            found = point_regions(model, generator.poisson(counts), side)
        covered += [found.contains(*pair) for pair in zip(found.labels, truth, strict=True)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
