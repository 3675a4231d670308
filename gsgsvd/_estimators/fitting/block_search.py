"""The blocks of a table, for themselves or for their number."""

from ..._tables.counting.tabulation import Table
from ..._tables.grouping import Grouping, Membership
from ..._tables.weighing import weight_reading
from ..blocks.components import Blocks, find_blocks
from .plan import FitPlan


def blocks_of(table: Table, plan: FitPlan, columns: Grouping) -> Blocks:
    """Return the blocks of a table of answers: as many as the plan asks for, or as there are."""
    assert table.burt is not None and table.codebook is not None
    n_cases = table.weighing.size(weight_reading(table.weighing.whole_weights, plan.weight_type))
    count = plan.n_components[-1] if plan.n_components else None
    groups = columns.codes
    if columns.points is not None:  # blocks that are only counted, and have no use for copies
        each = Membership.of_each(table.codebook.levels.names)
        groups = each.grouping(table.columns.active_variables).codes
    return find_blocks(table.burt, table.total, n_cases, table.codebook, groups, count)
