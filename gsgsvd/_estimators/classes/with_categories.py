"""What the MCA kinds add: the coding of answers."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..._tables.coding import Coding
from .analysis import Analysis


@dataclass(eq=False, repr=False, kw_only=True)
class WithCategories(Analysis):
    """The rules for answers."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    indicator_groups: Any = None

    _categorical: ClassVar[bool] = True

    def _coding(self) -> Coding:
        return Coding(self.missing, self.handle_unknown, self.exclude, self.max_levels)
