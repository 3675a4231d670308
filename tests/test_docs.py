"""The examples of the README and the manual run, and print what the manual says they print.

Each page runs from an empty folder. A `text` block right after a `python` or `console` block
states its output, notes first. White space is free, and `...` stands for anything.
"""

import doctest
import re
import shlex
from contextlib import nullcontext
from pathlib import Path

import pytest
from matplotlib import pyplot

import gsgsvd
from gsgsvd._cli import main
from gsgsvd._messages import collected_warnings

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(
    r"^```(python|console)\n(.*?)^```\n(?:\n*```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE
)
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(p.read_text("utf-8"))
]


def run_page(text, name, capsys):
    names = {}
    for language, code, stated in BLOCK.findall(text):
        if language == "python":
            with collected_warnings() if "read_table" in code else nullcontext():  # its notes
                exec(compile(code, name, "exec"), names)
        else:
            for line in re.findall(r"^\$ gsgsvd (.*)", code.replace("\\\n", " "), re.MULTILINE):
                assert main(shlex.split(line)) == 0
        pyplot.close("all")
        out, err = capsys.readouterr()
        wanted, printed = (" ".join(part.split()) for part in (stated or "...", err + out))
        assert doctest.OutputChecker().check_output(wanted, printed, doctest.ELLIPSIS), (
            f"{name} states\n{stated}\nbut its example prints\n{err}{out}"
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_manual_states(page, tmp_path, monkeypatch, capsys, request):
    if page.name == "self-scale.md":  # whose data would be downloaded
        example = gsgsvd.datasets.PaperExample(*request.getfixturevalue("self_scale"), "")
        monkeypatch.setattr(gsgsvd.datasets, "fetch_paper_example", lambda name: example)
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text("utf-8"), page.name, capsys)


def test_a_wrong_figure_in_a_page_is_caught(capsys):
    page = "```python\nprint('share', 1 / 8, 'of all')\n```\n\n```text\nshare  {} ...\n```\n"
    run_page(page.format(0.125), "right", capsys)
    with pytest.raises(AssertionError, match="but its example prints"):
        run_page(page.format(0.126), "wrong", capsys)


def test_the_reference_has_every_public_name():
    listed = re.findall(
        r"^::: gsgsvd\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted([*gsgsvd.__all__, "plot"])
