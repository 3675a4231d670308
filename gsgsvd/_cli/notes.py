"""How the command speaks: its flags in messages, and its notes on standard error."""

import re
import shlex
import sys
from typing import Any

from .._messages import FrontEnd

TABLE = "the table"
_SPELLINGS = {
    "n_components": "-k",
    "sample_weight": "--weights",
    "y": "--classes",
    "X": TABLE,
    "sets": "--set",
    "missing_values": "--na",
    "n_clusters": "--clusters",
}


class Flags(FrontEnd):
    """An option is a flag, with its value as a shell takes it."""

    def option(self, name: str, value: Any) -> str:
        """Return the flag, such as `--max-levels 30`."""
        flag = _SPELLINGS.get(name, f"--{name.replace('_', '-')}")
        if value is ... or value is True:
            return flag
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        text = "none" if value is None else str(value)
        # argparse would take a value such as "-" or "-x" for a flag, but not a negative number.
        gap = "=" if re.fullmatch(r"-(?!\d*\.?\d+$).*", text, re.DOTALL) else " "
        return f"{flag}{gap}{shlex.quote(text)}"

    def wording(self, python: str, command: str) -> str:
        """Return the words for the command line."""
        return command


def as_sentence(message: str) -> str:
    """Return a message with a capital, if it begins with the command's name for the data."""
    return f"T{message[1:]}" if message.startswith(TABLE) else message


def show(line: str) -> None:
    """Print a note."""
    print(f"gsgsvd: note: {line}", file=sys.stderr)


class Notes:
    """Notes and warnings: each is shown once, and kept for the report."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, line: str) -> None:
        """Show and keep a line, unless it was shown before."""
        line = as_sentence(line)
        if line not in self.lines:
            self.lines.append(line)
            show(line)
