"""Products and cross-tables of a 0/1 table of answers on the host, without expanding it.

A few variables at a time are bundled into one, whose joint code says what each of them answered.
A row's score is then one look-up per bundle, and one count of two bundles' joint codes holds the
cross-tables of all their variables. Three variables of five levels make one entry out of fifteen.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import combinations, pairwise
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from .threads import map_in_threads, thread_count

# Each of these keeps what is visited at random within a processor's cache.
_MOST_LOOKED_UP, _MOST_COUNTED = 1024, 256  # joint codes of a bundle
_PANEL_CODES = 2**15  # joint codes of the bundles that are looked up together
_TILE_ENTRIES, _COUNTED_ROWS = 2**17, 2**17
_CODED_CELLS = 2**20  # of the answers that are turned into joint codes at once
_KEPT_ENTRIES = 2**23  # up to here, tiles are made once for all products


class Marks(NamedTuple):
    """Answers, and the answer that each column of their table marks."""

    codes: np.ndarray  # (variables, rows)
    variable_of: np.ndarray  # (levels,)
    code_of: np.ndarray  # (levels,); -1 marks nothing


class _Panel(NamedTuple):
    """Neighbouring bundles."""

    bundles: slice
    levels: np.ndarray
    marks: Any  # sparse, (levels, joint codes): which levels each joint code marks


class _Tile(NamedTuple):
    """Some rows of a panel as a sparse matrix, with a 1 at each bundle's joint code."""

    rows: slice
    matrix: Any
    transposed: Any


