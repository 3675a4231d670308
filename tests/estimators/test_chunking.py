"""However the rows are cut into chunks, the fit is the same, or a warning says what may differ."""

import numpy as np
import pytest
import validation as bench
from hypothesis import given, settings
from hypothesis import strategies as st

import gsgsvd
from gsgsvd._messages import collected_warnings
from tests.helpers import KINDS, assert_close

CHUNKED = [kind for kind in KINDS if kind.removeprefix("Sparse") != "CA"]
CUTS = st.lists(st.integers(1, 79), min_size=1, max_size=5, unique=True).map(sorted)


def in_chunks(model, data, cuts):
    with collected_warnings() as caught:
        for rows in np.split(np.arange(len(data[0])), cuts):
            model.partial_fit(*(None if part is None else part[rows] for part in data))
        model.summary()
    return model, " ".join(map(str, caught))


@pytest.mark.parametrize("kind", CHUNKED)
@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    cuts=CUTS,
    make=st.sampled_from([bench.noise, bench.planted]),
    count=st.sampled_from([2, "auto"]),
    is_weighted=st.booleans(),
)
def test_any_cutting_gives_the_figures_of_one_fit(kind, seed, cuts, make, count, is_weighted):
    generator = np.random.default_rng(seed)
    X, y, _ = make(kind.removeprefix("Sparse"), generator)
    data = np.asarray(X), np.asarray(y), generator.uniform(1, 3, len(X)) if is_weighted else None
    options = {"row_radius": None, "column_radius": 1.8} if "Sparse" in kind else {}
    with collected_warnings():
        whole = getattr(gsgsvd, kind)(count, **options).fit(*data)
    parts, warned = in_chunks(getattr(gsgsvd, kind)(count, **options), data, cuts)
    if parts.n_components_ != whole.n_components_:
        assert "may find another number" in warned
    else:
        assert_close(parts.eigenvalues_, whole.eigenvalues_, 1e-8)
    if "DiSCA" in kind:
        assert parts.chi_square_ == pytest.approx(whole.chi_square_, rel=1e-8)
    if "DiMCA" in kind:
        tests = (model.variable_table().filter(like="chi2") for model in (parts, whole))
        assert_close(*tests, 1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_random_classes_of_overdispersed_rows_give_one_component_in_chunks_too(seed):
    generator = np.random.default_rng(seed)
    X = generator.multinomial(200, generator.dirichlet(np.full(12, 2), 120))
    model, _ = in_chunks(gsgsvd.DiSCA("auto"), (X, np.arange(120) % 6), [4])
    assert model.n_components_ == 1
    assert model.chi_square_.p_value > 0.01


def test_the_dispersion_is_pearsons_within_the_classes():
    generator = np.random.default_rng(0)
    X = generator.multinomial(100, generator.dirichlet(np.full(5, 3), 60))
    y = np.arange(60) % 3
    expected = np.array([X[y == label].mean(axis=0) for label in y])
    pearson = ((X - expected) ** 2 / expected).sum() / (57 * 4)
    assert gsgsvd.DiSCA().fit(X, y)._tally.dispersion[0] == pytest.approx(pearson)


def test_a_stored_disca_keeps_its_dispersion_when_rows_are_added():
    from tests.files.version_3_samples import FOLDER, data

    model = gsgsvd.load(FOLDER / "disca_bursts.npz")
    before = model._model.dispersion
    X, y = data("disca_bursts")
    assert model.partial_fit(X[:3], y[:3])._model.dispersion == before > 1
