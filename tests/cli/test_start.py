"""A long file is read while the estimators are imported."""

import subprocess
import sys
import threading
import warnings

import pytest

from gsgsvd._cli import start
from gsgsvd._cli.loading import Loader
from gsgsvd._files import sources

from .helpers import scales

ANSWERS = scales()


@pytest.fixture
def ahead(monkeypatch):
    """Return a function after which any file is long, and imports last for so many chunks."""
    read_ahead = Loader.read_ahead

    def begin(n_chunks):
        turns = iter([False] * n_chunks + [True])
        monkeypatch.setattr(start, "_LONG_FILE", 0)
        monkeypatch.setattr(
            Loader, "read_ahead", lambda self, until: read_ahead(self, turns.__next__)
        )

    return begin


@pytest.mark.parametrize("cells", [10, 100])  # counted in chunks, and held
@pytest.mark.parametrize("n_chunks", [0, 1, 99])
def test_reading_ahead_changes_no_result_and_no_note(cli, monkeypatch, ahead, cells, n_chunks):
    monkeypatch.setattr(sources, "CHUNK_CELLS", cells)
    ANSWERS.assign(empty="").to_csv("data", index=False)
    expected = cli("mca data --json")
    assert expected.status == 0
    ahead(n_chunks)
    assert cli("mca data --json") == expected


def test_an_error_in_reading_ahead_is_told_and_leaves_nothing_behind(cli, ahead):
    ANSWERS.to_csv("data", index=False)
    before = threading.active_count(), sys.getswitchinterval(), [*warnings.filters]
    ahead(99)
    assert "--drop" in cli("mca data --drop absent").error
    assert (threading.active_count(), sys.getswitchinterval(), warnings.filters) == before


def test_an_error_in_the_imports_is_told(cli, monkeypatch, ahead):
    ANSWERS.to_csv("data", index=False)
    ahead(99)
    monkeypatch.setitem(sys.modules, "gsgsvd._cli.analyse", None)
    assert "analyse" in cli("mca data").error


def test_the_reader_does_not_wait_for_scikit_learn():
    code = "import sys, gsgsvd._cli.start; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
