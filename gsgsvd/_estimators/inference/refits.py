"""Refits of a model, at its radii, to many draws: as one batch wherever their tables are small."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar, NamedTuple, TypeAlias

import joblib
import numpy as np

from ..._arrays import HOST, Backend, choose_backend, for_worker, made_current, to_host
from ..._messages import collected_warnings, option, progress
from ..._solver.radii import Grid, many_radii, one_radius
from ..._solver.scheduling import count_workers, in_parallel, items_per_batch
from ..._solver.sweeps.problem import Problem
from ..._solver.sweeps.stack import fit_stack
from ..._tables.grouping import Grouping
from ..._tables.margins import Margin
from ..._tables.operators.copies import columns_with_copies, copies_of, gram_with_copies
from ..._tables.operators.profiles import summed_profiles
from ..._tables.operators.residuals import Residuals, gram_of_burt, residual_parts
from ..._tables.reading.samples import Sample
from ..fitting.model import Cloud, Model
from ..fitting.parts import Columns
from ..fitting.plan import FitPlan, tabulate
from .training import Training

Draw: TypeAlias = Iterable[Sample]
"""The pieces of one resampled table."""

_BYTES_PER_CELL = 96  # of a table that is held as its sums, its residuals and their factors
_STACKED_WORK = 2e8  # cells times the shorter side, beyond which a table is better fitted alone


@dataclass(frozen=True)
class Refit:
    """Host arrays over all the model's columns, with the components in any order and sign."""

    left: np.ndarray | None  # P, as (rows, components); None from a Burt table
    right: np.ndarray  # Q, as (columns, components); EQ where there are copies
    values: np.ndarray
    row_margin: Margin | None
    column_margin: Margin
    sound: bool  # whether it has its rank, converged and is feasible
    table: np.ndarray | None = None  # X or X'X, unless that is large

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
    """What is refitted. A radius is a number, one per component, or None."""

    n_components: int | None  # None if the method is to find it
    row_radius: Any
    column_radius: Any  # or a list of numbers, for a `ClassRefitter`: each draw is refitted at all


def refit_all(
    model: Model,
    training: Training,
    draws: Sequence[Draw],
    n_jobs: int | None,
    setting: Setting | None = None,
) -> Iterator[Refit | None]:
    """Yield the refit of each draw, or None where its table has nothing to fit."""
    refitter = make_refitter(model, training, len(draws), setting or model.method.setting(model))
    workers = count_workers(n_jobs)
    if not training.in_memory:
        workers = 1
    size = min(refitter.batch_size(workers), math.ceil(len(draws) / workers))
    batches = [draws[start : start + size] for start in range(0, len(draws), size)]
    tasks = (joblib.delayed(refitter.in_worker)(b, i, workers) for i, b in enumerate(batches))
    with progress(len(draws), "Refitting") as advance:
        for refits in in_parallel(tasks, n_jobs) if workers > 1 else map(refitter, batches):
            advance(len(refits))
            yield from refits


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class Refitter(ABC):
    """Refits a batch of draws. It holds only names and host arrays, so it can go to a worker."""

    plan: FitPlan  # with the setting, and the fitted groups
    backend: Backend
    variables: Columns
    active: np.ndarray  # the model's columns that take part
    grouping: Grouping  # of those
    setting: Setting
    n_rows: int  # of a table
    n_fitted: int  # the model's number of components
    reading: str  # of the weights

    @abstractmethod
    def refit(self, draws: Sequence[Draw]) -> list[Refit | None]:
        """Return the refit of each draw."""

    @property
    def cells(self) -> int:
        """The size of one draw's table as it is held."""
        return self.active.size**2

    def work(self, training: Training, n_draws: int) -> int:
        """Return the entries that are worked on at once, by which a device is chosen."""
        return self.cells * n_draws

    def batch_size(self, workers: int) -> int:
        """Return how many draws to count and solve at once."""
        each = _BYTES_PER_CELL * self.cells * workers
        return items_per_batch(HOST, self.plan.schedule.max_memory, each)

    def __call__(self, draws: Sequence[Draw]) -> list[Refit | None]:
        """Return `refit`, without its warnings: rare points come and go."""
        with made_current(self.backend), collected_warnings():
            return self.refit(draws)

    def in_worker(self, draws: Sequence[Draw], turn: int, workers: int) -> list[Refit | None]:
        """Return the same, on the worker's own device."""
        return replace(self, backend=for_worker(self.backend, turn, workers)[0])(draws)


