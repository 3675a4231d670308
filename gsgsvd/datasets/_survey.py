"""A synthetic questionnaire whose structure is known."""

from dataclasses import dataclass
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
        For each trait, strongest first, the variables that depend on it.
    noise : list of str
        The variables that depend on nothing.
    traits : numpy.ndarray of shape (n_rows, n_traits)
    classes : pandas.Series
        Which of its traits is each row's highest, or "none" if all are below average.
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
    n_levels: int = 3,
    n_traits: int = 2,
    variables_per_trait: int = 4,
    strength: float = 0.8,
    random_state: Any = 0,
) -> Survey:
    """Simulate a questionnaire in which a few variables measure hidden traits.

    An answer is a normal value cut into equally likely levels. The planted variables are
    scattered among the others.

    Parameters
    ----------
    n_rows, n_variables, n_levels : int
        The size of the table, and the levels of each variable.
    n_traits, variables_per_trait : int
        How many independent traits there are, and how many variables measure each.
    strength : float
        The correlation of a variable with the first trait, before cutting. It falls evenly to
        nine tenths of that for the last, so that the components do not tie.
    random_state : int, numpy.random.Generator or None
    """
    for name, value in (
        ("n_rows", n_rows),
        ("n_traits", n_traits),
        ("variables_per_trait", variables_per_trait),
    ):
        check_count(name, value)
    check_count("n_levels", n_levels, least=2)
    check_count("n_variables", n_variables, least=n_traits * variables_per_trait)
    if not (isinstance(strength, Real) and 0 <= strength <= 1):
        raise ValueError(f"strength={strength!r} is not valid; give a correlation from 0 to 1.")
    generator = make_generator(random_state)
    traits = generator.standard_normal((n_rows, n_traits))
    trait_of = generator.permutation(n_variables) // variables_per_trait
    loadings = strength * np.linspace(1, 0.9, n_traits)
    cuts = special.ndtri(np.arange(1, n_levels) / n_levels)
    levels = pd.CategoricalDtype(range(1, n_levels + 1), ordered=True)
    columns = {}
    for j, trait in enumerate(trait_of, start=1):
        values = generator.standard_normal(n_rows)
        if trait < n_traits:
            values = loadings[trait] * traits[:, trait] + np.sqrt(1 - loadings[trait] ** 2) * values
        columns[f"q{j}"] = pd.Categorical.from_codes(np.searchsorted(cuts, values), dtype=levels)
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
