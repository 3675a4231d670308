"""The traits of genotyped samples, from a file of their own or the `.fam`, joined by id."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._messages import counted, listing, option
from .._tables.stores.genotypes import Genotypes
from .loading import Loader
from .options import ReadingOptions
from .row_reader import Data
from .sources import File

_NO_PHENOTYPE = ("-9", "NA", "nan")
_CASES_AND_CONTROLS = {"0", "1", "2"}  # of which PLINK takes 0 for missing too


def traits_of_file(
    file: File, options: ReadingOptions, calls: Genotypes, note: Callable[[str], None]
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the named columns, with a row for each sample that the file has; and their roles."""
    source = file.source(options, lambda line: None, False)
    roles = {role: source.names.every(names, role) for role, names in _named(options).items()}
    wanted = list(dict.fromkeys(name for names in roles.values() for name in names))
    label = options.id or next((n for n in source.header.names if n.lower() in ("id", "iid")), None)
    if label is None:
        raise ValueError(
            f"Name the column of {source.name} that holds the samples' ids with {option('id')}; "
            f"its columns are {listing(source.header.names)}."
        )
    if not wanted:
        raise ValueError(
            f"Nothing of {source.name} is used. Name its columns with {option('supplementary')} "
            f"or {option('by')}."
        )
    no_roles = dict.fromkeys(("by", "supplementary", "as_categories", "as_numbers", "drop_row"), ())
    options = replace(options, classes=None, weights=None, **no_roles)  # type: ignore[arg-type]
    data = Loader(file, replace(options, id=label, keep=wanted, for_frame=True), note, True).load()
    assert isinstance(data, Data)
    if empty := [name for name in wanted if name not in data.X]:
        raise ValueError(f"{source.name} has nothing under {listing(empty)}.")
    return _joined(data.X, calls, source.name, note), roles


def traits_of_samples(
    options: ReadingOptions, calls: Genotypes
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the same from the `.fam` file, which has the family, the sex and one phenotype."""
    samples = calls.samples
    pheno = samples["pheno"].mask(samples["pheno"].isin(_NO_PHENOTYPE))
    if set(pheno.dropna()) <= _CASES_AND_CONTROLS:
        pheno = pheno.mask(pheno == "0")
    elif (numbers := pd.to_numeric(pheno, errors="coerce")).count() == pheno.count():
        pheno = numbers
    sex = samples["sex"].map({1: "male", 2: "female"})
    traits = pd.DataFrame({"fid": samples["fid"], "sex": sex, "pheno": pheno})
    roles = _named(options)
    if unknown := [name for names in roles.values() for name in names if name not in traits]:
        raise ValueError(
            f"{calls.store.path.with_suffix('.fam')} has no column {listing(unknown)}; it has "
            f"{listing(traits)}. Give a file of the samples' traits with {option('traits')}."
        )
    return traits, roles


def _named(options: ReadingOptions) -> dict[str, list[str]]:
    """Return the columns that each role names."""
    single = {role: getattr(options, role) for role in ("classes", "weights")}
    roles = {role: [] if name is None else [name] for role, name in single.items()}
    several = ("by", "supplementary", "as_categories", "as_numbers")
    return roles | {role: list(getattr(options, role)) for role in several}


def _joined(
    traits: pd.DataFrame, calls: Genotypes, name: str, note: Callable[[str], None]
) -> pd.DataFrame:
    fam = calls.store.path.with_suffix(".fam").name
    ids = traits.index.astype(str)
    samples = calls.samples.index
    is_known = ids.isin(samples)
    if not is_known.any() and ids.isin(calls.samples["iid"]).any():
        repeated = calls.samples["iid"][calls.samples["iid"].duplicated()]
        raise ValueError(
            f"{fam} repeats the id {listing(repeated.unique(), 3)}, so {name} cannot be joined by "
            f"it. Write its ids with the family, as {samples[0]!r}."
        )
    if not is_known.any():
        raise ValueError(
            f"No id of {name} is a sample of {fam}: it has {listing(ids, 3)}, and the samples are "
            f"{listing(samples, 3)}. Name the column of the ids with {option('id')}."
        )
    ids = ids[is_known]
    wanted = samples[samples.isin(ids)]
    for where, own in ((name, ids), (fam, wanted)):
        if not own.is_unique:
            raise ValueError(
                f"{where} repeats the id {listing(own[own.duplicated()].unique(), 3)}, so the "
                "traits cannot be joined to the samples. Give each sample one line."
            )
    if n_others := int(np.count_nonzero(~is_known)):
        note(f"Not used, since {fam} has no such id: {counted(n_others, 'row')} of {name}.")
    return traits[is_known].set_axis(ids).loc[wanted]
