"""These tests run on CuPy itself, without a GPU, by `make test-cupy`."""

import sys

import pytest


@pytest.fixture
def cupy():
    if "cupy_on_cpu" not in sys.modules:  # which must be imported before CuPy is
        pytest.skip("`make test-cupy` runs these, if ../shared/cupy_on_cpu is there")
    return pytest.importorskip("cupy")
