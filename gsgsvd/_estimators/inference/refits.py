"""Refits of a model, at its radii, to many draws: as one batch wherever their tables are small."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import joblib
import numpy as np

from ..._arrays import HOST, Backend, choose_backend, for_worker, is_sparse, made_current, to_host
from ..._messages import collected_warnings, option, progress
from ..._solver.radii import Grid
from ..._solver.scheduling import count_workers, in_parallel, items_per_batch
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.stack import fit_stack
from ..._tables.coding.coding import Codebook
from ..._tables.coding.stored import MANY_VARIABLES, StoredAnswers
from ..._tables.counting.margins import Margin
from ..._tables.counting.tallies import summed
from ..._tables.counting.weighing import norm, size_of
from ..._tables.grouping import Grouping
from ..._tables.operators.copies import columns_with_copies, copies_of, gram_with_copies
from ..._tables.operators.indicator import make_indicator
from ..._tables.operators.profiles import summed_profiles
from ..._tables.operators.residuals import GRAM_LEVELS, Residuals, gram_of_burt, residual_parts
from ..._tables.reading.samples import Sample
from ..blocks.components import find_blocks
from ..fitting.plan import FitPlan, tabulate
from ..fitting.solve import solve
from ..results.model import Cloud, Model
from .training import Training

Draw: TypeAlias = Iterable[Sample]
"""The pieces of one resampled table."""

_BYTES_PER_CELL = 96  # of a table that is held as its sums, its residuals and their factors
_STACKED_WORK = 2e8  # cells times the shorter side, beyond which a table is better fitted alone


@dataclass(frozen=True)
class Refit:
    """Host arrays over all the model's columns, with the components in any order and sign."""

    left: np.ndarray | None  # P, as (rows, components); None for an MCA
    right: np.ndarray  # Q, as (columns, components); EQ where there are copies
    values: np.ndarray
    row_margin: Margin | None
    column_margin: Margin
    sound: bool  # whether it has its rank, converged and is feasible
    table: np.ndarray | None = None  # X, for the discriminant kinds

    @property
    def rows(self) -> np.ndarray:
        """The standard scores of the rows or the classes."""
        assert self.left is not None and self.row_margin is not None
        return np.asarray(self.left * self.row_margin.inverse_roots[:, None])

    @property
    def columns(self) -> np.ndarray:
        """The standard scores of the columns."""
        return np.asarray(self.right * self.column_margin.inverse_roots[:, None])


class Setting(NamedTuple):
    """What is refitted. Radii are a number, one per component, or None; blocks need none."""

    n_components: int
    row_radius: Any
    column_radius: Any

    @classmethod
    def of(cls, model: Model, extra: int = 0) -> "Setting":
        """Return a model's own, with `extra` components at the radii of its last."""
        radii = (model.solved.row_radius, model.solved.column_radius)
        longer = ((*r, *r[-1:] * extra) if isinstance(r, tuple) else r for r in radii)
        return cls(model.n_components + extra, *longer)


