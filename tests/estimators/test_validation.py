from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import validation as bench
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import gsgsvd
from gsgsvd import CA, MCA, DataWarning, DiMCA, DiSCA, Recoder, SparseMCA, validate
from gsgsvd._estimators.inference import refits as refitter
from gsgsvd._estimators.inference import training
from gsgsvd._estimators.inference.arguments import fitted
from gsgsvd._estimators.inference.draws import Half
from gsgsvd._estimators.inference.training import seeds
from gsgsvd._messages import collected_warnings
from gsgsvd.datasets import make_survey
from tests.helpers import KINDS, assert_close, example


def test_with_chosen_radii_planted_components_are_found():
    models = {kind: getattr(gsgsvd, f"Sparse{kind}")(grid_size=5) for kind in bench.KINDS}
    shares = [
        bench.rejections(model, partial(bench.planted, kind), 3) for kind, model in models.items()
    ]
    assert np.min(shares) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_on_many_cases_the_held_out_eigenvalue_is_the_fitted_one(kind):
    model, X, y = example(kind, **({"row_radius": 1.5} if "SparseDi" in kind else {}))
    many = np.full(len(X), 10_000)
    found = validate(model.fit(X, y, many), X, y, n_splits=2)
    assert found.held_out == pytest.approx(model.eigenvalues_, rel=0.03)
    assert found.p_values.max() < 1e-10
    assert (found.accuracy is None) == (found.chance_accuracy is None) == ("Di" not in kind)


def test_noise_is_flattered_by_its_eigenvalue_but_not_by_the_held_out_one():
    X = make_survey(strength=0).data
    table = validate(MCA().fit(X), X).to_frame()
    assert table.index.tolist() == [1, 2]
    assert table["chance"].tolist() == pytest.approx([1 / 20] * 2)
    assert table["held_out"].tolist() == pytest.approx([1 / 20] * 2, rel=0.12)
    assert table["eigenvalue"].min() > 1.4 / 20


@pytest.mark.parametrize("supplementary", ["projection", "pseudoinverse"])
@pytest.mark.parametrize("kind", ["SparseDiSCA", "SparseDiMCA"])
def test_the_accuracy_is_that_of_a_fit_to_the_other_half(kind, supplementary):
    model, X, y = example(kind, row_radius=1.5, supplementary=supplementary)
    found = validate(model.fit(X, y), X, y, n_splits=1)
    with training.training_data(*fitted(model, ""), X, y, None) as data:
        (half,) = Half(data, seeds(model.random_state, 1)[0])
    first = half.weights > 0
    refit = clone(model).fit(X[first], y[first])
    assert found.accuracy == pytest.approx(refit.score(X[~first], y[~first]))
    shuffled = np.equal.outer(refit.predict(X[~first]), y[~first]).mean()
    assert found.chance_accuracy == pytest.approx(shuffled)


@pytest.mark.parametrize("kind", bench.KINDS)
def test_every_back_end_gives_the_same_figures(target, kind):
    model, X, y = example(kind)
    wanted = validate(model.fit(X, y), X, y, n_splits=1)
    found = validate(model.fit(target.array(X), y), target.array(X), y, n_splits=1)
    assert_close(found.to_frame().to_numpy(), wanted.to_frame().to_numpy(), target.tol)
    assert found.accuracy == wanted.accuracy


@pytest.mark.parametrize("kind", bench.KINDS)
def test_the_scale_of_sampling_weights_changes_nothing(kind):
    model, X, y = example(kind, weight_type="sampling")
    weights = 1.0 + np.arange(len(X)) % 3
    first, second = (validate(model.fit(X, y, w), X, y, w) for w in (weights, weights * 1e-150))
    assert_close(np.log(first.to_frame()), np.log(second.to_frame()), 1e-7)


@pytest.mark.parametrize("kind", ["SparseCA", "MCA"])
def test_tables_too_large_to_stack_give_the_same(monkeypatch, kind):
    model, X, _ = example(kind)
    X = sparse.csr_array(X) if kind == "SparseCA" else np.tile(X[:40], 2)
    stacked = validate(model.fit(X), X, n_splits=2).to_frame()
    monkeypatch.setattr(refitter, "_STACKED_WORK", 0)
    assert_close(validate(model, X, n_splits=2).to_frame(), stacked, 1e-7)


@pytest.mark.parametrize("kind", [MCA, DiMCA, DiSCA])
def test_chunks_and_dask_give_what_all_the_rows_give(monkeypatch, kind):
    monkeypatch.setattr(training, "_SPOOLED_FROM", 100)
    survey = make_survey(3000, 8)
    X = survey.data.astype(int).assign(y=survey.classes.astype(str)).sort_values(["y", "q1"])
    X, y = (X.drop(columns="y"), None) if kind is MCA else (X, "y")
    chunks = [X[start : start + 750] for start in range(0, 3000, 750)]
    model = kind(1).fit(iter(chunks), y)
    whole, parts = validate(model, X, y), validate(model, iter(chunks), y)
    assert parts.held_out == pytest.approx(whole.held_out, rel=0.1)
    assert parts.p_values.max() < 1e-6
    spread = validate(model, dd.from_pandas(X, npartitions=4, sort=False), y)
    pd.testing.assert_frame_equal(spread.to_frame(), parts.to_frame())


