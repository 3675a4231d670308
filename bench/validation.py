"""Measure how often `validate` calls noise real, and how often it finds what was planted.

python bench/validation.py [--tables 200] [--only TEXT] [noise|traps|power|weak|time ...]
"""

import argparse
import time
import warnings
from functools import partial
from typing import Any, NamedTuple

import baseline
import numpy as np
import pandas as pd
from scipy import sparse, stats

import gsgsvd
from gsgsvd.datasets import make_survey

KINDS = ("CA", "MCA", "DiSCA", "DiMCA")
FIRST_SEED = 10_000  # no rule was tuned on the tables from here on


class Data(NamedTuple):
    """The arguments of `fit`."""

    X: Any
    y: Any = None
    sample_weight: Any = None


def noise(kind, rng):
    """Return a table with uneven margins, in which nothing goes with anything."""
    y = rng.choice(4, 160, p=[0.4, 0.3, 0.2, 0.1])
    if "MCA" in kind:
        return Data(_answers(rng, 160, [0.5, 0.3, 0.2]), y)
    rates = np.outer(
        rng.lognormal(2, 0.5, 160 if kind == "DiSCA" else 16), rng.lognormal(0, 0.5, 10)
    )
    return Data(rng.poisson(rates), y)


def planted(kind, rng):
    """Return a table with two true components, in blocks of different sizes."""
    if "MCA" in kind:
        survey = make_survey(
            300, 20, variables_per_trait=[7, 4], strength=[0.7, 0.7], random_state=rng
        )
        return Data(survey.data, survey.classes)
    effects = np.zeros((16, 12))
    effects[:6, :4] = np.outer([1, -1] * 3, [1, -1] * 2)
    effects[6:10, 4:8] = np.outer([1, -1] * 2, [1, -1] * 2)
    if kind == "CA":
        return Data(rng.poisson(20 * (1 + 0.6 * effects)))
    y = np.arange(80) % 4
    rates = 5 * (1 + 0.4 * effects[[0, 1, 6, 7]][y]) * rng.gamma(10, 0.1, (80, 12))
    return Data(rng.poisson(rates * rng.lognormal(0, 0.5, (80, 1))), y)


def _answers(rng, n_rows, shares, n_variables=10):
    return pd.DataFrame(rng.choice(len(shares), (n_rows, n_variables), p=shares))


def _oversampled(rng):
    """Those who gave both of two answers are sampled eight times as often, and weighted back."""
    X, y = _answers(rng, 1200, [0.7, 0.3], 6), rng.integers(3, size=1200)
    chance = np.where((X[0] == 1) & (X[1] == 1) & (y > 0), 0.8, 0.1)
    kept = rng.random(1200) < chance
    return Data(X[kept], y[kept], 0.3 / chance[kept])


def _uneven_weights(rng):
    return noise("MCA", rng)._replace(sample_weight=rng.lognormal(0, 1.2, 160))


def _frequencies(rng):
    X = _answers(rng, 5000, [0.6, 0.4], 5).assign(y=rng.integers(3, size=5000))
    patterns = X.value_counts().rename("n").reset_index()
    return Data(patterns[list(range(5))], patterns["y"], patterns["n"])


def _rare_levels(rng):
    return Data(
        _answers(rng, 160, [0.7, 0.22, 0.04, 0.02, 0.02]), rng.choice(3, 160, p=[0.8, 0.15, 0.05])
    )


def _missing_together(rng):
    """Seven in ten skip half of the questions; more of them in one class."""
    X, y = _answers(rng, 300, [0.5, 0.5]).astype(float), rng.integers(3, size=300)
    X.iloc[rng.random(300) < np.where(y == 0, 0.3, 0.9), 5:] = np.nan
    return Data(X, y)


def _two_ticks_of_five(rng):
    ticks = [";".join(sorted(rng.choice(list("abcde"), 2, replace=False))) for _ in range(160)]
    X = _answers(rng, 160, [0.5, 0.5], 6).assign(ticks=ticks)
    return Data(gsgsvd.Recoder(split="ticks").fit_transform(X))


def _few_counts(rng):
    rates = np.outer(rng.lognormal(0, 1, 60), rng.lognormal(0, 1, 40))
    return Data(sparse.csr_array(rng.poisson(0.05 * rates)))


