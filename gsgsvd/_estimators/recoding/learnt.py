"""All that a fitted `Recoder` knows."""

from dataclasses import dataclass
from typing import Any

from ..._tables.reading.schema import Schema
from .rule import Rule


@dataclass(frozen=True)
class Learnt:
    """A rule per input column, and which of those columns count for `min_answered`."""

    rules: list[Rule]
    named: bool  # whether the input was a frame
    questions: list[Any]
    min_answered: float | None
    notes: list[str]

    @property
    def schema(self) -> Schema:
        """The columns of the input."""
        return Schema(tuple(rule.name for rule in self.rules), self.named)
