import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from gsgsvd import MCA, Binner, DataWarning, DiMCA, Recoder, SparseMCA, load, save
from gsgsvd._recoding.short_names import short_labels
from gsgsvd._recognition.scales import scale_order
from gsgsvd._recognition.ticks import tick_separator
from tests.helpers import assert_close

AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
STEM = "How far do you agree about your job?"


@pytest.fixture
def export():
    generator = np.random.default_rng(0)
    trait = generator.normal(size=200)
    answers = np.digitize(trait + 0.5 * generator.normal(size=(2, 200)), [-1, -0.3, 0.3, 1])
    boxes = trait[:, None] * [1, 0, 0] + generator.normal(size=(200, 3)) > 0
    return pd.DataFrame(
        {
            f"{STEM} [Pay is fair]": np.array(AGREE)[answers[0]],
            f"{STEM} [Work is fun]": np.array(AGREE)[answers[1]],
            "team": generator.choice(list("abcxy"), 200, p=[0.4, 0.3, 0.24, 0.03, 0.03]),
            "age": generator.integers(18, 70, 200),
            "tools": [", ".join(np.array(["Mail", "Chat", "Phone"])[b]) or None for b in boxes],
        },
        index=[f"p{i}" for i in range(200)],
    )


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree|Somewhat disagree|Neither agree nor disagree|Agree|Don't know",
        "DISAGREE STRONGLY|DISAGREE|AGREE|AGREE STRONGLY",
        "Strongly disagree|Disagree|Neutral",
        "Very dissatisfied|Dissatisfied|Satisfied|Very satisfied|N/A",
        "Not at all useful|Not very useful|Somewhat useful|Very useful|Extremely useful",
        "Not important at all|Slightly important|Moderately important|Important",
        "Very difficult|Difficult|Neutral|Easy",
        "Much worse|Worse|About the same|Better|Much better",
        "Very low|Low|Medium|High",
        "Never|Rarely|Sometimes|Often|Always",
        "Never|Monthly|Weekly|Daily",
        "Poor|Fair|Good|Very good|Excellent",
        "Not at all|A little|Somewhat|A lot",
        "Under 18|18-24|25-34|100+|Prefer not to say",
        "Less than $9,000|$9,000 to $19,999|$100,000 or more",
        "900-1.499|1.500-2.000|over 2.000",
        "0.125 mg|0.25 mg|2 mg|10 mg",
        "500-999|1k-5k|20k+",
        "Less than a month|6 months|1 year|2-5 years",
        "1 - Once a year|2 - Once a day|10 - Once a week",
        "None|2|10",
        "<=2|(2, 10]|>10",
        "-2 bad|-1|0|1 good",
    ],
)
def test_a_usual_scale_is_put_in_order(scale):
    labels = scale.split("|")
    assert scale_order(sorted(labels)) == scale_order(labels[::-1]) == labels


@pytest.mark.parametrize(
    "labels",
    [
        "Sales|Finance|HR",
        "Agree|Disagree|Bananas",
        "Male|Female|Other",
        "Very red|Very blue",
        "03/01/2025|02/02/2025",
        "3 bedrooms|3 bathrooms",
        "Agree",
    ],
)
def test_other_labels_get_no_order(labels):
    assert scale_order(labels.split("|")) is None


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["a;b", "b;c", "a", "c", "a;b;c"], ";"),
        (["Cat", "Dog", "Cat, Dog"], ","),
        (["1", "2", "10", "1,2", "1,10", "2,10", "1,2,10"], ","),
        (["Yes, often", "Yes, once", "No, never", "No"], None),
        (["Single, kids", "Single, no kids", "Married, kids", "Married, no kids"], None),
        (["Paris, France", "Lyon, France", "Rome, Italy"], None),
        (["1", "1,5", "2", "2,5", "5", "2,1"], None),
        (["$1,000-$2,000", "$2,000-$3,000"], None),
        ([f"Comment {k}, more or less" for k in range(30)], None),
    ],
)
def test_tick_lists_are_told_from_other_text_with_commas(cells, separator):
    assert tick_separator(cells, [1] * len(cells)) == separator


