"""The analyses of one table, and the demo: from a file to a fitted estimator."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._estimators import estimators
from .._estimators.bases.analysis import Analysis
from .._estimators.results.view import View
from .._estimators.state import mark_as_chosen
from .._files.genotypes import is_bed
from .._files.loading import Loader
from .._files.row_reader import Data, joined_chunks
from .._messages import collected_warnings, listing, option, warning_kind
from .._solver.spectrum import RankError
from .._tables.coding.levels import EVERY_MISSING
from . import genotypes
from .inputs import (
    READING_KEY,
    check_outputs,
    columns_named,
    open_input,
    reading_options,
    recoding_options,
)
from .notes import Notes
from .results import ALL_FILES, FittedFile, deliver, with_scale_scores
from .sweeps import SWEEP_FILES, adopt_best

_KINDS = {
    "ca": "CA",
    "mca": "MCA",
    "disca": "DiSCA",
    "dimca": "DiMCA",
    "famd": "FAMD",
    "mfa": "MFA",
    "pls": "PLSC",
}
_SPARSITY = (
    *("row_radius", "column_radius", "n_selected", "n_selected_rows"),
    *("x_radius", "y_radius", "n_selected_x", "n_selected_y"),
)
_SAMPLE_CELLS = 2_000_000  # of a file that is counted in chunks, kept for the report's maps


def run(arguments: argparse.Namespace, notes: Notes) -> None:
    """Analyse a file, which is opened once the flags are known to be sound."""
    genotypes.check_flags(arguments)
    check_folder(arguments.out, genotypes.input_files(arguments))
    if is_bed(arguments.file):
        _analyse_genotypes(arguments, notes)
        return
    estimator = estimator_of(arguments)
    with open_input(arguments) as file:
        options, recoding = reading_options(arguments, {}), recoding_options(arguments)
        loader = Loader(file, options, notes.add, View(estimator).is_categorical, recoding)
        _analyse(estimator, loader, arguments, notes)


def check_folder(folder: Path | None, inputs: list[Path | None]) -> None:
    """Refuse an `--out` that is no folder, or whose files would overwrite an input."""
    if folder is not None:
        check_outputs([folder / name for name in (*ALL_FILES, *SWEEP_FILES)], inputs)
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"--out {folder} is a file; give a folder.")


def _analyse(
    estimator: Analysis, loader: Loader, arguments: argparse.Namespace, notes: Notes
) -> None:
    has_sparse_rows = arguments.row_radius is not None or arguments.n_selected_rows is not None
    is_refitted = arguments.stability or arguments.clusters or arguments.validate is True
    is_refitted = is_refitted or arguments.sweeps or arguments.column_radius == "cv"
    needs_rows = is_refitted or (has_sparse_rows and not View(estimator).is_discriminant)
    data = loader.load(may_stream=not needs_rows)
    if isinstance(data, Data):
        _name_columns(estimator, loader, arguments)
        outcome = FittedFile(fitted_to(estimator, data, arguments, notes), data)
    else:
        outcome = _of_chunks(data, loader, arguments, notes)
    fitted: Any = outcome.estimator
    if loader.recoding.recoder is not None:
        fitted.recoder_ = loader.recoding.recoder
    outcome = replace(
        outcome,
        name="Standard input" if arguments.file is None else arguments.file.name,
        metadata={READING_KEY: loader.reading},
        questions=loader.source.questions(loader.recoding.outputs),
        set_aside=loader.set_aside,
        left_out=loader.left_out,
        as_numbers=loader.as_numbers,
    )
    deliver(outcome, arguments, notes)


def _analyse_genotypes(arguments: argparse.Namespace, notes: Notes) -> None:
    study = genotypes.read_study(arguments, notes)
    genotypes.set_defaults(arguments, study, notes)
    estimator = estimator_of(arguments)
    if study.genes is not None:
        estimator.set_params(column_groups=study.genes, group_weights="size")
    outcome = FittedFile(
        fitted_to(estimator, study.data, arguments, notes),
        study.data,
        name=arguments.file.name,
        left_out=study.left_out,
        as_numbers=study.as_numbers,
    )
    deliver(outcome, arguments, notes)


def demo(arguments: argparse.Namespace, notes: Notes) -> None:
    """Analyse the wines."""
    from ..datasets import load_wine

    answers, cultivar = load_wine()
    data = Data(answers, by=cultivar.to_frame())
    deliver(
        FittedFile(estimators.SparseMCA().fit(answers), data, "Italian wines"), arguments, notes
    )


def estimator_of(arguments: argparse.Namespace) -> Analysis:
    """Return the sparse estimator or, if neither side is to be sparse, the classical one."""
    flags = vars(arguments)
    if arguments.classical:
        asked = [name for name in _SPARSITY if name in flags.get("given", ()) and flags[name]]
        if asked:
            raise ValueError(
                f"--classical has no sparsity, so it does not go with {option(asked[0])}."
            )
        flags |= dict.fromkeys(_SPARSITY)
    if flags.get("clusters") == 1:
        raise ValueError("--clusters 1 is not valid; give 2 or more, or auto.")
    sparse = any(flags.get(name) is not None for name in _SPARSITY)
    if arguments.stability and not sparse:
        raise ValueError("--stability needs a sparse fit: a classical one keeps every variable.")
    kind = _KINDS[arguments.command]
    estimator: Analysis = getattr(estimators, f"Sparse{kind}" if sparse else kind)()
    known = set(estimator.get_params()) - {"supplementary"}  # which as a flag names columns
    given = {
        name: value
        for name, value in flags.items()
        if name in known and (value is not None or name.endswith("_radius"))
    }
    if lists := [flags[name] for name in _SPARSITY if isinstance(flags.get(name), list)]:
        given.setdefault("n_components", len(lists[0]))
    View(estimator.set_params(**given)).check_parameters()  # before the file is read
    return estimator


def fitted_to(estimator: Any, data: Data, arguments: argparse.Namespace, notes: Notes) -> Any:
    """Return the estimator, fitted. Its warnings become notes, and rank 1 gives one component."""
    if getattr(arguments, "handle_unknown", "") is None and (unseen := _unseen_answers(data)):
        notes.add(
            f"Only supplementary rows have some answers to {listing(unseen)}; those are filled in, "
            "as by --handle-unknown average, which the saved model keeps."
        )
        estimator.set_params(handle_unknown="average")
    is_fitted = False
    try:
        with collected_warnings() as caught:
            try:
                _fit(estimator, data, arguments, notes)
            except RankError as error:
                _fit(_with_one(estimator, error, arguments, notes), data, arguments, notes)
        is_fitted = True
    finally:
        # Those that the model keeps come with the results, after any artefact that explains them.
        for warning in caught:
            if not is_fitted or warning_kind(warning) is None:
                notes.add(str(warning))
    return estimator


def _fit(estimator: Any, data: Data, arguments: argparse.Namespace, notes: Notes) -> None:
    if not arguments.sweeps:
        estimator.fit(data.X, data.y, data.weights)
        return
    adopt_best(estimator, data, arguments, notes)
    estimator.fit(data.X, data.y, data.weights)
    mark_as_chosen(estimator)


def _unseen_answers(data: Data) -> list[Any]:
    extra = data.supplementary_rows
    return (
        [] if extra is None else [n for n in extra if not extra[n].isin(data.X[n].unique()).all()]
    )


def _sets(loader: Loader, entries: list[str]) -> dict[str, list[Any]]:
    """Return the variables of each `--set`, as the recoding has named them."""
    sets: dict[str, list[Any]] = {}
    for entry in entries:
        name, _, columns = entry.partition("=")
        if not (name and columns):
            raise ValueError(f"--set takes NAME=COLS, such as smell=a,b; not {entry!r}.")
        analysed = {} if loader.recoding.recoder is None else loader.recoding.recoder.names_
        for column in columns_named(loader.source.names, columns, "set"):
            sets.setdefault(name, []).extend(analysed.get(column, ()))
    return sets


def _name_columns(estimator: Any, loader: Loader, arguments: argparse.Namespace) -> None:
    """Give the estimator the sets, and the levels to exclude."""
    if entries := getattr(arguments, "set", None):
        estimator.set_params(sets=_sets(loader, entries))
        if arguments.whole_sets and View(estimator).is_sparse:
            estimator.set_params(column_groups="sets")
    levels = [*map(loader.recoding.level_name, getattr(arguments, "exclude", None) or ())]
    levels += [EVERY_MISSING] if getattr(arguments, "exclude_missing", False) else []
    if levels:
        estimator.set_params(exclude=levels)


def _with_one(estimator: Any, error: RankError, arguments: argparse.Namespace, notes: Notes) -> Any:
    """Return the estimator with one component, if the table has one and no number was given."""
    is_given = any(isinstance(vars(arguments).get(name), list) for name in _SPARSITY)
    if arguments.n_components is not None or is_given or error.rank != 1:
        raise error
    notes.add("The table has rank 1, so there is one component.")
    return estimator.set_params(n_components=1)


def _of_chunks(
    chunks: Iterator[Data], loader: Loader, arguments: argparse.Namespace, notes: Notes
) -> FittedFile:
    """Fit a file that is too long to hold; the outcome has a sample of its rows."""
    estimator, data, empty = _counted(chunks, loader, arguments)
    if empty.any():  # known only now, so count again without them
        estimator, data, _ = _counted(loader.again(empty), loader, arguments)
    notes.add(
        f"The file was read in chunks; maps of the rows and any accuracy use {len(data.X):,} "
        "of them, drawn at random."
    )
    try:
        estimator.summary()
    except RankError as error:
        none = data.take(np.arange(0))
        _with_one(estimator, error, arguments, notes).partial_fit(none.X, none.y, none.weights)
    if View(estimator).is_discriminant:
        return FittedFile(estimator, data)
    return FittedFile(estimator, data, row_tables=_row_tables(estimator, loader))


def _row_tables(estimator: Any, loader: Loader) -> Iterator[pd.DataFrame]:
    has_blocks = View(estimator).scales is not None
    for chunk in loader.again():
        if not len(chunk.X):
            continue
        table = estimator.row_table(chunk.X)
        if has_blocks:
            table = with_scale_scores(table, estimator.scale_scores(chunk.X))
        yield table


def _counted(
    chunks: Iterator[Data], loader: Loader, arguments: argparse.Namespace
) -> "tuple[Any, Data, pd.Series[bool]]":
    """Return an estimator that has counted every chunk, a sample of rows, and the empty columns."""
    estimator: Any = estimator_of(arguments)
    empty: Any = True
    generator, keys = np.random.default_rng(0), np.empty(0)
    sample: list[Data] = []
    for chunk in chunks:
        _name_columns(estimator, loader, arguments)
        estimator.partial_fit(chunk.X, chunk.y, chunk.weights)
        empty = chunk.X.isna().all() & empty
        keys = np.concat([keys, generator.random(len(chunk.X))])
        kept = np.sort(np.argsort(keys)[: max(100, _SAMPLE_CELLS // chunk.X.shape[1])])
        sample, keys = [joined_chunks([*sample, chunk]).take(kept)], keys[kept]
    return estimator, sample[0], empty
