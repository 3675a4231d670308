"""The doubts that a fit is enough to raise: about its data, and about its components."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._arrays import to_host
from ..._messages import counted, first_few, joined, listing
from ..._solver.decomposition import ZERO
from ..._solver.sweeps.results import missed_counts
from ..._tables.counting.tabulation import Table
from ..._tables.counting.weighing import like_a_population
from ..._tables.doubts import Doubt
from ..._tables.grouping import sums_by
from ..._tables.guards import doubts_about_variables, failure_codes, rare_levels, rows_with_gaps
from ..._tables.operators.indicator import make_indicator
from ..._tables.reading.samples import Sample
from ..blocks.components import Blocks
from ..results.model import Model
from .plan import FitPlan
from .solve import Solved

_NEARLY_ONE = {"float64": 1e-9, "float32": 2e-6}
_UNEQUAL = 10  # the ratio of two groups' sizes, from which their sizes decide which is kept


def doubts_about_model(model: Model, many_allowed: bool, is_indicator: bool) -> Iterator[Doubt]:
    """Yield the empty rows and columns of counts, or the odd variables and levels of answers."""
    codebook, weighing = model.codebook, model.weighing
    if codebook is None:
        yield from _empties(model)
        return
    if not is_indicator:
        yield from doubts_about_variables(codebook, weighing, model.schema.named, many_allowed)
    contributions = model.columns.contributions
    codes = (
        list(failure_codes(codebook, model.columns.masses, contributions)) if model.is_wide else []
    )
    yield from codes
    if not codes:  # whose levels are rare too, but are better named by their one cause
        for doubt in rare_levels(codebook, weighing, model.weight_type, contributions):
            is_call = model.schema.alleles is not None
            yield replace(doubt, kind="rare calls") if is_call else doubt


def doubts_about_gaps(model: Model, sample: Sample) -> Iterator[Doubt]:
    """Yield the rows of a wide table whose answers were mostly filled in."""
    if model.codebook is not None and model.is_wide and (model.answered_shares() < 1).any():
        indicator = make_indicator(sample.data, model.codebook.levels)
        yield from rows_with_gaps(indicator, sample.row_names)


def doubts_about_weights(model: Model) -> Iterator[Doubt]:
    """Yield a doubt if weights that were left to "auto" are unlikely to be frequencies."""
    weighing, codebook = model.weighing, model.codebook
    if model.weight_type != "frequency":
        return
    # Where nearly every possible pattern of answers has a row, large frequencies are no surprise.
    if codebook is not None and np.log(codebook.levels.sizes).sum() < np.log(2 * weighing.n_rows):
        return
    if like_a_population(weighing.n_rows, weighing.weight, weighing.size("sampling")):
        yield Doubt("population", f"{weighing.weight:,.0f}")


def _empties(model: Model) -> Iterator[Doubt]:
    rows, columns, cases = model.row_cloud(), model.columns, model.cases
    weights = cases.weights if cases is not None and cases.class_of is None else None
    empty = {  # a row without weight was left out on purpose
        "row": rows.names[~rows.margin.active & (True if weights is None else weights > 0)],
        "column": columns.names[~columns.margin.active],
    }
    if parts := [f"{side} {listing(names)}" for side, names in empty.items() if len(names)]:
        yield Doubt("empty", "; ".join(parts))


def doubts_about_result(table: Table, solved: Solved, plan: FitPlan) -> Iterator[Doubt]:
    """Yield the components that say nothing, and what was asked for but not found."""
    found = solved.decomposition
    yield from _disconnection(table, solved)
    if solved.spectrum.is_rough:
        yield Doubt("rough", "", mild=True)
    if found.column_radius is not None and plan.column_groups is not None:
        yield from _unequal_groups(table, solved, plan)
    if solved.blocks is not None:
        yield from _missing_blocks(table, solved.blocks, plan)
    if solved.sweep is not None:
        yield from (Doubt("other", text) for text in missed_counts(solved.sweep, found))
    if (
        table.codebook is not None
        and not plan.reader.discriminant
        and found.column_radius is not None
    ):
        yield from _lone_variables(table, solved)


def _unequal_groups(table: Table, solved: Solved, plan: FitPlan) -> Iterator[Doubt]:
    """Yield a doubt if groups without weights are so unequal that the largest will be kept."""
    if plan.group_weights is not None or solved.blocks is not None:
        return
    sizes = solved.columns.membership(table.columns.active_variables).sizes
    if sizes.max() >= _UNEQUAL * sizes.min():
        yield Doubt("unequal groups", f"from {sizes.min():,} to {sizes.max():,}")


def _lone_variables(table: Table, solved: Solved) -> Iterator[Doubt]:
    """Yield a doubt if some component of a sparse MCA keeps one variable."""
    assert table.codebook is not None
    names = table.codebook.levels.variables
    owners = table.columns.active_variables
    if solved.columns.points is not None:
        owners = owners[solved.columns.points]
    right = to_host(solved.decomposition.right_vectors)
    is_used = right.any(axis=1)
    shares = sums_by(owners[is_used], right[is_used] ** 2, len(names))
    lone = np.flatnonzero(np.count_nonzero(shares > ZERO, axis=0) == 1)
    if lone.size:
        which = "; ".join(f"component {k + 1} keeps {names[shares[:, k].argmax()]!r}" for k in lone)
        yield Doubt("lone", which)


def _disconnection(table: Table, solved: Solved) -> Iterator[Doubt]:
    """Yield a doubt that names a small part of the table, if no count links it to the rest."""
    margin = table.columns
    spectrum = solved.spectrum
    if solved.columns.points is not None:  # with weights, an eigenvalue of 1 means nothing special
        return
    n_ones = np.count_nonzero(spectrum.values > 1 - _NEARLY_ONE[table.backend.precision])
    if n_ones <= (0 if table.center else 1) or (
        table.codebook is not None and margin.n_variables == 1
    ):
        return
    # A vector of eigenvalue 1 is constant on each part, and furthest from 0 on a small one.
    roots = np.sqrt(margin.masses[margin.active])
    right = spectrum.right
    if right is None:
        right = solved.operator.transposed_times(spectrum.left)
    vectors = to_host(right)[:n_ones].astype(float)
    scores = (vectors - np.outer(vectors @ roots, roots)) / roots
    scores = scores[np.abs(scores).max(axis=1).argmax()]
    inside = np.zeros(margin.masses.size, dtype=bool)
    inside[margin.active] = np.isclose(scores, scores[np.abs(scores).argmax()], rtol=1e-2)
    names = table.schema.names
    if table.codebook is not None:
        names = tuple(f"{variable}={value}" for variable, value in table.codebook.levels.index())
    part = f"{'column' if table.codebook is None else 'level'} "
    part += listing(name for name, is_in in zip(names, inside, strict=True) if is_in)
    if table.profiles is not None and table.rows is not None and table.row_names is not None:
        marks = table.backend.floats(inside[None, :])
        rows = (to_host(table.profiles.times(marks))[0] > 0.5) & table.rows.active
        part = f"row {listing(table.row_names[rows])} and {part}"
    yield Doubt("disconnected", part)


def _missing_blocks(table: Table, blocks: Blocks, plan: FitPlan) -> Iterator[Doubt]:
    assert table.codebook is not None
    levels, n_found = table.codebook.levels, len(blocks.vectors)
    if not blocks.is_beyond_chance:
        members = np.unique(levels.variable_of[table.columns.active][blocks.vectors[0] != 0])
        yield Doubt("no block", listing(levels.variables[k] for k in members))
    elif plan.n_components and n_found < plan.n_components[-1]:
        asked = plan.n_components[-1]
        yield Doubt("fewer blocks", f"{counted(n_found, 'block')}, not the {asked} asked for")
    if pairs := np.unique(blocks.pairs[blocks.pairs >= 0]).tolist():
        names = (
            [repr(levels.variables[k]) for k in np.flatnonzero(blocks.pairs == p)] for p in pairs
        )
        yield Doubt("pair", first_few([joined(pair) for pair in names], 4, "; "), mild=True)
