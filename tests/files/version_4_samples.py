"""The models in `version_4/`: all that version 4 added.

This file was run once, to write them and their readings. Users hold files like these, so they are
never to be written again.
"""

import json
from pathlib import Path

import pandas as pd

import gsgsvd
from gsgsvd._messages import collected_warnings
from tests.files import version_3_samples
from tests.files.version_1_samples import plain

FOLDER = Path(__file__).parent / "version_4"
GENES = {"x": ["rs1", "rs2", "rs3"], "y": ["rs3", "rs4"]}
SAMPLES = {
    "genes": ("SparseMCA", {"column_groups": GENES, "group_weights": "size", "n_selected": 3}),
    "calls": ("SparseDiMCA", {"row_radius": None, "n_selected": 4}),
    "coded": ("MCA", {"missing_values": 2, "missing": "average"}),
    "validated": ("SparseDiMCA", {"column_radius": "cv", "grid_size": 3}),
    "sets": ("SparseMFA", {"sets": {"x": list("abcd"), "y": list("efgh")}, "n_selected": 3}),
    "pair": ("SparsePLSC", {"grid_size": 3, "n_components": 1}),
}


def data(name):
    """Return the arguments of `fit`. They come from arithmetic or from a kept file."""
    if name == "coded":
        return version_3_samples.data(name)
    if name in ("sets", "pair"):
        (answers,) = version_3_samples.data(name)
        mixed = answers.astype({"a": "category", "h": "category"})
        return (mixed,) if name == "sets" else (mixed[list("abef")], mixed[list("cdgh")])
    calls = gsgsvd.read_genotypes(FOLDER / "study.bed")
    return calls, pd.read_csv(FOLDER / "study_traits.csv")["population"]


def readings(name, model):
    """Return what a user can read from the model."""
    X = data(name)[0]
    with collected_warnings():
        frames = {
            "summary": model.summary(),
            "columns": (model.y_table if name == "pair" else model.column_table)()[:12],
            "transform": pd.DataFrame(model.transform(X[:9])),
        }
        if name == "genes":
            frames["groups"] = model.group_table()
    return {key: plain(frame) for key, frame in frames.items()}


def _model(name):
    kind, options = SAMPLES[name]
    with collected_warnings():
        return getattr(gsgsvd, kind)(**options).fit(*data(name))


if __name__ == "__main__":
    FOLDER.mkdir()  # which fails if it is there: the samples are never written again
    gsgsvd.datasets.make_genotypes(FOLDER / "study", 60, 60, missing=0.02).ranges.unlink()
    for name in SAMPLES:
        model = _model(name)
        gsgsvd.save(model, FOLDER / f"{name}.npz")
        lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in readings(name, model).items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
