"""The size that a label such as "18-24", "Under $20,000" or "6 months" stands for."""

import re

_LABEL = re.compile(
    r"(?:(?P<below><=?|≤|under|below|up to|(?:less|fewer|younger) than)|"
    r"(?P<above>>=?|≥|over|above|at least|(?:more|greater|older) than))?"
    r"[\s(\[$€£¥₹]*(?P<number>[-+]?\d+(?:[.,' ]\d{3}(?!\d))*(?:[.,]\d+)?)(?P<rest>.*)"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,' ]\d{3})+")
_CODE = re.compile(r"\s*(?:[-.):=\N{EN DASH}]\s*|\()[^\W\d]")  # after the 1 of "1 - Weekly"
_DATE = re.compile(r"\d+([-/.])\d+\1\d+")
_FACTOR = re.compile(r"[^a-z]*(?:to[^a-z]*)?(k|thousand|million)\b")
_SPAN = re.compile(r"\b(a |an |per |each )?(sec|min|hour|hr|day|week|month|year|yr)")
_FACTORS = {"k": 1e3, "thousand": 1e3, "million": 1e6}
_HOURS = {"sec": 1 / 3600, "min": 1 / 60, "hour": 1, "hr": 1, "day": 24, "week": 168}
_HOURS |= {"month": 730, "year": 8760, "yr": 8760}
_NOTHING = ("none", "never", "zero", "nothing")


def amounts(texts: list[str]) -> list[tuple[float, int]] | None:
    """Return a key by which to sort each label, or None unless all start with a number."""
    texts = [re.sub(r"\bthan (an?|one) ", "than 1 ", text) for text in texts]
    found = {text: _LABEL.fullmatch(text) for text in texts if text not in _NOTHING}
    parts = {text: match for text, match in found.items() if match and not _DATE.match(text)}
    if len(parts) < max(len(found), 2):
        return None
    # "1.250" is a thousand and more only if no label has a decimal part of another length.
    numbers = [match["number"] for match in parts.values()]
    decimal = {n[-k] for n in numbers if not _GROUPED.fullmatch(n) for k in _last_mark(n)}
    units = {text: _unit(match["rest"]) for text, match in parts.items()}
    timed = all(span for _, span in units.values())
    keys = {}
    for text, match in parts.items():
        factor, span = units[text]
        value = _value(match["number"], decimal) * factor * (span if timed else 1)
        side = -1 if match["below"] else 1 if match["above"] else 0
        keys[text] = (value, side)
    return [keys.get(text, (-float("inf"), 0)) for text in texts]


def _last_mark(number: str) -> list[int]:
    match = re.search(r"[.,]\d+$", number)
    return [len(match[0])] if match else []


def _value(number: str, decimal: set[str]) -> float:
    whole, fraction = number, ""
    for k in _last_mark(number):
        if number[-k] in decimal:
            whole, fraction = number[:-k], number[1 - k :]
    return float(re.sub(r"[.,' ]", "", whole) + "." + fraction)


def _unit(rest: str) -> tuple[float, float]:
    """Return the factor of "20k", and the hours in a span of time or 0; a rate divides by them."""
    if _CODE.match(rest):
        return 1, 0
    factor, span = _FACTOR.match(rest), _SPAN.search(rest)
    hours = _HOURS[span[2]] ** (-1 if span[1] else 1) if span else 0
    return _FACTORS[factor[1]] if factor else 1, hours
