"""Timing one program, and its peak memory, in a process of its own."""

import importlib
import multiprocessing
import pickle
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_MOST_RUNS, _PATIENCE = 15, 15.0  # runs stop at this many, or after this many seconds


class Measure(NamedTuple):
    """The shortest time, the process's peak resident memory, and the program's result."""

    seconds: float
    peak_bytes: int
    result: np.ndarray


@dataclass(frozen=True)
class Place:
    """The back end under test."""

    library: str = "numpy"
    device: str = "cpu"

    def __call__(self, array):
        """Return a NumPy array on this back end."""
        module = importlib.import_module(self.library)
        if self.library != "torch":
            return module.asarray(array)
        single = self.device == "mps" and array.dtype.kind == "f"
        return module.asarray(array.astype("float32") if single else array, device=self.device)

    def sparse(self, matrix):
        """Return a SciPy CSR array on this back end."""
        if self.library == "cupy":
            return importlib.import_module("cupyx.scipy.sparse").csr_matrix(matrix)
        if self.library == "numpy":
            return matrix
        parts = (self(part) for part in (matrix.indptr, matrix.indices, matrix.data))
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module("torch").sparse_csr_tensor(*parts, matrix.shape)


def in_fresh_process(function, *arguments):
    """Return what `function` returns in a new interpreter."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def store(make_data, path):
    """Write the data to a file, so that making them counts towards no program's memory."""
    with path.open("wb") as file:
        pickle.dump(make_data(), file, protocol=5)


def measure(program, path, place):
    """Run a program on stored data, several times if it is quick."""
    with path.open("rb") as file:
        run = program(pickle.load(file), place)
    times, peak = [], 0
    while len(times) < _MOST_RUNS and sum(times) < _PATIENCE:
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
        peak = peak or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measure(min(times), peak * (1 if sys.platform == "darwin" else 1024), result)
