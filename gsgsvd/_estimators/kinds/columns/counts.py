"""Columns of counts, each of which is a variable of its own."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from ...._arrays import HOST, Array, Backend, is_sparse, to_host
from ...._messages import listing
from ...._recognition.numbers import are_wholes
from ...._tables.codebook import Coding
from ...._tables.coding.levels import labels_index
from ...._tables.counting.tallies import summed
from ...._tables.diagnostics import Diagnostic
from ...._tables.grouping import Grouping, declared_groups
from ...._tables.margins import Margin
from ...._tables.operators.profiles import Profiles, count_profiles
from ...._tables.reading.samples import Sample
from ...._tables.weighing import Weighing
from ...fitting.model import Cloud, Model
from ...fitting.parts import Columns
from ...new_data.export import count_module
from ...new_data.projection import profiles_of_counts
from ...new_data.supplementary import count_columns
from ...results import significance, tables
from ...results.significance import ChiSquare


class CountColumns(Columns):
    """The columns of a CA or a DiSCA. `Columns` documents the methods."""

    has_levels: ClassVar[bool] = False
    point_noun: ClassVar[str] = "column"
    variable_noun: ClassVar[str] = "column"

    @cached_property
    def names(self) -> pd.Index:
        return labels_index(self.schema.names)

    @property
    def variable_names(self) -> pd.Index:
        return self.names

    @property
    def shown(self) -> np.ndarray:
        return np.arange(len(self.schema.names))

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        return values

    def grouping(self, margin: Margin, groups: Any, weights: Any) -> Grouping:
        if groups is None:
            groups = declared_groups(self.schema.groups, self.names)
        if groups is None and weights is None:
            return Grouping(None, self.names[margin.active])
        return super().grouping(margin, groups, weights)

    def margin(self, totals: np.ndarray) -> Margin:
        return Margin.of(totals)

    def profiles(self, sample: Sample, margin: Margin | None = None) -> Profiles:
        return count_profiles(HOST, sample.data, margin)

    def new_profiles(self, sample: Sample, coding: Coding, cloud: Cloud) -> Profiles:
        return profiles_of_counts(sample.backend, sample.data, cloud, sample.row_names, "row")

    def joined(self, parts: list[Any]) -> Any:
        if is_sparse(parts[0]):
            return sparse.vstack(parts, format="csr")
        return np.concat(parts)

    def summed(self, sample: Sample, backend: Backend) -> np.ndarray:
        return summed(sample, backend)

    def cells(self, sample: Sample) -> np.ndarray:
        return np.asarray(sample.data.toarray() if is_sparse(sample.data) else sample.data)

    def values_of(self, sample: Sample) -> Any:
        return sample.data

    def freedom(self, margin: Margin) -> float:
        return max(float(margin.active.sum() - 1), 1.0)

    def group_freedom(self, margin: Margin, grouping: Grouping) -> np.ndarray:
        if grouping.codes is None:
            return np.ones(len(grouping.names))
        return np.bincount(grouping.codes).astype(float)

    def n_events(self, model: Model) -> float:
        if model.weighing.holds_shares:
            return np.nan
        if model.weight_type == "frequency":
            return model.total
        as_one_group = np.zeros(len(self.schema.names), dtype=int)
        return float(model.weighing.sizes("sampling", as_one_group)[0])

    def caveat_about_events(self, weighing: Weighing) -> str:
        if weighing.holds_shares:
            return ""
        if not weighing.whole_cells:
            return (
                "The cells have fractions, so the chi-square test holds only if they are weighted "
                "counts of cases. It does not hold for percentages or means."
            )
        totals = weighing.column_rows
        are_hundreds = totals.sum() > weighing.n_filled  # and not ones, as in an indicator table
        if are_hundreds and (weighing.rows_are_wholes or are_wholes(totals)):
            return (
                "Each row, or each column, adds up to 100. If the cells are percentages, no test "
                "holds: analyse the counts."
            )
        return ""

    def chi_square(self, model: Model) -> ChiSquare:
        return significance.chi_square(model)

    def links(self, model: Model) -> np.ndarray:
        """Return the inertia of each column's projection on each component."""
        return np.asarray(model.columns.masses[:, None] * to_host(model.columns.projected) ** 2)

    def summary_figures(self, model: Model) -> dict[str, Any]:
        return dict(zip(("chi2", "chi2_dof", "chi2_p_value"), self.chi_square(model), strict=True))

    def variable_table(self, model: Model) -> pd.DataFrame:
        margin = model.columns.margin
        blocks = {"contribution": model.variable_contributions(), "selected": model.selected()}
        masses = margin.masses * margin.active
        return tables.by_component(self.names.rename("variable"), {"mass": masses}, blocks)

    def supplementary_scores(self, model: Model, sample: Sample, coding: Coding) -> Array:
        return count_columns(model, sample).scores()

    def supplementary_table(
        self, model: Model, sample: Sample, coding: Coding, scaling: str
    ) -> pd.DataFrame:
        return tables.points_table(model, count_columns(model, sample), scaling)

    @property
    def roles(self) -> dict[Any, str]:
        return dict.fromkeys(self.variable_names, "counts")

    def role_of_numbers(self, values: np.ndarray, has_gaps: bool) -> str:
        return "counts" if values.min() >= 0 and not has_gaps else "numbers"

    def torch_module(self, model: Model, coding: Coding) -> Any:
        return count_module(model)

    def diagnose(self, model: Model, sample: Sample | None = None) -> Iterator[Diagnostic]:
        """Yield the empty rows and columns."""
        rows = model.row_cloud()
        is_empty = ~rows.margin.active
        if (weights := model.row_weights) is not None:
            is_empty &= weights > 0  # a row without weight was left out on purpose
        empty = {"row": rows.names[is_empty], "column": self.names[~model.columns.margin.active]}
        if parts := [f"{side} {listing(names)}" for side, names in empty.items() if len(names)]:
            yield Diagnostic("empty", "; ".join(parts))
