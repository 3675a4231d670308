"""Counting numbers beside categories into the table of an FAMD or an MFA."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._arrays import to_host
from ..._messages import listing, option
from ..._solver import spectrum
from ..._solver.operators import columns_of
from ..codebook import Codebook
from ..coding.levels import Levels, check_cardinality
from ..coding.mixed import Dosages
from ..grouping import Membership, lists_members, read_membership
from ..margins import Margin
from ..operators.indicator import held_indicator
from ..operators.mixed import mixed_marks, scaling_of, standard_burt
from ..operators.residuals import GRAM_LEVELS, Residuals, gram_of_burt, residual_parts
from ..reading.samples import Sample
from ..scaling import Scaling
from ..weighing import Weighing, weigh_answers
from .tabulation import (
    KEPT_BURT_LEVELS,
    KEPT_GAP_ANSWERS,
    KEPT_GAP_CELLS,
    Table,
    Tabulation,
    check_weights,
)
from .tallies import Tally, check_block_levels, tally_of

_MOST_HELD = 2**26  # cells of a table that is formed; a larger one is known by its products


class MixedTabulation(Tabulation):
    """Makes tables of mixed data. Their numbers are always standardised on their own rows."""

    def of_tally(self, tally: Tally) -> Table:
        """Return the table that an extended Burt table stands for."""
        assert tally.levels is not None and tally.scaling is not None
        check_weights(tally.weights)
        codebook = self._scaled(tally.levels, tally.totals, tally.n_rows, tally.scaling)
        tally = tally.aligned(codebook.levels, None)
        burt = standard_burt(tally.matrix, codebook.levels)

        def table_with(codebook: Codebook) -> Table:
            table = self._of_levels(codebook, tally.weighing, tally.schema, tally.n_rows)
            gram = gram_of_burt(burt, table.total, table.columns, center=True)
            return replace(table, gram=gram, burt=tally.matrix if self.for_blocks else None)

        return self._balanced(table_with, codebook)

    def of_products(self, sample: Sample) -> Table:
        """Return the table of rows in memory as an operator, which is never formed."""
        check_weights(sample.weights)
        answers = sample.data.moved_to(self.backend)
        check_cardinality(answers.levels, self.coding.max_levels)
        scaling = scaling_of(answers, sample.weights)
        seen = answers.levels
        if isinstance(answers, Dosages):  # whose scaling has counted the calls already
            totals = np.column_stack([scaling.weights, sample.masses().sum() - scaling.weights])
            totals = np.where(totals > 1e-9 * totals.max(), totals, 0).ravel()
        else:
            wide = answers.moved_to(self.backend.with_precision("float64"))
            masses = wide.backend.floats(sample.masses()[None, :])
            totals = to_host(held_indicator(wide).transposed_times(masses))[0].astype(float)
        codebook = self._scaled(seen, totals, answers.n_rows, scaling)
        totals = np.append(totals, 0.0)[seen.positions_of(codebook.levels)]
        weighing: Weighing = weigh_answers(
            mixed_marks(answers, codebook.levels), sample.weights, totals
        )
        rows = Margin.of(sample.masses())

        def table_with(codebook: Codebook) -> Table:
            table = self._of_levels(codebook, weighing, sample.schema, answers.n_rows)
            profiles = codebook.profiles(answers)
            operator = Residuals(*residual_parts(profiles, rows, table.columns, center=True))
            table = replace(table, rows=rows, row_names=sample.row_names, profiles=profiles)
            return replace(table, operator=operator)

        return self._balanced(table_with, codebook)

    def _of_answers(self, sample: Sample) -> tuple[Table, Tally | None]:
        n_rows = sample.data.n_rows
        levels = sample.data.levels
        n_levels = len(levels)
        check_cardinality(levels, self.coding.max_levels)
        if self.for_blocks:
            check_block_levels(levels)
        is_held = n_rows * len(levels.variables) <= _MOST_HELD
        if is_held or self.for_blocks:
            sample = replace(sample, data=sample.data.loaded())
        small = n_rows * n_levels * min(n_rows, n_levels) <= spectrum.DIRECT_WORK
        by_burt = self.rows_are_free and not small and n_levels <= min(n_rows, GRAM_LEVELS)
        is_kept = self.rows_are_free and n_levels <= KEPT_BURT_LEVELS
        tally = None
        if by_burt or is_kept or self.for_blocks:
            few = is_kept and n_rows * len(levels.variables) <= KEPT_GAP_ANSWERS
            cells = KEPT_GAP_CELLS if few and self.codebook is None else 0
            tally = tally_of(sample, self.backend, self.coding.max_levels, cells)
        if by_burt and tally is not None:
            table = self.of_tally(tally)
            assert table.codebook is not None
            profiles = table.codebook.profiles(sample.data.moved_to(self.backend))
            rows = Margin.of(sample.masses())
            table = replace(table, rows=rows, row_names=sample.row_names, profiles=profiles)
        else:
            table = self.of_products(sample)
            assert table.codebook is not None and isinstance(table.operator, Residuals)
            if n_rows * len(table.codebook.levels) <= _MOST_HELD:
                table = replace(table, operator=table.operator.materialised())
            if self.for_blocks and tally is not None:
                assert table.codebook is not None
                table = replace(table, burt=tally.aligned(table.codebook.levels, None).matrix)
        return table, tally if is_kept else None

    def _scaled(self, seen: Levels, totals: np.ndarray, n_rows: int, scaling: Scaling) -> Codebook:
        codebook = self._codebook(seen, totals, n_rows)
        if codebook.variable_masses is None:
            codebook = replace(codebook, variable_masses=np.ones(len(seen.variables)))
        return replace(codebook, scaling=scaling)

    def _balanced(self, table_with: Callable[[Codebook], Table], codebook: Codebook) -> Table:
        """Return the table in which each set's first eigenvalue is 1; refits keep the weights."""
        table = table_with(codebook)
        if not table.columns.active.any():
            raise spectrum.RankError("Every column is constant, so there is nothing to analyse.")
        if self.coding.sets is None or self.codebook is not None:
            return table
        sets = read_sets(self.coding.sets, codebook.levels.names)
        set_of = sets.groups[table.columns.active_variables]
        firsts = np.array([_first_eigenvalue(table, set_of == k) for k in range(len(sets.names))])
        return table_with(replace(codebook, variable_masses=1 / firsts[sets.groups]))


