"""A fit in passes is the fit of the whole table, from every store and on every back end."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from sklearn.model_selection import cross_val_score

import gsgsvd
from gsgsvd import MCA, DiMCA, SparseDiMCA, SparseMCA, read_genotypes
from gsgsvd._arrays import HOST
from gsgsvd._arrays.code_products import sums_by_code, sums_by_row
from gsgsvd._estimators.fitting import wide
from gsgsvd._tables.coding import stored
from gsgsvd._tables.operators import passes
from gsgsvd.datasets import make_genotypes
from tests.helpers import assert_close, assert_meets_constraints, assert_same_fit

pytestmark = pytest.mark.filterwarnings("ignore::gsgsvd.DataWarning")

MODELS = {
    "classical": lambda **more: MCA(2, **more),
    "classes": lambda **more: DiMCA(1, **more),
    "count": lambda **more: SparseMCA(2, n_selected=20, **more),
    "radius": lambda **more: SparseMCA(2, column_radius=3, **more),
    "sparse classes": lambda **more: SparseDiMCA(1, row_radius=None, n_selected=12, **more),
}
AS_CALLS = {"missing": "average", "missing_values": -127}


@pytest.fixture(autouse=True)
def on_a_working_set(monkeypatch):
    monkeypatch.setattr(wide, "_LARGE_CELLS", 0)


def as_bytes(calls):
    return np.nan_to_num(calls.to_numpy(), nan=-127).astype(np.int8)


@pytest.mark.parametrize("name", ["classical", "classes"])
@pytest.mark.parametrize("by_lanczos", [False, True])
def test_a_classical_fit_is_that_of_the_table_in_memory(
    calls, status, name, by_lanczos, monkeypatch
):
    weights = 1 + np.arange(len(calls)) % 3
    whole = MODELS[name](**AS_CALLS).fit(as_bytes(calls), status.to_numpy(), weights)
    if by_lanczos:
        monkeypatch.setattr(wide, "_CHEAP_GRAM", 0)
    assert_same_fit(MODELS[name]().fit(calls, status, weights), whole, 1e-6)


@pytest.mark.parametrize("name", ["count", "radius", "sparse classes"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_working_set_keeps_the_same_variables_or_finds_a_higher_maximum(name, seed, tmp_path):
    study = make_genotypes(tmp_path / "a", 300, 2500, differentiation=0.1, random_state=seed)
    calls = read_genotypes(study.bed)
    status = pd.read_csv(study.traits)["status"]
    found = MODELS[name]().fit(calls, status)
    whole = MODELS[name](**AS_CALLS).fit(as_bytes(calls), status.to_numpy())
    names = calls.variants.index
    is_same = [names[kept].tolist() for kept in whole.selected_] == found.selected_
    assert is_same or found.eigenvalues_.sum() > whole.eigenvalues_.sum()


@pytest.mark.parametrize("radius", [2, 4])
def test_the_working_set_holds_on_real_genotypes(shared, radius):
    calls = read_genotypes(shared / "real/mice.bed")[:500, :3000]
    found = SparseMCA(1, column_radius=radius).fit(calls)
    whole = SparseMCA(1, column_radius=radius).fit(as_bytes(calls))
    assert found.eigenvalues_[0] >= whole.eigenvalues_[0] * (1 - 1e-8)


def test_the_result_is_a_fixed_point_of_the_whole_problem(calls):
    model = SparseMCA(3, column_radius=3).fit(calls)
    found = model.decomposition_
    variables = [variable for variable, _ in model.column_names_]
    assert_meets_constraints(found.right_vectors, 3, variables, 1e-9)
    first = int(np.argmin(found.extraction_order))
    eta2 = model.variable_table()[f"eta2_{first + 1}"]
    is_kept = eta2.index.isin(model.selected_[first])
    assert eta2[is_kept].min() > 0.97 * eta2[~is_kept].max()  # failed calls part the two a little


@pytest.mark.parametrize("name", MODELS)
def test_every_store_gives_the_result_of_the_file(calls, status, name, tmp_path, monkeypatch):
    dask_array = pytest.importorskip("dask.array")
    expected = MODELS[name]().fit(calls, status)
    values = as_bytes(calls)
    np.save(tmp_path / "calls.npy", values)
    monkeypatch.setattr(stored, "MANY_VARIABLES", 2500)
    mapped = np.load(tmp_path / "calls.npy", mmap_mode="r")
    chunked = [dask_array.from_array(values, chunks=chunks) for chunks in [(90, 700), (-1, 333)]]
    for X in (values, mapped, *chunked):
        assert_same_fit(MODELS[name](**AS_CALLS).fit(X, status.to_numpy()), expected, 1e-6)


def test_a_dask_array_on_a_cluster_gives_the_result_of_the_file(calls):
    distributed = pytest.importorskip("distributed")
    X = pytest.importorskip("dask.array").from_array(as_bytes(calls), chunks=(-1, 800))
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster, distributed.Client(cluster):
        found = MODELS["count"](**AS_CALLS).fit(X)
    assert_same_fit(found, MODELS["count"]().fit(calls), 1e-6)


@pytest.mark.parametrize("name", ["classical", "radius", "sparse classes"])
def test_the_back_ends_agree(calls, status, name, target, monkeypatch):
    expected = MODELS[name]().fit(calls, status)
    monkeypatch.setattr(stored, "MANY_VARIABLES", 2500)
    X = target.array(calls.to_numpy().astype(float))
    found = MODELS[name](missing="average").fit(X, status.to_numpy())
    target.check(found.singular_values_, expected.singular_values_)
    assert_close(found.transform(X), expected.transform(calls), max(target.tol, 1e-6))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("n_variables", "span", "width"), [(1, 1, 1), (7, 4, 16), (30, 16, 3)])
def test_the_native_products_are_their_references(n_variables, span, width, dtype):
    pytest.importorskip("numba")
    generator = np.random.default_rng(0)
    backend = HOST.with_precision(dtype)
    codes = generator.integers(span, size=(n_variables, 77), dtype=np.int8)
    vectors = generator.normal(size=(77, width)).astype(dtype)
    sums = sums_by_code(backend, codes, vectors, span, native=False)
    tol = 1000 * np.finfo(dtype).eps
    assert_close(sums_by_code(backend, codes, vectors, span, native=True), sums, tol)
    expected = sums_by_row(backend, codes, sums, native=False)
    assert_close(sums_by_row(backend, codes, sums, native=True), expected, tol)


@pytest.mark.parametrize("name", ["classical", "count"])
def test_no_result_depends_on_whether_the_products_are_native(calls, name, monkeypatch):
    expected = MODELS[name]().fit(calls)
    monkeypatch.setattr(passes, "_NATIVE_CELLS", 0)
    assert_same_fit(MODELS[name]().fit(calls), expected, 1e-6)


def written(path, calls, values, **properties):
    columns = ["sid", "allele_1", "allele_2"]
    to_bed(path, values, calls.variants[columns].to_dict("list") | properties)
    return read_genotypes(path)


def test_new_calls_need_only_the_selected_variants_with_either_allele_first(calls, tmp_path):
    model = MODELS["count"]().fit(calls)
    assert_close(model.transform(calls), model.row_scores_, 1e-8)
    few = calls[:, sorted({*model.selected_[0], *model.selected_[1]})]
    first, second = (few.variants[f"allele_{k}"].tolist() for k in (1, 2))
    swapped = written(tmp_path / "a.bed", few, 2 - few.to_numpy(), allele_1=second, allele_2=first)
    assert_close(model.transform(swapped), model.transform(calls))
    name = few.variants.index[0]
    with pytest.raises(ValueError, match=f"lacks the variant '{name}'"):
        model.transform(few[:, 1:])
    other = written(tmp_path / "b.bed", few, few.to_numpy(), allele_1=["TT", *first[1:]])
    with pytest.raises(ValueError, match=f"'{name}' has the alleles TT/"):
        model.transform(other)


@pytest.mark.filterwarnings("error")
def test_a_sample_that_lacks_many_calls_is_named(calls, tmp_path):
    values = calls.to_numpy()
    values[7, ::2] = np.nan
    lacking = written(tmp_path / "a.bed", calls, values)
    with pytest.warns(gsgsvd.DataWarning) as caught:
        MCA().fit(lacking)
    assert any("iid8" in str(warning.message) for warning in caught)


def test_a_fit_of_a_file_is_tested_resampled_saved_and_exported(calls, status, study, tmp_path):
    torch = pytest.importorskip("torch")
    model = MODELS["sparse classes"]().fit(calls, status)
    planted = [name for gene in study.planted for name in study.genes[gene]]
    assert gsgsvd.validate(model, calls, status).p_values[0] < 0.05
    frequencies = gsgsvd.selection_stability(model, calls, status, n_boot=8).frequencies.iloc[:, 0]
    assert frequencies[planted].mean() > 0.5 > 50 * frequencies.drop(planted).mean()
    gsgsvd.save(model, tmp_path / "model.npz")
    loaded = gsgsvd.load(tmp_path / "model.npz")
    assert_close(loaded.transform(calls), model.transform(calls))
    scores = loaded.to_torch()(torch.asarray(calls.to_numpy()))
    assert_close(scores, model.transform(calls), 1e-6)


def test_scikit_learn_splits_the_samples_of_a_file(calls, status):
    assert cross_val_score(MODELS["sparse classes"](), calls, status, cv=3).mean() > 0.6


def test_the_number_of_components_is_found_beyond_the_limit_of_blocks(calls):
    assert SparseMCA("auto", n_selected=20).fit(calls).n_components_ == 2  # three populations


def test_too_many_variables_are_refused_at_once():
    X = np.broadcast_to(np.int8(0), (4, 20_000_001))
    with pytest.raises(ValueError, match="20,000,001 variables, above the limit"):
        MCA().fit(X)


@pytest.mark.parametrize("code", [-127, -1, 9, "./."])
def test_a_named_code_is_no_answer(calls, code):
    values = pd.DataFrame(calls[:, :40].to_numpy())
    coded = values.astype(object).where(values.notna(), code)
    expected = MCA(missing="average").fit(values)
    found = MCA(missing="average", missing_values=code).fit(coded)
    assert_close(found.eigenvalues_, expected.eigenvalues_)
    assert_close(abs(found.transform(coded)), abs(expected.transform(values)), 1e-8)
