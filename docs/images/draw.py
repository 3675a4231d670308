"""Redraw the manual's pictures by running the examples of its first page."""

import contextlib
import re
from pathlib import Path

here = Path(__file__).parent
code = re.findall(r"```python\n(.*?)```", (here.parent / "index.md").read_text("utf-8"), re.DOTALL)
with contextlib.chdir(here):
    exec("\n".join(code), {})
    Path("report.html").unlink()