def read_sets(sets: object, names: pd.Index) -> Membership:
    """Return the sets of an MFA, or refuse a variable that is in two of them or in none."""
    membership = read_membership(sets, names, "sets", "variable")
    n_sets = np.bincount(membership.variables, minlength=len(names))
    if (n_sets > 1).any():
        raise ValueError(
            f"{option('sets')} has the variable {listing(names[n_sets > 1])} in several sets; put "
            "each in one."
        )
    if lists_members(sets, names):
        n_named = sum(bool(np.size(members)) for _, members in sets.items())  # type: ignore[attr-defined]
        if (alone := membership.groups >= n_named).any():
            raise ValueError(
                f"{option('sets')} has the variable {listing(names[alone])} in no set; put each in "
                "one, or leave it out of the data."
            )
    return membership


def _first_eigenvalue(table: Table, is_inside: np.ndarray) -> float:
    """Return that of some active columns; 1 if they are constant, and so need no weight."""
    if table.column_inertias[is_inside].sum() < table.backend.eps**0.5:
        return 1.0
    if table.gram is not None:
        return float(np.linalg.eigvalsh(table.gram[np.ix_(is_inside, is_inside)])[-1])
    assert table.operator is not None
    part = columns_of(table.operator, np.flatnonzero(is_inside))
    return float(spectrum.find_spectrum(part, 1).values[0] ** 2)
