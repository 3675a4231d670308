"""Back ends to test on, and assertions that several test modules share."""

import importlib
from dataclasses import dataclass

import array_api_compat as compat
import numpy as np
import pandas as pd
import pytest

import gsgsvd
from gsgsvd._arrays import to_host
from gsgsvd.datasets import make_survey


@dataclass(frozen=True)
class Target:
    library: str
    device: str
    precision: str

    def __str__(self):
        return f"{self.library}-{self.device}-{self.precision}"

    @property
    def tol(self):
        return 1e-8 if self.precision == "float64" else 1e-3

    def skip_if_absent(self):
        module = pytest.importorskip(self.library)
        if self.library == "cupy" and not module.is_available():
            pytest.skip("CuPy finds no GPU")
        if self.library == "torch" and not getattr(module, self.device).is_available():
            pytest.skip(f"PyTorch finds no {self.device} device")

    def array(self, values):
        module, values = importlib.import_module(self.library), np.array(values, order="C")
        if values.dtype.kind == "f":
            values = values.astype(self.precision)
        if self.library == "array_api_strict":
            return module.asarray(values, device=module.Device(self.device))
        if self.library == "torch":
            return module.asarray(values, device=self.device)
        return module.asarray(values)

    def check(self, result, expected):
        """Assert that a result is here, in this floating type, and has the expected values."""
        like = self.array([0.0])
        assert type(result) is type(like)
        assert compat.device(result) == compat.device(like)
        assert result.dtype == like.dtype
        assert_close(result, expected, self.tol)


TARGETS = [
    Target("numpy", "cpu", "float64"),
    Target("numpy", "cpu", "float32"),
    Target("torch", "cpu", "float64"),
    Target("torch", "cpu", "float32"),
    Target("array_api_strict", "device1", "float64"),
    Target("array_api_strict", "no_float64", "float32"),
    Target("torch", "cuda", "float64"),
    Target("torch", "cuda", "float32"),
    Target("torch", "mps", "float32"),
    Target("cupy", "cuda", "float64"),
    Target("cupy", "cuda", "float32"),
]


def assert_close(actual, expected, tol=1e-10):
    actual, expected = to_host(actual), to_host(expected)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tol, equal_nan=False)


def signs(actual, expected):
    """Return the sign for each column of `actual` that aligns it with `expected`."""
    return np.where((to_host(actual) * np.asarray(expected)).sum(axis=0) < 0, -1, 1)


def assert_same_axes(actual, expected, tol=1e-10):
    assert_close(to_host(actual) * signs(actual, expected), np.asarray(expected), tol)


def group_norms(vectors, groups=None):
    """Return the norms of the groups of each column, as (groups, columns)."""
    vectors = to_host(vectors)
    if groups is None:
        return np.abs(vectors)
    groups = np.asarray(groups)
    return np.array([np.linalg.norm(vectors[groups == g], axis=0) for g in np.unique(groups)])


def assert_meets_constraints(vectors, radius, groups=None, tol=1e-12):
    vectors = to_host(vectors)
    assert_close(vectors.T @ vectors, np.eye(vectors.shape[1]), tol)
    if radius is not None:
        assert (group_norms(vectors, groups).sum(axis=0) <= np.asarray(radius) + tol).all()


def assert_same_fit(actual, expected, tol=1e-8, rows=True):
    assert_close(actual.eigenvalues_, expected.eigenvalues_, tol)
    assert_close(actual.column_scores_, expected.column_scores_, tol)
    assert actual.total_inertia_ == pytest.approx(expected.total_inertia_, abs=tol)
    if rows:
        assert_close(actual.row_scores_, expected.row_scores_, tol)


def block(table, name):
    """Return the columns name_1, name_2, ... of a labelled table as an array."""
    return table.filter(regex=rf"^{name}_\d+$").to_numpy()


def indicator_of(answers):
    """Return the 0/1 table of a frame, made by pandas, and the variable of each column."""
    parts = [pd.get_dummies(answers[name], prefix=name, dtype=float) for name in answers]
    variables = [name for name, part in zip(answers, parts, strict=True) for _ in part]
    return pd.concat(parts, axis=1), variables


KINDS = ["CA", "MCA", "DiSCA", "DiMCA", "SparseCA", "SparseMCA", "SparseDiSCA", "SparseDiMCA"]


def example(kind, **options):
    """Return an estimator with fixed radii, and numeric X and y that suit it."""
    generator = np.random.default_rng(1)
    if "MCA" in kind:
        survey = make_survey(120, 8, n_traits=3, variables_per_trait=2)
        X, y = survey.data.to_numpy(float), survey.classes.cat.codes.to_numpy(int)
    else:
        y = np.arange(40) % 4
        rates = generator.normal(size=(4, 7))[y] + 0.3 * generator.normal(size=(40, 7))
        X = generator.poisson(30 * np.exp(0.5 * rates)).astype(float)
    if "Sparse" in kind:
        options = {"row_radius": None, "column_radius": 1.6, **options}
    return getattr(gsgsvd, kind)(**options), X, y
