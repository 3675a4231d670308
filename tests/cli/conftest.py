import json
import shlex
import sys
from typing import NamedTuple

import pytest

from gsgsvd._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def record(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one line that a user's mistake gets."""
        assert (self.status, self.out) == (2, "")
        (line,) = [line for line in self.err.splitlines() if not line.startswith("gsgsvd: note:")]
        assert line.startswith("gsgsvd: error: ")
        return line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Return a function that runs a command line in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        try:
            status = main([*shlex.split(words), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
