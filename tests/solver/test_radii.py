"""Radii that are found: for a count of groups, or for the signal."""

import numpy as np
import pytest
import selection

from gsgsvd import DataWarning, project, sparse_gsvd
from gsgsvd._arrays import to_host
from tests.helpers import assert_close, assert_meets_constraints, group_norms

GROUPS = np.arange(18) // 2


@pytest.fixture
def X():
    return np.random.default_rng(2).normal(size=(25, 18))


def kept(found, side="right", groups=None):
    """Return the number of groups on each component, in extraction order."""
    counts = np.count_nonzero(group_norms(getattr(found, f"{side}_vectors"), groups), axis=0)
    return counts[np.argsort(found.extraction_order)].tolist()


def test_counts_apply_to_groups_in_extraction_order(X):
    found = sparse_gsvd(X, 3, n_selected=[2, 9, 4], column_groups=GROUPS)
    assert kept(found, groups=GROUPS) == [2, 9, 4]
    assert found.extraction_order.tolist() != [0, 1, 2]
    assert_meets_constraints(found.right_vectors, None)


def test_the_radius_of_a_count_gives_the_same_fit_and_is_the_largest(X):
    found = sparse_gsvd(X, 2, n_selected=5)
    assert_close(
        sparse_gsvd(X, column_radius=found.column_radius).right_vectors, found.right_vectors
    )
    for radius in found.column_radius[0] * np.array([1.001, 1.05, 1.2]):
        assert kept(sparse_gsvd(X, 1, column_radius=radius))[0] > 5


def test_both_sides_can_be_counted(X):
    found = sparse_gsvd(X, 2, n_selected=4, n_selected_rows=[7, 6])
    assert (kept(found, "left"), kept(found)) == ([7, 6], [4, 4])


def test_a_count_of_all_the_groups_is_no_sparsity(X):
    found = sparse_gsvd(X, n_selected=18)
    assert_close(found.right_vectors, sparse_gsvd(X).right_vectors)
    assert found.column_radius is None


def test_a_count_that_no_radius_gives_is_the_nearest_below_and_warns():
    table = np.array([[3.0, 2, 1, 1], [0, 0, 0.1, -0.1]])  # the last two columns enter together
    with pytest.warns(DataWarning, match="n_selected.*component 1 keeps 2 and not 3"):
        assert kept(sparse_gsvd(table, 1, n_selected=3)) == [2]


@pytest.mark.parametrize(
    "options", [{"n_selected": 6}, {"row_radius": "signal", "column_radius": "signal"}], ids=str
)
def test_every_back_end_keeps_the_same_groups(target, options):
    counts, _, columns = selection.chequered(0, (16, 12), 40, [(6, 6), (4, 4)], 0.6)
    table = selection.weighted(counts)[0]
    found, expected = (sparse_gsvd(t, 1, **options) for t in (target.array(table), table))
    assert np.flatnonzero(to_host(found.right_vectors)).tolist() == columns[0]
    assert ((to_host(found.left_vectors) == 0) == (expected.left_vectors == 0)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_selected": 0}, "n_selected=0 is not valid"),
        ({"n_selected": 2.5}, "n_selected=2.5 is not valid"),
        ({"n_selected": True}, "n_selected=True is not valid"),
        ({"n_selected": "5"}, "n_selected='5' is not valid"),
        ({"n_selected": [3, 3, 3]}, "3 values for 2 components"),
        ({"n_selected": 19}, "n_selected=19 is more than there is to keep; give at most 18"),
        ({"n_selected_rows": 26}, "n_selected_rows=26 is more"),
        ({"n_selected": 3, "column_radius": 2}, "n_selected=3 takes the place of column_radius=2"),
        ({"n_selected_rows": 3, "row_radius": "signal"}, "takes the place of row_radius='signal'"),
        ({"column_radius": ["signal", 2]}, "For all the components at once"),
    ],
)
def test_bad_input_is_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        sparse_gsvd(X, **options)


def test_one_step_has_no_signal():
    with pytest.raises(ValueError, match="needs a table"):
        project([1.0, 2.0], "signal")
