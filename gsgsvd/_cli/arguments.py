"""The command's flags, and the values that they take."""

import argparse
import csv
import math
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

_ANALYSES = {
    "ca": "correspondence analysis of a table of counts",
    "mca": "multiple correspondence analysis of categorical answers",
    "disca": "discriminant analysis of counts, by class",
    "dimca": "discriminant analysis of categorical answers, by class",
    "famd": "factor analysis of mixed data: numbers beside categories",
    "mfa": "multiple factor analysis of sets of numbers or categories",
}
MIXED = ("famd", "mfa", "pls")
_OF_VARIABLES = ("mca", "dimca", *MIXED)
_FREE_ROWS = ("mca", "famd", "mfa")
_FORMATS = "CSV, TSV, Excel, Parquet, SPSS or Stata, compressed or not; - for standard input"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break once another flag begins the same way.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gsgsvd: error: {message}; see '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands."""
    parser = _Parser(
        prog="gsgsvd", description="Sparse correspondence analysis of a table in a file."
    )
    parser.add_argument("--version", action="version", version=f"gsgsvd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in _ANALYSES:
        _add_kind(commands, name).set_defaults(sweeps=False)
    _add_two_tables(commands)
    text = "fit a grid of settings, and write their table, its plots and the best model"
    sweep = commands.add_parser("sweep", help=text, description=f"F{text[1:]}.")
    kinds = sweep.add_subparsers(dest="command", required=True, metavar="KIND")
    for name in _ANALYSES:
        _add_sweep(_add_kind(kinds, name))
    _add_transform(commands)
    _add_output(commands.add_parser("demo", help="analyse 178 wines that come with the package"))
    text = "compare a GPU, or PyTorch's CPU, with NumPy: answers and times"
    command = commands.add_parser("check", help=text, description=f"C{text[1:]}.")
    command.add_argument(
        "--device", metavar="D", help="cuda, cuda:N, mps or cpu (default: any GPU)"
    )
    return parser


def _add_kind(commands: Any, name: str) -> argparse.ArgumentParser:
    """Add the command of one analysis."""
    description = _ANALYSES[name]
    classes = "--classes COL " if name.startswith("di") else ""
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=description,
        description=f"Sparse {description}.",
        usage=f"%(prog)s FILE {classes}[flags]",
    )
    formats = f"a PLINK .bed; {_FORMATS}" if "mca" in name else _FORMATS
    command.add_argument("file", metavar="FILE", type=_file, help=formats)
    _add_output(command)
    _add_analysis(command, name)
    _add_solver(command)
    _add_roles(command, name)
    if "mca" in name:
        _add_genotypes(command)
    _add_recoding(command, name)
    _add_reading(command, counts=name not in _OF_VARIABLES)
    return command


def _add_two_tables(commands: Any) -> None:
    text = "partial least squares correlation of two tables"
    usage = "%(prog)s FILE (--y COLS | --with FILE --id COL) [flags]"
    command = commands.add_parser("pls", help=text, description=f"Sparse {text}.", usage=usage)
    command.set_defaults(sweeps=False)
    command.add_argument("file", metavar="FILE", type=_file, help=f"X: a PLINK .bed; {_FORMATS}")
    _add_output(command)
    add = command.add_argument_group("the two tables").add_argument
    add("--y", metavar="COLS", action="append", help="the columns of Y, such as a,b or a:f")
    add("--with", metavar="FILE", type=Path, dest="second", help="the file of Y, joined by --id")
    add("--counts", choices=["x", "y"], dest="counted", help="the table that holds counts")
    add = command.add_argument_group("the analysis").add_argument
    add("-k", "--n-components", metavar="N", type=_count_or_auto, help="or auto (default: 2)")
    add("--classical", action="store_true", help="no sparsity: both radii are none")
    for side in "xy":
        text = "a number from 1, cv, auto, signal or none (default: cv)"
        add(f"--{side}-radius", metavar="R", type=_radius, default="cv", help=text)
        text = f"keep so many variables of {side.upper()}: 5, or 8,5 by component"
        add(f"--n-selected-{side}", metavar="N", type=_counts, help=text)
    add("--missing", choices=["level", "average", "error"], help="of categories (default: level)")
    add("--max-levels", metavar="N", type=_count, help="allow a variable so many levels")
    _add_solver(command, 8)
    _add_roles(command, "pls")
    _add_reading(command, counts=True)


