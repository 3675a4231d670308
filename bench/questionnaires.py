"""The rule "blocks" on questionnaires with a published key, beside PCA with varimax.

`selection.py` prints these rows. The folder of the questionnaires has `keys.json`, which gives
each one's file and the items of its scales.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[2] / "shared" / "real"


def keyed_tables(folder=FOLDER):
    """Return each questionnaire's complete rows and its scales, by name."""
    tables = {}
    for name, entry in json.loads((folder / "keys.json").read_text("utf-8")).items():
        scales = list(entry["scales"].values())
        items = [item for scale in scales for item in scale]
        tables[name] = pd.read_csv(folder / entry["file"])[items].dropna().astype(int), scales
    return tables


def shuffled(X, seed):
    """Return the answers with each item's codes in a random order."""
    generator = np.random.default_rng(seed)
    return X.apply(lambda item: generator.permutation(item.max() + 1)[item])


def by_varimax(X, count):
    """Return the items of each rotated principal component; an item goes to its largest loading."""
    values, vectors = np.linalg.eigh(np.corrcoef(X.to_numpy(float).T))
    loadings = vectors[:, -count:] * np.sqrt(values[-count:])
    rotated = normalised = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    for _ in range(300):
        gradient = normalised.T @ (rotated * (rotated**2 - (rotated**2).mean(axis=0)))
        left, _, right = np.linalg.svd(gradient)
        rotated = normalised @ left @ right
    return [X.columns[np.abs(rotated).argmax(axis=1) == k].tolist() for k in range(count)]


def by_rule(X, count, rule="blocks"):
    """Return the items that each component of a sparse MCA keeps."""
    from gsgsvd import SparseMCA  # only now, as the benchmark may take it from another commit

    return SparseMCA(count, column_radius=rule).fit(X).selected_
