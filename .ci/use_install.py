"""Use an installation without extras, from an empty folder, as a newcomer would."""

import json
import subprocess
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

import gsgsvd


def command(*words, status=0):
    """Run the installed command."""
    run = subprocess.run(
        [Path(sys.executable).with_name("gsgsvd"), *words], capture_output=True, text=True
    )
    assert run.returncode == status, run.stderr
    return run


assert Path(gsgsvd.__file__).is_relative_to(sys.prefix)
source = Path(__file__).parents[1] / "gsgsvd"
for path in source.rglob("*.*"):
    if "__pycache__" not in path.parts and not path.name.startswith("."):
        assert resources.files(gsgsvd).joinpath(*path.relative_to(source).parts).is_file(), path

counts = np.random.default_rng(0).poisson(9, (12, 6))
assert gsgsvd.sweep(counts - counts.mean(), row_radii=4, column_radii=4).best.feasible

model = gsgsvd.SparseCA().fit(counts)
pd.DataFrame(counts, columns=list("abcdef")).to_csv("counts.csv")
run = command("ca", "counts.csv", "--out", "out", "--json")
assert np.allclose(json.loads(run.stdout)["eigenvalues"], model.eigenvalues_)
assert 'pip install "gsgsvd[plot]"' in run.stderr
assert len(command("transform", "out/model.npz", "counts.csv").stdout.splitlines()) == 13
assert "It keeps" in command("demo").stdout
assert "compared with itself" in command("check").stdout

for signature in (b"PAR1", b"PK\x03\x04", b"$FL2@(#) SPSS DATA FILE"):
    Path("table").write_bytes(signature)
    assert 'pip install "gsgsvd[files]"' in command("ca", "table", status=2).stderr

for extra, use in {
    "plot": lambda: gsgsvd.plot,
    "torch": model.to_torch,
    "datasets": lambda: gsgsvd.datasets.fetch_paper_example(
        "deaths", base_url="http://127.0.0.1:9"
    ),
}.items():
    try:
        use()
        message = "no error"
    except ImportError as error:
        message = str(error)
    assert f'pip install "gsgsvd[{extra}]"' in message, message
