"""The order of a scale's labels: one that is given, a usual English one, or that of numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .amounts import amounts
from .labels import is_non_answer, plain

_MIDDLE = re.compile(
    r"neither\b.*|neutral|undecided|indifferent|mixed|average|fair|ok(ay)?|moderate|medium|"
    r"no change|(stayed )?(about )?(the )?same|about right|(might|may) or (might|may) not"
)
# Each scale runs from least to most; "|" parts words that take the same place.
_LISTED = [
    "never, almost never|hardly ever|very rarely, rarely|seldom, once in a while|occasionally, "
    "sometimes|some of the time, about half the time, fairly often|regularly, often|frequently, "
    "usually|most of the time|very often|very frequently, almost always, always|all of the time|"
    "all the time",
    "none of the time, a little of the time, some of the time, most of the time, all of the time",
    "never, less often|rarely, yearly|annually|once a year, a few times a year|several times a "
    "year, quarterly, less than once a month|less than monthly, monthly|once a month, a few times "
    "a month|several times a month, less than once a week, weekly|once a week, twice a week, a few "
    "times a week|several times a week, most days|almost every day|almost daily, daily|every day|"
    "once a day, several times a day",
    "not at all, several days, more than half the days, nearly every day",
    "none|not at all|none at all|nothing, very little, not much|not very|not really, a little|"
    "little|a little bit|slightly|a few, some|somewhat, moderately|a moderate amount|a fair amount,"
    " quite a bit|quite a lot|quite|mostly, a lot|much|very|many, very much|a great deal, "
    "extremely|completely|all",
    "terrible|awful, very poor|very bad, poor|bad, below average, fair, average|neutral|ok|okay|"
    "satisfactory|acceptable, above average, good, very good, excellent, outstanding",
    "none|absent, minimal, mild, moderate, severe, very severe|extreme",
    "definitely not|definitely no, probably not|probably no, might or might not|maybe|possibly, "
    "probably|probably yes, definitely|definitely yes",
    "no, maybe|partly|sometimes, yes",
    "novice, beginner|basic, intermediate, advanced, expert",
    "monday|mon, tuesday|tue, wednesday|wed, thursday|thu, friday|fri, saturday|sat, sunday|sun",
    "january|jan, february|feb, march|mar, april|apr, may, june|jun, july|jul, august|aug, "
    "september|sep|sept, october|oct, november|nov, december|dec",
]
_STRENGTHS = (
    "slightly|a little|a bit|mildly, somewhat|tend to|partly|partially|probably, moderately|fairly|"
    "rather, quite|mostly, , very|strongly|much|highly|a lot|definitely, extremely|completely|"
    "totally|entirely|absolutely|very strongly"
)
_MOST_WORDS = 10  # a word and its opposites; more are names, and slow to pair
_DENIALS = "not very|not so|not too|not really|not that, not, not at all"
_OPPOSITES = (
    "difficult easy, hard easy, poor good, bad good, worse better, low high, lower higher, less "
    "more, false true, negative positive, oppose support, oppose favor, oppose favour, small large,"
    " weak strong, slow fast, short long, decreased increased, useless useful, sad happy"
)


def _places(scale: str) -> dict[str, int]:
    return {word: k for k, words in enumerate(scale.split(", ")) for word in words.split("|")}


_SCALES = [_places(scale) for scale in _LISTED]
_DEGREES = {word: k + 1 for word, k in _places(_STRENGTHS).items()} | {
    word: -k - 1 for word, k in _places(_DENIALS).items()
}
_PAIRS = {tuple(pair.split()) for pair in _OPPOSITES.split(", ")}


def scale_order(labels: Iterable[Any], given: Iterable[Sequence[Any]] = ()) -> list[Any] | None:
    """Return the labels in the order of their scale, or None if they make none that is known.

    The `given` scales are tried first. Labels off the scale, such as "Don't know", come last.
    """
    labels = list(labels)
    found = (given_scale(labels, scale) for scale in given)
    ranked = next(filter(None, found), None) or usual_scale(labels)
    return ranked + off_scale(labels, ranked) if ranked else None


def given_scale(labels: Sequence[Any], scale: Sequence[Any]) -> list[Any] | None:
    """Return the labels that are on `scale`, in its order, if it is theirs."""
    ranked, wanted = on_scale(labels, scale), {plain(label) for label in scale}
    answers = set(map(plain, answers_only(labels)))
    fits = answers <= wanted or wanted <= set(map(plain, ranked))
    return ranked if fits and len(ranked) > 1 else None


def on_scale(labels: Sequence[Any], scale: Sequence[Any]) -> list[Any]:
    """Return the labels that `scale` lists, in its order; case and spacing do not count."""
    places = {plain(label): k for k, label in enumerate(scale)}
    listed = [label for label in labels if plain(label) in places]
    return sorted(listed, key=lambda label: (places[plain(label)], str(label)))


def spelt_as(labels: Sequence[Any], scale: Sequence[Any]) -> list[Any]:
    """Return a whole scale, each step in the spellings that the labels have of it, if any."""
    steps = (on_scale(labels, [step]) or [step] for step in scale)
    return list(dict.fromkeys(label for step in steps for label in step))


def off_scale(labels: Iterable[Any], ranked: Iterable[Any]) -> list[Any]:
    """Return the other labels, in an order that does not depend on that of the rows."""
    return sorted(set(labels) - set(ranked), key=str)


def usual_scale(labels: Sequence[Any]) -> list[Any] | None:
    """Return the labels that are answers on a known scale, from least to most."""
    answers = answers_only(labels)
    texts = [plain(label) for label in answers]
    readers: list[Callable[[list[str]], Sequence[Any] | None]] = [_listed, _graded, amounts]
    for read in readers if len(set(texts)) > 1 else ():
        places = read(texts)
        if places is not None and len(set(places)) == len(set(texts)):  # a tie would be a guess
            order = sorted(range(len(texts)), key=lambda k: (places[k], str(answers[k])))
            return [answers[k] for k in order]
    return None


def answers_only(labels: Iterable[Any]) -> list[Any]:
    """Return the labels but non-answers and "Other", which have no place on a scale."""
    return [label for label in labels if not is_non_answer(label) and plain(label) != "other"]


def _listed(texts: list[str]) -> list[int] | None:
    scale = next((scale for scale in _SCALES if set(texts) <= scale.keys()), None)
    return None if scale is None else [scale[text] for text in texts]


def _graded(texts: list[str]) -> list[int] | None:
    """Place degrees of one word ("not at all useful") or of two opposites ("strongly disagree")."""
    graded = {text: _degree(text) for text in texts if not _MIDDLE.fullmatch(text)}
    words = {word for word, _ in graded.values()}
    if len(words) > _MOST_WORDS:
        return None
    negative = {low for low in words for high in words if _are_opposed(low, high)}
    if len(words - negative) != 1:
        return None
    (word,) = words - negative
    # A lone pole may be the negative one, as when nobody agreed.
    flipped = not negative and (
        re.match("dis|un(?!der)", word) or any(word == low for low, _ in _PAIRS)
    )
    places = {
        text: -degree if own in negative or flipped else degree
        for text, (own, degree) in graded.items()
    }
    return [places.get(text, 0) for text in texts]


def _degree(text: str) -> tuple[str, int]:
    """Return what a label is a degree of, and that degree."""
    text = re.sub("^not (.+) at all$", r"not at all \1", text)
    for words in sorted(filter(None, _DEGREES), key=len, reverse=True):
        word = text.removeprefix(f"{words} ").removesuffix(f" {words}")
        if word != text:
            return word, _DEGREES[words]
    return text, _DEGREES[""]


def _are_opposed(low: str, high: str) -> bool:
    return (low, high) in _PAIRS or any(low == no + high for no in ("dis", "un", "in", "im", "ir"))
