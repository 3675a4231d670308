import os

os.environ.setdefault("SCIPY_ARRAY_API", "1")  # scikit-learn skips its array API checks without it
os.environ.setdefault("MPLBACKEND", "Agg")

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from gsgsvd.datasets import make_survey
from tests.helpers import TARGETS

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "paper").is_dir():
        pytest.skip("the paper's data and the reference outputs are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def expected(shared):
    return {
        path.stem: json.loads(path.read_text("utf-8")) for path in shared.glob("expected/*.json")
    }


@pytest.fixture
def deaths(shared):
    return pd.read_csv(shared / "paper/deaths.csv", index_col=0)


@pytest.fixture
def punctuation(shared):
    table = pd.read_csv(shared / "paper/punctuation.csv", index_col=0)
    return table.drop(columns="group"), table["group"]


@pytest.fixture
def self_scale(shared):
    table = pd.read_csv(shared / "paper/self_scale.csv")
    return table.drop(columns="sex"), table["sex"]


@pytest.fixture
def math_test(shared):
    table = pd.read_csv(shared / "paper/math.csv").dropna()
    return table.drop(columns="grade"), table["grade"]


@pytest.fixture
def survey():
    return make_survey(150, 10, variables_per_trait=3)


@pytest.fixture
def counts():
    generator = np.random.default_rng(0)
    rates = np.exp(0.5 * generator.normal(size=(24, 3)) @ generator.normal(size=(3, 9)))
    rows, columns = [f"r{i}" for i in range(24)], list("abcdefghi")
    return pd.DataFrame(generator.poisson(20 * rates), rows, columns)


@pytest.fixture(params=TARGETS, ids=str)
def target(request):
    """An array library, device and floating type."""
    request.param.skip_if_absent()
    return request.param
