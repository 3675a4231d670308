"""What the designs share whose cases are the rows of the data: a draw gives them new weights."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from scipy import stats

from ...._tables.reading.samples import Sample
from ...fitting.model import Model
from ...fitting.parts import Design
from ...inference.draws import (
    are_repeated,
    as_cases,
    cases_of_rows,
    countable,
    multinomial,
    thinned,
    weights_of,
)
from ...inference.training import Training

_RELATED = 0.05  # the chance of taking unrelated weights to go with the answers or the classes
RELATED_WEIGHTS = "the rows' weights or sizes go with the answers or the classes"


class CaseDesign(Design):
    """Rows that are drawn within their strata. `Design` documents the methods."""

    @abstractmethod
    def strata(self, sample: Sample) -> np.ndarray:
        """Return the stratum of each row, from 0."""

    def resampled(
        self, training: Training, sample: Sample, generator: np.random.Generator
    ) -> Sample:
        if training.in_memory:
            repeated = are_repeated(training, sample)
            weights = _redrawn_rows(sample, self.strata(sample), repeated, generator)
        else:  # each case comes once on average, which needs no other chunk
            cases, units = cases_of_rows(training, sample)
            weights = generator.poisson(countable(cases)) * units
        return replace(sample, weights=weights)

    def halved(
        self, training: Training, sample: Sample, generator: np.random.Generator, held_out: bool
    ) -> tuple[Sample, np.ndarray]:
        cases, units = cases_of_rows(training, sample)
        if cases.max() > 1:
            half = thinned(cases, generator)
        else:  # the rows without weight are a stratum of their own
            half = _halved(np.where(cases > 0, self.strata(sample) + 1, 0), generator) * cases
        if held_out:
            half = cases - half
        return replace(sample, weights=half * units), units

    def drawn_cases(self, sample: Sample, units: np.ndarray) -> list[tuple[Sample, np.ndarray]]:
        rows = np.flatnonzero(weights_of(sample))
        return [(sample.take(rows), units[rows])] if rows.size else []

    def to_permute(self, model: Model, training: Training) -> Sample:
        """Return a row for each case, in an order that does not depend on the user's."""
        sample, repeats = as_cases(model, training)
        rows = np.repeat(np.arange(repeats.size), repeats.astype(int))
        keys = _fingerprints(model, sample) + np.pi * self.strata(sample)
        return sample.take(rows[np.argsort(keys[rows], kind="stable")])

    def permuted_size(self, model: Model, training: Training) -> tuple[float, float]:
        if not is_expanded(training):
            return training.n_rows, training.n_entries
        return model.sample_size, training.n_entries * model.sample_size / training.n_rows


def is_expanded(training: Training) -> bool:
    """Say whether some row stands for several cases, which are permuted one by one."""
    return training.reading == "frequency" and training.largest_weight > 1


def are_related(cases: Sample, pairs: list[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Say whether any of some (rows,) weights or sizes differs between the (rows,) codes beside it.

    Permuting would then spread the heavy rows more evenly than they are, and understate chance.
    """
    used = weights_of(cases) > 0
    pairs = [(values[used], codes[used]) for values, codes in pairs if np.ptp(values[used]) > 0]
    return any(_kruskal_wallis(*pair) < _RELATED / len(pairs) for pair in pairs)


def _fingerprints(model: Model, sample: Sample) -> np.ndarray:
    """Return a number for each row, by which the same rows sort alike whatever their order."""
    values = model.variables.values_of(sample)
    mixed = values @ np.sqrt(np.arange(2.0, values.shape[1] + 2) + np.pi)
    return np.asarray(mixed + math.e * weights_of(sample))


def shuffled(codes: np.ndarray, movable: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return (variables, rows) codes with the movable ones of each variable in a random order."""
    if movable.all():
        return generator.permuted(codes, axis=1)
    codes = codes.copy()
    for row, places in zip(codes, movable, strict=True):
        row[places] = generator.permutation(row[places])
    return codes


def _kruskal_wallis(values: np.ndarray, codes: np.ndarray) -> float:
    groups = [values[codes == code] for code in np.unique(codes)]
    return float(stats.kruskal(*groups).pvalue) if len(groups) > 1 else 1.0


def _redrawn_rows(
    sample: Sample, strata: np.ndarray, repeated: bool, generator: np.random.Generator
) -> np.ndarray:
    """Return each row's weight in a bootstrap sample."""
    weights = weights_of(sample)
    rows = np.flatnonzero(weights)
    codes = strata[rows]
    members = rows[np.argsort(codes, kind="stable")]
    sizes = np.bincount(codes)
    if not repeated:
        bounds = sizes[codes] if sizes.size > 1 else rows.size
        places = (np.cumsum(sizes) - sizes)[codes] + generator.integers(bounds, size=rows.size)
        times = np.bincount(members[places], minlength=weights.size)
        return np.asarray(times * (weights / weights.max()))
    drawn = np.zeros(weights.size)
    for group in filter(len, np.split(members, np.cumsum(sizes)[:-1])):
        drawn[group] = multinomial(weights[group], generator)
    return drawn


def _halved(strata: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a random half of each stratum; a row that is left over goes either way."""
    order = generator.permutation(strata.size)
    order = order[np.argsort(strata[order], kind="stable")]
    first = np.zeros(strata.size, dtype=bool)
    first[order[generator.integers(2) :: 2]] = True
    return first
