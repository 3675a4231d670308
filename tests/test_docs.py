"""The examples of the README and the manual run, each page from an empty folder."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

import gsgsvd
from gsgsvd._cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(p.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            for line in re.findall(r"^\$ gsgsvd (.*)", code, re.MULTILINE):
                assert main(shlex.split(line)) == 0
    pyplot.close("all")
    assert capsys.readouterr().out or list(tmp_path.iterdir())


def test_the_reference_has_every_public_name():
    listed = re.findall(
        r"^::: gsgsvd\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted([*gsgsvd.__all__, "plot"])
