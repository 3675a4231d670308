"""The models in `version_1/`, and what is read from each to show that it opens whole.

Release 0.1.0 ran this file once, to write them and their readings. Users hold files like these,
so they are never to be written again.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import gsgsvd
from gsgsvd._cli import main

FOLDER = Path(__file__).parent / "version_1"
METADATA = {"wave": 3, "sites": ["Lyon", "Zürich"], "share": 0.25}
FIRST_CHUNK = 14
# name: the estimator, its options, and the column of weights
SAMPLES = {
    "ca": ("CA", {"n_components": 3}, None),
    "ca_uncentred": ("CA", {"center": False}, "frequency"),
    "mca_excluded": ("MCA", {"exclude": {"q1": ["no"]}}, "frequency"),
    "mca_averaged": ("MCA", {"missing": "average", "handle_unknown": "average"}, "weight"),
    "disca": ("DiSCA", {}, None),
    "dimca": ("DiMCA", {}, "frequency"),
    "sparse_ca_grouped": (
        "SparseCA",
        {"row_radius": [3.0, 3.5], "column_radius": 1.3, "column_groups": list("xxyyzz")},
        None,
    ),
    "sparse_mca_swept": ("SparseMCA", {"grid_size": 4}, None),
    "sparse_disca_swept": ("SparseDiSCA", {"grid_size": 3, "supplementary": "pseudoinverse"}, None),
    "sparse_dimca_pocs": (
        "SparseDiMCA",
        {"row_radius": 1.6, "column_radius": 1.7, "projection": "pocs"},
        "frequency",
    ),
    "sparse_mca_partial": ("SparseMCA", {"column_radius": 1.7}, "frequency"),
    "disca_partial": ("DiSCA", {}, None),
    "command_line": ("SparseMCA", {}, "frequency"),
}


def data(name):
    """Return a sample's X, y and weights."""
    kind, _, weights = SAMPLES[name]
    table = pd.read_csv(FOLDER / "rows.csv", index_col=0)
    X = table.filter(regex=r"^q\d" if "MCA" in kind else r"^c\d")
    return X, table["group"], None if weights is None else table[weights]


def readings(name, model):
    """Return what a user can ask of a loaded model, as frames."""
    X, y, weights = data(name)
    seen = X[:FIRST_CHUNK] if "partial" in name else X
    frames = {
        "summary": model.summary(),
        "columns": model.column_table(),
        "variables": model.variable_table(),
        "transform": model.row_table(seen[:6]),
        "inverse": pd.DataFrame(model.inverse_transform(np.eye(1, model.n_components))),
        "sparsity": pd.DataFrame([{"fit": model.sparsity_.fit, "index": model.sparsity_.index}]),
    }
    if name != "sparse_mca_partial":
        frames["rows"] = model.row_table()
    if "partial" not in name:
        frames["correlations"] = model.correlation_table(pd.DataFrame({"age": range(len(X))}))
    if name in ("ca", "mca_excluded"):
        frames["supplementary"] = model.column_table(X.iloc[:, -1:])
    if hasattr(model, "predict"):
        frames["predicted"] = pd.DataFrame(model.predict(seen))
    if hasattr(model, "sweep_"):
        frames |= {"sweep": model.sweep_.to_frame(), "paths": model.sweep_.paths()}
    if "partial" in name:
        model.partial_fit(
            *(None if part is None else part[FIRST_CHUNK:] for part in (X, y, weights))
        )
        frames["columns after partial_fit"] = model.column_table()
    return frames


def plain(frame):
    """Return a frame as JSON holds it."""
    columns = {str(name): column.tolist() for name, column in frame.items()}
    return {"labels": [str(label) for label in frame.index], **columns}


def _write_rows():
    generator = np.random.default_rng(0)
    classes = np.arange(24) % 4
    values = 1.2 * generator.normal(size=(4, 6))[classes] + generator.normal(size=(24, 6))
    answers = np.array(["no", "maybe", "yes"], dtype=object)[np.digitize(values, [-0.6, 0.6])]
    answers[[3, 17], 2], answers[20, 4] = None, "never"
    table = pd.DataFrame(
        {f"c{j + 1}": generator.poisson(9 * 1.5 ** values[:, j]) for j in range(6)}
        | {f"q{j + 1}": answers[:, j] for j in range(6)}
        | {"group": np.array(list("wxyz"))[classes], "frequency": generator.integers(1, 4, 24)}
        | {"weight": generator.uniform(0.5, 2, 24).round(2)},
        pd.Index([f"r{i}" for i in range(24)], name="id"),
    )
    table.to_csv(FOLDER / "rows.csv")


def _write_model(name, path):
    kind, options, _ = SAMPLES[name]
    model, (X, y, weights) = getattr(gsgsvd, kind)(**options), data(name)
    if name == "command_line":
        with tempfile.TemporaryDirectory() as folder:
            X.assign(w=weights).fillna("skipped").to_csv(f"{folder}/in.csv")
            flags = f"--id id --weights w --na skipped --grid-size 4 --out {folder}"
            assert main(["mca", f"{folder}/in.csv", *flags.split()]) == 0
            path.write_bytes(Path(folder, "model.npz").read_bytes())
        return
    if "partial" in name:
        model.partial_fit(
            *(None if part is None else part[:FIRST_CHUNK] for part in (X, y, weights))
        )
    else:
        model.fit(X, y, weights)
    gsgsvd.save(model, path, metadata=METADATA)


if __name__ == "__main__":
    assert not (FOLDER / "rows.csv").exists(), "the samples are never written again"
    _write_rows()
    for name in SAMPLES:
        _write_model(name, FOLDER / f"{name}.npz")
        frames = readings(name, gsgsvd.load(FOLDER / f"{name}.npz"))
        lines = [f" {json.dumps(key)}: {json.dumps(plain(frame))}" for key, frame in frames.items()]
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
