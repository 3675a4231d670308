"""Measure how well the right variables are found, and print the table of docs/sparsity.md.

The exit status is 1 if a target is missed. `validation.py` measures the test against chance.
"""

import argparse
import sys
import time
import warnings
from functools import partial

import baseline
import numpy as np
import pandas as pd
import questionnaires
from scipy.optimize import linear_sum_assignment

import gsgsvd
from gsgsvd.datasets import fetch_paper_example, make_survey

SURVEYS = {
    "800 x 40": {"n_rows": 800, "n_variables": 40, "blocks": [12, 7, 5]},
    "800 x 30, two levels": {"n_rows": 800, "n_variables": 30, "blocks": [14, 6, 3], "n_levels": 2},
    "1,000 x 100": {"n_rows": 1000, "n_variables": 100, "blocks": [6, 5, 4]},
    "1,000 x 36, 2 to 7 levels": {
        "n_rows": 1000,
        "n_variables": 36,
        "blocks": [9, 6],
        "n_levels": range(2, 8),
    },
    "1,000 x 30, traits correlated .3": {
        "n_rows": 1000,
        "n_variables": 30,
        "blocks": [8, 6, 4],
        "trait_correlation": 0.3,
    },
    "150 x 25": {"n_rows": 150, "n_variables": 25, "blocks": [8, 5]},
    "1,000 x 300": {"n_rows": 1000, "n_variables": 300, "blocks": [8, 6]},
}
COUNTS = {
    "counts, 40 x 30": ((40, 30), 30, [(10, 8), (6, 4)], 0.6),
    "counts, 150 x 100": ((150, 100), 10, [(20, 12), (10, 8)], 0.7),
}
CLASSED = ("800 x 40", "1,000 x 100", "1,000 x 36, 2 to 7 levels")
CLASSED_COUNTS = {
    "300 x 60 in 4 classes": ((300, 60), 4, [12, 6], 0.4),
    "200 x 150 in 6 classes": ((200, 150), 6, [10, 7, 4], 0.5),
}


def survey(seed, blocks, **design):
    """Return a survey whose blocks of variables each measure a trait, with a loading of .75."""
    strength = [0.75] * len(blocks)
    return make_survey(**design, variables_per_trait=blocks, strength=strength, random_state=seed)


def chequered(seed, shape, mean, blocks, depth):
    """Return Poisson counts with chequered blocks, and the rows and the columns of each block."""
    rates, corner, planted = np.full(shape, float(mean)), np.zeros(2, int), []
    for size in blocks:
        rows, columns = (np.arange(a, a + b) for a, b in zip(corner, size, strict=True))
        rates[np.ix_(rows, columns)] *= 1 + depth * np.outer((-1) ** rows, (-1) ** columns)
        planted.append((rows.tolist(), columns.tolist()))
        corner += size
    return np.random.default_rng(seed).poisson(rates), *zip(*planted, strict=True)


def classed_counts(seed, shape, n_classes, blocks, depth):
    """Return counts in which each block of columns follows its own contrast of the classes."""
    generator, classes = np.random.default_rng(seed), np.arange(shape[0]) % n_classes
    contrasts = generator.normal(size=(n_classes, len(blocks)))
    contrasts = np.linalg.qr(contrasts - contrasts.mean(axis=0))[0]
    planted = np.split(np.arange(sum(blocks)), np.cumsum(blocks)[:-1])
    rates = np.full(shape, 5.0)
    for contrast, columns in zip(contrasts.T, planted, strict=True):
        rates[:, columns] *= 1 + depth * np.outer(contrast[classes], (-1) ** columns)
    return generator.poisson(rates), classes, [columns.tolist() for columns in planted]


def f1(kept, planted):
    """Return the mean F1 of the components' selections, each matched to one planted set."""
    scores = np.array([[2 * len({*a} & {*b}) / (len(a) + len(b)) for a in kept] for b in planted])
    return scores[linear_sum_assignment(scores, maximize=True)].sum() / len(planted)


def recovery(design, rule, seed):
    """Return the F1 of a rule on one table of a design, such as ("DiMCA", "800 x 40")."""
    kind, name = design
    if kind == "CA":
        X, rows, columns = chequered(seed, *COUNTS[name])
        model = gsgsvd.SparseCA(len(rows), row_radius=rule, column_radius=rule).fit(X)
        return (f1(model.selected_rows_, rows) + f1(model.selected_, columns)) / 2
    if kind == "DiSCA":
        X, y, planted = classed_counts(seed, *CLASSED_COUNTS[name])
    else:
        made = survey(seed, **SURVEYS[name])
        X, y, planted = made.data, made.classes, made.planted
    model = getattr(gsgsvd, f"Sparse{kind}")(len(planted), column_radius=rule)
    return f1(model.fit(X, y).selected_, planted)


