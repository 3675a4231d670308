"""What the command does differently for a PLINK file: its flags, its defaults and its samples."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._files.genes import read_genes
from .._files.genotypes import is_bed, read_genotypes
from .._files.row_reader import Data
from .._files.sources import opened
from .._files.traits import traits_of_file, traits_of_samples
from .._messages import counted, listing, option
from .._tables.stores.genotypes import Genotypes
from .inputs import reading_options
from .notes import Notes

_VARIANTS_KEPT = 100
_GENES_KEPT = 20
_OWN_FLAGS = ("traits", "genes", "gene_window")
_TABLE_FLAGS = (
    *("keep", "drop", "supplementary_row", "max_levels", "exclude", "exclude_missing"),
    *("order", "bin", "rename", "pool_rare", "split", "min_answered"),
)


class StudyFiles(NamedTuple):
    """The calls with their traits, and what else was read beside them."""

    data: Data
    genes: dict[str, list[str]] | None
    left_out: list[str]
    as_numbers: list[Any]


def check_flags(arguments: argparse.Namespace) -> None:
    """Refuse the flags that do not suit the file, which may or may not be a `.bed`."""
    flags = vars(arguments)
    if not is_bed(arguments.file):
        if given := [name for name in _OWN_FLAGS if flags.get(name) is not None]:
            raise ValueError(f"{option(given[0])} is for a PLINK .bed file.")
        return
    if "mca" not in arguments.command:
        raise ValueError(
            f"{arguments.file} holds genotypes, which are categories; use mca or dimca."
        )
    if given := [name for name in _TABLE_FLAGS if flags[name] not in (None, False)]:
        raise ValueError(
            f"{option(given[0])} does not go with a .bed file. Choose its variants and samples "
            "with PLINK, as with --extract, --maf or --mind."
        )
    if arguments.missing == "level":
        raise ValueError(
            "--missing level does not go with a .bed file: failed calls would make components of "
            "their own, so they are averaged."
        )
    if arguments.gene_window is not None and arguments.genes is None:
        raise ValueError("--gene-window widens the ranges of --genes; give that too.")
    if arguments.id is not None and arguments.traits is None:
        raise ValueError("--id names a column of --traits; the samples' own ids are in the .fam.")
    if arguments.genes is not None and (arguments.classical or arguments.column_radius is None):
        raise ValueError("--genes keeps or drops whole genes, so it needs a sparse fit.")


def input_files(arguments: argparse.Namespace) -> list[Path | None]:
    """Return every file that an analysis reads."""
    if not is_bed(arguments.file):
        return [arguments.file]
    own = [arguments.file.with_suffix(suffix) for suffix in (".bed", ".bim", ".fam")]
    return [*own, *filter(None, [arguments.traits, arguments.genes])]


def read_study(arguments: argparse.Namespace, notes: Notes) -> StudyFiles:
    """Open the calls, and join the traits and the genes to them."""
    calls = without_rows(read_genotypes(arguments.file), arguments.drop_row)
    left_out = (
        [f"Left out by name: sample {listing(arguments.drop_row)}."] if arguments.drop_row else []
    )
    options = reading_options(arguments, {})
    if arguments.traits is None:
        traits, roles = traits_of_samples(options, calls)
    else:
        with opened(arguments.traits, arguments.max_inflation) as file:
            traits, roles = traits_of_file(file, options, calls, notes.add)
        is_listed = calls.samples.index.isin(traits.index)
        if not is_listed.all():
            lacking = counted(int(np.count_nonzero(~is_listed)), "sample")
            left_out.append(f"Left out, since {arguments.traits.name} lacks them: {lacking}.")
            calls = calls[is_listed]
    for name in (*roles["classes"], *roles["weights"]):
        is_known = traits[name].notna().to_numpy()
        if not is_known.any():
            raise ValueError(f"No sample has a value of {name!r}.")
        if not is_known.all():
            lacking = counted(int(np.count_nonzero(~is_known)), "sample")
            left_out.append(f"Left out, without a value of {name!r}: {lacking}.")
            calls = calls[is_known]
            traits = traits[is_known]
    genes = None
    if arguments.genes is not None:
        genes = read_genes(arguments.genes, calls, gene_window=arguments.gene_window or 0)
        n_inside = len({name for members in genes.values() for name in members})
        if n_outside := calls.shape[1] - n_inside:
            notes.add(
                f"{counted(len(genes), 'gene')} hold {counted(n_inside, 'variant')}. Each of the "
                f"other {n_outside:,} is a group of its own."
            )
    return StudyFiles(_data(calls, traits, roles), genes, left_out, roles["as_numbers"])


def without_rows(calls: Genotypes, ids: list[str] | None) -> Genotypes:
    """Return the calls without the samples of `--drop-row`."""
    if not ids:
        return calls
    if unknown := [name for name in ids if name not in calls.samples.index]:
        fam = calls.store.path.with_suffix(".fam")
        raise ValueError(f"--drop-row names {listing(unknown)}, but {fam} has no such sample.")
    return calls[~calls.samples.index.isin(ids)]


def set_defaults(arguments: argparse.Namespace, study: StudyFiles, notes: Notes) -> None:
    """Keep every row and a readable number of variants or genes, unless the flags say otherwise."""
    given = getattr(arguments, "given", ())
    if arguments.classical:
        return
    if "row_radius" not in given and arguments.n_selected_rows is None:
        arguments.row_radius = None
    if "column_radius" in given or arguments.n_selected is not None or arguments.sweeps:
        return
    is_given = not isinstance(arguments.row_radius, str) and arguments.n_selected_rows is None
    if arguments.command == "dimca" and is_given:
        arguments.column_radius = "cv"
        noun = "variants" if study.genes is None else "genes"
        notes.add(f"Cross-validation chooses how many {noun} to keep; --n-selected sets a number.")
        return
    if study.genes is None:
        noun, usual, total = "variant", _VARIANTS_KEPT, study.data.X.shape[1]
    else:
        noun, usual, total = "gene", _GENES_KEPT, len(study.genes)
    arguments.n_selected = max(1, min(usual, total // 2))
    rows = ""
    if arguments.row_radius is None and arguments.n_selected_rows is None:
        rows = " and every class" if arguments.command == "dimca" else " and every sample"
    notes.add(
        f"Each component keeps up to {counted(arguments.n_selected, noun)}{rows}; --n-selected "
        "sets another number."
    )


def _data(calls: Any, traits: pd.DataFrame, roles: dict[str, list[str]]) -> Data:
    data = Data(calls)
    for name in roles["classes"]:
        data = data._replace(y=traits[name])
    for name in roles["weights"]:
        data = data._replace(weights=_numbers(traits[name]))
    if roles["by"]:
        data = data._replace(by=traits[roles["by"]])
    described = [*roles["supplementary"], *roles["as_categories"], *roles["as_numbers"]]
    if not described:
        return data
    supplementary = traits[list(dict.fromkeys(described))].copy()
    for name in roles["as_categories"]:
        supplementary[name] = supplementary[name].astype("category")
    for name in roles["as_numbers"]:
        supplementary[name] = _numbers(supplementary[name])
    return data._replace(supplementary=supplementary)


def _numbers(column: "pd.Series[Any]") -> "pd.Series[float]":
    numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
    if (is_text := numbers.isna() & column.notna()).any():
        raise ValueError(
            f"The trait {column.name!r} must hold numbers, but has {listing(column[is_text], 3)}."
        )
    return numbers
