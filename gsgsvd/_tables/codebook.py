"""The rules that turn answers into the columns of an analysis, and hold new rows to its levels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import DataWarning, check_choice, check_count, listing, option, warn
from .coding.answers import Answers
from .coding.levels import Levels, check_cardinality, find_levels, is_wide
from .margins import Margin
from .operators.indicator import AnyIndicator, Indicator, make_indicator, marking
from .operators.mixed import MixedProfiles, mixed_table
from .operators.profiles import Profiles, coded_profiles
from .scaling import Scaling


@dataclass(frozen=True)
class Codebook:
    """The levels of a fit, frozen, and which of them are excluded."""

    levels: Levels
    excluded: np.ndarray
    # Of mixed data only: how its numbers are standardised, and the mass of each variable.
    scaling: Scaling | None = None
    variable_masses: np.ndarray | None = None

    def of_variables(self, variables: np.ndarray) -> "Codebook":
        """Return the codebook of some variables."""
        levels = self.levels
        part = Codebook(levels.of_variables(variables), self.excluded[levels.levels_at(variables)])
        if self.scaling is None or self.variable_masses is None:
            return part
        is_number = levels.holds_numbers
        scaling = self.scaling.taken((np.cumsum(is_number) - 1)[variables[is_number[variables]]])
        return replace(part, scaling=scaling, variable_masses=self.variable_masses[variables])

    def profiles(self, answers: Answers) -> Profiles:
        """Return the profiles of rows over these levels."""
        if self.scaling is None or self.variable_masses is None:
            return coded_profiles(make_indicator(answers, self.levels))
        backend = answers.backend
        masses = backend.floats(self.variable_masses[self.levels.variable_of])
        table = mixed_table(answers, self.levels, self.scaling)
        return MixedProfiles(backend, table, backend.one, masses)

    def margin(self, totals: np.ndarray) -> Margin:
        """Return `partial_margin`, or refuse a variable that nobody answered."""
        answered = self._answered(totals)
        if not answered.all():
            names = [self.levels.variables[k] for k in np.flatnonzero(answered == 0)]
            raise ValueError(f"Variable {listing(names)} has no answers at all; leave it out.")
        return self.partial_margin(totals)

    def partial_margin(self, totals: np.ndarray) -> Margin:
        """Return the columns' margin: a variable has its whole mass, if anyone answered it."""
        variable_of = self.levels.variable_of
        answered = self._answered(totals)
        if self.scaling is None or self.variable_masses is None:
            masses = totals / np.where(answered > 0, answered * answered.size, 1)[variable_of]
            return Margin(masses, (masses > 0) & ~self.excluded, variable_of)
        own = self.variable_masses[variable_of]
        is_number = self.levels.is_number
        masses = own * totals / np.where(answered > 0, answered, 1)[variable_of]
        masses[is_number] *= self.scaling.deviations > 0
        return Margin(masses, (masses > 0) & ~self.excluded, variable_of, None, own, is_number)

    def _answered(self, totals: np.ndarray) -> np.ndarray:
        return np.bincount(self.levels.variable_of, totals, len(self.levels.variables))


