"""Components that say nothing: those of a lone variable, and those of a disconnected table."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import to_host
from ..._messages import listing, option
from ..._solver.results.decomposition import Decomposition
from ..._solver.results.sparsity import ZERO
from ..._solver.sweeps.problem import Problem
from ..._tables.counting.tables import Table

_NEARLY_ONE = {"float64": 1e-9, "float32": 2e-6}


def lone_variables(table: Table, found: Decomposition) -> Iterator[str]:
    """Yield a warning if some component of a sparse MCA keeps one variable."""
    assert table.codebook is not None and table.columns.variable_of is not None
    names = table.codebook.levels.variables
    shares = np.zeros((len(names), found.right_vectors.shape[1]))
    owners = table.columns.variable_of[table.columns.active]
    np.add.at(shares, owners, to_host(found.right_vectors) ** 2)
    lone = np.flatnonzero(np.count_nonzero(shares > ZERO, axis=0) == 1)
    if lone.size:
        which = "; ".join(f"component {k + 1} keeps {names[shares[:, k].argmax()]!r}" for k in lone)
        yield (
            f"A lone variable shows no association, since it gives the same eigenvalue whatever "
            f"the data: {which} alone. Raise {option('column_radius')} or {option('n_selected')}, "
            "or ask for fewer components."
        )


def disconnection(table: Table, problem: Problem) -> Iterator[str]:
    """Yield a warning that names a small part of the table, if no count links it to the rest."""
    spectrum, margin = problem.spectrum, table.columns
    n_ones = np.count_nonzero(spectrum.values > 1 - _NEARLY_ONE[table.backend.precision])
    if n_ones <= (not table.center) or (table.codebook is not None and margin.n_variables == 1):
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
    yield (
        f"The table falls into disconnected parts, so a classical eigenvalue is 1 and says only "
        f"that: nothing links {part} to the rest. Leave that part out, or analyse each alone."
    )
