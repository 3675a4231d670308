"""The scale of sampling weights, the order of what has labels, and chunks change no result."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gsgsvd
from gsgsvd.datasets import make_survey
from tests.helpers import KINDS

N_ROWS = 90
SEEDS = st.integers(0, 2**16)
pytestmark = pytest.mark.filterwarnings("ignore:.*(row or two|variable):gsgsvd.DataWarning")


def case(kind, seed):
    """Return an estimator, and a labelled frame whose last columns are classes and weights."""
    generator, options = np.random.default_rng(seed), {"weight_type": "sampling"}
    survey = make_survey(N_ROWS, 7, variables_per_trait=3, random_state=seed)
    if "MCA" in kind:
        X = survey.data.astype(str).mask(generator.random((N_ROWS, 7)) < 0.08)
        options["missing"] = ("level", "average")[seed % 2]
    else:
        rates = np.exp(2 + 0.5 * np.asarray(survey.traits) @ generator.normal(size=(2, 7)))
        X = pd.DataFrame(generator.poisson(rates) + 1, columns=list("abcdefg"))
    if "Sparse" in kind:
        options |= {"row_radius": None, "column_radius": 1.7}
    frame = X.assign(y=survey.classes.astype(str), w=generator.lognormal(0, 0.5, N_ROWS))
    return getattr(gsgsvd, kind)(**options), frame.set_axis([f"r{i}" for i in range(N_ROWS)])


def without_classes(model, frame):
    return frame if hasattr(model, "predict") else frame.drop(columns="y")


def results(model, data, frame, rows=True):
    """Return every table of a fit to `data`, with new and supplementary data from `frame`."""
    model.fit(data, "y", "w")
    new = without_classes(model, frame)
    tables = [model.summary(), model.column_table(), model.variable_table(), model.row_table(new)]
    if rows:
        tables += [model.row_table(), model.level_table(frame["y"])]
        tables += [model.variable_table(frame["y"]), model.correlation_table(frame["w"])]
    return [
        table.drop(columns="selected", errors="ignore").sort_index(key=by_text) for table in tables
    ]


def by_text(index):
    return index.map(str)


def assert_same(found, expected):
    for first, second in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(first, second, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(seed=SEEDS, power=st.floats(-12, 12))
def test_rescaling_sampling_weights_changes_no_result(kind, seed, power):
    model, frame = case(kind, seed)
    data = without_classes(model, frame)
    expected = results(model, data, frame)
    assert_same(results(model, data.assign(w=data["w"] * 10**power), frame), expected)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_reordering_labelled_rows_and_columns_changes_no_result(kind, seed):
    model, frame = case(kind, seed)

    def shuffled(table, state):
        return table.sample(frac=1, random_state=state).sample(frac=1, axis=1, random_state=state)

    if "Sparse" in kind:
        groups = pd.Series([0, 0, 1, 2, 3, 4, 5], frame.columns[:7])
        model.set_params(column_groups=groups)
    data = without_classes(model, frame)
    expected = results(model, data, frame)
    if "Sparse" in kind:
        model.set_params(column_groups=groups.sample(frac=1, random_state=seed))
    assert_same(results(model, shuffled(data, seed), shuffled(frame, seed + 1)), expected)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("CA", "SparseCA")])
@settings(max_examples=3)
@given(seed=SEEDS, cuts=st.lists(st.integers(0, N_ROWS), min_size=1, max_size=6))
def test_cutting_the_rows_into_any_chunks_changes_no_result(kind, seed, cuts):
    model, frame = case(kind, seed)
    data = without_classes(model, frame)
    expected = results(model, data, frame, rows=False)
    chunks = (data[start:end] for start, end in pairwise([0, *sorted(cuts), N_ROWS]))
    assert_same(results(model, chunks, frame, rows=False), expected)


@pytest.mark.parametrize("kind", ["CA", "SparseCA"])
@settings(max_examples=3)
@given(seed=SEEDS, cut=st.integers(0, N_ROWS))
def test_a_ca_which_needs_its_whole_table_places_chunks_as_it_places_the_whole(kind, seed, cut):
    model, frame = case(kind, seed)
    X = frame.drop(columns=["y", "w"])
    assert_same([model.fit(X).row_table(iter([X[:cut], X[cut:]]))], [model.row_table(X)])
