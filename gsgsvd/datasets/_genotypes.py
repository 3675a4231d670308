"""A synthetic genetic study whose structure is known, written as PLINK files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._docs import documented
from .._messages import check_count
from .._solver.options import make_generator
from .._tables.stores.bed import HEADER, packed_calls

_CHROMOSOMES = 5
_SPACING = 2000  # base pairs between two variants
_BLOCK_CELLS = 2**22
_PLANTED_SIZE = 6  # variants of a gene that differs between cases and controls
_CASE_SHIFT = 0.22  # of its allele frequencies


@dataclass(frozen=True, eq=False)
class Study:
    """The files of a simulated study, and the truth about it.

    Attributes
    ----------
    bed : pathlib.Path
        The calls. The `.bim` and the `.fam` stand beside them.
    traits : pathlib.Path
        A CSV file with each sample's `id`, `population` and `status`, which is case or control.
    ranges : pathlib.Path
        The genes as PLINK lists them: a line with the chromosome, start, end and name of each.
    genes : dict
        The names of each gene's variants. Genes differ much in size, and some overlap.
    planted : list of str
        The genes whose variants differ between cases and controls.

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 60, 500)
    >>> [len(study.genes[name]) for name in study.planted]
    [6, 6]
    """

    bed: Path
    traits: Path
    ranges: Path
    genes: dict[str, list[str]]
    planted: list[str]


@documented
def make_genotypes(
    path: str | os.PathLike[str] = "study",
    n_samples: int = 600,
    n_variants: int = 10_000,
    *,
    n_populations: int = 3,
    differentiation: float = 0.02,
    n_planted: int = 2,
    missing: float = 0.002,
    random_state: Any = 0,
) -> Study:
    """Simulate the genotypes of cases and controls from several populations, and write them.

    Allele frequencies differ between the populations as in the model of Balding and Nichols. Within
    a population the variants are independent, except in the planted genes. The calls are written a
    block at a time, so a study may be larger than the memory.

    Parameters
    ----------
    path : path
        The name that the files share, without a suffix. Files of those names are replaced.
    n_samples, n_variants : int
        The size of the study. The variants lie on five chromosomes.
    n_populations : int
        How many populations there are. Each has as many cases as controls.
    differentiation : float
        The fixation index between the populations, from 0 to below 1.
    n_planted : int
        How many genes of six variants differ between cases and controls.
    missing : float
        The share of the calls that fail.

    Returns
    -------
    Study

    Examples
    --------
    >>> import pathlib, tempfile, gsgsvd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = gsgsvd.datasets.make_genotypes(pathlib.Path(folder, "study"), 60, 500)
    ...     sorted(file.name for file in pathlib.Path(folder).iterdir())
    ['study.bed', 'study.bim', 'study.fam', 'study_genes.txt', 'study_traits.csv']
    """
    check_count("n_samples", n_samples, least=2)
    check_count("n_populations", n_populations)
    check_count("n_planted", n_planted, least=0)
    check_count("n_variants", n_variants, least=_CHROMOSOMES * _PLANTED_SIZE * max(n_planted, 1))
    for name, share in (("differentiation", differentiation), ("missing", missing)):
        if not 0 <= share < 1:
            raise ValueError(f"{name}={share!r} is not valid; give a number from 0 to below 1.")
    generator = make_generator(random_state)
    stem = str(path).removesuffix(".bed")
    variants = _variants(n_variants)
    genes, planted = _genes(variants["chromosome"].to_numpy(), n_planted, generator)
    is_planted = np.zeros(n_variants, dtype=bool)
    for name in planted:
        is_planted[genes[name]] = True
    group_of = np.arange(n_samples) % (2 * n_populations)  # odd for a case
    step = max(1, _BLOCK_CELLS // n_samples)
    with Path(f"{stem}.bed").open("wb") as file:
        file.write(HEADER)
        for first in range(0, n_variants, step):
            shifts = _CASE_SHIFT * is_planted[first : first + step]
            frequencies = _frequencies(shifts, n_populations, differentiation, generator)
            file.write(packed_calls(_calls(frequencies[:, group_of], missing, generator)).tobytes())
    variants.to_csv(f"{stem}.bim", sep="\t", header=False, index=False)
    ids = [f"s{k + 1}" for k in range(n_samples)]
    Path(f"{stem}.fam").write_text("".join(f"{name} {name} 0 0 0 -9\n" for name in ids))
    traits = {
        "id": ids,
        "population": [f"population {group // 2 + 1}" for group in group_of],
        "status": np.where(group_of % 2, "case", "control"),
    }
    pd.DataFrame(traits).to_csv(f"{stem}_traits.csv", index=False)
    chromosomes, names, places = (variants[k].tolist() for k in ("chromosome", "sid", "place"))
    lines = (
        f"{chromosomes[span.start]} {places[span.start]} {places[span.stop - 1]} {name}\n"
        for name, span in genes.items()
    )
    Path(f"{stem}_genes.txt").write_text("".join(lines))
    files = (Path(stem + end) for end in (".bed", "_traits.csv", "_genes.txt"))
    members = {name: names[span] for name, span in genes.items()}
    return Study(next(files), next(files), next(files), members, planted)


def _variants(count: int) -> pd.DataFrame:
    """Return the lines of the `.bim`."""
    chromosomes = np.arange(count) * _CHROMOSOMES // count + 1
    ranks = np.arange(count) - np.searchsorted(chromosomes, chromosomes)
    columns = {
        "chromosome": chromosomes,
        "sid": [f"rs{k + 1}" for k in range(count)],
        "cm": 0,
        "place": (ranks + 1) * _SPACING,
        "first": "A",
        "second": "G",
    }
    return pd.DataFrame(columns)


def _genes(
    chromosomes: np.ndarray, n_planted: int, generator: np.random.Generator
) -> tuple[dict[str, slice], list[str]]:
    """Return the variants of each gene, and the planted genes, which overlap no other."""
    count = chromosomes.size
    waiting = [int((k + 0.45) * count / n_planted) for k in range(n_planted)]
    genes: dict[str, slice] = {}
    planted = []
    start = 0
    while start < count:
        name = f"GENE{len(genes) + 1}"
        end = int(np.searchsorted(chromosomes, chromosomes[start], side="right"))
        if waiting and start >= waiting[0] and start + _PLANTED_SIZE <= end:
            waiting.pop(0)
            planted.append(name)
            genes[name] = slice(start, start + _PLANTED_SIZE)
            start += _PLANTED_SIZE
            continue
        stop = min(start + 2 + int(generator.lognormal(1.8, 1.0)), end)
        if waiting and start < waiting[0]:
            stop = min(stop, waiting[0])
        genes[name] = slice(start, stop)
        is_free = stop < end and stop not in waiting and stop - start > 4
        start = stop + (int(generator.choice([-2, 0, 0, 1])) if is_free else 0)
    return genes, planted


def _frequencies(
    shifts: np.ndarray, n_populations: int, differentiation: float, generator: np.random.Generator
) -> np.ndarray:
    """Return (variants, groups) frequencies: each population's controls, and then its cases."""
    shared = generator.uniform(0.1, 0.5, (shifts.size, 1))
    frequencies = np.repeat(shared, n_populations, axis=1)
    if differentiation:
        size = 1 / differentiation - 1
        frequencies = generator.beta(frequencies * size, (1 - frequencies) * size)
    both = np.stack([frequencies, np.minimum(frequencies + shifts[:, None], 1)], axis=2)
    return both.reshape(shifts.size, -1).astype(np.float32)


def _calls(frequencies: np.ndarray, missing: float, generator: np.random.Generator) -> np.ndarray:
    """Return (variants, samples) codes in Hardy-Weinberg proportions; 3 is a failed call."""
    draws = generator.random(frequencies.shape, dtype=np.float32)
    codes = (draws < frequencies**2).astype(np.int8) + (draws < 1 - (1 - frequencies) ** 2)
    codes.flat[generator.integers(codes.size, size=generator.binomial(codes.size, missing))] = 3
    return np.asarray(codes)
