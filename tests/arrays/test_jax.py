"""JAX's arrays cannot be written to, so they are computed on through NumPy, and given back."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gsgsvd
from tests.helpers import KINDS, assert_close, example


@pytest.mark.parametrize("kind", KINDS)
def test_every_estimator_takes_jax_arrays_and_gives_them_back(kind):
    model, X, y = example(kind)
    scores, tested = model.fit_transform(X, y), gsgsvd.validate(model, X, y, n_splits=1)
    given = jnp.asarray(X)
    model = pickle.loads(pickle.dumps(model.fit(given, y)))
    found = model.transform(given)
    for array in (found, model.column_scores_, model.inverse_transform(found)):
        assert isinstance(array, jax.Array)
    assert_close(np.asarray(found), scores, 1e-4)
    assert_close(gsgsvd.validate(model, given, y, n_splits=1).held_out, tested.held_out, 1e-4)
    assert len(model.column_table()) == len(model.column_names_)


def test_the_functions_take_jax_arrays_and_give_them_back():
    X = np.random.default_rng(0).normal(size=(40, 15))
    calls = [
        lambda X: gsgsvd.sparse_gsvd(X, 2, column_radius=2).right_vectors,
        lambda X: gsgsvd.sweep(X, 2, row_radii=3, column_radii=3).best.left_vectors,
        lambda X: gsgsvd.project(X[0], 2, orthogonal_to=X[1]),
    ]
    for call in calls:
        found = call(jnp.asarray(X))
        assert isinstance(found, jax.Array)
        assert_close(np.asarray(found), call(X), 1e-4)


def test_missing_answers_and_chunks_are_read():
    X = np.random.default_rng(0).choice([1.0, 2.0, 3.0, np.nan], (80, 5))
    model = gsgsvd.MCA().partial_fit(jnp.asarray(X[:40])).partial_fit(jnp.asarray(X[40:]))
    assert isinstance(model.eigenvalues_, jax.Array)
    assert_close(np.asarray(model.transform(jnp.asarray(X))), gsgsvd.MCA().fit_transform(X), 1e-4)


def test_the_tables_of_new_rows_take_jax_arrays():
    model, X, _ = example("MCA")
    assert_close(model.fit(X).row_table(jnp.asarray(X)), model.row_table(X), 1e-5)
