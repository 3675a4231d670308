"""The reading flags, as the objects that read a file."""

import argparse
import sys
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from .._files.names import ColumnNames
from .._files.options import ReadingOptions, RecodingOptions
from .._files.sources import File, opened
from .arguments import MIXED

READING_KEY = "gsgsvd.reading"
"""Where a model's metadata hold how its file was read."""


def open_input(arguments: argparse.Namespace) -> AbstractContextManager[File]:
    """Return the file that the arguments name, or standard input, to be entered."""
    if arguments.file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("The file - is standard input, but nothing is piped into it.")
    origin: Any = arguments.file or getattr(sys.stdin, "buffer", sys.stdin)
    return opened(origin, arguments.max_inflation)


def reading_options(arguments: argparse.Namespace, defaults: Mapping[str, Any]) -> ReadingOptions:
    """Return the options that the arguments give, and else `defaults`.

    `--bin` and `--split` hold more than names, and are left to `recoding_options`.
    """
    names = {field.name for field in fields(ReadingOptions)} - {"bin", "split"}
    given = {name: value for name in names if (value := getattr(arguments, name, None))}
    known = {name: value for name, value in defaults.items() if name in names and value}
    return replace(ReadingOptions(**known | given), is_mixed=arguments.command in MIXED)


def recoding_options(arguments: argparse.Namespace) -> RecodingOptions:
    """Return the recodings that the arguments ask for."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(RecodingOptions)}
    return RecodingOptions(**{name: value for name, value in given.items() if value is not None})


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, to write over an input or a folder. None is standard input."""
    present = [path for path in (p or Path("/dev/stdin") for p in inputs) if path.exists()]
    for output in outputs:
        if output.is_dir():
            raise ValueError(
                f"{output} is a folder, so it cannot be written; choose another --out."
            )
        if output.exists() and any(output.samefile(path) for path in present):
            raise ValueError(f"Writing {output} would destroy the input; choose another --out.")


def columns_named(names: ColumnNames, entry: str, flag: str) -> list[str]:
    """Return the columns of a name, a pattern or a range, or of several with commas between."""
    parts = [entry] if names.matching(entry) else [part.strip() for part in entry.split(",")]
    return names.every(parts, flag)
