"""Each fast route to the spectrum, and each kind of sparse table, gives the dense answer."""

import numpy as np
import pytest
import torch
from scipy import sparse

from gsgsvd import sparse_gsvd
from gsgsvd._solver import spectrum
from gsgsvd._solver.operators import Dense, Operator
from gsgsvd._solver.sweeps import problem
from tests.helpers import assert_close

RADII = [{}, {"column_radius": 3}, {"row_radius": 3}, {"row_radius": 4, "column_radius": 3}]


def table(shape):
    generator = np.random.default_rng(0)
    signal = (
        generator.normal(size=(shape[0], 3)) * [3, 2, 1.5] @ generator.normal(size=(3, shape[1]))
    )
    return (signal + generator.normal(size=shape)) * (generator.random(shape) < 0.5)


def force(monkeypatch, route):
    monkeypatch.setattr(spectrum, "DIRECT_WORK", 0)
    for kind in (Operator, Dense):
        monkeypatch.setattr(kind, "gram_is_cheap", route == "gram")


def assert_same(found, expected, tol=1e-8):
    for name in ("singular_values", "left_vectors", "right_vectors"):
        assert_close(getattr(found, name), getattr(expected, name), tol)
    assert vars(found.sparsity) == pytest.approx(vars(expected.sparsity), abs=tol)


@pytest.mark.parametrize("radii", RADII, ids=str)
@pytest.mark.parametrize("shape", [(130, 60), (60, 130)], ids=str)
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("route", ["gram", "lanczos"])
def test_routes_agree(monkeypatch, route, convert, shape, radii):
    X = table(shape)
    expected = sparse_gsvd(X, 3, **radii)
    force(monkeypatch, route)
    assert_same(sparse_gsvd(convert(X), 3, **radii), expected)


@pytest.mark.parametrize("options", [{}, {"n_init": 3}, {"projection": "pocs"}], ids=str)
@pytest.mark.parametrize(("shape", "side"), [((90, 20), "column_radius"), ((20, 90), "row_radius")])
def test_compressing_a_free_side_changes_nothing(monkeypatch, shape, side, options):
    X, shapes, compressed = table(shape), [], problem._compressed

    def spy(*arguments):
        result = compressed(*arguments)
        shapes.append(result[0].shape)
        return result

    monkeypatch.setattr(problem, "_compressed", spy)
    found = sparse_gsvd(X, 3, **{side: 2}, **options)
    monkeypatch.setattr(
        problem, "_compressed", lambda op, _, starts: (op, starts, problem._unchanged)
    )
    assert shapes == [(20, 20)]
    assert_same(found, sparse_gsvd(X, 3, **{side: 2}, **options))


def test_the_iterative_start_works_on_every_back_end(monkeypatch, target):
    X = table((130, 60)) / 100
    expected = sparse_gsvd(X, 3)
    force(monkeypatch, "lanczos")
    target.check(sparse_gsvd(target.array(X), 3).right_vectors, expected.right_vectors)


def test_the_iterative_start_restarts_on_a_flat_spectrum(monkeypatch):
    X = np.random.default_rng(0).normal(size=(400, 300))
    expected = sparse_gsvd(X, 2)
    force(monkeypatch, "lanczos")
    assert_same(sparse_gsvd(X, 2), expected)


def test_the_iterative_start_finds_repeated_values(monkeypatch):
    force(monkeypatch, "lanczos")
    values = np.array([5.0, 5, 5, *np.linspace(1, 2, 97)])
    assert_close(
        sparse_gsvd(sparse.diags_array(values), 4).singular_values, np.array([5.0, 5, 5, 2])
    )


@pytest.mark.parametrize("route", ["gram", "lanczos"])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_every_route_knows_the_rank(monkeypatch, route, convert):
    force(monkeypatch, route)
    X = table((130, 2)) @ table((2, 60))
    with pytest.raises(ValueError, match="rank of the table, which is 2"):
        sparse_gsvd(convert(X), 3)


@pytest.mark.parametrize("route", ["gram", "lanczos"])
def test_a_faint_component_of_a_dense_table_is_not_lost_by_squaring(monkeypatch, route):
    force(monkeypatch, route)
    left, _, right = np.linalg.svd(table((130, 60)), full_matrices=False)
    found = sparse_gsvd(left[:, :2] * [1, 1e-9] @ right[:2], 2)
    assert found.singular_values == pytest.approx([1, 1e-9], rel=1e-6)


@pytest.mark.parametrize(
    "convert", [sparse.coo_matrix, sparse.csc_array, sparse.lil_array, sparse.dok_array]
)
def test_every_scipy_format_is_read(convert):
    X = table((30, 20))
    assert_same(sparse_gsvd(convert(X), **RADII[3]), sparse_gsvd(X, **RADII[3]))


def test_repeated_entries_are_added_without_overflow():
    entries = np.array([100, 100, 50], dtype=np.int8), ([0, 0, 1], [0, 0, 1])
    assert_close(sparse_gsvd(sparse.coo_array(entries)).singular_values, np.array([200.0, 50]))


@pytest.mark.filterwarnings("ignore:Sparse CS. tensor support")
@pytest.mark.parametrize("layout", ["to_sparse_coo", "to_sparse_csr", "to_sparse_csc"])
def test_sparse_tables_stay_in_their_library(monkeypatch, target, layout):
    if target.library not in ("torch", "cupy") or target.device == "mps":
        pytest.skip("this back end has no sparse arrays of its own")
    X = table((130, 60)) / 100
    expected, dense = sparse_gsvd(X, **RADII[3]), target.array(X)
    force(monkeypatch, "lanczos")
    if isinstance(dense, torch.Tensor):
        matrix = getattr(dense, layout)()
    else:
        matrix = getattr(pytest.importorskip("cupyx.scipy.sparse"), f"{layout[-3:]}_matrix")(dense)
    target.check(sparse_gsvd(matrix, **RADII[3]).left_vectors, expected.left_vectors)
