"""Our code and our kernels on the real CuPy. It is run on the CPU, so nothing here is a GPU run."""

import os
import subprocess
import sys

import baseline
import numpy as np
import pytest
from scipy import sparse

import gsgsvd
from gsgsvd._arrays import Backend
from tests.arrays import test_namespaces
from tests.arrays.kernel_cases import CASES, LAYOUTS, assert_kernels_match
from tests.arrays.test_public_calls import CASES as KINDS
from tests.arrays.test_public_calls import assert_like_numpy
from tests.helpers import Target, assert_close, example

pytestmark = pytest.mark.timeout(900)


@pytest.fixture
def on_second_gpu(cupy):
    def place(values):
        with cupy.cuda.Device(1):
            return cupy.asarray(values)

    return place


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_kernel_is_its_reference(cupy, layout, case, precision):
    assert_kernels_match(Backend("cupy", 0, precision), layout, case)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_each_operation_is_the_standards(cupy, precision):
    target = Target("cupy", "cuda", precision)
    test_namespaces.test_each_operation_gives_what_the_strict_namespace_gives(target)


@pytest.mark.parametrize("kind", ["solver", *KINDS])
def test_every_public_call_agrees_with_numpy_on_a_gpu_that_is_not_current(
    cupy, on_second_gpu, tmp_path, kind
):
    assert_like_numpy(kind, on_second_gpu, tmp_path, 1e-7)
    assert cupy.cuda.runtime.getDevice() == 0


@pytest.mark.parametrize(("precision", "tol"), [("float64", 1e-8), ("float32", 1e-3)])
@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_each_step_agrees_with_numpy(cupy, projection, precision, tol):
    X = np.random.default_rng(0).normal(size=(12, 9))
    options = {"row_radius": 2.2, "column_radius": 1.5, "column_groups": np.arange(9) // 2}
    expected = gsgsvd.sparse_gsvd(X, 2, projection=projection, **options)
    found = gsgsvd.sparse_gsvd(cupy.asarray(X, precision), 2, projection=projection, **options)
    assert_close(found.right_vectors, expected.right_vectors, tol)


def test_the_launches_are_half_of_those_without_our_kernels(cupy, deaths):
    """The bounds are half of what release 0.3.0 launched for the same work."""
    import cupy_on_cpu

    generator = np.random.default_rng(0)
    small, larger = (cupy.asarray(generator.normal(size=shape)) for shape in [(60, 30), (120, 40)])
    table = cupy.asarray(baseline.residuals(deaths.to_numpy(float)))
    gsgsvd.sparse_gsvd(table, 1, row_radius=2)  # at which the kernels are checked
    for work, most in [
        (lambda: gsgsvd.sparse_gsvd(small, 2, row_radius=3, column_radius=2), 22_323 / 2),
        (lambda: gsgsvd.sweep(table, 2, row_radii=8, column_radii=8), 12_003 / 2),
        (lambda: gsgsvd.sweep(larger, 3, row_radii=3, column_radii=3), 70_613 / 2),
    ]:
        cupy_on_cpu.kernels.clear()
        work()
        assert cupy_on_cpu.kernels["dual_point"] > 0
        assert sum(cupy_on_cpu.kernels.values()) <= most


def test_a_sweep_fits_in_a_pool_below_its_peak(cupy):
    X = np.random.default_rng(0).normal(size=(60, 30))
    options = {"row_radii": [2, 3, 4], "column_radii": [2, 3, 4]}
    pool = cupy.get_default_memory_pool()
    pool.free_all_blocks()
    gsgsvd.sweep(cupy.asarray(X), 1, **options)
    peak = pool.total_bytes()
    pool.free_all_blocks()
    try:
        pool.set_limit(int(0.8 * peak))
        found = gsgsvd.sweep(cupy.asarray(X), 1, max_memory=2**40, **options).to_frame()
    finally:
        pool.set_limit(0)
    assert_close(found["fit"], gsgsvd.sweep(X, 1, **options).to_frame()["fit"], 1e-8)


def test_devices_lists_chunks_and_frames_of_cupy_are_taken(cupy, on_second_gpu):
    model, X, _ = example("CA")
    scores = model.fit(X).row_scores_
    assert_close(gsgsvd.CA(device=cupy.cuda.Device(1)).fit(X).row_scores_, scores)
    assert_close(gsgsvd.CA().fit(list(cupy.asarray(X))).row_scores_, scores)
    assert_close(model.transform([cupy.asarray(X[:9]), on_second_gpu(X[9:])]), scores)
    assert_close(model.set_output(transform="pandas").transform(cupy.asarray(X)), scores)


def test_a_sparse_matrix_need_not_be_on_the_current_gpu(cupy, counts):
    from cupyx.scipy.sparse import csr_matrix

    with cupy.cuda.Device(1):
        X = csr_matrix(sparse.csr_matrix(counts.to_numpy(float)))
    model = gsgsvd.CA().fit(X)
    for found in (model.row_scores_, model.transform(X)):
        assert found.device.id == 1
        assert_close(found, gsgsvd.CA().fit(counts).row_scores_)


def test_the_report_is_the_same_from_a_gpu(on_second_gpu):
    model, X, y = example("SparseDiSCA")
    pages = [
        gsgsvd.report(model.fit(place(X), y), X=place(X), y=y).partition("<svg")[0]
        for place in (np.asarray, on_second_gpu)
    ]
    assert pages[0] == pages[1]


def test_tf32_rounds_no_projection(cupy):
    code = """
import cupy_on_cpu, cupy, numpy as np, gsgsvd
X = np.random.default_rng(0).poisson(np.linspace(4000, 5000, 600).reshape(60, 10)).astype("f4")
model = gsgsvd.CA().fit(cupy.asarray(X))
for scores, fitted in [
    (model.transform(cupy.asarray(X)), model.row_scores_),
    (model.transform_columns(cupy.asarray(X)), model.column_scores_),
]:
    assert scores.dtype == "float32" and abs(scores - fitted).max() < 1e-4 * abs(fitted).max()
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"CUPY_TF32": "1"}, check=True)


def test_mixed_data_and_two_tables_agree_with_numpy(cupy, on_second_gpu):
    data = gsgsvd.datasets.make_mixed(80, 5, 3).data.astype(float).to_numpy().copy()
    data[::9, 1] = np.nan
    sets = {"a": [0, 1, 5], "b": [2, 3, 4, 6, 7]}
    for model, tables in [
        (gsgsvd.SparseMFA(sets=sets, numeric=range(5), column_radius=1.6), [data]),
        (
            gsgsvd.SparsePLSC(1, y_numeric=[0], y_radius=1.3, grid_size=2),
            [data[:, :4], data[:, 4:]],
        ),
    ]:
        expected = model.fit(*tables).transform(tables[0])
        placed = [on_second_gpu(table) for table in tables]
        assert_close(model.fit(*placed).transform(placed[0]), expected, 1e-6)
