"""The public estimators, with their docstrings completed from parameters and attributes."""

import inspect
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from .._docs import documented, entry, with_section
from .bases.analysis import Analysis
from .bases.discriminant import DiscriminantMixin
from .bases.mixed import MixedMixin, SetsMixin
from .bases.mixins import BlocksMixin, CategoricalMixin, ChunksMixin, SparseMixin
from .bases.pairs import PairEstimator, SparsePairEstimator
from .fitting.parts import Columns, Design
from .kinds.columns.counts import CountColumns
from .kinds.designs.events import EventDesign
from .kinds.designs.rows import RowDesign

_Estimator = TypeVar("_Estimator", bound=type)

# Those that are set, and not properties with a docstring of their own.
_PLAIN_ATTRIBUTES = {
    "n_features_in_ : int": "The number of columns of the input that were analysed.",
    "feature_names_in_ : numpy.ndarray": "Their names, if those were all text.",
}
_TYPES: dict[Any, str] = {Any: "array", "Radius": "float, tuple or None"}


def documented_estimator(kind: _Estimator) -> _Estimator:
    """Add every parameter, and every fitted attribute that this kind has, to a docstring."""
    analysis: Any = documented(kind)
    absent = {"chi_square_": analysis._columns.has_levels, "sweep_": not analysis._method.is_sparse}
    members = {name: member for base in kind.__mro__[::-1] for name, member in vars(base).items()}
    fitted = {
        f"{name} : {_type_of(member)}": member.__doc__ or ""
        for name, member in members.items()
        if isinstance(member, property) and name[0] != "_" == name[-1] and not absent.get(name)
    }
    if kind.__doc__:
        entries = [entry(name, text) for name, text in (fitted | _PLAIN_ATTRIBUTES).items()]
        kind.__doc__ = with_section(kind.__doc__, "Attributes", entries)
    return kind


def _type_of(member: Any) -> str:
    """Return the type that a property is annotated with, in words."""
    kind = inspect.signature(member.fget).return_annotation
    return _TYPES.get(kind) or str(getattr(kind, "__name__", kind))


# A dataclass lists its own parameters after those of its bases, so the newest ones stand in each.
@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class CA(Analysis):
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

    weight_type: str = "auto"

    _columns: ClassVar[type[Columns]] = CountColumns
    _design: ClassVar[Design] = EventDesign()


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class MCA(CategoricalMixin, ChunksMixin):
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

    weight_type: str = "auto"
    missing_values: Any = None

    _design: ClassVar[Design] = RowDesign()


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class DiSCA(DiscriminantMixin):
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

    weight_type: str = "auto"

    _columns: ClassVar[type[Columns]] = CountColumns


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class DiMCA(CategoricalMixin, DiscriminantMixin):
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

    weight_type: str = "auto"
    missing_values: Any = None


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseCA(SparseMixin):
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

    weight_type: str = "auto"
    group_weights: Any = None

    _columns: ClassVar[type[Columns]] = CountColumns
    _design: ClassVar[Design] = EventDesign()


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseMCA(BlocksMixin, CategoricalMixin, ChunksMixin):
    """Multiple correspondence analysis whose components keep few variables.

    A variable's levels are kept or dropped together. The rows have no sparsity by default. Fitted
    arrays are in the library, device and floating type of the training data.

    Examples
    --------
    >>> import gsgsvd
    >>> survey = gsgsvd.datasets.make_survey(300, 10, variables_per_trait=3)
    >>> model = gsgsvd.SparseMCA("auto").fit(survey.data)  # finds the blocks, and their number
    >>> sorted(model.selected_) == sorted(survey.planted)
    True
    """

    row_radius: Any = None
    weight_type: str = "auto"
    missing_values: Any = None
    group_weights: Any = None

    _design: ClassVar[Design] = RowDesign()


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseDiSCA(SparseMixin, DiscriminantMixin):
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

    weight_type: str = "auto"
    group_weights: Any = None

    _columns: ClassVar[type[Columns]] = CountColumns


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseDiMCA(SparseMixin, CategoricalMixin, DiscriminantMixin):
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

    weight_type: str = "auto"
    missing_values: Any = None
    group_weights: Any = None


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class FAMD(MixedMixin):
    """Factor analysis of mixed data: numbers beside categories.

    Of numbers alone it is a standardised PCA. Of Q categories alone it is an MCA, with eigenvalues
    Q times as large. The columns of the analysis are the numbers and the levels.

    Examples
    --------
    >>> import gsgsvd
    >>> model = gsgsvd.FAMD().fit(gsgsvd.datasets.make_mixed(300, 3, 3, variables_per_trait=3).data)
    >>> model.numeric_
    ['x1', 'x2', 'x3']
    """


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseFAMD(BlocksMixin, MixedMixin):
    """Factor analysis of mixed data whose components keep few numbers and categories.

    A category's levels are kept or dropped together. The rows have no sparsity by default.

    Examples
    --------
    >>> import gsgsvd
    >>> mixed = gsgsvd.datasets.make_mixed()
    >>> sorted(gsgsvd.SparseFAMD("auto").fit(mixed.data).selected_) == sorted(mixed.planted)
    True
    """

    row_radius: Any = None
    group_weights: Any = None


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class MFA(SetsMixin):
    """Multiple factor analysis: an FAMD in which no set of variables outweighs the others.

    Examples
    --------
    >>> import gsgsvd
    >>> X = gsgsvd.datasets.make_mixed().data
    >>> model = gsgsvd.MFA(sets={"first": X.columns[:4], "rest": X.columns[4:]}).fit(X)
    >>> bool(1 <= model.eigenvalues_[0] <= 2)  # 2 would mean that both sets say the same
    True
    """


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparseMFA(SetsMixin, BlocksMixin):
    """Multiple factor analysis whose components keep few variables, or few sets.

    With `column_groups="sets"`, a set is kept or dropped whole.

    Examples
    --------
    >>> import gsgsvd
    >>> X = gsgsvd.datasets.make_mixed().data
    >>> sets = {"first": X.columns[:4], "rest": X.columns[4:]}
    >>> model = gsgsvd.SparseMFA(1, sets=sets, column_groups="sets", n_selected=1).fit(X)
    >>> len(model.selected_groups_[0])
    1
    """

    row_radius: Any = None
    group_weights: Any = None


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class PLSC(PairEstimator):
    """Partial least squares correlation: the scores of two tables that covary most.

    Of two tables of categories it is PLS-CA, and with counts on one side it is co-inertia analysis.

    Examples
    --------
    >>> import gsgsvd
    >>> data = gsgsvd.datasets.make_mixed().data
    >>> model = gsgsvd.PLSC(1).fit(data.filter(like="x"), data.filter(like="q"))
    >>> bool(model.correlations_[0] > 0.5)
    True
    """


@documented_estimator
@dataclass(eq=False, repr=False, kw_only=True)
class SparsePLSC(SparsePairEstimator):
    """Partial least squares correlation whose components keep few variables of each table.

    Examples
    --------
    >>> import gsgsvd
    >>> data = gsgsvd.datasets.make_mixed().data
    >>> model = gsgsvd.SparsePLSC(1, n_selected_x=2, n_selected_y=2)
    >>> len(model.fit(data.filter(like="x"), data.filter(like="q")).selected_x_[0])
    2
    """
