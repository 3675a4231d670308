"""A real table of categories that needs no download."""

from typing import Any

import pandas as pd
from sklearn import datasets

from .._recoding.bins import Binner


def load_wine() -> tuple[pd.DataFrame, "pd.Series[Any]"]:
    """Return 13 measurements of 178 Italian wines, cut into tertiles, and each wine's cultivar.

    The data are those of Forina and others (PARVUS, Genoa), from the UCI Machine Learning
    Repository, as scikit-learn ships them. The levels are "low", "medium" and "high".

    Returns
    -------
    answers : pandas.DataFrame
        An ordered categorical column per measurement.
    cultivar : pandas.Series
        The class of each wine.

    Examples
    --------
    >>> from gsgsvd.datasets import load_wine
    >>> answers, cultivar = load_wine()
    >>> answers.shape, cultivar.nunique()
    ((178, 13), 3)
    """
    wine = datasets.load_wine(as_frame=True)
    measurements = wine.data.rename(columns={"od280/od315_of_diluted_wines": "od280_od315"})
    answers = Binner(3).set_output(transform="default").fit_transform(measurements)
    answers = answers.apply(lambda column: column.cat.rename_categories(["low", "medium", "high"]))
    return answers, ("cultivar " + (wine.target + 1).astype(str)).rename("cultivar")
