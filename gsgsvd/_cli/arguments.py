"""The command's flags."""

import argparse
import math
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

_ANALYSES = {
    "ca": "correspondence analysis of a table of counts",
    "mca": "multiple correspondence analysis of categorical answers",
    "disca": "discriminant analysis of counts, by class",
    "dimca": "discriminant analysis of categorical answers, by class",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break once another flag begins the same way.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gsgsvd: error: {message}; see '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands."""
    parser = _Parser(
        prog="gsgsvd", description="Sparse correspondence analysis of a table in a file."
    )
    parser.add_argument("--version", action="version", version=f"gsgsvd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, description in _ANALYSES.items():
        command = commands.add_parser(name, help=description, description=f"Sparse {description}.")
        command.add_argument("file", metavar="FILE", type=Path, help="CSV, TSV, Excel or Parquet")
        _add_output(command)
        _add_analysis(command, name)
        _add_columns(command, name)
        _add_reading(command, counts="mca" not in name)
    text = "write the scores of a file's rows under a saved model, as CSV"
    command = commands.add_parser("transform", help=text, description=f"{text.capitalize()}.")
    command.add_argument("model", metavar="MODEL", type=Path, help="a model.npz")
    command.add_argument("file", metavar="FILE", type=Path, help="with the model's columns")
    command.add_argument("--out", metavar="FILE", type=Path, help="instead of standard output")
    command.add_argument("--id", metavar="COL", help="the row labels (default: as in the fit)")
    command.add_argument(
        "--handle-unknown",
        choices=["error", "average"],
        help="for a level that the fit did not see",
    )
    _add_reading(command, counts=True)
    _add_output(commands.add_parser("demo", help="analyse 178 wines that come with the package"))
    return parser


def _add_output(command: argparse.ArgumentParser) -> None:
    text = "write rows.csv, columns.csv, summary.csv, model.npz and report.html there"
    command.add_argument("--out", metavar="DIR", type=Path, help=text)
    command.add_argument("--json", action="store_true", help="print the summary as JSON")


def _add_analysis(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("the analysis").add_argument
    add("-k", "--n-components", metavar="N", type=_count, help="components (default: 2)")
    for side in ("row", "column"):
        default = "none" if (name, side) == ("mca", "row") else "auto"
        text = f"a number from 1, auto or none (default: {default})"
        add(f"--{side}-radius", metavar="R", type=_radius, default=default, help=text)
    add("--grid-size", metavar="N", type=_count, help="radii that auto tries (default: 20)")
    add("--projection", choices=["exact", "pocs"], help="pocs is the paper's step (default: exact)")
    add("--priority", choices=["sparsity", "orthogonality"], help="where both cannot hold")
    add("--n-init", metavar="N", type=_count, help="starts per component (default: 1)")
    add("--max-iter", metavar="N", type=_count, help="iterations per component (default: 1000)")
    add("--device", metavar="D", help="auto, cpu, cuda, cuda:N or mps (default: cpu)")
    if "mca" in name:
        add("--missing", choices=["level", "average", "error"], help="(default: level)")
        add("--exclude", metavar="VAR=LEVEL", action="append", help="leave a level out; repeatable")
        add("--max-levels", metavar="N", type=_count, help="allow a variable so many levels")


def _add_columns(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("columns that are not analysed").add_argument
    add("--id", metavar="COL", help="the row labels")
    if name.startswith("di"):
        add("--classes", metavar="COL", required=True, help="the class of each row (required)")
    else:
        add("--classes", type=_needs_discriminant, help=argparse.SUPPRESS)
    add("--by", metavar="COL", help="groups by which the report colours the rows")
    add("--weights", metavar="COL", help="a weight per row")
    add("--drop", metavar="COL", action="append", help="leave a column out; repeatable")


def _add_reading(command: argparse.ArgumentParser, counts: bool) -> None:
    add = command.add_argument_group("reading the file (by default, found from it)").add_argument
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--delimiter", metavar="CHAR", type=_delimiter, help="one character, or tab")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--header-row", metavar="N", type=_count, help="the header's line or row, from 1")
    add("--na", metavar="TEXT", action="append", help="read this like an empty cell; repeatable")
    add("--keep-case", action="store_true", help="keep Yes and yes, or 1 and 1.0, apart")
    add("--keep-totals", action="store_true", help="analyse rows and columns of totals")
    if counts:
        add("--empty-as-zero", action="store_true", help="read empty counts as 0")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def _radius(text: str) -> float | str | None:
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    try:
        radius = float(text)
    except ValueError:
        radius = math.nan
    if not radius >= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1, auto or none")
    return radius


def _delimiter(text: str) -> str:
    character = "\t" if text in ("tab", r"\t") else text
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, or tab")
    return character


def _needs_discriminant(text: str) -> NoReturn:
    raise argparse.ArgumentTypeError("it is for disca and dimca; to colour the rows, use --by")
