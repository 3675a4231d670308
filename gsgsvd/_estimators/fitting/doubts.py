"""The doubts that a fit is enough to raise: about its data, and about its components."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import to_host
from ..._messages import counted, first_few, joined, listing
from ..._solver.decomposition import ZERO, Decomposition
from ..._solver.spectrum import Spectrum
from ..._solver.sweeps.results import missed_counts
from ..._tables.counting.tabulation import Table
from ..._tables.counting.weighing import like_a_population
from ..._tables.doubts import Doubt
from ..._tables.guards import doubts_about_variables, rare_levels
from ..blocks.components import Blocks
from ..results.model import Model
from .plan import FitPlan
from .solve import Solved

_NEARLY_ONE = {"float64": 1e-9, "float32": 2e-6}


def doubts_about_model(model: Model, many_allowed: bool, is_indicator: bool) -> Iterator[Doubt]:
    """Yield the empty rows and columns of counts, or the odd variables and levels of answers."""
    codebook, weighing = model.codebook, model.weighing
    if codebook is None:
        yield from _empties(model)
        return
    if not is_indicator:
        yield from doubts_about_variables(codebook, weighing, model.schema.named, many_allowed)
    yield from rare_levels(codebook, weighing, model.weight_type, model.columns.contributions)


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
    yield from _disconnection(table, solved.spectrum)
    if solved.blocks is not None:
        yield from _missing_blocks(table, solved.blocks, plan)
    if solved.sweep is not None:
        yield from (Doubt("other", text) for text in missed_counts(solved.sweep, found))
    if (
        table.codebook is not None
        and not plan.reader.discriminant
        and found.column_radius is not None
    ):
        yield from _lone_variables(table, found)


def _lone_variables(table: Table, found: Decomposition) -> Iterator[Doubt]:
    """Yield a doubt if some component of a sparse MCA keeps one variable."""
    assert table.codebook is not None and table.columns.variable_of is not None
    names = table.codebook.levels.variables
    shares = np.zeros((len(names), found.right_vectors.shape[1]))
    owners = table.columns.variable_of[table.columns.active]
    np.add.at(shares, owners, to_host(found.right_vectors) ** 2)
    lone = np.flatnonzero(np.count_nonzero(shares > ZERO, axis=0) == 1)
    if lone.size:
        which = "; ".join(f"component {k + 1} keeps {names[shares[:, k].argmax()]!r}" for k in lone)
        yield Doubt("lone", which)


def _disconnection(table: Table, spectrum: Spectrum) -> Iterator[Doubt]:
    """Yield a doubt that names a small part of the table, if no count links it to the rest."""
    margin = table.columns
    n_ones = np.count_nonzero(spectrum.values > 1 - _NEARLY_ONE[table.backend.precision])
    if n_ones <= (0 if table.center else 1) or (
        table.codebook is not None and margin.n_variables == 1
    ):
        return
    # A vector of eigenvalue 1 is constant on each part, and furthest from 0 on a small one.
    roots = np.sqrt(margin.masses[margin.active])
    vectors = to_host(spectrum.right)[:n_ones].astype(float)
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
