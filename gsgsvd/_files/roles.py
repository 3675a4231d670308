"""What each column of a file is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._messages import listing, option
from .._recognition.ids import UNNAMED
from .options import ReadingOptions
from .sources import Source


@dataclass(frozen=True)
class Roles:
    """Columns, by their names in the file."""

    analysed: dict[Any, str]  # by the names that the analysis knows them by
    id: str | None
    classes: str | None
    weights: str | None
    by: list[str]
    supplementary: list[str]
    insisted: set[str]  # those that no guess may set aside
    unused: list[str]  # those that have no role, and were not dropped by name

    @property
    def needed(self) -> list[str]:
        """The columns that have a role."""
        single = [name for name in (self.id, self.classes, self.weights) if name is not None]
        return list(
            dict.fromkeys([*single, *self.by, *self.supplementary, *self.analysed.values()])
        )


def assign_roles(
    source: Source, options: ReadingOptions, expected: Sequence[Any] | None = None
) -> Roles:
    """Give the columns the roles that the options name; a model has its `expected` columns."""
    names, header = source.names, source.header
    label, classes, weights = (
        None if getattr(options, role) is None else names.one(getattr(options, role), role)
        for role in ("id", "classes", "weights")
    )
    by, kept, dropped, supplementary, binned, split = (
        names.every(getattr(options, role), role)
        for role in ("by", "keep", "drop", "supplementary", "bin", "split")
    )
    single = {label, classes, weights}
    codes = names.every(options.as_categories, "as_categories")
    numbers = names.every(options.as_numbers, "as_numbers")
    if both := [name for name in codes if name in numbers]:
        raise ValueError(f"{listing(both)} cannot be both categories and numbers.")
    supplementary = list(dict.fromkeys([*supplementary, *codes, *numbers]))
    supplementary = [name for name in supplementary if name not in {*dropped, label}]
    fitted = {name: names.fitted(name) for name in expected or ()}
    taken = {*single, *by, *dropped, *supplementary, *fitted.values()}
    rest = [name for name in header.names if name not in taken]
    if label is None and rest and rest[0] in (*UNNAMED, header.index) and rest[0] not in kept:
        label = rest.pop(0)
    wanted = {*kept, *binned, *split}
    declared = {
        *names.every(options.numbers, "numeric"),
        *names.every(options.categories, "categorical"),
    }
    analysed = fitted or {name: name for name in rest if not kept or name in wanted}
    unused = [name for name in rest if fitted or name not in analysed]
    return Roles(analysed, label, classes, weights, by, supplementary, wanted | declared, unused)


def check_width(analysed: Sequence[Any], source: Source, advice: str = "") -> None:
    """Refuse fewer than two columns, with the remedy that suits the cause."""
    if len(analysed) >= 2:
        return
    names = source.header.names
    run_together = len(names) == 1 or all(re.search(r"\S[^\w\s]\S+[^\w\s]\S", n) for n in names)
    if run_together and source.delimiter is not None:
        advice = f" If its cells run together, give the {option('delimiter')}."
    left = f"only {listing(analysed)}" if analysed else "no column"
    raise ValueError(
        f"{source.name} leaves fewer than two columns to analyse: {left}, of "
        f"{listing(names)}.{advice}"
    )
