"""The scores of a file's rows under a saved model."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from .._files.atomic import whole_file
from .._files.models import load
from .._files.reading import TableReader
from .._files.writing import write_csv
from .inputs import READING_KEY, check_outputs, roles_of, source_of
from .notes import Notes


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Write a row of scores and cos2, and any predicted class, for each row of the file."""
    check_outputs(filter(None, [arguments.out]), [arguments.model, arguments.file])
    estimator = load(arguments.model)
    if arguments.handle_unknown and estimator._categorical:
        estimator.set_params(handle_unknown=arguments.handle_unknown)
    tables = _tables(estimator, _reader(estimator, arguments, notes))
    if arguments.out is None:
        write_csv(tables, sys.stdout)
        return
    with whole_file(arguments.out) as path, path.open("w", encoding="utf-8", newline="") as file:
        write_csv(tables, file)


def _reader(estimator: Any, arguments: argparse.Namespace, notes: Notes) -> TableReader:
    """Return a reader that reads the file as the fit's file was read."""
    model, source = estimator._model, source_of(arguments, notes)
    roles = roles_of(arguments, estimator.metadata_.get(READING_KEY, {}))
    if not arguments.id and roles.id not in next(source.frames()).columns:
        roles = replace(roles, id=None)
    categorical = estimator._categorical and estimator.indicator_groups is None
    expected = model.schema.names if model.schema.named else None
    if expected is None and categorical:  # fitted to an array, so the columns go by position
        found = next(TableReader(source, roles, categorical).chunks()).X.columns.tolist()
        estimator._reader(model.schema).checked(replace(model.schema, names=tuple(found)))
        return TableReader(
            source, roles, True, found, replace(model.codebook.levels, variables=tuple(found))
        )
    return TableReader(
        source, roles, categorical, expected, model.codebook.levels if categorical else None
    )


def _tables(estimator: Any, reader: TableReader) -> Iterator[pd.DataFrame]:
    for chunk in reader.chunks():
        table = estimator.row_table(chunk.X)
        yield (
            table.assign(predicted=estimator.predict(chunk.X)) if estimator._discriminant else table
        )
