"""These tests run on CuPy itself, without a GPU, by `make test-cupy`."""

from importlib.util import find_spec

import pytest

if find_spec("cupy_on_cpu"):
    import cupy_on_cpu  # noqa: F401  (which must come before CuPy)


@pytest.fixture
def cupy():
    if not find_spec("cupy_on_cpu"):
        pytest.skip("`make test-cupy` runs these, if ../shared/cupy_on_cpu is there")
    return pytest.importorskip("cupy")
