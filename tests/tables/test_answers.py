"""Survey data as it comes, and the faults that users of other packages report."""

import tracemalloc

import baseline
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import gsgsvd
from gsgsvd import CA, MCA, DataWarning, DiMCA, DiSCA, SparseCA, SparseMCA
from tests.helpers import KINDS, assert_close, assert_same_fit, example, indicator_of

FORMS = {
    "objects": lambda frame: frame.astype(object),
    "categories": lambda frame: frame.astype("category"),
    "arrow-backed": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.from_pandas,
    "polars lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "polars categorical": lambda frame: pl.from_pandas(frame).cast(pl.Categorical),
    "polars enum": lambda frame: pl.from_pandas(frame).cast(pl.Enum(["a", "b", "c", "unused"])),
    "pyarrow": pa.table,
    "pyarrow dictionary": lambda frame: pa.table(frame.astype("category")),
    "array": lambda frame: frame.to_numpy(object),
    "lists": lambda frame: frame.to_numpy(object).tolist(),
}


@pytest.fixture
def text(survey):
    return survey.data.astype(int).map(lambda level: "cba"[level - 1])


@pytest.fixture
def gappy(text):
    return text.mask(np.random.default_rng(0).random(text.shape) < 0.06)


@pytest.mark.parametrize("missing", ["level", "average"])
@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_frame_gives_the_same_analysis(gappy, form, missing):
    expected, X = MCA(missing=missing).fit(gappy), FORMS[form](gappy)
    model = MCA(missing=missing).fit(X)
    assert_same_fit(model, expected)
    assert [level for _, level in model.column_names_] == [
        level for _, level in expected.column_names_
    ]
    assert_close(expected.transform(X), expected.row_scores_)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table])
def test_other_frames_serve_for_counts_classes_and_weights(counts, convert):
    frame = counts.assign(group=list("xyz") * 8, weight=np.arange(24) % 3 + 1.0).reset_index(
        drop=True
    )
    expected = DiSCA().fit(counts, frame["group"].tolist(), frame["weight"].tolist())
    model = DiSCA().fit(convert(frame), "group", "weight")
    assert_same_fit(model, expected)
    assert model.score(convert(frame), "group") == expected.score(counts, frame["group"])


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "bool"])
@pytest.mark.parametrize("spread", [1, 40])
def test_integer_codes_stay_on_their_device(target, survey, dtype, spread):
    codes = ((survey.data.to_numpy(int) - 1) * spread).astype(dtype)
    expected, model = MCA().fit(pd.DataFrame(codes).astype(object)), MCA().fit(target.array(codes))
    scores = model.transform(target.array(codes))
    assert type(scores) is type(model.row_scores_) is type(target.array(codes))
    assert_close(scores, expected.row_scores_, target.tol)
    assert model.column_names_ == expected.column_names_


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray, sparse.csr_array])
@pytest.mark.parametrize("missing", ["level", "average"])
def test_an_indicator_table_is_read_with_its_groups(gappy, convert, missing):
    indicator, variables = indicator_of(gappy)
    order = np.argsort(np.arange(30) % 3, kind="stable")  # a variable's columns need not adjoin
    X, groups = convert(indicator.iloc[:, order]), np.array(variables)[order]
    expected = SparseMCA(column_radius=1.6, missing=missing).fit(gappy)
    model = SparseMCA(column_radius=1.6, missing=missing, indicator_groups=groups).fit(X)
    assert_same_fit(model, expected)
    assert model.selected_ == expected.selected_
    assert_close(model.transform(X), expected.row_scores_)


@pytest.mark.parametrize(
    ("value", "message"), [(1, "several marks for 'q1'"), (0.5, "other values")]
)
def test_a_faulty_indicator_table_is_refused(text, value, message):
    indicator, variables = indicator_of(text)
    indicator.iloc[0, :2] = value
    with pytest.raises(ValueError, match=message):
        MCA(indicator_groups=variables).fit(indicator)


def test_an_unseen_level_is_named_or_averaged(text):
    model, new = MCA().fit(text), text[:4].copy()
    new.loc[2, "q3"] = "z"
    with pytest.raises(ValueError, match="Variable 'q3' has the value 'z' in row 2"):
        model.transform(new)
    shares = text["q3"].value_counts(normalize=True)
    expected = sum(
        share * model.transform(new.assign(q3=level))[2] for level, share in shares.items()
    )
    assert_close(model.set_params(handle_unknown="average").transform(new)[2], expected)


