"""A program written against a release keeps working: all that the release offered is still here."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
IMPROVED_DEFAULTS = {
    ("init='svd'", "init='auto'"),  # screened starts, among which is the old one
    ("n_traits=2", "n_traits=None"),  # still 2, unless a list, which was refused, says otherwise
}
# Of two components, this named a third that does not exist. It is now `frequency_any`.
CORRECTED = {("mca stability.csv", "frequency_3"), ("--json stability", "frequency_3")}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def lost(old, new):
    return [(key, word) for key in old for word in old[key] if word not in new.get(key, ())]


def breaks(old, new):
    """Return the parameters for which a call that suited `old` would fail or change meaning."""

    def name(word):
        return word.partition("=")[0]

    now = {name(word): word for word in new}
    positional = [words[: [*words, "*"].index("*")] for words in (old, new)]
    moved = [
        w
        for i, w in enumerate(positional[0])
        if [name(w)] != [*map(name, positional[1][i : i + 1])]
    ]
    gone = [word for word in old if word != "*" and name(word) not in now]
    pairs = [(word, now[name(word)]) for word in old if "=" in word and word not in gone]
    changed = [
        was for was, is_now in pairs if was != is_now and (was, is_now) not in IMPROVED_DEFAULTS
    ]
    demanded = [word for word in new if "=" not in word and word[0] != "*" and word not in old]
    return sorted({*moved, *gone, *changed, *demanded})


def test_every_name_is_still_exported(released):
    assert lost(released["exports"], {"gsgsvd": surface.exports()}) == []


def test_every_call_still_binds_its_arguments_in_the_same_way(released):
    now = surface.signatures()
    assert set(released["signatures"]) <= set(now)
    found = {name: breaks(old, now[name]) for name, old in released["signatures"].items()}
    assert {name: words for name, words in found.items() if words} == {}


@pytest.mark.parametrize("part", ["members", "tables", "flags", "outputs"])
def test_every_attribute_column_flag_and_json_key_is_still_there(released, part):
    missing = lost(released[part], getattr(surface, part)())
    assert [entry for entry in missing if entry not in CORRECTED] == []


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("X y=None k=2 extra=0 * tol=None more=1", []),
        ("X=None y=None k=2 tol=None", []),
        ("X k=2 y=None * tol=None", ["k=2", "y=None"]),
        ("X y=None * k=2 tol=None", ["k=2"]),
        ("X y=None k=3 * tol=None", ["k=2"]),
        ("X y=None k=2 * tolerance=None", ["tol=None"]),
        ("X y=None k=2 * tol=None needed", ["needed"]),
        ("X / y=None k=2 * tol=None", ["/", "k=2", "y=None"]),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(new, broken):
    assert breaks(["X", "y=None", "k=2", "*", "tol=None"], new.split()) == broken
