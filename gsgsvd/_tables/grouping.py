"""The groups in which rows or columns are kept or dropped: read from a user, and for the solver.

Groups of columns may overlap and have weights. A variable then has a *copy* in each of its groups,
and the solver decomposes XE, which has a column for each copy. E holds the roots of their weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing, option
from .._solver.inputs import group_codes, label_list
from .coding.levels import labels_index, runs
from .reading.alignment import per_name


@dataclass(frozen=True)
class Grouping:
    """The group of each of a side's active points, or of each of their copies."""

    codes: np.ndarray | None  # None if each point is its own group
    names: pd.Index
    points: np.ndarray | None = None  # each copy's place among the active points; None if no copies
    weights: np.ndarray | None = None  # of each copy; there whenever `points` is

    def summed(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of (copies, k) values over each group."""
        if self.codes is None:
            return values
        return sums_by(self.codes, values, len(self.names))

    def membership(self, variable_of: np.ndarray) -> "Membership":
        """Return the groups of the variables, given the variable of each active point."""
        codes = np.arange(variable_of.size) if self.codes is None else self.codes
        is_first = np.diff(variable_of, prepend=-1) != 0
        if self.points is None or self.weights is None:
            variables = variable_of[is_first]
            groups = codes[is_first]
            is_plain = np.array_equal(groups, np.arange(variables[-1] + 1))
            return Membership(variables, variables if is_plain else groups, self.names)
        chosen = is_first[self.points]
        variables = variable_of[self.points[chosen]]
        return Membership(variables, codes[chosen], self.names, self.weights[chosen])


@dataclass(frozen=True)
class Membership:
    """Which variables are in which groups, with an entry for each copy of a variable."""

    variables: np.ndarray  # positions, in increasing order
    groups: np.ndarray
    names: pd.Index  # of the groups
    weights: np.ndarray | None = None  # None if each variable has one copy, of weight 1

    @classmethod
    def of_each(cls, names: pd.Index) -> "Membership":
        """Return the membership in which each variable is a group of its own."""
        positions = np.arange(len(names))
        return cls(positions, positions, names)

    @property
    def sizes(self) -> np.ndarray:
        """The number of variables in each group."""
        return np.bincount(self.groups, minlength=len(self.names))

    def grouping(self, variable_of: np.ndarray) -> Grouping:
        """Return the groups of some points, given each one's variable in increasing order."""
        is_plain = self.groups is self.variables and self.weights is None
        if is_plain and np.count_nonzero(np.diff(variable_of)) + 1 == len(self.names):
            return Grouping(variable_of, self.names)
        n_points = np.bincount(variable_of, minlength=self.variables[-1] + 1)
        lengths = n_points[self.variables]
        codes = np.repeat(self.groups, lengths)
        is_used = np.bincount(codes, minlength=len(self.names)) > 0
        names = self.names
        if not is_used.all():
            codes = (np.cumsum(is_used) - 1)[codes]
            names = names[is_used]
        if self.weights is None:
            return Grouping(codes, names)
        points = runs((np.cumsum(n_points) - n_points)[self.variables], lengths)
        return Grouping(codes, names, points, np.repeat(self.weights, lengths))

    def summed(self, values: np.ndarray) -> np.ndarray:
        """Return each group's weighted sum of (variables, k) values."""
        if self.groups is self.variables:  # each is a group of its own
            return values if self.weights is None else np.asarray(values * self.weights[:, None])
        values = values[self.variables]
        if self.weights is not None:
            values = values * self.weights[:, None]
        return sums_by(self.groups, values, len(self.names))

    def taken(self, copies: np.ndarray) -> "Membership":
        """Return the membership of some copies."""
        weights = None if self.weights is None else self.weights[copies]
        return Membership(self.variables[copies], self.groups[copies], self.names, weights)


def sums_by(codes: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return the sums of the rows of (n, k) values that have each code: (count, k)."""
    return np.column_stack([np.bincount(codes, column, count) for column in values.T])


def read_membership(groups: Any, names: pd.Index, parameter: str, per: str) -> Membership:
    """Return a user's groups: none, a label for each of `names`, or each group's list of names."""
    if groups is None:
        return Membership.of_each(names)
    if lists_members(groups, names):
        return _from_members(groups, names, parameter, per)
    labels = per_name(groups, names, parameter, per)
    codes = group_codes(labels, len(names), parameter, per)
    assert codes is not None
    group_names = labels_index(dict.fromkeys(label_list(labels)))
    return Membership(np.arange(len(names)), codes, group_names)


def lists_members(groups: Any, names: pd.Index) -> bool:
    """Say whether `groups` maps each group to its members, and not each name to its group."""
    if not isinstance(groups, Mapping | pd.Series) or not len(groups):
        return False
    values = [value for _, value in groups.items()]
    if all(isinstance(value, tuple) for value in values):  # which may be labels too
        return not all(name in groups for name in names)
    return any(isinstance(v, list | set | frozenset | range) or np.ndim(v) == 1 for v in values)


def _from_members(groups: Any, names: pd.Index, parameter: str, per: str) -> Membership:
    labels = []
    members = []
    for label, listed in groups.items():
        own = list(listed) if np.iterable(listed) and not isinstance(listed, str) else [listed]
        if own:
            labels.append(label)
            members.append(list(dict.fromkeys(own)))
    wanted = labels_index(name for own in members for name in own)
    variables = names.get_indexer(wanted) if len(wanted) else np.zeros(0, dtype=int)
    codes = np.repeat(np.arange(len(labels)), [len(own) for own in members])
    if (variables < 0).any():
        label = labels[codes[variables.argmin()]]
        raise ValueError(
            f"{option(parameter)} lists {listing(wanted[variables < 0].unique(), 3)}, first in the "
            f"group {label!r}, but the data have no such {per}; theirs are {listing(names, 3)}."
        )
    n_copies = np.bincount(variables, minlength=len(names))
    alone = np.flatnonzero(n_copies == 0)
    own_names = names[alone].tolist()
    taken = set(labels).intersection(own_names)
    labels = [f"{label} (all)" if label in taken else label for label in labels]
    variables = np.concat([variables, alone])
    codes = np.concat([codes, len(labels) + np.arange(alone.size)])
    order = np.argsort(variables, kind="stable")
    # The copies of a variable share its mass, which leaves the classical analysis as it was.
    weights = None if n_copies.max() <= 1 else 1 / np.maximum(n_copies, 1)[variables[order]]
    return Membership(variables[order], codes[order], labels_index(labels + own_names), weights)


def check_group_weights(weights: Any) -> None:
    """Refuse anything but None, "size", or a positive weight for each of some groups."""
    if weights is None or (isinstance(weights, str) and weights == "size"):
        return
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError(
            f"{option('group_weights', weights)} is not valid; give 'size', or a dict with the "
            "weights of groups."
        )
    for label, weight in weights.items():
        if not (isinstance(weight, Real) and 0 < float(weight) < np.inf):
            raise ValueError(
                f"{option('group_weights')} gives {label!r} the weight {weight!r}; give a number "
                "above 0, and leave out of the data what should have none."
            )


def with_group_weights(membership: Membership, weights: Any) -> Membership:
    """Return the membership under the argument `group_weights`, which has been checked."""
    if weights is None:
        return membership
    shares = np.ones(membership.groups.size) if membership.weights is None else membership.weights
    if isinstance(weights, str):
        by_group = 1 / np.bincount(membership.groups, shares)
    else:
        given = dict(weights.items())
        positions = membership.names.get_indexer(labels_index(given))
        if (positions < 0).any():
            unknown = listing(labels_index(given)[positions < 0])
            raise ValueError(
                f"{option('group_weights')} names {unknown}, but there is no such group; the "
                f"groups are {listing(membership.names, 3)}."
            )
        by_group = np.ones(len(membership.names))
        by_group[positions] = list(given.values())
    shares = shares * by_group[membership.groups]
    return membership if (shares == 1).all() else replace(membership, weights=shares)


def declared_groups(declared: dict[Any, Any], names: pd.Index) -> list[Any] | None:
    """Return the groups that a frame declared, if any; another column is a group of its own."""
    if not (declared and any(name in declared for name in names)):
        return None
    alone = {name for name in names if name not in declared}
    joined = {
        name: f"{group} (all)" if group in alone else group for name, group in declared.items()
    }
    return [joined.get(name, name) for name in names]
