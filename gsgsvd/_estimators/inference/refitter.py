"""Refits of a model, at its radii, to many draws: as one batch wherever their tables are small."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, TypeAlias

import joblib
import numpy as np

from ..._arrays import Backend, choose_backend, made_current, to_host
from ..._messages import collected_warnings, option, progress
from ..._solver.radii.radii import one_radius
from ..._solver.sweeps.grid import Grid
from ..._solver.sweeps.stack import fit_stack
from ..._solver.sweeps.workers import count_workers, in_parallel
from ..._tables.coding.codebook import Codebook
from ..._tables.counting.margins import Margin
from ..._tables.operators.residuals import GRAM_LEVELS
from ..._tables.reading.samples import Sample
from ..fitting.pipeline import tabulate
from ..fitting.plan import Plan
from ..fitting.request import Request
from ..fitting.solve import solve
from ..results.cloud import Cloud
from ..results.model import Model
from .refit import Refit
from .sums import Sums, sums_of
from .training import Training

Draw: TypeAlias = Iterable[Sample]
"""The pieces of one resampled table."""

_STACKED_WORK = 2e8  # cells times the shorter side, beyond which a table is better fitted alone
_STACK_BYTES = 2**27  # of the tables in one batch, unless `max_memory` says otherwise


def refit_all(
    plan: Plan, model: Model, training: Training, draws: Sequence[Draw], n_jobs: int | None
) -> Iterator[Refit | None]:
    """Yield the refit of each draw, or None where its table has nothing to fit."""
    refitter, workers = _refitter(plan, model, training, len(draws)), count_workers(n_jobs)
    workers = workers if training.in_memory else 1
    size = min(refitter.batch_size(workers), -(-len(draws) // workers))
    batches = [draws[start : start + size] for start in range(0, len(draws), size)]
    tasks = (joblib.delayed(refitter)(batch) for batch in batches)
    with progress(len(draws), "Refitting") as advance:
        for refits in in_parallel(tasks, n_jobs) if workers > 1 else map(refitter, batches):
            advance(len(refits))
            yield from refits


@dataclass(frozen=True, eq=False)  # joblib hashes what it sends to Dask
class Refitter:
    """Refits a batch of draws. It holds only names and host arrays, so it can go to a worker."""

    plan: Plan  # with the fitted radii and groups
    backend: Backend
    codebook: Codebook | None
    active: np.ndarray  # the model's columns that take part
    codes: tuple[np.ndarray | None, np.ndarray | None]  # of all rows, and of those columns
    setting: Grid
    form: str  # "burt", "dense", or "alone" for tables too large to stack
    cells: int  # of one stacked table

    def batch_size(self, workers: int) -> int:
        """Return how many draws to count and solve at once."""
        budget = (self.plan.request.schedule.max_memory or _STACK_BYTES) // workers
        return 1 if self.form == "alone" else max(1, int(budget) // (24 * self.cells))

    def __call__(self, draws: Sequence[Draw]) -> list[Refit | None]:
        """Return the refit of each draw."""
        with made_current(self.backend), collected_warnings():  # rare points come and go
            if self.form == "alone":
                return [self._alone(*draw) for draw in draws]
            sums = [self._counted(draw) for draw in draws]
            filled = [part for part in sums if part.row_weights.any()]
            refits = iter(self._stacked(filled) if filled else ())
            return [next(refits) if part.row_weights.any() else None for part in sums]

    def _counted(self, draw: Draw) -> Sums:
        burt = self.form == "burt"
        return reduce(operator.add, (sums_of(s, self.codebook, self.backend, burt) for s in draw))

    def _stacked(self, sums: list[Sums]) -> Iterator[Refit]:
        plan, request, burt = self.plan, self.plan.request, self.form == "burt"
        margins = [part.margins(self.codebook) for part in sums]
        tables = [s.residuals(*both, plan.center) for s, both in zip(sums, margins, strict=True)]
        stack = np.stack(tables)[..., self.active]
        found = fit_stack(
            self.backend,
            stack[:, self.active, :] if burt else stack,
            self.setting,
            self.codes,
            request.starts,
            request.options,
            request.schedule.max_memory,
            are_grams=burt,
        )
        for k, (rows, columns) in enumerate(margins):
            yield Refit(
                left=None if burt else found.left[k].T.astype(float),
                right=_widened(found.right[k].T, self.active),
                values=found.values[k].astype(float),
                row_margin=rows,
                column_margin=columns,
                sound=bool(found.sound[k]),
                table=tables[k] if plan.reader.discriminant else None,
            )

    def _alone(self, sample: Sample) -> Refit | None:
        plan = replace(self.plan, device=None)
        try:
            table, _ = tabulate(plan, sample.moved_to(self.backend), self.codebook)
            found = solve(table, plan.request).decomposition
        except ValueError:  # the draw lost rank, or all the answers to a variable
            return None
        rows: Margin | None = table.rows if self.codebook is None else None
        return Refit(
            left=None if rows is None else _widened(to_host(found.left_vectors), rows.active),
            right=_widened(to_host(found.right_vectors), table.columns.active),
            values=to_host(found.singular_values).astype(float),
            row_margin=rows,
            column_margin=table.columns,
            sound=bool(found.converged and found.feasible),
        )


def _refitter(plan: Plan, model: Model, training: Training, n_draws: int) -> Refitter:
    status, columns, count = model.status, model.columns, model.n_components
    discriminant, n_columns = plan.reader.discriminant, len(columns.names)
    n_rows = len(model.row_cloud().names) if discriminant else training.n_rows
    row_codes = None if status.row_radius is None else _row_codes(model.row_cloud(), n_rows)
    starts = plan.request.starts
    request = Request(
        counts=(count,),
        row_radii=partial(one_radius, status.row_radius, n_components=count, name="row_radius"),
        column_radii=partial(one_radius, status.column_radius, n_components=count, name="radius"),
        free_rows=status.row_radius is None,
        row_groups=row_codes,
        column_groups=_column_groups(columns),
        starts=replace(starts, init="svd") if starts.are_given else starts,
        options=plan.request.options,
        schedule=replace(plan.request.schedule, criterion=None, n_jobs=1),
    )
    setting = Grid(
        (count,),
        request.row_radii(n_rows if row_codes is None else int(row_codes.max()) + 1),
        request.column_radii(len(columns.grouping.names)),
    )
    small = n_rows * n_columns * min(n_rows, n_columns) <= _STACKED_WORK
    form = "dense" if small or discriminant else "alone"
    if model.codebook is not None and request.free_rows and not discriminant:
        tall = n_columns <= min(n_rows, GRAM_LEVELS)
        form = "burt" if tall or not training.in_memory else form
    return Refitter(
        plan=replace(plan, request=request),
        backend=choose_backend(training.home, plan.device, training.n_entries * n_draws),
        codebook=model.codebook,
        active=columns.margin.active,
        codes=(row_codes, columns.grouping.codes),
        setting=setting,
        form=form,
        cells=n_columns * (n_columns if form == "burt" else n_rows),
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


def _column_groups(columns: Cloud) -> Any:
    """Return the fit's group of each variable, or of each column of counts."""
    if columns.grouping.codes is None:
        return None
    margin = columns.margin
    owners = np.arange(margin.masses.size) if margin.variable_of is None else margin.variable_of
    groups = np.zeros(owners[-1] + 1, dtype=int)
    groups[owners[margin.active]] = columns.grouping.codes
    return groups


def _widened(vectors: np.ndarray, active: np.ndarray) -> np.ndarray:
    wide = np.zeros((active.size, vectors.shape[1]))
    wide[active] = vectors
    return wide
