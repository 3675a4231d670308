"""The rows of the benchmark: what runs beside what, the target, and how answers are compared."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import inputs
import numpy as np
import workloads as w
from place import Place

TORCH = Place("torch")
_NO_SLOWER = 1 / 1.25  # than the peer commit, within what times vary by
SELF_SCALE_RADII = np.linspace(1, 42**0.5, 20)
_PAPERS_RADIUS = SELF_SCALE_RADII[4]


class Run(NamedTuple):
    """A program, and what it runs on."""

    data: Callable
    program: Callable
    place: Place | None = None  # None for the back end under test
    at_peer_commit: bool = False


class Row(NamedTuple):
    """One of our runs, and what is asked of it."""

    title: str
    run: Run
    target: float | None  # the least ratio of the peer's time to ours
    agreement: Callable  # of our result and the reference: whether they agree, and in words
    memory_counts: bool = False


class Case(NamedTuple):
    """Rows that take turns with one peer."""

    rows: list[Row]
    peer_name: str | None  # None for the peer commit
    peer: Run
    reference: Run | None = None  # run once for its result, if the peer's will not serve
    counts_operations: bool = False


def standard_cases(folder, shrink):
    """Return the cases that have targets, by name. Large tables get 1 / `shrink` of their rows."""
    small = _small_works()
    tall = partial(inputs.survey, 1_000_000 // shrink, 50, 5, 5, 6)
    wide = partial(inputs.survey, 1000, 10_000 // shrink, 3, 3, max(100 // shrink, 20))
    words = partial(inputs.documents, 200_000 // shrink, 50_000 // shrink)
    return {
        **{f"{name}-counts": _counts(*small[name]) for name in ("grid", "radii")},
        "default-counts": _counts(*small["grid"], init="auto"),
        **{name: _from_both_starts(*work, None, _NO_SLOWER) for name, work in small.items()},
        **{
            f"{name}-torch": _from_both_starts(*work, TORCH, _NO_SLOWER)
            for name, work in small.items()
        },
        "stability": _against_commit(
            "`selection_stability`, 100 refits, 2,000 x 24, 3 components",
            partial(inputs.survey, 2000, 24, 3, 3, 4),
            partial(w.stability, count=3, radius=1.9, n_boot=max(2, 100 // shrink)),
            target=_NO_SLOWER,
            agreement=_like_frequencies,
        ),
        "auto": _default_ca(2000, 1000, shrink),
        "auto-large": _default_ca(20_000, 5000, shrink),
        "tall": _against_commit(
            "Sparse MCA, 1,000,000 x 50, 5 components, with row scores",
            *(tall, partial(w.sparse_mca, count=5, radius=2.4)),
            target=_NO_SLOWER,
            agreement=_same_eigenvalues,
            memory_counts=True,
        ),
        "wide": _against(
            "Sparse MCA, 1,000 x 10,000, 3 components",
            Run(wide, partial(w.sparse_mca, count=3, radius=9)),
            *("prince", Run(wide, partial(w.prince_mca, count=3), Place()), 5),
        ),
        "sparse": _against(
            "Sparse CA, 200,000 x 50,000, 3 components",
            Run(words, partial(w.sparse_ca, count=3)),
            *("`svds`", Run(words, partial(w.scipy_svds, count=3), Place()), 1 / 2.5),
        ),
        **_heavy_cases(shrink),
        "genotypes": _of_genotypes(2500, 200_000 // shrink, folder, "PCA", w.pca_of_file, 1),
        "command": _command_line(partial(inputs.survey_file, 600_000 // shrink, folder)),
    }


def optional_cases(folder, shrink):
    """Return the cases that run only when named."""
    tall, taller = (partial(inputs.survey, n // shrink, 50, 5, 5, 6) for n in (10**6, 10**7))
    million, small = Run(tall, partial(w.sparse_mca, count=5, radius=2.4)), _small_works()
    mixed = partial(inputs.mixed, 500_000 // shrink)
    famd = Run(mixed, w.sparse_famd)
    calls = partial(inputs.genotype_file, 2500, 200_000 // shrink, folder)
    grids = {
        "fit": (9, [None], [_PAPERS_RADIUS]),
        "grid": (4, np.linspace(1, 21**0.5, 20), np.linspace(1, 19**0.5, 20)),
        "radii": (9, [None], SELF_SCALE_RADII),
    }
    return {
        **{f"{name}-loop": _against_loop(*small[name], *grids[name]) for name in small},
        "million": _of_genotypes(2000, 1_000_000 // shrink, folder, "`plink2`", w.plink_pca),
        "famd": Case(
            [Row("Sparse FAMD, 500,000 x 40, 5 components", famd, 20, _same_eigenvalues)],
            "prince",
            Run(mixed, w.prince_famd, Place()),
            Run(mixed, partial(w.prince_famd, n_iter=30), Place()),  # its default SVD is rough
        ),
        "pls": _against(
            "Sparse PLSC of a `.bed`, 2,500 x 200,000, and 20 traits",
            Run(calls, w.plsc_of_file, Place()),
            *("its sparse MCA", Run(calls, w.mca_of_file, Place()), 1, _follows_traits),
        ),
        "tall-prince": _against(
            "Sparse MCA, 1,000,000 x 50, 5 components",
            *(million, "prince", Run(tall, partial(w.prince_mca, count=5), Place())),
        ),
        "clusters": _against(
            "`cluster`, 1,000,000 rows, 5 components",
            *(Run(tall, partial(w.clustered, count=5, radius=2.4)), "the fit alone", million),
        ),
        "tall-auto": _against(
            'Sparse MCA, 1,000,000 x 50, `"auto"`',
            *(Run(tall, partial(w.sparse_mca, count=5, radius="auto")), "a given radius", million),
        ),
        "taller": _against(
            "Sparse MCA, 10,000,000 x 50",
            *(Run(taller, million.program), "1,000,000 rows", million),
            agreement=partial(_same_eigenvalues, tolerance=1e-2),  # of another sample
        ),
    }


def beside_itself(case):
    """Return a case for each row, whose peer is the same run at another commit."""
    return [
        Case(
            [row._replace(target=_NO_SLOWER, memory_counts=False)],
            None,
            row.run._replace(at_peer_commit=True),
            case.reference,
            case.counts_operations,
        )
        for row in case.rows
    ]


def _heavy_cases(shrink):
    """Return the work for which a GPU is wanted: a large sweep, many components, a count."""
    table, items = (
        partial(inputs.planted_blocks, 2000 // shrink, 500),
        partial(inputs.long_questionnaire, shrink),
    )
    count = 27 if shrink == 1 else 3
    words, swept = (
        partial(inputs.documents, 10_000 // shrink, 5000),
        "Dense 2,000 x 500, 20 x 20 grid",
    )
    counting = Run(table, partial(w.counted, program=w.dense_sweep), TORCH)
    single, double = (
        partial(inputs.planted_blocks, 20_000 // shrink, 300, t) for t in ("f4", "f8")
    )
    many, validated = (
        partial(w.default_mca, count=count),
        partial(w.validated_mca, count=count, radius=3.2),
    )
    return {
        "dense": Case(
            [Row(swept, Run(table, w.dense_sweep), None, _as_good_fits)],
            "its bare products",
            Run(table, w.bare_products),
            Run(table, w.dense_sweep),
        ),
        "dense-release": _against_commit(
            swept, table, w.dense_sweep, target=2.5, agreement=_as_good_fits
        ),
        "dense-counts": Case(
            [Row(swept, counting, None, _as_good_fits)],
            None,
            counting._replace(at_peer_commit=True),
            counts_operations=True,
        ),
        "many": _against_commit(
            "`SparseMCA(27)`, 4,000 x 135", items, many, target=_NO_SLOWER, agreement=_as_good_fits
        ),
        "many-validate": _against_commit(
            "Its `validate`", items, validated, target=_NO_SLOWER, agreement=_like_frequencies
        ),
        "count": _against_commit(
            "`n_selected=30`, 10,000 x 5,000 sparse counts, 3 components",
            *(words, partial(w.counted_ca, count=3, n_selected=30)),
            target=_NO_SLOWER,
            agreement=_as_good_fits,
        ),
        "single": _against(
            "Dense 20,000 x 300 in float32",
            *(Run(single, w.dense_fit), "float64", Run(double, w.dense_fit), 1, _as_good_fits),
        ),
    }


def _small_works():
    return {
        "grid": (
            "Deaths, 20 x 20 grid, 2 to 4 components",
            inputs.deaths,
            partial(w.swept, count=4),
        ),
        "radii": (
            "Self scale, 20 radii, 2 to 9 components",
            *(inputs.self_scale, partial(w.swept, count=9, row_radii=None)),
        ),
        "fit": (
            "Self scale, one fit, 9 components",
            *(inputs.self_scale, partial(w.single, count=9, radius=_PAPERS_RADIUS)),
        ),
    }


def _counts(title, data, program, init="svd"):
    run = Run(data, partial(w.counted, program=partial(program, init=init)), TORCH)
    rows = [Row(f'{title}, `init="{init}"`', run, _NO_SLOWER, _as_good_fits)]
    return Case(rows, None, run._replace(at_peer_commit=True), counts_operations=True)


def _from_both_starts(title, data, program, place, target):
    rows = [
        Row(
            f'{title}, `init="svd"`',
            Run(data, partial(program, init="svd"), place),
            target,
            _as_good_fits,
        ),
        Row("The same with default options", Run(data, program, place), _NO_SLOWER, _as_good_fits),
    ]
    return Case(rows, None, Run(data, program, place, at_peer_commit=True))


def _against_commit(title, data, program, **demands):
    run = Run(data, program)
    return Case([Row(title, run, **demands)], None, run._replace(at_peer_commit=True))


def _against(title, ours, peer_name, peer, target=None, agreement=None):
    return Case([Row(title, ours, target, agreement or _same_eigenvalues)], peer_name, peer)


def _against_loop(title, data, program, count, row_radii, column_radii):
    loop = partial(w.looped, count=count, row_radii=row_radii, column_radii=column_radii)
    pocs = Run(data, partial(program, projection="pocs", init="svd"))
    rows = [
        Row(title, Run(data, program), None, _as_good_fits),
        # At radius 1 the two restart a vanished iterate in different ways.
        Row("The same with POCS", pocs, None, partial(_as_good_fits, least_equal=0.9)),
    ]
    return Case(rows, "a plain loop", Run(data, loop, Place()))


def _default_ca(n_rows, n_columns, shrink):
    data = partial(inputs.documents, n_rows // shrink, n_columns)
    title = f"`SparseCA()`, {n_rows:,} x {n_columns:,} sparse counts"
    rows = [Row(title, Run(data, w.default_ca), 1 / 30, _near_the_best_index)]
    peer = Run(data, partial(w.sparse_ca, count=2))
    return Case(rows, "given radii", peer, Run(data, w.whole_grid))


def _of_genotypes(n_samples, n_variants, folder, peer_name, peer, target=None):
    data = partial(inputs.genotype_file, n_samples, n_variants, folder)
    title = f"Sparse MCA of a `.bed`, {n_samples:,} x {n_variants:,}, 3 components"
    ours = Run(data, w.mca_of_file, Place())
    return _against(title, ours, peer_name, Run(data, peer, Place()), target, _same_space)


def _command_line(data):
    rows = [
        Row(
            f"`gsgsvd mca {flag}`, 600,000 x 50",
            *(Run(data, partial(w.command, flag=flag), Place()), 1 / most, _same_eigenvalues),
        )
        for flag, most in (("--json", 4.5), ("--out", 7.5))
    ]
    return Case(rows, "`read_csv`", *(Run(data, p, Place()) for p in (w.read_csv, w.read_and_fit)))


def _same_eigenvalues(ours, reference, tolerance=1e-6):
    error = np.abs(ours / reference - 1).max()
    return error <= max(tolerance, 1e-3 * (ours.dtype == "float32")), f"within {error:.0e}"


def _same_space(ours, reference):
    """A hundred variants on each component must show the populations that all of them show."""
    first, second = (np.linalg.qr(scores - scores.mean(axis=0))[0] for scores in (ours, reference))
    least = np.linalg.svd(first.T @ second, compute_uv=False).min()
    return least >= 0.9, f"canonical correlations of {least:.2f} or more"


def _follows_traits(ours, reference):
    """The traits depend on a few variants, which the two pairs of scores must have found."""
    return ours.min() >= 0.5, f"paired scores correlate {ours.min():.2f} or more"


def _as_good_fits(ours, reference, least_equal=0):
    """Another iteration or start may reach other maxima, but on the whole no worse ones."""
    equal, gain = np.abs(ours - reference) <= 1e-6, ours.mean() / reference.mean()
    words = f"{equal.sum()} of {equal.size} fits equal; mean x {gain:.3f}"
    return equal.mean() >= least_equal and gain >= 0.99, words


def _like_frequencies(ours, reference):
    """The two sides need not draw the same samples."""
    gap = np.abs(ours - reference).mean()
    return gap <= 0.03, f"frequencies {gap:.3f} apart on average"


def _near_the_best_index(ours, reference):
    return ours >= 0.99 * reference, f"{ours / reference:.1%} of the grid's index"
