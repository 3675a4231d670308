"""What the command tells its user on standard error, in the words of its flags."""

import re
import sys

_FLAGS = "row_radius column_radius grid_size n_init max_iter max_levels missing handle_unknown"
_ARGUMENT = re.compile(
    rf"""\b({_FLAGS.replace(" ", "|")}|device|priority)=["']?([\w.:+-]*\w)["']?"""
)
_PHRASES = {
    "n_components=": "-k ",
    "Drop it, bin it with gsgsvd.Binner,": "Name it with --id or --drop,",
    "max_iter or tol": "--max-iter",
    "a larger max_iter": "a larger --max-iter",
    "exclude holds": "--exclude holds",
    "sample_weight": "--weights",
    "Negative values in data: X": "The table",
    " For signed data, use sparse_gsvd.": "",
    ", or None for no": ", or none for no",
    "y has 1 class": "--classes has 1 class",
    "Unknown label type: y": "--classes",
    "by has": "--by has",
    ", or bin a measurement with gsgsvd.Binner": "",
}


def in_flags(message: str) -> str:
    """Return one of the library's messages with flags in place of its arguments."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = re.sub(r"^X\b", "The table", message)
    return _ARGUMENT.sub(lambda match: f"--{match[1].replace('_', '-')} {match[2]}", message)


class Notes:
    """Notes and warnings: each is shown once, and kept for the report."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, line: str) -> None:
        """Show and keep a line, unless it was shown before."""
        if line not in self.lines:
            self.lines.append(line)
            print(f"gsgsvd: note: {in_flags(line)}", file=sys.stderr)
