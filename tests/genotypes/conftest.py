import shutil

import pandas as pd
import pytest

from gsgsvd import read_genotypes
from gsgsvd.datasets import make_genotypes
from tests.cli.conftest import cli  # noqa: F401

pytest.importorskip("bed_reader")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Wide enough to be read in passes, with a number of samples that is no multiple of four."""
    return make_genotypes(tmp_path_factory.mktemp("study") / "study", 202, 3000, missing=0.01)


@pytest.fixture
def calls(study):
    return read_genotypes(study.bed)


@pytest.fixture
def status(study):
    return pd.read_csv(study.traits, index_col="id")["status"]


@pytest.fixture
def copied(study, tmp_path):
    """A `.bed` whose files may be damaged."""
    for suffix in (".bed", ".bim", ".fam"):
        shutil.copy(study.bed.with_suffix(suffix), tmp_path / f"copy{suffix}")
    return tmp_path / "copy.bed"
