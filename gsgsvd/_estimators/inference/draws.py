"""Bootstrap samples and random halves of the training data, as its design draws them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._arrays import HOST
from ..._messages import option
from ..._tables.coding.answers import Answers
from ..._tables.reading.samples import Sample
from ..fitting.model import Model
from .training import Training


@dataclass(frozen=True, eq=False)
class Resample:
    """A bootstrap sample: of the rows, within their classes, or of the events that a CA counts."""

    training: Training
    seed: int

    def __iter__(self) -> Iterator[Sample]:
        generator = np.random.default_rng(self.seed)
        for sample in self.training.pieces:
            yield self.training.design.resampled(self.training, sample, generator)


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
            yield from self.training.design.drawn_cases(sample, units)

    def is_empty(self) -> bool:
        """Say whether no case fell on this side."""
        return not any(sample.masses().any() for sample in self)

    def _weighted(self) -> Iterator[tuple[Sample, np.ndarray]]:
        generator = np.random.default_rng(self.seed)
        for sample in self.training.pieces:
            yield self.training.design.halved(self.training, sample, generator, self.held_out)


def are_repeated(training: Training, sample: Sample) -> bool:
    """Say whether some row stands for another number of cases than one."""
    return training.reading == "frequency" and bool((weights_of(sample) != 1).any())


def cases_of_rows(training: Training, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return how many cases each row stands for, and the weight of one of them."""
    weights = weights_of(sample)
    if training.reading == "sampling":
        return 1.0 * (weights > 0), weights / training.largest_weight
    cases = np.ceil(weights)
    return cases, weights / np.maximum(cases, 1)


def weights_of(sample: Sample) -> np.ndarray:
    """Return the rows' weights, which are 1 if it has none."""
    return np.ones(len(sample.row_names)) if sample.weights is None else sample.weights


def countable(cases: np.ndarray) -> np.ndarray:
    """Return numbers of cases, or refuse more than an integer holds."""
    if not cases.sum() < 2.0**62:
        raise ValueError(
            f"There are {cases.sum():.3g} cases, too many to draw; the limit is 4e18. If the "
            f"weights are no frequencies, set {option('weight_type', 'sampling')}."
        )
    return cases


def multinomial(cases: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return as many cases, drawn with replacement from those in each cell."""
    total = countable(cases).sum()
    drawn = generator.multinomial(max(round(total), 1), cases.ravel() / total)
    return drawn.reshape(cases.shape).astype(float)


def thinned(cases: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Return how many of the cases in each cell fall in a random half."""
    return np.asarray(generator.binomial(countable(cases).astype(np.int64), 0.5), dtype=float)


def as_one(model: Model, training: Training) -> Sample:
    """Return the pieces of the training data as one sample."""
    pieces = list(training.pieces)
    data = model.variables.joined([piece.data for piece in pieces])
    classes = pieces[0].classes
    if classes is not None:
        codes = np.concat([piece.classes.codes for piece in pieces if piece.classes])
        classes = replace(classes, codes=codes)
    weights = None
    if any(piece.weights is not None for piece in pieces):
        weights = np.concat([weights_of(piece) for piece in pieces])
    rows = pd.RangeIndex(training.n_rows)
    partner = pieces[0].partner
    if partner is not None:  # two tables come in one piece
        partner = replace(partner, data=model.sides[1].variables.joined([partner.data]))
    return Sample(HOST, data, pieces[0].schema, rows, classes, weights, partner=partner)


def as_cases(model: Model, training: Training) -> tuple[Sample, np.ndarray]:
    """Return the same with the weights of single cases, and the number of cases in each row."""
    sample = as_one(model, training)
    repeats, units = cases_of_rows(training, sample)
    if sample.weights is not None:
        sample = replace(sample, weights=units)
    return sample, repeats


def are_answered(answers: Answers, missing: str) -> np.ndarray:
    """Return which joined answers count, as (variables, rows): all but those that are averaged."""
    levels = answers.levels
    has_level = ~levels.holds_numbers[:, None] & (missing != "average")
    return np.asarray((answers.codes < levels.sizes[:, None] - 1) | has_level)
