"""What the solver cannot know of a table: how the "signal" rule scores an MCA, and classes.

docs/method.md gives the three scores. The solver's own `Scoring` is that of a table of counts.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..._arrays import Array, Backend, to_host
from ..._solver.radius_search import Scoring, Trials
from ..._solver.steps.constraints import orthogonal_part
from ..._tables.grouping import Grouping

_FALSE_ALARM = 0.02  # the chance that any variable of noise is taken to belong to a contrast
_LEAST_OTHERS = 5  # groups that are not kept, from which to tell the size of noise


def mean_weights(grouping: Grouping) -> np.ndarray:
    """Return the mean weight of each group's columns."""
    if grouping.codes is None:
        return np.ones(len(grouping.names))
    return np.asarray(np.bincount(grouping.codes, grouping.weights) / np.bincount(grouping.codes))


@dataclass(frozen=True)
class AnswerScoring(Scoring):
    """An MCA of Q variables, in which one variable alone has the eigenvalue 1 / Q."""

    n_in_all: int  # Q
    n_variables: np.ndarray  # in each group
    group_weights: np.ndarray  # the mean weight of a group's columns
    column_weights: np.ndarray | None

    marks_uninformative: ClassVar[bool] = True

    def signal(self, trials: Trials) -> Array:
        """Return what exceeds a lone variable, over the growth of noise: (Q d^2 - 1) / sqrt(b).

        A variable of weight w counts as w^2 in b, and has the eigenvalue w / Q alone.
        """
        backend = trials.finder.table.backend
        alternation = trials.finder.alternation
        if alternation.columns.is_sparse:
            sizes = self.n_variables * self.group_weights**2
            kept = trials.kept_columns @ backend.floats(sizes[:, None])
            trials = trials._replace(n_columns=backend.xp.maximum(kept, float(sizes.min())))
        if alternation.rows.is_sparse:
            return super().signal(trials)
        alone = 1.0
        if self.column_weights is not None:
            alone = trials.found.right**2 @ backend.floats(self.column_weights[:, None])
        excess = self.n_in_all * trials.singular_values**2 - alone
        return excess / backend.xp.sqrt(trials.n_columns)

    def of_groups(self, groups: np.ndarray, weights: np.ndarray | None) -> Scoring:
        """Return the scoring of some groups."""
        return replace(
            self,
            n_variables=self.n_variables[groups],
            group_weights=self.group_weights[groups],
            column_weights=weights,
        )

    def is_informative(self, backend: Backend, kept_columns: Array) -> Array:
        """Return whether components keep more than a lone variable."""
        return kept_columns @ backend.floats(self.n_variables) > 1


@dataclass(frozen=True)
class ClassScoring(Scoring):
    """A discriminant analysis, in which p is a contrast of the classes.

    The squared length of X'p on a group is its chi-square along that contrast, over a constant.
    """

    freedom: np.ndarray  # the degrees of freedom of each group's chi-square
    group_weights: np.ndarray  # the mean weight of a group's columns

    widens: ClassVar[bool] = True

    def of_groups(self, groups: np.ndarray, weights: np.ndarray | None) -> Scoring:
        """Return the scoring of some groups."""
        return ClassScoring(self.freedom[groups], self.group_weights[groups])

    def signal(self, trials: Trials) -> Array:
        """Return the kept groups' chi-square over sqrt(b), and over a^(1/4) for sparse classes."""
        table = trials.finder.table
        alternation = trials.finder.alternation
        gradients = table.transposed_times(trials.found.left)
        gradients = orthogonal_part(table.backend, trials.earlier_right, gradients)
        squares = alternation.columns.groups.sums(gradients * gradients)
        score = table.backend.xp.inner(squares, trials.kept_columns) / trials.n_columns**0.5
        return score / trials.n_rows**0.25 if alternation.rows.is_sparse else score

    def wanted_columns(self, trials: Trials) -> np.ndarray:
        """Return the kept groups, and the weaker ones that belong to the contrast all the same.

        One belongs if its chi-square along p is beyond chance, and is most of what it says of the
        classes.
        """
        table = trials.finder.table.dense()
        groups = trials.finder.alternation.columns.groups

        def squares(products: Array) -> np.ndarray:
            """Sum the squares of (items, vectors, columns) by group."""
            sums = groups.sums(groups.backend.xp.sum(products * products, axis=1))
            return np.asarray(to_host(sums) / self.group_weights)

        along = squares((trials.found.left @ table)[:, None, :])
        whole = squares(table[None, ...])
        kept = super().wanted_columns(trials)
        is_new = squares(trials.earlier_right) == 0
        # What lies along earlier contrasts counts against a group only if it was kept there.
        is_mostly_here = 2 * along > whole - is_new * squares(trials.earlier_left @ table)
        # The median of the groups that are not kept gives the scale of noise, so weights and
        # overdispersion do not matter. It is raised by about two of its standard errors.
        freedom = np.maximum(self.freedom, 1)
        others = np.ma.masked_array(along / special.chdtri(freedom, 0.5), kept | (self.freedom < 1))
        n_others = others.count(axis=1)[:, None]
        median: Any = np.ma.median  # which has no annotations
        scale = median(others, axis=1).filled(0)[:, None] * (1 + 2 / np.sqrt(n_others + 1e-9))
        is_real = along > scale * special.chdtri(freedom, _FALSE_ALARM / freedom.size)
        can_tell = (n_others >= _LEAST_OTHERS) & (scale > 0)
        return np.asarray(kept | (is_real & is_mostly_here & can_tell))
