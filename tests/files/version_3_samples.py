"""The models in `version_3/`: all that version 3 added.

This file was run once, to write them and their readings. Users hold files like these, so they are
never to be written again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import gsgsvd
from gsgsvd._estimators.results.view import View
from gsgsvd._messages import collected_warnings
from tests.files.version_1_samples import plain

FOLDER = Path(__file__).parent / "version_3"
SAMPLES = {
    "blocks": ("SparseMCA", {"n_components": "auto"}),
    "blocks_partial": ("SparseMCA", {"column_radius": "blocks"}),
    "mca_counted": ("MCA", {"n_components": "auto", "exclude": "missing"}),
    "sparse_mca_lone": ("SparseMCA", {"column_radius": 1}),
    "disca_bursts": ("DiSCA", {}),
}


def data(name):
    """Return the arguments of `fit`. They come from arithmetic, and so never change."""
    rows = np.arange(120)[:, None]
    noise = (rows**2 * np.arange(3, 19, 2) + rows * np.arange(8) ** 3) % 101
    if name == "disca_bursts":
        return pd.DataFrame(noise + 30 * (rows % 3 == np.arange(8) % 3)), rows[:, 0] % 3
    traits = np.where(np.arange(8) < 4, rows % 3, rows // 3 % 3)
    answers = pd.DataFrame(np.where(noise < 35, noise % 3, traits), columns=list("abcdefgh"))
    return (answers.mask(noise > 96),)


def readings(name, model):
    """Return what a user can read from the model."""
    X = data(name)[0]
    with collected_warnings():
        frames = {
            "summary": model.summary(),
            "columns": model.column_table(),
            "transform": pd.DataFrame(model.transform(X[:9])),
            "troubles": pd.DataFrame({"count": [len(View(model).troubles())]}),
        }
        if name.startswith("blocks"):
            frames["scales"] = model.scale_table()
            frames["scale_scores"] = pd.DataFrame(model.scale_scores(X[:9]))
        if name == "disca_bursts":
            frames["chi_square"] = pd.DataFrame([model.chi_square_])
        if name == "blocks":
            found, clusters = model.validation_, model.clusters_
            frames["validation"] = found.to_frame().assign(n=found.n_permutations, test=found.test)
            frames["clusters"] = clusters.to_frame()
            frames["tree"] = pd.DataFrame(clusters.linkage[-5:])
            frames["labels"] = pd.DataFrame({"own": clusters.labels, "new": clusters.predict(X)})
    return {key: plain(frame) for key, frame in frames.items()}


def _model(name):
    kind, options = SAMPLES[name]
    model, parts = getattr(gsgsvd, kind)(**options), data(name)
    (model.partial_fit if "partial" in name else model.fit)(*parts)
    if name == "blocks":
        model.validation_ = gsgsvd.validate(model, *parts, n_permutations=19)
        model.clusters_ = gsgsvd.cluster(model, *parts)
    return model


if __name__ == "__main__":
    FOLDER.mkdir()  # which fails if it is there: the samples are never written again
    for name in SAMPLES:
        model = _model(name)
        gsgsvd.save(model, FOLDER / f"{name}.npz")
        lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in readings(name, model).items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
