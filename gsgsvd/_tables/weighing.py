"""What weights mean, and so how many cases a test may count. Scores do not depend on it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array, backend_of, is_sparse, made_current, to_host
from .._arrays.devices import exact_backend
from .._recognition.numbers import are_whole, are_wholes
from .._solver.operators import Operator

WEIGHT_TYPES = ("auto", "frequency", "sampling")
_LEAST_ROWS = 50  # of weights like a population's
_LARGE_WEIGHT = 10
_LEAST_EVENNESS = 0.25


def weight_reading(whole_weights: bool, weight_type: str) -> str:
    """Return "frequency" or "sampling"; "auto" takes whole numbers for frequencies."""
    if weight_type != "auto":
        return weight_type
    return "frequency" if whole_weights else "sampling"


def effective_size(weights: np.ndarray) -> float:
    """Return the N of sampling weights: Kish's (sum w)^2 / sum w^2."""
    return float(size_of(weights.sum(), norm(weights), "sampling"))


def like_a_population(n_rows: int, total: float, effective: float) -> bool:
    """Say whether whole weights look like those that scale a sample up to its population.

    These are all large, and vary moderately. The frequencies of patterns are mostly small.
    """
    is_varied = _LEAST_EVENNESS * n_rows < effective < (1 - 1e-9) * n_rows
    return n_rows >= _LEAST_ROWS and total >= _LARGE_WEIGHT * n_rows and is_varied


def size_of(total: np.ndarray | float, length: np.ndarray | float, reading: str) -> np.ndarray:
    """Return the N of a test, from the sum of the weights and the root of their sum of squares."""
    if reading == "frequency":
        return np.asarray(total, dtype=float)
    return np.asarray((total / np.where(np.asarray(length) > 0, length, 1)) ** 2)


def norm(values: np.ndarray) -> float:
    """Return the root of the sum of squares, of numbers whose squares may be out of range."""
    largest = float(values.max(initial=0))
    return largest * float(np.linalg.norm(values / largest)) if largest else 0.0


@dataclass(frozen=True, kw_only=True)
class Weighing:
    """The sums over a table's rows from which the size of its sample follows; chunks add up.

    A column's cases are the rows that have its level, or the events that it counts. A norm is the
    root of the sum of the cases' squared weights.
    """

    weighted: bool
    whole_weights: bool
    n_rows: int  # with any weight
    weight: float
    weight_norm: float
    column_rows: np.ndarray  # the cases, unweighted
    column_weights: np.ndarray
    column_norms: np.ndarray
    # Of counts only, to tell them from shares:
    whole_cells: bool = True
    rows_are_wholes: bool = False
    n_filled: int = 0  # the cells above zero

    @classmethod
    def of_frequencies(cls, n_rows: int, weight: float, totals: np.ndarray) -> "Weighing":
        """Return the weighing of rows that all have the same weight."""
        each = weight / n_rows
        return cls(
            weighted=each != 1,
            whole_weights=float(weight).is_integer() and each >= 1,
            n_rows=n_rows,
            weight=weight,
            weight_norm=each * math.sqrt(n_rows),
            column_rows=totals if each == 1 else totals / each,
            column_weights=totals,
            column_norms=np.sqrt(totals / each) * each,
        )

    def merged(self, other: "Weighing") -> "Weighing":
        """Return the weighing of the rows of both, which have the same columns."""
        return Weighing(
            weighted=self.weighted or other.weighted,
            whole_weights=self.whole_weights and other.whole_weights,
            n_rows=self.n_rows + other.n_rows,
            weight=self.weight + other.weight,
            weight_norm=math.hypot(self.weight_norm, other.weight_norm),
            column_rows=self.column_rows + other.column_rows,
            column_weights=self.column_weights + other.column_weights,
            column_norms=np.hypot(self.column_norms, other.column_norms),
            whole_cells=self.whole_cells and other.whole_cells,
            rows_are_wholes=self.rows_are_wholes and other.rows_are_wholes,
            n_filled=self.n_filled + other.n_filled,
        )

    def picked(self, positions: np.ndarray) -> "Weighing":
        """Return the weighing of the columns at `positions`; -1 is one that no row has."""
        weights = np.append(self.column_weights, 0.0)[positions]
        norms = np.append(self.column_norms, 0.0)[positions]
        rows = weights
        if self.column_rows is not self.column_weights:  # as they are without weights
            rows = np.append(self.column_rows, 0.0)[positions]
        return replace(self, column_rows=rows, column_weights=weights, column_norms=norms)

    def size(self, reading: str) -> float:
        """Return the N of all the rows."""
        return float(size_of(self.weight, self.weight_norm, reading))

    def sizes(self, reading: str, group_of: np.ndarray) -> np.ndarray:
        """Return the N of the cases in each group of columns; those in group -1 are left out."""
        scale = self.weight_norm
        count = int(group_of.max()) + 2
        totals = np.bincount(group_of + 1, self.column_weights, count)[1:]
        squares = np.bincount(group_of + 1, (self.column_norms / scale) ** 2, count)[1:]
        return size_of(totals, np.sqrt(squares) * scale, reading)

    @property
    def holds_shares(self) -> bool:
        """Whether a table is of shares or percentages, and so says nothing of its N.

        Other fractions, as in a weighted cross-table, are taken for counts.
        """
        total = self.column_rows.sum(keepdims=True)
        return not self.whole_cells and (
            self.rows_are_wholes
            or are_wholes(self.column_rows)
            or are_wholes(total)
            or bool(total[0] < self.n_filled)
        )


