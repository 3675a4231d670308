"""Recompute the figures of Yu et al. from their data, and print them beside the printed ones."""

import numpy as np

import gsgsvd
from gsgsvd.datasets import fetch_paper_example

POCS = {"projection": "pocs", "priority": "orthogonality"}


def _joined(values, form):
    return ", ".join(format(value, form) for value in values)


def _radius(n_groups, size, point):
    """Return the point of one of the paper's grids that it prints rounded."""
    return np.linspace(1, n_groups**0.5, size)[point]


def deaths():
    """Yield each figure's name, the paper's value, and ours by its iteration and by default."""
    counts = fetch_paper_example("deaths").data
    plain = gsgsvd.CA().fit(counts)
    yield "CA, eigenvalues", ".26, .08", _joined(plain.eigenvalues_, ".4f"), "the same"
    yield "CA, inertia", "70%, 21%", _joined(plain.explained_inertia_ratio_, ".1%"), "the same"
    fits = [gsgsvd.SparseCA(**options).fit(counts) for options in (POCS, {})]
    ends = np.sqrt(counts.shape)
    radii = (_joined([fit.row_radius_, fit.column_radius_] / ends, ".3f") for fit in fits)
    yield "sparse, best radii over sqrt(G)", ".51, .31", *radii
    yield "sparse, index", ".473", *(f"{fit.sparsity_.index:.4f}" for fit in fits)


def punctuation():
    """Yield the figures of the discriminant analysis of counts."""
    example = fetch_paper_example("punctuation")
    data = example.data, example.classes
    yield "DiSCA, accuracy", ".44", f"{gsgsvd.DiSCA().fit(*data).score(*data):.3f}", "the same"
    radii = {"row_radius": _radius(8, 10, 5), "column_radius": _radius(9, 10, 1)}
    fits = [gsgsvd.SparseDiSCA(**radii, **options).fit(*data) for options in (POCS, {})]
    yield "sparse, index", ".335", *(f"{fit.sparsity_.index:.4f}" for fit in fits)
    yield "sparse, accuracy", ".16", *(f"{fit.score(*data):.3f}" for fit in fits)
    fits = [fit.set_params(supplementary="pseudoinverse").fit(*data) for fit in fits]
    yield "the same by the pseudo-inverse", ".16", *(f"{fit.score(*data):.3f}" for fit in fits)


def self_scale():
    """Yield the figures of the multiple correspondence analysis."""
    answers = fetch_paper_example("self_scale").data
    summary = gsgsvd.MCA().fit(answers).summary()
    yield "MCA, eigenvalues", ".30, .12", _joined(summary["eigenvalue"], ".4f"), "the same"
    yield "MCA, inertia", "13.83%, 5.71%", _joined(summary["share"], ".2%"), "the same"
    yield "MCA, Benzécri shares", "72%, 9%", _joined(summary["benzecri_share"], ".1%"), "the same"
    for n_init, name in ((1, "sparse"), (8, "8 starts")):
        model = {"column_radius": _radius(42, 20, 4), "n_init": n_init}
        fits = [gsgsvd.SparseMCA(9, **model, projection=p).fit(answers) for p in ("pocs", "exact")]
        shares = (_joined(fit.explained_inertia_ratio_[:2], ".2%") for fit in fits)
        yield f"{name}, inertia", "3.41%, 2.57%", *shares
        yield (
            f"{name}, items kept",
            "5, 5",
            *(_joined(map(len, f.selected_[:2]), "d") for f in fits),
        )
        yield f"{name}, column index", ".377", *(f"{f.sparsity_.index_columns:.4f}" for f in fits)


def math():
    """Yield the figure of the discriminant analysis of answers, without the incomplete row."""
    example = fetch_paper_example("math")
    answers = example.data.dropna()
    radii = {"row_radius": _radius(5, 20, 12), "column_radius": _radius(30, 20, 9)}
    models = [gsgsvd.SparseDiMCA(**radii, **options) for options in (POCS, {})]
    fits = [model.fit(answers, example.classes[answers.index]) for model in models]
    yield "sparse, column index", ".257", *(f"{fit.sparsity_.index_columns:.4f}" for fit in fits)


if __name__ == "__main__":
    print('| Data | Figure | Paper | `projection="pocs"` | Default |\n' + "|---" * 5 + "|")
    for example in (deaths, punctuation, self_scale, math):
        for cells in example():
            print("|", " | ".join([example.__name__.replace("_", " "), *cells]), "|", flush=True)
