"""A draw counted over all the fit's rows and columns, so that every draw has one shape."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import HOST, Backend, is_sparse, to_host
from ..._tables.coding.codebook import Codebook
from ..._tables.counting.margins import Margin
from ..._tables.counting.tallies import class_sums
from ..._tables.operators.indicator import make_indicator
from ..._tables.operators.residuals import gram_of_burt
from ..._tables.reading.samples import Sample


@dataclass(frozen=True)
class Sums:
    """A Burt table, or the weighted rows or classes of a table; pieces add up."""

    matrix: np.ndarray
    row_weights: np.ndarray  # one in all for a Burt table
    is_burt: bool

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(self.matrix + other.matrix, self.row_weights + other.row_weights, self.is_burt)

    def margins(self, codebook: Codebook | None) -> tuple[Margin, Margin]:
        """Return the margins of the rows and of the columns."""
        totals = np.diag(self.matrix) if self.is_burt else self.matrix.sum(axis=0)
        return Margin.of(self.row_weights), column_margin(codebook, totals)

    def residuals(self, rows: Margin, columns: Margin, center: bool) -> np.ndarray:
        """Return the weighted table X, or X'X for a Burt table, with zeros where nothing is."""
        weight = float(self.row_weights.sum())
        if self.is_burt:
            gram, active = np.zeros(self.matrix.shape), np.ix_(columns.active, columns.active)
            gram[active] = gram_of_burt(self.matrix, weight, columns, center)
            return gram
        table = columns.on(HOST).deviations(self.matrix / (weight * columns.n_variables))
        table = table if center else table + np.outer(rows.masses, columns.masses)
        return np.asarray(table * np.outer(rows.inverse_roots, columns.inverse_roots))


def sums_of(sample: Sample, codebook: Codebook | None, backend: Backend, burt: bool) -> Sums:
    """Count a sample of the host on `backend`."""
    if burt and sample.weights is not None and not sample.weights.all():
        sample = sample.take(np.flatnonzero(sample.weights))
    data, classes, weights = sample.data, sample.classes, sample.weights
    backend, masses = backend.with_precision("float64"), sample.masses()
    if codebook is not None:
        data = make_indicator(data.moved_to(backend), codebook.levels)
    if classes is not None:
        sizes = np.bincount(classes.codes, masses, len(classes.labels))
        return Sums(class_sums(backend, data, classes, weights), sizes, is_burt=False)
    if burt:
        plain = bool((masses == 1).all())  # which is counted much faster
        return Sums(data.burt(None if plain else weights), masses.sum(keepdims=True), is_burt=True)
    cells = to_host(data.dense()) if codebook else data.toarray() if is_sparse(data) else data
    return Sums(cells * (1.0 if weights is None else weights[:, None]), masses, is_burt=False)


def column_margin(codebook: Codebook | None, totals: np.ndarray) -> Margin:
    """Return the margin of a draw's columns, in which a variable may have no answers."""
    return Margin.of(totals) if codebook is None else codebook.partial_margin(totals)
