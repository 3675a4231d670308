"""The programs that the benchmark times.

A program takes its data and a `place` that moves an array to the back end under test. It
returns the function to time, whose result is compared with its peer's. gsgsvd is imported only
there, once the process knows from which commit.
"""

import json
import subprocess
import sys
import warnings
from functools import partial
from itertools import product

import baseline
import numpy as np
import pandas as pd

_READS = {"numpy", "item", "tolist", "__bool__", "__float__", "__int__", "__index__", "nonzero"}


def looped(data, place, count, row_radii, column_radii):
    """Run the baseline over a grid; the result is each setting's fit."""
    table, groups = data
    plain = (np.linalg.svd(table, compute_uv=False)[:count] ** 2).sum()
    fit = partial(baseline.sparse_svd, table, count, column_groups=groups)
    grid = list(product(row_radii, column_radii))
    return lambda: np.array([(fit(*radii)[0] ** 2).sum() / plain for radii in grid])


def single(data, place, count, radius, **options):
    """Run one fit with free rows; the result is its fit."""
    from gsgsvd import sparse_gsvd

    table, options = place(data[0]), {"column_radius": radius, "column_groups": data[1], **options}
    return lambda: np.array([sparse_gsvd(table, count, **options).sparsity.fit])


def swept(data, place, count, **options):
    """Sweep 2 to `count` components; the result is each setting's fit with `count`."""
    from gsgsvd import sweep

    table = place(data[0])

    def run():
        frame = sweep(table, range(2, count + 1), column_groups=data[1], **options).to_frame()
        return frame["fit"][frame["n_components"] == count].to_numpy()

    return run


def dense_sweep(table, place):
    """Sweep 20 x 20 radii with 2 components; the result is each setting's index."""
    from gsgsvd import sweep

    table, (rows, columns) = place(table), np.sqrt(table.shape)
    radii = rows * np.linspace(0.25, 0.5, 20), columns * np.linspace(0.2, 0.4, 20)

    def run():
        found = sweep(table, 2, row_radii=list(radii[0]), column_radii=list(radii[1]))
        return found.to_frame()["index"].to_numpy()

    return run


def bare_products(table, place):
    """Only multiply as that sweep does: 400 vectors, 12 times each way for each component."""
    table, vectors = place(table), place(np.ones((400, table.shape[1])))
    return lambda: np.array([float((vectors @ table.T @ table)[0, 0]) for _ in range(24)])


def dense_fit(table, place):
    """Fit 2 components with sparse columns; the result is their fit."""
    return single((table, None), place, 2, 5)


def default_mca(answers, place, count):
    """Fit a sparse MCA that chooses its radius; the result is its sparsity index."""
    from gsgsvd import SparseMCA

    answers = _placed(answers, place)
    return lambda: np.array([SparseMCA(count).fit(answers).sparsity_.index_columns])


def validated_mca(answers, place, count, radius):
    """Test a sparse MCA against chance; the result is the held-out eigenvalues."""
    from gsgsvd import SparseMCA, validate

    answers = _placed(answers, place)
    model = SparseMCA(count, column_radius=radius).fit(answers)
    return lambda: validate(model, answers).held_out


def counted_ca(counts, place, count, n_selected):
    """Fit a sparse CA that keeps so many columns; the result is its fit."""
    from gsgsvd import SparseCA

    X, model = place.sparse(counts), SparseCA(count, row_radius=None, n_selected=n_selected)

    def run():
        assert [len(kept) for kept in model.fit(X).selected_] == [n_selected] * count
        return np.array([model.sparsity_.fit])

    return run


