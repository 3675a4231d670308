"""Categorical variables, each of which has a column of 0 and 1 for each of its levels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from ...._arrays import HOST, Array, Backend
from ...._messages import listing
from ...._recognition.numbers import exceeds_a_scale
from ...._tables.codebook import Codebook, Coding
from ...._tables.coding.answers import Answers
from ...._tables.coding.levels import Levels, is_wide
from ...._tables.coding.stored import as_stored
from ...._tables.counting.tallies import Tally, summed
from ...._tables.diagnostics import Diagnostic
from ...._tables.grouping import Grouping
from ...._tables.guards import (
    diagnose_variables,
    failure_codes,
    rare_levels,
    rows_with_gaps,
    warn_of_unknown,
)
from ...._tables.margins import Margin
from ...._tables.operators.indicator import make_indicator
from ...._tables.operators.profiles import Profiles, coded_profiles
from ...._tables.reading.samples import Sample
from ...fitting.model import Cloud, Model
from ...fitting.parts import Columns
from ...inference.draws import are_answered
from ...new_data.export import answer_module, indicator_module
from ...new_data.supplementary import category_columns
from ...results import tables
from ...results.significance import class_tests, level_v_tests, variable_eta2


class AnswerColumns(Columns):
    """The columns of an MCA or a DiMCA. `Columns` documents the methods."""

    codebook: Codebook

    has_levels: ClassVar[bool] = True
    point_noun: ClassVar[str] = "level"
    variable_noun: ClassVar[str] = "variable"

    @property
    def levels(self) -> Levels:
        """The levels of each variable, excluded ones too."""
        return self.codebook.levels

    @property
    def names(self) -> pd.Index:
        return self.levels.index()

    @property
    def variable_names(self) -> pd.Index:
        return self.levels.names

    @property
    def shown(self) -> np.ndarray:
        return np.flatnonzero(~self.codebook.excluded)

    @property
    def is_wide(self) -> bool:
        return self.schema.alleles is not None or is_wide(self.levels)

    def by_variable(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.levels.starts, axis=0)

    def margin(self, totals: np.ndarray) -> Margin:
        return self.codebook.partial_margin(totals)

    def profiles(self, sample: Sample, margin: Margin | None = None) -> Profiles:
        return coded_profiles(make_indicator(sample.data, self.levels))

    def new_profiles(self, sample: Sample, coding: Coding, cloud: Cloud) -> Profiles:
        indicator = coding.indicator(sample.data, self.levels, sample.row_names)
        warn_of_unknown(sample, self.levels, indicator)
        if self.is_wide and coding.missing == "average":
            for diagnostic in rows_with_gaps(indicator, sample.row_names):
                diagnostic.warn()
        return coded_profiles(indicator)

    def check_rows(self, sample: Sample, coding: Coding) -> None:
        coding.check(sample.data, self.levels)

    def joined(self, parts: list[Any]) -> Answers:
        """Return answers with the fit's levels, in which any other value is a missing answer."""
        levels = self.levels.with_scales(lambda scale: scale if None in scale else (*scale, None))
        codes = []
        for part in parts:
            answers = part.loaded("The permutation test")
            lookup = levels.codes_of(answers.levels)
            lookup = np.where(lookup < 0, levels.sizes[answers.levels.variable_of] - 1, lookup)
            lookup = lookup.astype(np.min_scalar_type(-int(levels.sizes.max()) - 1))
            own = zip(answers.codes, answers.levels.starts, strict=True)
            codes.append(np.stack([lookup[start:][column] for column, start in own]))
        return Answers(HOST, levels, np.concat(codes, axis=1))

    def summed(self, sample: Sample, backend: Backend) -> np.ndarray:
        return summed(sample, backend, self.levels)

    def cells(self, sample: Sample) -> np.ndarray:
        return np.asarray(make_indicator(sample.data, self.levels).dense())

    def limited_lists(self, model: Model, pieces: Iterable[Sample]) -> np.ndarray:
        if not self.schema.groups:
            return super().limited_lists(model, pieces)
        return _limited_lists(model, self.levels, pieces)

    def values_of(self, sample: Sample) -> Any:
        return sample.data.codes.T

    def part(self, sample: Sample, variables: np.ndarray) -> Sample | None:
        stored = as_stored(sample.data)
        if stored is None:
            return None
        answers = stored.of_variables(variables).loaded()
        return replace(sample, data=answers, schema=sample.schema.of_variables(variables))

    def sizes_of_rows(self, sample: Sample, missing: str) -> list[np.ndarray]:
        return [are_answered(sample.data, missing).sum(axis=0)]

    def labels_of_rows(self, sample: Sample) -> list[np.ndarray]:
        return list(sample.data.codes)

    def freedom(self, margin: Margin) -> float:
        # A variable loses one to its centring, unless one of its levels is excluded.
        n_with_excluded = np.count_nonzero(self.by_variable(1.0 * self.codebook.excluded))
        return max(float(margin.active.sum() - margin.n_variables + n_with_excluded), 1.0)

    def group_freedom(self, margin: Margin, grouping: Grouping) -> np.ndarray:
        assert grouping.codes is not None
        n_variables = grouping.membership(margin.active_variables).sizes
        return np.asarray(np.bincount(grouping.codes) - n_variables, dtype=float)

    def n_events(self, model: Model) -> float:
        return model.sample_size

    @property
    def log_patterns(self) -> float:
        return float(np.log(self.levels.sizes).sum())

    def class_sums(self, tally: Tally) -> np.ndarray:
        return tally.aligned(self.levels, None).matrix

    def chi_square(self, model: Model) -> NoReturn:
        raise AttributeError(
            "chi_square_ is for tables of counts; an indicator table has no such test."
        )

    def links(self, model: Model) -> np.ndarray:
        """Return the correlation ratios."""
        return variable_eta2(model)

    def column_figures(self, model: Model) -> dict[str, np.ndarray]:
        return {"v_test": level_v_tests(model)}

    def variable_table(self, model: Model) -> pd.DataFrame:
        margin = model.columns.margin
        figures = {
            "n_levels": self.by_variable(margin.active.astype(int)),
            "mass": self.by_variable(margin.masses * margin.active),
            **class_tests(model),
        }
        blocks = {
            "contribution": model.variable_contributions(),
            "eta2": variable_eta2(model),
            "selected": model.selected(),
        }
        return tables.by_component(self.variable_names.rename("variable"), figures, blocks)

    def supplementary_scores(self, model: Model, sample: Sample, coding: Coding) -> Array:
        return sample.backend.floats(category_columns(model, sample, coding).scores())

    def supplementary_table(
        self, model: Model, sample: Sample, coding: Coding, scaling: str
    ) -> pd.DataFrame:
        return tables.level_table(model, category_columns(model, sample, coding), scaling)

    @property
    def roles(self) -> dict[Any, str]:
        return dict.fromkeys(self.variable_names, "categories")

    def role_of_numbers(self, values: np.ndarray, has_gaps: bool) -> str:
        are_codes = values.dtype.kind in "iu" and not exceeds_a_scale(values)
        return "categories" if are_codes else "numbers"

    def torch_module(self, model: Model, coding: Coding) -> Any:
        if model.plan.reader.indicator_groups is not None:
            return indicator_module(model)
        return answer_module(model, coding)

    def diagnose(self, model: Model, sample: Sample | None = None) -> Iterator[Diagnostic]:
        """Yield the rows that were mostly filled in, and the odd variables and levels."""
        plan = model.plan
        has_gaps = model.answered_shares() < 1
        if sample is not None and self.is_wide and has_gaps.any():
            yield from rows_with_gaps(make_indicator(sample.data, self.levels), sample.row_names)
        if has_gaps.any() and model.answered_variances is None and model.class_sums is None:
            yield Diagnostic("gaps at random", listing(self.variable_names[has_gaps]), mild=True)
        if plan.reader.indicator_groups is None:
            allows_many = plan.coding.max_levels is not None
            yield from diagnose_variables(
                self.codebook, model.weighing, self.schema.named, allows_many
            )
        yield from self._rare_levels(model)

    def _rare_levels(self, model: Model) -> list[Diagnostic]:
        contributions = model.columns.contributions
        if self.is_wide:  # a code of failed calls is rare too, but is better named by its one cause
            codes = list(failure_codes(self.codebook, model.columns.masses, contributions))
            if codes:
                return codes
        found = list(rare_levels(self.codebook, model.weighing, model.weight_type, contributions))
        if self.schema.alleles is None:
            return found
        return [replace(diagnostic, kind="rare calls") for diagnostic in found]


