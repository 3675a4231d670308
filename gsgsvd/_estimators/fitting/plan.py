"""An estimator's parameters, checked and frozen for one fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

from ..._arrays import Backend, choose_backend, made_current
from ..._solver.options import Options
from ..._solver.radii import Radii, one_radius
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._tables.coding.answers import Answers
from ..._tables.coding.coding import Codebook, Coding
from ..._tables.coding.levels import Levels
from ..._tables.counting.chunks import ChunkCounter
from ..._tables.counting.tabulation import Table, Tabulation
from ..._tables.counting.tallies import MOST_BLOCK_LEVELS, Tally
from ..._tables.reading.reader import Reader
from ..._tables.reading.samples import Sample, Schema

RadiiFor: TypeAlias = Callable[[int, int], Radii]
"""Gives a side's radii once the numbers of its groups and of the components are known."""


@dataclass(frozen=True, kw_only=True)
class FitPlan:
    """How to read, code, count and solve. It holds no data, so it can go to a worker."""

    reader: Reader
    coding: Coding
    center: bool
    weight_type: str
    device: Any
    random_state: Any
    pseudoinverse: bool
    n_components: tuple[int, ...]  # those to compare, increasing; none if the data are to say
    row_radii: RadiiFor
    column_radii: RadiiFor
    free_rows: bool = True  # whether `row_radii` is known to ask for no sparsity
    is_swept: bool = False  # whether a sweep chooses the radii, and so is a result itself
    chooses_radii: bool = False  # whether the data do, by a sweep or by any rule
    by_blocks: bool = False  # whether the components are blocks, so that no radius is searched for
    counts_blocks: bool = False  # whether "auto" components are as many as the blocks
    n_settings: int = 1  # about how many are fitted together, by which a device is chosen
    row_groups: Any = None
    column_groups: Any = None
    group_weights: Any = None
    starts: Starts = field(default_factory=Starts)
    options: Options = field(default_factory=Options)
    schedule: Schedule = field(default_factory=Schedule)

    @property
    def rows_are_free(self) -> bool:
        """Whether the solver needs nothing per row."""
        return self.free_rows and not self.starts.are_given

    @property
    def needs_blocks(self) -> bool:
        """Whether blocks are to be found, for themselves or for their number."""
        return self.by_blocks or (self.counts_blocks and not self.n_components)

    def suited_to(self, schema: Schema, levels: Levels | None) -> "FitPlan":
        """Return the plan for some data. Too many levels for blocks are counted as classical."""
        plan = replace(self, coding=self.coding.suited_to(schema.alleles is not None))
        if levels is not None and len(levels) > MOST_BLOCK_LEVELS:
            return replace(plan, counts_blocks=False)
        return plan

    def with_radii(self, n_components: int, row_radius: Any, column_radius: Any) -> "FitPlan":
        """Return the plan of a single fit at given radii, which is one of many."""
        return replace(
            self,
            n_components=(n_components,),
            row_radii=partial(one_radius, row_radius, name="row_radius"),
            column_radii=partial(one_radius, column_radius, name="column_radius"),
            free_rows=row_radius is None,
            is_swept=False,
            chooses_radii=False,
            by_blocks=False,
            n_settings=1,
            starts=replace(self.starts, init="svd") if self.starts.are_given else self.starts,
            schedule=replace(self.schedule, criterion=None, n_jobs=1),
        )

    def tabulation(
        self, home: Backend, n_entries: int, codebook: Codebook | None = None
    ) -> Tabulation:
        """Return how to make the table of so many entries on `home`, and on which device."""
        backend = choose_backend(home, self.device, n_entries * self.n_settings)
        by_burt = self.rows_are_free and not self.pseudoinverse
        return Tabulation(backend, self.center, self.coding, by_burt, codebook, self.needs_blocks)

    def counter(self) -> ChunkCounter:
        """Return what counts chunks, if this analysis can do without its rows."""
        reader = self.reader
        if not (reader.categorical or reader.discriminant):
            raise TypeError(
                f"{reader.owner} needs its whole table; pass a large one as a sparse matrix, or "
                "compute a Dask DataFrame first."
            )
        if not reader.discriminant and not self.rows_are_free:
            raise ValueError(
                "A fit from chunks keeps nothing per row, so it needs row_radius=None and no "
                "vectors in init."
            )
        return ChunkCounter(reader, self.device, self.coding, self.needs_blocks)


def tabulate(
    plan: FitPlan, sample: Sample, codebook: Codebook | None = None
) -> tuple[Table, Tally | None]:
    """Return the table of a sample, unsolved; over the levels of `codebook`, if one is given."""
    tabulation = plan.tabulation(sample.backend, _entries_solved(plan, sample), codebook)
    with made_current(tabulation.backend):
        return tabulation.of_sample(sample)


def _entries_solved(plan: FitPlan, sample: Sample) -> int:
    """Return the size of the table that is left after counting, unless the rows are on a GPU."""
    is_answers, n_rows = isinstance(sample.data, Answers), len(sample.row_names)
    width = len(sample.data.levels) if is_answers else len(sample.schema.names)
    if sample.backend.is_gpu:
        return sample.n_entries
    if sample.classes is not None:
        return width * len(sample.classes.labels)
    return width * min(width, n_rows) if is_answers and plan.rows_are_free else sample.n_entries
