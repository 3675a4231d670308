"""The order of labels that state amounts: "Under $500", "$500-$1k", "2 to 4/week"."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from .labels import is_day

_NUMBER = r"[-+]?\d+(?:[.,' ]\d{3}(?!\d))*(?:[.,]\d+)?"
_CURRENCY = "$€£¥₹"
_LABEL = re.compile(
    r"(?:(?P<below><=?|≤|under|below|up to|(?:less|fewer|younger) than)|"
    r"(?P<above>>=?|≥|over|above|at least|(?:more|greater|older) than))?"
    rf"[\s(\[{_CURRENCY}]*(?P<low>{_NUMBER})"
    rf"(?:(?P<head>\D*?)(?:[-\N{{EN DASH}},]|\bto\b)[\s{_CURRENCY}]*(?P<high>{_NUMBER}))?"
    r"(?P<tail>.*)"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,' ]\d{3})+")
_CODE = re.compile(r"\s*(?:[-.):=\N{EN DASH}]\s*|\()[^\W\d]")  # after the 1 of "1 - Weekly"
_FACTORS = {"k": 1e3, "thousand": 1e3, "lakh": 1e5, "crore": 1e7, "bn": 1e9, "billion": 1e9}
_FACTORS |= dict.fromkeys(("mn", "mio", "mil", "million", "millions"), 1e6)
_SHORT_FACTORS = {"m": 1e6, "b": 1e9}  # of money, or beside "k"; otherwise m may be metres
_HOURS = {
    "sec": 1 / 3600,
    "min": 1 / 60,
    "hour": 1,
    "hr": 1,
    "day": 24,
    "dai": 24,
    "week": 168,
    "wk": 168,
}
_HOURS |= {"month": 730, "year": 8760, "yr": 8760}
_SPAN = re.compile(rf"(\ba |\ban |\bper |\beach |/ ?)?(?<![a-z])({'|'.join(_HOURS)})([a-z]*)")
_NO_UNITS = re.compile(
    r"or|and|but|to|than|plus|more|less|fewer|over|under|above|below|up|older|younger|old|a|an|per"
    r"|each|x|times?|st|nd|rd|th"
)
_NOTHING = ("none", "never", "zero", "nothing")


class _Amount(NamedTuple):
    low: float
    side: int  # -1 for "under", 1 for "over"
    high: float
    unit: str  # the start of its name, if that is neither a factor nor a span of time
    spans: tuple[tuple[float, int], ...]  # the hours of each, and -1 if the amount is a rate


def amounts(texts: list[str]) -> list[tuple[float, int]] | None:
    """Return a key by which to sort each label, or None unless their order is certain."""
    texts = [re.sub(r"\bthan (an?|one) ", "than 1 ", text) for text in texts]
    found = {text: _LABEL.fullmatch(text) for text in texts if text not in _NOTHING}
    parts = {text: match for text, match in found.items() if match and not is_day(text)}
    if len(parts) < max(len(found), 2):
        return None
    # "1.250" is a thousand and more only if no label has a decimal part of another length.
    numbers = [n for match in parts.values() for n in match.group("low", "high") if n]
    decimal = {n[-k] for n in numbers if not _GROUPED.fullmatch(n) for k in _last_mark(n)}
    is_money = any(re.search(rf"[{_CURRENCY}]|\d ?k\b", text) for text in texts)
    factors = _FACTORS | (_SHORT_FACTORS if is_money else {})
    read = {text: _amount(match, decimal, factors, True) for text, match in parts.items()}
    if len({amount.spans for amount in read.values()} - {()}) < 2:  # no unit of time to convert
        read = {text: _amount(match, decimal, factors, False) for text, match in parts.items()}
    if not _are_comparable(sorted(read.values())):
        return None
    return [read[text][:2] if text in read else (-math.inf, 0) for text in texts]


def _are_comparable(ranked: list[_Amount]) -> bool:
    """Say whether amounts, in order, have one unit and do not overlap; or are only numbered."""
    steps = list(pairwise(ranked))
    if all(a.high == a.low == b.low - 1 and not (a.spans or b.spans) for a, b in steps):
        return True
    units = {amount.unit for amount in ranked} - {""}
    kinds = {tuple(power for _, power in amount.spans) for amount in ranked if amount.low}
    overlaps = any(a.high > b.low * (1 + math.copysign(1e-9, b.low)) for a, b in steps)
    return len(units) < 2 and len(kinds) < 2 and not overlaps


def _amount(
    match: re.Match[str], decimal: set[str], factors: dict[str, float], timed: bool
) -> _Amount:
    """Read a label. The units after a range serve both ends, unless the first has its own."""
    low, head, tail = _value(match["low"], decimal), match["head"] or "", match["tail"]
    side = -1 if match["below"] else 1 if match["above"] else 0
    if _CODE.match(head or tail):
        return _Amount(low, side, low, "", ())
    high = low if match["high"] is None else _value(match["high"], decimal)
    words = [re.findall(r"[^\W\d]+", _SPAN.sub("", part)) for part in (head, tail)]
    own, last = (next((factors[w] for w in some[:1] if w in factors), 0) for some in words)
    spans = [_spans(part) if timed else () for part in (head, tail)]
    rates = tuple(span for span in spans[1] if span[1] < 0 and span not in spans[0])
    first = spans[0] + rates if spans[0] else spans[1]
    hours = [math.prod(size**power for size, power in some) for some in (first, spans[1])]
    low *= (own or (last if low <= high else 1) or 1) * hours[0]
    unit = next((w for w in words[1] if w not in factors and not _NO_UNITS.fullmatch(w)), "")
    return _Amount(low, side, max(low, high * (last or 1) * hours[1]), unit[:2], first)


def _spans(text: str) -> tuple[tuple[float, int], ...]:
    """Return the spans of time in a text; "daily" and "a day" divide."""
    found = _SPAN.findall(text)
    return tuple((_HOURS[unit], -1 if per or end.endswith("ly") else 1) for per, unit, end in found)


def _last_mark(number: str) -> list[int]:
    match = re.search(r"[.,]\d+$", number)
    return [len(match[0])] if match else []


def _value(number: str, decimal: set[str]) -> float:
    whole, fraction = number, ""
    for k in _last_mark(number):
        if number[-k] in decimal:
            whole, fraction = number[:-k], number[1 - k :]
    return float(re.sub(r"[.,' ]", "", whole) + "." + fraction)
