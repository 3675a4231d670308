"""Numbers beside categories: a column of z-scores for a number, and 0/1 columns for levels."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any, ClassVar, NoReturn

import numpy as np

from ...._arrays import HOST, Array, Backend, backend_of
from ...._messages import listing
from ...._solver.operators import Operator
from ...._tables.codebook import Coding
from ...._tables.coding.mixed import MixedAnswers
from ...._tables.counting.mixed import MixedTabulation
from ...._tables.counting.tabulation import Tabulation
from ...._tables.counting.tallies import summed
from ...._tables.diagnostics import Diagnostic
from ...._tables.grouping import Grouping
from ...._tables.guards import diagnose_variables, rare_levels, warn_of_unknown
from ...._tables.margins import Margin
from ...._tables.operators.mixed import mixed_marks, mixed_table, scaling_of, standard_burt
from ...._tables.operators.profiles import Profiles
from ...._tables.reading.samples import Sample
from ...._tables.scaling import Scaling
from ...fitting.model import Cloud, Model
from .answers import AnswerColumns

_QUANTILES = np.linspace(0, 1, 6)[1:-1]  # at which a number is cut, to compare weights along it


class MixedColumns(AnswerColumns):
    """The columns of an FAMD or an MFA, or of one side of a PLSC. `Columns` has the methods."""

    tabulation: ClassVar[type[Tabulation]] = MixedTabulation
    is_standardised: ClassVar[bool] = True

    @property
    def scaling(self) -> Scaling:
        """How the numbers are standardised."""
        assert self.codebook.scaling is not None
        return self.codebook.scaling

    @property
    def is_wide(self) -> bool:
        return self.schema.alleles is not None

    def profiles(self, sample: Sample, margin: Margin | None = None) -> Profiles:
        return self.codebook.profiles(sample.data)

    def new_profiles(self, sample: Sample, coding: Coding, cloud: Cloud) -> Profiles:
        coding.check(sample.data, self.levels, sample.row_names)
        if not self.levels.holds_numbers.all():
            warn_of_unknown(sample, self.levels, self.marks(sample))
        return self.profiles(sample)

    def marks(self, sample: Sample) -> Operator:
        return mixed_marks(sample.data, self.levels)

    def totals(self, sample: Sample) -> np.ndarray:
        return np.asarray(self.marks(sample).transposed_times(sample.masses()[None, :])[0])

    def powers(self, sample: Sample, parts: np.ndarray) -> list[np.ndarray]:
        table = mixed_table(sample.data, self.levels, self.scaling)
        return [table.powered(power).times(parts**power) for power in (1, 2, 4)]

    def standardised_on(self, pieces: Iterable[Sample]) -> "MixedColumns":
        scaling = reduce(Scaling.merged, (scaling_of(one.data, one.masses()) for one in pieces))
        return MixedColumns(self.schema, replace(self.codebook, scaling=scaling))

    def standard_burt(self, sums: np.ndarray) -> np.ndarray:
        return standard_burt(sums, self.levels)

    def in_units(self, estimates: Array) -> Array:
        backend = backend_of(estimates)
        is_number = self.levels.is_number[self.shown]
        units = np.ones(is_number.size)
        units[is_number] = self.scaling.deviations
        origins = np.zeros(is_number.size)
        origins[is_number] = self.scaling.means
        return estimates * backend.floats(units) + backend.floats(origins)

    def joined(self, parts: list[Any]) -> MixedAnswers:
        parts = [part.loaded("The permutation test") for part in parts]
        answers = super().joined(parts)
        numbers = np.concat([part.numbers for part in parts], axis=1)
        return MixedAnswers(HOST, answers.levels, answers.codes, numbers)

    def summed(self, sample: Sample, backend: Backend) -> np.ndarray:
        return summed(sample, backend, self.levels, self.scaling)

    def values_of(self, sample: Sample) -> Any:
        return np.concat([sample.data.codes, self.scaling.z_scores(HOST, sample.data.numbers)]).T

    def part(self, sample: Sample, variables: np.ndarray) -> Sample:
        answers = sample.data.of_variables(variables).loaded()
        return replace(sample, data=answers, schema=sample.schema.of_variables(variables))

    def labels_of_rows(self, sample: Sample) -> list[np.ndarray]:
        z_scores = self.scaling.z_scores(HOST, sample.data.numbers)
        bins = [np.searchsorted(np.quantile(own, _QUANTILES), own) for own in z_scores]
        return [*sample.data.categories().codes, *bins]

    def freedom(self, margin: Margin) -> float:
        n_numbers = np.count_nonzero(self.levels.is_number)
        n_centred = (
            np.count_nonzero(self.by_variable(1.0 * self.codebook.excluded) == 0) - n_numbers
        )
        return max(float(margin.active.sum() - n_centred), 1.0)

    def group_freedom(self, margin: Margin, grouping: Grouping) -> np.ndarray:
        membership = grouping.membership(margin.active_variables)
        numbers = np.bincount(membership.groups, self.levels.holds_numbers[membership.variables])
        return np.asarray(super().group_freedom(margin, grouping) + numbers)

    @property
    def log_patterns(self) -> float:
        return np.inf if self.levels.holds_numbers.any() else super().log_patterns

    def chi_square(self, model: Model) -> NoReturn:
        raise AttributeError("chi_square_ is for tables of counts; numbers have no such test.")

    @property
    def roles(self) -> dict[Any, str]:
        kinds = np.where(self.levels.holds_numbers, "numbers", "categories")
        return dict(zip(self.variable_names, kinds.tolist(), strict=True))

    def role_of_numbers(self, values: np.ndarray, has_gaps: bool) -> str:
        return "numbers"

    def diagnose(self, model: Model, sample: Sample | None = None) -> Iterator[Diagnostic]:
        """Yield the constant variables, and the odd categories and levels."""
        has_gaps = model.answered_shares() < 1
        if has_gaps.any() and model.answered_variances is None:
            yield Diagnostic("gaps at random", listing(self.variable_names[has_gaps]), mild=True)
        n_used = self.by_variable(1 * (model.columns.masses > 0))
        is_constant = n_used + self.levels.holds_numbers < 2
        if is_constant.any():
            yield Diagnostic("constant", listing(self.variable_names[is_constant]), self.is_wide)
        if self.levels.holds_numbers.all():
            return
        allows_many = model.plan.coding.max_levels is not None
        yield from diagnose_variables(self.codebook, model.weighing, self.schema.named, allows_many)
        categories = replace(self.codebook, excluded=self.codebook.excluded | self.levels.is_number)
        contributions = model.columns.contributions
        yield from rare_levels(categories, model.weighing, model.weight_type, contributions)
