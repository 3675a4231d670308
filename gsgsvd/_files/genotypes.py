"""Opening PLINK 1 files: a `.bed` of calls, with its `.bim` of variants and `.fam` of samples."""

import csv
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import counted, require
from .._tables.stores.bed import CALLS, HEADER, BedStore, bytes_per_variant, stamp_of
from .._tables.stores.genotypes import Genotypes, variant_names

_SAMPLE_COLUMNS = ("fid", "iid", "father", "mother", "sex", "pheno")
_VARIANT_COLUMNS = {
    "chromosome": str,
    "sid": str,
    "cm_position": np.float32,
    "bp_position": np.int64,
    "allele_1": str,
    "allele_2": str,
}
_LINES_AT_ONCE = 2**15
_CHECKED = 8  # variants and samples, at the end of a file, whose calls bed-reader is asked for


def read_genotypes(path: str | os.PathLike[str]) -> Genotypes:
    """Open the files of a PLINK 1 study. The calls are read only when they are needed.

    It needs the extra `genotypes`.

    Parameters
    ----------
    path : path
        The `.bed` file, or the name that it shares with the `.bim` and the `.fam` beside it.

    Returns
    -------
    Genotypes
        What the MCA kinds take as their `X`.

    Raises
    ------
    ValueError
        If a file is damaged or of another kind, or the three do not belong together.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 60, 500)
    ...     gsgsvd.read_genotypes(study.bed)
    Genotypes('study.bed', 60 samples, 500 variants)
    """
    bed_reader = require("bed_reader", "genotypes", "Reading a .bed file")
    bed = _bed_file(Path(path))
    stamp = stamp_of(bed.stat())
    _check_header(bed)
    samples = _samples(bed.with_suffix(".fam"))
    variants = _variants(bed.with_suffix(".bim"))
    _check_size(bed, stamp[0], len(samples), len(variants))
    every = np.arange(len(variants))
    store = BedStore(len(CALLS), bed, len(samples), stamp, every, np.zeros(every.size, dtype=bool))
    calls = Genotypes(store, samples, variants)
    with bed_reader.open_bed(bed, iid_count=len(samples), sid_count=len(variants)) as file:
        expected = file.read(np.s_[-_CHECKED:, -_CHECKED:], num_threads=1)
    if not np.array_equal(calls[-_CHECKED:, -_CHECKED:].to_numpy(), expected, equal_nan=True):
        raise ValueError(f"{bed} is not laid out as a PLINK 1 file is; write it again with PLINK.")
    return calls


def is_bed(path: Any) -> bool:
    """Say whether a file's name is that of PLINK's calls."""
    return Path(str(path)).suffix.lower() == ".bed"


def _bed_file(path: Path) -> Path:
    if path.suffix in (".bim", ".fam"):
        path = path.with_suffix(".bed")
    elif not is_bed(path) and not path.is_file():
        path = path.with_name(f"{path.name}.bed")
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    return path.absolute()


def _check_header(bed: Path) -> None:
    with bed.open("rb") as file:
        start = file.read(len(HEADER))
    if start == HEADER:
        return
    if start == HEADER[:2] + b"\x00":
        problem = "has the old layout, with a row for each sample"
    elif start[:2] == HEADER[:2] and len(start) == len(HEADER):
        problem = "is a PLINK 2 file"
    elif len(start) < len(HEADER):
        problem = "is cut short: it has no calls"
    else:
        problem = (
            "is not a PLINK .bed file: it does not begin as one does. A BED file of genomic "
            "ranges is another format, and a compressed file must be unpacked"
        )
    raise ValueError(f"{bed} {problem}. PLINK's --make-bed writes the format that is needed.")


def _check_size(bed: Path, size: int, n_samples: int, n_variants: int) -> None:
    width = bytes_per_variant(n_samples)
    n_bytes = size - len(HEADER)
    if n_bytes == width * n_variants:
        return
    bim = bed.with_suffix(".bim").name
    fam = bed.with_suffix(".fam").name
    causes = []
    if n_bytes % width == 0:
        causes.append(f"it has {counted(n_bytes // width, 'variant')} and {bim} is another's")
    if n_bytes % n_variants == 0 and n_bytes:
        causes.append(f"it has about {4 * n_bytes // n_variants:,} samples and {fam} is another's")
    if n_bytes < width * n_variants:
        causes.append("it was cut short")
    cause = ", or ".join(causes) or "the three files do not belong together"
    raise ValueError(
        f"{bed} has {size:,} bytes, but the {counted(n_samples, 'sample')} of {fam} and the "
        f"{counted(n_variants, 'variant')} of {bim} need {len(HEADER) + width * n_variants:,}. "
        f"Perhaps {cause}."
    )


def _samples(fam: Path) -> pd.DataFrame:
    samples = _fields(fam, dict.fromkeys(_SAMPLE_COLUMNS, str), "sample")
    samples["sex"] = pd.to_numeric(samples["sex"], errors="coerce").fillna(0).astype(int)
    names = samples["iid"]
    if not names.is_unique:
        names = samples["fid"] + ":" + names
    return samples.set_axis(pd.Index(names, name="sample"))


def _variants(bim: Path) -> pd.DataFrame:
    variants = _fields(bim, _VARIANT_COLUMNS, "variant")
    return variants.set_axis(variant_names(variants))


def _fields(path: Path, types: dict[str, Any], noun: str) -> pd.DataFrame:
    """Read a `.fam` or a `.bim`. bed-reader's own reading takes twice the memory."""
    if not path.is_file():
        raise FileNotFoundError(
            f"There is no file {path}. A .bed file needs it, since it lists the {noun}s."
        )
    expected = f"a line of {len(types)} fields for each {noun} ({', '.join(types)})"
    try:
        with pd.read_csv(
            path,
            sep=r"\s+",
            header=None,
            dtype=dict(enumerate(types.values())),
            na_filter=False,
            quoting=csv.QUOTE_NONE,
            encoding_errors="replace",
            chunksize=_LINES_AT_ONCE,
        ) as chunks:
            table = pd.concat(chunks, ignore_index=True)
    except (ValueError, OverflowError) as error:
        cause = str(error).strip().splitlines()[0][:200]
        raise ValueError(f"{path} must have {expected}, but cannot be read so: {cause}.") from error
    if table.shape[1] != len(types):
        raise ValueError(f"{path} must have {expected}, but has {table.shape[1]} fields a line.")
    is_short = (table.iloc[:, -1] == "").to_numpy()
    if is_short.any():
        raise ValueError(
            f"{path} must have {expected}, but line {is_short.argmax() + 1} has fewer."
        )
    return table.set_axis(list(types), axis=1)