class LoneRefitter(Refitter):
    """Fits one draw after another, as a user's data are fitted. It suits a table of any size."""

    def refit(self, draws: Sequence[Draw]) -> list[Refit | None]:
        return [self._refit(*draw) for draw in draws]

    def work(self, training: Training, n_draws: int) -> int:
        return training.n_entries

    def batch_size(self, workers: int) -> int:
        return 1

    def _refit(self, sample: Sample) -> Refit | None:
        plan = replace(self.plan, device=None)
        try:
            sample = sample.moved_to(self.backend)
            table, tally = tabulate(plan, sample, self.variables.codebook)
            plan = plan.method.tuned(plan, table, tally, sample)
            solved = plan.method.solve(table, plan)
        except ValueError:  # the draw lost rank, or all the answers to a variable
            return None
        found = solved.decomposition
        right = _collapsed(to_host(found.right_vectors), solved.columns)
        refit = Refit(
            left=None,
            right=widened(right, table.columns.active),
            values=to_host(found.singular_values).astype(float),
            row_margin=table.rows,
            column_margin=table.columns,
            sound=bool(found.converged and found.feasible),
        )
        if table.rows is None or table.operator is None:  # the Burt table stood in for the rows
            return refit
        refit = replace(refit, left=widened(to_host(found.left_vectors), table.rows.active))
        if sample.classes is None:
            return refit
        matrix = widened(to_host(table.operator.dense()).T, table.columns.active)
        return replace(refit, table=widened(matrix.T, table.rows.active))


class _DrawnTable(NamedTuple):
    """A draw's table over all the fit's rows and columns, with zeros where it has nothing."""

    matrix: np.ndarray  # the residuals X, or X'X
    rows: Margin
    columns: Margin


class _StackedRefitter(Refitter):
    """Fits many small tables of one shape as one batch."""

    are_grams: ClassVar[bool] = False

    @abstractmethod
    def table_of(self, draw: Draw) -> _DrawnTable | None:
        """Return the table of a draw, unless nothing was drawn."""

    def refit(self, draws: Sequence[Draw]) -> list[Refit | None]:
        tables = [self.table_of(draw) for draw in draws]
        filled = [table for table in tables if table is not None]
        refits = iter(self._stacked(filled) if filled else ())
        settings = range(len(self._problem().grid))
        return [None if table is None else next(refits) for table in tables for _ in settings]

    def _stacked(self, tables: list[_DrawnTable]) -> Iterator[Refit]:
        stack = np.stack([table.matrix for table in tables])[..., self.active]
        if self.are_grams:
            stack = gram_with_copies(stack[:, self.active, :], self.grouping)
        else:
            stack = columns_with_copies(stack, self.grouping)
        memory = self.plan.schedule.max_memory
        found = fit_stack(self._problem(), self.backend, stack, self.are_grams, memory)
        for k in range(len(found.values)):
            table = tables[k * len(tables) // len(found.values)]
            yield Refit(
                left=None if self.are_grams else found.left[k].T.astype(float),
                right=widened(_collapsed(found.right[k].T, self.grouping), self.active),
                values=found.values[k].astype(float),
                row_margin=table.rows,
                column_margin=table.columns,
                sound=bool(found.sound[k]),
                table=table.matrix,
            )

    def _problem(self) -> Problem:
        (count,) = self.plan.n_components
        row_codes = self.plan.row_groups
        n_row_groups = self.n_rows if row_codes is None else int(row_codes.max()) + 1
        rows = one_radius(self.setting.row_radius, n_row_groups, count, "row_radius")
        n_groups = len(self.grouping.names)
        radius = self.setting.column_radius
        read = many_radii if isinstance(radius, list) else one_radius
        columns = read(radius, n_groups, count, "column_radius")
        return Problem(
            grid=Grid((count,), rows, columns),
            starts=self.plan.starts,
            options=self.plan.options,
            row_codes=row_codes,
            column_codes=self.grouping.codes,
        )


class TableRefitter(_StackedRefitter):
    """Stacks tables that are each made as the fit's was, since their numbers are standardised."""

    @property
    def cells(self) -> int:
        return self.n_rows * self.active.size

    def table_of(self, draw: Draw) -> _DrawnTable | None:
        (sample,) = draw
        tabulation = self.plan.tabulation(HOST, 0, self.variables.codebook)
        tabulation = replace(tabulation, backend=HOST, rows_are_free=False, for_blocks=False)
        try:
            table, _ = self.plan.design.tabulated(tabulation, self.plan, sample)
        except ValueError:  # nothing was drawn, or nothing varies
            return None
        assert table.rows is not None and table.operator is not None
        matrix = np.zeros((table.rows.masses.size, self.active.size))
        matrix[np.ix_(table.rows.active, table.columns.active)] = table.operator.dense()
        return _DrawnTable(matrix, table.rows, table.columns)


class _SummingRefitter(_StackedRefitter):
    """Makes each table from sums over the pieces of its draw."""

    @abstractmethod
    def sums(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """Return a piece's weighted table, and the (rows,) weights of its rows."""

    @abstractmethod
    def table(self, sums: np.ndarray, weights: np.ndarray) -> _DrawnTable:
        """Return the table of those sums over a whole draw."""

    def table_of(self, draw: Draw) -> _DrawnTable | None:
        sums, weights = reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), map(self.sums, draw))
        return self.table(sums, weights) if weights.any() else None


