"""The models in `version_2/`: some of version 1's again, and all that version 2 added.

This file was run once, to write them and their readings. Users hold files like these, so they are
never to be written again.
"""

import json
from pathlib import Path

import pandas as pd

import gsgsvd
from gsgsvd._estimators.results.view import View
from gsgsvd._messages import collected_warnings
from tests.files.version_1_samples import FIRST_CHUNK, SAMPLES, data, plain, readings

FOLDER = Path(__file__).parent / "version_2"
# A sample of version 1, whose data and options it has, and the options that it adds.
CHANGES = {
    "ca": {},
    "mca_averaged": {"weight_type": "sampling"},
    "dimca": {"missing": "average"},
    "disca_partial": {},
    "sparse_ca_grouped": {"row_radius": "auto", "n_selected_rows": 9},
    "sparse_mca_swept": {"column_radius": "signal"},
    "sparse_mca_partial": {"init": "svd", "missing": "average", "weight_type": "sampling"},
    "sparse_disca_swept": {},
    "sparse_dimca_pocs": {},
}


def all_readings(name, model):
    """Return those of version 1, and what was attached to the model."""
    with collected_warnings():
        frames = {"troubles": pd.DataFrame({"count": [len(View(model).troubles())]})}
        if name == "sparse_mca_swept":
            frames["validation"] = model.validation_.to_frame()
            frames["stability"] = model.stability_.frequencies
            frames["recoded"] = model.recoder_.transform(_raw()).astype(str)
        return {key: plain(frame) for key, frame in (frames | readings(name, model)).items()}


def _raw():
    return (
        data("sparse_mca_swept")[0]
        .fillna("no")
        .assign(age=range(20, 44), pets=["a;b", "a", "b"] * 8)
    )


def _model(name):
    kind, options, _ = SAMPLES[name]
    model, parts = getattr(gsgsvd, kind)(**options | CHANGES[name]), data(name)
    if "partial" in name:
        return model.partial_fit(*(None if part is None else part[:FIRST_CHUNK] for part in parts))
    model.fit(*parts)
    if name == "sparse_mca_swept":
        model.validation_ = gsgsvd.validate(model, parts[0])
        model.stability_ = gsgsvd.selection_stability(model, parts[0], n_boot=10)
        model.recoder_ = gsgsvd.Recoder(bin={"age": 3}, split={"pets": ";"}, pool_rare=0.1).fit(
            _raw()
        )
    return model


if __name__ == "__main__":
    FOLDER.mkdir()  # which fails if it is there: the samples are never written again
    for name in CHANGES:
        model = _model(name)
        gsgsvd.save(model, FOLDER / f"{name}.npz")
        lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in all_readings(name, model).items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