def test_a_shared_stem_is_dropped_unless_two_names_would_be_alike():
    pay = ["What do you think of - Pay", "What do you think of - Hours - late"]
    assert list(short_labels([*pay, "Q1: a", "Q1: b"]).values()) == ["Pay", "Hours - late"]
    assert short_labels([*pay, "How much matters? [Pay]", "How much matters? [Fun]"]) == {}


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_an_export_is_recoded_and_each_guess_noted(export, convert):
    recoder = Recoder(bin="age", rename={"Work is fun": "fun"})
    found = recoder.fit_transform(convert(export.reset_index(drop=True)))
    boxes = ["tools: Chat", "tools: Mail", "tools: Phone"]
    assert list(found) == ["Pay is fair", "fun", "team", "age", *boxes]
    assert list(recoder.get_feature_names_out()) == list(found)
    assert found["fun"].cat.ordered and list(found["fun"].cat.categories) == AGREE
    assert found["fun"].tolist() == export.iloc[:, 1].tolist()
    assert found["team"].tolist() == export["team"].tolist()
    assert found["age"].tolist() == Binner().fit_transform(export)["age"].tolist()
    ticked = export["tools"].fillna("").str.contains("Chat")
    assert (found["tools: Chat"] == "yes").tolist() == ticked.tolist()
    assert len(recoder.notes_) == 3


def test_without_guesses_nothing_changes(export):
    pd.testing.assert_frame_equal(Recoder(guess=False).fit_transform(export), export)


def test_a_given_order_serves_every_variable_with_those_levels():
    X = pd.DataFrame({"a": ["oft", "nie", "mal"], "b": ["Nie", "oft", "N/A"], "c": [3, 1, 2]})
    recoder = Recoder(order=[["nie", "mal", "oft"], ["3", "2", "1"]]).fit(X)
    assert recoder.orders_ == {
        "a": ["nie", "mal", "oft"],
        "b": ["Nie", "mal", "oft", "N/A"],
        "c": [3, 2, 1],
    }


def test_a_declared_order_is_not_overruled_by_a_guess():
    X = pd.DataFrame({"a": pd.Categorical(AGREE[::2], AGREE[::-1], ordered=True)})
    pd.testing.assert_frame_equal(Recoder().fit_transform(X), X)


def test_an_option_may_hold_the_separator():
    long, chat = "Radio, television or film", "Chat (Slack, Teams)"
    X = pd.DataFrame({"m": [f"{long}, {chat}", long, f"{chat}, Post", "Post"]})
    found = Recoder(split="m").fit_transform(X)
    assert list(found) == [f"m: {chat}", "m: Post", f"m: {long}"]
    assert (found == "yes").to_numpy(int).tolist() == [[1, 0, 1], [0, 0, 1], [1, 1, 0], [0, 1, 0]]


def test_rare_levels_join_each_other_or_a_neighbour_on_their_scale():
    X = pd.DataFrame(
        {
            "scale": np.repeat([*AGREE, "Don't know"], [2, 20, 30, 30, 17, 1]),
            "team": np.repeat(list("abxyz"), [50, 41, 3, 3, 3]),
        }
    )
    recoder = Recoder(pool_rare=0.05).fit(X)
    assert recoder.pools_ == {
        "scale": {"Strongly disagree / Disagree": AGREE[:2]},
        "team": {"(rare)": list("xyz")},
    }
    assert any("Don't know\" is still rare" in note for note in recoder.notes_)
    new = recoder.transform(pd.DataFrame({"team": ["a", "y", "new", None], "scale": "Disagree"}))
    assert new["team"].astype(object).fillna("gap").tolist() == ["a", "(rare)", "(rare)", "gap"]


def test_pooling_spares_measurements_and_keeps_the_ends_of_a_rating_apart():
    X = pd.DataFrame(
        {"rating": np.repeat([1, 2, 3, 4, 5, 98, 99], [2, 30, 30, 30, 2, 3, 3]), "id": range(100)}
    )
    recoder = Recoder(pool_rare=0.05).fit(X)
    assert recoder.pools_ == {"rating": {"1 / 2": [1, 2], "4 / 5": [4, 5], "(rare)": [98, 99]}}
    # Codes that come as text are no rare levels, and must not be scored as if they were.
    assert recoder.transform(X.astype(str))["rating"].tolist().count("(rare)") == 0


def test_labels_stored_in_arrow_are_the_rows_and_no_column(export):
    found = Recoder(bin="age").fit_transform(pa.table(export))
    pd.testing.assert_frame_equal(
        found, Recoder(bin="age").fit_transform(export), check_dtype=False
    )
    assert Binner().fit_transform(pa.table(export)).index.equals(export.index)


