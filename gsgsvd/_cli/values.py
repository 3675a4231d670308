"""The values that flags take."""

import argparse
import csv
import math
from pathlib import Path
from typing import Any, NoReturn


class Once(argparse.Action):
    """Stores a flag's value, and refuses a second: argparse would silently drop the first."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given", set())
        if self.dest in given:
            parser.error(f"{option_string} is given twice, but takes one value")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


def file(text: str) -> Path | None:
    """Return a file's path; None for standard input."""
    return None if text == "-" else Path(text)


def count(text: str) -> int:
    """Return a whole number, 1 or more."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def counts(text: str) -> int | list[int]:
    """Return one whole number, or one per component."""
    return [count(part.strip()) for part in text.split(",")] if "," in text else count(text)


def share(text: str) -> float:
    """Return a share, given as 0.05 or as 5%."""
    value = _number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1, such as 0.05 or 5%")
    return value


def radius(text: str) -> float | str | None:
    """Return a radius as the estimators take it."""
    if text.lower() in ("auto", "signal", "none"):
        return None if text.lower() == "none" else text.lower()
    if not _number(text) >= 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number from 1, auto or none, or signal"
        )
    return float(text)


def scale(text: str) -> list[str]:
    """Return labels that are written as a line of CSV."""
    labels = [
        " ".join(label.split()) for label in next(csv.reader([text], skipinitialspace=True), [])
    ]
    if len(labels) < 2 or not all(labels):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of levels, such as low,mid,high")
    return labels


def delimiter(text: str) -> str:
    """Return one character."""
    character = "\t" if text in ("tab", r"\t") else text
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, or tab")
    return character


def needs_discriminant(text: str) -> NoReturn:
    """Refuse classes, with the flag that was probably meant."""
    raise argparse.ArgumentTypeError("it is for disca and dimca; to colour the rows, use --by")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