class BurtRefitter(_SummingRefitter):
    """Stacks Burt tables, which stand in for rows that have no sparsity."""

    are_grams: ClassVar[bool] = True

    def sums(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        return burt_of(self.variables, sample, self.backend), sample.masses().sum(keepdims=True)

    def table(self, sums: np.ndarray, weights: np.ndarray) -> _DrawnTable:
        sums = self.variables.standard_burt(sums)
        columns = self.variables.margin(np.diag(sums))
        matrix = np.zeros(sums.shape)
        gram = gram_of_burt(sums, float(weights.sum()), columns, self.plan.center)
        matrix[np.ix_(columns.active, columns.active)] = gram
        return _DrawnTable(matrix, Margin.of(weights), columns)


class RowRefitter(_SummingRefitter):
    """Stacks tables that have a row for each row of the data."""

    @property
    def cells(self) -> int:
        return self.n_rows * self.active.size

    def sums(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        cells = self.variables.cells(sample)
        if sample.weights is not None:
            cells = cells * sample.weights[:, None]
        return cells, sample.masses()

    def table(self, sums: np.ndarray, weights: np.ndarray) -> _DrawnTable:
        rows = Margin.of(weights)
        columns = self.variables.margin(sums.sum(axis=0))
        profiles = summed_profiles(HOST, sums, weights, columns.n_variables)
        residuals = Residuals(*residual_parts(profiles, rows, columns, self.plan.center))
        matrix = np.zeros(sums.shape)
        matrix[np.ix_(rows.active, columns.active)] = residuals.dense()
        return _DrawnTable(matrix, rows, columns)


class ClassRefitter(RowRefitter):
    """Stacks tables that have a row for each class."""

    def sums(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        assert sample.classes is not None
        sizes = np.bincount(sample.classes.codes, sample.masses(), self.n_rows)
        return self.variables.summed(sample, self.backend.with_precision("float64")), sizes


def can_be_stacked(n_rows: int, n_columns: int) -> bool:
    """Say whether tables of some shape are quicker to fit together than alone."""
    return n_rows * n_columns * min(n_rows, n_columns) <= _STACKED_WORK


def burt_of(variables: Columns, sample: Sample, backend: Backend) -> np.ndarray:
    """Return the Burt table of those rows of a piece that were drawn."""
    masses = sample.masses()
    if not masses.all():
        sample = sample.take(np.flatnonzero(masses))
    return variables.summed(sample, backend.with_precision("float64"))


def make_refitter(
    model: Model,
    training: Training,
    n_draws: int,
    setting: Setting,
    kind: type[Refitter] | None = None,
) -> Refitter:
    """Return what refits draws at a setting; by default, of the kind that is quickest."""
    columns = model.columns
    n_rows = model.design.n_rows(model, training)
    row_codes = None
    if setting.row_radius is not None:
        row_codes = _row_codes(model.row_cloud(), n_rows)
    plan = replace(
        model.plan.for_refit(model.method.at(setting), setting.n_components),
        pseudoinverse=False,
        row_groups=row_codes,
        column_groups=columns.grouping.membership(columns.margin.active_variables),
        group_weights=None,
    )
    refitter = (kind or plan.method.refitter(model, training, plan))(
        plan=plan,
        backend=HOST,
        variables=model.variables,
        active=columns.margin.active,
        grouping=columns.grouping,
        setting=setting,
        n_rows=n_rows,
        n_fitted=model.n_components,
        reading=training.reading,
    )
    backend = choose_backend(training.home, plan.device, refitter.work(training, n_draws))
    return replace(refitter, backend=backend)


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


def widened(vectors: np.ndarray, active: np.ndarray) -> np.ndarray:
    """Return (active entries, k) vectors as (entries, k), with zeros between."""
    wide = np.zeros((active.size, vectors.shape[1]))
    wide[active] = vectors
    return wide