def weigh_answers(table: Operator, weights: np.ndarray | None, totals: np.ndarray) -> Weighing:
    """Return the weighing of answers, whose levels have the weighted `totals`."""
    if weights is None:
        return Weighing.of_frequencies(table.shape[0], table.shape[0], np.rint(totals))
    sums = to_host(table.transposed_times(table.backend.floats(_powers(weights))))
    return replace(_weighted(weights, sums), column_weights=totals)


def weigh_counts(counts: Any, weights: np.ndarray | None) -> Weighing:
    """Return the weighing of counts, which are an array anywhere or sparse on the host."""
    n_rows = counts.shape[0]
    powers = np.ones((1, n_rows)) if weights is None else _powers(weights)
    if is_sparse(counts):
        sums = powers @ counts
        whole = are_whole(counts.data)
        n_filled = int(np.count_nonzero(counts.data))
        row_sums = counts @ np.ones(counts.shape[1])
    else:
        with made_current(backend_of(counts)):
            sums, whole, n_filled, row_sums = _dense_sums(counts, powers)
    found = (
        Weighing.of_frequencies(n_rows, n_rows, sums[0])
        if weights is None
        else _weighted(weights, sums)
    )
    return replace(
        found, whole_cells=whole, rows_are_wholes=are_wholes(row_sums), n_filled=n_filled
    )


def _dense_sums(counts: Array, powers: np.ndarray) -> tuple[np.ndarray, bool, int, np.ndarray]:
    backend = exact_backend(backend_of(counts))
    xp = backend.xp
    counts = backend.floats(counts)
    scale = max(float(xp.max(counts)), 1.0)  # sums of large counts could leave the type's range
    scale = scale if scale > 1e30 else 1.0
    scaled = counts if scale == 1 else counts / scale
    sums, row_sums = (
        to_host(part).astype(float) * scale
        for part in (backend.floats(powers) @ scaled, xp.sum(scaled, axis=1))
    )
    return sums, bool(xp.all(counts == xp.round(counts))), int(xp.count_nonzero(counts)), row_sums


def _powers(weights: np.ndarray) -> np.ndarray:
    """Return the powers 0, 1 and 2 of the weights over their largest, which keeps them in range."""
    scaled = weights / (weights.max() or 1)
    return np.stack([weights > 0, scaled, scaled**2])


def _weighted(weights: np.ndarray, sums: np.ndarray) -> Weighing:
    sums = sums.astype(float)
    largest = float(weights.max())
    return Weighing(
        weighted=True,
        whole_weights=are_whole(weights),
        n_rows=int(np.count_nonzero(weights)),
        weight=float(weights.sum()),
        weight_norm=norm(weights),
        column_rows=sums[0],
        column_weights=sums[1] * largest,
        column_norms=np.sqrt(sums[2]) * largest,
    )
