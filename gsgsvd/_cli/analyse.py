"""The four analyses and the demo: from a file to a fitted estimator."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from .._estimators import estimators
from .._estimators.classes.analysis import Analysis
from .._files.reading import Data, TableReader, joined, without_empty_columns
from .._solver.operators.spectrum import RankError
from ..datasets import load_wine
from .inputs import READING_KEY, check_outputs, roles_of, source_of
from .notes import Notes
from .results import FILES, Outcome, deliver

_KINDS = {"ca": "CA", "mca": "MCA", "disca": "DiSCA", "dimca": "DiMCA"}
_CHUNKS_IN_MEMORY = 20  # a longer file of answers is counted chunk by chunk, and read twice
_SAMPLE_CELLS = 2_000_000  # of such a file, kept for the report's maps


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Analyse a file."""
    if arguments.out is not None:
        check_outputs([arguments.out / name for name in FILES], [arguments.file])
    estimator = _estimator(arguments)
    reader = TableReader(
        source_of(arguments, notes), roles_of(arguments, {}), estimator._categorical
    )
    chunks = reader.chunks()
    needs_rows = not estimator._discriminant and arguments.row_radius is not None
    head = list(islice(chunks, None if needs_rows else _CHUNKS_IN_MEMORY + 1))
    streamed = not needs_rows and len(head) > _CHUNKS_IN_MEMORY
    if streamed:
        data, empty = _count(estimator, chain(head, chunks))
        if empty.any():  # known only now, so count again without them
            without_empty_columns(data.X, empty, notes.add)
            reader.roles = replace(reader.roles, drop=[*reader.roles.drop, *empty.index[empty]])
            estimator = _estimator(arguments)
            data, _ = _count(estimator, reader.chunks())
        notes.add(
            f"The file was read in chunks; maps of the rows and any accuracy use {len(data.X):,} "
            "of them, drawn at random."
        )
    else:
        data = joined(head)
        data = data._replace(X=without_empty_columns(data.X, data.X.isna().all(), notes.add))
    try:
        _solve(estimator, data, streamed)
    except RankError as error:
        if arguments.n_components is not None or error.rank != 1:
            raise
        notes.add("The table has rank 1, so there is one component and no map.")
        _solve(estimator.set_params(n_components=1), data, streamed)
    roles = reader.roles
    metadata = {"id": reader.id_column, "na": list(roles.na), "keep_case": roles.keep_case}
    outcome = Outcome(estimator, data, arguments.file.name, {READING_KEY: metadata})
    if streamed and not estimator._discriminant:
        outcome = replace(
            outcome, row_tables=(estimator.row_table(part.X) for part in reader.chunks())
        )
    deliver(outcome, arguments, notes)


def demo(arguments: argparse.Namespace, notes: Notes) -> None:
    """Analyse the wines."""
    answers, cultivar = load_wine()
    data = Data(answers, None, cultivar, None)
    deliver(
        Outcome(estimators.SparseMCA().fit(answers), data, "Italian wines", {}), arguments, notes
    )


def _estimator(arguments: argparse.Namespace) -> Analysis:
    """Return the sparse estimator or, if neither side has a radius, the classical one."""
    sparse = arguments.row_radius is not None or arguments.column_radius is not None
    estimator: Analysis = getattr(estimators, "Sparse" * sparse + _KINDS[arguments.command])()
    known = estimator.get_params()
    given = {
        name: value
        for name, value in vars(arguments).items()
        if name in known and (value is not None or name.endswith("_radius"))
    }
    estimator.set_params(**given)._request()  # which refuses a bad value before the file is read
    return estimator


def _solve(estimator: Analysis, data: Data, streamed: bool) -> None:
    if streamed:
        estimator.summary()
    else:
        estimator.fit(data.X, data.y, data.weights)


def _count(estimator: Any, chunks: Iterator[Data]) -> "tuple[Data, pd.Series[bool]]":
    """Add every chunk to the estimator; return a sample of the rows, and the empty columns."""
    empty: Any = True
    generator, keys = np.random.default_rng(0), np.empty(0)
    sample: list[Data] = []
    for chunk in chunks:
        estimator.partial_fit(chunk.X, chunk.y, chunk.weights)
        empty = chunk.X.isna().all() & empty
        keys = np.concat([keys, generator.random(len(chunk.X))])
        kept = np.sort(np.argsort(keys)[: max(100, _SAMPLE_CELLS // chunk.X.shape[1])])
        parts: list[Any] = [None if p is None else p.iloc[kept] for p in joined([*sample, chunk])]
        sample, keys = [Data(*parts)], keys[kept]
    return sample[0], empty
