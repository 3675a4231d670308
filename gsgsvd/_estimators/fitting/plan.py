"""An estimator's parameters, checked and frozen for one fit."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..._arrays import Backend, choose_backend, made_current
from ..._solver.options import Options
from ..._solver.scheduling import Schedule
from ..._solver.starts import Starts
from ..._tables.codebook import Codebook, Coding
from ..._tables.coding.answers import Answers
from ..._tables.coding.levels import Levels
from ..._tables.counting.chunks import ChunkCounter
from ..._tables.counting.tabulation import Table, Tabulation
from ..._tables.counting.tallies import MOST_BLOCK_LEVELS, Tally
from ..._tables.reading.reader import Reader
from ..._tables.reading.samples import Sample, Schema
from .parts import Columns, Design, Method


@dataclass(frozen=True, kw_only=True)
class FitPlan:
    """How to read, code, count and solve. It holds no data, so it can go to a worker."""

    columns: type[Columns]
    design: Design
    method: Method
    reader: Reader
    coding: Coding
    center: bool
    weight_type: str
    device: Any
    random_state: Any
    pseudoinverse: bool
    n_components: tuple[int, ...]  # those to compare, increasing; none if the data are to say
    counts_blocks: bool = False  # whether "auto" components are as many as the blocks
    row_groups: Any = None
    column_groups: Any = None
    group_weights: Any = None
    starts: Starts = field(default_factory=Starts)
    options: Options = field(default_factory=Options)
    schedule: Schedule = field(default_factory=Schedule)
    parameters: dict[str, Any] = field(default_factory=dict)  # as the user gave them

    @property
    def rows_are_free(self) -> bool:
        """Whether the solver needs nothing per row."""
        return self.method.free_rows and not self.starts.are_given

    @property
    def needs_burt(self) -> bool:
        """Whether blocks are to be found in the Burt table, for themselves or for their number."""
        return self.method.finds_count or (self.counts_blocks and not self.n_components)

    def variables_of(self, table: Table) -> Columns:
        """Return the columns of a table."""
        return self.columns(table.schema, table.codebook)

    def suited_to(self, schema: Schema, levels: Levels | None) -> "FitPlan":
        """Return the plan for some data. Too many levels for blocks are counted as classical."""
        plan = replace(self, coding=self.coding.suited_to(schema.alleles is not None))
        if levels is not None and len(levels) > MOST_BLOCK_LEVELS:
            return replace(plan, counts_blocks=False)
        return plan

    def for_refit(self, method: Method, n_components: int | None) -> "FitPlan":
        """Return the plan of a single fit, which is one of many."""
        starts = self.starts
        if starts.are_given:
            starts = replace(starts, init="svd")
        return replace(
            self,
            method=method,
            n_components=() if n_components is None else (n_components,),
            starts=starts,
            schedule=replace(self.schedule, criterion=None, n_jobs=1),
            parameters={},
        )

    def tabulation(
        self, home: Backend, n_entries: int, codebook: Codebook | None = None
    ) -> Tabulation:
        """Return how to make the table of so many entries on `home`, and on which device."""
        backend = choose_backend(home, self.device, n_entries * self.method.n_settings)
        by_burt = self.rows_are_free and not self.pseudoinverse
        return self.columns.tabulation(
            backend, self.center, self.coding, by_burt, codebook, self.needs_burt
        )

    def counter(self) -> ChunkCounter:
        """Return what counts chunks, if this analysis can do without its rows."""
        if not self.design.takes_chunks:
            raise TypeError(
                f"{self.reader.owner} needs its whole table; pass a large one as a sparse matrix, "
                "or compute a Dask DataFrame first."
            )
        if not (self.rows_are_free or self.design.has_classes):
            raise ValueError(
                "A fit from chunks keeps nothing per row, so it needs row_radius=None and no "
                "vectors in init."
            )
        return ChunkCounter(self.reader, self.device, self.coding, self.needs_burt)


def tabulate(
    plan: FitPlan, sample: Sample, codebook: Codebook | None = None
) -> tuple[Table, Tally | None]:
    """Return the table of a sample, unsolved; over the levels of `codebook`, if one is given."""
    tabulation = plan.tabulation(sample.backend, _entries_solved(plan, sample), codebook)
    with made_current(tabulation.backend):
        return plan.design.tabulated(tabulation, plan, sample)


def _entries_solved(plan: FitPlan, sample: Sample) -> int:
    """Return the size of the table that is left after counting, unless the rows are on a GPU."""
    is_answers = isinstance(sample.data, Answers)
    n_rows = len(sample.row_names)
    width = len(sample.data.levels) if is_answers else len(sample.schema.names)
    if sample.backend.is_gpu:
        return sample.n_entries
    if sample.classes is not None:
        return width * len(sample.classes.labels)
    return width * min(width, n_rows) if is_answers and plan.rows_are_free else sample.n_entries
