"""The scores of a file's rows under a saved model."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from .._arrays import to_host
from .._atomic import whole_file
from .._estimators.describing.typology import clusters_of
from .._estimators.results.view import View
from .._files.genotypes import is_bed, read_genotypes
from .._files.loading import Loader, Settled
from .._files.row_reader import Data
from .._files.sources import File
from .._saving.csv_text import write_csv
from .._saving.models import load
from .._tables.stores.genotypes import Genotypes
from .genotypes import without_rows
from .inputs import READING_KEY, check_outputs, open_input, reading_options
from .notes import Notes
from .results import with_scale_scores


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Write a row of scores and cos2, and any cluster or class, for each row of the file."""
    check_outputs(filter(None, [arguments.out]), [arguments.model, arguments.file])
    model = load(arguments.model)
    view = View(model).tables[0]  # of two tables, the file is X
    for name in ("metadata_", "recoder_"):
        if hasattr(model, name):
            setattr(view.estimator, name, getattr(model, name))
    if arguments.handle_unknown and view.is_categorical:
        view.estimator.handle_unknown = arguments.handle_unknown
    with ExitStack() as stack:
        if is_bed(arguments.file):
            chunks: Iterable[Any] = [
                without_rows(read_genotypes(arguments.file), arguments.drop_row)
            ]
        else:
            chunks = _new_rows(view, stack.enter_context(open_input(arguments)), arguments, notes)
        tables = (_table(view, X) for X in chunks if len(X))
        if arguments.out is None:
            write_csv(tables, sys.stdout)
            return
        with whole_file(arguments.out) as path, path.open("w", encoding="utf-8", newline="") as out:
            write_csv(tables, out)


def _table(view: View, X: Any) -> pd.DataFrame:
    estimator: Any = view.estimator
    # cos2 would need the variants that are dropped too.
    if view.has_genotypes and view.is_sparse:
        scores = to_host(estimator.transform(X))
        names = [f"score_{k + 1}" for k in range(view.n_components)]
        table = pd.DataFrame(
            scores, X.samples.index if isinstance(X, Genotypes) else X.index, names
        )
    else:
        table = estimator.row_table(X)
    if view.scales is not None:
        table = with_scale_scores(table, estimator.scale_scores(X))
    if (clusters := getattr(estimator, "clusters_", None)) is not None:
        table["cluster"] = clusters_of(clusters, table.filter(regex="^score_").to_numpy())
    return table.assign(predicted=estimator.predict(X)) if view.is_discriminant else table


def _new_rows(
    view: View, file: File, arguments: argparse.Namespace, notes: Notes
) -> Iterator[pd.DataFrame]:
    """Yield the file's rows, read and recoded as the fit's were."""
    estimator: Any = view.estimator
    reading, fitted = estimator.metadata_.get(READING_KEY, {}), view.levels
    settled = Settled(
        reading=reading | {"id": None} if arguments.id else reading,
        columns=view.input_names,
        check_width=view.check_width,
        levels=None if fitted is None else dict(zip(fitted.variables, fitted.values, strict=True)),
        recoder=getattr(estimator, "recoder_", None),
    )
    categorical = view.is_categorical and getattr(estimator, "indicator_groups", None) is None
    options = replace(reading_options(arguments, reading), is_mixed=view.is_mixed)
    data = Loader(file, options, notes.add, categorical, settled=settled).load(may_stream=True)
    for chunk in [data] if isinstance(data, Data) else data:
        with _lenient_with_short_rows(chunk, estimator, notes):
            yield chunk.X


@contextmanager
def _lenient_with_short_rows(chunk: Data, estimator: Any, notes: Notes) -> Iterator[None]:
    """Let the rows that the fit would have left out have answers, and gaps, that it never saw."""
    answered = chunk.answered
    if (
        answered is None
        or answered.all()
        or estimator.get_params().get("handle_unknown") != "error"
    ):
        yield
        return
    if answered.any():  # this refuses an unknown answer in any other row
        estimator.transform(chunk.X[answered.to_numpy()])
    notes.add(
        "Rows that answered too little for the fit are kept; what it did not see of them is "
        "filled in, as by --handle-unknown average."
    )
    estimator.set_params(handle_unknown="average")
    yield
    estimator.set_params(handle_unknown="error")
