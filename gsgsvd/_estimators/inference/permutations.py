"""The permutation test: each component against the first one of tables in which nothing is related.

The design makes those tables. A later component is compared with their first too.
Comparing second with second would pass a false component beside a true one a third of the time,
since the true one has taken none of the noise away.

A radius that the data chose suits them better than it suits the permuted tables. So the data and
each permuted table are then fitted at three fixed radii, and each counts with its best rank.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from ..._tables.reading.samples import Sample
from ..fitting.model import Cloud, Model
from ..fitting.parts import Design
from .refits import Setting, refit_all
from .splits import matches
from .training import Training, seeds

# Permutations are added in stages, for as long as some p-value is in doubt. It is not once so many
# permuted tables have reached the component (Besag and Clifford), or none of 199 has.
_STAGES = (49, 199, 999)
_DECIDED = 15
# The work of one permuted table, up to which it gets 199 permutations, and 999. The unit is about a
# multiplication in a factorisation; counting an answer or a cell costs as much as `_CELL_WORK`.
_MOST_WORK = 8e6
_MOST_WORK_FOR_ALL_STAGES = 1e5
_CELL_WORK = 100
_TIE = 1e-5  # a table that comes this near counts as having reached, in any precision
# The radii at which a side is tested if the data chose its own, as powers of its largest radius.
_FIXED_POWERS = (1 / 3, 2 / 3, 1)


@dataclass(frozen=True, eq=False)
class Permutation:
    """A table like the data in which nothing goes with anything."""

    design: Design
    cases: Sample
    missing: str
    seed: int

    def __iter__(self) -> Iterator[Sample]:
        yield self.design.permuted(self.cases, self.missing, np.random.default_rng(self.seed))


class PermutationTest:
    """The permutation test of a model on its training data. `obstacle` says why it cannot run."""

    def __init__(self, model: Model, training: Training) -> None:
        self._model = model
        self._training = training
        settings, self._values = model.method.alone(model)
        # For each component, the settings at which it is compared.
        self._families = [self._family(setting) for setting in settings]

    def obstacle(self) -> str | None:
        """Return why permuting would not give tables like the data, if it would not."""
        if not self._model.center:
            return "the table is not centred"
        return self._model.design.obstacle(self._model, self._training, self._cases)

    @cached_property
    def runs_unasked(self) -> bool:
        """Whether the test is both quick and suitable."""
        return self._work <= _MOST_WORK and not self.obstacle()

    def p_values(
        self, wanted: np.ndarray, seed: Any, n_jobs: int | None, count: int | None
    ) -> tuple[np.ndarray, int]:
        """Return the p-value of each wanted component, and the most permutations taken.

        Without a `count` of permutations, they are added in stages.
        """
        model = self._model
        stages: tuple[int, ...] = _STAGES
        if count is not None:
            stages = (count,)
        elif self._work > _MOST_WORK_FOR_ALL_STAGES:
            stages = _STAGES[:-1]
        draws = [
            Permutation(model.design, self._cases, model.missing, own)
            for own in seeds(seed, stages[-1])
        ]
        observed = self._observed() / model.design.standard_errors(model) * (1 - _TIE)
        reached = np.zeros(model.n_components, dtype=int)
        tried = np.zeros(model.n_components, dtype=int)
        for family in dict.fromkeys(self._families):
            is_open = wanted & [other == family for other in self._families]
            firsts = np.empty((len(family), 0))
            for start, stop in pairwise((0, *stages)):
                if not is_open.any():
                    break
                more = [self._firsts(draws[start:stop], setting, n_jobs) for setting in family]
                firsts = np.concat([firsts, more], axis=1)
                reached[is_open] = [_n_reaching(firsts, own) for own in observed.T[is_open]]
                tried[is_open] = stop
                is_open &= (reached < _DECIDED) & ((reached > 0) | (stop < _STAGES[1]))
        return (reached + 1) / (tried + 1), int(tried.max())

    def _family(self, setting: Setting) -> tuple[Setting, ...]:
        """Return the setting itself or, if the data chose a radius of it, some fixed ones."""
        if not any(self._is_chosen):
            return (setting,)
        return tuple(self._at_fixed_radii(setting, power) for power in _FIXED_POWERS)

    @cached_property
    def _is_chosen(self) -> tuple[bool, bool]:
        """Whether the rows, and the columns, have a radius that the data chose."""
        rows, columns = self._model.method.chosen_radii
        solved = self._model.solved
        return rows and solved.row_radius is not None, columns and solved.column_radius is not None

    def _at_fixed_radii(self, setting: Setting, power: float) -> Setting:
        def radius(cloud: Cloud) -> float | None:
            return None if power == 1 else float(len(cloud.grouping.names) ** (power / 2))

        if self._is_chosen[0]:
            setting = setting._replace(row_radius=radius(self._model.row_cloud()))
        if self._is_chosen[1]:
            setting = setting._replace(column_radius=radius(self._model.columns))
        return setting

    def _observed(self) -> np.ndarray:
        """Return each component's singular value at each of its settings: (settings, components).

        At a fixed radius that is the value of its match in a refit of the data, or 0 without one.
        """
        if not any(self._is_chosen):
            return self._values[None, :]
        model = self._model
        observed = np.zeros((len(_FIXED_POWERS), model.n_components))
        for values, power in zip(observed, _FIXED_POWERS, strict=True):
            setting = self._at_fixed_radii(model.method.setting(model), power)
            (refit,) = refit_all(model, self._of_cases, [[self._cases]], 1, setting)
            if refit is not None:
                match, is_like = matches(model, refit)
                values[:] = refit.values[match] * is_like
        return observed

    def _firsts(
        self, draws: list[Permutation], setting: Setting, n_jobs: int | None
    ) -> list[float]:
        """Return the first singular value of each permuted table."""
        refits = refit_all(self._model, self._of_cases, draws, n_jobs, setting)
        return [0.0 if refit is None else refit.values[0] for refit in refits]

    @cached_property
    def _work(self) -> float:
        """The work of one permutation, for all the components."""
        n_rows, n_entries = self._model.design.permuted_size(self._model, self._training)
        n_columns = len(self._model.columns.names)
        solving = n_rows * n_columns * (min(n_rows, n_columns) + _CELL_WORK)
        return float((solving + _CELL_WORK * n_entries) * len(set(self._families)))

    @cached_property
    def _cases(self) -> Sample:
        return self._model.design.to_permute(self._model, self._training)

    @cached_property
    def _of_cases(self) -> Training:
        return replace(self._training, pieces=(self._cases,), n_rows=len(self._cases.row_names))


def _n_reaching(firsts: np.ndarray, observed: np.ndarray) -> int:
    """Return how many of (settings, tables) permuted tables do as well as the (settings,) observed.

    A table is as good as its best rank at any setting: Westfall and Young's smallest p-value.
    """
    ranks = stats.rankdata(-np.column_stack([observed, firsts]), method="max", axis=1).min(axis=0)
    return int(np.count_nonzero(ranks[1:] <= ranks[0]))
