"""How the command line spells the options that the library's messages name."""

import shlex
from typing import Any

from .._messages import FrontEnd

TABLE = "the table"
_SPELLINGS = {"n_components": "-k", "sample_weight": "--weights", "y": "--classes", "X": TABLE}


class Flags(FrontEnd):
    """An option is a flag, with its value as a shell takes it."""

    def option(self, name: str, value: Any) -> str:
        """Return the flag, such as `--max-levels 30`."""
        flag = _SPELLINGS.get(name, f"--{name.replace('_', '-')}")
        if value is ... or value is True:
            return flag
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        return f"{flag} {'none' if value is None else shlex.quote(str(value))}"

    def wording(self, python: str, command: str) -> str:
        """Return the words for the command line."""
        return command
