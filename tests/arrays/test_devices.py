"""Choosing a device, and the context for computing there. The GPUs are stand-ins."""

import pickle
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import numpy as np
import pytest
import torch

from gsgsvd import SparseMCA, sparse_gsvd, sweep
from gsgsvd._arrays import (
    HOST,
    Backend,
    backend_of,
    choose_backend,
    for_worker,
    free_memory,
    made_current,
)
from gsgsvd.datasets import make_survey
from tests.arrays.cupy_stand_in import state

TENSORS = backend_of(torch.ones(1))


@pytest.fixture
def cuda(no_gpu, monkeypatch):
    """PyTorch finds two GPUs, but was built without kernels for them."""
    answers = {"is_available": True, "device_count": 2, "current_device": 0}
    answers |= {"mem_get_info": (100, 1000), "memory_reserved": 50, "memory_allocated": 20}
    for name, answer in answers.items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer: answer)

    def eye(*_, **__):
        raise RuntimeError("no kernel image is available")

    monkeypatch.setattr(torch, "eye", eye)


@pytest.fixture
def working_cuda(cuda, monkeypatch):
    monkeypatch.setattr("gsgsvd._arrays.devices._tried", lambda backend: backend)


def test_auto_falls_back_to_the_cpu_but_a_named_device_must_be_there(no_gpu):
    assert choose_backend(HOST, "auto") == HOST
    with pytest.raises(ValueError, match="CuPy is not installed; PyTorch finds no such device"):
        choose_backend(HOST, "cuda")
    with pytest.raises(ValueError, match="device='mps' is not available"):
        choose_backend(HOST, "mps")


def test_pytorch_serves_numpy_data_when_cupy_is_absent(working_cuda):
    assert choose_backend(HOST, "auto") == Backend("torch", torch.device("cuda", 0))
    assert choose_backend(HOST, torch.device("cuda:1")).device.index == 1
    assert free_memory(choose_backend(HOST, "cuda")) == 130
    assert free_memory(HOST) is None
    with pytest.raises(ValueError, match="not available"):
        choose_backend(HOST, "cuda:2")


def test_cupy_is_preferred_unless_the_data_are_tensors(cupy, working_cuda):
    assert choose_backend(HOST, "auto") == Backend("cupy", 0)
    assert choose_backend(TENSORS, "auto").library == "torch"


def test_apple_gpus_compute_in_single_precision(mps):
    assert choose_backend(HOST, "auto") == Backend("torch", torch.device("mps", 0), "float32")


def test_auto_keeps_small_work_on_the_cpu_wherever_the_data_are(cupy):
    on_gpu = Backend("cupy", 1, "float32")
    assert choose_backend(HOST, "auto", 1e5) == HOST
    assert choose_backend(TENSORS, "auto", 1e5) == TENSORS
    assert choose_backend(on_gpu, "auto", 1e5) == HOST.with_precision("float32")
    assert choose_backend(on_gpu, "auto", 1e8) == on_gpu
    assert choose_backend(HOST, "cuda", 1) == Backend("cupy", 0)


def test_the_work_counts_both_the_table_and_the_settings(cupy, monkeypatch):
    monkeypatch.setattr("gsgsvd._arrays.devices._GPU_WORK", 2000)
    X, answers = np.random.default_rng(0).normal(size=(300, 8)), make_survey(60, 8).data

    def uses_gpu(function, *arguments, **options):
        state.products.clear()
        function(*arguments, **options)
        return bool(state.products)

    assert not uses_gpu(sparse_gsvd, X[:30], device="auto")
    assert uses_gpu(sparse_gsvd, X, device="auto")
    assert not uses_gpu(sweep, X[:30], 1, row_radii=None, column_radii=2, device="auto")
    assert uses_gpu(sweep, X[:30], 1, row_radii=4, column_radii=4, device="auto")
    assert not uses_gpu(SparseMCA(1, column_radius=1.5, device="auto").fit, answers)
    assert uses_gpu(SparseMCA(1, device="auto").fit, answers)


def test_a_library_that_finds_a_gpu_but_runs_no_kernel_is_passed_over(cupy, cuda):
    state.broken = "libnvrtc.so.12: cannot open shared object file"
    assert choose_backend(HOST, "auto") == HOST
    with pytest.raises(ValueError, match="CuPy fails .*libnvrtc.*PyTorch fails .*no kernel image"):
        choose_backend(HOST, "cuda")
    state.broken = None
    assert choose_backend(TENSORS, "auto") == Backend("cupy", 0, "float32")


def test_the_cuda_extras_bring_the_toolkit():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    for version in (12, 13):
        (requirement,) = project["project"]["optional-dependencies"][f"cuda{version}"]
        assert requirement.startswith(f"cupy-cuda{version}x[ctk]")