def _weighted_counts(rng):
    return noise("CA", rng)._replace(sample_weight=rng.lognormal(0, 1, 16))


def _overdispersed_rows(rng):
    """Rows differ in size a hundredfold, the more so between classes, and vary beyond Poisson."""
    y = rng.choice(3, 90, p=[0.6, 0.3, 0.1])
    profiles = rng.dirichlet(np.full(8, 2), 90)
    sizes = np.ceil(rng.lognormal(3 + y, 1.2)).astype(int)
    return Data(rng.multinomial(sizes, profiles), y)


def _one_trait(rng):
    survey = make_survey(300, 12, n_levels=2, n_traits=1, strength=0.9, random_state=rng)
    y = np.where(survey.traits[:, 0] > 0, 0, rng.integers(1, 3, size=300))
    return Data(survey.data, y)


def _one_contrast(rng):
    """Two blocks that hardly meet, one of them small, so that its cells vary far more."""
    blocks = np.where(np.equal.outer(np.arange(20) < 6, np.arange(14) < 5), 1, 0.01)
    return Data(rng.poisson(10 * blocks * np.where(np.arange(20) < 6, 0.5, 1)[:, None]))


# Each is the kinds, the maker of the data, the estimators' options, and the first false component.
TRAPS = {
    "weights that go with the answers": ("MCA DiMCA", _oversampled, {}, 0),
    "very uneven weights": ("MCA DiMCA", _uneven_weights, {}, 0),
    "frequencies": ("MCA DiMCA", _frequencies, {}, 0),
    "rare levels and a rare class": ("MCA DiMCA", _rare_levels, {}, 0),
    "averaged answers": ("MCA DiMCA", _missing_together, {"missing": "average"}, 0),
    "excluded levels": ("MCA DiMCA", _rare_levels, {"exclude": {0: 1, 1: 0, 2: [0, 1]}}, 0),
    "a tick list": ("MCA", _two_ticks_of_five, {}, 0),
    "sparse counts": ("CA", _few_counts, {}, 0),
    "weighted counts": ("CA", _weighted_counts, {}, 0),
    "overdispersed, unequal rows": ("DiSCA", _overdispersed_rows, {}, 0),
    "after one true component": ("MCA DiMCA", _one_trait, {}, 1),
    "after one true contrast": ("CA", _one_contrast, {}, 1),
}


