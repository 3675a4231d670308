"""The pass over a sample's rows that finds its `Weighing`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Array, backend_of, is_sparse, made_current, to_host
from ..operators.indicator import Indicator
from .weighing import Weighing, are_whole, are_wholes, norm


def weigh_answers(table: Indicator, weights: np.ndarray | None, totals: np.ndarray) -> Weighing:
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
        sums, whole = powers @ counts, are_whole(counts.data)
        n_filled, row_sums = int(np.count_nonzero(counts.data)), counts @ np.ones(counts.shape[1])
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
    backend = backend_of(counts)
    xp, counts = backend.xp, backend.floats(counts)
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
    sums, largest = sums.astype(float), float(weights.max())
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
