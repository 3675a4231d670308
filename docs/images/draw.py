"""Redraw the manual's pictures by running the examples of its first page. It needs Chromium."""

import contextlib
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from gsgsvd._cli import main

here = Path(__file__).resolve().parent
page = (here.parent / "index.md").read_text("utf-8").replace("\\\n", "")
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    names = {}
    for language, code in re.findall(r"```(python|console)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            main(shlex.split(code)[2:])
    shutil.copy("rows.png", here)
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,885"]
    flags += ["--disable-background-networking", f"--user-data-dir={folder}"]
    report = Path("results/report.html").resolve().as_uri()
    subprocess.run(["chromium", *flags, f"--screenshot={here / 'report.png'}", report], check=True)
