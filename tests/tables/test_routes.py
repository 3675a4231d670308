"""Each fast route from data to a model gives the dense route's answer, without a dense table."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gsgsvd import CA, MCA, DiSCA, SparseCA, SparseMCA
from gsgsvd._estimators.fitting import solve as fitting
from gsgsvd._solver import operators, spectrum
from gsgsvd._tables.counting import tabulation
from gsgsvd._tables.operators import indicator, residuals
from gsgsvd.datasets import make_survey
from tests.helpers import assert_close, assert_same_fit, example

OPTIONS = [
    {"column_radius": None},
    {"column_radius": 1.7},
    {"column_radius": 1.7, "row_radius": 4},
    {"column_radius": 1.7, "missing": "average", "exclude": ["q2=1"]},
    {"column_radius": None, "center": False, "missing": "average"},
    {"column_radius": 1.7, "supplementary": "pseudoinverse"},
]
SHAPES = {"tall": (150, 12, 3), "wide": (40, 30, 3), "many levels": (600, 4, 30)}


def answers(shape):
    n_rows, n_variables, n_levels = SHAPES[shape]
    data = make_survey(n_rows, n_variables, n_levels=n_levels, variables_per_trait=2).data
    return data.mask(np.random.default_rng(0).random(data.shape) < 0.03)


@pytest.fixture
def force(monkeypatch):
    """Return a function that makes small data take a large table's route, and lists the routes."""

    def force(route):
        taken, with_spectrum = [], fitting.with_spectrum
        monkeypatch.setattr(spectrum, "DIRECT_WORK", 0)
        monkeypatch.setattr(indicator, "_HOST_CELLS", 2000)
        if route == "iterative":
            monkeypatch.setattr(tabulation, "GRAM_LEVELS", 0)
            monkeypatch.setattr(residuals, "GRAM_LEVELS", 0)
            monkeypatch.setattr(operators, "_SHORTEST_GRAM", 0)

        def spy(table, *arguments):
            taken.append("Burt" if table.operator is None else type(table.operator).__name__)
            return with_spectrum(table, *arguments)

        monkeypatch.setattr(fitting, "with_spectrum", spy)
        return taken

    return force


def assert_same_tables(model, expected):
    assert_same_fit(model, expected, 1e-7)
    for table in ("row_table", "column_table", "variable_table"):
        assert_close(*(getattr(m, table)().to_numpy(float) for m in (model, expected)), 1e-6)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("route", ["gram", "iterative"])
def test_answers_give_the_dense_result(force, route, shape, options):
    X = answers(shape)
    weights = np.arange(len(X)) % 4 / 2 if "missing" in options else None
    options = {"handle_unknown": "average", **options}
    expected = SparseMCA(**options).fit(X, sample_weight=weights)
    taken = force(route)
    model = SparseMCA(**options).fit(X, sample_weight=weights)
    needs_rows = "row_radius" in options or "supplementary" in options or shape == "wide"
    assert taken == ["CodedResiduals" if needs_rows or route == "iterative" else "Burt"]
    assert_same_tables(model, expected)
    assert_close(model.transform(X), expected.transform(X), 1e-7)
    assert_close(model.transform_columns(X), expected.transform_columns(X), 1e-7)


@pytest.mark.parametrize(
    ("route", "shape"), [("gram", "tall"), ("gram", "wide"), ("iterative", "tall")]
)
def test_the_routes_of_answers_run_on_every_back_end(force, target, route, shape):
    X = answers(shape).to_numpy(float)
    expected = SparseMCA(column_radius=1.7).fit(X)
    force(route)
    target.check(
        SparseMCA(column_radius=1.7).fit(target.array(X)).row_scores_, expected.row_scores_
    )


@pytest.mark.parametrize(
    "options",
    [
        {"row_radius": None, "column_radius": None},
        {"row_radius": None, "column_radius": 2},
        {"row_radius": 3, "column_radius": None, "supplementary": "pseudoinverse"},
        {"row_radius": 3, "column_radius": 2},
        {"row_radius": 3, "column_radius": 2, "center": False},
    ],
    ids=str,
)
@pytest.mark.parametrize("shape", [(90, 40), (40, 90)], ids=str)
@pytest.mark.parametrize("route", ["gram", "iterative"])
def test_sparse_counts_give_the_dense_result(force, route, shape, options):
    generator = np.random.default_rng(0)
    rates = np.exp(
        0.6 * generator.normal(size=(shape[0], 2)) @ generator.normal(size=(2, shape[1]))
    )
    X, weights = generator.poisson(0.5 * rates), 1 + np.arange(shape[0]) % 2
    expected = SparseCA(**options).fit(X, sample_weight=weights)
    taken = force(route)
    model = SparseCA(**options).fit(sparse.csr_array(X), sample_weight=weights)
    assert taken == ["Residuals"]
    assert_same_tables(model, expected)
    assert_close(model.transform(sparse.csc_matrix(X)), expected.transform(X), 1e-7)


@pytest.mark.filterwarnings("ignore:Sparse CS. tensor support")
@pytest.mark.parametrize("kind", [CA, DiSCA])
def test_sparse_tensors_of_counts_give_tensors(target, kind):
    if target.library != "torch" or target.device == "mps":
        pytest.skip("this back end has no sparse tensors")
    _, X, y = example("DiSCA")
    matrix, expected = target.array(X).to_sparse_csr(), kind().fit(X, y)
    model = kind().fit(matrix, y)
    target.check(model.row_scores_, expected.row_scores_)
    target.check(model.transform(matrix), expected.transform(X))


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_many_rows_need_no_dense_indicator():
    X = make_survey(100_000, 37, n_levels=5).data
    assert peak_bytes(lambda: MCA().fit(X)) < 100_000 * 185 * 8 / 5


def test_sparse_counts_need_no_dense_residuals():
    X = sparse.random_array((6000, 5000), density=0.004, rng=0) + sparse.eye_array(6000, 5000) * 9
    X = X + sparse.eye_array(6000, 5000, k=-1000)
    assert peak_bytes(lambda: CA().fit(X)) < 6000 * 5000 * 8 / 5


def test_an_id_column_is_refused_before_its_levels_take_memory():
    X = pd.DataFrame({"id": np.arange(50_000), "a": np.arange(50_000) % 3})

    def fit():
        with pytest.raises(ValueError, match="'id' has 50,000 different values.*20.0 GB"):
            MCA().fit(X)

    assert peak_bytes(fit) < 2e7


def test_too_many_levels_in_all_are_refused_with_their_memory(monkeypatch, survey):
    monkeypatch.setattr(tabulation, "MOST_LEVELS_IN_ALL", 29)
    with pytest.raises(ValueError, match=r"30 levels, above the limit of 29.*would take \d+ MB"):
        MCA().fit(survey.data)