def _limited_lists(model: Model, levels: Levels, pieces: Iterable[Sample]) -> np.ndarray:
    """Return the levels of the tick lists that limit their ticks, as (lists, levels).

    "Choose two" alone makes the options go together, so such a list is tested as one question. It
    shows in a number of ticks that varies less than independent options would make it.
    """
    declared = model.schema.groups
    names = dict.fromkeys(declared[name] for name in levels.variables if name in declared)
    boxes = [[name in declared and declared[name] == q for name in levels.variables] for q in names]
    lists = np.array([row for row in boxes if 1 < sum(row) < len(row)], dtype=bool)
    lists = lists.reshape(-1, len(levels.variables))[:, levels.variable_of]
    if not len(lists):
        return lists
    # A tick is a box's last answer: "yes" or 1.
    last = [[v for v in values if v is not None][-1:] for values in levels.values]
    is_tick = np.array(
        [[value] == last[k] for k, (_, value) in zip(levels.variable_of, levels, strict=True)]
    )
    ticks = 1.0 * (lists & is_tick)
    squares = np.zeros(len(lists))
    for sample in pieces:
        squares += model.variables.marks(sample).times(ticks) ** 2 @ sample.masses()
    shares = model.weighing.column_weights / model.weighing.weight
    variances = squares / model.weighing.weight - (ticks @ shares) ** 2
    two_errors = 2 * math.sqrt(2 / model.sample_size)  # of a variance, as a share of it
    return np.asarray(lists[variances < (1 - two_errors) * (ticks @ (shares * (1 - shares)))])
