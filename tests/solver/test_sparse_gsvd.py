import baseline
import numpy as np
import pytest
from scipy import linalg, sparse

from gsgsvd import ConvergenceWarning, InfeasibleWarning, project, sparse_gsvd
from tests.helpers import assert_close, assert_meets_constraints, assert_same_axes, group_norms

GROUPS = np.array([3, 0, 1, 0, 2, 3, 3, 4, 1, 5, 0, 6])
SPARSE = {"row_radius": 2.5, "column_radius": 1.6, "column_groups": GROUPS}


@pytest.fixture
def X():
    return np.random.default_rng(3).normal(size=(15, 12))


def positive_definite(size):
    root = np.random.default_rng(size).normal(size=(size, size))
    return root @ root.T / size + np.eye(size)


def test_without_options_it_is_the_svd(X):
    left, values, right = np.linalg.svd(X)
    found = sparse_gsvd(X, 4)
    assert_close(found.singular_values, values[:4])
    assert_same_axes(found.left_vectors, left[:, :4])
    assert_same_axes(found.right_vectors, right[:4].T)
    assert (found.sparsity.fit, found.sparsity.index) == (pytest.approx(1), 0)


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_metrics_give_the_generalized_svd(X, full, convert):
    M, W = 1e6 * positive_definite(15), positive_definite(12)
    metrics = (M, W) if full else (np.diag(M), np.diag(W))
    M, W = (M, W) if full else map(np.diag, metrics)
    found = sparse_gsvd(convert(X), 12, row_metric=metrics[0], column_metric=metrics[1])
    U, V = found.left_generalized, found.right_generalized
    assert_close(U * found.singular_values @ V.T, X)
    assert_close(U.T @ M @ U, np.eye(12))
    assert_close(V.T @ W @ V, np.eye(12))


def test_sparsity_applies_to_the_weighted_table(X):
    M, W = positive_definite(15), positive_definite(12)
    found = sparse_gsvd(X, 3, row_metric=M, column_metric=W, **SPARSE)
    plain = sparse_gsvd(linalg.sqrtm(M) @ X @ linalg.sqrtm(W), 3, **SPARSE)
    assert_close(found.right_vectors, plain.right_vectors, 1e-8)
    assert_close(linalg.sqrtm(W) @ found.right_generalized, found.right_vectors)


def test_components_are_sparse_orthogonal_sorted_and_signed(X):
    found = sparse_gsvd(X, 4, **SPARSE)
    P, Q = found.left_vectors, found.right_vectors
    assert_meets_constraints(P, 2.5)
    assert_meets_constraints(Q, 1.6, GROUPS)
    assert ((Q == 0) == (group_norms(Q, GROUPS) == 0)[GROUPS]).all()
    assert (Q == 0).any(axis=0).all()
    assert_close(np.diag(P.T @ X @ Q), found.singular_values)
    assert (np.diff(found.singular_values) <= 0).all()
    assert (Q[np.abs(Q).argmax(axis=0), range(4)] > 0).all()
    assert found.converged is found.feasible is True


def test_the_seven_figures_follow_their_definitions(X):
    found = sparse_gsvd(X, 3, **SPARSE)
    fit = (found.singular_values**2).sum() / (linalg.svdvals(X)[:3] ** 2).sum()
    rows, columns = (
        (found.left_vectors == 0).sum(),
        (group_norms(found.right_vectors, GROUPS) == 0).sum(),
    )
    shares = [(rows + columns) / (22 * 3), rows / (15 * 3), columns / (7 * 3)]
    assert list(vars(found.sparsity).values()) == pytest.approx(
        [fit, *shares, *np.multiply(fit, shares)]
    )


def test_each_component_is_a_fixed_point_of_the_step_in_extraction_order(X):
    found = sparse_gsvd(X, 4, **SPARSE)
    order = np.argsort(found.extraction_order)
    P, Q = found.left_vectors[:, order], found.right_vectors[:, order]
    for k in range(4):
        assert_close(project(X @ Q[:, k], 2.5, None, P[:, :k]), P[:, k], 1e-8)
        assert_close(project(X.T @ P[:, k], 1.6, GROUPS, Q[:, :k]), Q[:, k], 1e-8)


