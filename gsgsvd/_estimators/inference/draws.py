"""Bootstrap samples and random halves. Rows get new weights; a CA's table gets new counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import is_sparse
from ..._messages import option
from ..._recognition.numbers import are_whole
from ..._tables.coding.answers import Answers
from ..._tables.reading.samples import Sample
from .training import Training


@dataclass(frozen=True, eq=False)
class Resample:
    """A bootstrap sample: of the rows, within their classes, or of the events that a CA counts."""

    training: Training
    seed: int

    def __iter__(self) -> Iterator[Sample]:
        generator = np.random.default_rng(self.seed)
        for sample in self.training.pieces:
            repeated = self.training.reading == "frequency" and (weights_of(sample) != 1).any()
            if counts_events(sample):
                yield _redrawn_events(sample, repeated, generator)
            elif self.training.in_memory:
                yield replace(sample, weights=_redrawn_rows(sample, repeated, generator))
            else:  # each case comes once on average, which needs no other chunk
                cases, units = cases_of_rows(self.training, sample)
                yield replace(sample, weights=generator.poisson(_countable(cases)) * units)


@dataclass(frozen=True, eq=False)
class Half:
    """One side of a random split of the cases: rows, within their classes, or a CA's events."""

    training: Training
    seed: int
    held_out: bool = False

    def __iter__(self) -> Iterator[Sample]:
        return (sample for sample, _ in self._weighted())

    def cases(self) -> Iterator[tuple[Sample, np.ndarray]]:
        """Yield each piece's rows on this side, and the weight of one case in each of them."""
        for sample, units in self._weighted():
            rows = np.flatnonzero(weights_of(sample))
            if counts_events(sample):
                yield sample, units
            elif rows.size:
                yield sample.take(rows), units[rows]

    def is_empty(self) -> bool:
        """Say whether no case fell on this side."""
        return not any(sample.masses().any() for sample in self)

    def _weighted(self) -> Iterator[tuple[Sample, np.ndarray]]:
        generator = np.random.default_rng(self.seed)
        for sample in self.training.pieces:
            cases, units = cases_of_rows(self.training, sample)
            if counts_events(sample):
                cells = whole_cells(sample.data) * _per_cell(sample, cases)
                data = _with_cells(sample.data, self._side(cells, _thinned(cells, generator)))
                yield replace(sample, data=data, weights=units), units
                continue
            first = (
                _thinned(cases, generator)
                if cases.max() > 1
                else _halved(np.where(cases > 0, _strata(sample) + 1, 0), generator) * cases
            )
            yield replace(sample, weights=self._side(cases, first) * units), units

    def _side(self, cases: np.ndarray, first: np.ndarray) -> np.ndarray:
        return cases - first if self.held_out else first


def counts_events(sample: Sample) -> bool:
    """Say whether the cases are the counted events, as in a CA, and not the rows."""
    return sample.classes is None and not isinstance(sample.data, Answers)


def whole_cells(counts: Any) -> np.ndarray:
    """Return the stored cells of a table, or refuse one that does not count events."""
    cells = np.asarray(counts.data if is_sparse(counts) else counts, dtype=float)
    if not are_whole(cells):
        raise ValueError(
            f"The cases of a CA are the counted events, so {option('X')} must hold whole counts "
            "for them to be drawn at random; shares and measurements do not say how many there are."
        )
    return cells


def cases_of_rows(training: Training, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return how many cases each row stands for, and the weight of one of them."""
    weights = weights_of(sample)
    if training.reading == "sampling":
        return 1.0 * (weights > 0), weights / training.largest_weight
    cases = np.ceil(weights)
    return cases, weights / np.maximum(cases, 1)


def _redrawn_events(sample: Sample, repeated: bool, generator: np.random.Generator) -> Sample:
    cells = whole_cells(sample.data) * (_per_cell(sample, sample.weights) if repeated else 1)
    data = _with_cells(sample.data, _multinomial(cells, generator))
    return replace(sample, data=data, weights=None if repeated else sample.weights)


def _redrawn_rows(sample: Sample, repeated: bool, generator: np.random.Generator) -> np.ndarray:
    """Return each row's weight in a bootstrap sample."""
    weights = weights_of(sample)
    rows = np.flatnonzero(weights)
    codes = _strata(sample)[rows]
    members, sizes = rows[np.argsort(codes, kind="stable")], np.bincount(codes)
    if not repeated:
        bounds = sizes[codes] if sizes.size > 1 else rows.size
        places = (np.cumsum(sizes) - sizes)[codes] + generator.integers(bounds, size=rows.size)
        times = np.bincount(members[places], minlength=weights.size)
        return np.asarray(times * (weights / weights.max()))
    drawn = np.zeros(weights.size)
    for group in filter(len, np.split(members, np.cumsum(sizes)[:-1])):
        drawn[group] = _multinomial(weights[group], generator)
    return drawn


def weights_of(sample: Sample) -> np.ndarray:
    """Return the rows' weights, which are 1 if it has none."""
    return np.ones(len(sample.row_names)) if sample.weights is None else sample.weights


def _strata(sample: Sample) -> np.ndarray:
    classes = sample.classes
    return np.zeros(len(sample.row_names), np.int8) if classes is None else classes.codes


def _per_cell(sample: Sample, per_row: Any) -> np.ndarray:
    data = sample.data
    return np.repeat(per_row, np.diff(data.indptr)) if is_sparse(data) else per_row[:, None]


def _with_cells(counts: Any, cells: np.ndarray) -> Any:
    if not is_sparse(counts):
        return cells
    return type(counts)((cells, counts.indices, counts.indptr), counts.shape)


def _countable(cases: np.ndarray) -> np.ndarray:
    if not cases.sum() < 2.0**62:
        raise ValueError(
            f"There are {cases.sum():.3g} cases, too many to draw; the limit is 4e18. If the "
            f"weights are no frequencies, set {option('weight_type', 'sampling')}."
        )
    return cases


def _multinomial(cases: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    total = _countable(cases).sum()
    drawn = generator.multinomial(max(round(total), 1), cases.ravel() / total)
    return drawn.reshape(cases.shape).astype(float)


def _thinned(cases: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    return np.asarray(generator.binomial(_countable(cases).astype(np.int64), 0.5), dtype=float)


def _halved(strata: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return a random half of each stratum; a row that is left over goes either way."""
    order = generator.permutation(strata.size)
    order = order[np.argsort(strata[order], kind="stable")]
    first = np.zeros(strata.size, dtype=bool)
    first[order[generator.integers(2) :: 2]] = True
    return first