@dataclass(frozen=True)
class Coding:
    """An estimator's options for categories. `MCA` documents the fields."""

    missing: str = "level"
    handle_unknown: str = "error"
    exclude: Any = None
    max_levels: int | None = None
    keeps_unanswered: bool = False  # whether a variable without any answer stays, as a constant
    sets: Any = None  # of variables, which are balanced as in an MFA

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, ("level", "average", "error"))
        check_choice("handle_unknown", self.handle_unknown, ("error", "average"))
        if self.max_levels is not None:
            check_count("max_levels", self.max_levels)

    def suited_to(self, are_calls: bool) -> "Coding":
        """Return these rules; for genotypes, a failed call is averaged, and so is an unseen one."""
        if not are_calls:
            return self
        missing = "error" if self.missing == "error" else "average"
        return replace(self, missing=missing, handle_unknown="average", keeps_unanswered=True)

    def codebook(self, seen: Levels, totals: np.ndarray, n_rows: int) -> Codebook:
        """Freeze the levels that have any weight."""
        gaps = seen.is_missing & (totals > 0)
        if self.missing == "error" and gaps.any():
            raise _missing_error([seen.variables[k] for k in seen.variable_of[gaps]])
        holds_number = seen.holds_numbers[seen.variable_of]
        kept = np.where(holds_number, seen.is_number, totals > 0)
        if self.missing == "average":
            kept &= ~gaps
            if self.keeps_unanswered or is_wide(seen):
                n_kept = np.bincount(seen.variable_of, kept, len(seen.variables))
                kept |= gaps & (n_kept == 0)[seen.variable_of]
        levels = seen.arranged(kept)
        check_cardinality(levels, self.max_levels, n_rows)
        _warn_of_twins(levels)
        excluded = find_levels(levels, self.exclude)
        if (excluded & levels.is_number).any():
            names = [levels.variables[k] for k in levels.variable_of[excluded & levels.is_number]]
            raise ValueError(f"{option('exclude')} names the number {listing(names)}; drop it.")
        if excluded.size and excluded.all():
            raise ValueError(
                f"{option('exclude')} names every level, so nothing is left to analyse."
            )
        return Codebook(levels, excluded)

    def indicator(self, answers: Answers, levels: Levels, row_names: Any = None) -> AnyIndicator:
        """Return the table of new rows over the frozen levels, after `check`."""
        self.check(answers, levels, row_names)
        return make_indicator(answers, levels)

    def check(self, answers: Answers, levels: Levels, row_names: Any = None) -> None:
        """Refuse an answer that has none of the frozen levels, unless it may be filled in."""
        seen = answers.levels
        fills_values = self.handle_unknown == "average"
        fills_gaps = self.missing == "average" or (fills_values and self.missing != "error")
        is_filled = np.where(seen.is_missing, fills_gaps, fills_values)
        if self.missing != "error":  # a missing number is always the mean
            is_filled |= seen.holds_numbers[seen.variable_of]
        found = (
            None if is_filled.all() else answers.first_use(~is_filled & (levels.codes_of(seen) < 0))
        )
        if found is None:
            return
        level, row = found
        k = seen.variable_of[level]
        value = seen.values[k][level - seen.starts[k]]
        if value is None and self.missing == "error":
            raise _missing_error([seen.variables[k]])
        what = "a missing answer" if value is None else f"the value {value!r}"
        where = row if row_names is None else listing([row_names[row]])
        raise ValueError(
            f"Variable {levels.variables[k]!r} has {what} in row {where}, which the fit "
            f"did not see; its levels are {listing(levels.values[k])}. Pass "
            f"{option('handle_unknown', 'average')} to fill in the levels' frequencies."
        )


def blanks_of(answers: Answers, levels: Levels) -> Indicator | None:
    """Return the table that marks, at each level, the missing answers that have no level."""
    gaps = np.array(
        [
            seen.index(None) if None in seen and None not in kept else -1
            for seen, kept in zip(answers.levels.values, levels.values, strict=True)
        ]
    )
    return (
        marking(answers, levels.variable_of, gaps[levels.variable_of]) if gaps.max() >= 0 else None
    )


def _warn_of_twins(levels: Levels) -> None:
    """Warn of a number that also stands as text, as when chunks are read with different types."""
    for scale, values in enumerate(levels.scales):
        texts = {value for value in values if isinstance(value, str)}
        twins = [v for v in values if texts and isinstance(v, int | float) and str(v) in texts]
        if twins:
            variable = levels.variables[int(np.argmax(levels.scale_of == scale))]
            warn(
                f"Variable {variable!r} holds {listing(twins)} both as numbers and as text, which "
                "are different levels. Give the column one type, as with dtype=str.",
                DataWarning,
            )
            return


def _missing_error(variables: list[Any]) -> ValueError:
    return ValueError(
        f"Variable {listing(variables)} has missing answers (NaN or None), and "
        f"{option('missing', 'error')}. Pass {option('missing', 'level')} to make them a level, or "
        f"{option('missing', 'average')} to fill in the frequencies."
    )
