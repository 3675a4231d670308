"""What weights mean, and so how many cases a test may count. Scores do not depend on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

WEIGHT_TYPES = ("auto", "frequency", "sampling")
_ROUNDED = 0.015  # how far shares that were rounded for print may miss their whole


def weight_reading(weights: np.ndarray | None, weight_type: str) -> str:
    """Return "frequency" or "sampling"; "auto" takes whole numbers for frequencies."""
    return _reading(weights is None or are_whole(weights), weight_type)


def sample_size(weights: np.ndarray | None, n_rows: int, weight_type: str) -> float:
    """Return the N of a test: the sum of frequencies, or Kish's (sum w)^2 / sum w^2."""
    if weights is None:
        return float(n_rows)
    return float(size_of(weights.sum(), norm(weights), weight_reading(weights, weight_type)))


def size_of(total: np.ndarray | float, length: np.ndarray | float, reading: str) -> np.ndarray:
    """Return `sample_size` from the sum of the weights and the root of their sum of squares."""
    if reading == "frequency":
        return np.asarray(total, dtype=float)
    return np.asarray((total / np.where(np.asarray(length) > 0, length, 1)) ** 2)


def norm(values: np.ndarray) -> float:
    """Return the root of the sum of squares, of numbers whose squares may be out of range."""
    largest = float(values.max(initial=0))
    return largest * float(np.linalg.norm(values / largest)) if largest else 0.0


def are_whole(values: np.ndarray) -> bool:
    """Say whether all the numbers are whole."""
    return bool((values == np.rint(values)).all())


def are_wholes(sums: np.ndarray) -> bool:
    """Say whether sums of shares are all 1, or all 100, where they are not 0."""
    filled = sums[sums > 0]
    return any(bool((np.abs(filled / whole - 1) < _ROUNDED).all()) for whole in (1, 100))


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
            column_rows=totals / each,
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
        rows, weights, norms = (
            np.append(values, 0.0)[positions]
            for values in (self.column_rows, self.column_weights, self.column_norms)
        )
        return replace(self, column_rows=rows, column_weights=weights, column_norms=norms)

    def reading(self, weight_type: str) -> str:
        """Return `weight_reading` of these rows."""
        return _reading(self.whole_weights, weight_type)

    def size(self, reading: str) -> float:
        """Return the N of all the rows."""
        return float(size_of(self.weight, self.weight_norm, reading))

    def sizes(self, reading: str, group_of: np.ndarray) -> np.ndarray:
        """Return the N of the cases in each group of columns; those in group -1 are left out."""
        scale, count = self.weight_norm, int(group_of.max()) + 2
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


def _reading(whole: bool, weight_type: str) -> str:
    return weight_type if weight_type != "auto" else "frequency" if whole else "sampling"
