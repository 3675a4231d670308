"""Names, numbers and lists as they stand in a sentence."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from .._messages import joined, legible


def in_words(names: Sequence[Any], total: int = 0) -> str:
    """Return the first names of so many in all as a phrase; one of several words is quoted."""
    return joined([named(name) for name in names], total)


def fitting(texts: list[str], room: int) -> list[str]:
    """Return the first text, and as many more as fit in so many characters."""
    return texts[: max(1, sum(end <= room for end in accumulate(map(len, texts))))]


def named(name: Any) -> str:
    """Return a name, in quotes if it would not stand apart from the sentence."""
    text = legible(name)
    return f"“{text}”" if " " in text and not text.startswith("[ ") else text


def quoted(value: Any) -> str:
    """Return a value in quotes; 1.0 is the answer 1."""
    return f"“{value if isinstance(value, str) else str(value).removesuffix('.0')}”"


def p_text(p_value: float) -> str:
    """Return a p-value with its letter."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
