"""The reading flags, as the objects that read a file."""

import argparse
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._files.reading import Roles
from .._files.sources import Source
from .notes import Notes

READING_KEY = "gsgsvd.reading"
"""Where a model's metadata hold the roles with which its file was read."""


def source_of(arguments: argparse.Namespace, notes: Notes) -> Source:
    """Return the file that the arguments name."""
    options = (arguments.encoding, arguments.delimiter, arguments.sheet, arguments.header_row)
    return Source(arguments.file, notes.add, *options)


def roles_of(arguments: argparse.Namespace, defaults: Mapping[str, Any]) -> Roles:
    """Return the roles that the arguments give, and else `defaults`."""
    given = {f.name: value for f in fields(Roles) if (value := getattr(arguments, f.name, None))}
    decimal = {"point": ".", "comma": ",", None: None}[arguments.decimal]
    return Roles(**{**defaults, **given, "decimal": decimal})


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work, to write over an input or a folder."""
    present = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.is_dir():
            raise ValueError(
                f"{output} is a folder, so it cannot be written; choose another --out."
            )
        if output.exists() and any(output.samefile(path) for path in present):
            raise ValueError(f"Writing {output} would destroy the input; choose another --out.")
