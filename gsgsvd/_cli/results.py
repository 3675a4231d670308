"""What an analysis leaves behind: the summary on standard output, and the files."""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._arrays import to_host
from .._estimators.classes.analysis import Analysis
from .._files.atomic import whole_file
from .._files.models import save
from .._files.reading import Data
from .._files.writing import write_csv
from .._report import report, words
from .._report.cautions import cautions
from .notes import Notes

FILES = ("rows.csv", "columns.csv", "summary.csv", "model.npz", "report.html")


@dataclass(frozen=True)
class Outcome:
    """A fitted estimator, with the rows that it saw or a sample of them."""

    estimator: Analysis
    data: Data
    name: str
    metadata: dict[str, Any]
    row_tables: Iterable[pd.DataFrame] | None = None  # where the estimator kept no rows


def deliver(outcome: Outcome, arguments: argparse.Namespace, notes: Notes) -> None:
    """Write the files, if a folder was given, and print the summary."""
    estimator, data = outcome.estimator, outcome.data
    for line in cautions(estimator):
        notes.add(line)
    confusion = None if data.y is None else estimator.confusion_table(data.X, data.y, data.weights)
    written = [] if arguments.out is None else _write(outcome, arguments.out, notes)
    if arguments.json:
        print(json.dumps(_record(estimator, confusion, notes), indent=2, default=_plain))
    else:
        print("\n".join(_text(estimator, confusion)))
    sys.stdout.flush()
    if written:
        print(f"Wrote {', '.join(str(path) for path in written)}", file=sys.stderr)


def _write(outcome: Outcome, folder: Path, notes: Notes) -> list[Path]:
    """Write every file beside its place, and move them there only once all are whole."""
    estimator, page = outcome.estimator, _page(outcome, notes)
    rows = outcome.row_tables or [
        _titled(estimator.row_table(), "class" if estimator._discriminant else "row")
    ]
    tables = (rows, [_titled(estimator.column_table(), "column")], [estimator.summary()])
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file; give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in (FILES if page else FILES[:-1])]
    with ExitStack() as stack:
        staged = [stack.enter_context(whole_file(path)) for path in paths]
        for path, chunks in zip(staged, tables, strict=False):
            with path.open("w", encoding="utf-8", newline="") as file:
                write_csv(chunks, file)
        save(estimator, staged[3], metadata=outcome.metadata)
        if page:
            staged[4].write_text(page, "utf-8")
    return paths


def _page(outcome: Outcome, notes: Notes) -> str | None:
    estimator, (X, y, by, weights) = outcome.estimator, outcome.data
    needs_rows = estimator._discriminant or estimator._model.rows is None
    try:
        return report(
            estimator,
            X=X if needs_rows else None,
            y=y,
            by=by,
            sample_weight=weights if needs_rows else None,
            title=f"{outcome.name}: {words.method_name(estimator).lower()}",
            notes=notes.lines,
        )
    except ImportError as error:
        notes.add(f"No report.html was written. {error}")
        return None


def _titled(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table if any(table.index.names) else table.rename_axis(name)


def _text(estimator: Analysis, confusion: pd.DataFrame | None) -> Iterator[str]:
    def paragraph(sentences: list[str], indent: str = "") -> str:
        return textwrap.fill(
            " ".join(sentences),
            88,
            initial_indent=indent,
            subsequent_indent=indent + "  " * bool(indent),
            break_on_hyphens=False,
        )

    header, rows, _ = words.summary_table(estimator)
    yield paragraph(words.overview(estimator) + words.sparsity(estimator))
    yield ""
    for row in (header, *rows):
        yield "  ".join(cell.rjust(len(title)) for cell, title in zip(row, header, strict=True))
    for k in range(estimator._model.n_components):
        heading, sentences = words.component(estimator, k)
        yield f"\n{heading}"
        yield from (paragraph([sentence], "  ") for sentence in sentences)
    if confusion is not None:
        yield "\n" + paragraph([words.confusion(confusion).caption])


def _record(estimator: Analysis, confusion: pd.DataFrame | None, notes: Notes) -> dict[str, Any]:
    status = estimator._model.status
    record = {
        "estimator": type(estimator).__name__,
        "eigenvalues": to_host(estimator.eigenvalues_),
        "explained_inertia_ratio": to_host(estimator.explained_inertia_ratio_),
        "total_inertia": estimator.total_inertia_,
        "row_radius": status.row_radius,
        "column_radius": status.column_radius,
        "selected": estimator.selected_,
        "selected_rows": None if status.row_radius is None else estimator.selected_rows_,
        "sparsity": asdict(status.sparsity),
        "converged": status.converged,
        "feasible": status.feasible,
    }
    if confusion is not None:
        record["accuracy"] = confusion.to_numpy().trace() / confusion.to_numpy().sum()
    return record | {"notes": notes.lines}


def _plain(value: Any) -> Any:
    return value.tolist()
