"""The command `pls`: two tables, from one file or from two."""

import argparse
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._files.genotypes import is_bed, read_genotypes
from .._files.loading import Loader
from .._files.options import ReadingOptions
from .._files.row_reader import Data
from .._files.sources import File, opened
from .._messages import counted, listing
from .analyse import check_folder, estimator_of, fitted_to
from .genotypes import without_rows
from .inputs import READING_KEY, columns_named, open_input, reading_options
from .notes import Notes
from .results import FittedFile, deliver

# Each entry of these goes to the file that has its column.
_SHARED = ("drop", "numbers", "categories", "supplementary", "as_categories", "as_numbers", "by")


class _ReadTable(NamedTuple):
    """One table as it was read; a `.bed` has no loader."""

    name: str
    data: Data
    loader: Loader | None

    @property
    def labels(self) -> pd.Index:
        """The labels of the rows."""
        X: Any = self.data.X
        labels: pd.Index = X.samples.index if self.loader is None else X.index
        return labels

    def take(self, labels: pd.Index) -> "_ReadTable":
        """Return the rows that have some labels, in their order."""
        rows = self.labels.get_indexer(labels)
        X: Any = self.data.X
        return self._replace(data=Data(X[rows]) if self.loader is None else self.data.take(rows))


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Analyse two tables."""
    if not (arguments.y or arguments.second):
        raise ValueError("Name the second table: its columns with --y, or its file with --with.")
    if is_bed(arguments.file) and arguments.second is None:
        raise ValueError(f"{arguments.file} has only genotypes; give the traits with --with.")
    paths = [arguments.file, *filter(None, [arguments.second])]
    check_folder(arguments.out, paths)
    estimator: Any = estimator_of(arguments).set_params(counts=arguments.counted)
    x, y = _read(arguments, notes)
    left_out = [line for side in (x, y) if side.loader for line in side.loader.left_out]
    if arguments.second is not None:
        x, y = _joined(x, y, left_out)
    parts: dict[str, Any] = {
        role: _beside([getattr(side.data, role) for side in (x, y)])
        for role in ("by", "supplementary", "weights")
    }
    data = Data(x.data.X, y.data.X, **parts)  # type: ignore[arg-type]
    fitted_to(estimator, data, arguments, notes)
    loaders = [side.loader for side in (x, y) if side.loader is not None]
    if x.loader is not None and x.loader.recoding.recoder is not None:
        estimator.recoder_ = x.loader.recoding.recoder
    outcome = FittedFile(
        estimator,
        data,
        name=" and ".join(dict.fromkeys([x.name, y.name])),
        metadata={} if x.loader is None else {READING_KEY: x.loader.reading},
        questions={
            k: v for one in loaders for k, v in one.source.questions(one.recoding.outputs).items()
        },
        set_aside={name: why for one in loaders for name, why in one.set_aside.items()},
        left_out=list(dict.fromkeys(left_out)),
        as_numbers=[name for one in loaders for name in one.as_numbers],
    )
    deliver(outcome, arguments, notes)


def _read(arguments: argparse.Namespace, notes: Notes) -> tuple[_ReadTable, _ReadTable]:
    options = reading_options(arguments, {})
    with ExitStack() as stack:
        first = None if is_bed(arguments.file) else stack.enter_context(open_input(arguments))
        second = first
        if arguments.second is not None:
            is_calls = is_bed(arguments.second)
            second = (
                None
                if is_calls
                else stack.enter_context(opened(arguments.second, arguments.max_inflation))
            )
        of_x, of_y = _shared_out(options, first, second, arguments.y or [])
        x = _table(first, arguments.file, of_x, arguments.counted == "x", notes)
        y = _table(
            second, arguments.second or arguments.file, of_y, arguments.counted == "y", notes
        )
    return x, y


def _shared_out(
    options: ReadingOptions, first: File | None, second: File | None, wanted: list[str]
) -> tuple[ReadingOptions, ReadingOptions]:
    """Return the options of X and of Y."""
    if second is None:
        return options, options
    names = second.source(options, lambda line: None, False).names
    columns = [name for entry in wanted for name in columns_named(names, entry, "y")]
    x_names = None if first is None else first.source(options, lambda line: None, False).names

    def is_of_x(entry: str) -> bool:
        return x_names is not None and bool(x_names.matching(entry) or not names.matching(entry))

    of_x: dict[str, Any] = {n: [e for e in getattr(options, n) if is_of_x(e)] for n in _SHARED}
    of_y: dict[str, Any] = {n: [e for e in getattr(options, n) if not is_of_x(e)] for n in _SHARED}
    if options.weights is not None:
        (of_y if is_of_x(options.weights) else of_x)["weights"] = None
    if first is second:
        of_x["drop"] += columns
        of_y |= {"numbers": options.numbers, "categories": options.categories, "drop": options.drop}
    return replace(options, **of_x), replace(options, keep=columns, **of_y)


def _table(
    file: File | None, path: Path | None, options: ReadingOptions, is_counts: bool, notes: Notes
) -> _ReadTable:
    name = "Standard input" if path is None else path.name
    if file is None:
        assert path is not None
        calls: Any = without_rows(read_genotypes(path), list(options.drop_row))
        return _ReadTable(name, Data(calls), None)
    loader = Loader(file, options, notes.add, not is_counts)
    loader.may_be_alone = True
    data = loader.load()
    assert isinstance(data, Data)
    return _ReadTable(name, data, loader)


def _joined(x: _ReadTable, y: _ReadTable, left_out: list[str]) -> tuple[_ReadTable, _ReadTable]:
    """Match the rows of two files by their ids. Genotypes may have more samples, or fewer."""
    for side in (x, y):
        if side.loader is not None and side.loader.reading["id"] is None:
            raise ValueError(f"Name the column that labels the rows of {side.name} with --id.")
        if not side.labels.is_unique:
            repeated = listing(side.labels[side.labels.duplicated()].unique(), 3)
            raise ValueError(f"{side.name} repeats the id {repeated}; give each row one line.")
    common = x.labels[x.labels.isin(y.labels)]
    for side, other in ((x, y), (y, x)):
        lacking = side.labels.difference(common, sort=False)
        if len(lacking) and (common.empty or (x.loader and y.loader)):
            raise ValueError(
                f"The two tables have different rows: {other.name} lacks {listing(lacking, 3)} of "
                f"{side.name}. Give both the same rows."
            )
        if len(lacking):
            left_out.append(
                f"Left out, since {other.name} lacks them: {counted(len(lacking), 'row')}."
            )
    return x.take(common), y.take(common)


def _beside(parts: list[Any]) -> Any:
    """Return what either table's file has in some role."""
    parts = [part for part in parts if part is not None]
    if len(parts) < 2:
        return parts[0] if parts else None
    return pd.concat(parts, axis=1)