def rejections(model, make, n_tables, n_splits=5, first_seed=FIRST_SEED):
    """Return, for each component, the share of `n_tables` seeded tables on which p < .05."""
    p_values = []
    for seed in range(first_seed, first_seed + n_tables):
        data = make(np.random.default_rng(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of lone variables and empty rows, as noise has
            found = gsgsvd.validate(model.fit(*data), *data, n_splits, random_state=seed)
        is_counted = model.n_components == "auto"  # and so of any length
        own = np.pad(found.p_values, (0, 2), constant_values=1)  # blocks may be fewer than asked
        p_values.append([np.fmin.reduce(own)] if is_counted else own[: model.n_components])
    return np.mean(np.array(p_values) < 0.05, axis=0)


def designs(part):
    """Yield each line's name, estimator, maker of data, and first component to report."""
    if part == "traps":
        for name, (kinds, make, options, first) in TRAPS.items():
            for kind in kinds.split():
                yield f"{kind}, {name}", getattr(gsgsvd, kind)(**options), make, first
                if first:
                    yield f"Sparse{kind}, {name}", getattr(gsgsvd, f"Sparse{kind}")(), make, first
        blocks = gsgsvd.SparseMCA(column_radius="blocks")
        yield "Blocks, after one true component", blocks, _one_trait, 1
        return
    for kind in KINDS:

        def make(rng, kind=kind):
            return (noise if part == "noise" else planted)(kind, rng)

        yield kind, getattr(gsgsvd, kind)(), make, 0
        sparse_kind = getattr(gsgsvd, f"Sparse{kind}")
        yield f'Sparse{kind}, "auto"', sparse_kind(), make, 0
        rows = None if kind == "MCA" else "signal"
        signal = sparse_kind(row_radius=rows, column_radius="signal")
        yield f'Sparse{kind}, "signal"', signal, make, 0
        if kind == "MCA":
            yield "Blocks, any of them", sparse_kind("auto"), make, 0


def by_component(part, n_tables, only):
    """Yield the share of the tables on which each component passes."""
    for name, model, make, first in designs(part):
        if only in name:
            shares = rejections(model, make, n_tables)[first:]
            yield name, ", ".join(f"{share:.1%}" for share in shares)


def weak_axis(shape, total, strength, rng):
    """Return counts with one linear axis, whose singular value is `strength`."""
    rows, columns = (np.linspace(-1, 1, n) / np.linspace(-1, 1, n).std() for n in shape)
    shares = 1 + strength * np.outer(rows, columns)
    return Data(rng.multinomial(total, shares.ravel() / shares.sum()).reshape(shape))


def weak_trait(n_rows, strength, rng):
    """Return a few answers to twelve questions, of which five share a trait."""
    design = {"n_levels": 3, "variables_per_trait": [5], "strength": strength}
    return Data(make_survey(n_rows, 12, **design, random_state=rng).data)


WEAK = {
    "CA, 6 x 5 with 200 counts": partial(weak_axis, (6, 5), 200, 0.33),
    "CA, 8 x 6 with 500 counts": partial(weak_axis, (8, 6), 500, 0.2),
    "MCA, 60 rows": partial(weak_trait, 60, 0.65),
    "MCA, 100 rows": partial(weak_trait, 100, 0.58),
}


def by_first_eigenvalue(X, rng, count=199):
    """Return the p-value of a plain permutation test of the first classical eigenvalue."""
    if isinstance(X, pd.DataFrame):
        codes = X.to_numpy(int)
        answers = [codes, *(rng.permuted(codes, axis=0) for _ in range(count))]
        tables = [(a[:, :, None] == np.unique(codes)).reshape(len(a), -1) for a in answers]
    else:
        tables = [X, *stats.random_table.rvs(X.sum(1), X.sum(0), size=count, random_state=rng)]
    values = np.array(
        [np.linalg.norm(baseline.residuals(1.0 * t[:, t.any(axis=0)]), 2) for t in tables]
    )
    return np.mean(values >= values[0])


def weak(n_tables, only):
    """Yield the power on weak signal: of the first component, and of the test to compare with."""
    for name, make in WEAK.items():
        if only not in name:
            continue
        kind = name.split(",")[0]
        models = {
            "classical": getattr(gsgsvd, kind)(),
            '"auto"': getattr(gsgsvd, f"Sparse{kind}")(),
        }
        models |= {"blocks": gsgsvd.SparseMCA("auto")} if kind == "MCA" else {}
        shares = {title: rejections(model, make, n_tables)[0] for title, model in models.items()}
        generators = map(np.random.default_rng, range(FIRST_SEED, FIRST_SEED + n_tables))
        shares["first eigenvalue"] = np.mean(
            [by_first_eigenvalue(make(rng).X, rng) < 0.05 for rng in generators]
        )
        yield name, ", ".join(f"{title} {share:.0%}" for title, share in shares.items())


def times(n_tables, only):
    """Yield the seconds that the test takes on small tables, at the default settings."""
    rng = np.random.default_rng(0)
    tables = {f"{kind}, planted": planted(kind, rng) for kind in KINDS}
    for name, data in (tables | {name: make(rng) for name, make in WEAK.items()}).items():
        model, start = (
            getattr(gsgsvd, f"Sparse{name.split(',')[0]}")().fit(*data),
            time.perf_counter(),
        )
        found = gsgsvd.validate(model, *data)
        yield name, f"{time.perf_counter() - start:.1f} s, {found.test} test"


def main():
    """Print the tables in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = ("noise", "traps", "power", "weak", "time")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--tables", type=int, default=200, help="tables for each line")
    parser.add_argument("--only", default="", help="only the lines with this text")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        print(f"\n| {part}, {arguments.tables} tables | p < .05 |\n|---|---|")
        lines = {"weak": weak, "time": times}.get(part, partial(by_component, part))
        for name, text in lines(arguments.tables, arguments.only):
            print(f"| {name} | {text} |", flush=True)


if __name__ == "__main__":
    main()