@pytest.mark.parametrize("priority", ["sparsity", "orthogonality"])
def test_pocs_agrees_with_the_plain_loop(X, priority):
    options = {**SPARSE, "row_groups": np.arange(15) % 11, "priority": priority}
    values, left, right = baseline.sparse_svd(X, 3, **options)
    found = sparse_gsvd(X, 3, projection="pocs", **options)
    assert_close(found.singular_values, values, 1e-8)
    assert_same_axes(found.left_vectors, left, 1e-7)
    assert_same_axes(found.right_vectors, right, 1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"projection": "pocs", "max_iter": 200},
        {"n_init": 3},
        {"row_radius": None, "init": "random"},
    ],
    ids=str,
)
def test_every_back_end_agrees_with_numpy(target, X, options):
    options = (
        SPARSE
        | {"row_metric": np.linspace(1, 2, 15), "column_metric": positive_definite(12)}
        | options
    )
    found, expected = sparse_gsvd(target.array(X), 2, **options), sparse_gsvd(X, 2, **options)
    for name in ("left_vectors", "right_vectors", "left_generalized", "right_generalized"):
        target.check(getattr(found, name), getattr(expected, name))
    target.check(found.singular_values, expected.singular_values)


def test_a_radius_per_component_applies_in_extraction_order(X):
    found = sparse_gsvd(X, 3, column_radius=[1, None, 2])
    norms = np.abs(found.right_vectors).sum(axis=0)[np.argsort(found.extraction_order)]
    assert found.extraction_order.tolist() != [0, 1, 2]
    assert norms[[0, 2]] == pytest.approx([1, 2])
    assert norms[1] > 2


def test_group_labels_may_be_anything(X):
    labels = [("g", int(g)) if g % 2 else str(g) for g in GROUPS]
    found = sparse_gsvd(X, **SPARSE | {"column_groups": labels})
    assert_close(found.right_vectors, sparse_gsvd(X, **SPARSE).right_vectors)


@pytest.mark.parametrize(
    "options", [{"column_radius": 99}, {"column_radius": 1, "column_groups": [0] * 12}]
)
def test_a_radius_of_root_g_or_more_means_no_sparsity(X, options):
    assert_close(sparse_gsvd(X, 3, **options).right_vectors, sparse_gsvd(X, 3).right_vectors)


@pytest.mark.parametrize("priority", ["sparsity", "orthogonality"])
@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_radius_one_keeps_a_different_group_on_each_component(X, projection, priority):
    found = sparse_gsvd(
        X, 5, row_radius=1, column_radius=1, projection=projection, priority=priority
    )
    for vectors in (found.left_vectors, found.right_vectors):
        assert np.count_nonzero(vectors, axis=0).tolist() == [1] * 5
        assert_meets_constraints(vectors, 1)


def test_one_component_works(X):
    found = sparse_gsvd(X, 1, **SPARSE)
    assert_close(found.singular_values, baseline.sparse_svd(X, 1, **SPARSE)[0])


@pytest.mark.parametrize("radius", [1, 1.3, 2])
def test_duplicate_columns_meet_the_radius_on_every_back_end(target, X, radius):
    X = np.column_stack([X[:, :5], 2 * X[:, [5, 5, 5]]])
    expected = sparse_gsvd(X, 3, column_radius=radius)
    assert_meets_constraints(expected.right_vectors, radius)
    assert_meets_constraints(expected.left_vectors, None)
    assert expected.singular_values.min() > 1
    target.check(
        sparse_gsvd(target.array(X), 3, column_radius=radius).right_vectors, expected.right_vectors
    )


@pytest.mark.parametrize("radius", [None, 1.5])
def test_tied_singular_values_give_the_same_vectors_on_every_back_end(target, X, radius):
    left, _, right = np.linalg.svd(X, full_matrices=False)
    X = left * [3, 3, 3, 1, *[0.1] * 8] @ right
    expected = sparse_gsvd(X, 2, column_radius=radius)
    assert_meets_constraints(expected.right_vectors, radius)
    target.check(
        sparse_gsvd(target.array(X), 2, column_radius=radius).right_vectors, expected.right_vectors
    )


