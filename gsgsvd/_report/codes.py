"""Values that by their look stand for no answer."""

import re
from typing import Any

import numpy as np

_NO_ANSWER = re.compile(
    r"(-?\d+\W+)?(refus\w*|declined?( to .*)?|(i )?do(n.?t| not) know|dk|dk ?/.*|n[./]?a\.?|nan"
    r"|null|missing|skipped|no (answer|response)|not (applicable|answered|asked)|prefer not .*"
    r"|[-?.]+)",
    re.IGNORECASE,
)


def are_codes(values: list[Any]) -> list[bool]:
    """Say which of a variable's values are words for no answer, or numbers far off its scale."""
    numbers = [as_number(value) for value in values]
    known = sorted({number for number in numbers if number is not None})
    scale = [number for number in known if number >= 0]
    while len(scale) > 1 and re.fullmatch(r"9*[6-9]|6+|7+|8+", f"{scale[-1]:.0f}"):
        scale.pop()  # the usual codes: 8, 9, 77, 98, 99, 999
    rest = [number for number in known if scale and number > scale[-1]]
    while rest and rest[0] <= scale[-1] + max(np.diff(scale).max(initial=1), 1):
        scale.append(rest.pop(0))  # the scale itself goes on, as from 5 to 6 and 7
    # A scale that is symmetric about 0 has no negative codes but those beyond it.
    signed = all(-number in known for number in scale)
    below = [n for n in known if n < 0 and len(scale) > 1 and not (signed and -n <= scale[-1])]
    return [
        number in rest + below or (isinstance(value, str) and bool(_NO_ANSWER.fullmatch(value)))
        for value, number in zip(values, numbers, strict=True)
    ]


def as_number(value: Any) -> float | None:
    """Return a whole number of a code's size, also if it is written as text."""
    value = value.item() if isinstance(value, np.number) else value
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,9}", value):
        return float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if abs(value) < 1e9 and value % 1 == 0 else None