@pytest.mark.parametrize("form", FORMS)
def test_one_row_alone_gives_what_it_gives_among_others(gappy, form):
    model = MCA().fit(gappy)
    for row in range(4):
        assert_close(model.transform(FORMS[form](gappy[row : row + 1])), model.row_scores_[[row]])


@pytest.mark.parametrize("dtype", ["float64", "float32", "Int64", "object", "uint8", "category"])
def test_levels_match_by_value(survey, dtype):
    whole = survey.data.astype(int)
    for fitted, new in ((whole, whole.astype(dtype)), (whole.astype(dtype), whole)):
        model = MCA().fit(fitted)
        assert_close(model.transform(new), model.row_scores_)
        scores = model.transform(new.to_numpy())
        assert_close(scores, model.row_scores_, 1e-6 if scores.dtype == "float32" else 1e-10)
    with pytest.raises(ValueError, match="has the value '[123]'"):
        model.transform(whole.astype(str))


@pytest.mark.parametrize("kind", KINDS)
def test_columns_are_matched_by_name_and_a_missing_one_is_named(kind):
    model, X, y = example(kind)
    frame = pd.DataFrame(X).add_prefix("v")
    expected = model.fit(frame, y).transform(frame)
    assert_close(model.transform(frame.iloc[:, ::-1]), expected)
    assert_close(model.transform(pl.from_pandas(frame.iloc[:, ::-1])), expected)
    with pytest.raises(ValueError, match="lacks the column 'v2'"):
        model.transform(frame.drop(columns="v2"))
    with pytest.raises(ValueError, match="X has 3 features"):
        model.transform(X[:, :3])


def test_a_missing_answer_is_a_level_an_average_or_an_error(gappy):
    model = MCA().fit(gappy)
    assert_same_fit(model, MCA().fit(gappy.fillna("zz")))
    assert ("q1", "(missing)") in model.column_names_
    indicator, variables = indicator_of(gappy)
    filled = indicator.mask(gappy[variables].isna().to_numpy())
    averaged, reference = MCA(missing="average").fit(gappy), CA().fit(filled.fillna(filled.mean()))
    assert_same_fit(averaged, reference)
    for table in ("row_table", "column_table"):
        found, wanted = (getattr(m, table)().filter(like="cos2") for m in (averaged, reference))
        assert_close(found.to_numpy(), wanted.to_numpy())
    assert_close(averaged.row_masses_, np.full(150, 1 / 150))
    with pytest.raises(ValueError, match="Variable 'q1', .* has missing answers"):
        MCA(missing="error").fit(gappy)
    with pytest.raises(ValueError, match="has a missing answer in row"):
        MCA().fit(gappy.dropna()).transform(gappy)


def test_unused_categories_are_ignored_and_the_order_of_the_rest_is_kept(text):
    model = MCA().fit(text.astype(pd.CategoricalDtype(["c", "never", "a", "b"])))
    assert model.column_names_[:3] == [("q1", "c"), ("q1", "a"), ("q1", "b")]
    assert_close(model.eigenvalues_, MCA().fit(text).eigenvalues_)


