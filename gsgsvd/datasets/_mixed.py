"""Simulated numbers beside categories."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .._messages import check_count
from ._survey import Survey, make_survey

_STEPS = 10_000  # in which a number is drawn


def make_mixed(
    n_rows: int = 500,
    n_numbers: int = 8,
    n_categories: int = 8,
    *,
    n_traits: int = 2,
    variables_per_trait: Any = 4,
    strength: Any = 0.8,
    random_state: Any = 0,
) -> Survey:
    """Simulate numbers and categories, of which blocks measure hidden traits.

    Parameters
    ----------
    n_rows : int
        The number of rows.
    n_numbers, n_categories : int
        The numbers are named "x1", "x2", ..., and each has a unit of its own. The categories are
        named "q1", "q2", ..., and have three levels.
    n_traits, variables_per_trait, strength : int, float or sequence
        As in `make_survey`.
    random_state : int, numpy.random.Generator or None
        The seed.

    Returns
    -------
    Survey
        The data, and the structure that was planted in them.

    Examples
    --------
    >>> from gsgsvd.datasets import make_mixed
    >>> make_mixed(100, 2, 6).data.columns[:3].tolist()
    ['x1', 'x2', 'q1']
    """
    n_numbers = check_count("n_numbers", n_numbers, least=0)
    n_categories = check_count("n_categories", n_categories, least=0)
    survey = make_survey(
        n_rows,
        n_numbers + n_categories,
        n_levels=[_STEPS] * n_numbers + [3] * n_categories,
        n_traits=n_traits,
        variables_per_trait=variables_per_trait,
        strength=strength,
        random_state=random_state,
    )
    new = [f"x{k + 1}" for k in range(n_numbers)] + [f"q{k + 1}" for k in range(n_categories)]
    names = dict(zip(survey.data.columns, new, strict=True))
    data = survey.data.rename(columns=names)
    for unit, name in enumerate(new[:n_numbers], 1):
        normal = special.ndtri((np.asarray(data[name].cat.codes) + 0.5) / _STEPS)
        data[name] = unit * (5 + normal)
    planted = [[names[name] for name in block] for block in survey.planted]
    return replace(survey, data=data, planted=planted, noise=[names[name] for name in survey.noise])