def paper_tables():
    """Yield the kind of each of the paper's examples, and the arguments of its `fit`."""
    kinds = {"deaths": "CA", "punctuation": "DiSCA", "self_scale": "MCA", "math": "DiMCA"}
    for name, kind in kinds.items():
        example = fetch_paper_example(name)
        X = example.data.dropna()
        yield kind, (X, example.classes[X.index]) if "Di" in kind else (X,)


def weighted(X, y=None):
    """Return the weighted table of counts or answers, and the group of each of its columns."""
    X, groups = pd.DataFrame(X), None
    if any(dtype.kind not in "iuf" for dtype in X.dtypes):
        groups, X = np.repeat(np.arange(X.shape[1]), X.nunique()), pd.get_dummies(X.astype(str))
    X = X if y is None else X.groupby(np.asarray(y)).sum()
    return baseline.residuals(X.to_numpy(float)), groups


def first_components(table, groups, **radii):
    """Return the first singular values of a grid: by default, from the SVD, and of 64 starts."""
    sweep = partial(gsgsvd.sweep, table, 1, column_groups=groups, **radii)
    runs = sweep(), sweep(init="svd"), sweep(init="svd", n_init=64, tol=1e-6)
    return np.sqrt([run.to_frame()["fit"] for run in runs])


def starts(seeds):
    """Yield the rows on the first component."""
    free, both = {"row_radii": None}, {"row_radii": 8, "column_radii": 8}
    grids = [(weighted(*data), free if kind == "MCA" else both) for kind, data in paper_tables()]
    for seed in seeds[:2]:
        grids += [(weighted(survey(seed, **d).data), free) for d in list(SURVEYS.values())[:6]]
        grids.append((weighted(chequered(seed, *COUNTS["counts, 40 x 30"])[0]), both))
    auto, svd, many = np.hstack([first_components(*table, **radii) for table, radii in grids])
    missed, before = ((values < 0.99 * many).mean() for values in (auto, svd))
    text = f'{missed:.1%} of {auto.size} settings; with `init="svd"`, {before:.1%}'
    yield "First component over 1% below the best of 64 starts", text, missed <= 0.01
    below = int((auto < svd - 1e-9).sum())
    yield 'First component below that of `init="svd"`', f"{below} settings", below == 0


def paper(seeds):
    """Yield the rows on the paper's examples, at its radii."""
    settings = [(2, 2.319896, 1.353568), (2, 2.015793, 1.222222), (9, None, 2.15384)]
    settings.append((2, 1.780675, 3.120791))
    gains = []
    for (kind, data), (count, rows, columns) in zip(paper_tables(), settings, strict=True):
        model = getattr(gsgsvd, f"Sparse{kind}")(count, row_radius=rows, column_radius=columns)
        fits = [model.set_params(init=init).fit(*data).sparsity_.fit for init in ("auto", "svd")]
        gains.append(fits[0] - fits[1])
    text = ", ".join(f"{gain:+.4f}" for gain in gains)
    yield 'The paper\'s examples: `fit`, less that with `init="svd"`', text, min(gains) >= -0.005
    index = gsgsvd.SparseCA().fit(fetch_paper_example("deaths").data).sparsity_.index
    yield "The index of the deaths sweep", f"{index:.5f}", index >= 0.4734


def signal(seeds):
    """Yield the rows on the recovery of planted variables."""
    families = {"MCA": SURVEYS, "CA": COUNTS, "DiMCA": CLASSED, "DiSCA": CLASSED_COUNTS}
    for kind, names in families.items():
        found, short = (
            np.array([[recovery((kind, name), rule, s) for s in seeds] for name in names]).mean(1)
            for rule in ("signal", "auto")
        )
        text = f'{found.mean():.3f}, lowest {found.min():.3f}; `"auto"` {short.mean():.2f}'
        title = f'`"signal"`, {kind}: mean F1 over {len(names)} designs'
        yield title, text, found.mean() >= 0.97 and found.min() >= 0.9


def counts(seeds):
    """Yield the rows on `n_selected`."""
    exact, unwarned = [], 0
    for kind, data in paper_tables():
        for count in range(2, min(10, data[0].shape[1]) + 1):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                model = getattr(gsgsvd, f"Sparse{kind}")(2, n_selected=count).fit(*data)
            exact.append(all(len(kept) == count for kept in model.selected_))
            unwarned += not exact[-1] and not any("n_selected" in str(w.message) for w in caught)
    text = f"{sum(exact)} of {len(exact)} fits exact; {unwarned} others without a warning"
    yield "`n_selected` from 2 to 10, the paper's tables", text, np.mean(exact) >= 0.9 > unwarned


