"""The command `gsgsvd`. Nothing heavy is imported before the arguments are known to be sound."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._messages import spoken_by
from .arguments import make_parser
from .notes import Flags, Notes, as_sentence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for a mistake that the user can mend."""
    arguments, notes = make_parser().parse_args(argv), Notes()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Into a file or a pipe, no label may be lost to the locale.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        with warnings.catch_warnings(), spoken_by(Flags()):
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: notes.add(str(message))
            status = _run(arguments, notes)
            sys.stdout.flush()
    except KeyboardInterrupt:
        print("gsgsvd: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"gsgsvd: error: {_one_line(error)}", file=sys.stderr)
        return 2
    return status


def _run(arguments: argparse.Namespace, notes: Notes) -> int:
    # Each command imports only what it needs.
    if arguments.command == "check":
        from . import check

        return check.run(arguments.device)
    if arguments.command == "transform":
        from . import transform

        transform.run(arguments, notes)
    elif arguments.command == "pls":
        from . import pairs

        pairs.run(arguments, notes)
    else:
        from . import analyse

        run = analyse.demo if arguments.command == "demo" else analyse.run
        run(arguments, notes)
    return 0


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}."
    return " ".join(as_sentence(str(error) or "Out of memory.").split())
