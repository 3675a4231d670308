"""Choosing a device. The GPU libraries are stand-ins that answer as their documentation says."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from gsgsvd import sparse_gsvd
from gsgsvd._arrays import HOST, Backend, backend_of, choose_backend, free_memory
from tests.helpers import assert_close


@pytest.fixture
def no_gpu(monkeypatch):
    cupy = SimpleNamespace(ndarray=type("ndarray", (), {}), is_available=lambda: False)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr("gsgsvd._arrays.devices._tried", lambda backend: backend)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)


@pytest.fixture
def torch_gpu(no_gpu, monkeypatch):
    answers = {"is_available": True, "device_count": 2, "current_device": 0}
    answers |= {"mem_get_info": (100, 1000), "memory_reserved": 50, "memory_allocated": 20}
    for name, answer in answers.items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer: answer)


def test_auto_falls_back_to_the_cpu_but_a_named_device_must_be_there(no_gpu):
    assert_close(sparse_gsvd(np.diag([2.0, 1]), device="auto").singular_values, np.array([2.0, 1]))
    for name in ("cuda", "mps"):
        with pytest.raises(ValueError, match=f"device='{name}' is not available"):
            choose_backend(HOST, name)


def test_pytorch_serves_numpy_data_when_cupy_is_absent(torch_gpu):
    assert choose_backend(HOST, "auto") == Backend("torch", torch.device("cuda", 0))
    assert choose_backend(HOST, torch.device("cuda:1")).device.index == 1
    assert free_memory(choose_backend(HOST, "cuda")) == 130
    assert free_memory(HOST) is None
    with pytest.raises(ValueError, match="not available"):
        choose_backend(HOST, "cuda:2")


def test_cupy_is_preferred_unless_the_data_are_tensors(torch_gpu):
    runtime = SimpleNamespace(getDeviceCount=lambda: 1, getDevice=lambda: 0)
    cupy, tensors = sys.modules["cupy"], backend_of(torch.ones(1))
    cupy.is_available, cupy.cuda = lambda: True, SimpleNamespace(runtime=runtime)
    assert choose_backend(HOST, "auto") == Backend("cupy", 0)
    assert choose_backend(tensors, "auto").library == "torch"


def test_apple_gpus_compute_in_single_precision(no_gpu, monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert choose_backend(HOST, "auto") == Backend("torch", torch.device("mps", 0), "float32")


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