def test_weights_count_as_repeated_rows_whatever_their_scale(export):
    weights = np.where(export["team"] == "x", 9, 1 + (export["age"] > 50))
    recoder = Recoder(bin="age", pool_rare=0.18)
    repeated = clone(recoder).fit(export.iloc[np.repeat(np.arange(200), weights)])
    weighted = recoder.fit(export.assign(w=weights / 7), sample_weight="w")
    assert weighted.pools_ == repeated.pools_ != clone(recoder).fit(export).pools_
    assert_close(weighted.cuts_["age"], repeated.cuts_["age"])


def test_rows_that_broke_off_are_left_out_of_the_fit_but_not_of_new_rows(export):
    export.iloc[:30, 1:4] = None
    X = export.assign(group=np.arange(200) % 3)
    recoder = Recoder(min_answered=0.5, bin="age")
    pipeline = make_pipeline(recoder, DiMCA(missing="average")).fit(X, "group")
    assert recoder.answered(export).tolist() == [False] * 30 + [True] * 170
    alone = DiMCA().fit(Recoder(bin="age").fit_transform(export[30:]), X["group"][30:])
    assert_close(pipeline[-1].eigenvalues_, alone.eigenvalues_)
    assert pipeline.transform(export).shape == (200, 2)
    with pytest.raises(ValueError, match="cannot take them out of y"):
        pipeline.fit(export, X["group"])


def test_what_was_learnt_is_saved_and_one_row_gets_what_it_gets_among_others(export, tmp_path):
    recoder = Recoder(bin={"age": 4}, pool_rare=0.05, order={"team": list("cbaxy")}).fit(export)
    model = MCA().fit(recoder.transform(export))
    model.recoder_ = recoder
    save(model, tmp_path / "model.npz")
    again = load(tmp_path / "model.npz").recoder_
    assert again.get_params() == recoder.get_params()
    one = again.transform(export.iloc[[7], ::-1])
    pd.testing.assert_frame_equal(one, recoder.transform(export).iloc[[7]])


def test_new_levels_reach_the_analysis_and_new_options_are_named(export):
    pipeline = make_pipeline(Recoder(bin="age"), MCA()).fit(export)
    with pytest.raises(ValueError, match="'Pay is fair' has the value 'Maybe'"):
        pipeline.transform(export.assign(**{export.columns[0]: "Maybe"}))
    with pytest.warns(DataWarning, match="has the option 'Fax'"):
        found = pipeline.transform(export.assign(tools="Fax, Mail"))
    assert_close(found, pipeline.transform(export.assign(tools="Mail")))


def test_the_options_of_a_tick_list_are_kept_or_dropped_together(export):
    recoder = Recoder(bin="age")
    X = recoder.fit_transform(export)
    model = SparseMCA(1, column_radius=1.6, column_groups=recoder.column_groups_).fit(X)
    assert set(recoder.names_["tools"]) <= set(model.selected_[0]) < set(X)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"bin": "team"}, "'team' cannot be binned: it holds"),
        ({"bin": {"age": 1}}, "bin=1 is not valid"),
        ({"bin": ["agee"]}, "bin names 'agee', which is no column"),
        ({"bin": "age", "split": "age"}, "'age' is named for more than one"),
        ({"split": {"tools": ""}}, "give the text between two ticks"),
        ({"order": ["lo", "hi"]}, "no variable has those levels"),
        ({"order": {"team": ["lo", "hi"]}}, "but its levels are"),
        ({"order": "a,b,c"}, "which is no scale"),
        ({"pool_rare": 5}, "pool_rare=5 is not valid"),
        ({"min_answered": 80}, "min_answered=80 is not valid"),
        ({"rename": {"age": "team"}}, "Several columns would be called 'team'"),
        ({"rename": {"agee": "x"}}, "rename names 'agee'"),
        ({"guess": ["bins"]}, "guess='bins' is not known"),
    ],
)
def test_a_bad_parameter_is_named(export, parameters, message):
    with pytest.raises(ValueError, match=message):
        Recoder(**parameters).fit(export)


@pytest.mark.parametrize("brackets", ["()", "[]", "\uff08\uff09"])
def test_an_instruction_leaves_a_tick_lists_name_with_its_brackets(brackets):
    X = pd.DataFrame({f"Tools? {'select all that apply'.join(brackets)}": ["a;b", "a", "b"]})
    assert list(Recoder().fit_transform(X)) == ["Tools? a", "Tools? b"]
