"""Products and cross-tables of a 0/1 table of answers on the host, without expanding it.

A few variables at a time are bundled into one, whose joint code says what each of them answered.
A row's score is then one look-up per bundle, and one count of two bundles' joint codes holds the
cross-tables of all their variables. Three variables of five levels make one entry out of fifteen.
"""

import math
from functools import partial, reduce
from itertools import combinations, pairwise
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from .threads import map_in_threads, thread_count

# Each of these keeps what is visited at random within a processor's cache.
_MOST_LOOKED_UP, _MOST_COUNTED = 1024, 256  # joint codes of a bundle
_PANEL_CODES = 2**15  # joint codes of the bundles that are looked up together
_TILE_ENTRIES, _COUNTED_ROWS = 2**17, 2**17
_KEPT_ENTRIES = 2**23  # up to here, tiles are made once for all products


class CodedTable(NamedTuple):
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

    matrix: Any
    transposed: Any


class _Bundles:
    """Answers as joint codes, at most `most` to a bundle unless one variable has more."""

    def __init__(self, marks: CodedTable, most: int) -> None:
        self._codes, self._variable_of, self._code_of = marks
        self._spans = self._codes.max(axis=1).astype(int) + 1
        self._bundle_of, self._strides = _runs(self._spans, most)
        self._firsts = np.flatnonzero(np.diff(self._bundle_of, prepend=-1, append=-1))
        self.sizes = np.multiply.reduceat(self._spans, self._firsts[:-1])
        self.starts = np.concat([[0], np.cumsum(self.sizes)])

    def joint_codes(self, bundles: slice, rows: slice) -> np.ndarray:
        """Return the joint codes of some bundles, as (bundles, rows)."""
        variables = slice(self._firsts[bundles.start], self._firsts[bundles.stop])
        codes, bundle_of = self._codes[variables, rows], self._bundle_of[variables] - bundles.start
        strides = self._strides[variables] * (self._spans[variables] > 1)
        joint = np.zeros((bundle_of[-1] + 1, codes.shape[1]), np.min_scalar_type(self.sizes.max()))
        for stride in set(strides.tolist()) - {0}:  # no two variables of a bundle share one
            chosen = strides == stride
            joint[bundle_of[chosen]] += codes[chosen].astype(joint.dtype) * stride
        return joint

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

    def __init__(self, marks: CodedTable) -> None:
        self._shape = marks.codes.shape[1], marks.variable_of.size
        # Filling a bundle's table must cost less than looking the rows up in it.
        self._bundles = _Bundles(marks, min(_MOST_LOOKED_UP, self._shape[0] // 8))
        panel_of = self._bundles.starts[:-1] // _PANEL_CODES
        edges = [*np.flatnonzero(np.diff(panel_of, prepend=-1)).tolist(), panel_of.size]
        self._panels = self._bundles.panels(edges)
        self._n_entries = self._shape[0] * panel_of.size
        self._ones, self._kept = np.ones(_TILE_ENTRIES), dict[tuple[int, int], _Tile]()

    def pays(self, n_vectors: int) -> bool:
        """Say whether a product is quicker here than by BLAS on expanded blocks of the table."""
        looked_up = self._n_entries + sum(panel.marks.nnz for panel in self._panels)
        # In multiplications by BLAS, a look-up costs about 20, and expanding a cell about 16.
        return bool(20 * looked_up * n_vectors < math.prod(self._shape) * (16 + n_vectors))

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Return the table times each row of `vectors`, as rows."""
        result = np.zeros((len(vectors), self._shape[0]))

        def add(panel: _Panel, table: np.ndarray, rows: slice) -> None:
            result[:, rows] += (self._tile(panel, rows).matrix @ table).T

        for panel in self._panels:
            if vectors[:, panel.levels].any():
                table, blocks = panel.marks.T @ vectors.T[panel.levels], self._blocks(panel)
                map_in_threads(partial(add, panel, table), blocks, thread_count(len(blocks) // 8))
        return result.astype(vectors.dtype, copy=False)

    def transposed_times(self, vectors: np.ndarray) -> np.ndarray:
        """Return the transpose times each row of `vectors`, as rows."""
        result = np.zeros((len(vectors), self._shape[1]), vectors.dtype)
        for panel in self._panels:
            sums = (self._tile(panel, r).transposed @ vectors.T[r] for r in self._blocks(panel))
            result[:, panel.levels] = (panel.marks @ reduce(iadd, sums)).T
        return result

    def _blocks(self, panel: _Panel) -> list[slice]:
        step = _TILE_ENTRIES // (panel.bundles.stop - panel.bundles.start)
        return [slice(start, start + step) for start in range(0, self._shape[0], step)]

    def _tile(self, panel: _Panel, rows: slice) -> _Tile:
        from scipy import sparse

        if (key := (panel.bundles.start, rows.start)) in self._kept:
            return self._kept[key]
        codes, starts = self._bundles.joint_codes(panel.bundles, rows), self._bundles.starts
        offsets = (starts[panel.bundles] - starts[panel.bundles.start]).astype(np.int32)
        joint = np.add(codes.T, offsets, order="C", dtype=np.int32)
        shape = len(joint), panel.marks.shape[1]
        ends = np.arange(0, joint.size + 1, len(codes), dtype=np.int32)
        tile = _Tile(sparse.csr_array(shape), sparse.csc_array(shape[::-1]))
        for matrix in tile:  # set afterwards, or each would get a copy of the ones
            matrix.data, matrix.indices, matrix.indptr = (
                self._ones[: joint.size],
                joint.ravel(),
                ends,
            )
        if self._n_entries <= _KEPT_ENTRIES:
            self._kept[key] = tile
        return tile


def cross_table(marks: CodedTable, weights: np.ndarray | None) -> np.ndarray:
    """Return Z' diag(weights) Z."""
    n_rows, n_levels = marks.codes.shape[1], marks.variable_of.size
    bundles = _Bundles(marks, min(_MOST_COUNTED, math.isqrt(n_rows)))
    sizes, total = bundles.sizes.tolist(), np.zeros((n_levels, n_levels))
    panels = bundles.panels(list(range(len(sizes) + 1)))
    codes = np.empty((len(sizes), n_rows), np.min_scalar_type(max(sizes)))
    for panel in panels:
        codes[panel.bundles] = bundles.joint_codes(panel.bundles, slice(None))

    def counted(*members: int) -> np.ndarray:
        shape = [sizes[member] for member in members]
        counts = np.zeros(cells := math.prod(shape))
        for start in range(0, n_rows, step := max(_COUNTED_ROWS, cells)):
            rows = slice(start, start + step)
            keys = codes[members[0], rows].astype(np.min_scalar_type(cells))
            for member in members[1:]:
                keys = keys * sizes[member] + codes[member, rows]
            counts += np.bincount(keys, None if weights is None else weights[rows], cells)
        return counts.reshape(shape)

    def fill(pair: tuple[int, int]) -> None:
        one, other = panels[pair[0]], panels[pair[1]]
        block = other.marks @ (one.marks @ counted(*pair)).T
        total[other.levels[:, None], one.levels] = block
        total[one.levels[:, None], other.levels] = block.T

    pairs = list(combinations(range(len(sizes)), 2))
    map_in_threads(fill, pairs, thread_count(len(pairs) if n_rows >= _COUNTED_ROWS else 1))
    for bundle, (_, levels, marked) in enumerate(panels):
        total[levels[:, None], levels] = ((marked * counted(bundle)) @ marked.T).toarray()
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
