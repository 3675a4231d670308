"""How closely each variable goes with those beside it, as neighbouring variants do."""

from functools import partial

import numpy as np

from ..._arrays import Array, to_host
from .store import Pass, Store, Yield, spans

_MOST_ROWS = 256  # which tell a correlation near 1 from a modest one
_WINDOWS = (48, 256)  # the least and the most variables that are compared with each other


def neighbour_links(store: Store, is_answer: np.ndarray, count: int) -> np.ndarray:
    """Return each variable's sum of its `count` largest squared correlations with its neighbours.

    Codes are taken as numbers; `is_answer` says which of the (variables, span) count. That is
    crude, and is only meant to show where a sparse component might be.
    """
    n_rows = store.shape[1]
    rows = np.arange(0, n_rows, -(-n_rows // _MOST_ROWS))
    window = int(np.clip(2 * count, *_WINDOWS))
    work = partial(_links, rows, window, count)
    job = Pass("Comparing neighbours", work, (is_answer,), window=window)
    return np.asarray(store.run(job).by_variable)


def _links(rows: np.ndarray, window: int, count: int, codes: Array, is_answer: np.ndarray) -> Yield:
    own = to_host(codes)[:, rows]
    is_known = np.ones(own.shape, dtype=bool)
    for code in np.flatnonzero(~is_answer.all(axis=0)).tolist():
        is_known &= (own != code) | is_answer[:, code, None]
    values = (own * is_known).astype(np.float32)
    means = values.sum(axis=1) / np.maximum(is_known.sum(axis=1, dtype=np.float32), 1)
    values -= means[:, None] * is_known
    values /= np.maximum(np.sqrt(np.vecdot(values, values)), 1e-6)[:, None]
    links = np.empty(len(own), dtype=np.float32)
    for part in spans(0, len(own), window):
        squares = np.square(values[part] @ values[part].T)
        if count < len(squares):
            squares = np.partition(squares, -count, axis=1)[:, -count:]
        links[part] = squares.sum(axis=1)
    return Yield(links)
