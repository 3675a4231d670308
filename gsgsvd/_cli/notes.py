"""What the command tells its user on standard error."""

import sys

from .flags import TABLE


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
