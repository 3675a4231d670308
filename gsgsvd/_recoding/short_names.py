"""Short names for variables whose headings quote a whole question."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from os.path import commonprefix
from typing import Any

from .._messages import listing, option
from .rules import Rule

_BREAK = re.compile(r"\s\[|\s[-\N{EN DASH}\N{EM DASH}]\s|[:?…]\s|\.{3}\s?")
_INSTRUCTION = re.compile(
    r"\s?[(\[\N{FULLWIDTH LEFT PARENTHESIS}]?(please )?(select|tick|check|choose|mark) (all|any) "
    r"that appl(y|ies)\.?[)\]\N{FULLWIDTH RIGHT PARENTHESIS}]?",
    re.IGNORECASE,
)
_LEAST_WORDS = 3  # a shorter stem, as in "Price: quality", is part of the name


def short_labels(names: Iterable[Any], fixed: Collection[Any] = ()) -> dict[Any, str]:
    """Return a label for each name that shares a long stem with others: what follows the stem.

    Names stay whole where that would make two alike, as when two questions have the same items.
    """
    names, families = list(names), defaultdict(list)
    for name in names:
        if isinstance(name, str) and name not in fixed and (stem := _first_stem(name)):
            families[stem].append(name)
    shortened = [_items(family) for family in families.values() if len(family) > 1]
    uses = Counter([*names, *(item for items in shortened for item in items.values())])
    return {
        name: item
        for items in shortened
        if all(uses[item] == 1 and any(map(str.isalpha, item)) for item in items.values())
        for name, item in items.items()
    }


def named(rules: list[Rule], renames: Mapping[Any, Any], shorten: bool) -> list[Rule]:
    """Return the rules with their labels and the names of their outputs.

    `renames` may name a column as it came, or as it would have been called.
    """
    # A box such as "Email" would say nothing without its question.
    fixed = {rule.name for rule in rules if rule.passthrough or rule.group is not None}
    short = short_labels([rule.name for rule in rules], fixed) if shorten else {}
    known, result = set(), []
    for rule in rules:
        usual = short.get(rule.name, rule.name)
        if shorten and rule.options is not None and isinstance(usual, str):
            usual = _INSTRUCTION.sub("", usual).rstrip() or usual
        label = renames.get(rule.name, renames.get(usual, usual))
        boxes = [_option_label(label, answer) for answer in rule.options or ()]
        known |= {rule.name, usual, *boxes}
        outputs = [renames.get(box, box) for box in boxes] or [label]
        group = label if boxes else rule.group
        result.append(replace(rule, label=label, outputs=outputs, group=group))
    if absent := [name for name in renames if name not in known]:
        raise ValueError(
            f"{option('rename')} names {listing(absent)}, which is no column of the data; the "
            f"columns are {listing(rule.name for rule in rules)}."
        )
    uses = Counter([rule.label for rule in result])
    uses.update(name for rule in result if rule.options for name in rule.outputs)
    if twice := [name for name, count in uses.items() if count > 1]:
        raise ValueError(
            f"Several columns would be called {listing(twice)}; give {option('rename')} names "
            "that differ."
        )
    return result


def _option_label(question: Any, answer: str) -> str:
    return f"{question}{'' if str(question).endswith(('?', ':')) else ':'} {answer}"


def _first_stem(name: str) -> str | None:
    for spaces, found in enumerate(re.finditer(r"\S+", name), start=1):
        if spaces == _LEAST_WORDS:
            end = _BREAK.search(name, found.start())
            return name[: end.end()] if end else None
    return None


def _items(family: list[str]) -> dict[str, str]:
    shared = commonprefix(family)  # noqa: RUF071 (these are not paths)
    end = max(found.end() for found in _BREAK.finditer(shared))
    end += len(shared[end:]) - len(shared[end:].lstrip("-[ \N{EN DASH}\N{EM DASH}"))
    bracketed = shared[:end].count("[") > shared[:end].count("]")
    return {name: name[end:].removesuffix("]" if bracketed else "").strip() for name in family}