def test_a_lone_variable_and_the_trivial_component_are_no_evidence(survey, counts):
    with pytest.warns(DataWarning):
        lone = SparseMCA(1, column_radius=1).fit(survey.data)
    assert validate(lone, survey.data).p_values.tolist() == [1]
    for model, X in ((MCA(center=False), survey.data), (CA(center=False), counts)):
        with collected_warnings():  # that the counts vary more than Poisson's
            found = validate(model.fit(X), X)
        assert (found.held_out[0], found.p_values[0]) == pytest.approx((1, 1))
        assert found.p_values[1] < 0.01


def test_components_are_matched_though_the_halves_order_them_otherwise():
    survey = make_survey(600, 14, n_levels=2, variables_per_trait=[2, 10], strength=[0.99, 0.5])
    model = MCA(3).fit(survey.data)
    found = validate(model, survey.data, n_splits=9)
    assert (found.p_values < 0.05).tolist() == [True, True, False]
    assert found.held_out[:2] == pytest.approx(model.eigenvalues_[:2], rel=0.2)


@pytest.mark.parametrize("choice", [{"n_selected": [6, 3]}, {"column_radius": "signal"}])
def test_radii_that_were_found_for_each_component_are_refitted(choice):
    survey = make_survey(400, 14, n_levels=2, variables_per_trait=[6, 3])
    model = SparseMCA(**choice).fit(survey.data)
    found = validate(model, survey.data)
    assert found.p_values.max() < 0.001
    assert found.held_out == pytest.approx(model.eigenvalues_, rel=0.15)
    stable = gsgsvd.selection_stability(model, survey.data, n_boot=10).frequencies
    assert stable.loc[survey.planted[1], "frequency_2"].min() == 1


def test_components_beyond_the_rank_of_a_half_get_no_evidence():
    X = make_survey(40, 30, variables_per_trait=[20], strength=0.9).data
    found = validate(MCA(25).fit(X), X)
    assert found.p_values[0] < 0.001
    assert (found.p_values[20:] == 1).all()


def test_the_results_are_saved_with_the_model(survey, tmp_path):
    data = survey.data, survey.classes
    model = gsgsvd.SparseDiMCA(row_radius=None, column_radius=1.6).fit(*data)
    model.validation_ = validate(model, *data, n_splits=1)
    model.stability_ = gsgsvd.selection_stability(model, *data, n_boot=2)
    gsgsvd.save(model, tmp_path / "model.npz")
    loaded = gsgsvd.load(tmp_path / "model.npz")
    for found in (loaded.validation_, validate(loaded, *data, n_splits=1)):
        pd.testing.assert_frame_equal(found.to_frame(), model.validation_.to_frame())
        assert found.accuracy == model.validation_.accuracy
    pd.testing.assert_frame_equal(loaded.stability_.frequencies, model.stability_.frequencies)


def test_what_cannot_be_validated_is_refused_with_its_cause(survey, counts):
    X, y = survey.data, survey.classes
    model, ca = DiMCA().fit(X, y), CA().fit(counts)
    for arguments, error, message in [
        ((MCA(), X), NotFittedError, "not fitted"),
        ((make_pipeline(Recoder(), MCA()).fit(X), X), TypeError, r"pipeline\[-1\]"),
        ((model, X), ValueError, "requires y"),
        ((model, X, y, None, 0), ValueError, "n_splits=0 is not valid"),
        ((model, X.assign(q1=9), y), ValueError, "has the value 9"),
        ((model, X, ["new"] * len(X)), ValueError, "has the class 'new'"),
        ((model, X[:1], y[:1]), ValueError, "nothing to validate"),
        ((ca, counts / counts.sum()), ValueError, "must hold whole counts"),
        ((ca, iter([counts])), TypeError, "needs its whole table"),
    ]:
        with pytest.raises(error, match=message), collected_warnings():
            validate(*arguments)


def test_a_component_that_bursts_alone_would_give_is_named():
    generator = np.random.default_rng(0)
    rates = 20 * generator.gamma(5, 0.2, (40, 30))
    noise = generator.poisson(rates)
    with pytest.warns(DataWarning, match="would give component 1, 2 too"):
        validate(CA().fit(noise), noise)
    real = generator.poisson(rates * (1 + 0.5 * np.outer([1, -1] * 20, [1, -1] * 15)))
    with pytest.warns(DataWarning, match="would give component 2 too"):
        validate(CA().fit(real), real)


def test_weights_that_were_forgotten_are_named(survey):
    model = MCA().fit(survey.data, sample_weight=np.linspace(1, 2, 150))
    with pytest.warns(DataWarning, match="The fit had weights"):
        validate(model, survey.data[:100], n_splits=1)
