"""The calls of a PLINK file with their samples and variants, and their match to those of a fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import counted, listing
from .bed import CALLS, BedStore
from .store import Pass, Yield

_UNNAMED = "."
_NO_ALLELE = {"0", "."}  # what PLINK writes for an allele that no sample has


class Genotypes:
    """The calls of a PLINK file, which stay in it until they are needed. See `read_genotypes`.

    The MCA kinds take it as their `X`. A call is the number of copies of the variant's `allele_1`.
    `calls[rows, columns]` gives a subset, and reads nothing either. Each side takes positions, a
    slice, a mask, or the labels of `samples` and `variants`.

    Attributes
    ----------
    store : object
        Where the calls are. Only `read_genotypes` makes one.
    samples : pandas.DataFrame
        The `.fam` file: `fid`, `iid`, `father`, `mother`, `sex` and `pheno`. Its index is `iid`;
        if those repeat, it is `fid:iid`.
    variants : pandas.DataFrame
        The `.bim` file: `chromosome`, `sid`, `cm_position`, `bp_position`, `allele_1` and
        `allele_2`. Its index has the names that a fit uses. A name is `sid`, unless that is `.` or
        repeats: then it is like `7:8743:A/G`, or like `rs12:A/G`.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 60, 500)
    ...     calls = gsgsvd.read_genotypes(study.bed)
    ...     calls[:10, calls.variants["chromosome"] == "1"].to_numpy().shape
    (10, 100)
    """

    def __init__(self, store: BedStore, samples: pd.DataFrame, variants: pd.DataFrame) -> None:
        self.store = store
        self.samples = samples
        self.variants = variants

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of variants."""
        return len(self.samples), len(self.variants)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, key: Any) -> "Genotypes":
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > 2:
            raise IndexError("Genotypes have two axes; write calls[samples, variants].")
        rows = _positions(keys[0], self.samples.index, "sample")
        columns = _positions(keys[1] if keys[1:] else ..., self.variants.index, "variant")
        samples = self.samples if rows is None else self.samples.iloc[rows]
        variants = self.variants if columns is None else self.variants.iloc[columns]
        return Genotypes(self.store.part(columns, rows), samples, variants)

    def to_numpy(self) -> np.ndarray:
        """Read all the calls, as (samples, variants) in float32, with NaN for a failed one."""
        if 0 in self.shape:
            return np.empty(self.shape, dtype=np.float32)
        codes = self.store.run(Pass("Reading calls", Yield)).by_variable
        return np.asarray(np.array(CALLS, dtype=np.float32)[codes].T)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_numpy(), dtype)

    def __repr__(self) -> str:
        sizes = f"{counted(self.shape[0], 'sample')}, {counted(self.shape[1], 'variant')}"
        return f"Genotypes({self.store.path.name!r}, {sizes})"


def variants_of(given: Any) -> pd.DataFrame:
    """Return a user's table of variants, which must say where each lies."""
    variants = given.variants if isinstance(given, Genotypes) else given
    if not (isinstance(variants, pd.DataFrame) and {"chromosome", "bp_position"} <= {*variants}):
        raise TypeError(
            "variants must be a frame with the columns 'chromosome' and 'bp_position', and the "
            "variants' names as its index, such as read_genotypes(path).variants."
        )
    return variants


