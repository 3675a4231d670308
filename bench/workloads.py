"""The benchmark's data, and the programs that are timed on them.

A program takes its data and a `place` that moves an array to the back end under test. It
returns the function to time, whose result is compared with its peer's.
"""

from functools import partial
from itertools import product

import baseline
import numpy as np
import pandas as pd

import gsgsvd

SELF_SCALE_RADII = np.linspace(1, 42**0.5, 20)
SELF_SCALE_RADIUS = SELF_SCALE_RADII[4]  # the paper's choice


def deaths():
    """Return the weighted table of the paper's deaths, without groups."""
    counts = gsgsvd.datasets.fetch_paper_example("deaths").data
    return baseline.residuals(counts.to_numpy(float)), None


def self_scale():
    """Return the weighted table of the paper's self scale, and the variable of each column."""
    answers = gsgsvd.datasets.fetch_paper_example("self_scale").data
    groups = np.repeat(np.arange(answers.shape[1]), answers.nunique())
    return baseline.residuals(pd.get_dummies(answers).to_numpy(float)), groups


def survey(n_rows, n_variables, n_levels, n_traits, per_trait):
    """Return categorical answers in which each trait drives a few variables."""
    options = {"n_levels": n_levels, "n_traits": n_traits, "variables_per_trait": per_trait}
    return gsgsvd.datasets.make_survey(n_rows, n_variables, **options).data


def documents(n_rows=200_000, n_columns=50_000, n_entries=10_000_000, n_topics=10):
    """Return counts of words in documents, with exactly `n_entries` that are not zero.

    Words follow Zipf's law. Each document has one topic, which supplies from 50% down to 20% of
    its words out of a vocabulary of its own.
    """
    from scipy import sparse

    generator = np.random.default_rng(0)
    rows = generator.integers(n_rows, size=int(1.3 * n_entries))
    frequencies = 1 / (np.arange(n_columns) + 100)
    words = generator.choice(n_columns, rows.size, p=frequencies / frequencies.sum())
    topics = rows % n_topics
    on_topic = generator.random(rows.size) < np.linspace(0.5, 0.2, n_topics)[topics]
    words = np.where(on_topic, words // n_topics * n_topics + topics, words)
    cells, counts = np.unique(rows * n_columns + words, return_counts=True)
    kept = np.sort(generator.choice(cells.size, n_entries, replace=False))
    position = np.array(np.divmod(cells[kept], n_columns), dtype=np.int32)
    return sparse.csr_array((counts[kept].astype(float), tuple(position)), (n_rows, n_columns))


def looped(data, place, count, row_radii, column_radii):
    """Run the baseline over a grid; the result is each setting's fit."""
    table, groups = data
    plain = (np.linalg.svd(table, compute_uv=False)[:count] ** 2).sum()
    fit = partial(baseline.sparse_svd, table, count, column_groups=groups)
    grid = list(product(row_radii, column_radii))
    return lambda: np.array([(fit(*radii)[0] ** 2).sum() / plain for radii in grid])


def single(data, place, count, radius, **options):
    """Run one fit with free rows; the result is its fit."""
    table, options = place(data[0]), {"column_radius": radius, "column_groups": data[1], **options}
    return lambda: np.array([gsgsvd.sparse_gsvd(table, count, **options).sparsity.fit])


def swept(data, place, count, **options):
    """Sweep 2 to `count` components; the result is each setting's fit with `count`."""
    table = place(data[0])

    def run():
        result = gsgsvd.sweep(table, range(2, count + 1), column_groups=data[1], **options)
        frame = result.to_frame()
        return frame["fit"][frame["n_components"] == count].to_numpy()

    return run


def sparse_mca(answers, place, count, radius):
    """Fit a sparse MCA and get its row scores; the result is the classical eigenvalues."""
    if place.library != "numpy":
        answers = place(np.column_stack([answers[name].cat.codes for name in answers]))
    return _fitting(gsgsvd.SparseMCA(count, column_radius=radius), answers)


def prince_mca(answers, place, count):
    """Fit prince's classical MCA, with its defaults; the result is the eigenvalues."""
    import prince

    return lambda: prince.MCA(count, random_state=0).fit(answers).eigenvalues_


def sparse_ca(counts, place, count):
    """Fit a sparse CA with both radii at a third of their range's end."""
    row_radius, column_radius = np.sqrt(counts.shape) / 3
    model = gsgsvd.SparseCA(count, row_radius=row_radius, column_radius=column_radius)
    return _fitting(model, place.sparse(counts))


def scipy_svds(counts, place, count):
    """Run `svds` on the implicitly centred table; the result is the eigenvalues."""
    from scipy import sparse
    from scipy.sparse import linalg

    total = counts.sum()
    left, right = (np.sqrt(counts.sum(axis=axis) / total) for axis in (1, 0))
    table = sparse.diags_array(1 / left) @ counts @ sparse.diags_array(1 / (right * total))
    operator = linalg.LinearOperator(
        counts.shape,
        matvec=lambda q: table @ q.ravel() - left * (right @ q.ravel()),
        rmatvec=lambda p: table.T @ p.ravel() - right * (left @ p.ravel()),
        dtype=float,
    )
    return lambda: np.sort(linalg.svds(operator, count, rng=0)[1])[::-1] ** 2


def _fitting(model, X):
    def run():
        float(model.fit(X).row_scores_[-1, -1])  # reading a score waits for the device
        assert model.decomposition_.converged and model.decomposition_.feasible
        return model.summary()["classical_eigenvalue"].to_numpy()

    return run
