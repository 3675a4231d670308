"""The scores of a file's rows under a saved model."""

import argparse
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._estimators.results.view import View
from .._files.answers.reader import AnswerReader
from .._files.answers.screening import Screening
from .._files.atomic import whole_file
from .._files.counts.crossing import Crossing
from .._files.counts.reader import CountReader
from .._files.data import Data, joined
from .._files.models import load
from .._files.options import ReadingOptions
from .._files.roles import assign_roles
from .._files.sources import File, Source
from .._files.writing import write_csv
from .inputs import READING_KEY, check_outputs, open_input, reading_options
from .notes import Notes


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Write a row of scores and cos2, and any predicted class, for each row of the file."""
    check_outputs(filter(None, [arguments.out]), [arguments.model, arguments.file])
    view = View(load(arguments.model))
    if arguments.handle_unknown and view.is_categorical:
        view.estimator.set_params(handle_unknown=arguments.handle_unknown)
    with open_input(arguments) as file:
        tables = (_table(view, X) for X in _new_rows(view, file, arguments, notes) if len(X))
        if arguments.out is None:
            write_csv(tables, sys.stdout)
            return
        with whole_file(arguments.out) as path, path.open("w", encoding="utf-8", newline="") as out:
            write_csv(tables, out)


def _table(view: View, X: pd.DataFrame) -> pd.DataFrame:
    estimator: Any = view.estimator
    table: pd.DataFrame = estimator.row_table(X)
    return table.assign(predicted=estimator.predict(X)) if view.is_discriminant else table


def _new_rows(
    view: View, file: File, arguments: argparse.Namespace, notes: Notes
) -> Iterator[pd.DataFrame]:
    """Yield the file's rows, read and recoded as the fit's were."""
    estimator: Any = view.estimator
    reading = estimator.metadata_.get(READING_KEY, {})
    options = reading_options(arguments, reading)
    categorical = view.is_categorical and estimator.indicator_groups is None
    if options.rows:
        source = file.source(options, notes.add, counts=False)
        if all(map(source.names.matching, [*options.rows, *options.columns])):
            yield _crossed(view, source, options, reading)
            return
        options = replace(options, rows=(), columns=(), counts=None, weights=None)
    source = file.source(options, notes.add, counts=not categorical)
    if not arguments.id and options.id not in source.header.names:
        options = replace(options, id=None)
    if categorical:
        yield from (chunk.X for chunk in _answers(view, source, options, reading))
    else:
        yield _counts(view, source, options, reading.get("renamed", {}))


def _counts(
    view: View, source: Source, options: ReadingOptions, renamed: Mapping[Any, str]
) -> pd.DataFrame:
    expected = view.input_names
    own = expected and [
        name if name in source.header.names else renamed.get(name, name) for name in expected
    ]
    roles = assign_roles(source, options, own)
    X = CountReader(source, options, roles, for_model=expected is not None).read().X
    return X if expected is None else X.set_axis(pd.Index(list(expected), dtype=object), axis=1)


def _crossed(
    view: View, source: Source, options: ReadingOptions, reading: Mapping[str, Any]
) -> pd.DataFrame:
    crossing = Crossing(source, replace(options, id=None))
    lines = joined(_answers(view, source, crossing.options, reading))
    return crossing.table(lines, view.input_names).X


def _answers(
    view: View, source: Source, options: ReadingOptions, reading: Mapping[str, Any]
) -> Iterator[Data]:
    recoder = getattr(view.estimator, "recoder_", None)
    fitted = view.levels
    levels = {} if fitted is None else dict(zip(fitted.variables, fitted.values, strict=True))
    expected, numeric = view.input_names, set()
    if expected is None:  # fitted to an array, so the columns go by position
        expected = tuple(assign_roles(source, options).analysed)
        view.check_width(list(expected))
        levels, recoder = dict(zip(expected, levels.values(), strict=True)), None
    if recoder is not None:
        levels, numeric = _raw_levels(recoder, levels), set(recoder.cuts_)
        expected = tuple(
            name
            for name, outputs in recoder.names_.items()
            if fitted is None or {*outputs} & {*fitted.variables} or name in source.header.names
        )
        options = replace(options, split=[source.names.fitted(name) for name in recoder.options_])
    roles = assign_roles(source, replace(options, keep=()), expected)
    screening = Screening(boxes=reading.get("boxes", {}))
    reader = AnswerReader(
        source, options, roles, screening=screening, levels=levels, numeric=numeric
    )
    for chunk in reader.chunks():
        if recoder is None:
            yield chunk
            continue
        X = recoder.transform(chunk.X)
        short = ~recoder.answered(chunk.X) if recoder.min_answered else np.zeros(0, dtype=bool)
        with _lenient_with(short, X, view, source):
            yield chunk._replace(X=X)


@contextmanager
def _lenient_with(short: Any, X: pd.DataFrame, view: View, source: Source) -> Iterator[None]:
    """Let the rows that the fit would have left out have answers, and gaps, that it never saw."""
    estimator: Any = view.estimator
    if not short.any() or estimator.get_params().get("handle_unknown") != "error":
        yield
        return
    if not short.all():
        estimator.transform(X[~short])  # which refuses an unknown answer in any other row
    source.note(
        "Rows that answered too little for the fit are kept; what it did not see of them is "
        "filled in, as by --handle-unknown average."
    )
    estimator.set_params(handle_unknown="average")
    yield
    estimator.set_params(handle_unknown="error")


def _raw_levels(recoder: Any, levels: Mapping[Any, Any]) -> dict[Any, list[Any]]:
    """Return the levels that each column had before it was recoded."""
    raw = {}
    for name, outputs in recoder.names_.items():
        if name not in recoder.cuts_ and name not in recoder.options_:
            pools = recoder.pools_.get(name, {})
            known = levels.get(outputs[0]) or recoder.orders_.get(name, ())
            raw[name] = [member for level in known for member in pools.get(level, [level])]
    return raw