def counted(data, place, program):
    """Run a program on PyTorch; the result is its operations, its host reads and its own result."""
    from torch.overrides import TorchFunctionMode
    from torch.utils._python_dispatch import TorchDispatchMode

    counts, work = [0, 0], program(data, place)

    class Operations(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            counts[0] += not (function.is_view or function.__name__.startswith("_unsafe_view"))
            return function(*args, **(kwargs or {}))

    class Reads(TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            counts[1] += getattr(function, "__name__", "") in _READS
            return function(*args, **(kwargs or {}))

    def run():
        with Reads(), Operations():
            result = work()
        return (*counts, result)

    return run


def stability(answers, place, count, radius, n_boot):
    """Refit a sparse MCA to resampled rows; the result is how often each variable is kept."""
    from gsgsvd import SparseMCA, selection_stability

    answers = _placed(answers, place)
    model = SparseMCA(count, column_radius=radius).fit(answers)
    return lambda: selection_stability(model, answers, n_boot=n_boot).frequencies.to_numpy()


def sparse_mca(answers, place, count, radius):
    """Fit a sparse MCA and get its row scores; the result is the classical eigenvalues."""
    from gsgsvd import SparseMCA

    return _fitting(SparseMCA(count, column_radius=radius), _placed(answers, place))


def clustered(answers, place, count, radius):
    """Fit a sparse MCA and cluster its rows; the result is the classical eigenvalues."""
    from gsgsvd import SparseMCA, cluster

    model, answers = SparseMCA(count, column_radius=radius), _placed(answers, place)
    fit = _fitting(model, answers)

    def run():
        eigenvalues = fit()
        assert cluster(model, answers).labels.size == len(answers)
        return eigenvalues

    return run


def prince_mca(answers, place, count):
    """Fit prince's classical MCA, with its defaults; the result is the eigenvalues."""
    import prince

    return lambda: prince.MCA(count, random_state=0).fit(answers).eigenvalues_


def sparse_famd(data, place):
    """Keep 8 variables on each of 5 components; the result is the classical eigenvalues."""
    from gsgsvd import SparseFAMD

    return _fitting(SparseFAMD(5, n_selected=8), data)


def prince_famd(data, place, **options):
    """Fit prince's classical FAMD; the result is the eigenvalues."""
    import prince

    return lambda: prince.FAMD(n_components=5, random_state=0, **options).fit(data).eigenvalues_


def sparse_ca(counts, place, count):
    """Fit a sparse CA with both radii at a third of their range's end."""
    from gsgsvd import SparseCA

    row_radius, column_radius = np.sqrt(counts.shape) / 3
    model = SparseCA(count, row_radius=row_radius, column_radius=column_radius)
    return _fitting(model, place.sparse(counts))


def default_ca(counts, place):
    """Fit `SparseCA()`, which chooses both radii; the result is its sparsity index."""
    from gsgsvd import SparseCA

    X = place.sparse(counts)
    return lambda: SparseCA().fit(X).sparsity_.index


def whole_grid(counts, place):
    """Fit every setting of the 20 x 20 grid from the SVD; the result is the best index."""
    from gsgsvd import SparseCA

    X, radii = place.sparse(counts), {"row_radii": 20, "column_radii": 20}
    return lambda: SparseCA(init="svd").sweep(X, **radii).best.sparsity.index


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


def command(path, place, flag):
    """Run `gsgsvd mca` with --json or --out; the result is the eigenvalues."""
    words = [sys.executable, "-m", "gsgsvd", "mca", path, flag, *["out"] * (flag == "--out")]

    def run():
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        if flag == "--json":
            return np.array(json.loads(done.stdout)["eigenvalues"])
        return pd.read_csv("out/summary.csv")["eigenvalue"].to_numpy()

    return run


def read_csv(path, place):
    """Run a process that only reads the file with pandas."""
    code = "import sys, pandas; pandas.read_csv(sys.argv[1])"
    return lambda: subprocess.run([sys.executable, "-c", code, path], check=True).returncode


def read_and_fit(path, place):
    """Do in Python what the command does; the result is the eigenvalues."""
    from gsgsvd import SparseMCA

    return lambda: SparseMCA().fit(pd.read_csv(path, dtype="category")).eigenvalues_


def mca_of_file(path, place):
    """Read a `.bed` and keep 100 variants on each of 3 components; the result is the row scores."""
    from gsgsvd import SparseMCA, read_genotypes

    return lambda: SparseMCA(3, n_selected=100).fit(read_genotypes(path)).row_scores_


def plsc_of_file(path, place):
    """Join a `.bed` to 20 traits, of which some follow variants; the result is the correlations."""
    from gsgsvd import SparsePLSC, read_genotypes

    causes = np.nan_to_num(read_genotypes(path)[:, [10, 50]].to_numpy())
    traits = np.random.default_rng(0).normal(size=(len(causes), 20))
    traits[:, :6] += 2 * np.repeat(causes, 3, axis=1)
    return lambda: SparsePLSC(2, n_selected_x=100).fit(read_genotypes(path), traits).correlations_


def pca_of_file(path, place):
    """Read a `.bed` in float32 for a randomized PCA; the result is the row scores."""
    from bed_reader import open_bed
    from sklearn.decomposition import PCA

    def run():
        calls = open_bed(path).read(dtype="float32")
        for start in range(0, calls.shape[1], 256):  # in blocks, so that no mask adds to the memory
            block = calls[:, start : start + 256]
            block[np.isnan(block)] = 0
        return PCA(3, svd_solver="randomized", copy=False, random_state=0).fit_transform(calls)

    return run


def plink_pca(path, place):
    """Run `plink2 --pca 3 approx`; the result is the row scores."""
    words = ["plink2", "--bfile", path.with_suffix(""), "--pca", "3", "approx", "--out", "plink"]

    def run():
        subprocess.run(words, check=True, capture_output=True)
        return pd.read_csv("plink.eigenvec", sep="\t").filter(like="PC").to_numpy()

    return run


def _placed(answers, place):
    if place.library == "numpy":
        return answers
    return place(np.column_stack([answers[name].cat.codes for name in answers]))


def _fitting(model, X):
    from gsgsvd import ConvergenceWarning, InfeasibleWarning

    for trouble in (ConvergenceWarning, InfeasibleWarning):
        warnings.simplefilter("error", trouble)

    def run():
        float(model.fit(X).row_scores_[-1, -1])  # reading a score waits for the device
        return model.summary()["classical_eigenvalue"].to_numpy()

    return run