def real(seeds):
    """Yield the rows on real questionnaires, given the number of scales."""
    if not questionnaires.FOLDER.exists():
        yield "Real questionnaires", f"not measured: there is no {questionnaires.FOLDER}", True
        return
    tables, by_blocks = questionnaires.keyed_tables(), {"as they are": [], "shuffled": []}
    methods = {"blocks": questionnaires.by_rule, "varimax": questionnaires.by_varimax}

    def compared(samples, scales):
        found = {
            name: np.mean([f1(method(X, len(scales)), scales) for X in samples])
            for name, method in methods.items()
        }
        return found["blocks"], ", ".join(f"{name} {value:.3f}" for name, value in found.items())

    for name, (X, scales) in tables.items():
        mixed = [questionnaires.shuffled(X, seed) for seed in seeds]
        for codes, samples in (("as they are", [X]), ("shuffled", mixed)):
            value, text = compared(samples, scales)
            by_blocks[codes].append(value)
            yield f"F1 on `{name}`, codes {codes}", text, True
        if len(scales) <= 5:
            rules = {r: questionnaires.by_rule(X, len(scales), r) for r in ("auto", "signal")}
            text = ", ".join(f'`"{rule}"` {f1(kept, scales):.2f}' for rule, kept in rules.items())
            yield f"F1 on `{name}`, other rules", text, True
        counted = gsgsvd.SparseMCA("auto").fit(X).n_components_
        yield f"Blocks counted on `{name}`", f"{counted}, for {len(scales)} scales", True
    for codes, values in by_blocks.items():
        yield f"Mean F1 of blocks, codes {codes}", f"{np.mean(values):.3f}", np.mean(values) >= 0.97
    X, scales = tables["bfi"]
    for size in (150, 400):
        samples = [X.sample(size, random_state=seeds[0] + draw) for draw in range(100)]
        yield f"F1 on 100 samples of {size} rows of `bfi`", compared(samples, scales)[1], True
    X, scales = tables["spi_27"]
    fits = gsgsvd.SparseMCA(27, column_radius="blocks").fit, gsgsvd.MCA(27).fit
    ratio = _ratio(*(partial(fit, X) for fit in fits))
    yield "Time of blocks on `spi_27`, against a classical MCA", f"{ratio:.1f}x", ratio <= 10


def blocks(seeds):
    """Yield the rows on planted surveys, with the number of components left to "auto"."""
    made = [survey(s, **d) for d in SURVEYS.values() for s in range(seeds[0], seeds[0] + 10)]
    kept = [gsgsvd.SparseMCA("auto").fit(one.data).selected_ for one in made]
    right = np.mean([len(k) == len(one.planted) for k, one in zip(kept, made, strict=True)])
    found = np.mean([f1(k, one.planted) for k, one in zip(kept, made, strict=True)])
    text = f"the right count on {right:.0%}; mean F1 {found:.3f}"
    yield f"Blocks on {len(made)} planted surveys", text, right >= 0.9 and found >= 0.97


def _ratio(ours, peer, runs=3):
    times = np.zeros((runs, 2))
    for run, side in np.ndindex(times.shape):
        start = time.perf_counter()
        (ours, peer)[side]()
        times[run, side] = time.perf_counter() - start
    return np.divide(*times.min(axis=0))


def times(seeds):
    """Yield the rows on time, each ratio from runs that take turns."""
    answers = [survey(seeds[0], **SURVEYS[name]).data for name in ("800 x 40", "1,000 x 300")]
    answers.append(fetch_paper_example("self_scale").data)
    fits = [(partial(gsgsvd.SparseMCA, 3), X) for X in answers]

    def ratios(fits, **options):
        return [_ratio(partial(new().fit, X), partial(new(**options).fit, X)) for new, X in fits]

    screened = ratios([*fits, (gsgsvd.SparseCA, fetch_paper_example("deaths").data)], init="svd")
    text = ", ".join(f"{ratio:.1f}x" for ratio in screened)
    yield 'Time against `init="svd"`: two surveys, self scale, deaths', text, max(screened) <= 2.5
    rule = [1 / ratio for ratio in ratios(fits, column_radius="signal")]
    text = ", ".join(f"{ratio:.1f}x" for ratio in rule)
    yield 'Time of `"signal"` against `"auto"`: the first three', text, max(rule) <= 4


def main():
    """Print the table, and return whether every target was met."""
    parts = {part.__name__: part for part in (real, blocks, starts, paper, signal, counts, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--seed", type=int, default=100, help="the first of three seeds")
    arguments, met = parser.parse_args(), True
    warnings.simplefilter("ignore", gsgsvd.DataWarning)
    print("| Measure | Result |\n|---|---|")
    for name in arguments.parts or parts:
        for title, text, holds in parts[name](range(arguments.seed, arguments.seed + 3)):
            print(f"| {title} | {text}{' MISSED' * (not holds)} |", flush=True)
            met &= bool(holds)
    return met


if __name__ == "__main__":
    sys.exit(not main())