def _add_sweep(command: argparse.ArgumentParser) -> None:
    command.set_defaults(sweeps=True)
    add = command.add_argument_group("the sweep").add_argument
    for side in ("row", "column"):
        text = "a number of radii, or a list such as 1.5,2,3 (default: --grid-size of them)"
        add(f"--{side}-radii", metavar="N", type=_radii, default="auto", help=text)
    text = "numbers of columns to keep, in place of their radii: 10,30,100"
    add("--selection-sizes", metavar="N,N", type=_counts, help=text)
    add("--spacing", choices=["linear", "log"], default="linear", help="of a number of radii")
    text = "keep finished batches there, and go on from them"
    add("--checkpoint", metavar="DIR", type=Path, help=text)
    add("--progress", action="store_const", const=True, default="auto", help="also in a log file")
    add("--n-jobs", metavar="N", type=_count, help="workers to spread the batches over")


def _add_transform(commands: Any) -> None:
    text = "write the scores of a file's rows under a saved model, as CSV"
    command = commands.add_parser("transform", help=text, description=f"W{text[1:]}.")
    add = command.add_argument
    add("model", metavar="MODEL", type=Path, help="a model.npz")
    add(
        "file",
        metavar="FILE",
        type=_file,
        help="with the fit's columns; - for standard input",
    )
    add("--out", metavar="FILE", type=Path, help="instead of standard output")
    add("--id", metavar="COL", help="the row labels (default: as in the fit)")
    add("--drop-row", metavar="LABEL", action="append", help="leave a row out; repeatable")
    _add_unknown(add, "for a level that the fit did not see")
    _add_reading(command, counts=True)


def _add_unknown(add: Any, text: str) -> None:
    add("--handle-unknown", choices=["error", "average"], help=text)


def _add_output(command: argparse.ArgumentParser) -> None:
    text = "write the tables, the figures, model.npz and report.html there"
    command.add_argument("--out", metavar="DIR", type=Path, help=text)
    command.add_argument("--json", action="store_true", help="print the summary as JSON")
    group = command.add_argument_group("can it be trusted?")
    test = group.add_mutually_exclusive_group()
    add = partial(test.add_argument, dest="validate", action="store_const", default="auto")
    add("--validate", const=True, help="test against chance (default: unless the table is large)")
    add("--no-validate", const=False, help="skip that test")
    text = "how often N bootstrap refits keep each variable"
    group.add_argument("--stability", metavar="N", type=_count, help=text)