def test_arrays_are_made_on_the_back_ends_gpu_and_not_the_current_one(cupy):
    backend = Backend("cupy", 1)
    made = [backend.one, backend.eye(2), backend.arange(2), backend.floats(cupy.arange(2))]
    assert [array.device.id for array in made] == [1] * 4


def test_a_fit_avoids_cupys_tf32_and_keeps_the_type_of_the_data(cupy, monkeypatch):
    monkeypatch.setenv("CUPY_TF32", "1")
    found = sparse_gsvd(cupy.asarray(np.diag([2, 1]), "float32"), column_radius=1)
    assert state.products == {"float64"}
    assert found.right_vectors.dtype == "float32"


def switches():
    backends = torch.backends
    return backends.cuda.matmul.fp32_precision, backends.mkldnn.matmul.fp32_precision


@pytest.fixture
def restored_switches():
    yield
    torch.set_float32_matmul_precision("highest")
    for holder in (torch.backends, torch.backends.cuda.matmul, torch.backends.mkldnn.matmul):
        holder.fp32_precision = "none"


def test_tf32_is_off_until_the_last_thread_has_left(restored_switches):
    torch.set_float32_matmul_precision("medium")
    entered, may_leave = Event(), Event()

    def other():
        with made_current(TENSORS):
            entered.set()
            may_leave.wait(10)
            return switches()

    with ThreadPoolExecutor(1) as pool:
        with made_current(TENSORS):
            seen = pool.submit(other)
            assert entered.wait(10) and not torch.backends.cuda.matmul.allow_tf32
        may_leave.set()
    assert seen.result() == ("ieee", "ieee")
    assert (switches(), torch.get_float32_matmul_precision()) == (("tf32", "bf16"), "medium")


def test_an_inherited_tf32_is_inherited_again_also_after_an_error(restored_switches):
    torch.backends.fp32_precision = "tf32"
    with pytest.raises(ValueError, match="rank"):
        sparse_gsvd(torch.ones(3, 3))
    assert switches() == ("tf32", "tf32")
    torch.backends.fp32_precision = "ieee"
    assert switches() == ("ieee", "ieee")


def test_results_return_to_the_inputs_library(target):
    found = sparse_gsvd(target.array(np.diag([2.0, 1])), column_radius=1, device="cpu")
    target.check(found.right_vectors, np.eye(2))


@pytest.mark.parametrize(
    ("array", "precision"),
    [
        (np.ones(1, "int8"), "float64"),
        (np.ones(1, "float16"), "float32"),
        (np.ones(1, ">f4"), "float32"),
        (np.ones(1, np.longdouble), "float64"),
        (torch.ones(1, dtype=torch.bfloat16), "float32"),
        (torch.ones(1, dtype=torch.bool), "float64"),
    ],
)
def test_other_types_are_raised_to_a_supported_precision(array, precision):
    found = sparse_gsvd(array[:, None], 1).singular_values
    assert str(found.dtype).endswith(precision)
    assert found.tolist() == [1]


def test_importing_the_package_and_the_solver_loads_no_heavy_library():
    code = (
        "import sys, gsgsvd; gsgsvd.sweep([[1, 2], [3, 5]]).best; "
        "print({'torch', 'cupy', 'sklearn', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_workers_take_the_gpus_in_turn_unless_one_was_named(cupy):
    any_gpu, named = choose_backend(HOST, "cuda"), choose_backend(HOST, "cuda:1")
    found = [for_worker(pickle.loads(pickle.dumps(any_gpu)), turn, 4) for turn in range(3)]
    assert [(backend.device, sharing) for backend, sharing in found] == [(0, 2), (1, 2), (0, 2)]
    assert for_worker(named, 0, 4) == (named, 4)


def test_auto_goes_by_the_work_that_is_left_after_counting(cupy):
    SparseMCA(device="auto").fit(make_survey(20_000, 30).data)
    assert not state.products


def test_no_product_on_mps_has_a_long_inner_side(mps):
    sizes = []

    class Watch(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            if function.__name__.strip("_") in ("matmul", "mm", "bmm", "baddbmm"):
                sizes.append(args[-2].shape[-1])
            return function(*args, **(kwargs or {}))

    X = np.column_stack([c.cat.codes for _, c in make_survey(40_000, 8).data.items()])
    with Watch():
        found = SparseMCA(column_radius=2, device="mps").fit(X)
    assert 10_000 < max(sizes) < 32_767
    wanted = SparseMCA(column_radius=2).fit(X)
    np.testing.assert_allclose(found.eigenvalues_, wanted.eigenvalues_, rtol=1e-4)