def test_an_identity_matrix_gives_its_own_axes():
    assert_close(sparse_gsvd(np.eye(5), 3).right_vectors, np.eye(5, 3))


def test_random_starts_are_seeded_and_reach_the_svd(X):
    first, again = (sparse_gsvd(X, init="random", random_state=5) for _ in range(2))
    assert (first.right_vectors == again.right_vectors).all()
    assert first.n_iter.min() > 3
    assert_close(first.right_vectors, sparse_gsvd(X).right_vectors, 1e-8)


def test_given_starts_are_used(X):
    found = sparse_gsvd(X, 3, **SPARSE)
    again = sparse_gsvd(X, 3, init=found, **SPARSE)
    assert again.n_iter.max() == 3 < found.n_iter.min()
    assert_close(again.right_vectors, found.right_vectors, 1e-8)
    picked = sparse_gsvd(np.diag([3.0, 2, 1]), 1, row_radius=1, column_radius=1, init=[0, 1, 0])
    assert picked.singular_values.tolist() == [2]


def test_more_starts_find_a_better_maximum(X):
    one, many = (
        sparse_gsvd(X, 1, row_radius=1, column_radius=1, init="svd", n_init=n) for n in (1, 60)
    )
    assert one.singular_values[0] < many.singular_values[0] == pytest.approx(np.abs(X).max())


def test_acceleration_saves_iterations():
    X = np.random.default_rng(0).normal(size=(60, 50))
    exact, plain = (sparse_gsvd(X, 1, column_radius=4, projection=p) for p in ("exact", "pocs"))
    assert_close(exact.singular_values, plain.singular_values)
    assert 2 * exact.n_iter[0] < plain.n_iter[0]


@pytest.mark.parametrize("max_iter", [1, 2, 5])
def test_stopping_early_warns_and_is_still_feasible(X, max_iter):
    with pytest.warns(ConvergenceWarning, match=f"in {max_iter} iterations") as caught:
        found = sparse_gsvd(X, 3, max_iter=max_iter, **SPARSE)
    assert [warning.filename for warning in caught] == [__file__]
    assert (found.converged, found.n_iter.max()) == (False, max_iter)
    assert_meets_constraints(found.right_vectors, 1.6, GROUPS)


@pytest.mark.parametrize("priority", ["sparsity", "orthogonality"])
def test_an_infeasible_fit_warns_once_and_keeps_its_priority(X, priority):
    with pytest.warns(InfeasibleWarning) as caught:
        found = sparse_gsvd(X[:, :4], 3, column_radius=[None, 1, 1], priority=priority)
    Q = found.right_vectors
    assert (len(caught), found.feasible) == (1, False)
    assert_close(np.linalg.norm(Q, axis=0), np.ones(3))
    if priority == "sparsity":
        assert sorted(np.count_nonzero(Q, axis=0)) == [1, 1, 4]
    else:
        assert_meets_constraints(Q, None)


def test_a_component_that_explains_nothing_is_not_feasible():
    with pytest.warns(InfeasibleWarning, match="explain anything"):
        found = sparse_gsvd([[2.0, 1.0], [1.0, 0.0]], row_radius=1, column_radius=1)
    assert_meets_constraints(found.right_vectors, 1)


@pytest.mark.parametrize(
    ("scale", "dtype"), [(1e-200, "f8"), (1e200, "f8"), (1e-25, "f4"), (1e25, "f4")]
)
def test_extreme_scales_change_only_the_singular_values(X, scale, dtype):
    found, expected = sparse_gsvd((X * scale).astype(dtype), **SPARSE), sparse_gsvd(X, **SPARSE)
    tol = 1e-8 if dtype == "f8" else 1e-3
    assert_close(found.singular_values / scale, expected.singular_values, tol)
    assert_close(found.right_vectors, expected.right_vectors, tol)