def _add_analysis(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("the analysis").add_argument
    text = "components, or auto for as many as the data hold (default: 2)"
    add("-k", "--n-components", metavar="N", type=_count_or_auto, help=text)
    add("--classical", action="store_true", help="no sparsity: both radii are none")
    text = "divide the rows into N clusters, or auto for 3 to 10"
    add("--clusters", metavar="N", type=_count_or_auto, help=text)
    for side in ("row", "column"):
        default = "none" if name in _FREE_ROWS and side == "row" else "auto"
        blocks = " blocks," if name in _FREE_ROWS and side == "column" else ""
        if name.startswith("di") and side == "column":
            blocks = " cv,"
        text = f"a number from 1, auto,{blocks} signal or none (default: {default})"
        add(f"--{side}-radius", metavar="R", type=_radius, default=default, help=text)
    columns = "variables" if name in _OF_VARIABLES else "columns"
    rows = "classes" if name.startswith("di") else "rows"
    for flag, what in (("--n-selected", columns), ("--n-selected-rows", rows)):
        text = f"keep so many {what}, in place of a radius: 5, or 8,5,3 by component"
        add(flag, metavar="N", type=_counts, help=text)
    if name == "mfa":
        text = "a set of variables, such as smell=a,b or smell=a:f; repeat it for each set"
        add("--set", metavar="NAME=COLS", action="append", required=True, help=text)
        add("--whole-sets", action="store_true", help="keep or drop each set as a whole")
    if name in _OF_VARIABLES:
        add("--missing", choices=["level", "average", "error"], help="(default: level)")
        add("--exclude", metavar="VAR=LEVEL", action="append", help="leave a level out; repeatable")
        add("--exclude-missing", action="store_true", help="leave out every level of no answer")
        add("--max-levels", metavar="N", type=_count, help="allow a variable so many levels")
        _add_unknown(add, "for a level that only supplementary rows have")


def _add_solver(command: argparse.ArgumentParser, grid_size: int = 20) -> None:
    add = command.add_argument_group("the solver").add_argument
    number = partial(add, metavar="N", type=_count)
    number("--grid-size", help=f"radii that auto tries (default: {grid_size})")
    add("--projection", choices=["exact", "pocs"], help="pocs is the paper's step (default: exact)")
    add("--priority", choices=["sparsity", "orthogonality"], help="where both cannot hold")
    add("--init", choices=["auto", "svd", "random"], help="the starts (default: auto, screened)")
    number("--n-init", help="starts per component (default: 1)")
    number("--max-iter", help="iterations per component (default: 1000)")
    add("--device", metavar="D", help="auto, cpu, cuda, cuda:N or mps (default: cpu)")


def _add_roles(command: argparse.ArgumentParser, name: str) -> None:
    text = (
        "COL may be a pattern such as 'Q1_*', or a range such as Q1:Q9. Flags marked + may be "
        "repeated."
    )
    add = command.add_argument_group("columns and rows", text).add_argument
    many = partial(add, metavar="COL", action="append")
    add("--id", metavar="COL", help="the row labels")
    if name.startswith("di"):
        add("--classes", metavar="COL", required=True, help="the class of each row (required)")
    else:
        add("--classes", type=_needs_discriminant, help=argparse.SUPPRESS)
    many("--keep", help="+ analyse only these, even if they would be set aside")
    many("--drop", help="+ leave a column out")
    if name in MIXED:
        many("--numeric", dest="numbers", help="+ analyse as a number, however few its values")
        many("--categorical", dest="categories", help="+ analyse as categories")
    many("--supplementary", help="+ describes the axes without making them")
    many("--as-categories", help="+ the same, for a column whose numbers are codes")
    many("--as-numbers", help="+ the same, for a column of numbers with few values")
    many("--by", help="+ groups by which the report colours the rows")
    add("--weights", metavar="COL", help="a weight per row")
    text = "what the weights are, for tests (default: frequencies if all are whole)"
    add("--weight-type", choices=["auto", "frequency", "sampling"], help=text)
    many("--drop-row", metavar="LABEL", help="+ leave a row out")
    if name != "pls":
        many("--supplementary-row", metavar="LABEL", help="+ place a row without analysing it")
    if name == "ca":
        many("--rows", help="+ make the table: the categories that are its rows")
        many("--columns", help="+ and those that are its columns")
        add("--counts", metavar="COL", help="and in a long table, each line's count")


def _add_genotypes(command: argparse.ArgumentParser) -> None:
    text = (
        "Unless told otherwise, a component keeps every row, and 100 variants or 20 genes. With "
        "classes, cross-validation says how many."
    )
    add = command.add_argument_group("for a .bed file", text).add_argument
    text = "a table with a row per sample, joined by --id (default: the .fam)"
    add("--traits", metavar="FILE", type=Path, help=text)
    text = "keep or drop whole genes; a line has chromosome, start, end and name"
    add("--genes", metavar="FILE", type=Path, help=text)
    add("--gene-window", metavar="KB", type=_length, help="widen each gene at both ends")


def _add_recoding(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("recoding, which transform repeats").add_argument
    many = partial(add, action="append")
    many("--order", metavar="A,B,C", type=_scale, help="+ the order of a scale")
    many("--bin", metavar="COL[=N]", help="+ cut a number into N levels (default: 3)")
    many("--rename", metavar="OLD=NEW", help="+ a variable's label")
    share = partial(add, metavar="SHARE", type=_share)
    if name != "disca":
        share("--pool-rare", help="join levels that are rarer")
    if name in _OF_VARIABLES:
        many("--split", metavar="COL[=SEP]", help="+ a list of ticks becomes a variable per option")
        share("--min-answered", help="leave out rows that answered less")


def _add_reading(command: argparse.ArgumentParser, counts: bool) -> None:
    add = command.add_argument_group("reading the file (by default, found from it)").add_argument
    number, switch = partial(add, metavar="N", type=_count), partial(add, action="store_true")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--delimiter", metavar="CHAR", type=_delimiter, help="one character, or tab")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    number("--header-row", help="the header's first line or row, from 1")
    number("--header-rows", help="how many lines or rows the header has")
    text = "read this like an empty cell: a text, a code, or a range such as 97..99; repeatable"
    add("--na", metavar="TEXT", action="append", help=text)
    switch("--keep-case", help="keep Yes and yes, or 1 and 1.0, apart")
    switch("--keep-totals", help="analyse rows and columns of totals and subtotals")
    switch("--as-is", help="set no column aside, and keep names, tick lists and missing codes")
    if counts:
        switch("--empty-as-zero", help="read empty counts as 0")
    number("--max-inflation", help="let a compressed file grow N-fold (default: 200)")


class _Once(argparse.Action):
    """Stores a flag's value, and refuses a second: argparse would silently drop the first."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given", set())
        if self.dest in given:
            parser.error(f"{option_string} is given twice, but takes one value")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


def _file(text: str) -> Path | None:
    """Return a file's path; None for standard input."""
    return None if text == "-" else Path(text)


def _count(text: str) -> int:
    """Return a whole number, 1 or more."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def _count_or_auto(text: str) -> int | str:
    """Return a number of components."""
    if text.lower() != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more, or auto")
    return int(text) if text.isdecimal() else "auto"


def _counts(text: str) -> int | list[int]:
    """Return one whole number, or one per component."""
    return [_count(part.strip()) for part in text.split(",")] if "," in text else _count(text)


def _share(text: str) -> float:
    """Return a share, given as 0.05 or as 5%."""
    value = _number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1, such as 0.05 or 5%")
    return value


def _length(text: str) -> float:
    """Return a finite number, 0 or more."""
    if not 0 <= _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, 0 or more")
    return float(text)


def _radius(text: str) -> float | str | None:
    """Return a radius as the estimators take it."""
    if text.lower() in ("auto", "blocks", "cv", "signal", "none"):
        return None if text.lower() == "none" else text.lower()
    if not _number(text) >= 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number from 1, auto or none, or signal or blocks or cv"
        )
    return float(text)


def _radii(text: str) -> Any:
    """Return a sweep's radii: their number, a list of them, or None."""
    if text.lower() in ("auto", "none"):
        return _radius(text)
    if text.isdecimal():
        return _count(text)
    radii = [_number(part) for part in text.split(",")]
    if not all(radius >= 1 for radius in radii):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count, or a list of numbers from 1")
    return radii


def _scale(text: str) -> list[str]:
    """Return labels that are written as a line of CSV."""
    labels = [
        " ".join(label.split()) for label in next(csv.reader([text], skipinitialspace=True), [])
    ]
    if len(labels) < 2 or not all(labels):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of levels, such as low,mid,high")
    return labels


def _delimiter(text: str) -> str:
    """Return one character."""
    character = "\t" if text in ("tab", r"\t") else text
    if len(character) != 1 or character in '"\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not one character, or tab")
    return character


def _needs_discriminant(text: str) -> NoReturn:
    """Refuse classes, with the flag that was probably meant."""
    raise argparse.ArgumentTypeError("it is for disca and dimca; to colour the rows, use --by")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
