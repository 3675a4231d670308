"""Counts that can be merged: all that an analysis needs of rows that it will not see again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import Backend, is_sparse, sparse_indicator, to_host
from ..._messages import option, size_text
from ..._solver.operators import Dense, Operator
from ..coding.answers import Answers
from ..coding.levels import Levels, check_cardinality, sort_labels
from ..coding.mixed import Dosages, MixedAnswers
from ..coding.stored import StoredAnswers
from ..diagnostics import Diagnostic
from ..operators.indicator import held_indicator, make_indicator
from ..operators.mixed import extended_burt, rescaled, scaling_of
from ..reading.samples import Classes, Sample, Schema
from ..scaling import Scaling
from ..weighing import Weighing, weigh_answers, weigh_counts
from .dispersion import Spread

MOST_BURT_LEVELS = 20_000  # their table takes 3.2 GB
MOST_BLOCK_LEVELS = 6000  # the search for blocks holds several such tables, and factors them
MOST_GAP_CELLS = 2**23  # of all the Burt tables of rows that skipped a variable
_MOST_SQUARED = 1e18  # a row's total, whose square is still within the range of float32
_MEMBER_CELLS = 2**22  # of the class-by-row table that is held at once


@dataclass(frozen=True, kw_only=True)
class Tally:
    """The Burt table of answers, or the sums by class of answers or counts. On the host."""

    home: Backend  # where the rows were
    schema: Schema
    levels: Levels | None  # None for counts
    classes: tuple[Any, ...] | None  # None for a Burt table
    matrix: np.ndarray  # (levels, levels) or (classes, columns)
    weights: np.ndarray  # of each class, or of all rows as one
    n_rows: int
    weighing: Weighing
    # By a variable's position, the Burt table of the rows that skipped it; None if not counted.
    gaps: dict[int, np.ndarray] | None = None
    diagnostics: tuple[Diagnostic, ...] = ()  # about the rows, which are not there to ask later

    spread: Spread | None = None  # of rows of whole counts
    least_dispersion: float = 1.0  # that of rows which an older release counted without a spread
    scaling: Scaling | None = None  # of mixed data, whose Burt tables are the extended ones

    @property
    def dispersion(self) -> tuple[float, float]:
        """What `Spread.dispersion` gives; 1 for anything but whole counts."""
        found = (1.0, 1.0)
        if self.spread is not None and self.weighing.whole_cells:
            found = self.spread.dispersion()
        return max(found[0], self.least_dispersion), max(found[1], self.least_dispersion)

    def merged(self, other: "Tally") -> "Tally":
        """Return the tally of the rows of both, whatever levels and classes each has met."""
        levels = self.levels.merged(other.levels) if self.levels and other.levels else None
        classes = self.classes and tuple(sort_labels(list({*self.classes, *(other.classes or ())})))
        if levels is not None and classes is None:
            _check_burt_size(levels)
        first, second = (tally.aligned(levels, classes) for tally in (self, other))
        if first.scaling is not None and second.scaling is not None:
            scaling = first.scaling.merged(second.scaling)
            first = first.scaled_by(scaling)
            second = second.scaled_by(scaling)
        spread = first.spread or second.spread
        if first.spread is not None and second.spread is not None:
            spread = first.spread.merged(second.spread)
        return replace(
            first,
            spread=spread,
            least_dispersion=max(self.least_dispersion, other.least_dispersion),
            matrix=first.matrix + second.matrix,
            weights=first.weights + second.weights,
            n_rows=self.n_rows + other.n_rows,
            weighing=first.weighing.merged(second.weighing),
            gaps=_merged_gaps(first.gaps, second.gaps),
            diagnostics=tuple(dict.fromkeys(self.diagnostics + other.diagnostics)),
        )

    def scaled_by(self, scaling: Scaling) -> "Tally":
        """Return the tally of mixed data with their numbers standardised in another way."""
        assert self.scaling is not None and self.levels is not None
        change = self.levels, *self.scaling.change_to(scaling)
        gaps = self.gaps and {k: rescaled(burt, *change) for k, burt in self.gaps.items()}
        return replace(self, matrix=rescaled(self.matrix, *change), gaps=gaps, scaling=scaling)

    def aligned(self, levels: Levels | None, classes: tuple[Any, ...] | None) -> "Tally":
        """Return the tally over the given levels and classes, with zeros for those it lacks."""
        matrix = self.matrix
        weights = self.weights
        weighing = self.weighing
        gaps = self.gaps
        spread = self.spread
        if self.levels and levels and not self.levels.has_scales_of(levels):
            positions = self.levels.positions_of(levels)
            weighing = weighing.picked(positions)
            positions = np.concat([positions, np.arange(len(self.levels), matrix.shape[1])])
            matrix = _picked(matrix.T, positions).T
            matrix = _picked(matrix, positions) if self.classes is None else matrix
            gaps = gaps and {
                k: _picked(_picked(b, positions).T, positions) for k, b in gaps.items()
            }
        if self.classes is not None and classes is not None:
            where = {label: row for row, label in enumerate(self.classes)}
            positions = np.array([where.get(label, -1) for label in classes])
            matrix = _picked(matrix, positions)
            weights = _picked(weights, positions)
            if spread is not None:
                spread = Spread(_picked(spread.cells, positions), _picked(spread.totals, positions))
        sums = replace(self, matrix=matrix, weights=weights, weighing=weighing, gaps=gaps)
        return replace(sums, levels=levels, classes=classes, spread=spread)

    @property
    def totals(self) -> np.ndarray:
        """The total weight in each column."""
        if self.classes is not None:
            return np.asarray(self.matrix.sum(axis=0))
        return np.diag(self.matrix)[: self.weighing.column_weights.size]


def tally_of(sample: Sample, backend: Backend, max_levels: int | None, gap_cells: int = 0) -> Tally:
    """Count a sample on `backend`: by class if it has classes, else into a Burt table.

    The rows that skipped each variable are counted too, if that takes at most `gap_cells`.
    """
    data = sample.data
    classes = sample.classes
    n_rows = len(sample.row_names)
    backend = backend.with_precision("float64")
    answers = None
    scaling = None
    if isinstance(data, MixedAnswers | Dosages):
        data = data.loaded("A Burt table")
        scaling = scaling_of(data, sample.weights)
    if isinstance(data, Answers):
        check_cardinality(data.levels, max_levels)
        answers = data.moved_to(backend)
        data = make_indicator(answers)
        sample = replace(sample, data=answers)
    matrix = summed(sample, backend, None, scaling)
    gaps = None
    if classes is None:
        assert answers is not None
        weight = n_rows if sample.weights is None else sample.weights.sum()
        weights = np.array([weight], dtype=float)
        totals = np.diag(matrix)[: len(answers.levels)].copy()
        gaps = (
            _gap_tables(answers.loaded(), sample.weights, scaling, gap_cells) if gap_cells else None
        )
    else:
        weights = np.bincount(classes.codes, sample.weights, len(classes.labels)).astype(float)
        totals = matrix.sum(axis=0)
    if answers is None:
        weighing = weigh_counts(data, sample.weights)
    else:
        weighing = weigh_answers(data, sample.weights, totals)
    return Tally(
        home=sample.backend,
        schema=sample.schema,
        levels=answers.levels if answers else None,
        classes=classes.labels if classes else None,
        matrix=matrix,
        weights=weights,
        n_rows=n_rows,
        weighing=weighing,
        spread=_spread(sample, backend) if answers is None and weighing.whole_cells else None,
        gaps=gaps,
        scaling=scaling,
    )


def _spread(sample: Sample, backend: Backend) -> Spread | None:
    """Return the spread of those rows of counts that have any weight."""
    counts = sample.data
    classes = sample.classes
    assert classes is not None
    if is_sparse(counts):
        totals = counts @ np.ones(counts.shape[1])
    else:
        counts = backend.floats(counts)
        totals = to_host(backend.xp.sum(counts, axis=1)).astype(float)
    if totals.max() > _MOST_SQUARED:
        return None
    used = np.ones(totals.size) if sample.weights is None else np.sign(sample.weights)
    squares = counts * counts
    terms = [(counts, used), (squares, used / np.maximum(totals, 1)), (squares, used)]
    cells = [class_sums(backend, table, classes, weights) for table, weights in terms]
    powers = [used, used * (totals > 0), used * totals**2, used * totals**4]
    sums = [np.bincount(classes.codes, power, len(classes.labels)) for power in powers]
    return Spread(np.stack(cells, axis=1), np.column_stack(sums))


def summed(
    sample: Sample, backend: Backend, levels: Levels | None = None, scaling: Scaling | None = None
) -> np.ndarray:
    """Return a sample's weighted sums by class or, without classes, the Burt table of its answers.

    The columns of answers are the given `levels`, by default their own. Numbers need a `scaling`.
    """
    data = sample.data
    classes = sample.classes
    weights = sample.weights
    if not isinstance(data, Answers):
        assert classes is not None
        return class_sums(backend, data, classes, weights)
    answers = data.moved_to(backend)
    if classes is None:
        _check_burt_size(levels or answers.levels)
        is_plain = weights is None or bool((weights == 1).all())  # which is counted much faster
        return _burt(answers, levels or answers.levels, scaling, None if is_plain else weights)
    if not backend.is_host or isinstance(answers, StoredAnswers):
        return class_sums(backend, make_indicator(answers, levels), classes, weights)
    counts = _class_counts(answers, classes, weights)
    return counts if levels is None else _picked(counts.T, answers.levels.positions_of(levels)).T


def _burt(
    answers: Answers, levels: Levels, scaling: Scaling | None, weights: np.ndarray | None
) -> np.ndarray:
    if scaling is None:
        return held_indicator(answers, levels).burt(weights)
    return extended_burt(answers, levels, scaling, weights)


def class_sums(
    backend: Backend, data: Any, classes: Classes, weights: np.ndarray | None
) -> np.ndarray:
    """Return the weighted sum of each class's rows; `data` is an array, sparse or an operator."""
    n_classes = len(classes.labels)
    n_rows = len(classes.codes)
    members = sparse_indicator(classes.codes[:, None], n_classes, weights).T.tocsr()
    if is_sparse(data):
        return np.asarray((members @ data).toarray())
    if backend.is_host and not isinstance(data, Operator):
        return np.asarray(members @ to_host(data), dtype=float)
    table = data if isinstance(data, Operator) else Dense(backend, backend.floats(data))
    step = max(16, _MEMBER_CELLS // n_rows)
    blocks = (backend.floats(members[i : i + step].toarray()) for i in range(0, n_classes, step))
    return np.concat([to_host(table.transposed_times(block)) for block in blocks]).astype(float)


def _class_counts(answers: Answers, classes: Classes, weights: np.ndarray | None) -> np.ndarray:
    """Return `class_sums` of answers on the host, in a time that does not grow with the classes."""
    count = len(classes.labels)
    sizes = answers.levels.sizes.tolist()
    parts = [
        np.bincount(codes.astype(np.intp) * count + classes.codes, weights, size * count)
        for codes, size in zip(answers.codes, sizes, strict=True)
    ]
    return np.ascontiguousarray(np.concat(parts).reshape(-1, count).T, dtype=float)


def _gap_tables(
    answers: Answers, weights: np.ndarray | None, scaling: Scaling | None, most: int
) -> dict[int, np.ndarray] | None:
    levels = answers.levels
    tables = {}
    skipped = {k: values.index(None) for k, values in enumerate(levels.values) if None in values}
    if len(skipped) * len(levels) ** 2 > most:
        return None
    for k, code in skipped.items():
        rows = np.flatnonzero(to_host(answers.codes[k, :] == code))
        if rows.size:
            own = None if weights is None else weights[rows]
            tables[k] = _burt(answers.take(rows), levels, scaling, own)
    return tables


def _merged_gaps(
    first: dict[int, np.ndarray] | None, second: dict[int, np.ndarray] | None
) -> dict[int, np.ndarray] | None:
    if first is None or second is None:
        return None
    both = first | {k: table + first.get(k, 0) for k, table in second.items()}
    return both if sum(table.size for table in both.values()) <= MOST_GAP_CELLS else None


def _picked(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    picked: np.ndarray = rows[positions]
    picked[positions < 0] = 0
    return picked


def _check_burt_size(levels: Levels) -> None:
    if len(levels) > MOST_BURT_LEVELS:
        raise ValueError(
            f"The data have {len(levels):,} levels, above the limit of {MOST_BURT_LEVELS:,} for a "
            f"fit in chunks; their cross-table would take {size_text(8 * len(levels) ** 2)}. Fit "
            "all rows at once, or use fewer variables."
        )


def check_block_levels(levels: Levels) -> None:
    """Refuse more levels than the search for blocks takes."""
    if len(levels) > MOST_BLOCK_LEVELS:
        raise ValueError(
            f"The data have {len(levels):,} levels, above the limit of {MOST_BLOCK_LEVELS:,} for "
            "finding blocks or their number. Use fewer variables, or give "
            f"{option('n_components')} a number and {option('column_radius', 'signal')}."
        )