@pytest.mark.parametrize("convert", [pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("model", [CA(), SparseCA(row_radius=2, column_radius=1.5)], ids=repr)
def test_empty_rows_and_columns_stay_in_place_with_zeros(counts, model, convert):
    counts.iloc[3], counts["b"] = 0, 0
    rows, columns = (
        model.fit(counts.drop(index="r3", columns="b")).row_scores_,
        model.column_scores_,
    )
    with pytest.warns(DataWarning, match="row ('r3'|3); column ('b'|1)") as caught:
        model.fit(convert(counts))
    assert len(caught) == 1
    assert_close(model.row_scores_, np.insert(rows, 3, 0, axis=0))
    assert_close(model.column_scores_, np.insert(columns, 1, 0, axis=0))
    assert model.row_masses_[3] == model.column_masses_[1] == 0
    assert np.isfinite(model.row_table()).all(axis=None)


def test_names_of_variables_and_levels_cannot_collide(text):
    tricky = text.rename(columns={"q1": "a", "q2": "a__b"}).replace({"a": {"c": "b__c"}})
    model = MCA().fit(tricky)
    assert {("a", "b__c"), ("a__b", "c")} <= set(model.column_names_)
    assert_close(model.eigenvalues_, MCA().fit(text).eigenvalues_)


@pytest.mark.parametrize(
    "column",
    [
        np.arange(150),
        [f"user{i}" for i in range(150)],
        np.linspace(0, 1, 150),
        pd.date_range("2020-01-01", periods=30).repeat(5),
        pd.date_range("2020-01-01", periods=30).repeat(5).strftime("%d/%m/%Y"),
    ],
    ids=["integer", "text", "measurement", "date", "date as text"],
)
@pytest.mark.parametrize("kind", [MCA, DiMCA])
def test_an_id_or_date_column_is_named(text, survey, kind, column):
    with pytest.raises(ValueError, match="Variable 'odd' has .* looks like an id.*max_levels="):
        kind().fit(text.assign(odd=column), survey.classes)
    assert "odd" in kind(max_levels=150).fit(text.assign(odd=column), survey.classes).selected_[0]


def test_excluded_levels_leave_the_masses_alone(text):
    indicator, _ = indicator_of(text)
    kept = ~indicator.columns.isin(["q1_a", "q4_b", "q4_c"])
    values = np.linalg.svd(baseline.residuals(indicator.to_numpy())[:, kept], compute_uv=False)
    model = MCA(exclude={"q1": "a", "q4": ["b", "c"]}).fit(text)
    assert_close(model.singular_values_, values[:2])
    assert_close(model.column_masses_, MCA().fit(text).column_masses_[kept])
    assert_close(model.transform(text), model.row_scores_)
    assert model.total_inertia_ == pytest.approx((values**2).sum())
    with pytest.raises(ValueError, match="exclude holds 'q1=z', which is not a level"):
        MCA(exclude=["q1=z"]).fit(text)


@pytest.mark.parametrize("kind", KINDS)
def test_whole_weights_equal_repeated_rows(kind):
    (model, X, y), expected = example(kind), example(kind)[0]
    weights = np.arange(len(X)) % 3
    model.fit(X, y, weights)
    expected.fit(X.repeat(weights, axis=0), y.repeat(weights))
    assert_same_fit(model, expected, rows=False)
    assert_close(model.transform(X), expected.transform(X), 1e-8)
    assert_close(model.column_table().to_numpy(), expected.column_table().to_numpy(), 1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_signs_are_the_same_whatever_the_seed_and_the_order_of_rows(kind):
    (model, X, y), other = example(kind), example(kind, random_state=5)[0]
    assert_close(other.fit(X[::-1], y[::-1]).column_scores_, model.fit(X, y).column_scores_, 1e-8)


@pytest.mark.parametrize(
    ("kind", "rank"), [("CA", 6), ("SparseMCA", 16), ("DiSCA", 3), ("SparseDiMCA", 3)]
)
def test_more_components_than_the_rank_is_an_error_that_gives_it(kind, rank):
    model, X, y = example(kind, n_components=rank + 1)
    with pytest.raises(ValueError, match=f"rank of the table, which is {rank};"):
        model.fit(X, y)


def test_one_long_label_in_a_list_does_not_widen_all_the_others():
    labels = ["a", "b"] * 495 + ["c" * 10_000] * 10
    tracemalloc.start()
    MCA(1).fit([[label, k % 3] for k, label in enumerate(labels)]).level_table(labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(labels) * 10_000


@pytest.mark.parametrize(
    "use",
    [
        lambda X: gsgsvd.MCA().fit(X).describe_components(X),
        lambda X: gsgsvd.Recoder(pool_rare=0.05).fit_transform(X),
        lambda X: gsgsvd.Binner(2).fit_transform(X),
    ],
)
def test_a_frames_attrs_are_not_copied_for_each_column(use):
    class Questions(dict):
        n_copies = 0

        def __deepcopy__(self, memo):
            Questions.n_copies += 1
            return self

    X = pd.DataFrame(np.random.default_rng(0).integers(4, size=(200, 60))).add_prefix("q")
    X.attrs["questions"] = Questions(q1="Why?")
    use(X)
    assert Questions.n_copies < 20 and X.attrs["questions"] == {"q1": "Why?"}