def test_inputs_are_never_written_to(X):
    arrays = {"row_metric": np.ones(15), "init": X[:, :2].copy(), "column_groups": GROUPS.copy()}
    for array in (X, *arrays.values()):
        array.flags.writeable = False
    assert sparse_gsvd(X[::-1], column_radius=1.5, **arrays).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": [[1, np.nan]]}, r"X holds NaN at \[0, 1\]; replace"),
        ({"X": sparse.csr_array([[0, 1], [np.inf, 0]])}, r"X holds infinity at \[1, 0\]"),
        ({"X": np.ma.array([[1, 2]], mask=[[0, 1]])}, "X holds NaN"),
        ({"X": [1, 2]}, "two dimensions"),
        ({"X": np.ones((0, 3))}, "X is empty"),
        ({"X": [["a", "b"]]}, "must hold numbers"),
        ({"X": np.eye(2) * 1j}, "Complex"),
        ({"X": np.zeros((3, 3))}, "rank of the table, which is 0"),
        ({"X": np.ones((3, 3))}, "n_components=2 is more than the rank of the table, which is 1"),
        ({"n_components": 0}, "n_components=0"),
        ({"n_components": 1.5}, "n_components=1.5"),
        ({"row_radius": 0.9}, "row_radius=0.9 is not valid; give a number from 1"),
        ({"row_radius": np.nan}, "row_radius=nan"),
        ({"row_radius": "auto"}, "row_radius='auto'"),
        ({"column_radius": [1, 2, 3]}, "has 3 values for 2 components"),
        ({"column_groups": [0, 1]}, "column_groups has 2 labels, but there are 12 columns"),
        ({"column_groups": [*range(11), None]}, "no label at position 11"),
        ({"column_groups": "abcdefghijkl"}, "give a sequence"),
        ({"row_metric": np.arange(15)}, "row_metric is not positive definite: entry 0 is 0"),
        ({"column_metric": np.ones((12, 12))}, "column_metric is not positive definite"),
        ({"column_metric": np.tri(12)}, "not symmetric"),
        ({"column_metric": np.ones(3)}, r"column_metric has shape \(3,\)"),
        ({"projection": "fast"}, "projection='fast' is not known; use one of 'exact', 'pocs'"),
        ({"priority": None}, "priority=None"),
        ({"init": "best"}, "init='best'"),
        ({"init": np.ones((12, 2))}, r"init has shape \(12, 2\)"),
        ({"init": np.zeros((15, 2))}, "column of zeros"),
        ({"n_init": 0}, "n_init=0"),
        ({"tol": -1}, "tol=-1"),
        ({"random_state": -1}, "random_state=-1"),
        ({"device": "tpu"}, "device='tpu' is not known"),
        ({"device": "cuda:99"}, "device='cuda:99' is not available"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        sparse_gsvd(**{"X": X} | options)


@pytest.mark.parametrize("seed", range(3))
def test_nearly_interchangeable_groups_converge_quickly_to_a_fixed_point(monkeypatch, seed):
    noise = np.random.default_rng(seed).normal(size=(18, 18)) * 2e-4
    gram = np.kron(0.5 * np.ones((6, 6)), np.diag([1, 0.4, 0.2])) + noise + noise.T
    X = np.linalg.cholesky(gram + np.kron(np.eye(6), np.diag([0.5, 0.8, 0.9]))).T
    options = {"column_radius": 1.9, "column_groups": np.arange(18) // 3, "max_iter": 20_000}
    found = sparse_gsvd(X, 1, **options)
    q = found.right_vectors[:, 0]
    assert_close(project(X.T @ X @ q, 1.9, options["column_groups"]), q, 1e-9)
    monkeypatch.setattr("gsgsvd._solver.acceleration._ANDERSON_MOVEMENT", 0.0)
    relaxed = sparse_gsvd(X, 1, **options).n_iter[0]
    monkeypatch.setattr("gsgsvd._solver.acceleration._MOST_RELAXATION", 1.0)
    assert relaxed < sparse_gsvd(X, 1, **options).n_iter[0] / 2


def test_andersons_proposals_shorten_slow_ends_and_change_no_maximum(monkeypatch):
    X = np.random.default_rng(0).normal(size=(60, 50))
    found = sparse_gsvd(X, 4, column_radius=5, init="svd")
    monkeypatch.setattr("gsgsvd._solver.acceleration._ANDERSON_MOVEMENT", 0.0)
    plain = sparse_gsvd(X, 4, column_radius=5, init="svd")
    assert_close(found.right_vectors, plain.right_vectors, 1e-8)
    assert found.n_iter.sum() < 0.85 * plain.n_iter.sum()