def refit_all(
    plan: FitPlan,
    model: Model,
    training: Training,
    draws: Sequence[Draw],
    n_jobs: int | None,
    setting: Setting | None = None,
) -> Iterator[Refit | None]:
    """Yield the refit of each draw, or None where its table has nothing to fit."""
    refitter = _refitter(plan, model, training, len(draws), setting or Setting.of(model))
    workers = count_workers(n_jobs)
    workers = workers if training.in_memory else 1
    size = min(refitter.batch_size(workers), -(-len(draws) // workers))
    batches = [draws[start : start + size] for start in range(0, len(draws), size)]
    tasks = (joblib.delayed(refitter.in_worker)(b, i, workers) for i, b in enumerate(batches))
    with progress(len(draws), "Refitting") as advance:
        for refits in in_parallel(tasks, n_jobs) if workers > 1 else map(refitter, batches):
            advance(len(refits))
            yield from refits


class _DrawnTable(NamedTuple):
    matrix: np.ndarray  # the residuals X, or X'X; zeros where the draw has nothing
    rows: Margin
    columns: Margin


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class Refitter:
    """Refits a batch of draws. It holds only names and host arrays, so it can go to a worker."""

    plan: FitPlan  # with the fitted radii and groups
    backend: Backend
    codebook: Codebook | None
    active: np.ndarray  # the model's columns that take part
    grouping: Grouping  # of those

    problem: Problem  # with the groups of all rows, and of those columns
    form: str  # "burt", "dense", "blocks", or "alone" for tables too large to stack
    reading: str  # of the weights
    cells: int  # of one stacked table

    def batch_size(self, workers: int) -> int:
        """Return how many draws to count and solve at once."""
        each = _BYTES_PER_CELL * self.cells * workers
        return (
            1
            if self.form == "alone"
            else items_per_batch(HOST, self.plan.schedule.max_memory, each)
        )

    def __call__(self, draws: Sequence[Draw]) -> list[Refit | None]:
        """Return the refit of each draw."""
        with made_current(self.backend), collected_warnings():  # rare points come and go
            if self.form == "alone":
                return [self._alone(*draw) for draw in draws]
            if self.form == "blocks":
                return [self._blocks(draw) for draw in draws]
            tables = [self._table(draw) for draw in draws]
            filled = [table for table in tables if table is not None]
            refits = iter(self._stacked(filled) if filled else ())
            return [None if table is None else next(refits) for table in tables]

    def in_worker(self, draws: Sequence[Draw], turn: int, workers: int) -> list[Refit | None]:
        """Return the same, on the worker's own device."""
        return replace(self, backend=for_worker(self.backend, turn, workers)[0])(draws)

    def _table(self, draw: Draw) -> _DrawnTable | None:
        """Return a draw's table over all the fit's rows and columns, so that all have one shape."""
        pieces = map(self._sums, draw)
        sums, weights = reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), pieces)
        if not weights.any():
            return None
        is_burt, center = self.form == "burt", self.plan.center
        rows = Margin.of(weights)
        columns = column_margin(self.codebook, np.diag(sums) if is_burt else sums.sum(axis=0))
        matrix = np.zeros(sums.shape)
        if is_burt:
            gram = gram_of_burt(sums, float(weights.sum()), columns, center)
            matrix[np.ix_(columns.active, columns.active)] = gram
        else:
            profiles = summed_profiles(HOST, sums, weights, columns.n_variables)
            residuals = Residuals(*residual_parts(profiles, rows, columns, center))
            matrix[np.ix_(rows.active, columns.active)] = residuals.dense()
        return _DrawnTable(matrix, rows, columns)

    def _sums(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """Return a piece's Burt table, sums by class or weighted rows, and the weights of those."""
        levels = None if self.codebook is None else self.codebook.levels
        backend, masses, classes = (
            self.backend.with_precision("float64"),
            sample.masses(),
            sample.classes,
        )
        if classes is not None:
            sizes = np.bincount(classes.codes, masses, len(classes.labels))
            return summed(sample, backend, levels), sizes
        if self.form in ("burt", "blocks"):
            drawn = sample if masses.all() else sample.take(np.flatnonzero(masses))
            return summed(drawn, backend, levels), masses.sum(keepdims=True)
        cells = sample.data.toarray() if is_sparse(sample.data) else sample.data
        if levels is not None:
            cells = make_indicator(cells, levels).dense()
        return cells if sample.weights is None else cells * sample.weights[:, None], masses

    def _stacked(self, tables: list[_DrawnTable]) -> Iterator[Refit]:
        is_burt, stack = self.form == "burt", np.stack([t.matrix for t in tables])[..., self.active]
        if is_burt:
            stack = gram_with_copies(stack[:, self.active, :], self.grouping)
        else:
            stack = columns_with_copies(stack, self.grouping)
        found = fit_stack(self.problem, self.backend, stack, is_burt, self.plan.schedule.max_memory)
        for k, table in enumerate(tables):
            yield Refit(
                left=None if is_burt else found.left[k].T.astype(float),
                right=_widened(_collapsed(found.right[k].T, self.grouping), self.active),
                values=found.values[k].astype(float),
                row_margin=table.rows,
                column_margin=table.columns,
                sound=bool(found.sound[k]),
                table=table.matrix if self.plan.reader.discriminant else None,
            )

    def _blocks(self, draw: Draw) -> Refit | None:
        """Run the rule again. Blocks that it does not find are zeros."""
        assert self.codebook is not None
        burt, weight, length = np.zeros((self.active.size,) * 2), 0.0, 0.0
        for sample in draw:
            masses = sample.masses()
            if masses.any():
                burt += self._sums(sample)[0]
                weight, length = weight + masses.sum(), math.hypot(length, norm(masses))
        margin, count = column_margin(self.codebook, np.diag(burt)), self.plan.n_components[-1]
        groups = self.problem.column_codes
        assert groups is not None
        n_cases, groups = (
            float(size_of(weight, length, self.reading)),
            groups[margin.active[self.active]],
        )
        try:
            found = (
                find_blocks(burt, weight, n_cases, self.codebook, groups, count) if weight else None
            )
        except ValueError:  # the draw has hardly any different answers
            found = None
        if found is None:
            return None
        lacking = (0, count - len(found.vectors))
        right = np.pad(_widened(found.vectors.T, margin.active), ((0, 0), lacking))
        return Refit(None, right, np.pad(found.singular_values, lacking), None, margin, sound=True)

    def _alone(self, sample: Sample) -> Refit | None:
        plan = replace(self.plan, device=None)
        try:
            table, _ = tabulate(plan, sample.moved_to(self.backend), self.codebook)
            solved = solve(table, plan)
        except ValueError:  # the draw lost rank, or all the answers to a variable
            return None
        found = solved.decomposition
        has_classes = plan.reader.discriminant
        rows: Margin | None = table.rows if self.codebook is None or has_classes else None
        matrix = None
        if has_classes and rows is not None and table.operator is not None:
            matrix = _widened(to_host(table.operator.dense()).T, table.columns.active)
            matrix = _widened(matrix.T, rows.active)
        right = _collapsed(to_host(found.right_vectors), solved.columns)
        return Refit(
            left=None if rows is None else _widened(to_host(found.left_vectors), rows.active),
            right=_widened(right, table.columns.active),
            values=to_host(found.singular_values).astype(float),
            row_margin=rows,
            column_margin=table.columns,
            sound=bool(found.converged and found.feasible),
            table=matrix,
        )


def _refitter(
    plan: FitPlan, model: Model, training: Training, n_draws: int, setting: Setting
) -> Refitter:
    columns, count = model.columns, setting.n_components
    discriminant, n_columns = plan.reader.discriminant, len(columns.names)
    n_rows = len(model.row_cloud().names) if discriminant else training.n_rows
    row_codes = None if setting.row_radius is None else _row_codes(model.row_cloud(), n_rows)
    plan = replace(
        plan.with_radii(*setting),
        pseudoinverse=False,
        row_groups=row_codes,
        column_groups=columns.grouping.membership(columns.margin.active_variables),
        group_weights=None,
    )
    grid = Grid(
        (count,),
        plan.row_radii(n_rows if row_codes is None else int(row_codes.max()) + 1, count),
        plan.column_radii(len(columns.grouping.names), count),
    )
    problem = Problem(
        grid=grid,
        starts=plan.starts,
        options=plan.options,
        row_codes=row_codes,
        column_codes=columns.grouping.codes,
    )
    small = n_rows * n_columns * min(n_rows, n_columns) <= _STACKED_WORK
    form = "dense" if small or discriminant else "alone"
    if model.codebook is not None and plan.free_rows and not discriminant:
        tall = n_columns <= min(n_rows, GRAM_LEVELS)
        form = "burt" if tall or not training.in_memory else form
    if training.in_memory and model.codebook is not None:
        (sample,) = training.pieces
        is_stored = isinstance(sample.data, StoredAnswers) and not (discriminant or small)
        if is_stored or len(model.variable_names) >= MANY_VARIABLES:
            form = "alone"  # which is in passes, and on a working set
    cells = n_columns * (n_columns if form == "burt" or model.block_gram is not None else n_rows)
    work = training.n_entries if form == "alone" else cells * n_draws
    return Refitter(
        plan=plan,
        backend=choose_backend(training.home, plan.device, work),
        codebook=model.codebook,
        active=columns.margin.active,
        grouping=columns.grouping,
        problem=problem,
        form=form if model.block_gram is None else "blocks",
        reading=training.reading,
        cells=cells,
    )


def _row_codes(rows: Cloud, n_rows: int) -> np.ndarray | None:
    """Return the fit's group of every row; one that had no mass may go in any."""
    if rows.grouping.codes is None:
        return None
    if n_rows != len(rows.names):
        raise ValueError(
            f"{option('X')} has {n_rows:,} rows, but {option('row_groups')} is for the fit's "
            f"{len(rows.names):,}; give the training data."
        )
    codes = np.zeros(n_rows, dtype=int)
    codes[rows.margin.active] = rows.grouping.codes
    return codes


def _collapsed(vectors: np.ndarray, grouping: Grouping) -> np.ndarray:
    """Return EQ, for Q as (copies, components)."""
    copies = copies_of(grouping, HOST)
    return vectors if copies is None else np.asarray(copies.collapse(vectors.T).T)


def _widened(vectors: np.ndarray, active: np.ndarray) -> np.ndarray:
    wide = np.zeros((active.size, vectors.shape[1]))
    wide[active] = vectors
    return wide


def column_margin(codebook: Codebook | None, totals: np.ndarray) -> Margin:
    """Return the margin of a draw's columns, in which a variable may have no answers."""
    return Margin.of(totals) if codebook is None else codebook.partial_margin(totals)
