import baseline
import cvxpy as cp
import numpy as np
import pytest

from gsgsvd import InfeasibleWarning, project
from tests.helpers import assert_close, assert_meets_constraints, group_norms


def random_step(seed):
    generator = np.random.default_rng(seed)
    size = generator.integers(8, 30)
    groups = np.arange(size) if seed % 2 else generator.integers(0, size // 2, size)
    groups = np.unique(groups, return_inverse=True)[1]
    radius = 1 + (np.sqrt(groups.max() + 1) - 1) * generator.uniform(0.05, 1)
    basis = np.linalg.qr(generator.normal(size=(size, seed % 5)))[0]
    return generator.normal(size=size), radius, groups, basis


def convex_maximum(x, radius, groups, basis):
    p = cp.Variable(len(x))
    group_norm = sum(cp.norm(p[np.flatnonzero(groups == g)]) for g in np.unique(groups))
    constraints = [cp.norm(p) <= 1, group_norm <= radius] + [b @ p == 0 for b in basis.T]
    cp.Problem(cp.Maximize(x @ p), constraints).solve(solver="CLARABEL")
    return p.value


@pytest.mark.filterwarnings("ignore::gsgsvd.InfeasibleWarning")
def test_the_exact_step_is_the_convex_maximum_wherever_that_has_length_one():
    compared = 0
    for seed in range(120):
        x, radius, groups, basis = random_step(seed)
        best, found = convex_maximum(x, radius, groups, basis), project(x, radius, groups, basis)
        assert np.linalg.norm(found) == pytest.approx(1, abs=1e-12)
        if np.linalg.norm(best) > 1 - 1e-6:
            compared += 1
            assert x @ found == pytest.approx(x @ best, abs=1e-6)
            assert_close(found, best, 2e-4)  # the precision of the interior-point solver
            assert_meets_constraints(np.column_stack([basis, found]), None)
            assert group_norms(found, groups).sum() <= radius + 1e-12
    assert compared > 90


def test_a_short_maximum_falls_back_to_a_feasible_unit_vector():
    x, basis = np.array([1.0, 1.0, 0.1, 0.0]), np.array([[1.0], [-1.0], [0.0], [0.0]]) / np.sqrt(2)
    assert np.linalg.norm(convex_maximum(x, 1.2, np.arange(4), basis)) < 0.9
    found = project(x, 1.2, orthogonal_to=basis)
    assert_meets_constraints(np.column_stack([basis, found]), [2, 1.2])
    assert x @ found > 0.1  # better than the best free entry alone


@pytest.mark.parametrize("priority", ["sparsity", "orthogonality"])
@pytest.mark.filterwarnings("ignore::gsgsvd.InfeasibleWarning")
def test_pocs_agrees_with_the_plain_loop(priority):
    for seed in range(20):
        x, radius, groups, basis = random_step(seed)
        found = project(x, radius, groups, basis, projection="pocs", priority=priority)
        assert_close(found, baseline.pocs(x, radius, groups, basis, priority, 1e-10), 1e-8)


@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_the_priority_decides_where_nothing_is_feasible(projection):
    x, even = np.array([3.0, 1.0, -1.0]), np.ones(3)
    with pytest.warns(InfeasibleWarning) as caught:
        sparse = project(x, 1, orthogonal_to=even, projection=projection)
    with pytest.warns(InfeasibleWarning):
        upright = project(x, 1, orthogonal_to=even, projection=projection, priority="orthogonality")
    assert len(caught) == 1
    assert_close(sparse, np.array([1.0, 0, 0]))
    assert_meets_constraints(np.column_stack([even / np.sqrt(3), upright]), None)


@pytest.mark.parametrize("priority", ["sparsity", "orthogonality"])
@pytest.mark.parametrize("projection", ["exact", "pocs"])
def test_at_radius_one_the_best_free_group_is_taken(projection, priority):
    options = {"projection": projection, "priority": priority}
    found = project([5.0, 1.0, -3.0, 2.0], 1, orthogonal_to=[1, 0, 0, 0], **options)
    assert found.tolist() == [0, 0, -1, 0]


@pytest.mark.parametrize("radius", [1, 1.2, np.sqrt(2), 1.6, np.sqrt(3), 1.9])
def test_ties_go_by_position_and_meet_the_radius(radius):
    found = project([2.0, 1.0, -2.0, 2.0, 0.5], radius)
    assert_meets_constraints(found[:, None], radius)
    assert np.abs(found).sum() == pytest.approx(radius, abs=1e-12)
    assert found[0] >= -found[2] >= found[3] >= 0


def test_small_gaps_between_large_norms_survive_single_precision():
    x = 1000 + np.arange(50.0)
    assert_close(project(x.astype("float32"), 2), project(x, 2), 1e-4)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_size_of_x_does_not_matter(scale):
    x, radius, groups, basis = random_step(2)
    assert_close(project(x * scale, radius, groups, basis), project(x, radius, groups, basis))


def test_vectors_to_avoid_need_not_be_orthonormal():
    x, radius, groups, basis = random_step(2)
    mixed = basis @ [[3, 1, 4], [0, 2, 2]]
    assert_close(project(x, radius, groups, mixed), project(x, radius, groups, basis))


def test_a_batch_agrees_with_numpy_one_at_a_time(target):
    _, radius, groups, basis = random_step(12)
    batch = np.random.default_rng(0).normal(size=(3, len(groups)))
    found = project(target.array(batch), radius, groups, target.array(basis))
    target.check(found, np.array([project(x, radius, groups, basis) for x in batch]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], 1), "all zeros"),
        (([1, np.nan], 1), "x holds NaN"),
        (([1, 2], 0.5), "radius=0.5"),
        (([1, 2], 1, [0]), "groups has 1 labels"),
        (([1, 2], 1, None, [1, 2, 3]), r"orthogonal_to has shape \(3,\)"),
        (([1, 2], 1, None, np.eye(2)), "spans all 2"),
        ((np.ones((1, 1, 2)), 1), "x has shape"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        project(*arguments)


@pytest.mark.parametrize(("dtype", "tol"), [("float64", 1e-13), ("float32", 1e-5)])
def test_a_long_vector_with_outliers_still_reaches_the_maximum(dtype, tol):
    generator = np.random.default_rng(0)
    x = generator.standard_t(2, 100_000)
    basis = np.linalg.qr(generator.normal(size=(100_000, 2)) + x[:, None] / 50)[0]
    found = project(x.astype(dtype), 100, orthogonal_to=basis).astype(float)
    assert np.abs(found).sum() == pytest.approx(100, rel=tol)
    assert np.abs(found @ basis).max() < tol
    # At the maximum, the kept entries of x are a sum of p, its signs and the basis.
    kept = found != 0
    parts = np.column_stack([found, np.sign(found), basis])[kept]
    misfit = x[kept] - parts @ np.linalg.lstsq(parts, x[kept])[0]
    assert np.linalg.norm(misfit) < 10 * tol * np.linalg.norm(x)
