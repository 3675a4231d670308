"""`gsgsvd check`: whether a device gives NumPy's answers, and whether it pays."""

import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from textwrap import shorten

import numpy as np
from scipy import sparse

from .. import __version__
from .._arrays import HOST, Backend, SparseMatrix, backend_to_check, described, to_host
from .._estimators.estimators import CA, SparseMCA
from .._estimators.inference.stability import selection_stability
from .._solver.functions import sparse_gsvd, sweep
from ..datasets import make_survey

_TOLERANCE = {"float64": 1e-6, "float32": 2e-3}
_FULL_SIZE = 10  # the size that is timed; size 1 comes first, to load and compile the kernels
_Work = Callable[[Backend], list[np.ndarray]]


def run(device: str | None) -> int:
    """Print the comparison; return 1 if the device disagrees with NumPy or fails, else 0."""
    backend, reasons = backend_to_check(device)
    libraries = (f"{name} {version(name)}" for name in ("scipy", "array-api-compat"))
    print(f"gsgsvd {__version__}, Python {platform.python_version()}, {', '.join(libraries)}")
    for reason in reasons:
        print(f"No GPU as {reason}.")
    print(f"Device:  {described(backend)}\nAgainst: {described(HOST)}\n")
    print(_row("Work", "NumPy", "Device", "Speed-up", "Disagreement"), flush=True)
    gaps, gains = zip(*(_compare(make, backend) for make in _WORKS), strict=True)
    limits = [_TOLERANCE["float32" if w is _long_table else backend.precision] for w in _WORKS]
    worst = int(np.argmax(np.divide(gaps, limits)))
    largest, limit = gaps[worst], limits[worst]
    print(f"\nThe largest disagreement is {largest:.0e}; rounding explains up to {limit:.0e}.")
    if not largest <= limit:
        print("FAILED: this device does not give NumPy's answers. Do not use it.")
        return 1
    if backend.is_host:
        print("There is only NumPy here, which was compared with itself.")
    else:
        quicker = sum(gain > 1 for gain in gains)
        print(f"The device works, and is quicker than NumPy on {quicker} of the {len(gains)}.")
    return 0


def _compare(make: Callable[[int], tuple[str, _Work]], backend: Backend) -> tuple[float, float]:
    """Print a row; return the largest difference in the results, and the ratio of the times."""
    (_, small), (title, work) = make(1), make(_FULL_SIZE)
    wanted, host_seconds = _timed(small, work, HOST)
    try:
        found, seconds = _timed(small, work, backend)
        gap = float(np.abs(found - wanted).max())
    except Exception as error:  # whatever a driver raises is this command's finding
        print(f"{title}: {type(error).__name__}: {shorten(str(error), 300)}", flush=True)
        return np.inf, 0.0
    gain = host_seconds / seconds
    cells = f"{host_seconds:.2f} s", f"{seconds:.2f} s", f"{gain:.2f}x", f"{gap:.0e}"
    print(_row(title, *cells), flush=True)
    return gap, gain


def _timed(small: _Work, work: _Work, backend: Backend) -> tuple[np.ndarray, float]:
    small(backend)
    start = time.perf_counter()
    results = np.concat([result.ravel() for result in work(backend)])
    return results, time.perf_counter() - start


def _row(title: str, *cells: str) -> str:
    widths = (8, 9, 10, 14)
    return f"{title:<39}" + "".join(map(str.rjust, cells, widths))


# Each table has two strong and unequal blocks, and radii near their size. So no two maxima
# compete, and rounding cannot choose between answers.


def _fit(size: int) -> tuple[str, _Work]:
    answers = _answers(1000 * size**2, 40)

    def work(backend: Backend) -> list[np.ndarray]:
        model = SparseMCA(2, column_radius=2.1).fit(backend.move(answers))
        return [to_host(part) for part in (model.eigenvalues_, model.row_scores_)]

    return f"Sparse MCA of {len(answers):,} x 40", work


def _sweep(size: int) -> tuple[str, _Work]:
    generator = np.random.default_rng(0)
    table = generator.normal(scale=0.1, size=(300, 100))
    for k, strength in enumerate((4, 2)):
        profiles = generator.uniform(0.5, 1.5, 100), generator.uniform(0.5, 1.5, 40)
        table[100 * k : 100 * (k + 1), 40 * k : 40 * (k + 1)] += strength * np.outer(*profiles)
    rows, columns = np.linspace(9, 9.5, size).tolist(), np.linspace(4, 6, size).tolist()

    def work(backend: Backend) -> list[np.ndarray]:
        found = sweep(backend.floats(table), 2, row_radii=rows, column_radii=columns)
        return [found.to_frame()["fit"].to_numpy()]

    return f"Sweep of 300 x 100 at {size**2} settings", work


def _bootstrap(size: int) -> tuple[str, _Work]:
    answers = _answers(200 * size, 24)

    def work(backend: Backend) -> list[np.ndarray]:
        X = backend.move(answers)
        model = SparseMCA(2, column_radius=2.1).fit(X)
        return [selection_stability(model, X, n_boot=3 * size).congruence]

    return f"Bootstrap of {len(answers):,} x 24 with {3 * size} refits", work


def _sparse_counts(size: int) -> tuple[str, _Work]:
    rates = np.full((400 * size, 200), 0.1)
    rates[: 100 * size, :40], rates[100 * size : 160 * size, 40:70] = 2.0, 0.8
    counts = sparse.csr_array(np.random.default_rng(0).poisson(rates))

    def work(backend: Backend) -> list[np.ndarray]:
        model = CA().fit(SparseMatrix(counts, backend).native())
        return [to_host(part) for part in (model.eigenvalues_, model.column_scores_)]

    return f"CA of {400 * size:,} x 200 sparse counts", work


def _long_table(size: int) -> tuple[str, _Work]:
    generator = np.random.default_rng(0)
    table = generator.normal(size=(7000 * size, 64)).astype("float32")
    table[:, :8] += 3 * generator.normal(size=(len(table), 1))
    table[:, 8:16] += 2 * generator.normal(size=(len(table), 1))

    def work(backend: Backend) -> list[np.ndarray]:
        found = sparse_gsvd(backend.with_precision("float32").floats(table), 2, column_radius=2.8)
        return [to_host(found.singular_values) / len(table) ** 0.5]

    return f"Long products: {len(table):,} x 64, float32", work


def _answers(n_rows: int, n_variables: int) -> np.ndarray:
    survey = make_survey(n_rows, n_variables, strength=(0.95, 0.75))
    return np.column_stack([column.cat.codes for _, column in survey.data.items()])


_WORKS = (_fit, _sweep, _bootstrap, _sparse_counts, _long_table)