class _Bundles:
    """Answers as joint codes, at most `most` to a bundle unless one variable has more."""

    def __init__(self, marks: Marks, most: int) -> None:
        codes, self._variable_of, self._code_of = marks
        self._spans = codes.max(axis=1).astype(int) + 1
        self._bundle_of, self._strides = _runs(self._spans, most)
        firsts = np.flatnonzero(np.diff(self._bundle_of, prepend=-1))
        self.sizes = np.multiply.reduceat(self._spans, firsts)
        self.starts = np.concat([[0], np.cumsum(self.sizes)])
        dtype = np.min_scalar_type(self.sizes.max())
        self.codes = np.zeros((firsts.size, codes.shape[1]), dtype)
        step = max(1, _CODED_CELLS // len(codes))
        for stride in np.unique(self._strides[self._spans > 1]).tolist():
            chosen = np.flatnonzero((self._strides == stride) & (self._spans > 1))
            for start in range(0, codes.shape[1], step):
                digits = codes[chosen, start : start + step].astype(dtype)
                self.codes[self._bundle_of[chosen], start : start + step] += digits * stride

    def panels(self, edges: list[int]) -> list[_Panel]:
        """Return the panels between the given bundles."""
        usable = (self._code_of >= 0) & (self._code_of < self._spans[self._variable_of])
        levels = np.flatnonzero(usable)
        levels = levels[np.argsort(self._variable_of[levels], kind="stable")]
        cuts = np.searchsorted(self._bundle_of[self._variable_of[levels]], edges[1:-1])
        parts = zip(pairwise(edges), np.split(levels, cuts), strict=True)
        return [self._panel(first, last, part) for (first, last), part in parts]

    def _panel(self, first: int, last: int, levels: np.ndarray) -> _Panel:
        from scipy import sparse

        variables = self._variable_of[levels]
        bundles, span, stride = (
            a[variables] for a in (self._bundle_of, self._spans, self._strides)
        )
        counts = self.sizes[bundles] // span
        ends = np.cumsum(counts)
        lowest = self.starts[bundles] - self.starts[first] + self._code_of[levels] * stride
        # A level is marked by its own digit, with any digits below and above it.
        others = np.arange(counts.sum()) - np.repeat(ends - counts, counts)
        above, below = np.divmod(others, np.repeat(stride, counts))
        joint = np.repeat(lowest, counts) + above * np.repeat(stride * span, counts) + below
        shape = levels.size, self.starts[last] - self.starts[first]
        marks = sparse.csr_array((np.ones(joint.size), joint, np.concat([[0], ends])), shape)
        return _Panel(slice(first, last), levels, marks)


class Lookup:
    """The two products of the table. They are summed in double precision."""

    def __init__(self, marks: Marks) -> None:
        self._shape = marks.codes.shape[1], marks.variable_of.size
        # Filling a bundle's table must cost less than looking the rows up in it.
        self._bundles = _Bundles(marks, min(_MOST_LOOKED_UP, self._shape[0] // 8))
        panel_of = self._bundles.starts[:-1] // _PANEL_CODES
        edges = [*np.flatnonzero(np.diff(panel_of, prepend=-1)).tolist(), panel_of.size]
        self._panels = self._bundles.panels(edges)

    def pays(self, n_vectors: int) -> bool:
        """Say whether a product is quicker here than by BLAS on expanded blocks of the table."""
        looked_up = self._bundles.codes.size + sum(panel.marks.nnz for panel in self._panels)
        # In multiplications by BLAS, a look-up costs about 20, and expanding a cell about 16.
        return bool(20 * looked_up * n_vectors < math.prod(self._shape) * (16 + n_vectors))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Return the table times each row of `vectors`, as rows."""
        result = np.zeros((len(vectors), self._shape[0]))
        for panel, tiles in self._tiled():
            if vectors[:, panel.levels].any():
                table = panel.marks.T @ vectors.T[panel.levels]
                for tile in tiles:
                    result[:, tile.rows] += (tile.matrix @ table).T
        return result.astype(vectors.dtype, copy=False)

    def transposed_times(self, vectors: np.ndarray) -> np.ndarray:
        """Return the transpose times each row of `vectors`, as rows."""
        result = np.zeros((len(vectors), self._shape[1]), vectors.dtype)
        for panel, tiles in self._tiled():
            sums = reduce(iadd, (tile.transposed @ vectors.T[tile.rows] for tile in tiles))
            result[:, panel.levels] = (panel.marks @ sums).T
        return result

    def _tiled(self) -> Iterator[tuple[_Panel, Any]]:
        kept = self._bundles.codes.size <= _KEPT_ENTRIES
        return zip(
            self._panels, self._kept if kept else map(self._tiles, self._panels), strict=True
        )

    @cached_property
    def _kept(self) -> list[list[_Tile]]:
        return [list(self._tiles(panel)) for panel in self._panels]

    @cached_property
    def _ones(self) -> np.ndarray:
        return np.ones(_TILE_ENTRIES)

    def _tiles(self, panel: _Panel) -> Iterator[_Tile]:
        from scipy import sparse

        codes, starts = self._bundles.codes[panel.bundles], self._bundles.starts[panel.bundles]
        offsets, width = (starts - starts[0]).astype(np.int32), len(codes)
        for start in range(0, self._shape[0], _TILE_ENTRIES // width):
            rows = slice(start, start + _TILE_ENTRIES // width)
            joint = np.add(codes[:, rows].T, offsets, order="C", dtype=np.int32)
            ends = np.arange(0, joint.size + 1, width, dtype=np.int32)
            shape = len(joint), panel.marks.shape[1]
            both = sparse.csr_array(shape), sparse.csc_array(shape[::-1])
            for matrix in both:  # set afterwards, or each would get a copy of the ones
                matrix.data, matrix.indices = self._ones[: joint.size], joint.ravel()
                matrix.indptr = ends
            yield _Tile(rows, *both)


def cross_table(marks: Marks, weights: np.ndarray | None) -> np.ndarray:
    """Return Z' diag(weights) Z."""
    n_rows, n_levels = marks.codes.shape[1], marks.variable_of.size
    bundles = _Bundles(marks, min(_MOST_COUNTED, math.isqrt(n_rows)))
    codes, sizes = bundles.codes, bundles.sizes.tolist()
    panels, total = bundles.panels(list(range(len(sizes) + 1))), np.zeros((n_levels, n_levels))

    def count(pair: tuple[int, int]) -> None:
        (first, second), cells = pair, sizes[pair[0]] * sizes[pair[1]]
        counts, dtype = np.zeros(cells), np.min_scalar_type(cells)
        for start in range(0, n_rows, step := max(_COUNTED_ROWS, cells)):
            rows = slice(start, start + step)
            keys = codes[first, rows].astype(dtype) * sizes[second] + codes[second, rows]
            counts += np.bincount(keys, None if weights is None else weights[rows], cells)
        one, other = panels[first], panels[second]
        block = other.marks @ (one.marks @ counts.reshape(sizes[first], -1)).T
        total[other.levels[:, None], one.levels] = block
        total[one.levels[:, None], other.levels] = block.T

    pairs = list(combinations(range(len(sizes)), 2))
    map_in_threads(count, pairs, thread_count(len(pairs) if n_rows >= _COUNTED_ROWS else 1))
    for panel, joint, size in zip(panels, codes, sizes, strict=True):
        weighted = panel.marks * np.bincount(joint, weights, size)
        total[panel.levels[:, None], panel.levels] = (weighted @ panel.marks.T).toarray()
    return total


def _runs(spans: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each variable's bundle, and the place value of its digit in the joint code."""
    places, bundle, size = [], -1, 0
    for span in spans.tolist():
        if bundle < 0 or (span > 1 and size > 1 and size * span > most):
            bundle, size = bundle + 1, 1
        places.append((bundle, size))
        size *= span
    bundle_of, strides = np.array(places).T
    return bundle_of, strides
