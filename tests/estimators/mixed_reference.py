"""Mixed data, and their standardised table written out in plain NumPy."""

import numpy as np
import pandas as pd

from gsgsvd.datasets import make_mixed


def data(n_rows=200, gaps=False, **options):
    X = make_mixed(n_rows, 5, 4, variables_per_trait=3, **options).data
    X = X[["x1", "q1", "x2", "x3", "q2", "q3", "x4", "q4", "x5"]]
    return X.mask(np.random.default_rng(1).random(X.shape) < 0.08) if gaps else X


def standardised(X, weights=None):
    """Return sqrt(D) Z, and the variable of each column. A missing answer is a level."""
    d = np.ones(len(X)) if weights is None else np.asarray(weights, float)
    d = d / d.sum()
    columns = []
    owners = []
    for name, values in X.items():
        if pd.api.types.is_numeric_dtype(values):
            known = values.notna().to_numpy()
            centred = values - np.average(values[known], weights=d[known])
            z = centred / np.sqrt(np.average(centred[known] ** 2, weights=d[known]))
            block = z.fillna(0).to_numpy()[:, None]
        else:
            marks = pd.get_dummies(values, dummy_na=values.hasnans).to_numpy(float)
            block = (marks - d @ marks) / np.sqrt(d @ marks)
        columns.append(block)
        owners += [name] * block.shape[1]
    return np.sqrt(d)[:, None] * np.hstack(columns), np.array(owners)


def eigenvalues(table, count):
    return np.linalg.svd(table, compute_uv=False)[:count] ** 2
