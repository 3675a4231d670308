import sys
from importlib.util import find_spec

import pytest
import torch

from gsgsvd._arrays.namespaces import namespace
from tests.arrays import cupy_stand_in, mps_stand_in


@pytest.fixture
def no_gpu(monkeypatch):
    if find_spec("cupy"):
        pytest.skip("CuPy itself is here, and the tests that take a target run on it")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)


@pytest.fixture
def cupy(no_gpu):
    """CuPy with two GPUs, of which the first is current."""
    sys.modules.update(cupy_stand_in.MODULES)
    vars(cupy_stand_in.state).update(products=set(), broken=None)
    yield cupy_stand_in.cupy
    cupy_stand_in.remove()
    namespace.cache_clear()


@pytest.fixture
def mps(no_gpu, monkeypatch):
    """PyTorch with an Apple GPU."""
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.mps, "recommended_max_memory", lambda: 2**30)
    monkeypatch.setattr(torch.mps, "current_allocated_memory", lambda: 0)
    with mps_stand_in.Mps() as mode:
        yield mode
