"""The kernels for the CPU, and what happens without them."""

import subprocess
import sys

import numpy as np
import pytest
import torch

import gsgsvd
from gsgsvd._arrays import HOST, Backend, shortcuts
from gsgsvd._arrays.step_kernels import StepKernels
from gsgsvd._solver.sweeps import problem
from tests.arrays.kernel_cases import CASES, LAYOUTS, assert_kernels_match
from tests.helpers import assert_close

X = np.random.default_rng(0).normal(size=(40, 24))
OPTIONS = {"row_radii": [1, 2.5, 5], "column_radii": [1, 1.7], "column_groups": LAYOUTS["uneven"]}


@pytest.fixture
def native(monkeypatch):
    """Use the kernels on work of any size, and check them afresh."""
    monkeypatch.setattr(problem, "_NATIVE_WORK", 0)
    shortcuts._passes.cache_clear()
    yield
    shortcuts._passes.cache_clear()


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_kernel_is_its_reference(layout, case, precision):
    assert_kernels_match(HOST.with_precision(precision), layout, case)


def test_tensors_on_the_cpu_take_the_same_kernels():
    assert_kernels_match(Backend("torch", torch.device("cpu")), "uneven", "plain")


@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_no_result_depends_on_which_path_ran(native, monkeypatch, projection):
    calls = []
    launch = StepKernels._launch
    monkeypatch.setattr(StepKernels, "_launch", lambda *a: calls.append(a[1]) or launch(*a))
    found = gsgsvd.sweep(X, 3, projection=projection, **OPTIONS)
    n_calls = len(calls)
    monkeypatch.setenv(shortcuts.SWITCH, "0")
    expected = gsgsvd.sweep(X, 3, projection=projection, **OPTIONS)
    assert len(calls) == n_calls > 10
    assert_close(found.to_frame()["fit"], expected.to_frame()["fit"], 1e-8)
    assert_close(found.best.right_vectors, expected.best.right_vectors, 1e-7)


@pytest.mark.parametrize(("fault", "words"), [(0, "disagrees"), (None, "fails")])
def test_a_kernel_that_fails_or_disagrees_gives_way(native, monkeypatch, fault, words):
    step = StepKernels.ball_step
    monkeypatch.setattr(StepKernels, "ball_step", lambda *a: (step(*a)[0] * fault, step(*a)[1]))
    with pytest.warns(RuntimeWarning, match=words):
        found = gsgsvd.sweep(X, 2, **OPTIONS)
    monkeypatch.setenv(shortcuts.SWITCH, "0")
    assert found.to_frame().equals(gsgsvd.sweep(X, 2, **OPTIONS).to_frame())


@pytest.mark.parametrize(
    "code",
    [
        "gsgsvd.SparseMCA().fit(gsgsvd.datasets.load_wine()[0]); assert 'numba' not in sys.modules",
        "sys.modules['numba'] = None; gsgsvd.sweep(np.random.rand(900, 12), 1, init='svd')",
    ],
    ids=["a small fit does not load it", "large work does without it"],
)
def test_numba_is_optional(code):
    words = [sys.executable, "-W", "error", "-c", f"import sys, numpy as np, gsgsvd; {code}"]
    subprocess.run(words, check=True)
