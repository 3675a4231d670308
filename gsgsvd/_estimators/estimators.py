"""The eight public estimators."""

from dataclasses import dataclass
from typing import Any

from .classes.analysis import Analysis
from .classes.with_categories import WithCategories
from .classes.with_chunks import WithChunks
from .classes.with_classes import WithClasses
from .classes.with_sparsity import WithSparsity
from .classes.with_weights import WithWeights
from .docstrings import documented_estimator


@documented_estimator
@dataclass(eq=False, repr=False)
class CA(WithWeights, Analysis):
    """Correspondence analysis of a table of counts.

    Fitted arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import pandas as pd, gsgsvd
    >>> counts = pd.DataFrame(
    ...     {"bus": [30, 5, 10], "bike": [10, 40, 10], "car": [10, 5, 80]},
    ...     index=["city", "campus", "country"],
    ... )
    >>> model = gsgsvd.CA().fit(counts)
    >>> model.explained_inertia_ratio_.round(2)
    array([0.63, 0.37])
    >>> round(model.chi_square_.statistic, 1)
    143.3
    """


@documented_estimator
@dataclass(eq=False, repr=False)
class MCA(WithWeights, WithCategories, WithChunks):
    """Multiple correspondence analysis of categorical variables.

    The columns of the analysis are the variables' levels, less those that are excluded. Fitted
    arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> answers = gsgsvd.datasets.make_survey(300, 8, variables_per_trait=3).data
    >>> model = gsgsvd.MCA().fit(answers)
    >>> model.eigenvalues_.round(2)
    array([0.28, 0.24])
    >>> model.column_names_[:3]
    [('q1', 1), ('q1', 2), ('q1', 3)]
    """


@documented_estimator
@dataclass(eq=False, repr=False)
class DiSCA(WithWeights, WithClasses):
    """Discriminant correspondence analysis: CA of counts summed by class.

    The rows of the analysis are the classes. Fitted arrays are in the library, device and
    floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> marks = [[9, 1, 2], [8, 2, 1], [1, 9, 2], [2, 7, 1], [1, 2, 9], [2, 1, 8]]
    >>> model = gsgsvd.DiSCA().fit(marks, ["poet", "poet", "critic", "critic", "judge", "judge"])
    >>> model.predict([[1, 1, 5]]).tolist()
    ['judge']
    """


@documented_estimator
@dataclass(eq=False, repr=False)
class DiMCA(WithWeights, WithCategories, WithClasses):
    """Discriminant MCA: CA of the indicator table summed by class.

    The rows of the analysis are the classes, and its columns the variables' levels. Fitted arrays
    are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey(300, 8, variables_per_trait=3)
    >>> model = gsgsvd.DiMCA().fit(survey.data[:200], survey.classes[:200])
    >>> round(model.score(survey.data[200:], survey.classes[200:]), 2)
    0.77
    """


@documented_estimator
@dataclass(eq=False, repr=False)
class SparseCA(WithWeights, WithSparsity):
    """Correspondence analysis whose components keep few rows and columns, and stay orthogonal.

    Fitted arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import pandas as pd, gsgsvd
    >>> counts = pd.DataFrame(
    ...     {"bus": [60, 9, 30], "bike": [8, 62, 30], "car": [21, 19, 20], "foot": [19, 22, 20]},
    ...     index=["city", "campus", "country"],
    ... )
    >>> gsgsvd.SparseCA(1, row_radius=None, column_radius=1.3).fit(counts).selected_
    [['bus', 'bike']]
    """


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseMCA(WithWeights, WithSparsity, WithCategories, WithChunks):
    """Multiple correspondence analysis whose components keep few variables.

    A variable's levels are kept or dropped together. The rows have no sparsity by default. Fitted
    arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey(300, 10, variables_per_trait=3)
    >>> model = gsgsvd.SparseMCA(column_radius=1.7).fit(survey.data)
    >>> sorted(model.selected_) == sorted(survey.planted)
    True
    """

    row_radius: Any = None


@documented_estimator
@dataclass(eq=False, repr=False)
class SparseDiSCA(WithWeights, WithSparsity, WithClasses):
    """Discriminant correspondence analysis whose components keep few classes and columns.

    The rows of the analysis are the classes. Fitted arrays are in the library, device and
    floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> marks = [[9, 1, 5, 4], [8, 2, 4, 5], [1, 9, 5, 5], [2, 7, 4, 4]]
    >>> model = gsgsvd.SparseDiSCA(1, row_radius=None, column_radius=1.3)
    >>> model.fit(marks, ["poet", "poet", "critic", "critic"]).selected_
    [[0, 1]]
    """


@documented_estimator
@dataclass(eq=False, repr=False)
class SparseDiMCA(WithWeights, WithSparsity, WithCategories, WithClasses):
    """Discriminant MCA whose components keep few classes and variables.

    The rows of the analysis are the classes, and a variable's levels are kept or dropped together.
    Fitted arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey(300, 10, variables_per_trait=3)
    >>> model = gsgsvd.SparseDiMCA(row_radius=None, column_radius=1.7)
    >>> sorted(model.fit(survey.data, survey.classes).selected_) == sorted(survey.planted)
    True
    """
