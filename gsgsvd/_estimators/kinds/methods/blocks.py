"""Blocks of variables that share none, like the scales of a questionnaire; `blocks/` finds them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...._arrays import Array, to_host
from ...._messages import counted, first_few, joined, listing, option
from ...._solver.operators import Operator
from ...._tables.counting.tabulation import Table
from ...._tables.diagnostics import Diagnostic
from ...._tables.weighing import norm, size_of
from ...blocks.components import Blocks, as_decomposition, find_blocks, left_vectors
from ...fitting.block_search import blocks_of
from ...fitting.model import Model
from ...fitting.parts import Method
from ...fitting.plan import FitPlan
from ...fitting.solve import Solved, groupings, with_spectrum
from ...inference.refits import Draw, Refit, Refitter, Setting, burt_of, widened
from ...inference.training import Training
from ...new_data.transition import fitted_vectors
from ...results.tables import by_component, selection_figures
from ...statistics import best_matches
from .radii import PlainMethod


@dataclass(frozen=True)
class BlockMethod(Method):
    """All components at once, from the Burt table. `Method` documents the methods."""

    finds_count: ClassVar[bool] = True

    def solve(self, table: Table, plan: FitPlan) -> Solved:
        rows, columns = groupings(table, plan)
        if columns.points is not None:
            raise ValueError(
                f"{option('group_weights')} and overlapping groups do not go with blocks, which "
                f"give each variable to one component. Give {option('n_selected')}, or a number as "
                f"{option('column_radius')}."
            )
        assert columns.codes is not None
        blocks = blocks_of(table, plan, columns)
        count = len(blocks.vectors)
        operator, spectrum = with_spectrum(table, columns, count, True, plan.pseudoinverse)
        n_rows = table.n_rows if rows is None else len(rows.names)
        found = as_decomposition(blocks, operator, spectrum, n_rows, columns.codes)
        return Solved(found, None, operator, spectrum, rows, columns, blocks)

    def completed(self, model: Model, images: Array) -> Model:
        """Add Q'X'XQ: the covariances of the rows' scores before they are made orthogonal."""
        return replace(model, block_gram=to_host(images @ images.T).astype(float))

    def scale_table(self, model: Model) -> pd.DataFrame:
        return _scale_table(model)

    def diagnose(self, table: Table, solved: Solved, plan: FitPlan) -> Iterator[Diagnostic]:
        assert solved.blocks is not None
        return _missing_blocks(table, solved.blocks, plan)

    def accepted(self, model: Model) -> Model:
        return model

    def summary_figures(self, model: Model) -> dict[str, Any]:
        return selection_figures(model)

    def transition(self, model: Model, table: Table, operator: Operator, to: str) -> Array:
        """Take the rule's own step: the polar factor of XQ, or the table's own nearest blocks."""
        right = fitted_vectors(model, model.columns, table.backend)
        if to == "rows":
            return left_vectors(operator, right)
        vectors = blocks_of(table, model.plan, model.columns.grouping).vectors
        vectors = np.pad(vectors, ((0, max(model.n_components - len(vectors), 0)), (0, 0)))
        cosines = to_host(right) @ vectors.T
        match, _ = best_matches(np.abs(cosines))
        signs = np.sign(np.take_along_axis(cosines, match[:, None], axis=1))
        return table.backend.floats(vectors[match] * signs)

    def setting(self, model: Model, extra: int = 0) -> Setting:
        """Return the fit's number of blocks; or none, if the rule found that too."""
        count = model.n_components + extra if model.plan.n_components else None
        return Setting(count, None, None)

    def at(self, setting: Setting) -> "BlockMethod":
        return self

    def classical(self) -> PlainMethod:
        return PlainMethod()

    def refitter(self, model: Model, training: Training, plan: FitPlan) -> type[Refitter]:
        return _BlockRefitter

    def alone(self, model: Model) -> tuple[list[Setting], np.ndarray]:
        assert model.block_gram is not None
        return [Setting(1, None, None)] * model.n_components, np.sqrt(np.diag(model.block_gram))


class _BlockRefitter(Refitter):
    """Runs the rule again on each draw. The fit's blocks that it does not find are zeros."""

    def refit(self, draws: Sequence[Draw]) -> list[Refit | None]:
        return [self._refit(draw) for draw in draws]

    def _refit(self, draw: Draw) -> Refit | None:
        codebook = self.variables.codebook
        assert codebook is not None and self.grouping.codes is not None
        burt: Any = 0.0
        weight = 0.0
        length = 0.0
        for sample in draw:
            masses = sample.masses()
            if masses.any():
                burt = burt + burt_of(self.variables, sample, self.backend)
                weight += masses.sum()
                length = math.hypot(length, norm(masses))
        if not weight:
            return None
        margin = self.variables.margin(np.diag(self.variables.standard_burt(burt)))
        groups = self.grouping.codes[margin.active[self.active]]
        n_cases = float(size_of(weight, length, self.reading))
        count = max(self.plan.n_components, default=None)
        try:
            found = find_blocks(burt, weight, n_cases, codebook, groups, count)
        except ValueError:  # the draw has hardly any different answers
            return None
        lacking = (0, max((count or self.n_fitted) - len(found.vectors), 0))
        right = np.pad(widened(found.vectors.T, margin.active), ((0, 0), lacking))
        return Refit(None, right, np.pad(found.singular_values, lacking), None, margin, sound=True)


def _scale_table(model: Model) -> pd.DataFrame:
    """Return a row per block: its size, its reliability and its correlations with the others."""
    assert model.block_gram is not None
    selected = model.selected()
    variances = np.diag(model.block_gram)
    sizes = selected.sum(axis=0)  # each item has variance 1
    margin = model.columns.margin
    eigenvalues = variances * len(selected)
    if margin.variable_masses is not None:  # over the sum of the variances of the variables' parts
        eigenvalues = variances / (margin.variable_masses @ model.columns.contributions)
    figures = {
        "n_variables": sizes,
        "alpha": np.where(
            sizes > 1, sizes / np.maximum(sizes - 1, 1) * (1 - 1 / eigenvalues), np.nan
        ),
    }
    index = pd.RangeIndex(1, sizes.size + 1, name="component")
    correlations = model.block_gram / np.sqrt(np.outer(variances, variances))
    return by_component(index, figures, {"correlation": correlations})


def _missing_blocks(table: Table, blocks: Blocks, plan: FitPlan) -> Iterator[Diagnostic]:
    assert table.codebook is not None
    levels = table.codebook.levels
    n_found = len(blocks.vectors)
    if not blocks.is_beyond_chance:
        members = np.unique(levels.variable_of[table.columns.active][blocks.vectors[0] != 0])
        yield Diagnostic("no block", listing(levels.variables[k] for k in members))
    elif plan.n_components and n_found < plan.n_components[-1]:
        asked = plan.n_components[-1]
        yield Diagnostic("fewer blocks", f"{counted(n_found, 'block')}, not the {asked} asked for")
    if pairs := np.unique(blocks.pairs[blocks.pairs >= 0]).tolist():
        names = (
            [repr(levels.variables[k]) for k in np.flatnonzero(blocks.pairs == p)] for p in pairs
        )
        yield Diagnostic("pair", first_few([joined(pair) for pair in names], 4, "; "), mild=True)
