"""A batch over tables gives what each table gives alone."""

import numpy as np
import pytest

from gsgsvd import sparse_gsvd
from gsgsvd._arrays import HOST, backend_of
from gsgsvd._solver.options import Options
from gsgsvd._solver.radii import Grid, one_radius
from gsgsvd._solver.starts import Starts
from gsgsvd._solver.sweeps import stack
from gsgsvd._solver.sweeps.problem import Problem
from tests.helpers import assert_close, assert_same_axes

GROUPS = np.arange(10) // 2


@pytest.fixture
def tables():
    return np.random.default_rng(0).normal(size=(5, 14, 10)) / 10


def fit(tables, row_radius, column_radius, backend=HOST, max_memory=None, are_grams=False):
    radii = one_radius(row_radius, 14, 2, "rows"), one_radius(column_radius, 5, 2, "columns")
    problem = Problem(
        grid=Grid((2,), *radii), starts=Starts(), options=Options(), column_codes=GROUPS
    )
    return stack.fit_stack(problem, backend, tables, are_grams, max_memory)


@pytest.mark.parametrize(
    ("rows", "columns", "are_grams"), [(2, 1.4, False), (None, 1.4, True), (None, None, True)]
)
def test_each_table_gets_its_own_fit(target, tables, rows, columns, are_grams):
    given = tables.mT @ tables if are_grams else tables
    found = fit(given, rows, columns, backend_of(target.array([0.0])), are_grams=are_grams)
    assert found.sound.all()
    for table, right, values in zip(tables, found.right, found.values, strict=True):
        alone = sparse_gsvd(table, row_radius=rows, column_radius=columns, column_groups=GROUPS)
        assert_close(values[alone.extraction_order], alone.singular_values, target.tol)
        assert_same_axes(right[alone.extraction_order].T, alone.right_vectors, target.tol)


def test_a_table_that_lost_rank_keeps_what_it_has_and_spoils_no_other(tables):
    whole = fit(tables, None, 1.4)
    tables[1], tables[3] = np.outer(tables[1, :, 0], tables[1, 0]), 0
    found = fit(tables, None, 1.4)
    assert found.sound.tolist() == [True, False, True, False, True]
    assert (found.values[[1, 3]] > 0).tolist() == [[True, False], [False, False]]
    assert_close(found.right[::2], whole.right[::2])


@pytest.mark.parametrize(("budget", "limit", "sizes"), [(1, 5, [1] * 5), (None, 2, [5, 2, 2, 1])])
def test_batches_are_cut_to_the_memory(monkeypatch, tables, budget, limit, sizes):
    whole, seen, factored = fit(tables, 2, 1.4), [], stack.stacked_spectra

    def counted(backend, part, are_grams):
        seen.append(len(part))
        if len(part) > limit:
            raise MemoryError
        return factored(backend, part, are_grams)

    monkeypatch.setattr(stack, "stacked_spectra", counted)
    assert_close(fit(tables, 2, 1.4, max_memory=budget).right, whole.right)
    assert seen == sizes
