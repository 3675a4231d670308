"""Seeded property tests of the solver, over shapes, groups, radii, types and back ends."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gsgsvd import project, sparse_gsvd
from gsgsvd._arrays import to_host
from tests.helpers import TARGETS, assert_close, assert_meets_constraints, group_norms
from tests.solver.test_project import convex_maximum

pytestmark = pytest.mark.filterwarnings(
    "ignore::gsgsvd.InfeasibleWarning", "ignore::gsgsvd.ConvergenceWarning"
)
generators = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def sides(draw):
    """A size, group labels and a radius."""
    size = draw(st.integers(2, 9))
    groups = draw(
        st.just(list(range(size))) | st.lists(st.integers(0, 4), min_size=size, max_size=size)
    )
    radius = draw(st.sampled_from([None, 1.0]) | st.floats(1, 3))
    return size, np.array(groups), radius


def arguments(rows, columns):
    names = ("row_groups", "row_radius", "column_groups", "column_radius")
    return dict(zip(names, (*rows[1:], *columns[1:]), strict=True))


@settings(max_examples=150)
@given(
    sides(),
    sides(),
    generators,
    st.integers(1, 4),
    st.sampled_from(["normal", "ties", "duplicates"]),
    st.sampled_from(TARGETS[:2] * 4 + TARGETS[2:6]),
    st.sampled_from(["exact", "exact", "exact", "pocs"]),
    st.sampled_from(["sparsity", "orthogonality"]),
)
def test_results_are_finite_and_feasible_ones_meet_their_constraints(
    rows, columns, generator, count, kind, target, projection, priority
):
    X = generator.normal(size=(rows[0], columns[0]))
    X = {"ties": X.round(), "duplicates": X[:, generator.integers(0, columns[0], columns[0])]}.get(
        kind, X
    )
    count = min(count, np.linalg.matrix_rank(X, 1e-3))
    assume(count > 0)
    options = {"projection": projection, "priority": priority, "max_iter": 12}
    found = sparse_gsvd(target.array(X), count, **arguments(rows, columns), **options)
    assert np.isfinite([*to_host(found.singular_values), *vars(found.sparsity).values()]).all()
    tol = 2e-3 if target.precision == "float32" else 1e-9 if projection == "exact" else 3e-7
    for vectors, (_, groups, radius) in (
        (found.left_vectors, rows),
        (found.right_vectors, columns),
    ):
        assert_close(np.linalg.norm(to_host(vectors), axis=0), np.ones(count), tol)
        if found.feasible:
            assert_meets_constraints(vectors, radius, groups, tol)


@settings(max_examples=80)
@given(sides(), generators, st.integers(1, 3))
def test_the_exact_step_never_ends_below_pocs_where_its_maximum_has_length_one(
    side, generator, count
):
    size, groups, radius = side
    basis = np.linalg.qr(generator.normal(size=(size, min(count, size - 1))))[0]
    x, radius = generator.normal(size=size), radius or 9
    assume(np.linalg.norm(convex_maximum(x, radius, groups, basis)) > 1 - 1e-7)
    exact, plain = (project(x, radius, groups, basis, projection=p) for p in ("exact", "pocs"))
    assume(np.abs(plain @ basis).max() < 1e-8)
    assert group_norms(exact, groups).sum() <= radius + 1e-10
    assert x @ exact >= x @ plain - 1e-7


@settings(max_examples=60)
@given(sides(), sides(), generators)
def test_reordering_rows_and_columns_only_reorders_the_result(rows, columns, generator):
    X = generator.normal(size=(rows[0], columns[0]))
    found = sparse_gsvd(X, **arguments(rows, columns))
    assume(found.converged and found.feasible)
    down, across = generator.permutation(rows[0]), generator.permutation(columns[0])
    moved = [
        (size, groups[order], radius)
        for (size, groups, radius), order in ((rows, down), (columns, across))
    ]
    other = sparse_gsvd(X[down][:, across], **arguments(*moved))
    assert_close(other.left_vectors, found.left_vectors[down], 1e-7)
    assert_close(other.right_vectors, found.right_vectors[across], 1e-7)
