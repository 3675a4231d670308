"""A file of gene ranges, as groups of the variants that lie in them."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import DataWarning, listing, option, warn
from .._tables.stores.genotypes import variants_of

_FORM = "a line for each gene with its chromosome, start, end and name"
# PLINK writes these human chromosomes by either name.
_SYNONYMS = {"X": "23", "Y": "24", "XY": "25", "MT": "26"}
_SYNONYMS |= {number: name for name, number in _SYNONYMS.items()}


def read_genes(
    path: str | os.PathLike[str], variants: Any, *, gene_window: float = 0
) -> dict[str, list[str]]:
    """Read gene ranges, and return the variants in each, as `column_groups` takes them.

    Parameters
    ----------
    path : path
        A text file as PLINK's `--make-set` takes it: a line for each gene with its chromosome,
        start, end and name. Both ends belong to the range, and a gene may have several lines.
        `chr1` and `1` are the same chromosome.
    variants : pandas.DataFrame or Genotypes
        The `variants` of a `Genotypes`.
    gene_window : float
        The kilobases that are added at each end of a range.

    Returns
    -------
    dict
        The names of each gene's variants. A gene without any is left out.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 60, 500)
    ...     genes = gsgsvd.read_genes(study.ranges, gsgsvd.read_genotypes(study.bed).variants)
    >>> genes == study.genes
    True
    """
    if not (isinstance(gene_window, Real) and 0 <= float(gene_window) < np.inf):
        raise ValueError(
            f"{option('gene_window', gene_window)} is not valid; give kilobases, 0 or more."
        )
    variants = variants_of(variants)
    ranges = _ranges(Path(path))
    names = variants.index.to_numpy(object)
    positions = variants["bp_position"].to_numpy()
    codes, spellings = pd.factorize(variants["chromosome"])
    chromosomes = np.array([_plain(spelling) for spelling in spellings])
    genes: dict[str, list[str]] = {name: [] for name in ranges["name"]}
    absent = []
    for spelling, own in ranges.groupby("chromosome", sort=False):
        is_same = chromosomes == _plain(spelling)
        if not is_same.any():
            is_same = chromosomes == _SYNONYMS.get(_plain(spelling), "")
        if not is_same.any():
            absent.append(spelling)
        here = np.flatnonzero(is_same[codes])
        here = here[np.argsort(positions[here], kind="stable")]
        firsts = np.searchsorted(positions[here], own["start"] - 1000 * gene_window, "left")
        ends = np.searchsorted(positions[here], own["end"] + 1000 * gene_window, "right")
        for name, first, end in zip(own["name"], firsts, ends, strict=True):
            genes[name] += names[here[first:end]].tolist()
    if len(absent) == ranges["chromosome"].nunique():
        raise ValueError(
            f"{path} has the chromosomes {listing(absent, 4)}, but the variants lie on "
            f"{listing(spellings, 4)}. It must have {_FORM}."
        )
    if not any(genes.values()):
        raise ValueError(
            f"No variant lies in a gene of {path}. Both files must have positions in base pairs, "
            "on the same build of the genome."
        )
    unmatched = set(chromosomes) - {_plain(spelling) for spelling in ranges["chromosome"]}
    if absent and unmatched - {_SYNONYMS.get(_plain(s)) for s in ranges["chromosome"].unique()}:
        warn(
            f"{path} has genes on chromosome {listing(absent, 4)}, where there is no variant; they "
            f"are left out. It has none on chromosome {listing(sorted(unmatched), 4)}.",
            DataWarning,
        )
    return {name: list(dict.fromkeys(members)) for name, members in genes.items() if members}


def _ranges(path: Path) -> pd.DataFrame:
    """Return the lines of a file, but for comments and a header."""
    rows = []
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        lines = [(n, line) for n, line in enumerate(file, 1) if line.strip() and line[0] != "#"]
    for number, line in lines:
        fields = line.replace(",", " ").split() if len(line.split()) == 1 else line.split()
        are_numbers = [field.isdecimal() and len(field) < 19 for field in fields[1:3]]
        if len(fields) >= 4 and number == lines[0][0] and not any(are_numbers):
            continue
        if len(fields) < 4 or not all(are_numbers):
            raise ValueError(
                f"{path} must have {_FORM}, but line {number} is {line[:60].strip()!r}."
            )
        if int(fields[1]) > int(fields[2]):
            raise ValueError(
                f"{path}, line {number}: the gene {fields[3]!r} ends before it starts."
            )
        rows.append((fields[0], int(fields[1]), int(fields[2]), fields[3]))
    if not rows:
        raise ValueError(f"{path} has no genes. It must have {_FORM}.")
    return pd.DataFrame(rows, columns=["chromosome", "start", "end", "name"])


def _plain(chromosome: Any) -> str:
    name = str(chromosome).upper().removeprefix("CHR")
    if name.isdecimal():
        return str(int(name))
    return "MT" if name == "M" else name