def places_of(variants: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """Return the rows of a table of variants that have some names, in their order."""
    if variants.index.equals(names):
        return variants
    if not variants.index.is_unique:
        repeated = variants.index[variants.index.duplicated()]
        raise ValueError(f"variants has {listing(repeated, 3)} more than once; list each once.")
    positions = variants.index.get_indexer(names)
    if positions.min() < 0:
        raise ValueError(
            f"variants lacks {listing(names[positions < 0], 3)}, which the fit has. Its index must "
            "hold the variants' names."
        )
    return variants.iloc[positions]


def variant_names(variants: pd.DataFrame) -> pd.Index:
    """Return a name for each variant that no other has, and that survives a swap of alleles."""
    names = variants["sid"].rename("variant")
    is_odd = names.duplicated(keep=False) | (names == _UNNAMED)
    if is_odd.any():
        longer = _with_alleles(variants[is_odd])
        turn = longer.groupby(longer, sort=False).cumcount()
        names = names.mask(is_odd, longer.mask(turn > 0, longer + "#" + (turn + 1).astype(str)))
    index: pd.Index = pd.Index(names)
    return index


def alleles_of(calls: Genotypes) -> tuple[str, ...]:
    """Return each variant's alleles, such as "A/G", with the counted one first."""
    first, second = (calls.variants[f"allele_{k}"].astype("category").cat for k in (1, 2))
    n_second = len(second.categories)
    keys = first.codes.to_numpy(np.int64) * n_second + second.codes.to_numpy(np.int64)
    pair_of, pairs = pd.factorize(keys)
    texts = [f"{first.categories[k // n_second]}/{second.categories[k % n_second]}" for k in pairs]
    return tuple(map(texts.__getitem__, pair_of.tolist()))


def matched(calls: Genotypes, names: Sequence[Any], alleles: Sequence[str] | None) -> BedStore:
    """Return the store of a fit's variants, counting in each the allele that the fit counted."""
    file = calls.store.path.with_suffix(".bim")
    positions = calls.variants.index.get_indexer(pd.Index(names))
    lacking = np.flatnonzero(positions < 0)
    if lacking.size and alleles is not None:
        wanted = [(names[k], alleles[k]) for k in lacking.tolist()]
        positions[lacking] = _by_longer_names(calls.variants, wanted)
    if absent := [names[k] for k in np.flatnonzero(positions < 0).tolist()]:
        raise ValueError(
            f"{file} lacks the variant {listing(absent)}, which the fit needs. Variants are "
            "matched by name."
        )
    store = calls.store.part(positions)
    if alleles is None:
        return store
    given = np.array(alleles_of(calls[:, positions]), dtype=object)
    swapped = np.zeros(positions.size, dtype=bool)
    for k in np.flatnonzero(given != np.array(alleles, dtype=object)).tolist():
        here = given[k].split("/")
        fitted = alleles[k].split("/")
        swapped[k] = not _agree(here, fitted)
        if swapped[k] and not _agree(here[::-1], fitted):
            raise ValueError(
                f"The variant {names[k]!r} has the alleles {given[k]} in {file}, but had "
                f"{alleles[k]} in the fit. If the file is on the other strand, flip it with PLINK."
            )
    return replace(store, swapped=swapped)


def _agree(first: list[str], second: list[str]) -> bool:
    """Say whether two pairs of alleles can be the same, where some may be unknown."""
    known = [{a.upper(), b.upper()} - _NO_ALLELE for a, b in zip(first, second, strict=False)]
    return all(len(alleles) < 2 for alleles in known) and not known[0] & known[1]


def _with_alleles(variants: pd.DataFrame) -> "pd.Series[str]":
    """Return the variants' ids, or the places of those without, and their sorted alleles."""
    text = variants.astype(str)
    stems = text["sid"].mask(
        text["sid"] == _UNNAMED, text["chromosome"] + ":" + text["bp_position"]
    )
    first = text["allele_1"]
    second = text["allele_2"]
    return stems + ":" + (first + "/" + second).where(first <= second, second + "/" + first)


def _by_longer_names(variants: pd.DataFrame, wanted: list[tuple[str, str]]) -> list[int]:
    """Return the positions of (name, alleles) whose id repeats in only one of two files, or -1."""
    stems = {stem for name, _ in wanted for stem in (name, name.rpartition(":")[0])}
    near = np.flatnonzero(variants["sid"].isin(stems))
    longer = _with_alleles(variants.iloc[near])
    single = ~longer.duplicated(keep=False).to_numpy()
    where = dict(zip(longer[single], near[single].tolist(), strict=True))
    return [
        where.get(name, where.get(f"{name}:{'/'.join(sorted(pair.split('/')))}", -1))
        for name, pair in wanted
    ]


def _positions(key: Any, labels: pd.Index, noun: str) -> np.ndarray | None:
    """Return the positions that an index picks; None for all of them."""
    if key is Ellipsis or (isinstance(key, slice) and key == slice(None)):
        return None
    every = np.arange(len(labels))
    if isinstance(key, slice):
        return every[key]
    keys = np.atleast_1d(np.asarray(key))
    if keys.ndim > 1:
        raise IndexError(f"The {noun}s are picked by a vector, not by the shape {keys.shape}.")
    if not keys.size:
        return every[:0]
    if keys.dtype.kind in "biu":
        return np.asarray(every[keys])
    positions = labels.get_indexer_for(pd.Index(keys))
    if positions.min() < 0:
        raise KeyError(f"There is no {noun} {listing(keys[~pd.Index(keys).isin(labels)])}.")
    return positions
