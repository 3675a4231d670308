"""Joint codes give the products and the cross-table of the expanded 0/1 table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from gsgsvd import MCA
from gsgsvd._arrays import bundles
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, assert_same_fit


def example(n_rows, spans, seed=0):
    """Return marks in any order, some repeated and some of no answer, and their 0/1 table."""
    generator = np.random.default_rng(seed)
    codes = generator.integers(np.array(spans)[:, None], size=(len(spans), n_rows))
    variable_of = generator.integers(len(spans), size=min(2 * sum(spans), 400))
    code_of = generator.integers(-1, np.array(spans)[variable_of] + 1)
    codes = codes.astype(np.min_scalar_type(-max(spans)))
    table = (codes[variable_of] == code_of[:, None]).T.astype(float)
    return bundles.CodedTable(codes, variable_of, code_of), table


def assert_like_the_table(marks, table):
    generator, lookup = np.random.default_rng(1), bundles.Lookup(marks)
    left, right = (generator.normal(size=(3, size)) for size in table.shape)
    for _ in range(2):  # the second time from the tiles that were kept
        assert_close(lookup.times(right), right @ table.T)
        assert_close(lookup.transposed_times(left), left @ table)
    assert (bundles.cross_table(marks, None) == table.T @ table).all()
    weights = left[0] ** 2
    assert_close(bundles.cross_table(marks, weights), table.T * weights @ table, 1e-9)


@settings(max_examples=40)
@given(
    st.sampled_from([1, 9, 200, 2100]),
    st.lists(st.sampled_from([1, 2, 2, 3, 4, 5, 16, 17, 128, 256, 300]), min_size=1, max_size=9),
    st.integers(0, 9),
)
def test_any_mix_of_variables_gives_what_the_table_gives(n_rows, spans, seed):
    assert_like_the_table(*example(n_rows, spans, seed))


@pytest.mark.parametrize("kept", [0, 10**9])
def test_panels_tiles_and_blocks_of_rows_change_nothing(monkeypatch, kept):
    sizes = {
        "_PANEL_CODES": 40,
        "_TILE_ENTRIES": 500,
        "_COUNTED_ROWS": 300,
        "_KEPT_ENTRIES": kept,
    }
    for name, size in sizes.items():
        monkeypatch.setattr(bundles, name, size)
    assert_like_the_table(*example(701, [3, 2, 5, 1, 4, 60, 3, 3, 2] * 2))


def test_bundles_that_fill_a_byte_do_not_overflow():
    assert_like_the_table(*example(2**16, [16, 16, 2, 128]))


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(bundles, "_TILE_ENTRIES", 2**14)
    marks, _ = example(2**17, [4] * 12)
    weights, found = np.random.default_rng(0).random(2**17), []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            table = bundles.cross_table(marks, weights)
            found.append((table, bundles.Lookup(marks).times(table[:2])))
    assert all((alone == shared).all() for alone, shared in zip(*found, strict=True))


def test_single_precision_is_summed_in_double():
    lookup = bundles.Lookup(
        bundles.CodedTable(np.zeros((1, 10**6), "int8"), *np.zeros((2, 1), int))
    )
    total = lookup.transposed_times(np.full((1, 10**6), 0.1, "float32"))
    assert total.dtype == "float32" and total == pytest.approx(1e5, rel=1e-7)


@pytest.mark.parametrize("shape", [(17_000, 24), (150, 2400)])
def test_a_large_fit_on_the_host_equals_that_from_expanded_blocks(shape):
    torch = pytest.importorskip("torch")
    X = make_survey(*shape).data.to_numpy(float)
    X[::7, 3] = np.nan
    weights = np.random.default_rng(0).integers(4, size=len(X))
    model = MCA(missing="average", exclude=[(0, 1)])
    host = MCA(**model.get_params()).fit(X, sample_weight=weights)
    assert_same_fit(host, model.fit(torch.asarray(X), sample_weight=weights))
