"""A synthetic questionnaire whose structure is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._messages import check_count
from .._solver.options import make_generator


@dataclass(frozen=True, eq=False)
class Survey:
    """Answers with planted groups of variables.

    Attributes
    ----------
    data : pandas.DataFrame
        A categorical column per variable, named "q1", "q2", ..., with the levels 1, 2, ...
    planted : list of list of str
        For each trait, the variables that depend on it.
    noise : list of str
        The variables that depend on nothing.
    traits : numpy.ndarray of shape (n_rows, n_traits)
        The hidden values, standard normal.
    classes : pandas.Series
        Which of its traits is each row's highest, or "none" if all are below average.

    Examples
    --------
    >>> from gsgsvd.datasets import make_survey
    >>> survey = make_survey(100, 10)
    >>> survey.data.shape, len(survey.planted), len(survey.noise)
    ((100, 10), 2, 2)
    """

    data: pd.DataFrame
    planted: list[list[str]]
    noise: list[str]
    traits: np.ndarray
    classes: "pd.Series[Any]"


def make_survey(
    n_rows: int = 500,
    n_variables: int = 20,
    *,
    n_levels: int | Sequence[int] = 3,
    n_traits: int = 2,
    variables_per_trait: int | Sequence[int] = 4,
    strength: float | Sequence[float] = 0.8,
    random_state: Any = 0,
    trait_correlation: float = 0.0,
) -> Survey:
    """Simulate a questionnaire in which blocks of variables measure hidden traits.

    An answer is a normal value cut into equally likely levels. The planted variables are
    scattered among the others.

    Parameters
    ----------
    n_rows, n_variables : int
        The size of the table.
    n_levels : int or sequence of int
        The levels of each variable. The variables take a sequence's values in turn, so
        `range(2, 8)` gives as many of each size from 2 to 7.
    n_traits : int
        How many traits there are. The default gives way to the length of a sequence in
        `variables_per_trait` or `strength`.
    variables_per_trait : int or sequence of int
        The size of each trait's block.
    strength : float or sequence of float
        The correlation of a variable with its trait, before cutting; 0 gives pure noise. One
        number is that of the first trait, and falls evenly to nine tenths of it for the last, so
        that the components do not tie. A sequence is taken as it is.
    random_state : int, numpy.random.Generator or None
        The seed.
    trait_correlation : float
        The correlation of any two traits.

    Returns
    -------
    Survey
        The answers, and the structure that was planted in them.

    Examples
    --------
    >>> from gsgsvd.datasets import make_survey
    >>> survey = make_survey(800, 40, variables_per_trait=[12, 7, 5], strength=[0.6, 0.7, 0.8])
    >>> [len(block) for block in survey.planted], len(survey.noise)
    ([12, 7, 5], 16)
    """
    sizes, loadings = _blocks(n_traits, variables_per_trait, strength)
    check_count("n_rows", n_rows)
    check_count("n_variables", n_variables, least=sum(sizes))
    level_counts = [check_count("n_levels", count, least=2) for count in _listed(n_levels)]
    if not 0 < len(level_counts) <= n_variables:
        raise ValueError(
            f"n_levels lists {len(level_counts)} values; give from 1 to n_variables={n_variables}."
        )
    generator, n_traits = make_generator(random_state), len(sizes)
    traits = _correlated(generator.standard_normal((n_rows, n_traits)), trait_correlation)
    trait_of = np.searchsorted(np.cumsum(sizes), generator.permutation(n_variables), side="right")
    columns = {}
    for j, (trait, count) in enumerate(zip(trait_of, cycle(level_counts)), start=1):
        values = generator.standard_normal(n_rows)
        if trait < n_traits:
            values = loadings[trait] * traits[:, trait] + np.sqrt(1 - loadings[trait] ** 2) * values
        codes = np.searchsorted(special.ndtri(np.arange(1, count) / count), values)
        columns[f"q{j}"] = pd.Categorical.from_codes(codes, pd.RangeIndex(1, count + 1), True)
    names = np.array(list(columns))
    highest = np.where(traits.max(axis=1) > 0, traits.argmax(axis=1) + 1, 0)
    labels = pd.Index(["none", *(f"trait {k + 1}" for k in range(n_traits))])
    return Survey(
        data=pd.DataFrame(columns),
        planted=[names[trait_of == trait].tolist() for trait in range(n_traits)],
        noise=names[trait_of >= n_traits].tolist(),
        traits=traits,
        classes=pd.Series(pd.Categorical.from_codes(highest, labels), name="class"),
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if np.ndim(value) else [value]


def _blocks(n_traits: int, sizes: Any, strength: Any) -> tuple[list[int], np.ndarray]:
    """Return the size and the loading of each trait's block."""
    given = {"variables_per_trait": sizes, "strength": strength}
    lengths = {name: len(value) for name, value in given.items() if np.ndim(value)}
    count = next(iter(lengths.values()), 2) if n_traits == 2 else n_traits
    check_count("n_traits", count)
    for name, length in lengths.items():
        if length != count:
            raise ValueError(f"{name} lists {length} values, but there are {count} traits.")
    if not all(isinstance(value, Real) and 0 <= float(value) <= 1 for value in _listed(strength)):
        raise ValueError(f"strength={strength!r} is not valid; give a correlation from 0 to 1.")
    counts = [check_count("variables_per_trait", size) for size in _listed(sizes)]
    fall = np.ones(count) if np.ndim(strength) else np.linspace(1, 0.9, count)
    return counts * (count // len(counts)), np.asarray(strength) * fall


def _correlated(traits: np.ndarray, correlation: Any) -> np.ndarray:
    count = traits.shape[1]
    least = -1 / max(count - 1, 1)
    if not (isinstance(correlation, Real) and least < float(correlation) < 1):
        raise ValueError(
            f"trait_correlation={correlation!r} is not valid; for {count} traits, give a number "
            f"above {least:.3g} and below 1."
        )
    root = np.linalg.cholesky(np.where(np.eye(count), 1.0, float(correlation)))
    return np.asarray(traits @ root.T)
