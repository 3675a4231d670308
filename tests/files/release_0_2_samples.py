"""The models in `release_0_2/`, which commit e5b070a wrote: in Python, and by its command.

This file was run once, with that commit's package. Users hold files like these, so they are never
to be written again.
"""

import contextlib
import io
import json
import shlex
import tempfile
from pathlib import Path

import pandas as pd

import gsgsvd
from gsgsvd._cli import main
from gsgsvd._estimators.results.view import View
from gsgsvd._messages import collected_warnings
from tests.files import version_2_samples
from tests.files.version_1_samples import data, plain

FOLDER = Path(__file__).parent / "release_0_2"
# Each reads the CSV file of its name.
COMMANDS = {
    "export": "mca --supplementary Department --bin Age --min-answered 0.8 --pool-rare 0.05 "
    "--grid-size 4 --stability 5",
    "crossed": "ca --rows group --columns q1 --row-radius none --column-radius none -k 1",
    "counts": "ca --rename c1=first --n-selected 2 --grid-size 3",
    "apart": "mca --column-radius 1",
}


def command_readings(model):
    """Return what a model that the command saved holds, as plain tables."""
    with collected_warnings():
        frames = {"summary": model.summary(), "columns": model.column_table()}
    frames["warnings"] = pd.DataFrame({"count": [len(View(model).troubles())]})
    if hasattr(model, "validation_"):
        frames["validation"] = model.validation_.to_frame()
    if hasattr(model, "stability_"):
        frames["stability"] = model.stability_.frequencies
    return {key: plain(frame) for key, frame in frames.items()}


def transformed(name):
    """Return what `gsgsvd transform` prints for a command's own file under its stored model."""
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(["transform", str(FOLDER / f"{name}.npz"), str(FOLDER / f"{name}.csv")]) == 0
    return plain(pd.read_csv(io.StringIO(text.getvalue()), index_col=0))


def _write_inputs():
    (answers, groups, _), counts = data("mca_averaged"), data("ca")[0]
    gsgsvd.datasets.make_export(80).to_csv(FOLDER / "export.csv", index=False)
    answers.assign(group=groups).to_csv(FOLDER / "crossed.csv", index=False)
    counts.assign(Total=counts.sum(axis=1)).to_csv(FOLDER / "counts.csv")
    apart = answers.fillna("no").astype(str)
    apart.iloc[:3] = "elsewhere"  # which nothing links to the other rows
    apart.to_csv(FOLDER / "apart.csv", index=False)


def _write_readings(name, readings):
    lines = [f" {json.dumps(key)}: {json.dumps(table)}" for key, table in readings.items()]
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    FOLDER.mkdir()  # which fails if it is there: the samples are never written again
    for name in version_2_samples.CHANGES:
        model = version_2_samples._model(name)
        gsgsvd.save(model, FOLDER / f"{name}.npz")
        _write_readings(name, version_2_samples.all_readings(name, model))
    _write_inputs()
    for name, command in COMMANDS.items():
        with tempfile.TemporaryDirectory() as out:
            assert main([*shlex.split(command), str(FOLDER / f"{name}.csv"), "--out", out]) == 0
            (FOLDER / f"{name}.npz").write_bytes(Path(out, "model.npz").read_bytes())
        readings = command_readings(gsgsvd.load(FOLDER / f"{name}.npz"))
        _write_readings(name, readings | {"transform": transformed(name)})
